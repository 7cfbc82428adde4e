"""Solve the symmetric positive definite face system."""

import threading
from collections.abc import Callable
from contextlib import suppress
from math import log

import numpy as np
from scipy import sparse

from solver.arrays import Floats, Ints
from solver.blas import serial_blas
from solver.errors import SolveError
from solver.limits import free_memory, release_freed_memory
from solver.method.factors import factorised
from solver.progress import abandonable, report

_DIRECT_UP_TO = {2: 20_000, 3: 2_500}  # unknowns, by dimension
_WORTH_FACTORISING_UP_TO = {2: 200_000, 3: 10_000}  # if there are many right-hand sides


def load_compiled_kernels(unknowns: int, moments: int, dim: int) -> None:
    """Load the compiled code that a system of this size needs. Small ones need none."""
    if unknowns > _DIRECT_UP_TO[dim]:
        from solver.method.multigrid import load_kernels

        report("Loading the solver")
        abandonable(lambda: load_kernels(moments))


class LinearSolver:
    """Direct when small. Otherwise conjugate gradients, and direct again if those stall."""

    def __init__(self, matrix: sparse.bsr_array, dim: int, linked_rows: Ints | None) -> None:
        """`linked_rows` are block rows that terms tie together; None if no rows are stiff."""
        self._matrix, self._dim = matrix, dim
        self._factors: Callable[[Floats], Floats] | None = None
        self._multigrid = None
        self.iterations = 0
        self.factorising: threading.Thread | None = None
        if matrix.shape[0] > _DIRECT_UP_TO[dim]:
            from solver.method.multigrid import Multigrid  # as in `load_compiled_kernels`

            report("Preparing the solver")
            self._multigrid = abandonable(lambda: Multigrid(matrix, dim, linked_rows))
            release_freed_memory()

    @property
    def is_direct(self) -> bool:
        return self._multigrid is None or self._factors is not None

    def expect_more(self) -> None:
        """Factorise meanwhile, as further solves then cost a fraction of an iterative one."""
        is_worth_it = self._matrix.shape[0] <= _WORTH_FACTORISING_UP_TO[self._dim]
        if is_worth_it and not self.is_direct and self.factorising is None and self._direct_fits():
            self.factorising = threading.Thread(target=self._factorise_quietly, daemon=True)
            self.factorising.start()

    def _factorise_quietly(self) -> None:
        with suppress(RuntimeError, MemoryError):  # the iteration still serves
            self._factors = factorised(self._matrix)

    def solve(self, load: Floats, tolerance: float) -> Floats:
        """`tolerance` is the factor by which the error's energy norm should fall."""
        scale = np.abs(load).max(initial=0)
        if scale == 0:
            return np.zeros_like(load)
        if not self.is_direct:
            with serial_blas():
                solution = self._iterate(load / scale, tolerance)
            if solution is not None:
                return solution * scale
        if self._factors is None:
            self.factorise()
        assert self._factors is not None
        return self._factors(load)

    def _direct_fits(self) -> bool:
        n, nonzeros = self._matrix.shape[0], self._matrix.nnz
        fill = 0.6 * log(n + 2) if self._dim == 2 else 0.5 * n ** (1 / 3)
        return bool(fill * nonzeros < min(2**31, free_memory() / 24))

    def factorise(self) -> None:
        if not self._direct_fits():
            raise SolveError(
                f"the iterative solver did not converge in {self.iterations} iterations, and a "
                "direct solve would not fit in memory"
            )
        report("Factorising")
        try:
            self._factors = abandonable(lambda: factorised(self._matrix))
        except RuntimeError as error:
            raise SolveError(f"the pressure system could not be factorised: {error}") from None

    def _iterations_worth_a_direct_solve(self) -> int:
        """About as many iterations as a direct solve costs."""
        if not self._direct_fits():
            return 10_000
        n = self._matrix.shape[0]
        return int(60 + n**0.5 / 6) if self._dim == 2 else int(min(10_000, 100 + n / 20))

    def _iterate(self, load: Floats, tolerance: float) -> Floats | None:
        """Conjugate gradients; None if they would take longer than a direct solve."""
        assert self._multigrid is not None
        affordable = self._iterations_worth_a_direct_solve()
        solution, residual = np.zeros_like(load), load.copy()
        direction = self._multigrid.cycle(residual)
        first = energy = float(residual @ direction)
        for step in range(1, 2 * affordable):
            image = self._multigrid.operator.times(direction)
            curvature = float(direction @ image)
            if not (curvature > 0 and energy > 0):
                return None
            solution += (energy / curvature) * direction
            residual -= (energy / curvature) * image
            correction = self._multigrid.cycle(residual)
            previous, energy = energy, float(residual @ correction)
            self.iterations += 1
            if abs(energy) <= tolerance**2 * first:
                return solution
            done = max(0.0, log(abs(energy) / first) / (2 * log(tolerance)))
            report("Solving", done)
            # At this pace, step (1 - done) / done iterations are still to come.
            if step >= affordable / 4 and step * (1 - done) > affordable * done:
                return None
            direction *= energy / previous
            direction += correction
        return None
