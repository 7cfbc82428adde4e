"""Dense linear algebra on the small matrices of eight cells at once."""

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import subroutine
from solver.method.kernels.lanes import LANES, Matrix, each, floats, matrix_in, sqrt

_BLOCK = 128  # entries that are moved lane by lane while they stay in the cache


@subroutine
def empty(rows: int, columns: int) -> Matrix:
    return matrix_in(np.empty((rows * columns + 1) * LANES), rows, columns)


@subroutine
def zeros(rows: int, columns: int) -> Matrix:
    matrix = empty(rows, columns)
    for i in range(rows):
        for j in range(columns):
            matrix[i, j] = each(0.0)
    return matrix


@subroutine
def lane_rows(first: int, count: int) -> Ints:
    """The row that each lane takes, of `count`. Spare lanes repeat the last."""
    rows = np.empty(LANES, np.int64)
    for lane in range(LANES):
        rows[lane] = min(first + lane, count - 1)
    return rows


@subroutine
def load(table: Floats, rows: Ints) -> Matrix:
    """`table[rows]`, of a table of matrices."""
    _, height, width = table.shape
    matrix, size = empty(height, width), height * width
    source, values = floats(table), floats(matrix)
    for block in range(0, size, _BLOCK):
        for lane in range(LANES):
            start = rows[lane] * size
            for entry in range(block, min(block + _BLOCK, size)):
                values[entry * LANES + lane] = source[start + entry]
    return matrix


@subroutine
def store(matrix: Matrix, table: Floats, rows: Ints) -> None:
    """`table[rows] = matrix`, which is whole or some whole rows."""
    size, values, target = table.shape[1] * table.shape[2], floats(matrix), floats(table)
    for block in range(0, size, _BLOCK):
        for lane in range(LANES):
            start = rows[lane] * size
            for entry in range(block, min(block + _BLOCK, size)):
                target[start + entry] = values[entry * LANES + lane]


@subroutine
def multiply(A: Matrix, B: Matrix, result: Matrix, is_symmetric: np.bool_) -> None:
    """result = A B. Entries are taken two by two, so that each one loaded serves twice.

    The flag is NumPy's, since for each of Python's two this would be compiled again.
    """
    rows, columns = result.shape
    for i in range(0, rows, 2):
        i1 = min(i + 1, rows - 1)
        for j in range(0, i + 1 if is_symmetric else columns, 2):
            j1 = min(j + 1, columns - 1)
            a = b = c = d = each(0.0)
            for k in range(A.shape[1]):
                upper, lower, left, right = A[i, k], A[i1, k], B[k, j], B[k, j1]
                a, b = a + upper * left, b + upper * right
                c, d = c + lower * left, d + lower * right
            result[i, j], result[i, j1], result[i1, j], result[i1, j1] = a, b, c, d
    if is_symmetric:
        for i in range(rows):
            for j in range(i):
                result[j, i] = result[i, j]


@subroutine
def product(A: Matrix, B: Matrix) -> Matrix:
    result = empty(len(A), B.shape[1])
    multiply(A, B, result, np.bool_(False))
    return result


@subroutine
def symmetric_product(A: Matrix, B: Matrix) -> Matrix:
    """A B, where that is known to be symmetric."""
    result = empty(len(A), len(A))
    multiply(A, B, result, np.bool_(True))
    return result


@subroutine
def cholesky(A: Matrix) -> Matrix:
    """The lower factor. A lane whose matrix is not positive definite is left not finite."""
    L = zeros(len(A), len(A))
    for j in range(len(A)):
        scale = each(0.0)
        for i in range(j, len(A)):
            rest = A[i, j]
            for k in range(j):
                rest -= L[i, k] * L[j, k]
            if i == j:
                scale = each(1.0) / sqrt(rest)
            L[i, j] = rest * scale
    return L


@subroutine
def invert_lower(L: Matrix) -> Matrix:
    inverse = zeros(len(L), len(L))
    for i in range(len(L)):
        inverse[i, i] = each(1.0) / L[i, i]
        for j in range(i):
            rest = each(0.0)
            for k in range(j, i):
                rest -= L[i, k] * inverse[k, j]
            inverse[i, j] = rest * inverse[i, i]
    return inverse


@subroutine
def solve_positive(A: Matrix, B: Matrix) -> Matrix:
    half = invert_lower(cholesky(A))
    return product(half.T, product(half, B))
