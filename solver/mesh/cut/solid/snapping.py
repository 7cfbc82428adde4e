"""Move the vertices that shapes only just miss onto them, so that the shapes stay exact."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, dots, lengths, sum_by
from solver.mesh.cut.solid.polyhedra import Polyhedra
from solver.mesh.cut.solid.sheets import Sheets

_REACH = 3  # times a point's slack, which clears the snapping distance round a shape
_LONGEST_MOVE = 30  # times a point's slack, when it must slide along a face
_PARALLEL = 1e-6  # the squared sine of the angle under which two planes count as one


def move_onto_sheets(
    solid: Polyhedra, sheets: Sheets, cell: Ints, sheet: Ints, is_fixed: Bools
) -> None:
    """Move the corners of each `cell` that lie very near the plane of its `sheet`.

    They stay in the planes of the faces that `is_fixed` marks, or else they stay where they are.
    """
    cells, row = np.unique(cell, return_inverse=True)
    corners = solid.shells(cells).points.take(row)
    point, sheet = corners.values, sheet[corners.rows]
    heights = sheets.heights(sheet, solid.points[point])
    is_near = np.abs(heights) <= _REACH * np.minimum(solid.slack[point], sheets.slack[sheet])
    moving = np.unique(point[is_near & (np.abs(heights) > solid.noise)])
    if not len(moving):
        return
    is_near &= np.isin(point, moving)
    point, sheet = np.unique([point[is_near], sheet[is_near]], axis=1)

    loops = solid.faces.loops
    held = np.flatnonzero(is_fixed[loops.rows] & np.isin(loops.values, moving))
    row = np.searchsorted(moving, loops.values[held])
    free = np.eye(3) - _spans(_squares(row, solid.faces.normals[loops.rows[held]], len(moving)))

    # The shortest of the free moves that come nearest to all its planes.
    row = np.searchsorted(moving, point)
    normals = dots(free[row], sheets.normals[sheet][:, None])
    pull = sum_by(row, -normals * sheets.heights(sheet, solid.points[point])[:, None], len(moving))
    sizes, directions = np.linalg.eigh(_squares(row, normals, len(moving)))
    steps = np.einsum("nda,nd->na", directions, pull) / np.where(sizes > _PARALLEL, sizes, np.inf)
    moves = dots(directions, steps[:, None])
    is_short = lengths(moves) <= _LONGEST_MOVE * solid.slack[moving]
    solid.points[moving[is_short]] += moves[is_short]


def _squares(row: Ints, normals: Floats, count: int) -> Floats:
    """(count, 3, 3): the sum of n nᵀ over the `normals` of each row."""
    products = normals[:, :, None] * normals[:, None]
    return sum_by(row, products.reshape(-1, 9), count).reshape(-1, 3, 3)


def _spans(squares: Floats) -> Floats:
    """(n, 3, 3): the projections onto their ranges."""
    sizes, directions = np.linalg.eigh(squares)
    return np.asarray((directions * (sizes > _PARALLEL)[:, None]) @ directions.mT)
