"""What the multigrid needs where unknowns are tied far more tightly than their neighbours.

That is so in fractures, across leaky walls, and in the thin cells that a cut leaves.
"""

import numpy as np
from scipy import sparse

from solver.arrays import Floats, Ints, Ragged
from solver.mesh.graphs import connected_components
from solver.method.factors import factorised

_TIGHT = 0.35  # a coupling, over the geometric mean of its two diagonal entries
_MOST_TIGHT = {2: 200_000, 3: 30_000}  # unknowns, by dimension: this keeps the factors small


class StiffRows:
    """Solves exactly for the rows on which a sweep would stall.

    They lie along lines or surfaces, so their factors are small.
    """

    def __init__(self, matrix: sparse.bsr_array, dim: int, linked_rows: Ints) -> None:
        share = min(1.0, _MOST_TIGHT[dim] / matrix.shape[0])
        tight = _tight_rows(matrix, linked_rows, share)
        columns = Ragged(matrix.indices, matrix.indptr)
        with_neighbours = np.unique(columns.take(tight).values)  # a thin cell's other faces
        is_cheap = len(with_neighbours) * matrix.blocksize[0] <= _MOST_TIGHT[dim]
        rows = np.union1d(linked_rows, with_neighbours if is_cheap else tight)
        m, blocks = matrix.blocksize[0], columns.positions(rows)
        arrays = matrix.data[blocks.values], matrix.indices[blocks.values], blocks.offsets
        self._unknowns = (m * rows[:, None] + np.arange(m)).ravel()
        self._rows = sparse.bsr_array(arrays, (m * len(rows), matrix.shape[1])).tocsr()
        self._rows.eliminate_zeros()
        self._solve = factorised(self._rows[:, self._unknowns]) if len(rows) else None

    def relax(self, right: Floats, x: Floats) -> None:
        if self._solve is not None:
            x[self._unknowns] += self._solve(right[self._unknowns] - self._rows @ x)


def _tight_rows(matrix: sparse.bsr_array, known: Ints, largest_share: float) -> Ints:
    """The block rows, other than those `known`, in which some moment is tied to another row's."""
    columns, diagonal = Ragged(matrix.indices, matrix.indptr), matrix.indptr[:-1]
    tightness = np.zeros(len(columns))
    for moment in range(matrix.blocksize[0]):
        entries = np.abs(matrix.data[:, moment, moment])
        scale = 1 / np.sqrt(entries[diagonal])
        entries[diagonal] = 0
        largest = columns.reduce(np.maximum, entries * scale[columns.values])
        tightness = np.maximum(tightness, scale * largest)
    tightness[known] = 0
    return np.flatnonzero(tightness > max(_TIGHT, np.quantile(tightness, 1 - largest_share)))


def with_strays_adopted(aggregates: sparse.csr_array, matrix: sparse.csr_array) -> sparse.csr_array:
    """Each row that is in no aggregate joins that of its strongest neighbour.

    Beside a stiff row all couplings look weak. A row left out for that would pin the coarse
    functions to zero there, as if its pressure were held.
    """
    count, known = aggregates.shape
    is_stray = np.diff(aggregates.indptr) == 0
    strays = np.flatnonzero(is_stray)
    group = known + np.cumsum(is_stray) - 1
    group[~is_stray] = aggregates.indices
    entries = Ragged(matrix.indices, matrix.indptr).positions(strays)
    by_value = entries.values[np.lexsort((matrix.data[entries.values], entries.rows))]
    strongest = matrix.indices[by_value[entries.offsets[:-1]]]  # the most negative
    pairs = np.column_stack([group[strays], group[strongest]])
    joined = connected_components(pairs, known + len(strays))[group]
    return sparse.csr_array((np.ones(count), joined, np.arange(count + 1, dtype=joined.dtype)))
