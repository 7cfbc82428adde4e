"""Where the ground is dry. The pressure there is only an extension, and must not be shown.

Points are (n, dim), relative to the mesh's origin, each in one of `cells`.
"""

import numpy as np

from solver.analysis.paths import PathEnd, Paths, cut_short
from solver.arrays import Bools, Floats, Ints
from solver.method.solution import Solution

_INWARD = 1e-6  # of the way to the centroid, since a bottom may jump between cells


def aquifer_heights(solution: Solution, cells: Ints, points: Floats) -> tuple[Floats, Floats]:
    """The base, under which a pressure leaves the ground dry, and the most thickness above it."""
    model = solution.model
    assert model.strata is not None
    if not len(cells):
        return np.zeros(0), np.zeros(0)
    inside = points + _INWARD * (solution.mesh.geometry.cell_centroids[cells] - points)
    base, most = model.strata.heights(model.scope, cells, inside.T[..., None])
    return base[:, 0], most[:, 0]


def water_depth(solution: Solution, cells: Ints, points: Floats) -> Floats:
    """The pressure over the base: zero at the water table, and negative in dry ground.

    A confined cell is full, whatever its pressure.
    """
    if not len(cells):
        return np.zeros(0)
    pressure = solution.pressure_field.at(cells, points)[:, 0]
    base, most = aquifer_heights(solution, cells, points)
    return np.where(_is_confined(solution, cells), most, pressure - base)


def _is_confined(solution: Solution, cells: Ints) -> Bools:
    assert solution.model.strata is not None
    return solution.model.strata.is_confined[cells]


def is_dry(solution: Solution, cells: Ints, points: Floats) -> Bools:
    """False outside the mesh, where the cell is -1."""
    return _is_drier_than(solution, cells, points, np.zeros(len(cells)))


def is_beyond_fringe(solution: Solution, cells: Ints, points: Floats) -> Bools:
    """Dry beyond doubt. The flow of the wet ground reaches a little past the water table."""
    fringe = np.zeros(len(cells)) if solution.fringe is None else solution.fringe[cells]
    return _is_drier_than(solution, cells, points, fringe)


def _is_drier_than(solution: Solution, cells: Ints, points: Floats, margin: Floats) -> Bools:
    found, inside = np.zeros(len(cells), bool), cells >= 0
    if solution.model.can_dry:
        found[inside] = water_depth(solution, cells[inside], points[inside]) < -margin[inside]
    return found


def dry_cells(solution: Solution) -> Bools:
    """(cells,): by the mean pressure of each."""
    mesh = solution.mesh
    if not solution.model.can_dry:
        return np.zeros(mesh.cell_count, bool)
    cells, points = np.arange(mesh.cell_count), solution.model.placer.inner_points
    base = aquifer_heights(solution, cells, points)[0]
    return (solution.cell_pressure < base) & ~_is_confined(solution, cells)


def dry_faces(solution: Solution) -> Bools:
    """(faces,): by the mean pressure on the first side of each."""
    mesh = solution.mesh
    if not solution.model.can_dry:
        return np.zeros(mesh.face_count, bool)
    base = aquifer_heights(solution, mesh.face_cells[:, 0], mesh.geometry.face_centroids)[0]
    return (solution.face_pressure[:, 0] < base) & ~_is_confined(solution, mesh.face_cells[:, 0])


def ended_at_water_table(solution: Solution, paths: Paths) -> Paths:
    """Those that end in dry ground stop where they last leave the wet."""
    if not solution.model.can_dry or not len(paths):
        return paths
    rows, local = paths.rows, paths.points - solution.mesh.origin
    lasts = rows.offsets[1:] - 1
    ends_dry = (rows.sizes > 1) & is_beyond_fringe(solution, paths.cells[lasts], local[lasts])
    is_tried, depth = ends_dry[rows.rows], np.full(len(local), -1.0)
    depth[is_tried] = water_depth(solution, paths.cells[is_tried], local[is_tried])
    depth[rows.offsets[:-1]] = np.maximum(depth[rows.offsets[:-1]], 0)  # each keeps its start
    last_wet = rows.reduce(np.maximum, np.where(depth >= 0, rows.values, -1))
    return cut_short(paths, np.flatnonzero(ends_dry), last_wet[ends_dry], -depth, PathEnd.DRY)
