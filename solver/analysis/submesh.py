"""The cells' simplices, as a mesh of their own."""

from dataclasses import dataclass
from functools import reduce
from math import factorial
from weakref import WeakKeyDictionary

import numpy as np

from solver.analysis.reference import on_face
from solver.arrays import Bools, Floats, Ints, hash64, label_equal
from solver.mesh.large import are_many, matching_kernels
from solver.mesh.mesh import Mesh
from solver.method.polynomials import PiecewisePolynomial
from solver.method.quadrature import cut_by_cost
from solver.progress import abandonable


@dataclass(frozen=True, eq=False)
class Submesh:
    """Side i of a simplex is the one opposite its corner i."""

    cell: Ints  # (simplices,)
    neighbour: Ints  # (simplices, dim + 1), or -1
    face: Ints  # (simplices, dim + 1): the mesh face that the side lies on, or -1
    side: Ints  # (simplices, dim + 1): a number for each side, which neighbours share
    unsplit: Bools  # (cells,): its simplices fill it, but do not meet side to side


_submeshes: WeakKeyDictionary[Mesh, Submesh] = WeakKeyDictionary()


def submesh(mesh: Mesh) -> Submesh:
    if mesh not in _submeshes:
        _submeshes[mesh] = abandonable(lambda: _connect(mesh))
    return _submeshes[mesh]


def _connect(mesh: Mesh) -> Submesh:
    simplices, pieces = mesh.simplices, mesh.geometry.face_simplices
    codes = hash64(np.arange(len(simplices.points)))
    corners = codes[simplices.corners]
    sides = (corners.sum(axis=1, keepdims=True) - corners).ravel()
    cell = np.repeat(np.arange(mesh.cell_count), simplices.counts)
    face_of = np.repeat(np.arange(mesh.face_count), pieces.counts)
    on_faces = codes[pieces.corners].sum(axis=1)

    # The two sides of a wall may have the same points. Their cells then tell them apart.
    outer = np.flatnonzero(mesh.face_cells[face_of, 1] < 0)
    keys, uses = np.unique(on_faces[outer], return_counts=True)
    if len(doubled := keys[uses > 1]):
        at = outer[np.isin(on_faces[outer], doubled)]
        on_faces[at] += hash64(-1 - mesh.face_cells[face_of[at], 0])
        at = np.flatnonzero(np.isin(sides, doubled))
        sides[at] += hash64(-1 - cell[at // corners.shape[1]])

    keys = np.concatenate([on_faces, sides])
    if are_many(sides):
        lowest_points = [pieces.corners.min(axis=1), _lowest_on_sides(simplices.corners).ravel()]
        label = matching_kernels().label_equal(keys, np.concatenate(lowest_points))[0]
    else:
        label = label_equal(keys)[0]
    label = label[len(pieces.corners) :]  # the faces' pieces came first, and kept their numbers
    face = np.append(face_of, -1)[np.minimum(label, len(pieces.corners))].reshape(corners.shape)
    own = np.arange(len(sides)) // corners.shape[1]
    other = np.bincount(label, own)[label].astype(np.int64) - own
    neighbour = np.where(np.bincount(label)[label] == 2, other, -1).reshape(corners.shape)
    unsplit = np.zeros(mesh.cell_count, bool)
    unsplit[cell[((face < 0) & (neighbour < 0)).any(axis=1)]] = True
    return Submesh(cell, neighbour, face, label.reshape(corners.shape), unsplit)


def _lowest_on_sides(corners: Ints) -> Ints:
    columns = list(corners.T)
    others = (columns[:side] + columns[side + 1 :] for side in range(len(columns)))
    return np.column_stack([reduce(np.minimum, own) for own in others])


@dataclass(frozen=True, eq=False)
class SimplexBatch:
    """The simplices of some cells that all have equally many, cell by cell.

    Fields on them are (..., points, n), so that NumPy's inner loops run over the simplices.
    """

    cells: Ints
    simplices: Ints  # (n,)
    corners: Floats  # (dim, n, dim + 1)
    measures: Floats  # (n,)
    edges: Floats  # (dim, dim, n): J, whose column i leads from corner 0 to corner i + 1
    pullback: Floats  # (dim, dim, n): |T| J⁻¹, whose row i is |T| ∇t_i

    @property
    def per_cell(self) -> int:
        return len(self.simplices) // len(self.cells)

    def points(self, barycentric: Floats) -> Floats:
        """(dim, cells, simplices of a cell x points)."""
        x = self.corners.reshape(-1, len(barycentric)) @ barycentric
        return x.reshape(len(self.corners), len(self.cells), -1)

    def by_simplex(self, values: Floats) -> Floats:
        """(..., n, points or 1) from (..., cells, simplices of a cell x points, or 1)."""
        if values.shape[-1] == 1:
            return np.repeat(values, self.per_cell, axis=-2)
        return values.reshape(*values.shape[:-2], len(self.simplices), -1)

    def as_field(self, values: Floats) -> Floats:
        """(..., points or 1, n) from the same."""
        return np.ascontiguousarray(self.by_simplex(values).mT)

    def sample(self, field: PiecewisePolynomial, barycentric: Floats) -> Floats:
        """(components, points, n). A field of degree 0 has one point, whichever are asked for."""
        if field.degree == 0:
            return self.as_field(field.coefficients[self.cells].transpose(1, 0, 2))
        return self.as_field(field.on(self.cells, self.points(barycentric)))

    def pull(self, vectors: Floats) -> Floats:
        """w = |T| J⁻¹ σ, for σ (dim, points, n)."""
        return np.asarray(np.einsum("adn,dqn->aqn", self.pullback, vectors))

    def push(self, w: Floats) -> Floats:
        return np.asarray(np.einsum("dan,aqn->dqn", self.edges / self.measures, w))

    def gradient(self, in_t: Floats) -> Floats:
        """In space, from a gradient (dim, points, n) with respect to t."""
        return np.asarray(np.einsum("adn,aqn->dqn", self.pullback / self.measures, in_t))

    def side_measures(self) -> Floats:
        """(dim + 1, n)."""
        rows = np.concatenate([-self.pullback.sum(axis=0, keepdims=True), self.pullback])
        return np.asarray(len(self.corners) * np.sqrt(np.einsum("sdn,sdn->sn", rows, rows)))

    def side_points(self, side: int, some: Ints, barycentric: Floats) -> Floats:
        """(dim, some, points) on that side of some of the simplices."""
        corners = self.corners.take(some, axis=1)
        x = corners.reshape(-1, corners.shape[2]) @ on_face(barycentric, side)
        return x.reshape(len(corners), len(some), -1)


def simplex_runs(mesh: Mesh, numbers_per_simplex: int, cells: Ints | None = None) -> list[Ints]:
    counts = mesh.simplices.counts
    cells = np.arange(mesh.cell_count) if cells is None else cells
    order = cells[np.argsort(counts[cells], kind="stable")]
    groups = np.split(order, np.flatnonzero(np.diff(counts[order])) + 1)
    costs = counts * (numbers_per_simplex + counts)
    return [run for group in groups for run in cut_by_cost(group, costs[group])]


def simplex_batch(mesh: Mesh, cells: Ints) -> SimplexBatch:
    split, dim = mesh.simplices, mesh.dimension
    simplices = split.of(cells).values
    points = split.points.take(split.corners.take(simplices, axis=0), axis=0)
    corners = np.array([points[..., axis] for axis in range(dim)])
    edges = np.stack([corners[..., i + 1] - corners[..., 0] for i in range(dim)], axis=1)
    a, b, *c = edges.transpose(1, 0, 2)
    if c:
        pairs = (b, c[0]), (c[0], a), (a, b)
        adjugate = np.array([np.cross(u, v, axis=0) for u, v in pairs], order="C")
    else:
        adjugate = np.array([[b[1], -b[0]], [-a[1], a[0]]])
    pullback = adjugate * (np.sign((adjugate[0] * a).sum(axis=0)) / factorial(dim))
    return SimplexBatch(cells, simplices, corners, split.measures[simplices], edges, pullback)
