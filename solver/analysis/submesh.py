"""The cells' simplices, as a mesh of their own."""

from dataclasses import dataclass
from math import factorial
from weakref import WeakKeyDictionary

import numpy as np

from solver.arrays import Bools, Floats, Ints, hash64, label_equal
from solver.mesh.mesh import Mesh
from solver.method.quadrature import cut_by_cost
from solver.progress import abandonable


@dataclass(frozen=True, eq=False)
class Submesh:
    """Side i of a simplex is the one opposite its corner i."""

    cell: Ints  # (simplices,)
    neighbour: Ints  # (simplices, dim + 1), or -1
    face: Ints  # (simplices, dim + 1): the mesh face that the side lies on, or -1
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

    label = label_equal(np.concatenate([on_faces, sides]))[0]
    label = label[len(pieces.corners) :]  # the faces' pieces came first, and kept their numbers
    face = np.append(face_of, -1)[np.minimum(label, len(pieces.corners))].reshape(corners.shape)
    own = np.arange(len(sides)) // corners.shape[1]
    other = np.bincount(label, own)[label].astype(np.int64) - own
    neighbour = np.where(np.bincount(label)[label] == 2, other, -1).reshape(corners.shape)
    unsplit = np.zeros(mesh.cell_count, bool)
    unsplit[cell[((face < 0) & (neighbour < 0)).any(axis=1)]] = True
    return Submesh(cell, neighbour, face, unsplit)


@dataclass(frozen=True, eq=False)
class SimplexBatch:
    """The simplices of some cells that all have equally many, cell by cell."""

    cells: Ints
    simplices: Ints  # (n,)
    corners: Floats  # (dim, n, dim + 1)
    measures: Floats  # (n,)
    pullback: Floats  # (dim, dim, n): |T| J⁻¹, whose row i is |T| ∇t_i

    def points(self, barycentric: Floats) -> Floats:
        """(dim, cells, simplices of a cell x points)."""
        x = self.corners.reshape(-1, len(barycentric)) @ barycentric
        return x.reshape(len(self.corners), len(self.cells), -1)

    def by_simplex(self, values: Floats) -> Floats:
        """(..., n, points or 1) from (..., cells, simplices of a cell x points, or 1)."""
        if values.shape[-1] == 1:
            return np.repeat(values, len(self.simplices) // len(self.cells), axis=-2)
        return values.reshape(*values.shape[:-2], len(self.simplices), -1)

    def pull(self, vectors: Floats) -> Floats:
        """w = |T| J⁻¹ σ, for σ (dim, n, points)."""
        return np.asarray(np.einsum("adn,dnq->anq", self.pullback, vectors))

    def push(self, w: Floats) -> Floats:
        edges = (self.corners[..., 1:] - self.corners[..., :1]) / self.measures[:, None]
        return np.asarray(np.einsum("dna,anq->dnq", edges, w))

    def gradient(self, in_t: Floats) -> Floats:
        """In space, from a gradient (dim, n, points) with respect to t."""
        return np.asarray(np.einsum("adn,anq->dnq", self.pullback / self.measures, in_t))

    def side_measures(self) -> Floats:
        """(n, dim + 1)."""
        rows = np.concatenate([-self.pullback.sum(axis=0, keepdims=True), self.pullback])
        return len(self.corners) * np.sqrt((rows**2).sum(axis=1)).T


def simplex_runs(mesh: Mesh, numbers_per_simplex: int, cells: Ints | None = None) -> list[Ints]:
    counts = mesh.simplices.counts
    cells = np.arange(mesh.cell_count) if cells is None else cells
    order = cells[np.argsort(counts[cells], kind="stable")]
    groups = np.split(order, np.flatnonzero(np.diff(counts[order])) + 1)
    costs = counts * (numbers_per_simplex + counts)
    return [run for group in groups for run in cut_by_cost(group, costs[group])]


def simplex_batch(mesh: Mesh, cells: Ints) -> SimplexBatch:
    simplices, dim = mesh.simplices.of(cells).values, mesh.dimension
    corners = mesh.simplices.points.take(mesh.simplices.corners[simplices], axis=0)
    a, b, *c = (corners[:, i + 1] - corners[:, 0] for i in range(dim))
    if c:
        adjugate = np.array([np.cross(b, c[0]).T, np.cross(c[0], a).T, np.cross(a, b).T])
    else:
        adjugate = np.array([[b[:, 1], -b[:, 0]], [-a[:, 1], a[:, 0]]])
    pullback = adjugate * np.sign((adjugate[0] * a.T).sum(axis=0)) / factorial(dim)
    coordinates = np.ascontiguousarray(corners.transpose(2, 0, 1))
    return SimplexBatch(cells, simplices, coordinates, mesh.simplices.measures[simplices], pullback)
