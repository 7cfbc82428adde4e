"""What every method needs on a batch of cells: geometry, basis and weighted integrals."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints
from solver.mesh.mesh import Mesh
from solver.method.basis import Basis, orthonormal_basis
from solver.method.faces import FaceMoments
from solver.method.polynomials import monomials, space_size
from solver.method.quadrature import Rule, cut_by_cost, rule_on, simplex_rule


@dataclass(frozen=True, eq=False)
class CellBatch:
    """Cells with the same number of faces. φ is their basis to degree k + 1, ψ a face's to k."""

    order: int
    cells: Ints  # (cells,)
    faces: Ints  # (cells, faces)
    measures: Floats  # (cells,)
    face_measures: Floats  # (cells, faces)
    normals: Floats  # (cells, faces, dim), outward
    basis: Basis
    rule: Rule
    phi: Floats  # (cells, size(k), points): φ to degree k at the rule's points
    traces: Floats  # (cells, faces x moments, size(k + 1)): the mean of ψ_i φ_j on each face

    @property
    def dim(self) -> int:
        return int(self.normals.shape[2])

    @property
    def moments(self) -> int:
        return space_size(self.dim - 1, self.order)

    def size(self, degree: int) -> int:
        return space_size(self.dim, degree)

    def per_moment(self, per_face: Floats) -> Floats:
        return np.repeat(per_face, self.moments, axis=1)

    def project(self, values: Floats) -> Floats:
        """Π_k, as coefficients (cells, size(k)), of `values` (cells, points or 1)."""
        if values.shape[1] == 1:
            return values * np.eye(1, self.phi.shape[1])
        return np.asarray(np.einsum("ciq,cq->ci", self.phi, values * self.rule.weights))

    def weighted_mass(self, tensor: Floats) -> Floats:
        """The mean of T_de φ_i φ_j to degree k, for T (n, n, cells, points or 1).

        Returns (cells, n x size(k), n x size(k)); n is 1 for a scalar.
        """
        n, size = len(tensor), self.phi.shape[1]
        mass = np.empty((len(self.cells), n, size, n, size))
        for d, e in zip(*np.triu_indices(n), strict=True):
            if tensor.shape[3] == 1:
                block = tensor[d, e][..., None] * np.eye(size)
            else:
                block = (self.phi * (tensor[d, e] * self.rule.weights)[:, None]) @ self.phi.mT
            mass[:, d, :, e] = mass[:, e, :, d] = block
        return mass.reshape(-1, n * size, n * size)


def apply_mass(mass: Floats, vectors: Floats) -> Floats:
    """A `weighted_mass` times vector polynomials (cells, dim x size(k), columns)."""
    blocks = vectors.reshape(len(mass), -1, mass.shape[1], vectors.shape[2])
    return (mass * vectors if mass.shape[1] == 1 else mass[:, None] @ blocks).reshape(vectors.shape)


def cell_batches(mesh: Mesh, order: int, cells: Ints | None = None) -> list[Ints]:
    """Runs of cells with the same number of faces, each of bounded memory."""
    cells = np.arange(mesh.cell_count) if cells is None else cells
    dim, sizes, pieces = mesh.dimension, mesh.cell_faces.sizes[cells], mesh.simplices.counts[cells]
    points = pieces * len(simplex_rule(dim, 2 * order + 2)[1])
    unknowns = sizes * space_size(dim - 1, order) + space_size(dim, order)
    numbers = points * (space_size(dim, order + 1) + 2 * dim) + 2 * unknowns**2
    by_shape = np.lexsort((pieces, sizes))
    groups = np.split(by_shape, np.flatnonzero(np.diff(sizes[by_shape])) + 1)
    return [run for group in groups for run in cut_by_cost(cells[group], numbers[group])]


def cell_batch(mesh: Mesh, order: int, moments: FaceMoments, cells: Ints) -> CellBatch:
    geometry = mesh.geometry
    first = mesh.cell_faces.offsets[cells]
    faces = mesh.cell_faces.values[first[:, None] + np.arange(mesh.cell_faces.sizes[cells[0]])]
    signs = np.where(mesh.face_cells[:, 0][faces] == cells[:, None], 1.0, -1.0)
    normals = geometry.face_normals.take(faces, axis=0) * signs[..., None]
    centres = geometry.cell_centroids.take(cells, axis=0)

    rule = rule_on(mesh.simplices, cells, 2 * order + 2)
    basis, m = orthonormal_basis(rule, centres, order + 1)
    size = space_size(mesh.dimension, order)
    on_faces = monomials(basis.frames.local(moments.nodes(faces)), order + 1)
    return CellBatch(
        order,
        cells,
        faces,
        geometry.cell_measures[cells],
        geometry.face_measures[faces],
        normals,
        basis,
        rule,
        basis.from_monomials[:, :size, :size] @ m[:, :size],
        moments.of(faces, on_faces) @ basis.from_monomials.mT,
    )


def face_stiffness(batch: CellBatch, K: Floats) -> Floats:
    """(n·Kn) / w for each face, with K the cell's mean and w the cell's width along n."""
    mean, normals = batch.rule.mean(K), batch.normals
    across = normals @ batch.basis.spread
    width = np.sqrt(12 * np.einsum("cfa,cfa->cf", across, across))
    if len(K) == 1:
        return np.asarray(mean[0, 0, :, None] / width)
    return np.asarray(np.einsum("cfd,cfd->cf", normals @ mean.transpose(2, 0, 1), normals) / width)
