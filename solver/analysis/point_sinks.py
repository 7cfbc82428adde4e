"""Which paths a well with no radius takes.

Its cell is not resolved, so the last stretch is radial flow.
"""

import numpy as np

from solver.analysis.conservative import conservative_field
from solver.analysis.paths import PathEnd, Paths
from solver.arrays import Bools, Floats, Ints, dots, lengths, ranges
from solver.method.solution import Solution, side_outflow
from solver.problem.wells import WellPoints


def point_wells(solution: Solution) -> dict[str, WellPoints]:
    """Those with no radius. The others have a wall, at which paths simply end."""
    return {name: well for name, well in solution.model.wells.items() if well.bore is None}


def _is_point_in_space(well: WellPoints) -> bool:
    return well.points.shape[1] == 3 and bool(np.ptp(well.points, axis=0).max() == 0)


def _nearest_points(well: WellPoints, points: Floats) -> Floats:
    return well.points[lengths(points[:, None] - well.points).argmin(axis=1)]


def surroundings(solution: Solution, well: WellPoints) -> Ints:
    """Its cells and their neighbours."""
    mesh = solution.mesh
    cells = np.unique(mesh.face_cells[mesh.cell_faces.take(np.unique(well.cells)).values])
    return cells[cells >= 0]


def _is_weak(solution: Solution, well: WellPoints, sign: float) -> bool:
    """Whether water leaves its cells again, so that it may bring none to rest."""
    mesh = solution.mesh
    is_own = np.isin(mesh.face_cells, well.cells)
    outward = sign * side_outflow(solution)[is_own & ~is_own[:, ::-1]]
    return bool(outward[outward > 0].sum() > 1e-9 * abs(well.rates.sum()))


def _within_reach(solution: Solution, well: WellPoints, points: Floats, sign: float) -> Bools:
    """Whether points lie in the zone that a sink draws from the uniform flow through its cells."""
    velocity = sign * solution.cell_velocity[surroundings(solution, well)].mean(axis=0)
    rate, screen = abs(well.rates.sum()), well.points[-1] - well.points[0]
    # At order 0 the well's place in its cell does not count.
    places = well.points if solution.order else solution.mesh.geometry.cell_centroids[well.cells]
    arms = points - places.mean(axis=0)
    if screen.any():  # across a screen the flow is plane
        axis = screen / lengths(screen)
        arms, velocity = arms - np.outer(arms @ axis, axis), velocity - (velocity @ axis) * axis
        rate /= float(lengths(screen))
    speed = max(float(lengths(velocity)), 1e-300)
    upstream = -dots(arms, velocity) / speed
    aside = np.sqrt(np.maximum(dots(arms, arms) - upstream**2, 0))
    angle = np.arctan2(aside, upstream)
    if _is_point_in_space(well):
        return np.asarray(np.pi * aside**2 * speed < rate * (1 + np.cos(angle)) / 2)
    return np.asarray(2 * aside * speed < rate * (1 - angle / np.pi))


def _time_to_well(solution: Solution, well: WellPoints, cells: Ints, points: Floats) -> Floats:
    """Radial flow covers a distance r in r / (n |u|): n = 2 to a line, and 3 to a point."""
    speed = np.maximum(lengths(conservative_field(solution).at(cells, points)), 1e-300)
    n = 3 if _is_point_in_space(well) else 2
    radial = lengths(_nearest_points(well, points) - points) / (n * speed)
    time_to_drain_cells = solution.mesh.cell_measures[np.unique(well.cells)].sum() / abs(
        well.rates.sum()
    )
    porosity = solution.model.porosity(cells, points.T[..., None])[:, 0]
    return porosity * np.minimum(radial, 3 * time_to_drain_cells)


def ended_at_wells(solution: Solution, paths: Paths, sign: float) -> Paths:
    """A path that a well takes goes from the rim of its cells straight to it."""
    mesh, rows = solution.mesh, paths.rows
    sinks = {name: w for name, w in point_wells(solution).items() if sign * w.rates.sum() < 0}
    if not sinks or not len(rows):
        return paths
    local, last = paths.points - mesh.origin, rows.offsets[1:] - 1
    resting = np.array([end in (PathEnd.STAGNATION, PathEnd.CLOSED_LOOP) for end in paths.ends_at])
    followed = np.array([end != PathEnd.OUTSIDE for end in paths.ends_at])[rows.rows]
    # For each well and path: the row at which it is taken. Of two in one cell, the nearer wins.
    claims = np.full((len(sinks), len(rows)), np.inf)
    for claim, well in zip(claims, sinks.values(), strict=True):
        inside = np.isin(paths.cells, well.cells) & followed
        rim = np.minimum(rows.reduce(np.maximum, np.where(inside, -1, rows.values)) + 1, last)
        caught = resting & inside[last]
        claim[caught] = np.maximum(rim, rows.offsets[:-1])[caught]
        if _is_weak(solution, well, sign):
            near = np.isin(paths.cells, surroundings(solution, well)) & followed
            entry = rows.reduce(np.minimum, np.where(near, rows.values, len(inside)))
            passing = np.flatnonzero((entry < len(inside)) & ~caught)
            passing = passing[_within_reach(solution, well, local[entry[passing]], sign)]
            claim[passing] = entry[passing]
        taken = np.isfinite(claim)
        gaps = lengths(local[last[taken]] - _nearest_points(well, local[last[taken]]))
        claim[taken] += 0.5 * gaps / (gaps + np.ptp(mesh.bounds, axis=0).max())

    points, times = paths.points.copy(), paths.times.copy()
    sizes, ends_at = rows.sizes.copy(), list(paths.ends_at)
    for number, (name, well) in enumerate(sinks.items()):
        mine = np.flatnonzero(np.isfinite(claims[number]) & (claims.argmin(axis=0) == number))
        if len(rim := claims[number, mine].astype(np.int64)):
            end = np.minimum(rim + 1, last[mine])
            remaining = _time_to_well(solution, well, paths.cells[rim], local[rim])
            times[end] = times[rim] + remaining
            points[end] = _nearest_points(well, local[rim]) + mesh.origin
            sizes[mine] = end - rows.offsets[mine] + 1
        for path in mine:
            ends_at[path] = name
    kept = ranges(rows.offsets[:-1], sizes)
    at = kept.values
    return Paths(
        kept.with_values(np.arange(len(at))), points[at], times[at], paths.cells[at], ends_at
    )
