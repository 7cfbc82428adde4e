"""What a step's error is measured against: the change in the pressure, near each cell."""

import numpy as np

from solver.arrays import Floats, lengths
from solver.method.newton.equations import Equations

_OF_THE_LARGEST = 0.1  # change since the last jump in the data: what every cell is allowed
_OF_ALL_TIME = 0.01  # the same, of the largest since the start
_OF_THE_RANGE = 1e-5  # of the pressure. It is all that is left where nothing changes
_OF_THE_LEVEL = 1e-9


class ErrorScale:
    """Dry cells count for little, since their pressure drives no flow."""

    def __init__(self, equations: Equations, start: Floats) -> None:
        self._equations, self._largest_ever = equations, 0.0
        self.restart(start)

    def restart(self, pressure: Floats) -> None:
        self._start, self._largest = pressure, 0.0

    def _change(self, pressure: Floats, wet: Floats) -> tuple[Floats, float]:
        change = lengths(pressure - self._start) * wet
        return change, max(
            self._largest, self._equations.backend.over_ranks(change.max(), np.maximum)
        )

    def accept(self, pressure: Floats) -> None:
        self._largest = self._change(pressure, self._equations.wet_shares(pressure))[1]
        self._largest_ever = max(self._largest_ever, self._largest)

    def relative(self, error: Floats, pressure: Floats) -> float:
        """The worst of an `error` in the coefficients of the pressure."""
        over_ranks, means = self._equations.backend.over_ranks, pressure[:, 0]
        wet = self._equations.wet_shares(pressure)
        change, largest = self._change(pressure, wet)
        high, low = over_ranks(np.array([means.max(), -means.min()]), np.maximum)
        least = _OF_THE_RANGE * (high + low) + _OF_THE_LEVEL * max(abs(high), abs(low))
        scale = change + _OF_THE_LARGEST * largest + _OF_ALL_TIME * self._largest_ever + least
        return float(
            over_ranks((wet * lengths(error) / np.maximum(scale, 1e-300)).max(), np.maximum)
        )
