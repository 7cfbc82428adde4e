"""The discrete equations, and how far some values of their unknowns are from meeting them."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from solver.arrays import Floats
from solver.kernel_loading import CELL_KERNELS, load_kernels
from solver.limits import require_memory
from solver.method.backend import Backend
from solver.method.building import uses_kernels
from solver.method.cells import cell_batch, cell_costs
from solver.method.faces import face_moments
from solver.method.fractures import Fractures
from solver.method.kept_operators import KeptOperators
from solver.method.layered import LayerCells, LayeredOperators, Prisms, layer_costs
from solver.method.newton.balance import Balance, Iterate, Misfit, Stage, misfit_of
from solver.method.newton.cells import Batch
from solver.method.newton.forcing import Forcing
from solver.method.newton.ground import Drying, Ground, Sharpness
from solver.method.newton.layers import LayerBatch, flat_sources
from solver.method.newton.storage import Storage, storing_cells
from solver.method.polynomials import space_size
from solver.method.responses import CellResponse, Operators
from solver.method.schemes import SCHEMES, Method
from solver.method.terms import LinearTerm, WettedTerm
from solver.method.traces import TraceMap
from solver.method.wetness import wet_at
from solver.problem.model import Model
from solver.progress import in_threads, stop_if_cancelled

Result = TypeVar("Result")
AnyBatch = Batch | LayerBatch

_WORTH_THREADS = 2_000_000  # numbers in the batches' arrays
_FRINGES_IN_A_FRACTURE = 4  # each of its faces is judged at one point, so needs a wider one


class Equations:
    """Of one problem on one mesh. On a cluster, all ranks make each call together."""

    def __init__(self, model: Model, order: int, method: Method, backend: Backend) -> None:
        self.mesh, self.order, self.method, self.backend = model.mesh, order, method, backend
        dim = self.mesh.dimension
        self.sources = space_size(dim, order - SCHEMES[method].divergence_lag)
        self.moments, self.top = space_size(dim - 1, order), space_size(dim, order + 1)
        backend.load(model, order)
        if uses_kernels(model, order, method):
            load_kernels(CELL_KERNELS)
        costs = layer_costs(model, order) if model.is_layered else cell_costs(self.mesh, order)
        numbers = int(costs.sum())
        require_memory(8 * numbers * (2 if model.can_dry else 1), "order", "this solve")
        self._uses_threads = numbers > _WORTH_THREADS
        self.traces = TraceMap(self.mesh, model.wall_faces, model.network)
        self.is_storing = storing_cells(model)
        self.sharpness: Sharpness | None = None
        self.drying: Drying | None = None  # as it is at present, which may be gentler
        self.iterations = 0  # of the linear solvers, so far
        self.batches: list[AnyBatch] = []
        self._kept = KeptOperators(order, method, backend)
        self._fractures = (
            None if model.network is None else Fractures(model, self.traces, order, backend)
        )
        self.use(model)
        self.storage: Storage | None = None
        if model.time is not None and not model.can_dry:
            self.storage = Storage.of(model, self.operators, self.sources)

    def use(self, model: Model) -> None:
        """Take the data of another time."""
        before = self._kept.last
        self.operators, source = self._kept.with_source(model, self.batches.clear, True)
        if self.operators is not before:
            self.batches = self._batches(model, self.operators)
            self._conductances = self._cell_stiffness()
        self.forcing = self._stated = Forcing.of(
            model,
            self.operators,
            source,
            self.sources,
            self.traces,
            self._fractures,
            self._conductances,
            self.backend,
        )

    def soften(self, stiffest: float) -> None:
        """Let no floor conduct more than so many times as well as the cells at it."""
        self.forcing = self._stated.softened(stiffest)

    @property
    def floor_stiffness(self) -> float:
        """The most that any does."""
        own = max((ratios.max(initial=0) for ratios in self._stated.floor_ratios), default=0.0)
        return float(self.backend.over_ranks(own, np.maximum))

    @property
    def model(self) -> Model:
        return self.forcing.model

    @cached_property
    def base_ranges(self) -> tuple[Floats, Floats]:
        assert self.model.strata is not None
        return self.model.strata.base_ranges(self.model.scope)

    def pressure_of(self, iterate: Iterate) -> Floats:
        return self._by_cell(
            [own.pressure(parts) for own, parts in zip(self.batches, iterate.parts, strict=True)]
        )

    def stored_at(self, pressure: Floats) -> Floats:
        """(cells, sources), for the coefficients of a pressure."""
        if (drying := self.drying) is None:
            assert self.storage is not None
            return self.storage.stored(pressure)
        return self._by_cell(self.each(lambda _, own: own.stored_at(pressure[own.cells], drying)))

    def wet_shares(self, pressure: Floats) -> Floats:
        """(cells,): how much of each holds water."""
        if (drying := self.drying) is None:
            return np.ones(len(pressure))
        return self._by_cell(self.each(lambda _, own: own.wet_part(pressure[own.cells], drying)))

    def _batches(self, model: Model, operators: Operators) -> list[AnyBatch]:
        moments = face_moments(self.mesh, self.order) if model.can_dry else None

        def build(get: Callable[[], CellResponse]) -> AnyBatch:
            response, ground = get(), None
            if moments is not None:
                batch = cell_batch(self.mesh, self.order, moments, response.cells)
                ground = Ground.of(model, batch, self.sources, self.is_storing)
            return Batch.of(response, self.traces, self.sources, self.top, ground)

        def in_layers(layer: LayerCells) -> AnyBatch:
            ground = None
            if moments is not None:
                plan = Prisms.of(model, self.order, moments, layer.plan.cells).plan
                sources = len(flat_sources(self.order, self.sources))
                ground = Ground.of(model, plan, sources, self.is_storing)
            return LayerBatch.of(layer, self.traces, self.sources, ground)

        if isinstance(operators, LayeredOperators):
            return in_threads(in_layers, operators.layers)
        return in_threads(build, operators.responses.getters)

    def _cell_stiffness(self) -> tuple[Floats, Floats]:
        """What the cells conduct if they are all wet: to each trace, and out of each cell."""
        at_traces, of_cells = np.zeros(self.traces.count), np.zeros(self.mesh.cell_count)
        for batch in self.batches:
            np.add.at(at_traces, batch.traces, batch.conductances)
            of_cells[batch.cells] = batch.conductances.mean(axis=1)
        return self.backend.add_shared(at_traces, self.traces.faces), of_cells

    def each(self, work: Callable[[int, AnyBatch], Result]) -> list[Result]:
        if self._uses_threads:
            return in_threads(lambda pair: work(*pair), list(enumerate(self.batches)))
        stop_if_cancelled()
        return [work(number, batch) for number, batch in enumerate(self.batches)]

    def iterate(self, traces: Floats, source: Floats, is_step: bool = False) -> Iterate:
        """Unless it is a step from another, the held traces take their values."""
        if not is_step:
            traces = np.where(self.forcing.is_held[:, None], self.forcing.held_pressure, traces)
        parts = self.each(lambda _, own: own.linear_parts(traces[own.traces], source[own.cells]))
        springs = [term.linear_outflow(traces, is_step) for term in self.forcing.springs]
        return Iterate(traces, source, parts, springs)

    def term_share(self, term: LinearTerm, traces: Floats) -> tuple[int, Floats, Floats] | None:
        """For a term that can run dry: which of its traces decides that, κ there and its slope."""
        strata, drying = self.model.strata, self.drying
        column = 0 if isinstance(term, WettedTerm) else None
        if column is None and self._fractures is not None:
            column = self._fractures.own_column(term)
        if column is None or strata is None or drying is None:
            return None
        own = term.places[:, column]
        if drying.is_all_wet:
            return column, np.full(len(own), drying.in_bores), np.zeros(len(own))
        faces = self.traces.faces[own]
        cells, x = self.mesh.face_cells[faces, 0], self.mesh.geometry.face_centroids[faces]
        if isinstance(term, WettedTerm):
            cells = term.cells
        base, most = strata.heights(self.model.scope, cells, x.T[..., None])
        fringe = drying.fringe[cells, None] * (1 if strata.is_plan else _FRINGES_IN_A_FRACTURE)
        wet = wet_at(
            traces[own, :1], base, most, fringe, strata.is_plan, strata.is_confined[cells, None]
        )
        return column, wet.share[:, 0], wet.share_slope[:, 0]

    def balance(self, iterate: Iterate) -> Balance:
        mesh, forcing = self.mesh, self.forcing
        is_timed = forcing.model.time is not None
        flows = self.each(lambda n, own: own.flow(iterate.parts[n], self.drying, is_timed))
        by_side = np.zeros((2 * mesh.face_count, self.moments))
        for batch, flow in zip(self.batches, flows, strict=True):
            by_side[batch.sides.ravel()] = flow.outflows[:, : batch.fluxes].reshape(
                -1, self.moments
            )
        side_outflow = by_side.reshape(-1, 2, self.moments)
        pressure = self._by_cell([flow.pressure for flow in flows])
        divergence = self._by_cell([flow.outflows[:, -self.sources :] for flow in flows])
        if self.storage is not None:
            stored = self.storage.stored(pressure)
        else:
            stored = self._by_cell([flow.stored for flow in flows])

        taken = forcing.taken_at(iterate.traces)
        leaving: Floats = taken[:, 0].copy()
        springs = []
        for term, outflow in zip(forcing.springs, iterate.springs, strict=True):
            if (shares := self.term_share(term, iterate.traces)) is not None:
                outflow = shares[1][:, None, None] * outflow
            springs.append(outflow)
            np.add.at(taken, term.places, outflow)
            if not term.is_link:
                np.add.at(leaving, term.places, outflow[..., 0])
        arriving = self.traces.total(side_outflow) - taken
        leaving += np.where(forcing.is_held, arriving[:, 0], 0)
        residual = self.backend.add_shared(arriving, self.traces.faces)
        residual[forcing.is_held] = 0
        return Balance(
            iterate,
            forcing,
            self.drying,
            side_outflow,
            springs,
            pressure,
            self._by_cell([flow.velocity for flow in flows]),
            divergence / mesh.cell_measures[:, None],
            forcing.withdrawal_at(pressure),
            stored,
            leaving,
            residual,
        )

    def misfit(self, balance: Balance, stage: Stage | None) -> Misfit:
        capacities: Floats = np.zeros(self.mesh.cell_count)
        if stage is not None and (drying := self.drying) is not None:
            capacities = self._by_cell([batch.capacities(drying) for batch in self.batches])
        return misfit_of(balance, stage, capacities, self.backend)

    def _by_cell(self, by_batch: Sequence[Floats]) -> Floats:
        whole = np.empty((self.mesh.cell_count, *by_batch[0].shape[1:]))
        for batch, own in zip(self.batches, by_batch, strict=True):
            whole[batch.cells] = own
        return whole
