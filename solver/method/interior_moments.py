"""The velocity's degrees of freedom inside cells, as in the paper's section 4.1."""

import numpy as np

from solver.arrays import Floats, Ints
from solver.mesh.mesh import Mesh
from solver.method.cells import cell_batch, cell_batches
from solver.method.faces import face_moments
from solver.method.polynomials import PiecewisePolynomial, space_size
from solver.method.traces import sides_of
from solver.method.velocity_space import gradients_and_complement
from solver.progress import in_threads


def interior_moments(
    mesh: Mesh,
    outward: Floats,
    velocity_field: PiecewisePolynomial,
    divergence_field: PiecewisePolynomial,
) -> tuple[Floats, Floats]:
    """As `Solution.interior_moments`. `outward` (faces, 2, moments) is u_h·n out of each side."""
    k = velocity_field.degree
    size, top = space_size(mesh.dimension, k), space_size(mesh.dimension, k + 1)
    moments = face_moments(mesh, k)
    outward = outward.reshape(2 * mesh.face_count, -1)
    along = np.empty((mesh.cell_count, size - 1))
    across = np.empty((mesh.cell_count, mesh.dimension * size - top + 1))

    def fill(cells: Ints) -> None:
        batch = cell_batch(mesh, k, moments, cells)
        sides = sides_of(mesh, batch.faces, cells[:, None])
        shares = batch.face_measures / batch.measures[:, None]
        flux = (outward.take(sides, axis=0) * shares[..., None]).reshape(len(cells), -1)
        divergence = batch.project(divergence_field.on(cells, batch.rule.x)[0])
        by_parts = np.einsum("cn,cnj->cj", flux, batch.traces[..., :size]) - divergence
        along[cells] = by_parts[:, 1:]
        values = velocity_field.on(cells, batch.rule.x)
        velocity = np.concatenate([batch.project(component) for component in values], axis=1)
        across[cells] = np.einsum("cgn,cn->cg", gradients_and_complement(batch.basis)[1], velocity)

    in_threads(fill, cell_batches(mesh, k), "Recovering moments")
    return along, across
