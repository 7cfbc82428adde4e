"""How long a simulation runs, and which of its times are kept."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver import checks
from solver.errors import InputError, field_key
from solver.problem.stepped import ascending_times

MOST_OUTPUTS = 100_000
_KEY = field_key("time")


@dataclass(frozen=True)
class TimePlan:
    """The [time] of a case. It starts at t = 0."""

    end: float
    outputs: int | Sequence[float] = 20  # a count of equal intervals, or the times
    tolerance: float = 1e-3  # of each step's error, over the change in pressure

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

    @property
    def times(self) -> list[float]:
        """Of the outputs."""
        if not isinstance(self.outputs, int):
            return list(self.outputs)
        counts = range(1, self.outputs)
        return [*(float(f"{self.end * n / self.outputs:.15g}") for n in counts), self.end]
