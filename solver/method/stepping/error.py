"""What a step's error is measured against: the change in the pressure, near each cell."""

import numpy as np

from solver.arrays import Floats, lengths
from solver.method.newton.equations import Equations
from solver.method.stepping.esdirk import State

_OF_THE_LARGEST = 0.1  # change since the last jump in the data: what every cell is allowed
_OF_ALL_TIME = 0.01  # the same, of the largest since the start
_OF_THE_RANGE = 1e-5  # of the pressure. It is all that is left where nothing changes
_OF_THE_LEVEL = 1e-9
# A front jerks as it passes from cell to cell. Shorter steps would only follow that error in space.
_WET = 0.999  # of a cell that is not on a front
_AT_THE_FRONT = 0.05  # the weight of an error there
_FRINGES = 30  # what every cell is allowed while there is a front


class ErrorScale:
    """Dry cells count for little, since their pressure drives no flow."""

    def __init__(self, equations: Equations, first: State) -> None:
        self._equations, self._first, self._largest_ever = equations, first, 0.0
        self._over_ranks = equations.backend.over_ranks
        self.restart(first)

    def restart(self, state: State) -> None:
        self._start, self._largest = state.pressure, 0.0

    def _change(self, state: State, wet: Floats) -> tuple[Floats, float]:
        change = lengths(state.pressure - self._start) * wet
        return change, max(self._largest, self._over_ranks(change.max(), np.maximum))

    def accept(self, state: State) -> None:
        self._largest = self._change(state, self._equations.wet_shares(state.pressure))[1]
        self._largest_ever = max(self._largest_ever, self._largest)

    def relative(self, error: Floats, before: State, state: State) -> float:
        """The worst of an `error` in the coefficients of the pressure, after a step."""
        wet, means = self._equations.wet_shares(state.pressure), state.pressure[:, 0]
        change, largest = self._change(state, wet)
        high, minus_low = self._over_ranks(np.array([means.max(), -means.min()]), np.maximum)
        scale = change + _OF_THE_LARGEST * largest + _OF_ALL_TIME * self._largest_ever
        scale += _OF_THE_RANGE * (high + minus_low) + _OF_THE_LEVEL * max(abs(high), abs(minus_low))
        sizes, lent = lengths(error), 0.0
        drying, is_front = self._equations.drying, wet < _WET
        if drying is not None and self._over_ranks(is_front.any(), np.logical_or):
            scale += _FRINGES * drying.fringe
            sizes[is_front] *= _AT_THE_FRONT * wet[is_front]
            lent = self._lent_share(before, state)
        return max(
            float(self._over_ranks((sizes / np.maximum(scale, 1e-300)).max(), np.maximum)), lent
        )

    def changes(self, state: State) -> tuple[float, float]:
        """The largest since the start: before a step, and after it."""
        largest = self._change(state, self._equations.wet_shares(state.pressure))[1]
        return self._largest_ever, max(largest, self._largest_ever)

    def share_of_all(self, change: float, state: State) -> float:
        """A change in pressure, over the largest that there has been."""
        least = 1e3 * _OF_THE_LEVEL * self._over_ranks(np.abs(state.pressure).max(), np.maximum)
        return float(change / max(self.changes(state)[1], least, 1e-300))

    def _lent_share(self, before: State, state: State) -> float:
        """What a step has lent to drying cells, over all the water that has moved."""
        changes = (
            np.maximum(state.owed - before.owed, 0),
            np.abs(state.stored - self._first.stored)[:, 0],
        )
        volumes = np.array(
            [*(np.array(changes) @ self._equations.mesh.cell_measures), *state.volumes]
        )
        lent, *moved = self._over_ranks(volumes)
        return float(lent / max(*moved, 1e-300))
