"""Polynomials on the reference simplex, whose coordinates t are the barycentric ones but the first.

A velocity σ on a simplex T with Jacobian J is held as w = |T| J⁻¹ σ. Then div_t w = |T| div σ, and
the outward flux density through the face opposite corner i, times its measure, is -dim w_i,
where w_0 = -Σ w_j.

A polynomial of degree k is passed around as its values at the `nodes` of that degree.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import qr

from solver.arrays import Floats, Ints
from solver.method.polynomials import monomial_derivatives, monomials, space_size
from solver.method.quadrature import simplex_rule

STRETCH = 3.0  # of t about the centroid, which conditions the monomials


def reference_monomials(barycentric: Floats, degree: int) -> Floats:
    """(monomials, points) at barycentric points (dim + 1, points)."""
    return monomials(STRETCH * (barycentric[1:] - 1 / len(barycentric)), degree)


def fit(barycentric: Floats, weights: Floats, degree: int) -> Floats:
    """(points, monomials): takes values at a rule's points to their L² projection."""
    root = np.sqrt(weights)
    return (
        np.linalg.pinv(reference_monomials(barycentric, degree) * root, rcond=1e-15) * root[:, None]
    )


@cache
def nodes(dim: int, degree: int) -> Floats:
    """(dim + 1, nodes): well-spread points, just enough to fix a polynomial of the degree."""
    points = simplex_rule(dim, 2 * degree + 2)[0]
    orthogonal = np.linalg.qr(reference_monomials(points, degree).T)[0]
    return points[:, qr(orthogonal.T, pivoting=True, mode="r")[1][: space_size(dim, degree)]]


@cache
def to_rule(dim: int, order: int, degree: int) -> Floats:
    """(points, nodes): takes a polynomial of the order to the points of the rule of `degree`."""
    at_nodes = reference_monomials(nodes(dim, order), order)
    return np.linalg.solve(at_nodes, reference_monomials(simplex_rule(dim, degree)[0], order)).T


@cache
def _from_rule(dim: int, order: int, degree: int) -> Floats:
    root = np.sqrt(simplex_rule(dim, degree)[1])
    return np.linalg.pinv(root[:, None] * to_rule(dim, order, degree)) * root


def project(values: Floats, dim: int, order: int, degree: int) -> tuple[Floats, Floats]:
    """Of values (n, points or 1) at the rule of `degree`: their L² projection (nodes, n) to the
    order, and the mean square (n,) of what that misses.
    """
    if values.shape[1] == 1:
        return np.tile(values.T, (space_size(dim, order), 1)), np.zeros(len(values))
    projected = _from_rule(dim, order, degree) @ values.T
    missed = projected.T @ to_rule(dim, order, degree).T
    missed -= values
    return projected, np.square(missed, out=missed) @ simplex_rule(dim, degree)[1]


def on_face(barycentric: Floats, face: int) -> Floats:
    return np.insert(barycentric, face, 0, axis=0)


@dataclass(frozen=True, eq=False)
class RaviartThomas:
    """Linear maps from polynomials of degree k: a velocity, a divergence and normal traces."""

    # To the w that has that divergence and those traces, and is the velocity plus the smallest
    # correction that this takes.
    field: Floats  # (dim x monomials of degree k + 1, dim x nodes + nodes + sides x face nodes)
    velocity_traces: Floats  # (sides x face nodes, dim x nodes): the velocity's own
    mean: Floats  # (nodes,)
    face_mean: Floats  # (face nodes,)


@cache
def raviart_thomas(dim: int, order: int) -> RaviartThomas:
    degree = max(2 * order, 1)
    size, top = space_size(dim, order), space_size(dim, order + 1)
    points, weights = simplex_rule(dim, degree)
    face_points, face_weights = simplex_rule(dim - 1, degree)
    fine, fine_weights = simplex_rule(dim, 2 * order + 2)

    # The space: all of degree k, and t times the monomials of degree k.
    plain = np.einsum("de,ij->diej", np.eye(dim), np.eye(size, top)).reshape(-1, dim, top)
    raising = monomial_derivatives(dim, order + 1)[:, :, space_size(dim, order - 1) :] > 0
    space: Floats = np.concatenate([plain, raising.transpose(2, 0, 1)])
    # Made orthonormal on a regular simplex, so that the correction favours no corner.
    metric = np.linalg.cholesky(np.eye(dim) + 1).T
    values = metric @ space @ reference_monomials(fine, order + 1) * np.sqrt(fine_weights)
    triangle = np.linalg.qr(values.reshape(len(space), -1).T)[1]
    space = np.linalg.solve(triangle.T, space.reshape(len(space), -1)).reshape(space.shape)

    def traces(fields: Floats, where: Floats = face_points) -> Floats:
        w = np.concatenate([-fields.sum(axis=1, keepdims=True), fields], axis=1)
        at = [reference_monomials(on_face(where, i), order + 1) for i in range(dim + 1)]
        return np.asarray(-dim * np.einsum("nim,imq->niq", w, at))

    def divergence(fields: Floats) -> Floats:
        slopes = STRETCH * np.einsum("ndi,dij->nj", fields, monomial_derivatives(dim, order + 1))
        return np.asarray(slopes @ reference_monomials(points, order))

    def moments(at: Floats, shares: Floats) -> Floats:
        root = np.sqrt(shares)[:, None]
        return np.asarray(np.linalg.qr(reference_monomials(at, order).T * root)[0] * root)

    on_faces = moments(face_points, face_weights)
    inside = moments(points, weights)[:, 1:]  # the faces already fix the divergence's mean
    conditions = np.hstack(
        [(traces(space) @ on_faces).reshape(len(space), -1), divergence(space) @ inside]
    )
    lift = np.linalg.pinv(conditions, rcond=1e-14) @ space.reshape(len(space), -1)
    split = (dim + 1) * on_faces.shape[1]
    from_faces = on_faces @ lift[:split].reshape(dim + 1, on_faces.shape[1], -1)
    from_divergence = inside @ lift[split:]

    to_monomials = np.linalg.inv(reference_monomials(nodes(dim, order), order))
    velocity = np.kron(np.eye(dim), np.pad(to_monomials, ((0, 0), (0, top - size))))
    velocity = velocity.reshape(-1, dim, top)
    from_velocity = velocity.reshape(len(velocity), -1) - divergence(velocity) @ from_divergence
    from_velocity -= np.einsum("niq,iqw->nw", traces(velocity), from_faces)
    in_simplex, in_face = to_rule(dim, order, degree), to_rule(dim - 1, order, degree)
    return RaviartThomas(
        np.vstack([from_velocity, in_simplex.T @ from_divergence, *(in_face.T @ from_faces)]).T,
        traces(velocity, nodes(dim - 1, order)).reshape(len(velocity), -1).T,
        weights @ in_simplex,
        face_weights @ in_face,
    )


@dataclass(frozen=True, eq=False)
class Lagrange:
    counts: Ints  # (nodes, dim + 1): barycentric coordinates times the degree
    coefficients: Floats  # (nodes, monomials)

    @property
    def degree(self) -> int:
        return int(self.counts[0].sum())

    @property
    def nodes(self) -> Floats:
        return self.counts.T / self.degree

    def values(self, barycentric: Floats) -> Floats:
        """(nodes, points)."""
        return self.coefficients @ reference_monomials(barycentric, self.degree)

    def gradients(self, barycentric: Floats) -> Floats:
        """(dim, nodes, points), with respect to t."""
        D = STRETCH * monomial_derivatives(len(barycentric) - 1, self.degree)
        return self.coefficients @ D @ reference_monomials(barycentric, self.degree - 1)


@cache
def lagrange(dim: int, degree: int) -> Lagrange:
    counts = np.array([c for c in product(range(degree + 1), repeat=dim + 1) if sum(c) == degree])
    return Lagrange(counts, np.linalg.inv(reference_monomials(counts.T / degree, degree)))
