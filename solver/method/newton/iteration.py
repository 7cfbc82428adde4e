"""Newton's method, with a search along each step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.errors import SolveError
from solver.method.newton.balance import Balance, Iterate, Misfit, Stage
from solver.method.newton.equations import Equations
from solver.method.newton.kept_jacobians import KeptJacobians
from solver.progress import quietly

MISMATCH_SOUGHT = 2e-10
_MISMATCH_TAKEN = 5e-9
_FORCING = 1e-3  # how far an iterative solver takes one step of a nonlinear problem
_OLD_JACOBIAN_SERVES = 0.2  # while each step lowers the residuals by this factor
_ENOUGH = 0.99  # of the residuals, after a whole step
_LENGTHS = (1.0, 0.5, 0.25, 0.1, 0.03, 0.01)
_REMEMBERED = 4  # iterations, of which a step must beat the worst
_STILL_WET = 0.05  # the change in a cell's wet share that counts as none
_BOLD_STEPS = 4  # the first of a stage, which may be taken whole whatever their residuals


@dataclass(frozen=True, eq=False)
class Attempt:
    misfit: Misfit  # where it ended
    has_converged: bool
    jacobians: int  # that it made


def _is_near_enough(misfit: Misfit) -> bool:
    """For one that will go no lower."""
    return misfit.mismatch <= _MISMATCH_TAKEN or misfit.is_rounding


class Newton:
    def __init__(self, equations: Equations, sizes_recur: bool = False) -> None:
        self.equations, self.jacobians = equations, KeptJacobians(equations, sizes_recur)
        self.on_iteration: Callable[[float], None] = lambda mismatch: None

    def solve(
        self, start: Balance, stage: Stage | None, sought: float = MISMATCH_SOUGHT, most: int = 30
    ) -> Attempt:
        """It makes at `most` so many Jacobians."""
        with np.errstate(all="ignore"):  # a wild step is judged by its residuals
            return self._solve(self.equations.misfit(start, stage), stage, sought, most)

    def _solve(self, misfit: Misfit, stage: Stage | None, sought: float, most: int) -> Attempt:
        if not np.isfinite(misfit.norm):
            raise SolveError("the fluxes are not finite: the data overflow")
        span = None if stage is None else stage.span
        tightest = _FORCING if self.equations.model.is_nonlinear else 1e-12
        norms, made, needs_new = [misfit.norm], 0, False
        while misfit.mismatch > sought and not (needs_new and made >= most):
            self.on_iteration(misfit.mismatch)
            tolerance = float(np.clip(0.05 * sought / misfit.mismatch, tightest, 0.05))
            with quietly():
                jacobian, is_new = self.jacobians.get(misfit.balance, span, needs_new)
                step = jacobian.step(misfit.balance.trace_residual, misfit.cell_residual, tolerance)
            made += is_new
            trial = misfit if step is None else self._moved(misfit, step, 1.0, stage)
            if trial.norm <= _OLD_JACOBIAN_SERVES * misfit.norm:
                misfit, needs_new = trial, False
            elif not is_new:
                misfit, needs_new = min(misfit, trial, key=lambda own: own.norm), True
            elif step is None or _is_near_enough(misfit):
                break
            elif made <= _BOLD_STEPS and self._only_leaves_top(misfit, trial, stage):
                misfit, needs_new = trial, True
            elif found := self._search(misfit, step, trial, stage, max(norms[-_REMEMBERED:])):
                misfit, needs_new = found, True
            else:
                break
            norms.append(misfit.norm)
        return Attempt(misfit, misfit.mismatch <= sought or _is_near_enough(misfit), made)

    def _moved(self, misfit: Misfit, step: Iterate, length: float, stage: Stage | None) -> Misfit:
        iterate = misfit.balance.iterate.moved(step, length)
        return self.equations.misfit(self.equations.balance(iterate), stage)

    def _only_leaves_top(self, misfit: Misfit, trial: Misfit, stage: Stage | None) -> bool:
        """Whether a step in time dries no cell of an aquifer that has a top.

        A full cell stores so little that a step from there overshoots, and no part of that step
        looks better. But from below the top, the next ones converge.
        """
        equations, strata = self.equations, self.equations.model.strata
        if stage is None or strata is None or strata.top is None or equations.drying is None:
            return False
        before, after = (equations.wet_shares(own.balance.pressure) for own in (misfit, trial))
        is_safe = np.isfinite(trial.norm) and np.abs(after - before).max() < _STILL_WET
        return bool(equations.backend.over_ranks(is_safe, np.logical_and))

    def _search(
        self, misfit: Misfit, step: Iterate, trial: Misfit, stage: Stage | None, worst: float
    ) -> Misfit | None:
        """`trial` is at the end of the step."""
        has_ceilings = misfit.balance.forcing.has_ceilings
        if self.equations.drying is None and not has_ceilings and np.isfinite(trial.norm):
            return trial  # floors alone are convex, and so whole steps converge
        for length in _LENGTHS:
            trial = trial if length == 1 else self._moved(misfit, step, length, stage)
            if trial.norm < (1 - (1 - _ENOUGH) * length) * worst:
                return trial
        return None
