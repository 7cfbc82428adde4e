"""One step of Kennedy and Carpenter's ESDIRK3(2)4L[2]SA, on the water that each cell stores.

It is L-stable and of third order, and its three implicit stages share one matrix. What is stored
changes by a weighted sum of the stages' flows, so every step conserves mass in every cell.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.method.newton.balance import Balance, Misfit, Stage
from solver.method.newton.continuation import Continuation
from solver.method.newton.iteration import Newton

GAMMA = 1767732205903 / 4055673282236
ROWS = (  # below the diagonal, which is GAMMA
    (GAMMA,),
    (2746238789719 / 10658868560708, -640167445237 / 6845629431997),
    (
        1471266399579 / 7840856788654,
        -4482444167858 / 7529755066697,
        11266239266428 / 11593286722821,
    ),
)
MIDWAY = sum(ROWS[1]) + GAMMA
WEIGHTS = np.array([*ROWS[-1], GAMMA])
LOWER_WEIGHTS = np.array(  # of second order
    [
        2756255671327 / 12835298489170,
        -10771552573575 / 22201958757719,
        9247589265047 / 10645013368117,
        2193209047091 / 5459859503100,
    ]
)
_MISMATCH_SOUGHT = 2e-9
_WET = 1 - 1e-9  # of a cell that is wet all over
_LEAST_LEFT = 0.3  # of what a drying cell holds, after one stage
_SHARPENING = 2.0  # of fringes that had to be widened, at each step


class StageFailed(Exception):
    def __init__(self, misfit: Misfit) -> None:
        self.misfit = misfit


@dataclass(frozen=True, eq=False)
class Rate:
    storing: Floats  # (cells, sources)
    inward: Floats  # (cells + traces,): into the domain, on this rank


def rate_at(balance: Balance) -> Rate:
    """From the flows, whose rounding does not grow as the step shrinks."""
    supply = (balance.forcing.source - balance.withdrawal)[:, 0]
    measures = balance.forcing.model.mesh.cell_measures
    return Rate(balance.storing, np.concatenate([supply * measures, -balance.leaving]))


def in_and_out(inward: Floats) -> Floats:
    return np.array([inward[inward > 0].sum(), -inward[inward < 0].sum()])


def combined(weights: Sequence[float] | Floats, rates: Sequence[Rate]) -> Rate:
    pairs = list(zip(weights, rates, strict=True))
    storing = np.sum([weight * rate.storing for weight, rate in pairs], axis=0)
    return Rate(storing, np.sum([weight * rate.inward for weight, rate in pairs], axis=0))


@dataclass(frozen=True, eq=False)
class State:
    time: float
    balance: Balance
    pressure: Floats  # (cells, size(k + 1))
    stored: Floats  # (cells, sources): the sum of all that has flowed in, and of what is owed
    volumes: Floats  # (2,): all that has entered the domain on this rank, and all that has left
    rate: Rate | None  # None just after the data have jumped
    owed: Floats  # (cells,), per unit of measure: what each has been lent, and has not paid back
    unmet: Floats | float = 0.0  # (cells,): of `stored`, the volume that its pressure lacks
    is_blurred: bool = False  # whether a stage of its step needed wider fringes
    midway: Floats | None = None  # the pressure at `MIDWAY` of that step


@dataclass(frozen=True, eq=False)
class Solved:
    """A stage."""

    misfit: Misfit
    rate: Rate
    lent: Floats  # (cells, sources): what was added to its start

    @property
    def balance(self) -> Balance:
        return self.misfit.balance


class Esdirk:
    def __init__(self, newton: Newton, use_data_at: Callable[[float], None]) -> None:
        self._newton, self._equations, self._use_data_at = newton, newton.equations, use_data_at
        self._gentleness = 1.0  # that the last stage needed

    def _feasible(self, start: Floats, before: Floats) -> Floats:
        """A stage's start is extrapolated, and may ask a drying cell for more than it holds.

        Such a cell is lent the difference, and repays it from half of its later gains.
        """
        equations = self._equations
        if equations.drying is None:
            return start
        held, is_wet = equations.stored_at(before), equations.wet_shares(before) > _WET
        mean = np.maximum(start[:, :1], _LEAST_LEFT * held[:, :1])
        feasible = held * np.minimum(mean / np.maximum(held[:, :1], 1e-300), 1)
        feasible[is_wet] = start[is_wet]
        feasible[:, :1] = mean
        return feasible

    def stage(self, time: float, stage: Stage, guess: Balance, before: Floats) -> Solved:
        """`before` is the pressure of the last stage."""
        self._use_data_at(time)
        equations, stated = self._equations, stage.start
        stage = Stage(self._feasible(stated, before), stage.span)
        if guess.forcing is not equations.forcing:
            guess = equations.balance(equations.iterate(guess.iterate.traces, guess.iterate.source))
        continuation = Continuation(self._newton, stage, before)
        attempt, self._gentleness = continuation.solve_near(
            guess, _MISMATCH_SOUGHT, self._gentleness
        )
        if not attempt.has_converged:
            raise StageFailed(attempt.misfit)
        return Solved(attempt.misfit, rate_at(attempt.misfit.balance), stage.start - stated)

    def _first_rate(self, state: State, span: float) -> tuple[Rate, Floats]:
        """After a jump it may be infinite, so it is extrapolated from two backward Euler steps.

        The embedded pair is blind to the error of that, so their difference is returned too.
        """
        balance, pressure, stored, rates = state.balance, state.pressure, state.stored, []
        for count in (1, 2):
            solved = self.stage(state.time + count * span, Stage(stored, span), balance, pressure)
            balance, pressure = solved.balance, solved.balance.pressure
            rates.append(solved.rate)
            stored = stored + span * rates[-1].storing
        return combined((2, -1), rates), rates[0].storing - rates[1].storing

    def step(self, state: State, end: float) -> tuple[State, Floats]:
        """The state at `end`, and the error of its pressure (cells, size(k + 1))."""
        equations, length = self._equations, end - state.time
        span, balance, pressure = GAMMA * length, state.balance, state.pressure
        self._gentleness = max(self._gentleness / _SHARPENING, 1.0)
        first, doubt = (state.rate, 0.0) if state.rate else self._first_rate(state, span)
        rates, pressures = [first], []
        repaid, is_blurred = np.zeros_like(state.stored), False
        repaid[:, 0] = np.clip(length * rates[0].storing[:, 0] / 2, 0, state.owed)
        for row in ROWS:
            share = sum(row) + GAMMA
            start = state.stored + length * combined(row, rates).storing - share * repaid
            time = end if row is ROWS[-1] else state.time + share * length
            solved = self.stage(time, Stage(start, span), balance, pressure)
            balance, pressure = solved.balance, solved.balance.pressure
            is_blurred |= balance.drying is not equations.drying
            rates.append(solved.rate)
            pressures.append(pressure)
        stored = start + solved.lent + span * rates[-1].storing
        volumes = state.volumes + in_and_out(length * combined(WEIGHTS, rates).inward)
        owed = state.owed + (solved.lent - repaid)[:, 0]
        unmet = span * solved.misfit.cell_residual[:, 0]
        after = State(
            end,
            balance,
            pressure,
            stored,
            volumes,
            rates[-1],
            owed,
            unmet,
            is_blurred,
            pressures[1],
        )
        missed = combined(WEIGHTS - LOWER_WEIGHTS, rates).storing + WEIGHTS[0] * doubt
        return after, self._error(solved, missed, span)

    def _error(self, last: Solved, missed: Floats, span: float) -> Floats:
        """The stages' matrix makes it one of the pressure, and damps its stiff modes."""
        in_cells = missed * self._equations.mesh.cell_measures[:, None] / GAMMA
        jacobian = self._newton.jacobians.get(last.balance, span)[0]
        error = jacobian.step(np.zeros_like(last.balance.trace_residual), in_cells, 0.01)
        if error is None:
            raise StageFailed(last.misfit)
        return self._equations.pressure_of(error)
