"""Products and Gauss-Seidel sweeps on a range of the rows of a sparse matrix.

`size` has one entry for each row of a block. As a tuple its length is known when compiling,
which unrolls the loops over small blocks. Indices are unsigned, to spare the test for negatives.
"""

from collections.abc import Sized

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import compiled

Matrix = tuple[Sized, Ints, Ints, Floats]  # size, row starts, block columns, blocks by rows
Rows = tuple[Ints, Ints, Floats]  # row starts, columns, values
_Index = np.uint64


@compiled
def _three_rows(matrix: Matrix, x: Floats, row: int, i: int) -> tuple[float, float, float]:
    """Entries i to i + 2 of a block row's product with x, as far as the block has them."""
    size, starts, columns, blocks = matrix
    m, a, b, c = len(size), 0.0, 0.0, 0.0
    for entry in range(starts[_Index(row)], starts[_Index(row + 1)]):
        at, column = (entry * m + i) * m, columns[_Index(entry)] * m
        for j in range(m):
            value = x[_Index(column + j)]
            a += blocks[_Index(at + j)] * value
            if m > 1 and (m <= 3 or i + 1 < m):
                b += blocks[_Index(at + m + j)] * value
            if m > 2 and (m <= 3 or i + 2 < m):
                c += blocks[_Index(at + 2 * m + j)] * value
    return a, b, c


@compiled
def leading_residual(
    matrix: Matrix, x: Floats, right: Floats, result: Floats, first: int, last: int
) -> None:
    """right - A x, in the leading row of each block only."""
    size, starts, columns, blocks = matrix
    m = len(size)
    for row in range(first, last):
        total = right[row * m]
        for entry in range(starts[_Index(row)], starts[_Index(row + 1)]):
            for j in range(m):
                total -= (
                    blocks[_Index(entry * m * m + j)] * x[_Index(columns[_Index(entry)] * m + j)]
                )
        result[row] = total


@compiled
def product(matrix: Matrix, x: Floats, result: Floats, first: int, last: int) -> None:
    m = len(matrix[0])
    for row in range(first, last):
        for i in range(0, m, 3):
            a, b, c = _three_rows(matrix, x, row, i)
            result[row * m + i] = a
            if i + 1 < m:
                result[row * m + i + 1] = b
            if i + 2 < m:
                result[row * m + i + 2] = c


@compiled
def sweep(
    matrix: Matrix,
    inverses: Floats,
    right: Floats,
    x: Floats,
    backward: bool,
    first: int,
    last: int,
) -> None:
    """Block Gauss-Seidel on A x = right. `inverses` (rows, m, m) are of the diagonal blocks."""
    m = len(matrix[0])
    residual = np.empty(m + 2)
    for step in range(first, last):
        row = first + last - 1 - step if backward else step
        for i in range(0, m, 3):
            residual[i], residual[i + 1], residual[i + 2] = _three_rows(matrix, x, row, i)
        for i in range(m):
            change = 0.0
            for j in range(m):
                change += inverses[_Index(row), i, j] * (right[_Index(row * m + j)] - residual[j])
            x[_Index(row * m + i)] += change


@compiled
def triple_product(
    left: Rows, middle: Rows, right: Rows, inner: int, outer: int, first: int, last: int
) -> tuple[Ints, Ints, Floats]:
    """Some rows of the product, as their lengths, columns and values. No factor pair is stored.

    `inner` and `outer` are the numbers of columns of `middle` and `right`.
    """
    sums, seen, listed = np.zeros(inner), np.full(inner, -1, np.int32), np.empty(inner, np.int32)
    place, lengths = np.full(outer, -1, np.int64), np.zeros(last - first, np.int64)
    columns, values, used = np.empty(outer, np.int32), np.empty(outer), 0
    for row in range(first, last):
        if used + outer > len(columns):
            room = outer + max(2 * used, int(1.1 * used * (last - first) / (row - first + 50)))
            columns = np.concatenate((columns[:used], np.empty(room - used, np.int32)))
            values = np.concatenate((values[:used], np.empty(room - used)))
        count, start = 0, used
        for a in range(left[0][row], left[0][row + 1]):
            between, factor = left[1][_Index(a)], left[2][_Index(a)]
            for b in range(middle[0][_Index(between)], middle[0][_Index(between + 1)]):
                j = _Index(middle[1][_Index(b)])
                if seen[j] != row:
                    seen[j], sums[j], listed[_Index(count)] = row, 0.0, j
                    count += 1
                sums[j] += factor * middle[2][_Index(b)]
        for i in range(count):
            between = listed[i]
            factor = sums[_Index(between)]
            for c in range(right[0][_Index(between)], right[0][_Index(between + 1)]):
                j = _Index(right[1][_Index(c)])
                if place[j] < start:
                    place[j], columns[_Index(used)], values[_Index(used)] = used, j, 0.0
                    used += 1
                values[_Index(place[j])] += factor * right[2][_Index(c)]
        lengths[row - first] = used - start
    return lengths, columns[:used], values[:used]


@compiled
def add_outside_links(matrix: Matrix, diagonal: Floats, first: int, last: int) -> None:
    """Add to `diagonal` (rows, m, m) half the size of each row's entries outside the range."""
    size, starts, columns, blocks = matrix
    m = len(size)
    for row in range(first, last):
        for entry in range(starts[row], starts[row + 1]):
            if not first <= columns[entry] < last:
                for i in range(m):
                    for j in range(m):
                        diagonal[row, i, i] += abs(blocks[(entry * m + i) * m + j]) / 2
