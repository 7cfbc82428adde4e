"""Streamlines and travel times through the conservative field."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.analysis import near_well, point_sinks
from solver.analysis.dry_ground import is_beyond_fringe, is_dry
from solver.analysis.path_starts import located
from solver.analysis.path_stops import is_open_water
from solver.analysis.paths import Direction, PathEnd, Paths
from solver.analysis.submesh import submesh
from solver.analysis.well_flow import well_flow
from solver.arrays import Floats, Ints, Ragged
from solver.errors import InputError
from solver.method.solution import Solution


def trace(solution: Solution, points: ArrayLike, *, direction: str = "forward") -> Paths:
    """Follow the water from some points, at the velocity over the porosity.

    The velocity is the conservative one, so paths keep to the solution's face fluxes. The first
    call after installing compiles the tracer, which takes a few seconds.

    A path ends on the wall of a well's bore, and one from inside a bore starts there. It ends in
    a river that takes most of the water that arrives, in cells of a given pressure, and where
    leakage has taken nearly all its water. In a fracture it moves with the fracture's own flow.
    One that starts in dry ground goes nowhere, and a backward one ends at the water table.

    Parameters
    ----------
    solution : Solution
    points : array_like, shape (paths, dimension)
    direction : {"forward", "backward", "both"}, optional
        With "both", a path runs from where it came from, through its point, to its end.

    Returns
    -------
    Paths

    Raises
    ------
    InputError
        If the points do not have the mesh's dimension, or are not finite.

    Examples
    --------
    >>> import solver
    >>> problem = solver.Problem(exact_pressure="-x", porosity=0.2)
    >>> solution = solver.solve(solver.generate_mesh("grid", 4), problem)
    >>> paths = solver.trace(solution, [[0.25, 0.3]], direction="backward")
    >>> paths.ends_at, paths.travel_times.round(6).tolist()
    (['xmin'], [0.05])
    """
    direction = Direction(checks.choice("direction", direction, Direction))
    seeds = np.atleast_2d(np.asarray(points, float))
    if seeds.ndim != 2 or seeds.shape[1] != solution.mesh.dimension or not np.isfinite(seeds).all():
        raise InputError("points", f"each needs {solution.mesh.dimension} finite coordinates")
    if direction is not Direction.BOTH:
        sign = 1.0 if direction is Direction.FORWARD else -1.0
        return replace(_follow(solution, seeds, sign, record=True), crs=solution.model.crs)
    back, ahead = (_follow(solution, seeds, sign, record=True) for sign in (-1.0, 1.0))
    count, earlier = len(seeds), back.travel_times
    halves = Ragged.stack(
        [
            back.rows.reversed(np.ones(count, bool)),
            ahead.rows.with_values(ahead.rows.values + len(back.points)),
        ]
    )
    at = halves.take(np.arange(2 * count).reshape(2, -1).T.ravel()).values
    times = np.concatenate(
        [earlier[back.rows.rows] - back.times, earlier[ahead.rows.rows] + ahead.times]
    )
    rows = Ragged.from_sizes(np.arange(len(at)), back.rows.sizes + ahead.rows.sizes)
    both_points, cells = (
        np.concatenate([back.points, ahead.points]),
        np.concatenate([back.cells, ahead.cells]),
    )
    return Paths(rows, both_points[at], times[at], cells[at], ahead.ends_at, solution.model.crs)


def destinations(solution: Solution, points: Floats) -> list[str]:
    return _follow(solution, points, 1.0, record=False).ends_at


def where_wet(solution: Solution, points: Floats) -> Floats:
    """Points in dry ground move with the water that trickles there, to where it is wet.

    Those whose water never gets there are left out.
    """
    from solver.analysis.journeys import follow_field  # brings in the compiler

    mesh = solution.mesh
    local, simplices = located(mesh, points)
    dry = np.flatnonzero((simplices >= 0) & is_dry(solution, submesh(mesh).cell[simplices], local))
    if not len(dry):
        return points
    paths = follow_field(solution, points[dry], local[dry], simplices[dry], 1.0, record=True)
    is_wet = ~is_dry(solution, paths.cells, paths.points - mesh.origin)
    arrived, first = np.unique(paths.rows.rows[is_wet], return_index=True)
    points = points.copy()
    points[dry[arrived]] = paths.points[is_wet][first]
    return np.delete(points, np.delete(dry, arrived), axis=0)


def _follow(solution: Solution, seeds: Floats, sign: float, record: bool) -> Paths:
    """A path that starts close to a well with no radius follows that well's own flow at first."""
    from solver.analysis.journeys import follow_field  # brings in the compiler

    mesh = solution.mesh
    local, simplices = located(mesh, seeds, avoided=is_open_water(solution.model))
    cells = np.where(simplices >= 0, submesh(mesh).cell[simplices], -1)
    stranded = np.flatnonzero((cells >= 0) & is_beyond_fringe(solution, cells, local))
    stranded_in = cells[stranded]
    simplices[stranded] = cells[stranded] = -1
    wells = {
        name: well for name, well in point_sinks.point_wells(solution).items() if well.rates.any()
    }
    nearest = np.argmin([well.distance(local) for well in wells.values()], axis=0) if wells else 0
    seeds, stretches = seeds.copy(), {}
    for number, (name, well) in enumerate(wells.items()):
        is_close = (nearest == number) & near_well.is_close(solution, well, local, cells)
        if not is_close.any():
            continue
        flow, close = well_flow(solution, well), np.flatnonzero(is_close)
        if len(close := close[flow.prevails_at(local[close])]):
            first = near_well.first_stretches(solution, well, flow, local[close], sign)
            local[close], simplices[close] = located(mesh, first.last(first.points) + mesh.origin)
            # The field then has nothing left to do for those that have arrived.
            arrived = close[first.has_arrived]
            seeds[arrived] = well.nearest(local[arrived]) + mesh.origin
            simplices[arrived] = -1
            stretches[name] = close, first
    paths = follow_field(solution, seeds, local, simplices, sign, record)
    paths.cells[paths.rows.offsets[stranded]] = stranded_in
    for path in stranded:
        paths.ends_at[path] = PathEnd.DRY.value
    for name, (close, first) in stretches.items():
        arrived = close[first.has_arrived]
        paths.cells[paths.rows.offsets[arrived]] = first.last(first.cells)[first.has_arrived]
        for path in arrived:
            paths.ends_at[path] = name
        paths = _preceded(paths, close, first, mesh.origin)
    return paths


def _preceded(paths: Paths, which: Ints, first: near_well.FirstStretches, origin: Floats) -> Paths:
    """With a first stretch put before some of them."""
    is_before = np.arange(first.times.shape[1]) < first.counts[:, None] - 1
    added, delay = np.zeros(len(paths), np.int64), np.zeros(len(paths))
    added[which] = first.counts - 1
    delay[which] = first.last(first.times)
    at = np.repeat(paths.rows.offsets[:-1], added)
    sizes = paths.rows.sizes + added
    return Paths(
        Ragged.from_sizes(np.arange(sizes.sum()), sizes),
        np.insert(paths.points, at, first.points[is_before] + origin, axis=0),
        np.insert(paths.times + delay[paths.rows.rows], at, first.times[is_before]),
        np.insert(paths.cells, at, first.cells[is_before]),
        paths.ends_at,
    )
