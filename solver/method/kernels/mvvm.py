"""The compiled form of `solver/method/mvvm.py`, in its letters. Read that first."""

from typing import NamedTuple

from solver.arrays import Floats, Ints
from solver.compiled import compiled_with_subroutines, subroutine
from solver.method.kernels.algebra import (
    empty,
    invert_lower,
    lane_rows,
    load,
    product,
    solve_positive,
    store,
    symmetric_product,
    zeros,
)
from solver.method.kernels.lanes import LANES, Lanes, Matrix, each, sqrt


class Space(NamedTuple):
    """What all cells of one dimension and order share."""

    low: int  # size(k - 1)
    tau: float
    recurrence: Ints  # `monomial_recurrence` to degree k + 1
    derivatives: Floats  # `monomial_derivatives` to degree k + 1
    face_nodes: Floats  # (dim - 1, nodes), as in `FaceMoments`


class Cells(NamedTuple):
    """A matrix for each cell of a batch."""

    axes: Floats  # (cells, dim, dim)
    from_monomials: Floats  # (cells, size(k + 1), size(k + 1))
    masses: Floats  # (cells, entries x size(k), size(k)): for K, or for its upper triangle by rows
    measures: Floats  # (cells, 1, 1)
    face_measures: Floats  # (cells, faces, 1)
    normals: Floats  # (cells, faces, dim), outward
    arms: Floats  # (cells, faces, dim): from the cell's centroid to each face's
    face_spreads: Floats  # (cells, faces x dim, dim - 1)
    face_weights: Floats  # (cells, faces x moments, nodes), or (cells, moments, nodes) if all agree


@subroutine
def _traces(space: Space, cells: Cells, rows: Ints, axes: Matrix, moments: int) -> Matrix:
    """The mean of ψ_i times each of the cell's monomials, on each face."""
    arms, spreads = load(cells.arms, rows), load(cells.face_spreads, rows)
    weights, recurrence = load(cells.face_weights, rows), space.recurrence
    (faces, dim), nodes, top = arms.shape, space.face_nodes.shape[1], len(recurrence)
    traces, xi, monomials = empty(faces * moments, top), empty(1, dim), empty(nodes, top)
    for face in range(faces):
        for node in range(nodes):
            for a in range(dim):
                xi[0, a] = each(0.0)
            for d in range(dim):
                x = arms[face, d]
                for t in range(dim - 1):
                    x += spreads[face * dim + d, t] * each(space.face_nodes[t, node])
                for a in range(d, dim):
                    xi[0, a] += axes[a, d] * x
            monomials[node, 0] = each(1.0)
            for m in range(1, top):
                monomials[node, m] = monomials[node, recurrence[m, 0]] * xi[0, recurrence[m, 1]]
        for i in range(moments):
            own = (face * moments + i) % len(weights)
            for m in range(top):
                mean = each(0.0)
                for node in range(nodes):
                    mean += weights[own, node] * monomials[node, m]
                traces[face * moments + i, m] = mean
    return traces


@subroutine
def _derivatives(of_monomials: Floats, basis: Matrix) -> Matrix:
    """Row i holds ∇φ_i with respect to ξ, as coefficients (dim x size(k)) in φ."""
    dim, top, size = of_monomials.shape
    to_monomials, in_phi = invert_lower(basis[:size, :size]), zeros(top, dim * size)
    for d in range(dim):
        for i in range(top):
            for lower in range(size):
                if of_monomials[d, i, lower] != 0:
                    factor = each(of_monomials[d, i, lower])
                    for j in range(lower + 1):
                        in_phi[i, d * size + j] = factor * to_monomials[lower, j]
    return product(basis, in_phi)


@subroutine
def _conductivity(masses: Matrix, dim: int) -> Matrix:
    """The weighted mass matrix on vector polynomials."""
    size = masses.shape[1]
    mass, is_scalar, entry = zeros(dim * size, dim * size), len(masses) == size, 0
    for d in range(dim):
        for e in range(d, d + 1 if is_scalar else dim):
            for i in range(size):
                for j in range(size):
                    value = masses[entry * size + i, j]
                    mass[d * size + i, e * size + j] = mass[e * size + j, d * size + i] = value
            entry += 0 if is_scalar else 1
    return mass


@subroutine
def _face_stiffness(mass: Matrix, normals: Matrix, across: Matrix, face: int) -> Lanes:
    dim = normals.shape[1]
    size, along_normal, variance = len(mass) // dim, each(0.0), each(0.0)
    for d in range(dim):
        variance += across[face, d] * across[face, d]
        for e in range(dim):
            along_normal += normals[face, d] * mass[d * size, e * size] * normals[face, e]
    return along_normal / sqrt(each(12.0) * variance)


@subroutine
def _local_gradient(E: Matrix, D: Matrix, scaled_normals: Matrix, low: int) -> Matrix:
    """The gradient with respect to ξ, by parts."""
    (faces, dim), n = scaled_normals.shape, len(E)
    size, moments = D.shape[1] // dim, n // faces
    local = empty(dim * size, n + low)
    for d in range(dim):
        for i in range(size):
            for face in range(faces):
                for j in range(face * moments, (face + 1) * moments):
                    local[d * size + i, j] = scaled_normals[face, d] * E[j, i]
            for j in range(low):
                local[d * size + i, n + j] = each(0.0) - D[i, d * size + j]
    return local


@subroutine
def _projection(E: Matrix, D: Matrix, local: Matrix, W: Matrix, low: int) -> Matrix:
    n, top, gradients = len(E), len(D), D[1:]
    fit = solve_positive(symmetric_product(gradients, gradients.T), gradients)
    high = product(fit[max(low - 1, 0) :], local)
    P = zeros(top, n + low)
    for i in range(len(high)):
        for j in range(n + low):
            P[top - len(high) + i, j] = high[i, j]
    for i in range(low):
        P[i, n + i] = each(1.0)
    if low == 0:
        weighted, total = product(product(W, E), P), each(0.0)
        for j in range(n):
            total += W[0, j]
        for j in range(n):
            P[0, j] = (W[0, j] - weighted[0, j]) / total
    return P


@subroutine
def _stiffness(E: Matrix, P: Matrix, W: Matrix, G: Matrix, KG: Matrix, measure: Lanes) -> Matrix:
    """Rᵀ W R + |P| Gᵀ M G, as one product."""
    n, unknowns, EP = len(E), P.shape[1], product(E, P)
    left, right = empty(unknowns, n + len(G)), empty(unknowns, n + len(G))
    for j in range(unknowns):
        for i in range(n):
            left[j, i] = each(1.0 if i == j else 0.0) - EP[i, j]
            right[j, i] = W[0, i] * left[j, i]
        for i in range(len(G)):
            left[j, n + i], right[j, n + i] = G[i, j], measure * KG[i, j]
    return symmetric_product(left, right.T)


@subroutine
def _condensed(A: Matrix, P: Matrix, KG: Matrix, measure: Lanes, n: int, size: int) -> Matrix:
    """The rows of `flux`, then those of `fields`, with the cell's own unknowns eliminated."""
    low, top = len(A) - n, len(P)
    outputs = n + top + len(KG)
    direct, of_inner, residual = zeros(outputs, n + size), empty(outputs, low), empty(low, n + size)
    for i in range(outputs):
        source, row = (A, i) if i < n else (P, i - n) if i < n + top else (KG, i - n - top)
        sign = each(1.0 if n <= i < n + top else -1.0)
        for j in range(n):
            direct[i, j] = sign * source[row, j]
        for j in range(low):
            of_inner[i, j] = sign * source[row, n + j]
    for j in range(size):  # the load
        for i in range(n):
            direct[i, n + j] = measure * P[j, i]
        for i in range(low):
            residual[i, n + j] = measure * P[j, n + i]
    if low > 0:
        for i in range(low):
            for j in range(n):
                residual[i, j] = of_inner[j, i]
        through_inner = product(of_inner, solve_positive(A[n:, n:], residual))
        for i in range(outputs):
            for j in range(n + size):
                direct[i, j] += through_inner[i, j]
    return direct


@compiled_with_subroutines
def respond(space: Space, cells: Cells, flux: Floats, fields: Floats) -> None:
    """Fill the two matrices of a `CellResponse`."""
    count, faces, dim = cells.normals.shape
    n, size = flux.shape[1], cells.masses.shape[2]
    moments = n // faces
    for first in range(0, count, LANES):
        rows = lane_rows(first, count)
        axes, basis = load(cells.axes, rows), load(cells.from_monomials, rows)
        normals, areas = load(cells.normals, rows), load(cells.face_measures, rows)
        measure = load(cells.measures, rows)[0, 0]
        mass = _conductivity(load(cells.masses, rows), dim)
        E = product(_traces(space, cells, rows, axes, moments), basis.T)
        D = _derivatives(space.derivatives, basis)

        across, W = product(normals, invert_lower(axes)), empty(1, n)
        for face in range(faces):
            weight = each(space.tau) * areas[face, 0] * _face_stiffness(mass, normals, across, face)
            for i in range(face * moments, (face + 1) * moments):
                W[0, i] = weight
            for d in range(dim):
                across[face, d] *= areas[face, 0] / measure
        local = _local_gradient(E, D, across, space.low)
        G = zeros(dim * size, n + space.low)
        for d in range(dim):
            for a in range(d, dim):
                for i in range(size):
                    for j in range(n + space.low):
                        G[d * size + i, j] += axes[a, d] * local[a * size + i, j]
        P, KG = _projection(E, D, local, W, space.low), product(mass, G)
        both = _condensed(_stiffness(E, P, W, G, KG, measure), P, KG, measure, n, size)
        store(both, flux, rows)
        store(both[n:], fields, rows)
