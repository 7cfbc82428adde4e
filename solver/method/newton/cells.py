"""A batch of cells whose K is multiplied by a wet share κ(p), without new operators.

A cell's unknowns are its traces, and the source s that would drive it if it were all wet. Its
operators give the pressure p, and the velocity v = -Π_k(K ∇p). The true velocity is u = Π_k(κ v).
Its *outflows* are the moments of the flux through its faces, and then those of its divergence:

    outflows = κ̄ (what the operators give, less the outflows of v) + the outflows of u

So the part that is no polynomial, which the stabilisation drives, takes the mean κ̄.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.arrays import Floats, Ints
from solver.method.batched_linalg import times_vectors
from solver.method.newton.ground import Drying, Ground
from solver.method.responses import CellResponse
from solver.method.traces import TraceMap
from solver.method.wetness import Wet, wet_at


@dataclass(frozen=True, eq=False)
class CellFlow:
    """Of a batch, at some values of its unknowns."""

    outflows: Floats  # (cells, outflows)
    pressure: Floats  # (cells, size(k + 1))
    velocity: Floats  # (cells, dim x size(k))
    stored: Floats  # (cells, sources): per unit of measure, if it can run dry in time; or else 0


@dataclass(frozen=True, eq=False)
class Batch:
    cells: Ints  # (cells,)
    sides: Ints  # (cells, faces)
    traces: Ints  # (cells, faces)
    # From the unknowns to the *linear parts*: the outflows, p and v. With a `ground`, the outflows
    # of v are taken off.
    matrix: Floats
    fluxes: int  # of the outflows; the rest are the divergence's
    top: int  # size(k + 1)
    ground: Ground | None
    conductances: Floats  # (cells, faces): to each face's mean, if the cell is all wet

    @classmethod
    def of(
        cls, response: CellResponse, traces: TraceMap, sources: int, top: int, ground: Ground | None
    ) -> Self:
        n = response.flux.shape[1]
        measures = traces.mesh.cell_measures[response.cells, None, None]
        rows = response.flux, measures * np.eye(sources, response.flux.shape[2], n), response.fields
        matrix = np.concatenate([own[:, :, : n + sources] for own in rows], axis=1)
        if ground is not None:
            matrix[:, : n + sources] -= ground.of_polynomial @ matrix[:, n + sources + top :]
        own = traces.of_sides(response.sides)
        means = np.arange(0, n, n // own.shape[1])
        return cls(
            response.cells,
            response.sides,
            own,
            matrix,
            n,
            top,
            ground,
            np.abs(response.flux[:, means, means]),
        )

    @property
    def unknowns(self) -> int:
        """As many as the outflows."""
        return int(self.matrix.shape[2])

    def linear_parts(self, local: Floats, source: Floats) -> Floats:
        """For the cells' traces (cells, faces, moments), which are changed, and their s.

        A constant drives no flow, so taking it out first spares the flux its rounding error.
        """
        level = local[:, 0, 0].copy()
        local[:, :, 0] -= level[:, None]
        inputs = np.concatenate([local.reshape(len(local), -1), source], axis=1)
        parts = times_vectors(self.matrix, inputs)
        parts[:, self.unknowns] += level
        return parts

    def split(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        first, second = self.unknowns, self.unknowns + self.top
        return rows[:, :first], rows[:, first:second], rows[:, second:]

    def pressure(self, parts: Floats) -> Floats:
        return self.split(parts)[1]

    def wet(self, pressure: Floats, drying: Drying) -> tuple[Wet, Floats, Floats]:
        """At the points, for a pressure's coefficients; then κ and its slope, with the bores'."""
        ground = self.ground
        assert ground is not None
        fringe, at_points = drying.fringe[self.cells, None], ground.values(pressure[:, None])[:, 0]
        wet = wet_at(
            at_points, ground.base, ground.most, fringe, ground.is_plan, ground.is_confined
        )
        if not (drying.is_all_wet or ground.is_open.any()):
            return wet, wet.share, wet.share_slope
        is_open = ground.is_open[:, None] | (drying.is_all_wet & ~ground.is_confined)
        return wet, np.where(is_open, drying.in_bores, wet.share), ~is_open * wet.share_slope

    def flow(self, parts: Floats, drying: Drying | None, is_storing: bool) -> CellFlow:
        rest, pressure, v = self.split(parts)
        nothing = np.zeros((len(v), self.unknowns - self.fluxes))
        if (ground := self.ground) is None or drying is None:
            return CellFlow(rest, pressure, v, nothing)
        count, dim = len(v), ground.dimension
        wet, share, _ = self.wet(pressure, drying)
        v = v.reshape(count, dim, -1)
        u = ground.project(share[:, None] * ground.values(v), v.shape[2]).reshape(count, -1)
        outflows = np.einsum("cq,cq->c", share, ground.weights)[:, None] * rest
        outflows += times_vectors(ground.of_polynomial, u)
        return CellFlow(outflows, pressure, u, self.stored(wet) if is_storing else nothing)

    def stored(self, wet: Wet) -> Floats:
        ground = self.ground
        assert ground is not None
        tests = ground.storing(wet.depth, wet.share, self.unknowns - self.fluxes)
        return np.asarray(np.einsum("ciq,cq->ci", tests, ground.weights))

    def stored_at(self, pressure: Floats, drying: Drying) -> Floats:
        return self.stored(self.wet(pressure, drying)[0])

    def capacities(self, drying: Drying) -> Floats:
        """(cells,): about the most that each stores, for a unit of pressure and of measure."""
        ground = self.ground
        assert ground is not None
        per_pressure = 1 if ground.is_plan else 1 / drying.fringe[self.cells]
        return ground.storage[:, 0] + ground.specific_yield[:, 0] * per_pressure

    def wet_part(self, pressure: Floats, drying: Drying) -> Floats:
        assert self.ground is not None
        return self.ground.project(self.wet(pressure, drying)[0].depth_slope[:, None], 1)[:, 0, 0]

    def slopes(
        self, parts: Floats, drying: Drying | None, is_storing: bool, is_exact: bool
    ) -> tuple[Floats, Floats, Floats | None]:
        """Of the outflows, the pressure and what is stored, with respect to the unknowns.

        Unless `is_exact`, κ is held as it is, which makes it a step of Picard's.
        """
        of_rest, of_pressure, of_v = self.split(self.matrix)
        if (ground := self.ground) is None or drying is None:
            return of_rest, of_pressure, None
        rest, pressure, v = self.split(parts)
        count, dim, phi = len(v), ground.dimension, ground.phi
        size = v.shape[1] // dim
        wet, share, slope = self.wet(pressure, drying)
        mass = ground.project(share[:, None] * phi[:, :size], size)
        of_u = (mass[:, None] @ of_v.reshape(count, dim, size, -1)).reshape(of_v.shape)
        of_outflows = mass[:, :1, :1] * of_rest
        if is_exact:
            pull = slope[:, None] * ground.values(v.reshape(count, dim, size))
            pull = (pull[:, :, None] * phi[:, None, :size]).reshape(count, dim * size, -1)
            of_u += ground.project(pull, self.top) @ of_pressure
            of_outflows += rest[..., None] * (
                ground.project(slope[:, None], self.top) @ of_pressure
            )
        of_outflows += ground.of_polynomial @ of_u
        of_stored = None
        if is_storing:
            weighted = ground.storing(wet.depth_slope, wet.share_slope, self.unknowns - self.fluxes)
            of_stored = ground.project(weighted, self.top) @ of_pressure
        return of_outflows, of_pressure, of_stored
