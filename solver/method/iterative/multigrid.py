"""The preconditioner: smoothing on all moments, then smoothed aggregation on the face means."""

from collections.abc import Callable
from copy import copy
from typing import Self

import numpy as np

from solver.arrays import Floats, Ints
from solver.method.factors import factorised
from solver.method.iterative.aggregation import Coarsening
from solver.method.iterative.smoothers import GaussSeidel, Smoother
from solver.method.iterative.stiff_rows import StiffRows
from solver.method.symmetric import SymmetricMatrix

_COARSEST = 60_000  # nonzeros, solved directly
# Aggregates of aggregates lose the flow along fractures and round walls, and take twice the
# iterations. So with stiff rows, the direct solve begins as early as its factors allow.
_COARSEST_IF_STIFF = {2: 1_500_000, 3: 200_000}

Cycle = Callable[[Floats], Floats]


class Multigrid:
    """One symmetric V-cycle."""

    def __init__(
        self,
        matrix: SymmetricMatrix,
        stiff: StiffRows | None = None,
        coarsest: int = _COARSEST,
        level: int = 0,
    ) -> None:
        self._matrix = matrix
        self._coarsening, self._stiff = None, stiff
        if matrix.moments == 1:
            self._coarsening = Coarsening(matrix, level)
            coarse, level = self._coarsening.matrix, level + 1
        else:
            coarse = matrix.on_means()
        self._smoother: Smoother = GaussSeidel(matrix)
        is_stalled = coarse.rows > 0.8 * matrix.unknowns
        self._coarse: Multigrid | Cycle
        if coarse.nonzeros <= (coarsest if self._coarsening else _COARSEST) or is_stalled:
            self._coarse = factorised(coarse.to_scipy())
        else:
            self._coarse = Multigrid(coarse, None, coarsest, level)

    def smoothed_by(self, smoother: Smoother) -> Self:
        """With another smoother on its finest level."""
        other = copy(self)
        other._smoother = smoother
        return other

    def cycle(self, lent: Floats | None = None) -> Cycle:
        """A function whose calls overwrite what the last gave, and any vector that is `lent`."""
        matrix, smoother, stiff = self._matrix, self._smoother, self._stiff
        x, residual = np.empty(matrix.unknowns), np.empty(matrix.rows)
        spare = np.empty_like(x) if lent is None else lent
        solve_coarse = self._coarse.cycle() if isinstance(self._coarse, Multigrid) else self._coarse
        coarsening = self._coarsening
        coarse_right = np.empty(coarsening.matrix.rows if coarsening else 0)

        def apply(right: Floats) -> Floats:
            smoother.before(right, x, residual, spare)
            if stiff is not None:
                stiff.relax(right, x, residual)
            if coarsening is None:
                x[:: matrix.moments] += solve_coarse(residual)
            else:
                coarsening.restrict(residual, coarse_right)
                coarsening.add_prolonged(solve_coarse(coarse_right), x)
            if stiff is not None:
                stiff.relax(right, x)
            smoother.after(right, x, spare)
            return x

        return apply


def multigrid_for(matrix: SymmetricMatrix, dim: int, linked_rows: Ints | None) -> Multigrid:
    """With `linked_rows`, even none, it takes care of stiff rows, and those count as such."""
    if linked_rows is None:
        return Multigrid(matrix)
    return Multigrid(matrix, StiffRows(matrix, dim, linked_rows), _COARSEST_IF_STIFF[dim])
