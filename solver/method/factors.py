"""The direct solve of a sparse symmetric positive definite system."""

from collections.abc import Callable

from scipy import sparse
from scipy.sparse.linalg import splu

from solver.arrays import Floats


def factorised(matrix: sparse.bsr_array | sparse.csr_array) -> Callable[[Floats], Floats]:
    solve: Callable[[Floats], Floats]
    solve = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve
    return solve
