"""The parts of the data that depend on time alone, sampled finely so that no step misses them."""

import numpy as np

from solver.arrays import Floats

_NOT_BEGUN = 0.01  # of a curve's range
_GROWING = 1.2  # in one step


class Curves:
    def __init__(self, times: Floats, values: Floats) -> None:
        """`values` are (curves, times), at times that ascend from 0."""
        ranges = np.ptp(values, axis=1, keepdims=True)
        is_varying = ranges[:, 0] > 0
        self._times, self._values = times, (values - values[:, :1])[is_varying] / ranges[is_varying]
        self._reach = np.maximum.accumulate(np.abs(self._values).max(axis=0, initial=0))

    def bend(self, start: float, end: float) -> float:
        """The most that any leaves its chord between two times, over its range."""
        first, last = np.searchsorted(self._times, [start * (1 + 1e-9), end * (1 - 1e-9)])
        values = self._values[:, first + (first == 0) : last]
        if values.shape[1] < 3:
            return 0.0
        chords = np.linspace(values[:, 0], values[:, -1], values.shape[1], axis=1)
        return float(np.abs(values - chords).max(initial=0))

    def is_tail(self, start: float, end: float, before: float, after: float) -> bool:
        """Whether a change that grew from `before` to `after` only follows data yet to begin.

        Such is the foot of a bell curve. Relative to itself its error is large, but it is nothing
        beside what is to come.
        """
        earlier, later = np.interp([start, end], self._times, self._reach)
        if not _GROWING * earlier < later < _NOT_BEGUN:
            return False
        return bool(after * np.sqrt(earlier) >= before * np.sqrt(later))
