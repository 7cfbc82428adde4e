"""The part of a 2D mesh that some segments come near, and what they make of its cells."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, label_equal
from solver.mesh.cut.noding import Divided, divide
from solver.mesh.cut.pieces import Firmness, Pieces
from solver.mesh.geometry import Simplices, edge_keys
from solver.mesh.locate import Locator
from solver.mesh.mesh import Mesh

_INSIDE = 2e-11  # in barycentric coordinates: above rounding, and below what noding leaves apart


class Patch:
    """Cells that may be cut, with their neighbours, which may take their slivers."""

    def __init__(self, mesh: Mesh, points: Floats, met_cells: Ints, material: Ints) -> None:
        """`points` are the mesh's, some of them moved by snapping."""
        self.mesh, self._points = mesh, points
        around = mesh.face_cells[mesh.cell_faces.take(met_cells).values]
        self.cells = np.unique(around[around >= 0])
        uses = mesh.cell_faces.take(self.cells)
        self.faces, local = np.unique(uses.values, return_inverse=True)
        self._cell_faces = uses.with_values(local)
        self._face_ends = mesh.face_points.values.reshape(-1, 2)[self.faces]

        first, second = mesh.face_cells[self.faces].T
        self._firmness = np.where(
            material[first] == material[second], Firmness.FACE, Firmness.INTERFACE
        )
        named = np.concatenate([mesh.boundary_faces, *mesh.named_faces.values()])
        self._firmness[np.isin(self.faces, named)] = Firmness.FIXED

        whole, own = mesh.simplices, mesh.simplices.of(self.cells)
        corners = np.concatenate([points, whole.points[len(points) :]])
        self._locator = Locator(
            Simplices(corners, whole.corners[own.values], own.offsets, whole.measures[own.values])
        )

    def overlaid(
        self, segments: Floats, firmness: Ints, tolerance: float, step: float
    ) -> tuple[Pieces, Bools]:
        """Its cells with the parts of `segments` that lie in them, as `traced` takes them.

        The mesh's points keep their numbers. Also returns which points are spare: neither the
        mesh's, nor an end of a fixed segment.
        """
        vertices, local = np.unique(self._face_ends, return_inverse=True)
        given = np.concatenate([self._points[vertices], segments.reshape(-1, 2)])
        of_segments = np.arange(len(vertices), len(given)).reshape(-1, 2)
        edges = np.concatenate([local.reshape(-1, 2), of_segments])
        divided = divide(given, edges, len(self.faces), tolerance, step)

        # Parts that coincide are one edge, as firm as the firmest. A crack's two faces stay two.
        same, first = label_equal(edge_keys(divided.edges, len(divided.points)))
        firmest = np.zeros(len(first), np.int64)
        np.maximum.at(firmest, same, np.concatenate([self._firmness, firmness])[divided.source])
        face_parts = int(np.searchsorted(divided.source, len(self.faces)))
        input_face = np.full(len(same), -1)
        input_face[:face_parts] = self.faces[divided.source[:face_parts]]

        cell, edge, is_forward = self._half_edges(divided, face_parts, first[first >= face_parts])
        nodes = np.where(is_forward[:, None], divided.edges[edge], divided.edges[edge, ::-1])
        numbers, new_nodes = self._number_points(divided, face_parts, cell, edge, nodes)
        is_needed = np.zeros(len(divided.points), bool)
        is_needed[divided.welded[of_segments[firmness == Firmness.FIXED]]] = True
        pieces = Pieces(
            np.concatenate([self._points, divided.points[new_nodes]]),
            numbers[:, 0],
            numbers[:, 1],
            edge,
            cell,
            firmest[same],
            input_face,
            self.cells,
        )
        return pieces, np.concatenate([np.zeros(len(self._points), bool), ~is_needed[new_nodes]])

    def _half_edges(
        self, divided: Divided, face_parts: int, chords: Ints
    ) -> tuple[Ints, Ints, Bools]:
        """The cell of each, its part, and whether it runs as that does. Sides come first."""
        uses = self._cell_faces
        sides = Ragged.grouping(divided.source[:face_parts], len(self.faces)).take(uses.values)
        is_first = self.mesh.face_cells[self.faces[uses.values], 0] == self.cells[uses.rows]
        middles = divided.points[divided.edges[chords]].mean(axis=1)
        holder = np.full(len(chords), -1)
        if len(chords):
            chord, cell, _ = self._locator.hits(middles, _INSIDE)
            holder[chord] = cell
        chords, holder = chords[holder >= 0], holder[holder >= 0]
        return (
            np.concatenate([uses.rows[sides.rows], holder, holder]),
            np.concatenate([sides.values, chords, chords]),
            np.concatenate([is_first[sides.rows], np.repeat([True, False], len(chords))]),
        )

    def _number_points(
        self, divided: Divided, face_parts: int, cell: Ints, edge: Ints, nodes: Ints
    ) -> tuple[Ints, Ints]:
        """The points (half-edges, 2) at their `nodes`, and the node of each point that is new.

        A node on a crack is two points, so each cell takes its own from its sides.
        """
        parts, face = divided.edges[:face_parts], divided.source[:face_parts]
        is_continued = np.append(face[1:] == face[:-1], False)
        inner = len(self._points) + np.cumsum(is_continued) - 1
        last = np.where(is_continued, inner, self._face_ends[face, 1])
        first = np.where(np.roll(is_continued, 1), np.roll(last, 1), self._face_ends[face, 0])

        keys, corner = np.unique(cell[:, None] * len(divided.points) + nodes, return_inverse=True)
        corner, number = corner.reshape(nodes.shape), np.full(len(keys), -1)
        sides = np.flatnonzero(edge < face_parts)
        is_forward = nodes[sides, 0] == parts[edge[sides], 0]
        number[corner[sides, 0]] = np.where(is_forward, first[edge[sides]], last[edge[sides]])
        is_inside = number < 0
        number[is_inside] = inner[-1] + 1 + np.arange(is_inside.sum())
        new_nodes = np.concatenate([parts[is_continued, 1], keys[is_inside] % len(divided.points)])
        return number[corner], new_nodes
