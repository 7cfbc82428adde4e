"""The direct solve of a sparse system that is symmetric and positive definite, or nearly so."""

from collections.abc import Callable

from scipy import sparse
from scipy.sparse.linalg import splu

from solver.arrays import Floats
from solver.blas import serial_blas


def factorised(
    matrix: sparse.bsr_array | sparse.csr_array, pivoting: float = 0.0
) -> Callable[[Floats], Floats]:
    """A diagonal entry is the pivot, unless it is under `pivoting` times its column's largest."""
    solve: Callable[[Floats], Floats]
    # A face's moments are a supernode already, and merging more only adds zeros.
    with serial_blas():
        solve = splu(matrix.tocsc(), "MMD_AT_PLUS_A", pivoting, 1, 4, {"SymmetricMode": True}).solve
    return solve
