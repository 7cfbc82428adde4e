"""What every method needs on a batch of cells: geometry, basis and weighted integrals."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints
from solver.mesh.mesh import Mesh
from solver.method.basis import Basis, orthonormal_basis
from solver.method.faces import FaceMoments
from solver.method.polynomials import monomials, space_size
from solver.method.quadrature import BATCH_NUMBERS, Rule, cut_by_cost, rule_on, simplex_rule
from solver.method.traces import sides_of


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


def cell_costs(mesh: Mesh, order: int, cells: slice = slice(None)) -> Ints:
    """About how many numbers the work on each cell holds at once."""
    dim = mesh.dimension
    points = mesh.simplices.counts[cells] * len(simplex_rule(dim, 2 * order + 2)[1])
    unknowns = mesh.cell_faces.sizes[cells] * space_size(dim - 1, order) + space_size(dim, order)
    return points * (space_size(dim, order + 1) + 2 * dim) + 2 * unknowns**2


def cell_batches(mesh: Mesh, order: int, numbers: int = BATCH_NUMBERS) -> list[Ints]:
    """Runs of cells with the same number of faces, each of bounded memory."""
    sizes, costs = mesh.cell_faces.sizes, cell_costs(mesh, order)
    by_shape = np.lexsort((mesh.simplices.counts, sizes))
    groups = np.split(by_shape, np.flatnonzero(np.diff(sizes[by_shape])) + 1)
    return [run for group in groups for run in cut_by_cost(group, costs[group], numbers)]


def faces_and_normals(mesh: Mesh, cells: Ints) -> tuple[Ints, Floats]:
    """The sides (cells, faces) that cells of one face count see, and their outward normals."""
    first = mesh.cell_faces.offsets[cells]
    faces = mesh.cell_faces.values[first[:, None] + np.arange(mesh.cell_faces.sizes[cells[0]])]
    sides = sides_of(mesh, faces, cells[:, None])
    signs = 1.0 - 2 * (sides & 1)
    return sides, mesh.geometry.face_normals.take(faces, axis=0) * signs[..., None]


def cell_batch(mesh: Mesh, order: int, moments: FaceMoments, cells: Ints) -> CellBatch:
    geometry = mesh.geometry
    sides, normals = faces_and_normals(mesh, cells)
    faces = sides // 2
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
