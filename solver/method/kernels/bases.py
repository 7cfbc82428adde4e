"""Quadrature, orthonormal bases and the means of data: the compiled form of `cells.cell_batch`.

Every mean that a cell needs is that of a monomial, times 1, an entry of K, or f.
"""

from functools import cache

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import compiled_with_subroutines, subroutine
from solver.method.kernels.algebra import (
    cholesky,
    empty,
    invert_lower,
    lane_rows,
    load,
    product,
    store,
    symmetric_product,
    zeros,
)
from solver.method.kernels.lanes import LANES, Matrix, each
from solver.method.polynomials import monomial_products, monomial_recurrence, space_size


@compiled_with_subroutines
def place_rule(
    simplices: tuple[Floats, Ints, Ints, Floats],
    regions: Ints,
    barycentric: Floats,
    shares: Floats,
    x: Floats,
    weights: Floats,
) -> None:
    """Fill x (dim, regions, points) and the weights (regions, points), as `rule_on` does."""
    points, corners, offsets, measures = simplices
    count = len(shares)
    for row in range(len(regions)):
        first, last = offsets[regions[row]], offsets[regions[row] + 1]
        total = 0.0
        for simplex in range(first, last):
            total += measures[simplex]
        for slot in range(weights.shape[1] // count):
            simplex, at = min(first + slot, last - 1), np.uint64(slot * count)
            share = measures[simplex] / total if first + slot < last else 0.0
            for q in range(np.uint64(count)):
                weights[row, at + q] = share * shares[q]
            for d in range(len(x)):
                a, b = points[corners[simplex, 0], d], points[corners[simplex, 1], d]
                c, last_corner = points[corners[simplex, 2], d], points[corners[simplex, -1], d]
                e = last_corner if len(barycentric) == 4 else 0.0  # a triangle has no fourth
                for q in range(np.uint64(count)):
                    x[d, row, at + q] = (
                        a * barycentric[0, q]
                        + b * barycentric[1, q]
                        + c * barycentric[2, q]
                        + e * barycentric[-1, q]
                    )


@subroutine
def _whitening(arms: Matrix, weights: Matrix) -> Matrix:
    """The axes in which the points `arms` (dim, points) have unit covariance."""
    dim = len(arms)
    covariance = empty(dim, dim)
    for a in range(dim):
        for b in range(a + 1):
            total = each(0.0)
            for q in range(arms.shape[1]):
                total += arms[a, q] * weights[0, q] * arms[b, q]
            covariance[a, b] = total
        covariance[a, a] *= each(1 + 1e-14)  # as in `orthonormal_basis`
    return invert_lower(cholesky(covariance))


@subroutine
def _means(xi: Matrix, weights: Matrix, data: Matrix, recurrence: Ints, sizes: Ints) -> Matrix:
    """Row 0 has the mean of each monomial. Row i + 1 has the first `sizes[i]`, times datum i."""
    count = len(recurrence)
    means, weighted = zeros(1 + len(data), count), empty(1, count)
    for q in range(xi.shape[1]):
        weighted[0, 0] = weights[0, q]
        means[0, 0] += weights[0, q]
        for m in range(1, count):
            value = weighted[0, np.uint64(recurrence[m, 0])] * xi[np.uint64(recurrence[m, 1]), q]
            weighted[0, m] = value
            means[0, m] += value
        for i in range(len(data)):
            datum = data[i, q]
            for m in range(sizes[i]):
                means[1 + i, m] += datum * weighted[0, m]
    return means


@subroutine
def _gram(means: Matrix, products: Ints, size: int) -> Matrix:
    """The means of products of two monomials, from those of single ones in row 0."""
    gram = empty(size, size)
    for i in range(size):
        for j in range(size):
            gram[i, j] = means[0, products[i, j]]
    return gram


@compiled_with_subroutines
def _orthonormalise(
    arms: Floats,
    weights: Floats,
    data: Floats,
    tables: tuple[Ints, Ints, Ints],
    axes: Floats,
    from_monomials: Floats,
    masses: Floats,
    projections: Floats,
) -> None:
    """Fill the last four. `tables` are the monomials' recurrence, products, and `sizes`."""
    recurrence, products, sizes = tables
    top, size = from_monomials.shape[1], masses.shape[2]
    weighted = masses.shape[1] // size
    for first in range(0, len(arms), LANES):
        rows = lane_rows(first, len(arms))
        own_arms, own_weights = load(arms, rows), load(weights, rows)
        own_axes = _whitening(own_arms, own_weights)
        xi = product(own_axes, own_arms)
        means = _means(xi, own_weights, load(data, rows), recurrence, sizes)
        basis = invert_lower(cholesky(_gram(means, products, top)))
        low = basis[:size, :size]
        stacked = empty(weighted * size, size)
        for n in range(weighted):
            mass = symmetric_product(product(low, _gram(means[1 + n :], products, size)), low.T)
            for i in range(size):
                for j in range(size):
                    stacked[n * size + i, j] = mass[i, j]
        store(own_axes, axes, rows)
        store(basis, from_monomials, rows)
        store(stacked, masses, rows)
        store(product(low, means[1 + weighted :, :size].T), projections, rows)


@cache
def _tables(dim: int, order: int) -> tuple[Ints, Ints]:
    return monomial_recurrence(dim, 2 * order + 2), monomial_products(dim, order + 1)


def bases_and_means(
    arms: Floats, weights: Floats, order: int, data: Floats, weighted: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each region's axes, its `from_monomials` to degree k + 1, and its data's means.

    `arms` (regions, dim, points) lead from the centres to the points. The first `weighted` of the
    `data` (regions, data, points) give weighted mass matrices to degree k, which are stacked. The
    rest give the coefficients of their projections, as columns.
    """
    count, dim, points = arms.shape
    size, top, projected = (
        space_size(dim, order),
        space_size(dim, order + 1),
        data.shape[1] - weighted,
    )
    sizes = np.array([space_size(dim, 2 * order)] * weighted + [size] * projected, np.int64)
    results = (
        np.empty((count, dim, dim)),
        np.empty((count, top, top)),
        np.empty((count, weighted * size, size)),
        np.empty((count, size, projected)),
    )
    _orthonormalise(
        arms, weights.reshape(count, 1, points), data, (*_tables(dim, order), sizes), *results
    )
    return results
