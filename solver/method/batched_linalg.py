"""Factor many small matrices at once.

Under about ten rows, LAPACK's cost per call outweighs the arithmetic. So the loops run over
rows, and each step is vectorised across the matrices.
"""

import numpy as np

from solver.arrays import Floats

_LAPACK_FROM = 10


def cholesky(matrices: Floats) -> Floats:
    """The lower factors of symmetric positive definite (count, n, n)."""
    n = matrices.shape[1]
    if n >= _LAPACK_FROM:
        return np.linalg.cholesky(matrices)
    A = matrices.transpose(1, 2, 0)
    L = np.zeros(A.shape)
    for j in range(n):
        column = A[j:, j] - np.einsum("ikc,kc->ic", L[j:, :j], L[j, :j])
        if not (column[0] > 0).all():
            raise np.linalg.LinAlgError("a matrix is not positive definite")
        L[j:, j] = column / np.sqrt(column[0])
    return np.ascontiguousarray(L.transpose(2, 0, 1))


def invert_lower(factors: Floats) -> Floats:
    """By substitution, which keeps the inverse triangular and the rows' own accuracy."""
    L = np.ascontiguousarray(factors.transpose(1, 2, 0))
    inverse = np.zeros(L.shape)
    for i in range(len(L)):
        inverse[i, i] = 1 / L[i, i]
        inverse[i, :i] = -np.einsum("kc,kjc->jc", L[i, :i], inverse[:i, :i]) * inverse[i, i]
    return np.ascontiguousarray(inverse.transpose(2, 0, 1))


def solve_positive(matrices: Floats, right: Floats) -> Floats:
    """A⁻¹ B for symmetric positive definite A (count, n, n) and B (count, n, m)."""
    if matrices.shape[1] >= _LAPACK_FROM:
        return np.linalg.solve(matrices, right)
    half = invert_lower(cholesky(matrices))
    return half.mT @ (half @ right)


def times_vectors(matrices: Floats, vectors: Floats) -> Floats:
    """(n, rows) from (n, rows, columns) and (n, columns). For small ones it beats `@`."""
    return np.asarray(np.einsum("nij,nj->ni", matrices, vectors))
