"""What a simulation records at every step, and not only at its outputs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import Floats


@dataclass(frozen=True, eq=False)
class History:
    times: Floats  # (steps + 1,), from 0
    pressures: Mapping[str, Floats]  # at each observation, at those times
    inflow: float  # the volumes since the start
    outflow: float
    stored: float  # the net gain, as the pressures show it
    moved: float  # the sum of each cell's gain or loss

    @property
    def mass_balance(self) -> float:
        scale = max(self.inflow, self.outflow, self.moved)
        return abs(self.inflow - self.outflow - self.stored) / scale if scale > 0 else 0.0

    def pressure(self, name: str, times: ArrayLike) -> Floats:
        """Between steps it is a monotone cubic, and outside them NaN."""
        from scipy.interpolate import PchipInterpolator  # a slow import

        times = np.asarray(times, float)
        if len(self.times) < 2:
            return np.where(times == 0, self.pressures[name][0], np.nan)
        return np.asarray(
            PchipInterpolator(self.times, self.pressures[name], extrapolate=False)(times)
        )
