"""The preconditioner: Gauss-Seidel on all moments, then smoothed aggregation on the face means."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

import numpy as np
from pyamg import amg_core
from pyamg.aggregation import standard_aggregation
from scipy import sparse

from solver.arrays import Floats, Ints, offsets_of
from solver.forking import in_forked_child
from solver.limits import release_freed_memory
from solver.method import sparse_kernels as kernels
from solver.method.batched_linalg import cholesky, invert_lower
from solver.method.factors import factorised
from solver.method.stiff_rows import StiffRows, with_strays_adopted
from solver.progress import thread_count

_STRENGTH = 0.08
_COARSEST = 60_000  # nonzeros, solved directly
# Aggregates of aggregates lose the flow along fractures and round walls, and take twice the
# iterations. So with stiff rows, the direct solve begins as early as its factors allow.
_COARSEST_IF_STIFF = {2: 1_500_000, 3: 200_000}
_NUMBERS_PER_THREAD = 150_000  # with fewer, handing out the work costs more than it saves
_UNROLLED_UP_TO = 3


@cache
def _sweep_pool() -> ThreadPoolExecutor:
    """Threads that stay, as a sweep is too short to start its own."""
    return ThreadPoolExecutor(thread_count(), "mvvm-sweep")


in_forked_child(_sweep_pool.cache_clear)


def _ranges(matrix: sparse.bsr_array | sparse.csr_array, rows: int) -> list[tuple[int, int]]:
    threads = max(1, min(thread_count(), matrix.nnz // _NUMBERS_PER_THREAD))
    return list(pairwise(np.linspace(0, rows, threads + 1).astype(int).tolist()))


def _indices(matrix: sparse.bsr_array | sparse.csr_array) -> tuple[Ints, Ints]:
    return matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False)


class Operator:
    """A matrix whose block rows are shared among the threads."""

    def __init__(self, matrix: sparse.bsr_array | sparse.csr_array) -> None:
        self.moments = m = matrix.blocksize[0] if matrix.format == "bsr" else 1
        self.rows = matrix.shape[0] // m
        # The kernels take the block size from a length. A tuple's is known when they are compiled.
        size = (0,) * m if m <= _UNROLLED_UP_TO else np.zeros(m)
        self._arrays = size, *_indices(matrix), matrix.data.reshape(-1)
        self._ranges = _ranges(matrix, self.rows)

    def _in_threads(self, work: Callable[[int, int], None]) -> None:
        others = [_sweep_pool().submit(work, *rows) for rows in self._ranges[1:]]
        work(*self._ranges[0])
        for other in others:
            other.result()

    def times(self, x: Floats) -> Floats:
        result = np.empty(self.rows * self.moments)
        self._in_threads(lambda *rows: kernels.product(self._arrays, x, result, *rows))
        return result

    def mean_residual(self, right: Floats, x: Floats) -> Floats:
        result = np.empty(self.rows)
        self._in_threads(
            lambda *rows: kernels.leading_residual(self._arrays, x, right, result, *rows)
        )
        return result

    def stiffen_borders(self, diagonal: Floats) -> None:
        """Stiffen the rows that reach into another thread's, or the sweeps might diverge there."""
        self._in_threads(lambda *rows: kernels.add_outside_links(self._arrays, diagonal, *rows))

    def smooth(self, inverses: Floats, right: Floats, x: Floats | None) -> Floats:
        """Forwards from zero, or backwards from x. Each thread sees the others' old values."""
        result, m = np.empty_like(right), self.moments

        def work(first: int, last: int) -> None:
            own = np.zeros(len(right)) if x is None else x.copy()
            kernels.sweep(self._arrays, inverses, right, own, x is not None, first, last)
            result[first * m : last * m] = own[first * m : last * m]

        self._in_threads(work)
        return result


class Multigrid:
    """One symmetric V-cycle."""

    def __init__(
        self,
        matrix: sparse.bsr_array | sparse.csr_array,
        dim: int,
        linked_rows: Ints | None = None,
        level: int = 0,
    ) -> None:
        """With `linked_rows`, even none, it takes care of stiff rows, and those count as such."""
        self._stiff = None
        if linked_rows is not None and matrix.format == "bsr":
            self._stiff = StiffRows(matrix, dim, linked_rows)
        self.operator = Operator(matrix)
        self._inverses = _inverse_diagonal(self.operator, matrix)
        means = matrix
        if matrix.format == "bsr":
            leading = np.ascontiguousarray(matrix.data[:, 0, 0])
            means = sparse.csr_array(
                (leading, matrix.indices, matrix.indptr), (self.operator.rows,) * 2
            )
        self._transfer: tuple[Operator, Operator] | None = None
        if self.operator.moments == 1:
            aggregates = _aggregates(means, _STRENGTH / 2**level)
            if linked_rows is not None:
                aggregates = with_strays_adopted(aggregates, means)
            prolongation = _prolongation(self.operator, means, aggregates)
            release_freed_memory()
            restriction = prolongation.T.tocsr()
            self._transfer = Operator(restriction), Operator(prolongation)
            means, level = _triple_product(restriction, means, prolongation), level + 1
        stalled = self._transfer is not None and means.shape[0] > 0.8 * self.operator.rows
        self._coarse: Callable[[Floats], Floats]
        is_stiff = linked_rows is not None and self._transfer is not None
        if means.nnz <= (_COARSEST_IF_STIFF[dim] if is_stiff else _COARSEST) or stalled:
            self._coarse = factorised(means)
        else:
            self._coarse = Multigrid(means, dim, linked_rows, level).cycle

    def cycle(self, right: Floats) -> Floats:
        x = self.operator.smooth(self._inverses, right, None)
        if self._stiff is not None:
            self._stiff.relax(right, x)
        residual = self.operator.mean_residual(right, x)
        if self._transfer is None:
            x[:: self.operator.moments] += self._coarse(residual)
        else:
            x += self._transfer[1].times(self._coarse(self._transfer[0].times(residual)))
        if self._stiff is not None:
            self._stiff.relax(right, x)
        return self.operator.smooth(self._inverses, right, x)


def _inverse_diagonal(operator: Operator, matrix: sparse.bsr_array | sparse.csr_array) -> Floats:
    if matrix.format == "csr":
        diagonal = matrix.diagonal().reshape(-1, 1, 1)
    else:
        diagonal = matrix.data.take(matrix.indptr[:-1], axis=0)  # `assemble` puts them first
    operator.stiffen_borders(diagonal)
    if operator.moments == 1:
        return np.asarray(1 / diagonal)

    def invert(blocks: Floats) -> None:
        half = invert_lower(cholesky(blocks))
        np.matmul(half.mT, half, out=blocks)

    list(_sweep_pool().map(invert, np.array_split(diagonal, 1 + len(diagonal) // 16384)))
    return np.asarray(diagonal)


def _triple_product(*factors: sparse.csr_array) -> sparse.csr_array:
    """SciPy would store the product of two, and take one thread."""
    left, middle, right = factors
    a, b, c = ((*_indices(factor), factor.data) for factor in factors)

    def rows(span: tuple[int, int]) -> tuple[Ints, Ints, Floats]:
        return kernels.triple_product(a, b, c, middle.shape[1], right.shape[1], *span)

    by_thread = _sweep_pool().map(rows, _ranges(middle, left.shape[0]))
    lengths, columns, values = map(np.concatenate, zip(*by_thread, strict=True))
    starts = offsets_of(lengths).astype(np.int32)
    return sparse.csr_array((values, columns, starts), (left.shape[0], right.shape[1]))


def _prolongation(
    operator: Operator, matrix: sparse.csr_array, aggregates: sparse.csr_array
) -> sparse.csr_array:
    """The aggregates' indicator functions, after one step of damped Jacobi."""
    diagonal = matrix.diagonal()
    x = np.random.default_rng(0).standard_normal(len(diagonal))
    for _ in range(6):  # the power method, for the largest eigenvalue
        x = operator.times(x / np.sqrt((x * x).sum())) / diagonal
    step = sparse.diags_array(4 / 3 / np.sqrt((x * x).sum()) / diagonal, format="csr")
    return aggregates - _triple_product(step, matrix, aggregates)


def _aggregates(matrix: sparse.csr_array, strength: float) -> sparse.csr_array:
    # PyAMG's wrapper would also scale the strong links, whose values nobody reads.
    starts, columns = (np.empty_like(index) for index in _indices(matrix))
    arrays = *_indices(matrix), matrix.data, starts, columns, np.empty_like(matrix.data)
    amg_core.symmetric_strength_of_connection(matrix.shape[0], strength, *arrays)
    strong = sparse.csr_array(
        (np.ones(starts[-1], bool), columns[: starts[-1]], starts), matrix.shape
    )
    return sparse.csr_array(standard_aggregation(strong)[0], dtype=float)


@cache
def load_kernels(moments: int) -> None:
    """Compile them, the first time ever, or else read them from the cache."""
    _triple_product(*[sparse.eye_array(1, format="csr")] * 3)
    for m in {1, moments}:
        operator, x = Operator(sparse.bsr_array(np.eye(m), blocksize=(m, m))), np.ones(m)
        operator.stiffen_borders(np.eye(m)[None])
        operator.mean_residual(x, operator.smooth(np.eye(m)[None], operator.times(x), None))
