"""The fluxes and the fields that the traces drive, recovered cell by cell."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from solver.arrays import Bools, Floats
from solver.method.backend import Backend
from solver.method.cell_terms import CellTerms
from solver.method.responses import CellResponse, Operators
from solver.method.solution import NEGLIGIBLE_FLUX, SecondSides
from solver.method.terms import LinearTerm
from solver.method.traces import TraceMap
from solver.progress import in_threads

_CELLS_AT_ONCE = 2**14
_NOTICEABLE, _ROUNDING = 1e-11, 1e-8  # of a cell's largest flux, and of the terms of its fluxes


@dataclass(frozen=True, eq=False)
class CellFields:
    """Polynomials, as their coefficients (cells, components, monomials); and their means."""

    pressure: Floats
    velocity: Floats
    divergence: Floats
    mean_pressure: Floats  # (cells,)
    mean_velocity: Floats  # (cells, dim)


class Recovery:
    """The state of a solve: a first guess at the traces, the corrections since, and their fluxes.

    The first solve settles the pressure to its last digit. Later corrections are added to the
    fluxes, never to the pressure first: across a contrast in K of 1e12, the differences that
    drive the flow are lost in the pressure's own rounding.
    """

    def __init__(
        self,
        operators: Operators,
        traces: TraceMap,
        terms: Sequence[LinearTerm],
        cell_terms: CellTerms | None,
        source: Floats,
        guess: Floats,
        backend: Backend,
    ) -> None:
        """`source` is Π_k f (cells, size(k)), and `guess` is (traces, moments)."""
        self._operators, self._traces, self._backend = operators, traces, backend
        self._cell_terms, self._source, self._mesh = cell_terms, source, traces.mesh
        trace_terms = [term for term in terms if not term.is_on_cells]
        self._has_trace_terms = bool(trace_terms)
        self._matrix_terms = [term for term in trace_terms if term.matrix is not None]
        self._load = np.zeros(guess.shape)  # takes no memory until it is written to
        for term in trace_terms:
            if term.load is not None:
                np.add.at(self._load, term.places, term.load.reshape(*term.places.shape, -1))
        # The rows of `CellResponse.fields`, once the pressure is settled. They share the passes of
        # the fluxes, since a large mesh's responses are computed again for each.
        self._in_phi: Floats | None = None
        self._side_outflow: Floats
        self.seconds = 0.0  # spent on corrections
        self._begin_at(guess)

    def add_guess(self, response: CellResponse) -> None:
        """Each batch must be added, before `first_residual`."""
        self._add_cells(self._steps[0], False, response)

    def first_residual(self) -> Floats:
        self._add_terms(self._steps[0], is_change=False)
        residual = self.residual()
        self._side_outflow = np.zeros(self._side_outflow.shape)  # the solver needs its memory
        return residual

    def _begin_at(self, pressure: Floats) -> None:
        self._steps = [pressure]
        # The integrals of u·n ψ out of the cell on each side, and of what terms take at each trace.
        self._side_outflow = np.zeros((self._mesh.face_count, 2, pressure.shape[1]))
        self._term_outflow = -self._load if self._has_trace_terms else self._load
        self._link_outflow = {
            term: np.zeros(term.places.shape) for term in self._matrix_terms if term.is_link
        }
        self.withdrawal = None if self._cell_terms is None else np.zeros_like(self._source)

    def correct(self, change: Floats) -> None:
        started = time.perf_counter()
        if self._in_phi is not None:
            self._steps.append(change)
            self._add_fluxes(change, is_change=True)
        else:  # the guess drove fluxes whose rounding may exceed the flow
            (count, size), top = self._source.shape, self._operators.from_monomials.shape[1]
            self._in_phi = np.zeros((count, top + self._mesh.dimension * size))
            self._begin_at(self._steps[0] + change)
            self._add_fluxes(self._steps[0], is_change=False)
        self.seconds += time.perf_counter() - started

    def _add_fluxes(self, pressure: Floats, is_change: bool) -> None:
        self._operators.responses.each(partial(self._add_cells, pressure, is_change))
        self._add_terms(pressure, is_change)

    def _add_cells(self, pressure: Floats, is_change: bool, response: CellResponse) -> None:
        by_side = self._side_outflow.reshape(-1, pressure.shape[1])
        local = pressure.take(self._traces.of_sides(response.sides), axis=0)
        inputs, constant = response.inputs(local, None if is_change else self._source)
        if self._cell_terms is not None and self.withdrawal is not None:
            withdrawn = self._cell_terms.withdrawal(response, inputs, constant, is_change)
            self.withdrawal[response.cells] += withdrawn
            inputs[:, response.flux.shape[1] :] -= withdrawn
        flux = np.einsum("cij,cj->ci", response.flux, inputs)
        if self._mesh.dimension == 3:
            _balance_films(response, inputs, flux, self._mesh.cell_measures[response.cells])
        sides, flux = response.sides.ravel(), flux.reshape(-1, pressure.shape[1])
        by_side[sides] = flux + by_side.take(sides, axis=0) if is_change else flux
        if self._in_phi is not None:
            in_phi = np.einsum("cij,cj->ci", response.fields, inputs)
            in_phi[:, 0] += constant
            self._in_phi[response.cells] = (
                in_phi + self._in_phi.take(response.cells, axis=0) if is_change else in_phi
            )

    def _add_terms(self, pressure: Floats, is_change: bool) -> None:
        for term in self._matrix_terms:
            outflow = term.linear_outflow(pressure, is_change)
            np.add.at(self._term_outflow, term.places, outflow)
            if term.is_link:
                self._link_outflow[term] += outflow[..., 0]

    def link_outflow(self, term: LinearTerm) -> Floats:
        """(n, traces to a place): the flow that a term which links traces takes from each."""
        return self._link_outflow[term]

    @property
    def divergence(self) -> Floats:
        """div u_h (cells, size(k)): the source, less what terms withdraw."""
        return self._source if self.withdrawal is None else self._source - self.withdrawal

    @property
    def pressure(self) -> Floats:
        """(traces, moments)."""
        return np.asarray(np.sum(self._steps, axis=0))

    def residual(self) -> Floats:
        """(traces, moments): what the cells bring to each trace, less what terms take there."""
        own = self._traces.total(self._side_outflow) - self._term_outflow
        return self._backend.add_shared(own, self._traces.faces)

    def flux_scale(self) -> float:
        """The largest flux, unless sources cancel within cells and leave mere rounding."""
        sources = np.abs(self._source).max(axis=1) * self._mesh.cell_measures
        flows = self._side_outflow
        largest = max(flows.max(), -flows.min(), NEGLIGIBLE_FLUX * sources.max())
        largest = max([largest, *(np.abs(own).max() for own in self._link_outflow.values())])
        return float(self._backend.over_ranks(largest, np.maximum))

    def normal_fluxes(self, is_held: Bools, pressure: Floats) -> tuple[Floats, SecondSides]:
        flows = self._side_outflow, self._load, self._matrix_terms
        return normal_fluxes(self._traces, self._backend, *flows, is_held, pressure)

    def fields(self) -> CellFields:
        if self._in_phi is None:
            self.correct(np.zeros_like(self._steps[0]))
        assert self._in_phi is not None
        return cell_fields(
            self._operators, self._in_phi, self.divergence, "Recovering the velocity"
        )


def _balance_films(response: CellResponse, inputs: Floats, flux: Floats, measures: Floats) -> None:
    """The flux through a very thin cell is a small difference of large terms, and their rounding
    makes water. It is taken off the stiffest face, where a correction can see and remove it.
    """
    moments = flux.shape[1] // response.sides.shape[1]
    outflows = flux[:, ::moments]
    made = outflows.sum(axis=1) - measures * inputs[:, flux.shape[1]]
    films = np.flatnonzero(np.abs(made) > _NOTICEABLE * np.abs(outflows).max(axis=1))
    terms = np.einsum("cij,cj->ci", np.abs(response.flux[films, ::moments]), np.abs(inputs[films]))
    is_rounding = np.abs(made[films]) <= _ROUNDING * terms.sum(axis=1)
    outflows[films, terms.argmax(axis=1)] -= made[films] * is_rounding


def normal_fluxes(
    traces: TraceMap,
    backend: Backend,
    side_outflow: Floats,
    load: Floats,
    coupled: Sequence[LinearTerm],
    is_held: Bools,
    pressure: Floats,
) -> tuple[Floats, SecondSides]:
    """The means of u_h·n ψ on the first side of each face, and on second sides that differ.

    Where a trace is held or a `coupled` term acts, each side keeps its own flux. Elsewhere the
    sides must add up to the load, so they share out what the solve has left of the residual.
    """
    mesh, share = traces.mesh, backend.add_shared
    is_coupled = np.zeros(traces.count, bool)
    for term in coupled:
        is_coupled[term.places] = True
    keeps_own = is_held | share(is_coupled, traces.faces)
    load = share(load, traces.faces)
    outflow = share(side_outflow, np.arange(mesh.face_count))

    count, is_inner = mesh.face_count, mesh.face_cells[:, 1] >= 0
    first = (outflow[:, 0] - outflow[:, 1] - load[:count]) / 2
    alone = np.concatenate([mesh.boundary_faces, traces.wall_faces])
    first[alone] = 0.0 - load[alone]
    first[keeps_own[:count]] = outflow[keeps_own[:count], 0]

    differs = is_inner & (keeps_own[:count] | load[:count].any(axis=1))
    faces = np.union1d(np.flatnonzero(differs), traces.wall_faces)
    own = traces.of_sides(2 * faces + 1)
    second = np.where((own == faces)[:, None], first[faces], 0) + load[own]
    second = np.where(keeps_own[own, None], -outflow[faces, 1], second)
    areas = mesh.face_measures[:, None]
    return first / areas, SecondSides(faces, second / areas[faces], pressure[own])


def cell_fields(operators: Operators, in_phi: Floats, divergence: Floats, stage: str) -> CellFields:
    """From the rows of `CellResponse.fields`, and the coefficients of the divergence."""
    bases = operators.from_monomials
    (count, size), top = divergence.shape, bases.shape[1]
    pressure, velocity = in_phi[:, None, :top], in_phi[:, top:].reshape(count, -1, size)
    polynomials = pressure, velocity, divergence[:, None]
    results = [np.empty(own.shape) for own in polynomials]

    def to_monomials(first: int) -> None:
        cells = slice(first, first + _CELLS_AT_ONCE)
        for own, result in zip(polynomials, results, strict=True):
            n = own.shape[2]
            np.matmul(own[cells], bases[cells, :n, :n], out=result[cells])

    in_threads(to_monomials, range(0, count, _CELLS_AT_ONCE), stage)
    means = pressure[:, 0, 0].copy(), velocity[:, :, 0].copy()
    return CellFields(results[0], results[1], results[2], *means)
