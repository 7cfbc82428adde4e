"""The direct solve of a sparse system that is symmetric and positive definite, or nearly so."""

import atexit
import os
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from solver.arrays import Floats
from solver.blas import serial_blas


class _Keeper(threading.Thread):
    """SciPy frees factors only on the thread that made them. So this one waits to drop them."""

    def __init__(self, matrix: sparse.csc_array, pivoting: float) -> None:
        super().__init__(name="mvvm-factors", daemon=True)
        self._matrix, self._pivoting = matrix, pivoting
        self.factors: SuperLU
        self.made, self.may_drop = Future[None](), SimpleQueue[bool]()

    def run(self) -> None:
        try:
            # A face's moments are a supernode already, and merging more only adds zeros.
            with serial_blas():
                self.factors = splu(
                    self._matrix, "MMD_AT_PLUS_A", self._pivoting, 1, 4, {"SymmetricMode": True}
                )
        except BaseException as error:  # handed to the waiting thread
            self.made.set_exception(error)
            return
        del self._matrix
        self.made.set_result(None)
        if self.may_drop.get():
            del self.factors


def _dismiss_keepers() -> None:
    """SciPy raises a stray error if a fork or the exit wipes out a thread that has factors."""
    for thread in threading.enumerate():
        if isinstance(thread, _Keeper) and thread.made.done():
            thread.may_drop.put(False)
            thread.join()


atexit.register(_dismiss_keepers)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_dismiss_keepers)


def factorised(
    matrix: sparse.bsr_array | sparse.csr_array, pivoting: float = 0.0
) -> Callable[[Floats], Floats]:
    """A diagonal entry is the pivot, unless it is under `pivoting` times its column's largest."""
    keeper = _Keeper(matrix.tocsc(), pivoting)

    def solve(right: Floats) -> Floats:
        solution: Floats = keeper.factors.solve(right)
        return solution

    weakref.finalize(solve, keeper.may_drop.put, True).atexit = False
    keeper.start()
    keeper.made.result()
    return solve


def with_unit_diagonal(matrix: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
    """Multiplied in place on both sides by some scales, which it returns too."""
    scales = 1 / np.sqrt(np.maximum(np.abs(matrix.diagonal()), 1e-300))
    matrix.sort_indices()
    matrix.data *= np.repeat(scales, np.diff(matrix.indptr))
    matrix.data *= scales[matrix.indices]
    return matrix, scales
