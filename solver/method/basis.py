"""Polynomial bases that are orthonormal in the mean over each cell or face.

They are graded by degree, so the first is 1 and a projection to lower degree is a truncation.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.method.batched_linalg import cholesky, invert_lower
from solver.method.polynomials import Frames, monomial_derivatives, monomials
from solver.method.quadrature import Rule

LAST_CHOLESKY_DEGREE = 3  # beyond it, squaring the condition number costs too many digits


@dataclass(frozen=True, eq=False)
class Basis:
    degree: int
    frames: Frames
    spread: Floats  # (regions, dim, its dimension): x - centre = spread ξ
    from_monomials: Floats  # (regions, n, n), lower triangular: φ = from_monomials m(ξ)
    to_monomials: Floats  # its inverse

    def values(self, x: Floats) -> Floats:
        """φ (regions, n, points) at x (dim, regions, points)."""
        return self.from_monomials @ monomials(self.frames.local(x), self.degree).transpose(1, 0, 2)

    def local_derivatives(self) -> Floats:
        """(regions, dim, n, n of one degree less): ∂φ_i/∂ξ_d = Σ_j D[d, i, j] φ_j."""
        D = monomial_derivatives(self.spread.shape[2], self.degree)
        dim, n, lower = D.shape
        left = self.from_monomials.reshape(-1, n) @ D.transpose(1, 0, 2).reshape(n, -1)
        both = left.reshape(-1, n * dim, lower) @ self.to_monomials[:, :lower, :lower]
        return both.reshape(-1, n, dim, lower).transpose(0, 2, 1, 3)


def orthonormal_basis(
    rule: Rule, centres: Floats, degree: int, plane: Floats | None = None
) -> tuple[Basis, Floats]:
    """The basis, and its monomials (regions, n, points) at the rule's points.

    The rule is exact to twice `degree`. `plane` (regions, dim - 1, dim) spans faces.
    """
    arms = (rule.x - centres.T[..., None]).transpose(1, 0, 2)
    if plane is not None:
        arms = plane @ arms
    weights = rule.weights[:, None]
    covariance = (arms * weights) @ arms.mT
    # The nudge keeps a tilted sliver's covariance positive; the factor below takes it back out.
    spread = cholesky(covariance * (1 + 1e-14 * np.eye(arms.shape[1])))
    axes = invert_lower(spread)
    xi = np.empty((arms.shape[1], *rule.weights.shape))
    np.matmul(axes, arms, out=xi.transpose(1, 0, 2))
    m = monomials(xi, degree).transpose(1, 0, 2)
    if degree <= LAST_CHOLESKY_DEGREE:
        factor = cholesky((m * weights) @ m.mT)
    else:
        factor = np.asarray(np.linalg.qr((m * np.sqrt(weights)).mT, mode="r")).mT
        factor = factor * np.sign(np.einsum("cii->ci", factor))[:, None, :]
    if plane is not None:
        spread, axes = plane.mT @ spread, axes @ plane
    return Basis(degree, Frames(centres, axes), spread, invert_lower(factor), factor), m
