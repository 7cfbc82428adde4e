"""The times that steps must land on: the outputs, the jumps in the data, and the end."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.method.stepping.plan import TimePlan

_SAME_TIME = 1e-13  # relative


@dataclass(frozen=True)
class Landing:
    time: float
    is_output: bool = False
    is_jump: bool = False


def landings_of(plan: TimePlan, jumps: Floats) -> list[Landing]:
    """After t = 0. A jump that only rounding keeps from an output takes that output's time."""
    jumps = np.append(jumps, [time for span in plan.steady for time in span if 0 < time < plan.end])
    wanted = [Landing(time, is_output=True) for time in plan.times if time > 0]
    wanted += [Landing(plan.end), *(Landing(float(time), is_jump=True) for time in jumps)]
    first, *later = sorted(wanted, key=lambda own: own.time)
    merged = [first]
    for landing in later:
        last = merged[-1]
        if landing.time > last.time * (1 + _SAME_TIME) or (last.is_output and landing.is_output):
            merged.append(landing)
        else:
            kept = landing if landing.is_output else last
            merged[-1] = Landing(kept.time, kept.is_output, last.is_jump or landing.is_jump)
    return merged
