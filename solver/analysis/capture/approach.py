"""Follow water backwards from a well with no radius, out of the cells that smear its flow."""

import numpy as np

from solver.analysis.conservative import conservative_field
from solver.analysis.near_well import FirstStretches, own_flow_cells
from solver.analysis.well_flow import RINGS, cells_round, well_flow
from solver.arrays import Bools, Floats, dots, lengths
from solver.method.solution import Solution, side_outflow
from solver.problem.wells import WellPoints
from solver.progress import stop_if_cancelled

_STEP = 0.2  # of the distance from the nearest well, at most
_MOST_STEPS = 600
_HALVINGS = 16  # of the step that leaves the cells
_START = 5e-3  # of the size of the smallest thing to resolve


class Approach:
    """The well's exact flow, on a background that varies linearly.

    A weak well's zone is a narrow tube. It carries the right rate only if this flow agrees with
    the mesh's where that takes over, for which a uniform background is too rough.
    """

    def __init__(self, solution: Solution, well: WellPoints) -> None:
        self._solution, self._well = solution, well
        self._flow, self._cells = well_flow(solution, well), own_flow_cells(solution, well, -1)
        wells = solution.model.wells.values()
        self._near = [other for other in wells if np.isin(other.cells, self._cells).any()]
        self._centre = well.ends.mean(axis=0)
        self._rest = self._fitted_rest()

    def _fitted_rest(self) -> Floats:
        """(1 + dim, dim): what else the mesh's field has where it takes over, and its slopes."""
        solution, split = self._solution, self._solution.mesh.simplices
        cells = cells_round(solution, self._well, RINGS + 1)
        for other in solution.model.wells.values():
            if np.isin(other.cells, cells).any():
                cells = np.setdiff1d(cells, cells_round(solution, other, 1))
        simplices, dim = split.of(cells).values, solution.mesh.dimension
        if len(cells) <= 2 * dim:
            return np.zeros((1 + dim, dim))
        points = split.points[split.corners[simplices]].mean(axis=1)
        rest = conservative_field(solution).in_simplices(simplices, points)
        rest -= self._flow.velocity(points)
        weights = np.sqrt(split.measures[simplices])[:, None]
        basis = np.column_stack([np.ones(len(points)), points - self._centre])
        return np.linalg.lstsq(weights * basis, weights * rest)[0]

    def _backwards(self, points: Floats) -> Floats:
        rest = self._rest[0] + (points - self._centre) @ self._rest[1:]
        return np.asarray(-self._flow.velocity(points) - rest)

    def misfit(self) -> float:
        """The share of the flow into and out of its cells on which it and the mesh disagree.

        It knows nothing of barriers, rivers or changes in K, and this tells if those matter.
        """
        solution, mesh = self._solution, self._solution.mesh
        faces = np.unique(mesh.cell_faces.take(self._cells).values)
        is_own = np.isin(mesh.face_cells[faces], self._cells)
        is_rim = ~is_own.all(axis=1) | np.isin(faces, solution.second_sides.faces)
        faces, is_own = faces[is_rim], is_own[is_rim]
        velocity = -self._backwards(mesh.geometry.face_centroids[faces])
        own = dots(velocity, mesh.face_normals[faces]) * mesh.face_measures[faces]
        of_mesh = side_outflow(solution, faces)
        mismatch = np.abs(of_mesh - np.outer(own, [1, -1]))[is_own].sum()
        return float(mismatch / max(np.abs(of_mesh[is_own]).sum(), 1e-300))

    def gap(self, time: float) -> float:
        """So close to the well that all water there goes straight into it, in next to no time."""
        well, mesh = self._well, self._solution.mesh
        rate, dim = abs(well.rates.sum()), mesh.dimension
        porosity = self._solution.model.porosity(well.cells[:1], well.points[:1].T[..., None])
        background = max(float(lengths(self._flow.background)), 1e-300)
        volume = min(rate * time / porosity.item(), mesh.cell_measures[well.cells].min())
        section = rate / background  # of the tube that it draws from
        if length := float(lengths(well.ends[1] - well.ends[0])):
            volume, section, dim = volume / length, section / length, dim - 1
        return float(_START * min(volume ** (1 / dim), section ** (1 / max(dim - 1, 1))))

    def follow(self, starts: Floats, durations: Floats) -> FirstStretches:
        """Those that have "arrived" have used up their time, or never were in the mesh."""
        model, locator = self._solution.model, self._solution.mesh.locator
        points, times, cells = [starts], [np.zeros(len(starts))], [locator.cells_at(starts)]
        counts, is_over = np.ones(len(starts), np.int64), cells[0] < 0
        moving = np.flatnonzero(~is_over)
        while len(moving) and len(points) < _MOST_STEPS:
            stop_if_cancelled()
            here, left = points[-1][moving], durations[moving] - times[-1][moving]
            porosity = model.porosity(cells[-1][moving], here.T[..., None])[:, 0]
            there, taken = self._step(here, left / porosity)
            beyond = locator.cells_at(there)
            is_inside = np.isin(beyond, self._cells)
            points.append(points[-1].copy())
            times.append(times[-1].copy())
            cells.append(cells[-1].copy())
            points[-1][moving] = there
            times[-1][moving] += porosity * taken
            cells[-1][moving[is_inside]] = beyond[is_inside]
            counts[moving] += 1
            is_over[moving] = is_inside & (taken >= left / porosity)
            moving = moving[is_inside & ~is_over[moving]]
        stretches = FirstStretches(
            np.stack(points, axis=1), np.stack(times, axis=1), np.stack(cells, 1), counts, is_over
        )
        self._end_on_rim(stretches, ~is_over)
        return stretches

    def _step(self, points: Floats, longest: Floats) -> tuple[Floats, Floats]:
        """By the classical Runge-Kutta rule, in time over porosity. Returns that step too."""
        distance = np.min([well.distance(points) for well in self._near], axis=0)
        first = self._backwards(points)
        # The two flows cancel at the stagnation point, but the path turns as fast as ever there.
        speed = np.maximum(lengths(first + self._flow.background), lengths(first))
        step = np.minimum(_STEP * distance / np.maximum(speed, 1e-300), longest)[:, None]
        second = self._backwards(points + step / 2 * first)
        third = self._backwards(points + step / 2 * second)
        fourth = self._backwards(points + step * third)
        return points + step / 6 * (first + 2 * second + 2 * third + fourth), step[:, 0]

    def _end_on_rim(self, stretches: FirstStretches, has_left: Bools) -> None:
        """Shorten the last steps, so that neighbours pass to the mesh's field side by side."""
        paths, locator = np.flatnonzero(has_left), self._solution.mesh.locator
        if not len(paths):
            return
        last = stretches.counts[paths] - 1
        inner, outer = stretches.points[paths, last - 1], stretches.points[paths, last]
        share = np.zeros(len(paths))
        for width in 0.5 ** np.arange(1, _HALVINGS + 1):
            tried = inner + (share + width)[:, None] * (outer - inner)
            share += width * np.isin(locator.cells_at(tried), self._cells)
        stretches.points[paths, last] = inner + share[:, None] * (outer - inner)
        before, after = stretches.times[paths, last - 1], stretches.times[paths, last]
        stretches.times[paths, last] = before + share * (after - before)
