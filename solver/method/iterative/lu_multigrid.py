"""A preconditioner that needs no symmetry: an incomplete LU factor, and aggregates of the means.

The factor follows a column of layers exactly, however closely they are tied.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from solver.arrays import Floats, Ints, Ragged
from solver.method.factors import factorised, with_unit_diagonal
from solver.method.iterative.aggregation import aggregates_of
from solver.method.kernels import incomplete_lu

_STRENGTH = 0.05  # of a link that aggregates follow, over its rows' diagonals. Each level halves it
_COARSEST = 8_000  # unknowns, solved directly


class LuMultigrid:
    """It raises a RuntimeError if its coarsest matrix is singular."""

    def __init__(
        self, matrix: sparse.csr_array, scales: Floats, moments: int, level: int = 0
    ) -> None:
        """The `matrix` has been multiplied on both sides by `scales`, to a diagonal of size one."""
        self._matrix, rows = matrix, len(scales)
        starts, columns = (
            own.astype(np.int32, copy=False) for own in (matrix.indptr, matrix.indices)
        )
        self._factor = starts, columns, matrix.data.copy(), np.empty(rows, np.int32)
        incomplete_lu.factorise(*self._factor)

        means = np.arange(0, rows, moments, dtype=np.int32)
        of_means = matrix[means]
        groups = _aggregates(of_means[:, means] if moments > 1 else matrix, scales[means], level)
        P = sparse.csr_array((1 / scales[means], (means, groups)), (rows, groups.max() + 1))
        coarse, coarse_scales = with_unit_diagonal((P[means].T @ (of_means @ P)).tocsr())
        self._prolongation = P @ sparse.diags_array(coarse_scales)
        self._restriction = self._prolongation.T.tocsr()
        self._solve_coarse: Callable[[Floats], Floats]
        if len(coarse_scales) <= _COARSEST or len(coarse_scales) > 0.8 * rows:
            self._solve_coarse = factorised(coarse, pivoting=1e-3)
        else:
            self._solve_coarse = LuMultigrid(coarse, coarse_scales, 1, level + 1)._twice

    def _smoothed(self, residual: Floats) -> Floats:
        """In place."""
        incomplete_lu.substitute(*self._factor, residual)
        return residual

    def cycle(self, right: Floats) -> Floats:
        x = self._prolongation @ self._solve_coarse(self._restriction @ right)
        return np.asarray(x + self._smoothed(right - self._matrix @ x))

    def _twice(self, right: Floats) -> Floats:
        x = self._smoothed(right.copy())
        for _ in range(2):
            x += self.cycle(right - self._matrix @ x)
        return x


def _aggregates(matrix: sparse.csr_array, scales: Floats, level: int) -> Ints:
    both = (matrix + matrix.T).tocsr()
    linked = Ragged(both.indices, both.indptr)
    strengths = np.where(linked.values == linked.rows, 0, -both.data / 2)
    strong = linked.where(strengths > _STRENGTH / 2**level)
    pulls = strengths / scales[linked.values]
    is_strongest = pulls == linked.spread(linked.reduce(np.maximum, pulls))
    strongest = linked.reduce(np.maximum, np.where(is_strongest, linked.values, 0))
    found = strong.sizes, strong.values.astype(np.int32), strongest
    return aggregates_of([found], most_alone=len(scales) // 10 if level else 0)
