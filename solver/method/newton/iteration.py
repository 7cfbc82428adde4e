"""Newton's method, with a search along each step."""

import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.errors import SolveError
from solver.method.newton.balance import Balance, Iterate, Misfit, Stage
from solver.method.newton.equations import Equations
from solver.method.newton.jacobian import Jacobian
from solver.progress import quietly

MISMATCH_SOUGHT = 2e-10
_MISMATCH_TAKEN = 5e-9  # if it will go no lower
_FORCING = 1e-3  # how far an iterative solver takes one step of a nonlinear problem
_OLD_JACOBIAN_SERVES = 0.2  # while each step lowers the residuals by this factor
_SHORTEST_STEP = 1 / 64
_REMEMBERED = 4  # iterations, of which a step must beat the worst


@dataclass(frozen=True, eq=False)
class Attempt:
    misfit: Misfit  # where it ended
    has_converged: bool
    jacobians: int  # that it made


class Newton:
    """It keeps its last Jacobians, by the span of their stages."""

    def __init__(self, equations: Equations, most_kept: int = 1) -> None:
        self.equations, self._most_kept = equations, most_kept
        self.on_iteration: Callable[[float], None] = lambda mismatch: None
        self._kept: dict[str, Jacobian] = {}

    def close(self) -> None:
        while self._kept:
            self._kept.popitem()[1].close()

    def jacobian(
        self, balance: Balance, span: float | None, is_new: bool = False
    ) -> tuple[Jacobian, bool]:
        """One that may serve there, and whether it has just been made."""
        equations, key = self.equations, "" if span is None else f"{span:.9e}"
        kept = self._kept.pop(key, None)
        fits = kept is not None and not is_new and kept.fingerprint == equations.forcing.fingerprint
        if equations.backend.over_ranks(fits, np.logical_and) and kept is not None:
            self._kept[key] = kept  # as the latest
            return kept, False
        if kept is not None:
            kept.close()
        del kept  # its memory is needed
        while len(self._kept) >= self._most_kept:
            self._kept.pop(next(iter(self._kept))).close()
        self._kept[key] = Jacobian(equations, balance, span)
        return self._kept[key], True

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
                jacobian, is_new = self.jacobian(misfit.balance, span, needs_new)
                step = jacobian.step(misfit.balance.trace_residual, misfit.cell_residual, tolerance)
            made += is_new
            trial = misfit if step is None else self._moved(misfit, step, 1.0, stage)
            if trial.norm <= _OLD_JACOBIAN_SERVES * misfit.norm:
                misfit, needs_new = trial, False
            elif not is_new:
                misfit, needs_new = min(misfit, trial, key=lambda own: own.norm), True
            elif step is None or misfit.mismatch <= _MISMATCH_TAKEN:  # rounding is all that is left
                break
            elif found := self._search(misfit, step, trial, stage, max(norms[-_REMEMBERED:])):
                misfit, needs_new = found, True
            else:
                break
            norms.append(misfit.norm)
            if os.environ.get("DBG"):
                print("   ", is_new, f"{misfit.norm:.2e} {misfit.mismatch:.1e}")
        return Attempt(misfit, misfit.mismatch <= max(sought, _MISMATCH_TAKEN), made)

    def _moved(self, misfit: Misfit, step: Iterate, length: float, stage: Stage | None) -> Misfit:
        iterate = misfit.balance.iterate.moved(step, length)
        return self.equations.misfit(self.equations.balance(iterate), stage)

    def _search(
        self, misfit: Misfit, step: Iterate, trial: Misfit, stage: Stage | None, worst: float
    ) -> Misfit | None:
        """`trial` is at the end of the step."""
        if self.equations.drying is None and np.isfinite(trial.norm):
            return trial  # floors alone are convex, and so whole steps converge
        length = 1.0
        while not trial.norm < (1 - 0.01 * length) * worst:
            length /= 2
            if length < _SHORTEST_STEP:
                return None
            trial = self._moved(misfit, step, length, stage)
        if os.environ.get("DBG"):
            print("    len", length, end="")
        return trial
