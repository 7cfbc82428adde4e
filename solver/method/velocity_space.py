"""The split of vector polynomials into gradients and their complement."""

import numpy as np

from solver.arrays import Floats
from solver.method.basis import Basis


def gradients_and_complement(basis: Basis) -> tuple[Floats, Floats]:
    """Bases of G_k = ∇P_{k+1} and of its complement in (P_k)^dim, one field to a row.

    Both are (cells, fields, dim x size(k)), as coefficients in φ. Row j of the first is
    ∇φ_{j+1}; the second is orthonormal.
    """
    D = np.einsum("cad,caij->cidj", basis.frames.axes, basis.local_derivatives())
    gradients = D[:, 1:].reshape(len(D), D.shape[1] - 1, -1)
    Q = np.linalg.qr(gradients.mT, mode="complete")[0]
    return gradients, Q[:, :, gradients.shape[1] :].mT
