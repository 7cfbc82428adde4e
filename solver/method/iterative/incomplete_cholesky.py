"""The smoother for systems on which Gauss-Seidel stalls: an incomplete factorisation."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from solver.arrays import Floats
from solver.limits import free_memory
from solver.method.iterative.loading import two_rows
from solver.method.iterative.smoothers import multiply
from solver.method.iterative.threads import backwards, forwards
from solver.method.kernels import incomplete
from solver.method.symmetric import SymmetricMatrix

_MOST_FILL = 12  # entries of the factor, for each of the matrix's triangle
_BYTES_PER_ENTRY = 32  # of the factor, while it is being transposed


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


@cache
def load_kernels() -> None:
    IncompleteCholesky(two_rows(1), 0.0, 0.0).after(*np.ones((3, 2)))
