"""How long a simulation runs, and which of its times are kept."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver import checks
from solver.errors import InputError, field_key
from solver.problem.stepped import ascending_times

MOST_OUTPUTS = 100_000
_KEY = field_key("time")


def _spans(spans: object) -> tuple[tuple[float, ...], ...]:
    key, form = _KEY / "steady", "a list of spans, such as [[0, 10], [20, 30]]"
    pairs = tuple(
        ascending_times(key, checks.items(key, span, (2,), form))
        for span in checks.items(key, spans, range(10**7), form)
    )
    reached = 0.0
    for start, end in pairs:
        if start < reached:
            raise InputError(key, f"the span from {start:g} starts before t = {reached:g}")
        reached = end
    return pairs


@dataclass(frozen=True)
class TimePlan:
    """The [time] of a case. It starts at t = 0."""

    end: float
    outputs: int | Sequence[float] = 20  # a count of equal intervals, or the times
    tolerance: float = 1e-3  # of each step's error, over the change in pressure
    steady: Sequence[Sequence[float]] = ()  # the start and the end of each span with no storage

    def __post_init__(self) -> None:
        end, outputs = checks.positive(_KEY / "end", self.end), self.outputs
        if not 1e-100 <= end <= 1e100:
            raise InputError(_KEY / "end", f"must be from 1e-100 to 1e100, not {end:g}")
        if not 1e-10 <= (tolerance := checks.number(_KEY / "tolerance", self.tolerance)) <= 1:
            raise InputError(_KEY / "tolerance", f"must be from 1e-10 to 1, not {tolerance:g}")
        if np.ndim(outputs) == 0:
            outputs = checks.whole_number(_KEY / "outputs", outputs, 1, MOST_OUTPUTS)
        else:
            outputs = ascending_times(_KEY / "outputs", outputs)
            if outputs[0] < 0 or outputs[-1] > end * (1 + 1e-12):
                wrong = outputs[0] if outputs[0] < 0 else outputs[-1]
                raise InputError(_KEY / "outputs", f"{wrong:g} is not from 0 to the end, {end:g}")
        for name, value in (("end", end), ("outputs", outputs), ("tolerance", tolerance)):
            object.__setattr__(self, name, value)
        object.__setattr__(self, "steady", _spans(self.steady))

    def is_steady_between(self, start: float, end: float) -> bool:
        """For two times with no end of a span between them."""
        return any(first < (start + end) / 2 < last for first, last in self.steady)

    @property
    def times(self) -> list[float]:
        """Of the outputs."""
        if not isinstance(self.outputs, int):
            return list(self.outputs)
        counts = range(1, self.outputs)
        return [*(float(f"{self.end * n / self.outputs:.15g}") for n in counts), self.end]
