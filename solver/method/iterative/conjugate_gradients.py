"""Conjugate gradients, which take a stronger smoother when they are slow."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from math import log

import numpy as np

from solver.arrays import Floats, Ints
from solver.kernel_loading import FACTOR_KERNELS, load_kernels
from solver.limits import release_freed_memory
from solver.method.iterative.incomplete_cholesky import IncompleteCholesky, NoFactor
from solver.method.iterative.multigrid import Cycle, Multigrid, multigrid_for
from solver.method.iterative.smoothers import multiply
from solver.method.iterative.threads import even_bounds, in_ranges
from solver.method.kernels import sweeps
from solver.method.symmetric import SymmetricMatrix
from solver.progress import abandonable, report

_DROP_TOLERANCES = (3e-3, 3e-4)  # of the incomplete factors that are tried in turn
_COMPENSATIONS = (0.1, 0.3, 1.0)  # the last cannot fail
_PATIENCE = (60, 150)  # iterations still to come, which cost about as much as each next factor
_PACE_SHOWS_AFTER = 10  # iterations
_COST_WITH_A_FACTOR = 3  # of an iteration, over one with sweeps
_COST_IF_COMPENSATED = 600  # iterations with sweeps, if only the last compensation gives a factor


class _Outcome(Enum):
    CONVERGED = auto()
    SLOW = auto()
    NOT_POSITIVE = auto()


@dataclass(frozen=True, eq=False)
class _Preconditioner:
    multigrid: Multigrid
    factors_tried: int = 0  # of `_DROP_TOLERANCES`
    compensation: float | None = None  # of its factor, if it has one


class ConjugateGradients:
    def __init__(self, matrix: SymmetricMatrix, dim: int, linked_rows: Ints | None) -> None:
        self._matrix = matrix
        # Replaced whole, since a superseded solve may still be using this object.
        self._preconditioner = _Preconditioner(multigrid_for(matrix, dim, linked_rows))
        self.count = 0  # of iterations, in all solves

    def solve(
        self, load: Floats, scale: float, tolerance: float, affordable: Callable[[bool], int]
    ) -> Floats | None:
        """None if that would take longer than `affordable` iterations with sweeps.

        It is told whether sweeps have proved slow: only then is an exact figure worth its cost.
        The work is done on the load over its `scale`, so that no square overflows.
        """
        solution, residual, image = np.zeros_like(load), load / scale, np.empty_like(load)
        while True:
            own = self._preconditioner
            patience = affordable(own.factors_tried > 0)
            patience //= 1 if own.compensation is None else _COST_WITH_A_FACTOR
            is_last = (
                own.factors_tried == len(_PATIENCE) or patience <= _PATIENCE[own.factors_tried]
            )
            if not is_last:
                patience = _PATIENCE[own.factors_tried]
            cycle = own.multigrid.cycle(image)
            whole = float(load / scale @ cycle(load / scale)) if solution.any() else None
            outcome = self._iterate(cycle, whole, (solution, residual, image), tolerance, patience)
            if outcome is _Outcome.CONVERGED:
                solution *= scale
                return solution
            if outcome is _Outcome.NOT_POSITIVE and own.compensation not in (None, 1.0):
                self._strengthen(own, own.factors_tried - 1, (1.0,))
            elif outcome is _Outcome.NOT_POSITIVE or is_last:
                return None
            elif not self._strengthen(own, own.factors_tried, _COMPENSATIONS[:-1]):
                if affordable(True) <= _COST_IF_COMPENSATED:
                    return None
                self._strengthen(own, own.factors_tried, _COMPENSATIONS[-1:])

    def _strengthen(
        self, own: _Preconditioner, step: int, compensations: tuple[float, ...]
    ) -> bool:
        """Smooth by the first factor that exists, or else go on as before. Whether one does."""
        load_kernels(FACTOR_KERNELS)
        report("Preparing the solver")
        for compensation in compensations:
            try:
                smoother = abandonable(
                    partial(IncompleteCholesky, self._matrix, _DROP_TOLERANCES[step], compensation)
                )
            except NoFactor:
                continue
            multigrid = own.multigrid.smoothed_by(smoother)
            self._preconditioner = _Preconditioner(multigrid, step + 1, compensation)
            break
        else:
            has_factor = own.compensation is not None
            self._preconditioner = _Preconditioner(
                own.multigrid, len(_DROP_TOLERANCES), 1.0 if has_factor else None
            )
        release_freed_memory()
        return self._preconditioner.multigrid is not own.multigrid

    def _iterate(
        self,
        cycle: Cycle,
        whole: float | None,
        vectors: tuple[Floats, Floats, Floats],
        tolerance: float,
        patience: int,
    ) -> _Outcome:
        """Improve a solution and its residual, unless over `patience` iterations are to come.

        The third of the `vectors` is spare. After a restart, `whole` is the load's energy.
        """
        solution, residual, image = vectors
        direction = cycle(residual).copy()
        energy = float(residual @ direction)
        whole, energies = whole or energy, [energy]
        bounds = even_bounds(len(residual), len(residual))
        for step in range(1, 2 * patience):
            multiply(self._matrix, direction, image)
            curvature = float(direction @ image)
            if not (curvature > 0 and energy > 0 and whole > 0):
                return _Outcome.NOT_POSITIVE
            in_ranges(
                bounds, sweeps.advance, energy / curvature, direction, image, solution, residual
            )
            correction = cycle(residual)
            previous, energy = energy, float(residual @ correction)
            self.count += 1
            if abs(energy) <= tolerance**2 * whole:
                return _Outcome.CONVERGED
            energies.append(abs(energy))
            left = log(abs(energy) / whole / tolerance**2)
            report("Solving", max(0.0, 1 + left / (2 * log(tolerance))))
            # The first steps are quick whatever comes after, so the later half sets the pace.
            pace = log(energies[step // 2] / energies[step]) / (step - step // 2)
            if step >= max(_PACE_SHOWS_AFTER, patience / 4) and left > patience * pace:
                break
            in_ranges(bounds, sweeps.turn, energy / previous, direction, correction)
        return _Outcome.SLOW
