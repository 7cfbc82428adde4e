"""The part of a 2D mesh that some segments come near, and what they make of its cells."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, cross_2d, label_equal, lengths
from solver.mesh.cut.noding import Divided, divide
from solver.mesh.cut.pieces import Firmness, Pieces
from solver.mesh.cut.sorting import distinct, label_small
from solver.mesh.geometry import Simplices
from solver.mesh.locate import Locator
from solver.mesh.mesh import Mesh

_INSIDE = 2e-11  # in barycentric coordinates: above rounding, and below what noding leaves apart
_ACROSS = 1e-3  # the sine above which it is plain to which side of an edge a chord leaves


@dataclass(frozen=True, eq=False)
class Overlay:
    """Segments to be laid over some cells. They meet no edges of other cells."""

    cells: Ints
    segments: Floats  # (n, 2, 2)
    firmness: Ints  # (n,)
    is_spare: Bools  # (n, 2): as in `Pieces`, for their ends

    @staticmethod
    def of(cells: Ints, segments: Floats, firmness: Ints) -> "Overlay":
        is_spare = np.column_stack([firmness != Firmness.FIXED] * 2)
        return Overlay(cells, segments, firmness, is_spare)

    def after(self, pieces: Pieces, half_edges: Ints) -> "Overlay":
        """With the edges of some `half_edges` before its own segments."""
        ends = np.column_stack([pieces.start[half_edges], pieces.end[half_edges]])
        return Overlay(
            self.cells,
            np.concatenate([pieces.points[ends], self.segments]),
            np.append(pieces.firmness[pieces.edge[half_edges]], self.firmness),
            np.concatenate([pieces.is_spare[ends], self.is_spare]),
        )


@dataclass(frozen=True, eq=False)
class _Sides:
    """Edges that are faces of the mesh, or parts of them."""

    edges: Ints  # (n,)
    ends: Ints  # (n, 2)
    spans: Floats  # (n, 2)
    cells: Ints  # (n, 2): on the left and on the right, or -1

    @staticmethod
    def of(pieces: Pieces, half_edges: Ints) -> "_Sides":
        half = half_edges[label_small(pieces.edge[half_edges])[1]]
        ends = np.column_stack([pieces.start[half], pieces.end[half]])
        tails, heads = pieces.points.take(ends.T, axis=0)
        beside = np.column_stack([pieces.piece[half], pieces.across[half]])
        cells = np.append(pieces.input_cell, -1)[beside]
        return _Sides(pieces.edge[half], ends, heads - tails, cells)


class Patch:
    """Cells that may be cut, with their neighbours, which may take their slivers."""

    def __init__(self, mesh: Mesh, points: Floats, met_cells: Ints, material: Ints) -> None:
        """`points` are the mesh's, some of them moved by snapping."""
        self.mesh = mesh
        around = mesh.face_cells.take(mesh.cell_faces.take(met_cells).values, axis=0)
        self.cells = distinct(around[around >= 0])
        uses = mesh.cell_faces.take(self.cells)
        edge, first_use = label_small(uses.values)
        self.faces = uses.values[first_use]

        first, second = mesh.face_cells.take(self.faces, axis=0).T
        firmness = np.where(material[first] == material[second], Firmness.FACE, Firmness.INTERFACE)
        named = np.concatenate([mesh.boundary_faces, *mesh.named_faces.values()])
        firmness[np.isin(self.faces, named)] = Firmness.FIXED

        is_backward = first[edge] != self.cells[uses.rows]
        start = mesh.face_points.values[2 * uses.values + is_backward]
        end = start[uses.next_positions()]
        is_spare = np.zeros(len(points), bool)
        self.uncut = Pieces(
            points, is_spare, start, end, edge, uses.rows, firmness, self.faces, self.cells
        )

    def overlaid(
        self, pieces: Pieces, overlay: Overlay, tolerance: float, step: float
    ) -> tuple[Pieces, Bools]:
        """The pieces with the overlay's *chords*: those parts of it that run through cells.

        The mesh's points keep their numbers. Also returns which pieces are of a cell that got
        chords, and so must be `traced`.
        """
        own = np.flatnonzero(np.isin(pieces.input_cell, overlay.cells)[pieces.piece])
        is_side = pieces.input_face[pieces.edge[own]] >= 0
        sides, inner = _Sides.of(pieces, own[is_side]), own[~is_side]
        # The cells' earlier chords are laid again, as the new ones may pinch a needle shut.
        overlay = overlay.after(pieces, inner[pieces.start[inner] < pieces.end[inner]])

        local, first_use = label_small(sides.ends.ravel())
        vertices = pieces.points.take(sides.ends.ravel()[first_use], axis=0)
        given = np.concatenate([vertices, overlay.segments.reshape(-1, 2)])
        of_segments = np.arange(len(vertices), len(given)).reshape(-1, 2)
        edges = np.concatenate([local.reshape(-1, 2), of_segments])
        divided = divide(given, edges, len(sides.edges), tolerance, step)
        side_of = divided.source[divided.source < len(sides.edges)]  # for the parts of sides

        # Parts that coincide are one edge, as firm as the firmest. A crack's two faces stay two.
        tail, head = divided.edges.T
        keys = np.minimum(tail, head) * len(divided.points) + np.maximum(tail, head)
        same, first = label_equal(keys)
        firmness = np.append(pieces.firmness[sides.edges], overlay.firmness)
        firmest = np.zeros(len(first), np.int64)
        np.maximum.at(firmest, same, firmness[divided.source])
        input_face = np.append(pieces.input_face[sides.edges], np.full(len(of_segments), -1))

        chords = first[first >= len(side_of)]
        holder = self._holders(divided, sides, side_of, chords, overlay.cells)
        chords, holder = chords[holder >= 0], holder[holder >= 0]
        part_ends, chord_ends, new_nodes = _numbered_ends(
            divided, sides, side_of, chords, holder, len(pieces.points)
        )
        is_needed = np.zeros(len(divided.points), bool)
        is_needed[divided.welded[of_segments[~overlay.is_spare]]] = True

        # Each half of a side gives way to halves of its parts, and each chord has two halves.
        halves, part, start, end = _halves_of_parts(pieces, sides, side_of, part_ends)
        stays = np.ones(len(pieces.edge), bool)
        stays[halves] = stays[inner] = False
        rest = pieces.only(stays)
        piece_of_cell = np.zeros(self.mesh.cell_count, np.int64)
        piece_of_cell[pieces.input_cell] = np.arange(pieces.count)
        overlaid = Pieces(
            np.concatenate([pieces.points, divided.points.take(new_nodes, axis=0)]),
            np.append(pieces.is_spare, ~is_needed[new_nodes]),
            np.concatenate([rest.start, start, *chord_ends.T]),
            np.concatenate([rest.end, end, *chord_ends.T[::-1]]),
            np.append(rest.edge, len(pieces.firmness) + np.concatenate([part, chords, chords])),
            np.concatenate([rest.piece, pieces.piece[halves], np.tile(piece_of_cell[holder], 2)]),
            np.append(pieces.firmness, firmest[same]),
            np.append(pieces.input_face, input_face[divided.source]),
            pieces.input_cell,
        )
        changed = np.append(holder, pieces.input_cell[pieces.piece[inner]])
        return overlaid, np.isin(pieces.input_cell, changed)

    def _holders(
        self, divided: Divided, sides: _Sides, side_of: Ints, chords: Ints, cells: Ints
    ) -> Ints:
        """The cell that each chord lies in, or -1."""
        # Most start or end part of the way along a side, and lie to the left or right of that.
        points, continued = divided.points, np.flatnonzero(side_of[1:] == side_of[:-1])
        side_at = np.full(len(points), -1)
        side_at[divided.edges[continued, 1]] = side_of[continued]
        tail, head = divided.edges.take(chords, axis=0).T
        is_from_tail = side_at[tail] >= 0
        node, far = np.where(is_from_tail, tail, head), np.where(is_from_tail, head, tail)
        side, arms = side_at[node], points.take(far, axis=0) - points.take(node, axis=0)
        spans = sides.spans.take(side, axis=0)
        sines = cross_2d(spans, arms) / (lengths(spans) * lengths(arms))
        holder = sides.cells.ravel()[2 * side + (sines < 0)]
        holder[(side < 0) | (np.abs(sines) < _ACROSS)] = -1

        if len(left := np.flatnonzero(holder < 0)):
            holder[left] = self._cells_at(points[node[left]] + arms[left] / 2, cells)
        return holder

    def _cells_at(self, points: Floats, cells: Ints) -> Ints:
        """The one among `cells` that holds each point, now that vertices have moved; or -1."""
        whole, moved = self.mesh.simplices, self.uncut.points
        own = whole.of(cells)
        simplices = Simplices(
            np.concatenate([moved, whole.points[len(moved) :]]),
            whole.corners.take(own.values, axis=0),
            own.offsets,
            whole.measures[own.values],
        )
        point, cell, _ = Locator(simplices).hits(points, _INSIDE)
        holder = np.full(len(points), -1)
        holder[point] = cells[cell]
        return holder


def _numbered_ends(
    divided: Divided, sides: _Sides, side_of: Ints, chords: Ints, holder: Ints, point_count: int
) -> tuple[Ints, Ints, Ints]:
    """The points (n, 2) that end the sides' parts, those that end the chords, and new ones' nodes.

    A node on a crack is two points, so each cell's chords take theirs from its own sides.
    """
    continued = np.flatnonzero(side_of[1:] == side_of[:-1])
    part_ends = sides.ends.take(side_of, axis=0)
    part_ends[continued, 1] = part_ends[continued + 1, 0] = point_count + np.arange(len(continued))
    if not len(chords):
        return part_ends, part_ends[:0], divided.edges[continued, 1]

    # A corner is a node in one cell. The cell on a part's left leaves one by the part's tail, and
    # the cell on its right by its head.
    cells = np.append(sides.cells.take(side_of, axis=0), np.repeat(holder, 2))
    nodes = np.append(divided.edges[: len(side_of)], divided.edges.take(chords, axis=0))
    has_chord = np.bincount(nodes[part_ends.size :], minlength=len(divided.points)) > 0
    asked = np.flatnonzero(has_chord[nodes])
    corner, first = label_equal(cells[asked] * len(divided.points) + nodes[asked])
    on_sides, inside = np.split(asked[first], [np.searchsorted(asked[first], part_ends.size)])
    inner_points = point_count + len(continued) + np.arange(len(inside))
    number = np.append(part_ends.ravel()[on_sides], inner_points)
    chord_ends = number[corner[-2 * len(chords) :]].reshape(-1, 2)
    return part_ends, chord_ends, np.append(divided.edges[continued, 1], nodes[inside])


def _halves_of_parts(
    pieces: Pieces, sides: _Sides, side_of: Ints, part_ends: Ints
) -> tuple[Ints, Ints, Ints, Ints]:
    """For each: the half-edge that it lies in, its part, its start and its end."""
    side_of_edge = np.full(len(pieces.firmness), -1)
    side_of_edge[sides.edges] = np.arange(len(sides.edges))
    halves = np.flatnonzero(side_of_edge[pieces.edge] >= 0)
    side = side_of_edge[pieces.edge[halves]]
    counts = np.bincount(side_of, minlength=len(sides.edges))
    parts = Ragged.from_sizes(np.arange(len(side_of)), counts).positions(side)
    is_backward = (pieces.start[halves] != sides.ends[:, 0][side])[parts.rows]
    start, end = (part_ends.ravel()[2 * parts.values + x] for x in (is_backward, ~is_backward))
    return halves[parts.rows], parts.values, start, end
