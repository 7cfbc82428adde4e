"""Fluxes and fields recovered from the pressure on the faces."""

import time
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import SolveError
from solver.mesh.mesh import Mesh
from solver.method.boundary import BoundaryData, Parts
from solver.method.polynomials import PiecewisePolynomial
from solver.method.responses import CellResponse, Operators
from solver.method.size import count_unknowns
from solver.method.solution import NEGLIGIBLE_FLUX, Solution
from solver.problem.model import Model
from solver.progress import in_threads


@dataclass(eq=False)
class Flow:
    """The fluxes that a sum of face pressures drives.

    The first solve settles the pressure to its last digit. Later corrections are added to the
    fluxes, never to the pressure first: across a contrast in K of 1e12, the differences that
    drive the flow are lost in the pressure's own rounding.
    """

    mesh: Mesh
    operators: Operators
    data: BoundaryData
    start: Floats  # (faces, moments)
    source: Floats  # (cells, size(k))

    def __post_init__(self) -> None:
        self._is_settled = False
        self._begin_at(self.start)

    def _begin_at(self, traces: Floats) -> None:
        self.start, self.steps = traces, [traces]
        self.outflow = np.zeros((self.mesh.face_count, 2, traces.shape[1]))  # from each side
        self.outflow[:, 1] = -self.data.flux  # the outside is a boundary face's second side
        self._add_fluxes(traces, self.source)
        self._add_leakage(traces[self.data.leaky] - self.data.pressure[self.data.leaky])

    def correct(self, change: Floats) -> None:
        if not self._is_settled:  # the first guess drove fluxes whose rounding may exceed the flow
            self._is_settled = True
            self._begin_at(self.start + change)
            return
        self.steps.append(change)
        self._add_fluxes(change, None)
        self._add_leakage(change[self.data.leaky])

    def _add_leakage(self, rise: Floats) -> None:
        self.outflow[self.data.leaky, 1] -= np.einsum("fij,fj->fi", self.data.leakage, rise)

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

    def largest(self) -> float:
        """The largest flux, unless sources cancel within cells and leave mere rounding."""
        sources = np.abs(self.source).max(axis=1) * self.mesh.cell_measures
        return float(max(np.abs(self.outflow[:, 0]).max(), NEGLIGIBLE_FLUX * sources.max()))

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
