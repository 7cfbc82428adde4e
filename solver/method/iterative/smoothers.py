"""The smoothers of the multigrid: Gauss-Seidel, and an incomplete factorisation where it stalls."""

from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from solver.arrays import Floats
from solver.limits import free_memory
from solver.method.batched_linalg import cholesky, invert_lower
from solver.method.iterative.threads import backwards, even_bounds, forwards, in_ranges
from solver.method.kernels import incomplete, sweeps
from solver.method.symmetric import SymmetricMatrix

_UNROLLED_UP_TO = 3
_MOST_FILL = 12  # entries of the factor, for each of the matrix's triangle
_BYTES_PER_ENTRY = 32  # of the factor, while it is being transposed


def _lower(matrix: SymmetricMatrix) -> sweeps.Lower:
    m = matrix.moments
    size = (0,) * m if m <= _UNROLLED_UP_TO else np.zeros(m)
    return size, matrix.starts, matrix.columns, matrix.blocks.reshape(-1)


def multiply(matrix: SymmetricMatrix, x: Floats, result: Floats) -> None:
    arrays = _lower(matrix), matrix.diagonal.reshape(-1), x, result
    forwards(matrix.bounds, matrix.rows, sweeps.product, *arrays)


class Smoother(Protocol):
    """Its two steps are each other's transposes. `spare` is a vector that they may overwrite."""

    def before(self, right: Floats, x: Floats, mean_residual: Floats, spare: Floats) -> None:
        """Fill x with a rough solution, and give the leading entry of each block's residual."""

    def after(self, right: Floats, x: Floats, spare: Floats) -> None:
        """Improve x."""


class GaussSeidel:
    """On whole blocks: forwards, and then backwards."""

    def __init__(self, matrix: SymmetricMatrix) -> None:
        self._rows = matrix.bounds, matrix.rows
        self._arrays = _lower(matrix), _inverses(matrix.diagonal).reshape(-1)

    def before(self, right: Floats, x: Floats, mean_residual: Floats, spare: Floats) -> None:
        forwards(*self._rows, sweeps.sweep_forwards, *self._arrays, right, x, mean_residual)

    def after(self, right: Floats, x: Floats, spare: Floats) -> None:
        spare[:] = right
        backwards(*self._rows, sweeps.sweep_backwards, *self._arrays, spare, x)


def _inverses(blocks: Floats) -> Floats:
    if blocks.shape[1] == 1:
        return np.asarray(1 / blocks)
    inverses = np.empty_like(blocks)

    def invert(first: int, last: int) -> None:
        for start in range(first, last, 8192):
            some = slice(start, min(start + 8192, last))
            half = invert_lower(cholesky(blocks[some]))
            np.matmul(half.mT, half, out=inverses[some])

    in_ranges(even_bounds(len(blocks), blocks.size), invert)
    return inverses


class NoFactor(Exception):
    """An incomplete factor would be too large, or has no positive pivot."""


class IncompleteCholesky:
    """Thin cells tie each face to its neighbours far more tightly than to the flow along them.

    A sweep then hardly moves it. A factor that keeps the large entries moves them all together.
    """

    def __init__(self, matrix: SymmetricMatrix, tolerance: float, compensation: float) -> None:
        """With a `compensation` of 1 it is sure to converge. A smaller one converges faster."""
        self._matrix, m = matrix, matrix.moments
        numbered = matrix.pattern(np.arange(len(matrix.blocks), dtype=np.int32))
        triangles = [(own.indptr, own.indices, own.data) for own in (numbered, numbered.T.tocsr())]
        # A banded order drops least. Within each part, it keeps the parts apart.
        order = reverse_cuthill_mckee(matrix.pattern(np.ones(len(matrix.blocks), bool)))
        order = order[np.argsort(np.searchsorted(matrix.bounds, order, "right"), kind="stable")]
        self._unknowns = (m * order[:, None] + np.arange(m)).ravel().astype(np.int32)
        self._rows = [m * bound for bound in matrix.bounds], matrix.unknowns

        room = min(_MOST_FILL * matrix.nonzeros // 2, free_memory() // _BYTES_PER_ENTRY, 2**31 - 1)
        starts = np.empty(matrix.unknowns + 1, np.int32)
        rows, values = np.empty(room, np.int32), np.empty(room)
        self._pivots = np.einsum("rii->ri", matrix.diagonal)[order].ravel()
        done = incomplete.factorise(
            tuple(triangles),  # type: ignore[arg-type]
            matrix.diagonal,
            matrix.blocks,
            order.astype(np.int64),
            np.argsort(order),
            tolerance,
            compensation,
            self._pivots,
            (starts, rows, values),
        )
        if done < matrix.unknowns:
            raise NoFactor
        # Single precision is far finer than what was dropped, and quicker to read.
        by_columns = values[: starts[-1]].astype(np.float32), rows[: starts[-1]], starts
        factor = sparse.csc_array(by_columns, (matrix.unknowns,) * 2).tocsr()
        self._factor = factor.indptr, factor.indices, factor.data

    def _add_solution(self, right: Floats, x: Floats) -> None:
        y = np.empty_like(right)
        forwards(*self._rows, incomplete.solve_lower, self._factor, self._unknowns, right, y)
        y /= self._pivots
        backwards(*self._rows, incomplete.solve_upper, self._factor, self._unknowns, y, x)

    def before(self, right: Floats, x: Floats, mean_residual: Floats, spare: Floats) -> None:
        x[:], m = 0, self._matrix.moments
        self._add_solution(right, x)
        multiply(self._matrix, x, spare)
        np.subtract(right[::m], spare[::m], out=mean_residual)

    def after(self, right: Floats, x: Floats, spare: Floats) -> None:
        multiply(self._matrix, x, spare)
        self._add_solution(np.subtract(right, spare, out=spare), x)
