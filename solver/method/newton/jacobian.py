"""The equations' derivative, with each cell's own unknowns eliminated."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from solver.arrays import Floats
from solver.method.backend import Stiffness
from solver.method.batched_linalg import times_vectors
from solver.method.newton.balance import Balance, Iterate
from solver.method.newton.equations import AnyBatch, Equations
from solver.method.responses import CellResponse, Responses
from solver.method.terms import LinearTerm


@dataclass(frozen=True, eq=False)
class _Elimination:
    """For a batch: δs = `inverse` (its residual) - `of_traces` δλ."""

    inverse: Floats
    of_traces: Floats
    to_flux: Floats  # from its residual to the flux that this δs drives


class _Linearisation:
    """Unless `is_exact`, the wet share is held as it is. That is Picard's, and symmetric."""

    def __init__(
        self, equations: Equations, balance: Balance, span: float | None, is_exact: bool
    ) -> None:
        self._equations, self._balance, self._span, self._is_exact = (
            equations,
            balance,
            span,
            is_exact,
        )
        self._sinks = self._cell_sinks()
        responses, self.eliminations = zip(*equations.each(self._condensed), strict=True)
        getters = [partial(responses.__getitem__, number) for number in range(len(responses))]
        self.stiffness = Stiffness(
            equations.traces,
            equations.moments,
            balance.forcing.is_held,
            Responses([batch.cells for batch in equations.batches], getters),
            None,
            self._trace_terms(),
            np.zeros(0, np.int64),
            is_layered=equations.model.is_layered,
        )

    def _cell_sinks(self) -> Floats:
        """(cells, sources, sources): of withdrawals, and of storage in ground that stays wet."""
        equations, size = self._equations, self._equations.sources
        forcing, measures = self._balance.forcing, equations.mesh.cell_measures[:, None, None]
        sinks = np.zeros((len(measures), size, size))
        if forcing.cell_terms is not None:
            sinks += forcing.cell_terms.matrix[:, :size, :size]
        if equations.storage is not None and self._span is not None:
            sinks += equations.storage.mass / self._span
        sinks *= measures
        for floor in forcing.floors:
            if floor.is_on_cells:
                cells = floor.places[:, 0]
                np.add.at(sinks, cells, floor.slope(self._balance.pressure[cells])[:, :size, :size])
        return sinks

    def _condensed(self, number: int, batch: AnyBatch) -> tuple[CellResponse, _Elimination]:
        equations, n, span = self._equations, batch.fluxes, self._span
        parts = self._balance.iterate.parts[number]
        of_outflows, of_pressure, of_stored = batch.slopes(
            parts, equations.drying, span is not None, self._is_exact
        )
        of_cell = (
            of_outflows[:, n:] + self._sinks[batch.cells] @ of_pressure[:, : equations.sources]
        )
        if of_stored is not None and span is not None:
            of_cell += equations.mesh.cell_measures[batch.cells, None, None] / span * of_stored
        inverse = np.linalg.inv(of_cell[:, :, n:])
        to_flux = of_outflows[:, :n, n:] @ inverse
        flux = of_outflows[:, :n, :n] - to_flux @ of_cell[:, :, :n]
        if not self._is_exact and equations.drying is not None:
            flux = (flux + flux.mT) / 2
        response = CellResponse(batch.cells, batch.sides, flux, flux[:, :0])
        return response, _Elimination(inverse, inverse @ of_cell[:, :, :n], to_flux)

    def _trace_terms(self) -> list[LinearTerm]:
        equations, iterate, terms = self._equations, self._balance.iterate, []
        for term, outflow in zip(self._balance.forcing.springs, iterate.springs, strict=True):
            if (shares := equations.term_share(term, iterate.traces)) is not None:
                assert term.matrix is not None
                column, share, slope = shares
                matrix = share[:, None, None] * term.matrix
                if self._is_exact:
                    pull = slope[:, None] * outflow.reshape(len(slope), -1)
                    matrix[:, :, column * equations.moments] += pull
                term = replace(term, matrix=matrix)
            terms.append(term)
        for floor in self._balance.forcing.floors:
            if not floor.is_on_cells:
                slope = floor.slope(iterate.traces[floor.places[:, 0]])
                terms.append(LinearTerm(False, floor.places, slope, floor.reference))
        return terms


class Jacobian:
    """At one balance, and for stages of one `span`."""

    def __init__(self, equations: Equations, balance: Balance, span: float | None) -> None:
        self._equations, self.fingerprint = equations, balance.forcing.fingerprint
        is_exact = equations.drying is not None and not equations.drying.is_all_wet
        linearisation = _Linearisation(equations, balance, span, is_exact)
        self._eliminations, stiffness = linearisation.eliminations, linearisation.stiffness

        def symmetric_part() -> Stiffness:
            return _Linearisation(equations, balance, span, is_exact=False).stiffness

        if is_exact:
            stiffness = replace(stiffness, symmetric_part=symmetric_part)
        self._system = equations.backend.assemble(stiffness)

    def step(
        self, trace_residual: Floats, cell_residual: Floats, tolerance: float
    ) -> Iterate | None:
        """What cancels these residuals, to first order. None if the solver can do no more."""
        equations, traces = self._equations, self._equations.traces
        by_side = np.zeros((2 * equations.mesh.face_count, equations.moments))
        for batch, own in zip(equations.batches, self._eliminations, strict=True):
            flux = times_vectors(own.to_flux, cell_residual[batch.cells])
            by_side[batch.sides.ravel()] = flux.reshape(-1, equations.moments)
        arriving = traces.total(by_side.reshape(-1, 2, equations.moments))
        right = trace_residual + equations.backend.add_shared(arriving, traces.faces)
        right[equations.forcing.is_held] = 0
        before = self._system.iterations
        change = self._system.solve(right, tolerance)
        equations.iterations += self._system.iterations - before
        if change is None:
            if equations.backend.over_ranks(right.any(), np.logical_or):
                return None
            change = right
        source = np.empty_like(cell_residual)
        for batch, own in zip(equations.batches, self._eliminations, strict=True):
            driven = times_vectors(
                own.of_traces, change[batch.traces].reshape(len(batch.cells), -1)
            )
            source[batch.cells] = times_vectors(own.inverse, cell_residual[batch.cells]) - driven
        return equations.iterate(change, source, is_step=True)

    def prepared(self, balance: Balance) -> Self:
        """With its factors, which the first solve makes."""
        self._system.solve(np.ones_like(balance.trace_residual), 0.5)
        return self

    def close(self) -> None:
        self._system.close()
