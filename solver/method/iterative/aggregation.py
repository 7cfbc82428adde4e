"""One step of smoothed aggregation: from a scalar matrix to a coarser one."""

import numpy as np
from pyamg import amg_core
from scipy import sparse

from solver.arrays import Floats, Ints, offsets_of
from solver.mesh.graphs import connected_components
from solver.method.iterative.smoothers import multiply
from solver.method.iterative.threads import even_bounds, in_ranges
from solver.method.kernels import coarsening, sweeps
from solver.method.kernels.coarsening import Rows
from solver.method.symmetric import SymmetricMatrix, bounds_of, part_count
from solver.progress import meanwhile

_STRENGTH = 0.05  # of a link that aggregates follow, over its rows' diagonals. Each level halves it
_LEAST_WEIGHT = 0.04  # of an aggregate in a row of P


class Coarsening:
    """The coarse matrix Pᵀ A P, and the products with P and its transpose."""

    def __init__(self, fine: SymmetricMatrix, level: int) -> None:
        lower, diagonal = fine.pattern(fine.blocks.reshape(-1)), fine.diagonal.reshape(-1)
        P = _prolongation(fine, lower, level)
        R = P.T.tocsr()
        self._fine_bounds = even_bounds(P.shape[0], P.nnz)
        self._coarse_bounds = even_bounds(R.shape[0], R.nnz)
        arrays = _rows(R), _rows(lower), diagonal, _rows(P)
        half = _joined(
            in_ranges(self._coarse_bounds, coarsening.half_galerkin, *arrays), P.shape[1]
        )
        self.matrix, order = _symmetrised(half)
        if len(self.matrix.bounds) > 2:  # its rows have moved
            P.indices, R = np.argsort(order).astype(np.int32)[P.indices], R[order]
        self._prolongation, self._restriction = _rows(P), _rows(R)

    def restrict(self, fine: Floats, coarse: Floats) -> None:
        in_ranges(self._coarse_bounds, sweeps.transfer, self._restriction, fine, coarse, False)

    def add_prolonged(self, coarse: Floats, fine: Floats) -> None:
        in_ranges(self._fine_bounds, sweeps.transfer, self._prolongation, coarse, fine, True)


def _rows(matrix: sparse.csr_array) -> Rows:
    indices = matrix.indptr, matrix.indices
    starts, columns = (index.astype(np.int32, copy=False) for index in indices)
    return starts, columns, matrix.data


def _joined(
    ranges: list[tuple[Ints, Ints, Floats]], width: int, precision: type = float
) -> sparse.csr_array:
    """From the lengths, columns and values of each range's rows."""
    by_range = list(zip(*ranges, strict=True))
    lengths, columns = np.concatenate(by_range[0]), np.concatenate(by_range[1])
    values: Floats = np.concatenate(by_range[2], dtype=precision)
    starts = offsets_of(lengths).astype(np.int32)
    return sparse.csr_array((values, columns, starts), (len(lengths), width))


def _symmetrised(half: sparse.csr_array) -> tuple[SymmetricMatrix, Ints]:
    """half + halfᵀ with its rows rearranged, and their former numbers."""
    rows, parts = half.shape[0], part_count(half.nnz // 2)
    part = np.arange(rows) * parts // rows
    coarsening.separate(_rows(half), part, parts)
    order = np.argsort(part, kind="stable")
    diagonal, (starts, columns, values) = coarsening.folded(_rows(half), np.argsort(order))
    lower = starts, columns.copy(), values.reshape(-1, 1, 1).copy()  # frees the room that is left
    return SymmetricMatrix(diagonal.reshape(-1, 1, 1), *lower, bounds_of(part, parts)), order


def _prolongation(matrix: SymmetricMatrix, lower: sparse.csr_array, level: int) -> sparse.csr_array:
    """The aggregates' indicator functions, after one step of damped Jacobi."""
    eigenvalue = meanwhile(lambda: _largest_eigenvalue(matrix))
    diagonal, triangles = matrix.diagonal.reshape(-1), (_rows(lower), _rows(lower.T.tocsr()))
    bounds = even_bounds(matrix.rows, lower.nnz)
    links = in_ranges(bounds, coarsening.strong_links, triangles, diagonal, _STRENGTH / 2**level)
    aggregates = aggregates_of(links, most_alone=matrix.rows // 3 if level else 0)
    del links
    damping = 4 / 3 / eigenvalue.result()
    arrays = triangles, damping / diagonal, 1 - damping, aggregates, _LEAST_WEIGHT
    ranges = in_ranges(bounds, coarsening.smoothed_aggregates, *arrays)
    del arrays, triangles  # their memory is needed
    return _joined(ranges, aggregates.max() + 1, np.float32)


def _largest_eigenvalue(matrix: SymmetricMatrix) -> float:
    """Of D⁻¹ A, by the power method."""
    x, image = np.random.default_rng(0).random(matrix.rows) - 0.5, np.empty(matrix.rows)
    for _ in range(6):
        x /= np.linalg.norm(x)
        multiply(matrix, x, image)
        np.divide(image, matrix.diagonal.reshape(-1), out=x)
    return float(np.linalg.norm(x))


def aggregates_of(ranges: list[tuple[Ints, Ints, Ints]], most_alone: int) -> Ints:
    """Each row's, from its strong links. Beside a stiff row, all of a row's links look weak.

    Left out for that, it would pin the coarse functions to zero there, as if its pressure were
    held. So it joins its strongest neighbour. But a coarse row may be all of a lens of high K,
    which must move freely: those stay alone, unless there are more than `most_alone`.
    """
    lengths, links, strongest = map(np.concatenate, zip(*ranges, strict=True))
    starts = offsets_of(lengths).astype(np.int32)
    aggregates, roots = np.empty((2, len(strongest)), np.int32)
    count = amg_core.standard_aggregation(len(strongest), starts, links, aggregates, roots)
    strays = np.flatnonzero(aggregates < 0)
    aggregates[strays] = count + np.arange(len(strays))
    if len(strays) <= most_alone:
        return aggregates
    pairs = np.column_stack([aggregates[strays], aggregates[strongest[strays]]])
    return connected_components(pairs, count + len(strays)).astype(np.int32)[aggregates]
