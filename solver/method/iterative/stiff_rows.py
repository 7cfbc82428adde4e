"""What the multigrid needs where unknowns are tied far more tightly than their neighbours.

That is so in fractures, across leaky walls, and in the thin cells that a cut leaves.
"""

import numpy as np
from scipy import sparse

from solver.arrays import Bools, Floats, Ints, offsets_of
from solver.method.factors import factorised
from solver.method.symmetric import SymmetricMatrix

_TIGHT = 0.35  # a coupling, over the geometric mean of its two diagonal entries
_MOST_TIGHT = {2: 200_000, 3: 30_000}  # unknowns, by dimension: this keeps the factors small


class StiffRows:
    """Solves exactly for the rows on which a sweep would stall.

    They lie along lines or surfaces, so their factors are small.
    """

    def __init__(self, matrix: SymmetricMatrix, dim: int, linked_rows: Ints) -> None:
        m, row_of_block = matrix.moments, np.repeat(np.arange(matrix.rows), np.diff(matrix.starts))
        share = min(1.0, _MOST_TIGHT[dim] / matrix.unknowns)
        is_tight = _are_tight(matrix, row_of_block, linked_rows, share)
        with_neighbours = is_tight.copy()  # a thin cell's other faces
        with_neighbours[matrix.columns[is_tight[row_of_block]]] = True
        with_neighbours[row_of_block[is_tight[matrix.columns]]] = True
        is_stiff = with_neighbours if with_neighbours.sum() * m <= _MOST_TIGHT[dim] else is_tight
        is_stiff[linked_rows] = True
        self._unknowns = np.flatnonzero(np.repeat(is_stiff, m))
        self._rows = _scalar_rows(matrix, row_of_block, is_stiff)
        self._on_means = self._rows[:, ::m].T
        self._solve = factorised(self._rows[:, self._unknowns]) if is_stiff.any() else None

    def relax(self, right: Floats, x: Floats, mean_residual: Floats | None = None) -> None:
        if self._solve is not None:
            change = self._solve(right[self._unknowns] - self._rows @ x)
            x[self._unknowns] += change
            if mean_residual is not None:
                mean_residual -= self._on_means @ change


def _are_tight(
    matrix: SymmetricMatrix, row_of_block: Ints, known: Ints, largest_share: float
) -> Bools:
    """The block rows, other than those `known`, in which some moment is tied to another row's."""
    couplings = np.zeros(len(matrix.blocks))
    for moment in range(matrix.moments):
        scale = 1 / np.sqrt(matrix.diagonal[:, moment, moment])
        own = np.abs(matrix.blocks[:, moment, moment]) * scale[row_of_block] * scale[matrix.columns]
        np.maximum(couplings, own, out=couplings)
    tightness, some = np.zeros(matrix.rows), np.flatnonzero(couplings > _TIGHT)
    for rows in (row_of_block, matrix.columns):
        np.maximum.at(tightness, rows[some], couplings[some])
    tightness[known] = 0
    return np.asarray(tightness > np.quantile(tightness, 1 - largest_share))


def _scalar_rows(matrix: SymmetricMatrix, row_of_block: Ints, is_chosen: Bools) -> sparse.csr_array:
    """Some block rows of the whole matrix."""
    own = np.flatnonzero(is_chosen)
    stored, mirrored = is_chosen[row_of_block], is_chosen[matrix.columns]
    rows = np.concatenate([own, row_of_block[stored], matrix.columns[mirrored]])
    columns = np.concatenate([own, matrix.columns[stored], row_of_block[mirrored]])
    blocks = np.concatenate(
        [matrix.diagonal[own], matrix.blocks[stored], matrix.blocks[mirrored].mT]
    )
    order = np.argsort(rows, kind="stable")
    arrays = (
        blocks[order],
        columns[order],
        offsets_of(np.bincount(rows, minlength=matrix.rows)[own]),
    )
    scalar = sparse.bsr_array(arrays, (len(own) * matrix.moments, matrix.unknowns)).tocsr()
    scalar.eliminate_zeros()
    return scalar
