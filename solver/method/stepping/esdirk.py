"""One step of Kennedy and Carpenter's ESDIRK3(2)4L[2]SA, on the water that each cell stores.

It is L-stable and of third order, and its three implicit stages share one matrix. What is stored
changes by a weighted sum of the stages' flows, so every step conserves mass in every cell.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.method.newton.balance import Balance, Misfit, Stage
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
_MOST_JACOBIANS = 12  # for one stage. A shorter step is cheaper than more


class StageFailed(Exception):
    def __init__(self, misfit: Misfit) -> None:
        self.misfit = misfit


@dataclass(frozen=True, eq=False)
class Rate:
    storing: Floats  # (cells, sources)
    passing: Floats  # (2,): into and out of the domain, in this rank's cells


def combined(weights: Sequence[float] | Floats, rates: Sequence[Rate]) -> Rate:
    pairs = list(zip(weights, rates, strict=True))
    storing = np.sum([weight * rate.storing for weight, rate in pairs], axis=0)
    return Rate(storing, np.sum([weight * rate.passing for weight, rate in pairs], axis=0))


@dataclass(frozen=True, eq=False)
class State:
    time: float
    balance: Balance
    stored: Floats  # (cells, sources): the sum of all that has flowed in
    volumes: Floats  # (2,): the sums of `Rate.passing`
    rate: Rate | None  # None just after the data have jumped


class Esdirk:
    def __init__(self, newton: Newton, use_data_at: Callable[[float], None]) -> None:
        self._newton, self._equations, self._use_data_at = newton, newton.equations, use_data_at

    def rate_at(self, balance: Balance) -> Rate:
        """From the flows, whose rounding does not grow as the step shrinks."""
        equations = self._equations
        supply = balance.forcing.source - balance.withdrawal
        inward = np.concatenate([supply[:, 0] * equations.mesh.cell_measures, -balance.leaving])
        passing = np.array([inward[inward > 0].sum(), -inward[inward < 0].sum()])
        return Rate(balance.storing, passing)

    def stage(self, time: float, stage: Stage, guess: Balance) -> Balance:
        self._use_data_at(time)
        equations = self._equations
        if guess.forcing is not equations.forcing:
            guess = equations.balance(equations.iterate(guess.iterate.traces, guess.iterate.source))
        attempt = self._newton.solve(guess, stage, _MISMATCH_SOUGHT, _MOST_JACOBIANS)
        if not attempt.has_converged:
            raise StageFailed(attempt.misfit)
        return attempt.misfit.balance

    def _first_rate(self, state: State, span: float) -> Rate:
        """After a jump it may be infinite, so it is extrapolated from two backward Euler steps."""
        balance, stored, rates = state.balance, state.stored, []
        for count in (1, 2):
            balance = self.stage(state.time + count * span, Stage(stored, span), balance)
            rates.append(self.rate_at(balance))
            stored = stored + span * rates[-1].storing
        return combined((2, -1), rates)

    def step(self, state: State, end: float) -> tuple[State, Floats]:
        """The state at `end`, and the error of its pressure (cells, size(k + 1))."""
        equations, length = self._equations, end - state.time
        span, balance = GAMMA * length, state.balance
        rates = [state.rate or self._first_rate(state, span)]
        for row in ROWS:
            start = state.stored + length * combined(row, rates).storing
            time = end if row is ROWS[-1] else state.time + length * sum(row) + span
            balance = self.stage(time, Stage(start, span), balance)
            rates.append(self.rate_at(balance))
        mean = combined(WEIGHTS, rates)
        stored, volumes = (
            state.stored + length * mean.storing,
            state.volumes + length * mean.passing,
        )

        # The stages' matrix turns an error in what is stored into one of the pressure. It damps
        # the stiff modes, as the next step will.
        missed = combined(WEIGHTS - LOWER_WEIGHTS, rates).storing / GAMMA
        residuals = (
            np.zeros_like(balance.trace_residual),
            missed * equations.mesh.cell_measures[:, None],
        )
        error = self._newton.jacobian(balance, span)[0].step(*residuals, 0.01)
        if error is None:
            raise StageFailed(equations.misfit(balance, Stage(start, span)))
        return State(end, balance, stored, volumes, rates[-1]), equations.pressure_of(error)
