"""From a mesh and a problem to the recovered velocity."""

import threading
import time
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import SolveError
from solver.limits import require_memory
from solver.mesh.mesh import Mesh
from solver.method.assembly import assemble, free_faces
from solver.method.boundary import (
    BoundaryData,
    Parts,
    balancing_source,
    boundary_data,
    find_parts,
    starting_traces,
)
from solver.method.linear import LinearSolver
from solver.method.polynomials import PiecewisePolynomial, space_size
from solver.method.responses import CellResponse, Operators, add_wells, build_operators
from solver.method.size import checked_choice, count_unknowns, memory_for
from solver.method.solution import Solution
from solver.problem.model import Model
from solver.problem.problem import Problem
from solver.progress import Callback, in_threads, watch

# The algebraic error stays under the discretisation error of the finest meshes, by order.
_TOLERANCES = (1e-10, 1e-11, 1e-12, 1e-14)
_BALANCE_SOUGHT = 1e-10  # the largest jump in flux, over the largest flux
_BALANCE_REQUIRED = 1e-7
_MAX_CORRECTIONS = 6


def solve(
    mesh: Mesh,
    problem: Problem,
    order: int = 1,
    *,
    method: str = "mvvm",
    progress: Callback | None = None,
    cancel: threading.Event | None = None,
) -> Solution:
    """Solve with a velocity of degree `order`. `progress` and `cancel` are as in `watch`."""
    with watch(progress, cancel):
        order, method = checked_choice(order, method, mesh.dimension)
        started = time.perf_counter()
        return solve_model(Model(mesh, problem), order, method, started)


def solve_model(model: Model, order: int, method: str, started: float | None = None) -> Solution:
    started, mesh = started or time.perf_counter(), model.mesh
    require_memory(memory_for(mesh, order), "order", f"order {order} on {mesh.cell_count:,} cells")
    data = boundary_data(model, order)
    parts = find_parts(model, data)
    operators, source = build_operators(model, order, method)
    source = complete_source(model, operators, method, data, parts, source)
    fixed = data.given.copy()
    fixed[parts.first_faces()] = True
    free = free_faces(mesh, fixed)
    matrix = assemble(mesh, operators.responses, free, data)
    assembled = time.perf_counter()

    linear = LinearSolver(matrix, mesh.dimension)
    del matrix
    flow = Flow(mesh, operators, data, starting_traces(data, parts), source)
    _converge(flow, linear, free, _TOLERANCES[min(order, len(_TOLERANCES) - 1)])
    seconds = {"assemble": assembled - started, "solve": time.perf_counter() - assembled}
    return flow.solution(model, method, parts, linear.iterations, seconds)


def complete_source(
    model: Model, operators: Operators, method: str, data: BoundaryData, parts: Parts, f: Floats
) -> Floats:
    """div u_h: Π_k f with the wells, one degree less for the BDM-like variant."""
    source = add_wells(operators, model, f)
    source[:, 0] += balancing_source(model, data, parts, source[:, 0])
    if method == "mvvm-bdm":
        source[:, space_size(model.mesh.dimension, operators.order - 1) :] = 0
    return source


@dataclass(eq=False)
class Flow:
    """The fluxes that a sum of face pressures drives.

    Corrections are added to the fluxes, never to the pressure first. Across a contrast in K of
    1e12 the differences that drive the flow are lost in the pressure's own rounding.
    """

    mesh: Mesh
    operators: Operators
    data: BoundaryData
    start: Floats  # (faces, moments)
    source: Floats  # (cells, size(k))

    def __post_init__(self) -> None:
        self.steps = [self.start]
        self.outflow = np.zeros((self.mesh.face_count, 2, self.start.shape[1]))  # from each side
        self.outflow[:, 1] = -self.data.flux  # the outside is a boundary face's second side
        self._add_fluxes(self.start, self.source)

    def correct(self, change: Floats) -> None:
        self.steps.append(change)
        self._add_fluxes(change, None)
        leaky = self.data.leaky
        self.outflow[leaky, 1] -= np.einsum("fij,fj->fi", self.data.leakage, change[leaky])

    def _add_fluxes(self, traces: Floats, source: Floats | None) -> None:
        by_side = self.outflow.reshape(-1, traces.shape[1])

        def add(response: CellResponse) -> None:
            flux = np.einsum("cij,cj->ci", response.flux, response.inputs(traces, source)[0])
            second = self.mesh.face_cells[:, 0][response.faces] != response.cells[:, None]
            by_side[(2 * response.faces + second).ravel()] += flux.reshape(-1, traces.shape[1])

        list(in_threads(add, self.operators.responses))

    def jumps(self, faces: Ints) -> Floats:
        """The residual of the global system."""
        return (self.outflow[:, 0] + self.outflow[:, 1])[faces]

    def fluxes(self) -> Floats:
        """One flux for each face: the mean of its two sides', or the one that was given."""
        flux = (self.outflow[:, 0] - self.outflow[:, 1]) / 2
        boundary = self.mesh.boundary_faces
        anchored = self.data.anchored[boundary, None]
        flux[boundary] = np.where(anchored, self.outflow[boundary, 0], self.data.flux[boundary])
        return flux

    def coefficients(self) -> Floats:
        """(cells, rows of `CellResponse.fields`)."""
        responses = self.operators.responses
        result = np.zeros((self.mesh.cell_count, responses[0].fields.shape[1]))

        def fill(response: CellResponse) -> None:
            inputs, level = response.inputs(self.start, self.source)
            for step in self.steps[1:]:
                more, rise = response.inputs(step, None)
                inputs, level = inputs + more, level + rise
            result[response.cells] = np.einsum("cij,cj->ci", response.fields, inputs)
            result[response.cells, 0] += level

        list(in_threads(fill, responses, "Recovering the velocity"))
        return result

    def solution(
        self, model: Model, method: str, parts: Parts, iterations: int, seconds: dict[str, float]
    ) -> Solution:
        started, mesh, k = time.perf_counter(), self.mesh, self.operators.order
        T, frames = self.operators.from_monomials, self.operators.frames
        coefficients, traces = self.coefficients(), np.sum(self.steps, axis=0)
        pressure = coefficients[:, None, : T.shape[1]]
        velocity = coefficients[:, T.shape[1] :].reshape(mesh.cell_count, mesh.dimension, -1)
        if parts.floating.any():
            means = parts.total(pressure[:, 0, 0] * mesh.cell_measures) / parts.total(
                mesh.cell_measures
            )
            pressure[:, 0, 0] -= (means * parts.floating)[parts.of_cell]
            traces[:, 0] -= (means * parts.floating)[parts.of_face]
        if not np.isfinite(coefficients).all():
            raise SolveError("the solution is not finite: the data overflow")

        def field(values: Floats, degree: int) -> PiecewisePolynomial:
            size = values.shape[2]
            return PiecewisePolynomial(frames, degree, values @ T[:, :size, :size])

        return Solution(
            model,
            k,
            method,
            field(pressure, k + 1),
            field(velocity, k),
            field(self.source[:, None], k),
            pressure[:, 0, 0].copy(),
            velocity[:, :, 0].copy(),
            self.source[:, 0] * mesh.cell_measures,
            traces,
            self.fluxes() / mesh.face_measures[:, None],
            count_unknowns(model, k, method),
            iterations,
            seconds | {"recover": time.perf_counter() - started},
        )


def _converge(flow: Flow, linear: LinearSolver, free: Ints, tolerance: float) -> None:
    """Solve, then correct until the fluxes from the two sides of each face agree."""
    jumps, before = flow.jumps(free), np.inf
    for attempt in range(_MAX_CORRECTIONS):
        if not np.isfinite(jumps).all():
            raise SolveError("the fluxes are not finite: the data overflow")
        change = np.zeros_like(flow.start)
        change[free] = linear.solve(jumps.ravel(), tolerance).reshape(jumps.shape)
        flow.correct(change)
        jumps = flow.jumps(free)
        scale = max(np.abs(flow.outflow[:, 0]).max(), np.finfo(float).tiny)
        mismatch = np.abs(jumps).max(initial=0) / scale
        polish = linear.is_direct and attempt == 0  # it costs little, and gains high orders digits
        if mismatch <= _BALANCE_SOUGHT and not polish or mismatch > before / 2:
            break
        tolerance, before = (
            float(np.clip(0.01 * _BALANCE_SOUGHT / max(mismatch, 1e-30), 1e-10, 0.01)),
            mismatch,
        )
    if not mismatch <= _BALANCE_REQUIRED:
        raise SolveError(
            f"the pressure system could not be solved accurately: fluxes disagree by {mismatch:.1e} "
            "of the largest. K may vary too much, or some cells be too thin"
        )
