"""Move the vertices that shapes only just miss onto them, so that the shapes stay exact."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, dots, lengths, sum_by
from solver.mesh.cut.solid.polyhedra import Polyhedra, loop_normals
from solver.mesh.cut.solid.sheets import Sheets

_REACH = 3  # times a point's slack, which clears twice the snapping distance round a shape
_LONGEST_MOVE = 30  # times a point's slack, when it must slide along a face
_PARALLEL = 1e-6  # the squared sine of the angle under which two planes count as one


def move_onto_sheets(
    solid: Polyhedra, sheets: Sheets, cell: Ints, sheet: Ints, holds: list[Bools]
) -> None:
    """Move the corners of each `cell` that lie very near the plane of its `sheet`.

    They slide in the faces that the first of `holds` marks. Those that cannot reach their planes
    that way are held by the next.
    """
    cells, row = np.unique(cell, return_inverse=True)
    corners = solid.shells(cells).points.take(row)
    point, sheet = corners.values, sheet[corners.rows]
    is_near = np.abs(sheets.heights(sheet, solid.points[point])) <= _REACH * solid.slack[point]
    point, sheet = np.unique([point[is_near], sheet[is_near]], axis=1)
    for is_fixed in holds:
        heights = sheets.heights(sheet, solid.points[point])
        is_moving = np.isin(point, point[np.abs(heights) > solid.noise])
        if not is_moving.any():
            return
        point, sheet = point[is_moving], sheet[is_moving]
        _slide(solid, point, sheets.normals[sheet], heights[is_moving], is_fixed)
    # A point that is stuck counts as lying on its plane all the same.
    solid.slack[point[np.abs(sheets.heights(sheet, solid.points[point])) > solid.slack[point]]] *= (
        _REACH
    )


def _slide(
    solid: Polyhedra, point: Ints, normals: Floats, heights: Floats, is_fixed: Bools
) -> None:
    """Bring each `point`, which may come several times, down from its height above a plane."""
    moving, row = np.unique(point, return_inverse=True)
    loops = solid.faces.loops
    held = np.flatnonzero(is_fixed[loops.rows] & np.isin(loops.values, moving))
    holder = np.searchsorted(moving, loops.values[held])
    fixed_normals = loop_normals(solid.points, loops.take(loops.rows[held]))
    free = np.eye(3) - _spans(_squares(holder, fixed_normals, len(moving)))

    # The shortest of the free moves that come nearest to all its planes.
    normals = dots(free[row], normals[:, None])
    pull = sum_by(row, -normals * heights[:, None], len(moving))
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
