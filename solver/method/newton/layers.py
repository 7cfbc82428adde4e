"""A batch of a layered aquifer's cells. The wet share acts in plan, and not between the layers.

A cell's own unknown is the source that drives its plan. Its linear parts are those of the plan, and
then the level outflows and the idle ones.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.arrays import Floats, Ints
from solver.method.batched_linalg import times_vectors
from solver.method.layered import LayerCells, with_power_of_z
from solver.method.newton.cells import Batch, CellFlow
from solver.method.newton.ground import Drying, Ground
from solver.method.polynomials import space_size
from solver.method.traces import TraceMap


@dataclass(frozen=True, eq=False)
class LayerBatch:
    """It answers as a `Batch` does."""

    cells: Ints
    sides: Ints
    traces: Ints
    fluxes: int
    conductances: Floats
    _plan: Batch
    _layer: LayerCells
    _sources: int
    _flat: Ints  # those of the sources that do not vary with z
    _active: Ints  # (cells, n): where the plan's unknowns stand among the cell's

    @classmethod
    def of(cls, layer: LayerCells, traces: TraceMap, sources: int, ground: Ground | None) -> Self:
        k, count = layer.order, len(layer.sides)
        flat, rows = flat_sources(k, sources), np.arange(count)[:, None]
        plan = Batch.of(layer.plan, traces, len(flat), space_size(2, k + 1), ground)
        moments, conductances = space_size(2, k), np.zeros(layer.sides.shape)
        conductances[rows, layer.in_plan[:, :: k + 1] // moments] = plan.conductances
        across = np.einsum("cii->ci", layer.conductances)
        conductances[rows, layer.level[:, ::moments] // moments] = across[:, ::moments]
        active = np.hstack([layer.in_plan, np.tile(layer.fluxes + flat, (count, 1))])
        places = plan.cells, layer.sides, traces.of_sides(layer.sides)
        return cls(*places, layer.fluxes, conductances, plan, layer, sources, flat, active)

    @property
    def _rows(self) -> Ints:
        return np.arange(len(self.cells))[:, None]

    def _in_plan(self, pressure: Floats) -> Floats:
        return pressure[:, with_power_of_z(self._layer.order + 1, 0)]

    def _in_space(self, stored: Floats) -> Floats:
        whole = np.zeros((len(stored), self._sources, *stored.shape[2:]))
        whole[:, self._flat] = stored
        return whole

    def _split(self, parts: Floats) -> tuple[Floats, Floats, Floats]:
        first = self._plan.matrix.shape[1]
        second = first + self._layer.level.shape[1]
        return parts[:, :first], parts[:, first:second], parts[:, second:]

    def linear_parts(self, local: Floats, source: Floats) -> Floats:
        layer, plan, rows = self._layer, self._plan, self._rows
        level = local[:, 0, 0].copy()
        local[:, :, 0] -= level[:, None]
        inputs = np.concatenate([local.reshape(len(local), -1), source], axis=1)
        parts = times_vectors(plan.matrix, inputs[rows, self._active])
        pressure = plan.pressure(parts)
        across = layer.level_outflows(pressure[..., None], inputs[rows, layer.level, None])
        pressure[:, 0] += level
        return np.hstack(
            [parts, across[..., 0], -layer.idle_conductance * inputs[rows, layer.idle]]
        )

    def pressure(self, parts: Floats) -> Floats:
        whole = np.zeros((len(parts), space_size(3, self._layer.order + 1)))
        whole[:, with_power_of_z(self._layer.order + 1, 0)] = self._plan.pressure(parts)
        return whole

    def flow(self, parts: Floats, drying: Drying | None, is_storing: bool) -> CellFlow:
        layer, rows = self._layer, self._rows
        in_plan, across, idle = self._split(parts)
        flow = self._plan.flow(in_plan, drying, is_storing)
        outflows = np.zeros((len(parts), self.fluxes + self._sources))
        outflows[rows, self._active] = flow.outflows
        outflows[rows, layer.level], outflows[rows, layer.idle] = across, idle
        taken = times_vectors(layer.sampling.mT, across)
        outflows[:, self.fluxes + self._flat] += taken[:, : len(self._flat)]
        p, u = layer.fields(flow.pressure[..., None], flow.velocity[..., None], across[..., None])
        return CellFlow(outflows, p[..., 0], u[..., 0], self._in_space(flow.stored))

    def stored_at(self, pressure: Floats, drying: Drying) -> Floats:
        return self._in_space(self._plan.stored_at(self._in_plan(pressure), drying))

    def capacities(self, drying: Drying) -> Floats:
        return self._plan.capacities(drying)

    def wet_part(self, pressure: Floats, drying: Drying) -> Floats:
        return self._plan.wet_part(self._in_plan(pressure), drying)

    def slopes(
        self, parts: Floats, drying: Drying | None, is_storing: bool, is_exact: bool
    ) -> tuple[Floats, Floats, Floats | None]:
        layer, rows, n = self._layer, self._rows, self.fluxes
        unknowns = np.eye(n + self._sources)
        active = unknowns[self._active]
        of_plan, of_pressure, of_stored = self._plan.slopes(
            self._split(parts)[0], drying, is_storing, is_exact
        )
        of_pressure = of_pressure @ active
        across = layer.level_outflows(of_pressure, unknowns[layer.level])
        of_outflows = np.zeros((len(parts), *unknowns.shape))
        of_outflows[:, n:] = unknowns[n:]  # keeps the sources that vary with z at zero
        of_outflows[rows, self._active], of_outflows[rows, layer.level] = of_plan @ active, across
        of_outflows[rows, layer.idle, layer.idle] = -layer.idle_conductance
        of_outflows[:, n + self._flat] += layer.sampling.mT[:, : len(self._flat)] @ across
        whole = np.zeros((len(parts), space_size(3, layer.order + 1), len(unknowns)))
        whole[:, with_power_of_z(layer.order + 1, 0)] = of_pressure
        return of_outflows, whole, None if of_stored is None else self._in_space(of_stored @ active)


def flat_sources(order: int, sources: int) -> Ints:
    """Among the first `sources` functions of a cell's basis, those of its plan."""
    flat = with_power_of_z(order, 0)
    return flat[flat < sources]
