"""The one basis on each face, which both its cells use."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import qr

from solver.arrays import Floats, Ints
from solver.mesh.geometry import Simplices, tangents
from solver.mesh.mesh import Mesh
from solver.method.basis import Basis, orthonormal_basis
from solver.method.polynomials import Frames, PiecewisePolynomial, monomials, space_size
from solver.method.quadrature import batches, rule_on
from solver.progress import in_threads


def face_basis(mesh: Mesh, faces: Ints, degree: int, is_compiled: bool = False) -> Basis:
    """In 2D these are the Legendre polynomials, from the face's first point to its second."""
    geometry, loops = mesh.geometry, mesh.face_points.take(faces)
    corners = geometry.points.take(loops.values, axis=0)
    sides = corners.take(loops.next_positions(), axis=0) - corners
    plane: Floats
    if mesh.dimension == 2:
        plane = (sides[::2] / geometry.face_measures[faces, None])[:, None]
    else:
        # The longest side follows a sliver. Ties go to the first, whatever the rounding.
        size = np.einsum("nd,nd->n", sides, sides)
        long = size >= 0.987 * loops.reduce(np.maximum, size)[loops.rows]
        longest = loops.reduce(np.minimum, np.where(long, np.arange(len(size)), len(size)))
        plane = tangents(geometry.face_normals[faces], sides[longest])
    rule = rule_on(geometry.face_simplices, faces, 2 * max(degree, 1))
    if is_compiled:
        from solver.method.compiled_faces import basis_in_planes

        return basis_in_planes(rule, geometry.face_centroids[faces], degree, plane)
    return orthonormal_basis(rule, geometry.face_centroids[faces], degree, plane)[0]


@dataclass(frozen=True, eq=False)
class FaceMoments:
    """Takes the moments to degree k, on any face, of a polynomial of degree k + 1.

    Such a polynomial is known from its values at a few nodes, so every face needs the same
    number of points, however many sides it has.
    """

    centres: Floats  # (faces, dim)
    spread: Floats | None  # (faces, dim, dim - 1); None if the one node is the centre
    local_nodes: Floats  # (dim - 1, nodes)
    weights: Floats  # (faces, moments, nodes), or (moments, nodes) if all faces agree

    def spread_of(self, faces: Ints) -> Floats:
        if self.spread is None:
            return np.zeros((*faces.shape, self.centres.shape[1], len(self.local_nodes)))
        return self.spread.take(faces, axis=0)

    def nodes(self, faces: Ints) -> Floats:
        """(dim, cells, faces of a cell x nodes), for `faces` (cells, faces of a cell)."""
        spread = self.spread_of(faces.ravel()).transpose(1, 0, 2)
        x = spread.reshape(-1, spread.shape[2]) @ self.local_nodes
        x += self.centres.take(faces.ravel(), axis=0).T.reshape(-1, 1)
        return x.reshape(len(spread), len(faces), -1)

    def of(self, faces: Ints, values: Floats) -> Floats:
        """(cells, faces of a cell x moments, n), from `values` (n, cells, those nodes)."""
        n, count = len(values), self.local_nodes.shape[1]
        if self.weights.ndim == 2:
            moments = values.reshape(-1, count) @ self.weights.T
            return moments.reshape(n, len(faces), -1).transpose(1, 2, 0)
        by_face = values.reshape(n, -1, count).transpose(1, 2, 0)
        return (self.weights[faces.ravel()] @ by_face).reshape(len(faces), -1, n)


@cache
def _interpolation(dim: int, degree: int) -> tuple[Floats, Floats]:
    """Well-spread nodes in the ball of unit covariance, and the map from values to monomials."""
    steps = np.sqrt(dim + 2) * np.cos(np.linspace(0, np.pi, 4 * degree + 1))
    grid = np.array(np.meshgrid(*[steps] * dim)).reshape(dim, -1)
    grid = grid[:, (grid**2).sum(axis=0) <= (dim + 2) * (1 + 1e-9)]
    orthogonal = np.linalg.qr(monomials(grid, degree).T)[0]
    nodes = grid[:, qr(orthogonal.T, pivoting=True, mode="r")[1][: space_size(dim, degree)]]
    return nodes, np.linalg.inv(monomials(nodes, degree).T)


def face_moments(mesh: Mesh, order: int, is_compiled: bool = False) -> FaceMoments:
    dim, geometry = mesh.dimension, mesh.geometry
    if order == 0:  # a linear function's mean is its value at the centroid
        return FaceMoments(geometry.face_centroids, None, np.zeros((dim - 1, 1)), np.ones((1, 1)))
    nodes, to_monomials = _interpolation(dim - 1, order + 1)
    moments = space_size(dim - 1, order)
    if dim == 2:  # all segments are the same in their own coordinates
        unit = Simplices(np.array([[-1.0], [1.0]]), np.array([[0, 1]]), np.arange(2), np.ones(1))
        rule = rule_on(unit, np.arange(1), 2 * order + 2)
        basis = orthonormal_basis(rule, np.zeros((1, 1)), order + 1)[0]
        ends = geometry.points.take(mesh.face_points.values, axis=0)
        spread = (ends[1::2] - ends[::2])[..., None] / np.sqrt(12)
        weights = basis.to_monomials[0, :, :moments].T @ to_monomials
        return FaceMoments(geometry.face_centroids, spread, nodes, weights)

    spread = np.zeros((mesh.face_count, dim, dim - 1))
    weights = np.zeros((mesh.face_count, moments, nodes.shape[1]))

    def fill(some: Ints) -> None:
        basis = face_basis(mesh, some, order + 1, is_compiled)
        spread[some] = basis.spread
        weights[some] = basis.to_monomials[:, :, :moments].mT @ to_monomials

    faces = np.arange(mesh.face_count)
    runs = batches(geometry.face_simplices, faces, 2 * order + 2, 2 * nodes.shape[1] + 8)
    in_threads(fill, runs, "Preparing faces")
    return FaceMoments(geometry.face_centroids, spread, nodes, weights)


def face_polynomials(mesh: Mesh, order: int, moments: Floats) -> PiecewisePolynomial:
    """The polynomials on the faces that have these moments (faces, moments)."""
    dim, size = mesh.dimension, moments.shape[1]
    axes = np.zeros((mesh.face_count, dim - 1, dim))
    coefficients = moments[:, None].copy()

    def fill(faces: Ints) -> None:
        basis = face_basis(mesh, faces, order)
        axes[faces] = basis.frames.axes
        coefficients[faces] = coefficients[faces] @ basis.from_monomials

    if order > 0:
        runs = batches(
            mesh.geometry.face_simplices, np.arange(mesh.face_count), 2 * order, 4 * size
        )
        in_threads(fill, runs)
    return PiecewisePolynomial(Frames(mesh.geometry.face_centroids, axes), order, coefficients)
