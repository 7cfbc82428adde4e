"""Solve the symmetric positive definite face system."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from math import log

import numpy as np

from solver.arrays import Floats, Ints
from solver.blas import serial_blas
from solver.errors import SolveError
from solver.limits import free_memory, release_freed_memory
from solver.method.factors import factorised
from solver.method.frontal.cholesky import FrontalCholesky
from solver.method.frontal.fronts import Fronts, fronts_of
from solver.method.symmetric import SymmetricMatrix
from solver.progress import abandonable, report

_DIRECT_UP_TO = {2: 20_000, 3: 2_500}  # unknowns, by dimension
_WORTH_FACTORISING_UP_TO = {2: 200_000, 3: 10_000}  # if there are many right-hand sides
# What costs as much as one nonzero does in an iteration, measured on the Reek grid.
_OPERATIONS_PER_NONZERO, _NUMBERS_PER_NONZERO = 80, 0.2
_LEAST_AFFORDABLE, _MOST_AFFORDABLE = 450, 10_000  # iterations; fewer would not be worth the memory


def is_large(unknowns: int, dim: int) -> bool:
    """Whether such a system is solved by iteration, and so by compiled code."""
    return unknowns > _DIRECT_UP_TO[dim]


class LinearSolver:
    """Direct when small. Otherwise conjugate gradients, and direct again if those stall."""

    def __init__(
        self,
        matrix: SymmetricMatrix,
        dim: int,
        linked_rows: Ints | None,
        dissect: Callable[[], Ints] | None = None,
    ) -> None:
        """`linked_rows` are block rows that terms tie together; None if no rows are stiff.

        `dissect` gives each row's node in a dissection of the mesh, for a large direct solve in 3D.
        """
        self._matrix, self._dim, self._dissect = matrix, dim, dissect
        self._factors: Callable[[Floats], Floats] | None = None
        self._iteration = None
        self.factorising: threading.Thread | None = None
        if is_large(matrix.unknowns, dim):
            from solver.method.iterative.conjugate_gradients import ConjugateGradients

            report("Preparing the solver")
            with serial_blas():
                self._iteration = abandonable(lambda: ConjugateGradients(matrix, dim, linked_rows))
            release_freed_memory()

    @property
    def iterations(self) -> int:
        return self._iteration.count if self._iteration else 0

    @property
    def is_direct(self) -> bool:
        return self._iteration is None or self._factors is not None

    def expect_more(self) -> None:
        """Factorise meanwhile, as further solves then cost a fraction of an iterative one."""
        is_worth_it = self._matrix.unknowns <= _WORTH_FACTORISING_UP_TO[self._dim]
        if is_worth_it and not self.is_direct and self.factorising is None and self._direct_fits():
            self.factorising = threading.Thread(target=self._factorise_quietly, daemon=True)
            self.factorising.start()

    def _factorise_quietly(self) -> None:
        with suppress(RuntimeError, MemoryError):  # the iteration still serves
            self._factors = factorised(self._matrix.to_scipy())

    def solve(self, load: Floats, tolerance: float) -> Floats:
        """`tolerance` is the factor by which the error's energy norm should fall."""
        scale = np.abs(load).max(initial=0)
        if scale == 0:
            return np.zeros_like(load)
        if self._iteration is not None and self._factors is None:
            affordable = self._iterations_worth_a_direct_solve
            with serial_blas():
                solution = self._iteration.solve(load, scale, tolerance, affordable)
            if solution is not None:
                return solution
        if self._factors is None:
            self.factorise()
        assert self._factors is not None
        return self._factors(load)

    def _direct_fits(self) -> bool:
        n, nonzeros = self._matrix.unknowns, self._matrix.nonzeros
        fill = 0.6 * log(n + 2) if self._dim == 2 else 0.5 * n ** (1 / 3)
        return bool(fill * nonzeros < min(2**31, free_memory() / 24))

    @cached_property
    def _fronts(self) -> Fronts | None:
        """None where SuperLU serves, or where their factor would not fit."""
        if self._dissect is None or self._dim == 2 or self._iteration is None:
            return None
        report("Preparing the solver")
        fronts = fronts_of(self._matrix, self._dissect())
        return fronts if 8 * fronts.numbers < 0.6 * free_memory() else None

    def factorise(self) -> None:
        if self._fronts is not None:
            # SuperLU goes on past a pivot that rounding has spoilt. BLAS's own threads would
            # take ten times as long on a busy machine.
            with suppress(RuntimeError), serial_blas():
                self._factors = FrontalCholesky(self._fronts)
                self._fronts = None
                return
        if not self._direct_fits():
            raise SolveError(
                f"the iterative solver did not converge in {self.iterations} iterations, and a "
                "direct solve would not fit in memory"
            )
        report("Factorising")
        try:
            self._factors = abandonable(lambda: factorised(self._matrix.to_scipy()))
        except RuntimeError as error:
            raise SolveError(f"the pressure system could not be factorised: {error}") from None

    def _iterations_worth_a_direct_solve(self, exactly: bool) -> int:
        """About as many iterations as a direct solve costs."""
        if exactly and (fronts := self._fronts) is not None:
            cost = fronts.operations.sum() / _OPERATIONS_PER_NONZERO
            cost = (cost + fronts.numbers / _NUMBERS_PER_NONZERO) / self._matrix.nonzeros
            return int(np.clip(cost, _LEAST_AFFORDABLE, _MOST_AFFORDABLE))
        if not self._direct_fits():
            return _MOST_AFFORDABLE
        n = self._matrix.unknowns
        return int(120 + n**0.5 / 3 if self._dim == 2 else min(_MOST_AFFORDABLE, 200 + n / 10))
