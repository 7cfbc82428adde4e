"""Choose the steps in time, and land on each output and each jump in the data.

Between two landings, each step is a power of two of their distance. So few sizes occur, and their
factors serve again.
"""

import os
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil, log2

import numpy as np

from solver.arrays import Floats
from solver.errors import SolveError
from solver.method.backend import Backend
from solver.method.newton.balance import Stage
from solver.method.newton.diagnosis import failure, require_water
from solver.method.newton.equations import Equations
from solver.method.newton.iteration import Newton
from solver.method.newton.solutions import solution_of
from solver.method.polynomials import PiecewisePolynomial
from solver.method.schemes import Method
from solver.method.solution import Solution
from solver.method.stepping.error import ErrorScale
from solver.method.stepping.esdirk import Esdirk, StageFailed, State
from solver.method.stepping.history import History
from solver.method.stepping.plan import TimePlan
from solver.method.stepping.start import initial_state
from solver.problem.model import Model
from solver.problem.problem import starts_steady
from solver.problem.timing import timing_of
from solver.progress import quietly, report

_FINEST = 40  # halvings of the distance between two landings
_SAME_TIME = 1e-13  # relative
_BESIDE_A_JUMP = 1e-12  # relative: its own side's data are taken so far from it
_KEPT_NUMBERS = 2e6  # unknowns, in all the systems that are kept
_MOST_KEPT = 12
_MOST_FAILURES = 12  # halvings in a row, for stages that do not converge


@dataclass(frozen=True)
class Landing:
    time: float
    is_output: bool = False
    is_jump: bool = False


def landings_of(plan: TimePlan, jumps: Floats) -> list[Landing]:
    """After t = 0. A jump that only rounding keeps from an output takes that output's time."""
    wanted = [Landing(own, is_output=True) for own in plan.times if own > 0]
    wanted += [Landing(plan.end), *(Landing(float(own), is_jump=True) for own in jumps)]
    merged: list[Landing] = []
    for landing in sorted(wanted, key=lambda own: own.time):
        last = merged[-1] if merged else None
        if (
            last
            and landing.time <= last.time * (1 + _SAME_TIME)
            and not (last.is_output and landing.is_output)
        ):
            when = landing.time if landing.is_output else last.time
            merged[-1] = Landing(
                when, last.is_output or landing.is_output, last.is_jump or landing.is_jump
            )
        else:
            merged.append(landing)
    return merged


class Stepper:
    """On a cluster, all ranks make each call together."""

    def __init__(
        self,
        model: Model,
        order: int,
        method: Method,
        plan: TimePlan,
        backend: Backend,
        seconds_before: float = 0.0,
    ) -> None:
        """The model's data are those at t = 0."""
        started = time.perf_counter()
        self._model, self._plan, self._backend = model, plan, backend
        self._timing = timing_of(model.scope, model.problem, plan.end)
        self._equations = equations = Equations(model, order, method, backend)
        unknowns = backend.over_ranks(equations.traces.count * equations.moments, np.maximum)
        most_kept = (
            2
            if model.is_nonlinear
            else int(np.clip(_KEPT_NUMBERS / unknowns / model.mesh.dimension**2, 1, _MOST_KEPT))
        )
        self._newton = Newton(equations, most_kept)
        self._scheme = Esdirk(self._newton, self._use_data_at)
        self._seconds = {"assemble": seconds_before + time.perf_counter() - started, "solve": 0.0}
        self._window = 0.0, plan.end  # the times whose data the present steps may take
        self._times: list[float] = []
        self._observed: list[Floats] = []

    def _use_data_at(self, when: float) -> None:
        when = (
            min(max(when, self._window[0]), self._window[1])
            if self._timing.is_gradual
            else self._window[0]
        )
        if when != self._equations.model.time:
            self._equations.use(self._model.at(when))

    def solutions(self) -> Iterator[Solution]:
        """One for each output. After the last of them, it goes on to the end."""
        self._resumed = time.perf_counter()
        try:
            yield from self._solutions()
        finally:
            self._newton.close()

    def _solutions(self) -> Iterator[Solution]:
        self._first, pressure = initial_state(self._equations)
        self._state, self._scale = self._first, ErrorScale(self._equations, pressure)
        self._record(pressure)
        landings = landings_of(self._plan, self._timing.changes)
        if self._plan.times[0] == 0:
            yield self._solution(self._at_the_start(landings[0].time))
            self._resumed = time.perf_counter()
        jumps = iter([*(own.time for own in landings if own.is_jump), np.inf])
        self._window, self._last_jump = (
            (_BESIDE_A_JUMP * landings[0].time, next(jumps) * (1 - _BESIDE_A_JUMP)),
            0.0,
        )
        self._wanted = self._after_a_jump = np.inf if starts_steady(self._model.problem) else 0.0
        for landing in landings:
            self._advance_to(landing.time)
            if landing.is_output:
                yield self._solution(self._state)
                self._resumed = time.perf_counter()
            if landing.is_jump:
                self._window = (
                    landing.time * (1 + _BESIDE_A_JUMP),
                    next(jumps) * (1 - _BESIDE_A_JUMP),
                )
                self._state, self._last_jump = replace(self._state, rate=None), landing.time
                self._wanted = 2 * self._after_a_jump
                self._scale.restart(self._state.balance.pressure)

    def _at_the_start(self, first_landing: float) -> State:
        """A given pressure has no flows of its own, so they are those of a moment later."""
        state = self._state
        if starts_steady(self._model.problem):
            return state
        try:
            with quietly():
                balance = self._scheme.stage(
                    0.0, Stage(state.stored, 1e-7 * first_landing), state.balance
                )
        except StageFailed as error:
            raise SolveError(f"at t = 0, {failure(self._equations, error.misfit)}") from None
        return replace(state, balance=balance, rate=self._scheme.rate_at(balance))

    def _advance_to(self, target: float) -> None:
        start, tolerance = self._state.time, self._plan.tolerance
        distance, whole, done, failures = target - start, 2**_FINEST, 0, 0
        # What follows a jump looks alike at every scale, so no first step would seem short enough.
        # This one's error has died away by the landing. Observations are read sooner than that.
        trusted = (target - self._last_jump) * tolerance**0.5 / (16 if self._model.gauges else 1)
        longest = self._plan.end * tolerance ** (1 / 3) / 2 if self._timing.is_gradual else np.inf
        while done < whole:
            is_early = self._state.time - self._last_jump < 2 * trusted
            wanted = min(max(self._wanted, trusted if is_early and not failures else 0), longest)
            halvings = int(
                np.clip(
                    ceil(log2(distance / wanted) - 1e-9) if wanted < distance else 0, 0, _FINEST
                )
            )
            ticks = min(whole >> halvings, done & -done or whole)
            end = target if done + ticks == whole else start + distance * ((done + ticks) / whole)
            length = end - self._state.time
            if not length > 0:
                raise SolveError(f"after t = {end:.6g}, the steps in time are too short to go on")
            report(
                "Stepping in time", self._state.time / self._plan.end, f"t = {self._state.time:.4g}"
            )
            try:
                with quietly():
                    state, error = self._scheme.step(self._state, end)
            except StageFailed as failed:
                if os.environ.get("LV"):
                    print("failed", self._state.time, length)
                failures, self._wanted = failures + 2, length / 4
                if failures > _MOST_FAILURES or ticks == 1:
                    cause = failure(self._equations, failed.misfit)
                    raise SolveError(f"after t = {self._state.time:.6g}, {cause}") from None
                continue
            excess = self._scale.relative(error, state.balance.pressure) / tolerance
            if os.environ.get("LV"):
                print("step", self._state.time, length, excess)
            # A step that alignment has shortened says little about a longer one.
            growth = float(np.clip(0.9 * max(excess, 1e-9) ** (-1 / 3), 1 / 16, 8))
            if excess > 1 and not (is_early and length <= trusted) and ticks > 1:
                self._wanted = length * min(growth, 0.5)
                continue
            try:
                require_water(self._equations, state.balance)
            except SolveError as dry:
                raise SolveError(f"by t = {end:.6g}, {dry}") from None
            if self._state.rate is None:
                self._after_a_jump = length
            self._wanted = length * (1 if failures else max(growth, 1))
            self._state, done, failures = state, done + ticks, 0
            self._scale.accept(state.balance.pressure)
            self._record(state.balance.pressure)

    def _record(self, pressure: Floats) -> None:
        operators, values = self._equations.operators, []
        for gauge in self._model.gauges.values():
            cells = gauge.cells
            coefficients = pressure[cells, None] @ operators.from_monomials[cells]
            field = PiecewisePolynomial(
                operators.frames.take(cells), operators.order + 1, coefficients
            )
            values.append(
                gauge.shares @ field.at(np.arange(len(cells)), gauge.points)[:, 0]
                if len(cells)
                else 0.0
            )
        self._times.append(self._state.time)
        self._observed.append(self._backend.over_ranks(np.array(values)) if values else np.zeros(0))

    def _solution(self, state: State) -> Solution:
        self._seconds["solve"] += time.perf_counter() - self._resumed
        storing = np.zeros_like(state.stored) if state.rate is None else state.rate.storing
        return solution_of(self._equations, state.balance, self._seconds, state.time, storing)

    @property
    def history(self) -> History:
        """Up to the last step."""
        state, measures = self._state, self._model.mesh.cell_measures
        stored = state.stored if state is self._first else state.balance.stored
        gains = (stored - self._first.stored)[:, 0] * measures
        volumes = self._backend.over_ranks(
            np.array([*state.volumes, gains.sum(), np.abs(gains).sum()])
        )
        pressures = dict(zip(self._model.gauges, np.array(self._observed).T, strict=True))
        return History(np.array(self._times), pressures, *volumes.tolist())
