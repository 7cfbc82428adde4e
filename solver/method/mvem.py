"""The mixed virtual element method of the paper's section 2.1, for comparison.

The velocity's unknowns on a cell, in storage order:

    faces x size_{dim-1}(k)   the mean of u·n ψ_i on each face, n outward
    size_dim(k) - 1           div u, but for its mean (equal to the moments against ∇P_k)
    the rest                  the moments against the complement of ∇P_{k+1}

The pressure is in P_k. The saddle point is solved by hybridisation, which gives exactly its
solution and is the quickest way to it.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.method.batched_linalg import solve_positive
from solver.method.cells import CellBatch, apply_mass, face_stiffness
from solver.method.mvvm import tau
from solver.method.velocity_space import gradients_and_complement


@dataclass(frozen=True, eq=False)
class MixedForms:
    """Each acts on the velocity's unknowns."""

    projection: Floats  # Π_k u: (cells, dim x size(k), unknowns)
    divergence: Floats  # (cells, size(k), unknowns)
    mass: Floats  # a_h / |P|: (cells, unknowns, unknowns)


def mixed_forms(batch: CellBatch, K: Floats) -> MixedForms:
    count, dim, size = len(batch.cells), batch.dim, batch.size(batch.order)
    E, n = batch.traces, batch.traces.shape[1]
    gradients, complement = gradients_and_complement(batch.basis)
    unknowns = n + size - 1 + complement.shape[1]
    shares = batch.per_moment(batch.face_measures / batch.measures[:, None])

    # (u, ∇φ) = <u·n, φ> - (div u, φ)
    by_parts = np.zeros((count, E.shape[2], unknowns))
    by_parts[:, :, :n] = E.mT * shares[:, None]
    divergence = np.tile(np.eye(size, unknowns, n - 1), (count, 1, 1))
    divergence[:, 0] = by_parts[:, 0]
    by_parts[:, :size] -= divergence
    Q, triangle = np.linalg.qr(gradients.mT)
    P = Q @ np.linalg.solve(triangle.mT, by_parts[:, 1:])
    P[:, :, n + size - 1 :] = complement.mT

    normal_traces = batch.per_moment(batch.normals)[..., None] * E[:, :, None, :size]
    R = np.eye(n, unknowns) - normal_traces.reshape(count, n, dim * size) @ P
    W = shares / batch.per_moment(tau(batch.order) * face_stiffness(batch, K))
    inverse = 1 / K if len(K) == 1 else np.linalg.inv(K.transpose(2, 3, 0, 1)).transpose(2, 3, 0, 1)
    mass = P.mT @ apply_mass(batch.weighted_mass(inverse), P) + R.mT @ (W[..., None] * R)
    return MixedForms(P, divergence, mass)


def response(batch: CellBatch, K: Floats) -> tuple[Floats, Floats]:
    """Solve a_h(u, v) - (p, div v) = -<λ, v·n> and div u = Π_k f, for each λ and f."""
    forms = mixed_forms(batch, K)
    count, n, size = len(batch.cells), batch.traces.shape[1], batch.size(batch.order)
    B, unknowns = forms.divergence, forms.mass.shape[1]
    areas = batch.per_moment(batch.face_measures)
    drive = -np.eye(unknowns, n) * (areas / batch.measures[:, None])[:, None]

    scale = 1 / np.sqrt(np.einsum("cii->ci", forms.mass))[..., None]  # the unknowns' units differ
    right = scale * np.concatenate([drive, B.mT], axis=2)
    free = scale * solve_positive(scale * forms.mass * scale.mT, right)
    velocity = np.concatenate([free[..., :n], np.zeros((count, unknowns, size))], axis=2)
    pressure, schur = np.zeros((count, size, n + size)), B @ free[..., n:]
    for _ in range(2):  # in a needle, one pass leaves the divergence far from f
        change = solve_positive(schur, np.eye(size, n + size, n) - B @ velocity)
        pressure += change
        velocity += free[..., n:] @ change

    padding = np.zeros((count, batch.size(batch.order + 1) - size, n + size))
    fields = np.concatenate([pressure, padding, forms.projection @ velocity], axis=1)
    return areas[..., None] * velocity[:, :n], fields
