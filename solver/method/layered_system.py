"""The face system of a layered aquifer, whether or not it is symmetric."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.sparse.linalg import LinearOperator, gcrotmk

from solver.arrays import Floats
from solver.blas import serial_blas
from solver.kernel_loading import LU_KERNELS, load_kernels
from solver.method.backend import Stiffness
from solver.method.unsymmetric import ScaledSystem, factorised_if_regular
from solver.progress import abandonable, report, stop_if_cancelled

# Unknowns. Its factors fill in about as those of a plan do, and far less than those of a solid.
_DIRECT_UP_TO, _WORTH_FACTORISING_UP_TO = 15_000, 120_000
_COST_OF_FACTORS = 250  # iterations
_RESTART, _MOST_RESTARTS = 30, 8
_TIGHTEST = 1e-9  # tolerance of one solve. Its caller corrects the answer, and asks again


def is_large(unknowns: int) -> bool:
    return unknowns > _DIRECT_UP_TO


class LayeredSystem(ScaledSystem):
    """A `LinearSystem`. A large one is solved by GMRES, until factors would have been quicker."""

    def __init__(self, stiffness: Stiffness) -> None:
        super().__init__(stiffness)
        self._factors: Callable[[Floats], Floats] | None = None
        self._cycle: Callable[[Floats], Floats] | None = None
        if is_large(len(self._scales)):
            from solver.method.iterative.lu_multigrid import LuMultigrid

            load_kernels(LU_KERNELS)
            report("Preparing the solver")
            inputs = self._matrix, self._scales, stiffness.moments
            with serial_blas(), suppress(RuntimeError):
                self._cycle = abandonable(lambda: LuMultigrid(*inputs)).cycle
        self._may_factorise = len(self._scales) <= _WORTH_FACTORISING_UP_TO
        if self._cycle is None:
            self._factorise()

    @property
    def is_direct(self) -> bool:
        return self._cycle is None

    def _factorise(self) -> None:
        if self._may_factorise:
            report("Factorising")
            self._cycle, self._may_factorise = None, False
            self._factors = factorised_if_regular(self._matrix)

    def _solve_scaled(self, right: Floats, tolerance: float) -> Floats | None:
        if self.iterations > _COST_OF_FACTORS:
            self._factorise()
        if (cycle := self._cycle) is None:
            return None if self._factors is None else self._factors(right)

        def preconditioned(residual: Floats) -> Floats:
            stop_if_cancelled()
            self.iterations += 1
            return cycle(residual)

        size = np.abs(right).max() or 1.0  # so that no square overflows
        report("Solving")
        with serial_blas():
            solution, has_stalled = gcrotmk(
                self._matrix,
                right / size,
                rtol=max(tolerance, _TIGHTEST),
                maxiter=_MOST_RESTARTS,
                M=LinearOperator(self._matrix.shape, preconditioned, dtype=float),
                m=_RESTART,
                k=4,
            )
        if has_stalled and self._may_factorise:
            self._factorise()
            return self._solve_scaled(right, tolerance)
        return np.asarray(size * solution) if np.isfinite(solution).all() else None
