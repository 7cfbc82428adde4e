"""The bases of faces in space, by the kernel that makes those of cells."""

import numpy as np

from solver.arrays import Floats
from solver.method.basis import Basis, orthonormal_basis
from solver.method.batched_linalg import invert_lower
from solver.method.kernels.bases import bases_and_means
from solver.method.polynomials import Frames
from solver.method.quadrature import Rule


def basis_in_planes(rule: Rule, centres: Floats, degree: int, plane: Floats) -> Basis:
    """As `orthonormal_basis`, which has a second try if a face is degenerate."""
    arms = np.ascontiguousarray(plane @ (rule.x - centres.T[..., None]).transpose(1, 0, 2))
    no_data = np.empty((len(arms), 0, arms.shape[2]))
    axes, basis, _, _ = bases_and_means(arms, rule.weights, degree - 1, no_data, 0)
    if not np.isfinite(basis[:, -1, -1]).all():
        return orthonormal_basis(rule, centres, degree, plane)[0]
    frames, spread = Frames(centres, axes @ plane), plane.mT @ invert_lower(axes)
    return Basis(degree, frames, spread, basis, invert_lower(basis))
