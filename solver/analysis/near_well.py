"""The first stretch of paths that start close to a well, which follows the well's own flow."""

from dataclasses import dataclass

import numpy as np

from solver.analysis.well_flow import RINGS, WellFlow, cell_conductivities, cells_round
from solver.arrays import Bools, Floats, Ints, lengths
from solver.method.solution import Solution
from solver.problem.wells import WellPoints

_STEP = 0.1  # of the distance from the nearest well
_MOST_STEPS = 300
_ARRIVED = 1e-3  # of the distance from the well at the start
_ALIKE = 3.0  # cells whose K differs from the well's by more are left to the mesh's own field


def is_close(solution: Solution, well: WellPoints, points: Floats, cells: Ints) -> Bools:
    """Whether points in `cells` are where the mesh's field smears the well, but not on the well."""
    mesh, distance = solution.mesh, well.distance(points)
    width = mesh.cell_measures[well.cells].max() ** (1 / mesh.dimension)
    is_beside = np.isin(cells, cells_round(solution, well, 1)) & (distance < width / 2)
    return np.asarray((np.isin(cells, well.cells) | is_beside) & (distance > 1e-9 * width))


@dataclass(frozen=True, eq=False)
class FirstStretches:
    """Each goes as far as its step `counts - 1`."""

    points: Floats  # (paths, steps, dim)
    times: Floats  # (paths, steps)
    cells: Ints  # (paths, steps)
    counts: Ints  # (paths,)
    has_arrived: Bools  # (paths,): it ends at the well; the others are left to the mesh's field

    def last(self, values: np.ndarray) -> np.ndarray:
        """Each one's entry of `points`, `times` or `cells` at its end."""
        return np.asarray(values[np.arange(len(values)), self.counts - 1])


def first_stretches(
    solution: Solution, well: WellPoints, flow: WellFlow, starts: Floats, sign: float
) -> FirstStretches:
    """Into the well, or else out of the cells round it. `sign` is -1 to go backwards."""
    mesh, zone = solution.mesh, own_flow_cells(solution, well, sign)
    corners = mesh.geometry.points[mesh.face_points.take(mesh.cell_faces.take(zone).values).values]
    reach, goal = well.distance(corners).max(), _ARRIVED * well.distance(starts)
    wells = [other for other in solution.model.wells.values() if np.isin(other.cells, zone).any()]

    def heading(points: Floats) -> Floats:
        velocity = sign * flow.velocity(points)
        return velocity / np.maximum(lengths(velocity), 1e-300)[:, None]

    points, durations = [starts], [np.zeros(len(starts))]
    while len(points) < _MOST_STEPS:
        distance = well.distance(points[-1])
        if not len(moving := np.flatnonzero((goal < distance) & (distance < reach))):
            break
        here = points[-1][moving]
        step = _STEP * np.min([other.distance(here) for other in wells], axis=0)[:, None]
        middle = here + step / 2 * heading(here + step / 4 * heading(here))
        points.append(points[-1].copy())
        points[-1][moving] += step * heading(middle)
        durations.append(np.zeros(len(starts)))
        durations[-1][moving] = step[:, 0] / np.maximum(lengths(flow.velocity(middle)), 1e-300)
    places = np.stack(points, axis=1)
    cells = mesh.locator.cells_at(places.reshape(-1, mesh.dimension)).reshape(places.shape[:2])
    is_under_way = np.isin(cells, zone) & (np.transpose(durations) > 0)
    counts = 1 + np.logical_and.accumulate(is_under_way[:, 1:], axis=1).sum(axis=1)

    porosity = solution.model.porosity(well.cells[:1], well.points[:1].T[..., None]).item()
    times = porosity * np.cumsum(durations, axis=0).T
    has_arrived = well.distance(places[np.arange(len(starts)), counts - 1]) <= goal
    return FirstStretches(places, times, cells, counts, has_arrived)


def own_flow_cells(solution: Solution, well: WellPoints, sign: float) -> Ints:
    """The cells round a well in which its own flow holds."""
    cells = cells_round(solution, well, RINGS)
    is_own = np.isin(cells, well.cells)
    K = np.einsum("cii->c", cell_conductivities(solution, cells))
    is_usable = np.abs(np.log(K / K[is_own].mean())) < np.log(_ALIKE)
    for other in solution.model.wells.values():
        if sign * other.rates.sum() < 0:  # it may take the path
            is_usable &= ~np.isin(cells, other.cells)
    return np.asarray(cells[is_usable | is_own])
