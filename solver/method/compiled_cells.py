"""The arrays that the cell kernels take and give, for a batch of cells of one face count."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from solver.arrays import Floats, Ints
from solver.mesh.generate.patterns import grid
from solver.mesh.geometry import Simplices
from solver.mesh.mesh import Mesh
from solver.method.cells import faces_and_normals
from solver.method.faces import FaceMoments, face_moments
from solver.method.kernels import bases, mvvm
from solver.method.mvvm import tau
from solver.method.polynomials import (
    monomial_derivatives,
    monomial_recurrence,
    space_size,
)
from solver.method.quadrature import Rule, simplex_rule


@dataclass(frozen=True, eq=False)
class CellMeans:
    """All that the method needs from inside some cells."""

    axes: Floats  # (cells, dim, dim)
    from_monomials: Floats  # (cells, size(k + 1), size(k + 1))
    masses: Floats  # as in `mvvm.Cells`
    source: Floats  # Π_k f: (cells, size(k))


def rule_on(simplices: Simplices, regions: Ints, degree: int) -> Rule:
    """As `quadrature.rule_on`, for triangles and tetrahedra."""
    barycentric, shares = simplex_rule(simplices.corners.shape[1] - 1, degree)
    weights = np.empty((len(regions), len(shares) * simplices.counts[regions].max()))
    x = np.empty((simplices.points.shape[1], *weights.shape))
    arrays = (
        np.ascontiguousarray(simplices.points),
        np.ascontiguousarray(simplices.corners, np.int32),
        simplices.offsets,
        simplices.measures,
    )
    bases.place_rule(arrays, regions, np.ascontiguousarray(barycentric), shares, x, weights)
    return Rule(x, weights)


def cell_means(rule: Rule, centres: Floats, order: int, K: Floats, f: Floats) -> CellMeans:
    """K is (n, n, cells, points or 1), and f is (cells, points or 1)."""
    dim, count, points = rule.x.shape
    size = space_size(dim, order)
    entries = [K[d, e] for d in range(len(K)) for e in range(d, len(K))]
    # What is constant in each cell needs no quadrature.
    weighted, projected = entries * (K.shape[3] > 1), [f] * (f.shape[1] > 1)
    data = np.empty((count, len(weighted) + len(projected), points))
    for row, values in enumerate(weighted + projected):
        data[:, row] = values
    arms = np.subtract(rule.x.transpose(1, 0, 2), centres[..., None], order="C")
    axes, basis, masses, source = bases.bases_and_means(
        arms, rule.weights, order, data, len(weighted)
    )
    if not weighted:
        masses = (np.hstack(entries)[..., None, None] * np.eye(size)).reshape(count, -1, size)
    return CellMeans(axes, basis, masses, source[..., 0] if projected else f * np.eye(1, size))


@cache
def _polynomials(dim: int, order: int) -> tuple[int, float, Ints, Floats]:
    low, degree = space_size(dim, order - 1), order + 1
    return low, tau(order), monomial_recurrence(dim, degree), monomial_derivatives(dim, degree)


def response(
    mesh: Mesh,
    order: int,
    moments: FaceMoments,
    cells: Ints,
    inside: tuple[Floats, Floats, Floats],
) -> tuple[Ints, Floats, Floats]:
    """The cells' sides, and their two matrices. `inside` are the first three of `CellMeans`."""
    geometry, dim, count = mesh.geometry, mesh.dimension, len(cells)
    sides, normals = faces_and_normals(mesh, cells)
    faces = sides // 2
    centres = geometry.cell_centroids.take(cells, axis=0)
    weights = moments.weights
    if weights.ndim == 2:
        weights = np.tile(weights, (count, 1, 1))
    else:
        weights = weights.take(faces, axis=0).reshape(count, -1, weights.shape[2])
    arrays = (
        *inside,
        geometry.cell_measures[cells, None, None],
        geometry.face_measures[faces][..., None],
        normals,
        moments.centres.take(faces, axis=0) - centres[:, None],
        moments.spread_of(faces).reshape(count, -1, dim - 1),
        weights,
    )
    n, size = faces.shape[1] * space_size(dim - 1, order), space_size(dim, order)
    flux = np.empty((count, n, n + size))
    fields = np.empty((count, space_size(dim, order + 1) + dim * size, n + size))
    space = mvvm.Space(*_polynomials(dim, order), np.ascontiguousarray(moments.local_nodes))
    mvvm.respond(space, mvvm.Cells(*map(np.ascontiguousarray, arrays)), flux, fields)
    return sides, flux, fields


@cache
def load_kernels() -> None:
    """By a run on one square. The same code serves every dimension and order."""
    mesh, cells, one = grid((1, 1), np.array([[0.0, 0], [1, 1]])), np.arange(1), np.ones((1, 1))
    rule = rule_on(mesh.simplices, cells, 2)
    means = cell_means(rule, mesh.geometry.cell_centroids, 0, one[None, None], one)
    response(
        mesh, 0, face_moments(mesh, 0), cells, (means.axes, means.from_monomials, means.masses)
    )
