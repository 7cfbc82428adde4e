"""Reach a hard problem by way of gentler ones, with wider fringes and softer floors."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.method.newton.balance import Balance, Stage
from solver.method.newton.diagnosis import require_water
from solver.method.newton.iteration import Attempt, Newton

_SOFTEST = 0.3  # floor, over the cells at it
_ON_THE_WAY, _CAREFULLY = 1e-2, 1e-7  # the mismatch at which a gentler problem has done its work
_JACOBIANS_ON_THE_WAY, _JACOBIANS_AT_THE_END = 12, 20
_FIRST_STRIDE, _LONGEST_STRIDE = 4.0, 64.0  # factors of the gentleness
_SHORTEST_STRIDE, _SHORTEST_NEAR_THE_END = 1.15, 1.5
# In layers a wide fringe is soon solved, which says nothing of the next, and a failure is dear.
_STRIDE_IN_LAYERS, _GENTLEST_IN_LAYERS = 3.0, 3.0**5
_WIDEST_TAKEN = 16  # times the fringe that was sought


class Continuation:
    """A problem's *gentleness* is the factor by which its fringes are wider than those sought.

    Its floors are softer by a power of that, so that both are at their gentlest together.
    """

    def __init__(
        self, newton: Newton, stage: Stage | None = None, before: Floats | None = None
    ) -> None:
        """With a `stage`, `before` is the pressure that it starts from."""
        self._newton, self._equations = newton, newton.equations
        self._stage, self._before, self._on_the_way = stage, before, _ON_THE_WAY
        self._sharpness = sharpness = newton.equations.sharpness
        self._stiffness = newton.equations.floor_stiffness
        self.gentlest = softest = max(self._stiffness / _SOFTEST, 1.0)
        if sharpness is not None:
            widest = (sharpness.widest / sharpness.drying.fringe).max()
            self.gentlest = max(float(newton.equations.backend.over_ranks(widest, np.maximum)), 2.0)
            if newton.equations.model.is_layered:
                self.gentlest = min(self.gentlest, _GENTLEST_IN_LAYERS)
        self._power = np.log(softest) / np.log(max(self.gentlest, 2.0))

    def take(self, widening: float, softening: float) -> None:
        self._equations.soften(
            self._stiffness / softening**self._power if softening > 1 else np.inf
        )
        if self._sharpness is not None:
            self._equations.drying = self._sharpness.widened(widening)

    def _attempt(self, start: Balance, gentleness: float, sought: float | None) -> Attempt:
        """With a mismatch that is `sought` it is the last, whose floors are as stated."""
        equations, stage = self._equations, self._stage
        if stage is not None and self._before is not None and gentleness > 1:
            self.take(1, 1)
            held = equations.stored_at(self._before)
            self.take(gentleness, 1)
            # A wider fringe holds more water, which must not count as having flowed in.
            stage = replace(stage, start=stage.start + equations.stored_at(self._before) - held)
        self.take(gentleness, 1 if sought else gentleness)
        if start.forcing is not equations.forcing or start.drying is not equations.drying:
            start = equations.balance(start.iterate)
        most = _JACOBIANS_AT_THE_END if sought and stage is None else _JACOBIANS_ON_THE_WAY
        return self._newton.solve(start, stage, sought or self._on_the_way, most)

    def solve(self, balance: Balance, sought: float) -> Attempt:
        """From the gentlest problem. Each one's flow starts the next.

        If the sharpest fringes have no solution that it can find, a little wider ones will do.
        """
        try:
            attempt = self._solve(balance, sought, self.gentlest)
            if not attempt.has_converged:  # a trickle may have hidden behind the main flow
                self._on_the_way = _CAREFULLY
                attempt = self._solve(balance, sought, self.gentlest)
            return attempt
        finally:
            self.take(1, 1)

    def solve_from(self, guess: Balance, sought: float) -> Attempt:
        """From the flow of a lower order, which needs only the last stride."""
        try:
            return self._solve(guess, sought, min(_STRIDE_IN_LAYERS, self.gentlest))
        finally:
            self.take(1, 1)

    def solve_near(self, guess: Balance, sought: float, gentleness: float) -> tuple[Attempt, float]:
        """From a good guess, at that gentleness or else at a greater one, which it returns too."""
        try:
            attempt, bridge = self._attempt(guess, gentleness, sought), gentleness
            while not attempt.has_converged and bridge < min(self.gentlest, _WIDEST_TAKEN):
                bridge *= _FIRST_STRIDE
                if (gentler := self._attempt(guess, bridge, None)).has_converged:
                    for share in (_FIRST_STRIDE, 2, 1):
                        attempt = self._attempt(gentler.misfit.balance, bridge / share, sought)
                        if attempt.has_converged:
                            return attempt, bridge / share
            return attempt, gentleness
        finally:
            self.take(1, 1)

    def _solve(self, balance: Balance, sought: float, gentleness: float) -> Attempt:
        reached: list[tuple[float, Balance]] = []
        longest = _STRIDE_IN_LAYERS if self._equations.model.is_layered else _LONGEST_STRIDE
        stride = min(_FIRST_STRIDE, longest)
        while True:
            attempt = self._attempt(balance, gentleness, sought if gentleness == 1 else None)
            if attempt.has_converged and gentleness == 1:
                return attempt
            if attempt.has_converged:
                balance = attempt.misfit.balance
                reached.append((gentleness, balance))
                reached = reached[-3:]
                if self._power == 0:  # wider fringes only add water, but softer floors may not
                    require_water(self._equations, balance)
                if attempt.jacobians <= 2:
                    stride = min(stride**2, longest)
            elif reached:
                stride = np.sqrt(reached[-1][0] / gentleness)
                is_near = self._sharpness is not None and reached[-1][0] <= _WIDEST_TAKEN / 2
                if stride < (_SHORTEST_NEAR_THE_END if is_near else _SHORTEST_STRIDE):
                    break
            else:
                break
            gentleness = max(reached[-1][0] / stride, 1.0)
        for gentleness, balance in reversed(reached):
            if gentleness <= _WIDEST_TAKEN and not attempt.has_converged:
                attempt = self._attempt(balance, gentleness, sought)
        return attempt
