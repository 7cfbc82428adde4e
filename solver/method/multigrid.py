"""The preconditioner: Gauss-Seidel on all moments, then smoothed aggregation on the face means."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

import numpy as np
from pyamg.aggregation import standard_aggregation
from pyamg.strength import symmetric_strength_of_connection
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.arrays import Floats
from solver.method import sparse_kernels as kernels
from solver.method.small import cholesky, invert_lower
from solver.progress import thread_count

_STRENGTH = 0.08
_COARSEST = 60_000  # nonzeros, solved directly
_NUMBERS_PER_THREAD = 150_000  # with fewer, handing out the work costs more than it saves
_UNROLLED_UP_TO = 3

_helpers = ThreadPoolExecutor(thread_count(), "mvvm-sweep")


def _ranges(matrix: sparse.bsr_array | sparse.csr_array, rows: int) -> list[tuple[int, int]]:
    threads = max(1, min(thread_count(), matrix.nnz // _NUMBERS_PER_THREAD))
    return list(pairwise(np.linspace(0, rows, threads + 1).astype(int).tolist()))


class Operator:
    """A matrix whose block rows are shared among the threads."""

    def __init__(self, matrix: sparse.bsr_array | sparse.csr_array) -> None:
        self.moments = m = matrix.blocksize[0] if matrix.format == "bsr" else 1
        self.rows = matrix.shape[0] // m
        size = (0,) * m if m <= _UNROLLED_UP_TO else np.zeros(m)
        starts, columns = (
            index.astype(np.int32, copy=False) for index in (matrix.indptr, matrix.indices)
        )
        self._arrays = size, starts, columns, matrix.data.reshape(-1)
        self._ranges = _ranges(matrix, self.rows)

    def _share(self, work: Callable[[int, int], None]) -> None:
        others = [_helpers.submit(work, *rows) for rows in self._ranges[1:]]
        work(*self._ranges[0])
        for other in others:
            other.result()

    def times(self, x: Floats) -> Floats:
        result = np.empty(self.rows * self.moments)
        self._share(lambda *rows: kernels.product(self._arrays, x, result, *rows))
        return result

    def mean_residual(self, right: Floats, x: Floats) -> Floats:
        result = np.empty(self.rows)
        self._share(lambda *rows: kernels.leading_residual(self._arrays, x, right, result, *rows))
        return result

    def smooth(self, inverses: Floats, right: Floats, x: Floats | None) -> Floats:
        """Forwards from zero, or backwards from x. Each thread sees the others' old values."""
        result, m = np.empty_like(right), self.moments

        def work(first: int, last: int) -> None:
            own = np.zeros(len(right)) if x is None else x.copy()
            kernels.sweep(self._arrays, inverses, right, own, x is not None, first, last)
            result[first * m : last * m] = own[first * m : last * m]

        self._share(work)
        return result


class Multigrid:
    """One symmetric V-cycle."""

    def __init__(self, matrix: sparse.bsr_array | sparse.csr_array, level: int = 0) -> None:
        self.operator, self._inverses = Operator(matrix), _inverse_diagonal(matrix)
        means = matrix
        if matrix.format == "bsr":
            leading = np.ascontiguousarray(matrix.data[:, 0, 0])
            means = sparse.csr_array(
                (leading, matrix.indices, matrix.indptr), (self.operator.rows,) * 2
            )
        self._transfer: tuple[Operator, Operator] | None = None
        if self.operator.moments == 1:
            prolongation = _prolongation(self.operator, means, _STRENGTH / 2**level)
            restriction = prolongation.T.tocsr()
            self._transfer = Operator(restriction), Operator(prolongation)
            means, level = _product(restriction, _product(means, prolongation)), level + 1
        stalled = self._transfer is not None and means.shape[0] > 0.8 * self.operator.rows
        self._coarse: Callable[[Floats], Floats]
        if means.nnz <= _COARSEST or stalled:
            self._coarse = splu(
                means.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}
            ).solve
        else:
            self._coarse = Multigrid(means, level).cycle

    def cycle(self, right: Floats) -> Floats:
        x = self.operator.smooth(self._inverses, right, None)
        residual = self.operator.mean_residual(right, x)
        if self._transfer is None:
            x[:: self.operator.moments] += self._coarse(residual)
        else:
            x += self._transfer[1].times(self._coarse(self._transfer[0].times(residual)))
        return self.operator.smooth(self._inverses, right, x)


def _inverse_diagonal(matrix: sparse.bsr_array | sparse.csr_array) -> Floats:
    if matrix.format == "csr":
        return np.asarray(1 / matrix.diagonal()).reshape(-1, 1, 1)
    blocks = matrix.data[matrix.indptr[:-1]]  # `assemble` puts them first
    half = invert_lower(cholesky(blocks))
    return half.mT @ half if blocks.shape[1] > 1 else half * half


def _product(left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
    def rows(first: int, last: int) -> sparse.csr_array:
        start, stop = left.indptr[[first, last]]
        parts = (
            left.data[start:stop],
            left.indices[start:stop],
            left.indptr[first : last + 1] - start,
        )
        return sparse.csr_array(parts, (last - first, left.shape[1])) @ right

    return sparse.vstack(
        list(_helpers.map(lambda span: rows(*span), _ranges(left, left.shape[0]))), "csr"
    )


def _prolongation(
    operator: Operator, matrix: sparse.csr_array, strength: float
) -> sparse.csr_array:
    """The aggregates' indicator functions, after one step of Jacobi along the strong links."""
    diagonal = matrix.diagonal()
    strong = symmetric_strength_of_connection(matrix, strength)
    aggregates = sparse.csr_array(standard_aggregation(strong)[0], dtype=float)
    x = np.random.default_rng(0).standard_normal(len(diagonal))
    for _ in range(8):
        x = operator.times(x / np.linalg.norm(x)) / diagonal
    damping = 4 / 3 / np.linalg.norm(x)  # over the largest eigenvalue, by the power method
    return aggregates - sparse.diags_array(damping / diagonal) @ _product(matrix, aggregates)


@cache
def load_kernels(moments: int) -> None:
    """Compile them, the first time ever, or else read them from the cache."""
    for m in {1, moments}:
        operator, x = Operator(sparse.bsr_array(np.eye(m), blocksize=(m, m))), np.ones(m)
        operator.mean_residual(x, operator.smooth(np.eye(m)[None], operator.times(x), None))
