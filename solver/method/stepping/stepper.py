"""Follow a flow from landing to landing, and record it."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.errors import SolveError
from solver.method.backend import Backend
from solver.method.newton.balance import Stage
from solver.method.newton.diagnosis import failure, require_water
from solver.method.newton.equations import Equations
from solver.method.newton.iteration import Newton
from solver.method.newton.solutions import solution_of
from solver.method.newton.storage import storing_cells
from solver.method.polynomials import PiecewisePolynomial
from solver.method.schemes import Method
from solver.method.solution import Solution
from solver.method.stepping.curves import Curves
from solver.method.stepping.error import ErrorScale
from solver.method.stepping.esdirk import GAMMA, MIDWAY, Esdirk, StageFailed, State
from solver.method.stepping.history import History
from solver.method.stepping.landings import landings_of
from solver.method.stepping.plan import TimePlan
from solver.method.stepping.start import carried_over, initial_state, steady_state
from solver.method.stepping.step_sizes import StepSizes
from solver.problem.items.observation import OBSERVATION
from solver.problem.measured import is_series
from solver.problem.model import Model
from solver.problem.problem import starts_steady
from solver.problem.timing import timing_of
from solver.progress import quietly, report

_BESIDE_A_JUMP = 1e-12  # relative: each side's data are taken so far from it
_MOST_BEND = 0.01  # of an observation from its chord, over the largest change, by default
_STILL = 1e-6  # of what the pressure's own size stores or drives, whose rounding must not show
_A_MOMENT = 1e-7  # of the first landing's time
_PLOTTED_FROM = 1 / 4  # of that time
_MEASURED_FROM = 1e-4  # of the end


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
        timing = timing_of(model.scope, model.problem, plan.end)
        self._is_gradual, self._landings = timing.is_gradual, landings_of(plan, timing.changes)
        self._curves = Curves(timing.samples, timing.curves) if timing.is_gradual else None
        self._sizes_recur = len(timing.changes) > 0 or timing.is_gradual
        self._take(Equations(model, order, method, backend))
        self._sizes = StepSizes(
            plan, self._curves, starts_steady(model.problem), self._first_reading()
        )
        self._window = 0.0, 0.0  # the times whose data the present steps may take
        self._resumed = time.perf_counter()
        self._seconds = {"assemble": seconds_before + self._resumed - started, "solve": 0.0}
        self._state = self._first = initial_state(self._equations)
        self._scale = ErrorScale(self._equations, self._first)
        self._times, self._observed = [0.0], [self._observe(self._first.pressure)]

    def _take(self, equations: Equations) -> None:
        self._equations, self._newton = equations, Newton(equations, self._sizes_recur)
        self._scheme = Esdirk(self._newton, self._use_data_at)

    def _first_reading(self) -> float:
        """Observations are plotted from well before the first output, and measured from sooner."""
        observations = [own.item for own in self._model.items if own.kind is OBSERVATION]
        plotted = _PLOTTED_FROM * self._landings[0].time if observations else np.inf
        is_measured = any(is_series(own.measured) for own in observations)
        return min(plotted, _MEASURED_FROM * self._plan.end if is_measured else np.inf)

    def _use_data_at(self, when: float) -> None:
        earliest, latest = self._window
        when = min(max(when, earliest), latest) if self._is_gradual else earliest
        if when != self._equations.model.time:
            self._equations.use(self._model.at(when))

    def solutions(self) -> Iterator[Solution]:
        """One for each output. After the last of them, it goes on to the end."""
        if self._plan.times[0] == 0:
            yield from self._output(self._at_the_start())
        jumps = [*(own.time for own in self._landings if own.is_jump), np.inf]
        ends = iter(np.multiply(jumps, 1 - _BESIDE_A_JUMP).tolist())
        self._window = _BESIDE_A_JUMP * self._landings[0].time, next(ends)
        is_settled = False
        for landing in self._landings:
            self._sizes.aim(self._state.time, landing.time)
            if self._plan.is_steady_between(self._state.time, landing.time):
                self._settle(landing.time, is_settled)
                is_settled = not landing.is_jump and not self._is_gradual
            else:
                while not self._sizes.has_landed:
                    self._try_a_step()
            if landing.is_output:
                yield from self._output(self._state)
            if landing.is_jump and landing is not self._landings[-1]:
                self._window = landing.time * (1 + _BESIDE_A_JUMP), next(ends)
                self._state = replace(self._state, rate=None)
                self._follow_held_cells()
                self._sizes.jump()
                self._scale.restart(self._state)
        self._newton.jacobians.close()

    def _settle(self, end: float, is_settled: bool) -> None:
        """Through a steady span. The pressure takes its new value at once."""
        before = self._state
        report("Stepping in time", before.time / self._plan.end, f"t = {before.time:.4g}")
        self._use_data_at(end)
        try:
            with quietly():
                self._resume_from(steady_state(self._equations, before, end, is_settled))
        except SolveError as error:
            raise SolveError(f"in the steady flow after t = {before.time:.6g}, {error}") from None
        is_sudden = not is_settled and not self._is_gradual
        for when in [before.time + _A_MOMENT * (end - before.time)] * is_sudden + [end]:
            self._times.append(when)
            self._observed.append(self._observe(self._state.pressure))

    def _follow_held_cells(self) -> None:
        """Just after a jump. Other cells may now be held, which changes the unknowns."""
        old, model = self._equations, self._model.at(self._window[0])
        is_same = np.array_equal(model.wall_faces, old.traces.wall_faces)
        is_same &= np.array_equal(storing_cells(model), old.is_storing)
        if self._backend.over_ranks(is_same, np.logical_and):
            old.use(model)
            return
        self._newton.jacobians.close()
        with quietly():
            self._take(Equations(model, old.order, old.method, self._backend))
        self._resume_from(carried_over(self._state, old, self._equations))

    def _resume_from(self, state: State) -> None:
        """From one that no flow has led to. So what it stores anew counts as no gain."""
        measures, start = self._model.mesh.cell_measures, self._first.stored.copy()
        start[:, 0] += (self._gains(state) - self._gains(self._state)) / measures
        self._state, self._first = state, replace(self._first, stored=start)
        self._scale = ErrorScale(self._equations, self._first)

    def _gains(self, state: State) -> Floats:
        """(cells,): the volume that each has gained since the start."""
        gains = (state.stored - self._first.stored)[:, 0] - state.owed
        return np.asarray(gains * self._model.mesh.cell_measures - state.unmet)

    def _output(self, state: State) -> Iterator[Solution]:
        """What the caller does with it is no part of the time that is reported."""
        self._seconds["solve"] += time.perf_counter() - self._resumed
        storing = np.zeros_like(state.stored) if state.rate is None else state.rate.storing
        yield solution_of(self._equations, state.balance, self._seconds, state.time, storing)
        self._resumed = time.perf_counter()

    def _at_the_start(self) -> State:
        """A given pressure has no flows of its own, so they are those of a moment later."""
        state = self._state
        if starts_steady(self._model.problem):
            return state
        span = _A_MOMENT * self._landings[0].time
        while True:
            try:
                with quietly():
                    solved = self._scheme.stage(
                        0.0, Stage(state.stored, span), state.balance, state.pressure
                    )
                return replace(state, balance=solved.balance, rate=solved.rate)
            except StageFailed as failed:
                span *= 30  # a front that has only just begun is too thin for the cells
                if span > 0.01 * self._landings[0].time:
                    raise SolveError(
                        f"at t = 0, {failure(self._equations, failed.misfit)}"
                    ) from None

    def _try_a_step(self) -> None:
        before, end = self._state, self._sizes.next_end()
        if not end > before.time:
            raise SolveError(f"after t = {end:.6g}, the steps in time are too short to go on")
        report("Stepping in time", before.time / self._plan.end, f"t = {before.time:.4g}")
        try:
            with quietly():
                if self._sizes.may_double and before.rate is not None and not self._is_gradual:
                    self._newton.jacobians.expect(before.balance, 2 * GAMMA * (end - before.time))
                state, error = self._scheme.step(before, end)
        except StageFailed as failed:
            if self._sizes.fail():
                return
            cause = failure(self._equations, failed.misfit)
            raise SolveError(f"after t = {before.time:.6g}, {cause}") from None
        relative = self._scale.relative(error, before, state)
        observed = self._observe(state.pressure)
        if len(observed) and state.midway is not None:  # their curves must be smooth between steps
            chord = (1 - MIDWAY) * self._observed[-1] + MIDWAY * observed
            bend = self._scale.share_of_all(
                np.abs(self._observe(state.midway) - chord).max(), state
            )
            relative = max(relative, (bend / _MOST_BEND) ** 1.5 * TimePlan.tolerance)
        if self._curves and self._curves.is_tail(before.time, end, *self._scale.changes(state)):
            relative = 0.0
        if state.is_blurred:  # a front is too thin for the cells, and thinner after a shorter step
            relative = self._plan.tolerance
        if self._sizes.judge(relative, self._model.can_dry):
            try:
                require_water(self._equations, state.balance)
            except SolveError as dry:
                raise SolveError(f"by t = {end:.6g}, {dry}") from None
            self._state = state
            self._scale.accept(state)
            self._times.append(end)
            self._observed.append(observed)

    def _observe(self, pressure: Floats) -> Floats:
        operators, values = self._equations.operators, np.zeros(len(self._model.gauges))
        for number, gauge in enumerate(self._model.gauges.values()):
            if len(cells := gauge.cells):
                coefficients = pressure[cells, None] @ operators.from_monomials[cells]
                field = PiecewisePolynomial(
                    operators.frames.take(cells), operators.order + 1, coefficients
                )
                values[number] = gauge.shares @ field.at(np.arange(len(cells)), gauge.points)[:, 0]
        return np.asarray(self._backend.over_ranks(values))

    @property
    def history(self) -> History:
        """Up to the last step."""
        state, measures = self._state, self._model.mesh.cell_measures
        gains = self._gains(state)
        conducted = np.median(state.balance.forcing.conductances[1]) * np.abs(state.pressure).max()
        held = np.abs(state.stored[:, 0]) @ measures + conducted * state.time
        moved = np.abs(gains).sum() + _STILL * held
        volumes = np.array([*state.volumes, gains.sum(), moved])
        pressures = dict(zip(self._model.gauges, np.array(self._observed).T, strict=True))
        return History(
            np.array(self._times), pressures, *self._backend.over_ranks(volumes).tolist()
        )
