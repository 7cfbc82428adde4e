"""How long each step in time is.

Between two landings, each is their distance over a power of two. So few sizes occur, and their
factors serve again.
"""

from math import ceil, inf, log2

from solver.method.stepping.curves import Curves
from solver.method.stepping.plan import TimePlan

_TICKS = 2**40  # between two landings
_SAFETY, _MOST_GROWTH, _MOST_SHRINKING = 0.9, 8, 16
_MOST_FAILURES = 6  # in a row, each of which quarters the step
_BEFORE_A_READING = 8  # times as short as the wait for it: the first step


class StepSizes:
    def __init__(
        self, plan: TimePlan, curves: Curves | None, starts_at_rest: bool, first_reading: float
    ) -> None:
        """`first_reading` is the time after a jump from which the steps' own values are read.

        There are `curves` if the data vary between jumps.
        """
        self._curves, is_gradual = curves, curves is not None
        self._tolerance, self._first_reading = plan.tolerance, first_reading
        # Data that vary between jumps could hide something from a long step.
        self._longest = plan.end * plan.tolerance ** (1 / 3) / 2 if is_gradual else inf
        self._trust = plan.tolerance**0.5 / (32 if is_gradual else 1)
        self._wanted = self._after_a_jump = inf if starts_at_rest else 0.0
        self._last_jump, self._failures = 0.0, 0
        self._refused: tuple[float, float] | None = None  # the last try's length and excess
        self.aim(0.0, 0.0)

    def aim(self, start: float, landing: float) -> None:
        self._start, self._landing, self._done, self._ticks = start, landing, 0, 0
        # What follows a jump looks alike at every scale, so no first step would seem short enough.
        # The error of one of this length has died away by the time that anything is read.
        self._trusted = min(
            (landing - self._last_jump) * self._trust, self._first_reading / _BEFORE_A_READING
        )

    def jump(self) -> None:
        """The data jump at the landing."""
        self._last_jump, self._wanted = self._landing, 2 * self._after_a_jump

    def _time_at(self, ticks: int) -> float:
        if ticks == _TICKS:
            return self._landing
        return self._start + (self._landing - self._start) * (ticks / _TICKS)

    @property
    def has_landed(self) -> bool:
        return self._done == _TICKS

    @property
    def _is_early(self) -> bool:
        return self._time_at(self._done) - self._last_jump < 2 * self._trusted

    @property
    def _length(self) -> float:
        return self._time_at(self._done + self._ticks) - self._time_at(self._done)

    def next_end(self) -> float:
        """Of the step to try."""
        least = self._trusted if self._is_early and not self._failures else 0.0
        wanted, distance = min(max(self._wanted, least), self._longest), self._landing - self._start
        halvings = ceil(log2(distance / wanted) - 1e-9) if wanted < distance else 0
        aligned = self._done & -self._done or _TICKS  # the largest power of two that divides it
        self._ticks = min(max(_TICKS >> halvings, 1), aligned)
        most_bend, start = self._tolerance ** (1 / 3) / 2, self._time_at(self._done)
        while self._curves and self._curves.bend(start, start + self._length) > most_bend:
            self._ticks //= 2
        return self._time_at(self._done + self._ticks)

    @property
    def may_double(self) -> bool:
        """Whether a step of twice this one's length would still fit after it."""
        return self._done + 3 * self._ticks <= _TICKS

    def fail(self) -> bool:
        """Its equations were not solved. Returns whether a shorter one is worth trying."""
        self._failures, self._wanted = self._failures + 1, self._length / 4
        return self._failures <= _MOST_FAILURES and self._ticks > 1

    def judge(self, error: float, has_fronts: bool) -> bool:
        """Whether the step is taken, given its relative error.

        An error at a front that hardly falls with the step is one in space, and is let pass.
        """
        excess, length = error / self._tolerance, self._length
        growth = min(
            max(_SAFETY * max(excess, 1e-9) ** (-1 / 3), 1 / _MOST_SHRINKING), _MOST_GROWTH
        )
        is_trusted = self._is_early and length <= self._trusted * (1 + 1e-9)
        refused, self._refused = self._refused, None
        if has_fronts and refused and excess > max(1, refused[1] * length / refused[0] / 1.2):
            growth = refused[0] / length
        elif not excess <= 1 and not is_trusted and self._ticks > 1:
            self._refused = length, excess
            self._wanted = length * min(growth, 0.5)
            return False
        if self._time_at(self._done) == self._last_jump:
            self._after_a_jump = length
        self._wanted = length * (1 if self._failures else max(growth, 1))
        self._done, self._failures = self._done + self._ticks, 0
        return True
