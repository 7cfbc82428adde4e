"""Run the kernel, which follows paths through the cells until something stops them."""

from dataclasses import dataclass

import numpy as np

from solver.analysis import path_kernel
from solver.analysis.conservative import conservative_field
from solver.analysis.path_stops import drains, passages
from solver.analysis.reference import STRETCH
from solver.analysis.submesh import submesh
from solver.arrays import Floats, Ints
from solver.mesh.generate.patterns import grid
from solver.mesh.locate import barycentric
from solver.method.discretisation import Discretisation
from solver.method.polynomials import monomial_recurrence
from solver.method.schemes import Method
from solver.method.solution import Solution
from solver.problem.model import Model
from solver.problem.problem import Problem
from solver.progress import abandonable, in_threads, report

_PATHS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Legs:
    """One stretch of each of some paths. Their points follow one another."""

    sizes: Ints  # (paths,): the number of points of each
    simplices: Ints  # (points,)
    points: Floats  # (points, dim), relative to the mesh's origin
    times: Floats  # (points,): since the stretch began
    endings: Ints  # (paths,): as `path_kernel` numbers them
    sides: Ints  # (paths,): of the last simplex, by which it has left

    @property
    def lasts(self) -> Ints:
        return np.cumsum(self.sizes) - 1


class RockTracer:
    def __init__(self, solution: Solution, sign: float, record: bool) -> None:
        mesh = solution.mesh
        self._split, self._sign, self._record = mesh.simplices, sign, record
        self._shared = (
            conservative_field(solution).coefficients,
            monomial_recurrence(mesh.dimension, solution.order + 1),
            STRETCH,
            self._split.corners,
            *passages(solution),
            _pore_volumes(solution),
            drains(solution, sign)[submesh(mesh).cell] * self._split.measures,
        )
        report("Tracing")
        nothing = np.zeros(0, np.int64), np.zeros((0, mesh.dimension + 1)), np.zeros(0)
        abandonable(lambda: self._run(*nothing))  # the first call may have to compile

    def _run(self, starts: Ints, places: Floats, durations: Floats) -> tuple[Floats, Ints]:
        return path_kernel.follow(
            *self._shared, starts, places, durations, self._sign, self._record
        )

    def follow(self, starts: Ints, points: Floats, durations: Floats) -> Legs:
        """From `points` (n, dim) in the simplices `starts`, for at most `durations`."""
        split = self._split
        places = barycentric(split.points[split.corners[starts]], points)
        runs = np.array_split(np.arange(len(starts)), 1 + len(starts) // _PATHS_AT_ONCE)
        results = in_threads(
            lambda some: self._run(starts[some], places[some], durations[some]), runs, "Tracing"
        )
        rows, endings = map(np.concatenate, zip(*results, strict=True))
        simplices = rows[:, 0].astype(np.int64)
        corners = split.corners.take(simplices, axis=0).T
        along = sum(
            rows[:, [2 + i]] * split.points.take(at, axis=0) for i, at in enumerate(corners)
        )
        sizes, ending, side = endings.T
        return Legs(sizes, simplices, np.asarray(along), rows[:, 1], ending, side)


def _pore_volumes(solution: Solution) -> Floats:
    split, model = solution.mesh.simplices, solution.model
    if not model.can_dry and all(
        material.porosity.nodes[0].equals(1) for material in model.materials
    ):
        return split.measures
    middles = sum(split.points[corner] for corner in split.corners.T) / split.corners.shape[1]
    x = np.asarray(middles).T[..., None]
    return split.measures * model.porosity(submesh(solution.mesh).cell, x)[:, 0]


def load_kernels() -> None:
    """By a run on one square."""
    square = grid((1, 1), np.array([[0.0, 0], [1, 1]]))
    flow = Discretisation(square, 0, Method.MVVM).solve(Model(square, Problem(source=1)))
    RockTracer(flow, 1.0, True)
