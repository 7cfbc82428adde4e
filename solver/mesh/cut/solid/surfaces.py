"""Make faces tile flat polygons and curtains, and end at their edges."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from solver.arrays import Bools, Floats, Ints, Ragged, in_3d, lengths
from solver.mesh.cut.shapes import Shapes, snapping_distance
from solver.mesh.cut.solid.faces import flatten
from solver.mesh.cut.solid.polyhedra import Polyhedra
from solver.mesh.cut.solid.rounds import cut_cells, cut_faces, inherited
from solver.mesh.cut.solid.sheets import Sheets, parallelograms
from solver.mesh.cut.solid.snapping import move_onto_sheets
from solver.mesh.geometry import loop_means
from solver.mesh.mesh import Mesh

_SLIGHT_FOLD = 0.1  # the sine between two sheets


@dataclass(frozen=True, eq=False)
class Surfaces:
    """The polygons, curtains and slices, with the cells that each may enter."""

    sheets: Sheets
    cell: Ints  # (pairs,)
    sheet: Ints  # (pairs,)
    borders: Sheets  # across the edges of the polygons and curtains
    hosts: Ints  # (borders,): the sheet that each ends
    border_cell: Ints  # (pairs with borders,)
    border: Ints  # (pairs with borders,)

    @staticmethod
    def of(
        shapes: Shapes, mesh: Mesh, solid: Polyhedra, boxes: Floats, fold_slack: float
    ) -> Surfaces:
        """`boxes` are those of the cells of `solid`, which was made from `mesh`."""
        bounds, snapping = mesh.bounds - mesh.origin, snapping_distance(mesh)
        extent = float(np.ptp(bounds, axis=0).max())
        polygons = [*shapes.surfaces, *_curtains(shapes.segments, bounds[0, 2], extent)]
        bounded = Sheets.of(polygons)
        is_folded = _are_folded(bounded, snapping, snapping / extent)
        bounded.slack[is_folded] = fold_slack
        cell, sheet = bounded.near(boxes, snapping)
        borders, hosts = _borders(polygons, bounded.normals, extent, snapping)
        border_cell, border = borders.near(boxes, snapping)
        is_on_host = np.isin(
            border_cell * len(bounded) + hosts[border], cell * len(bounded) + sheet
        )

        slices = shapes.slices
        planes = Sheets.unbounded(slices.points, slices.normals, 2 * extent)
        sliced, plane = inherited(slices.cells, np.arange(len(planes)), solid.inputs)
        return Surfaces(
            Sheets.stack([bounded, planes]),
            np.concatenate([cell, sliced]),
            np.concatenate([sheet, len(bounded) + plane]),
            borders,
            hosts,
            border_cell[is_on_host],
            border[is_on_host],
        )

    def cut(self, solid: Polyhedra, material: Ints) -> None:
        """Cut the cells right through, then divide the new faces where the surfaces end."""
        faces = solid.faces
        left, right = material[solid.inputs[faces.cells]].T
        is_outer = faces.cells[:, 1] < 0
        move_onto_sheets(
            solid,
            Sheets.stack([self.sheets, self.borders]),
            np.concatenate([self.cell, self.border_cell]),
            np.concatenate([self.sheet, len(self.sheets) + self.border]),
            # Other interfaces give way only to a shape that would otherwise leave a film on them.
            holds=[is_outer | faces.is_kept | (left != right), is_outer],
        )
        flatten(solid)
        cut_cells(solid, self.sheets, self.cell, self.sheet)
        face, pair = _faces_in_planes(solid, self.sheets, self.border_cell, self.hosts[self.border])
        cut_faces(solid, self.borders, *np.unique([face, self.border[pair]], axis=1))
        keep_faces_on(solid, self.sheets, self.cell, self.sheet)


def keep_faces_on(solid: Polyhedra, sheets: Sheets, cell: Ints, sheet: Ints) -> None:
    """Mark the faces that lie on a `sheet`, among those of the pieces of its `cell`."""
    face, pair = _faces_in_planes(solid, sheets, cell, sheet)
    middles = sheets.in_plane(sheet[pair], loop_means(solid.points, solid.faces.loops.take(face)))
    is_within = shapely.intersects_xy(sheets.outlines[sheet[pair]], *middles.T)
    solid.faces.is_kept[face[is_within]] = True


def _are_folded(sheets: Sheets, reach: float, least_sine: float) -> Bools:
    """Which sheets meet another at a slight angle, as the facets of a curved wall do.

    They must not snap, or each would take a strip of the other's faces for its own.
    """
    one, other = sheets.near(sheets.boxes, reach)
    sines = lengths(np.cross(sheets.normals[one], sheets.normals[other]))
    is_slight = (sines > least_sine) & (sines < _SLIGHT_FOLD)
    return np.isin(np.arange(len(sheets)), [one[is_slight], other[is_slight]])


def _curtains(segments: Floats, bottom: float, extent: float) -> Floats:
    """(n, 4, 3): upright rectangles on `segments` (n, 2, 2), deeper and higher than the mesh."""
    segments = segments[(segments[:, 0] != segments[:, 1]).any(axis=1)]
    starts = in_3d(segments[:, 0]) + [0, 0, bottom - extent]
    up = np.array([0, 0, 3 * extent])
    return parallelograms(starts, in_3d(segments[:, 1] - segments[:, 0]), up)


def _borders(
    polygons: list[Floats], normals: Floats, width: float, shortest: float
) -> tuple[Sheets, Ints]:
    """A sheet across each edge of each polygon, and the polygon that it is of."""
    starts = np.concatenate([np.zeros((0, 3)), *polygons])
    sizes = np.array([len(polygon) for polygon in polygons], np.int64)
    loops = Ragged.from_sizes(np.arange(len(starts)), sizes)
    spans = starts[loops.next_positions()] - starts
    is_long = lengths(spans) > shortest
    hosts = loops.rows[is_long]
    across = normals[hosts] * width
    return Sheets.of(parallelograms(starts[is_long] - across, spans[is_long], 2 * across)), hosts


def _faces_in_planes(
    solid: Polyhedra, sheets: Sheets, cell: Ints, sheet: Ints
) -> tuple[Ints, Ints]:
    """The faces that lie in the plane of a `sheet`, among those of the pieces of its `cell`.

    Returns them with the place of that pair. A face may come twice.
    """
    cell, pair = inherited(cell, np.arange(len(cell)), solid.origins)
    cells, row = np.unique(cell, return_inverse=True)
    faces = solid.shells(cells).faces.take(row)
    face, pair = faces.values, pair[faces.rows]
    is_near = sheets.sides(sheet[pair], solid, solid.faces.loops.firsts[face])[0] == 0
    face, pair = face[is_near], pair[is_near]
    loops = solid.faces.loops.take(face)
    sides = sheets.sides(sheet[pair[loops.rows]], solid, loops.values)[0]
    in_plane = loops.reduce(np.logical_and, sides == 0)
    return face[in_plane], pair[in_plane]
