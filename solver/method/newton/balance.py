"""Values of the unknowns, the flows that they drive, and how far those are from balancing."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.arrays import Floats
from solver.method.backend import Backend
from solver.method.newton.forcing import Forcing
from solver.method.newton.ground import Drying
from solver.method.solution import NEGLIGIBLE_FLUX

_ROUNDING = 2e-15
_NOTHING = 1e-250  # a flux that is about to underflow


@dataclass(frozen=True, eq=False)
class Iterate:
    """Values of the unknowns, with all that is linear in them.

    A step adds to each of those, and none is computed again from the sum. Across a high contrast
    in K, the differences that drive the flow are lost in the pressure's own rounding.
    """

    traces: Floats  # (traces, moments)
    source: Floats  # (cells, sources): each cell's s
    parts: list[Floats]  # each batch's linear parts
    springs: list[Floats]  # each spring's outflow

    def moved(self, step: Self, length: float = 1.0) -> Self:
        def added(own: Floats, change: Floats) -> Floats:
            return own + (change if length == 1 else length * change)

        return type(self)(
            added(self.traces, step.traces),
            added(self.source, step.source),
            list(map(added, self.parts, step.parts)),
            list(map(added, self.springs, step.springs)),
        )


@dataclass(frozen=True, eq=False)
class Stage:
    """An implicit stage in time, whose rate of storing is (what is stored - `start`) / `span`."""

    start: Floats  # (cells, sources)
    span: float


@dataclass(frozen=True, eq=False)
class Balance:
    """The flows at an iterate. Those in cells are coefficients in φ, per unit of measure."""

    iterate: Iterate
    forcing: Forcing
    drying: Drying | None
    side_outflow: Floats  # (faces, 2, moments)
    spring_outflow: list[Floats]
    pressure: Floats  # (cells, size(k + 1))
    velocity: Floats  # (cells, dim x size(k))
    divergence: Floats  # (cells, sources), like the next two
    withdrawal: Floats
    stored: Floats  # zero in a steady problem
    leaving: Floats  # (traces,): out of the domain, from this rank's cells and terms
    trace_residual: Floats  # (traces, moments): what arrives, less what terms take; 0 where held

    @property
    def storing(self) -> Floats:
        """What the flows leave for storage."""
        return self.forcing.source - self.withdrawal - self.divergence


@dataclass(frozen=True, eq=False)
class Misfit:
    """Of a balance, in one stage or in a steady state. It leaves out what rounding explains."""

    balance: Balance
    cell_residual: Floats  # (cells, sources), integrated over the cell
    mismatch: float  # the largest residual, over the largest flux
    is_rounding: bool  # whether the last digits of a stored pressure would explain them all
    norm: float  # of all residuals, which a good step lowers


def misfit_of(
    balance: Balance, stage: Stage | None, capacities: Floats, backend: Backend
) -> Misfit:
    """`capacities` (cells,) are the most that each stores for a unit of pressure and of measure."""
    forcing = balance.forcing
    measures, stiffness = forcing.model.mesh.cell_measures[:, None], forcing.term_stiffness
    residual, pressures = balance.storing, np.abs(balance.pressure[:, :1])
    # A pressure that runs away from every term must not pass for their rounding.
    level = 2 * backend.over_ranks(forcing.highest_level, np.maximum)
    noise = stiffness[1] * np.minimum(pressures, level)
    if stage is not None:
        residual -= (balance.stored - stage.start) / stage.span
        held = np.abs(balance.stored[:, :1]) + capacities[:, None] * pressures
        noise += held * measures / stage.span
    residual *= measures
    in_cells = np.maximum(np.abs(residual) - _ROUNDING * noise, 0)
    noise = stiffness[0] * np.minimum(np.abs(balance.iterate.traces[:, :1]), level)
    on_traces = np.maximum(np.abs(balance.trace_residual) - _ROUNDING * noise, 0)

    sources = (np.abs(forcing.source) + np.abs(balance.withdrawal)) * measures
    fluxes = balance.side_outflow, *balance.spring_outflow, NEGLIGIBLE_FLUX * sources
    extremes = np.array(
        [np.max([np.abs(own).max(initial=0) for own in fluxes]), in_cells.max(), on_traces.max()]
    )
    extremes = backend.over_ranks(extremes, np.maximum)
    if not np.isfinite(extremes).all():
        return Misfit(balance, residual, np.inf, False, np.inf)
    scale = max(extremes.max(), _NOTHING)  # so that no square overflows
    pairs = zip((on_traces, in_cells), forcing.weights, strict=True)
    squares = sum(np.square(own * (weights / scale)).sum() for own, weights in pairs)
    last_digits = _ROUNDING * np.median(forcing.conductances[1]) * pressures.max()
    is_stored = stage is not None and backend.over_ranks(stage.start.any(), np.logical_or)
    last_digits = backend.over_ranks(last_digits, np.maximum)
    is_rounding = bool(is_stored and extremes[1:].max() <= last_digits)
    norm = scale * np.sqrt(backend.over_ranks(squares))
    return Misfit(balance, residual, float(extremes[1:].max() / scale), is_rounding, float(norm))
