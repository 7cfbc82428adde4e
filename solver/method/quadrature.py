"""Quadrature with positive weights on simplices, and on regions split into them."""

from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np
from scipy.special import roots_jacobi

from solver.arrays import Floats, Ints
from solver.mesh.geometry import Simplices

BATCH_NUMBERS = 2**20  # about a cache's worth

# Symmetric rules, which need fewer points than the product rules: (dimension, degree) to
# orbits of (weight, barycentric coordinates but the last). Dunavant's, Walkington's and Keast's.
_ORBITS: dict[tuple[int, int], list[tuple[float, tuple[float, ...]]]] = {
    (2, 2): [(1 / 3, (1 / 6, 1 / 6))],
    (2, 4): [
        (0.22338158967801147, (0.4459484909159649,) * 2),
        (0.10995174365532187, (0.09157621350977074,) * 2),
    ],
    (2, 6): [
        (0.11678627572637937, (0.24928674517091043,) * 2),
        (0.05084490637020682, (0.06308901449150223,) * 2),
        (0.08285107561837357, (0.05314504984481695, 0.3103524510337844)),
    ],
    (3, 2): [(1 / 4, ((5 - 5**0.5) / 20,) * 3)],
    (3, 5): [
        (0.11268792571801585, (0.3108859192633006,) * 3),
        (0.07349304311636195, (0.09273525031089123,) * 3),
        (0.04254602077708147, (0.04550370412564965,) * 2 + (0.45449629587435035,)),
    ],
    (3, 6): [
        (0.03992275025816749, (0.21460287125915203,) * 3),
        (0.01007721105532064, (0.04067395853461135,) * 3),
        (0.05535718154365472, (0.32233789014227551,) * 3),
        (27 / 560, (0.06366100187501753,) * 2 + (0.26967233145831580,)),
    ],
}


@cache
def simplex_rule(dim: int, degree: int) -> tuple[Floats, Floats]:
    """Barycentric points (dim + 1, points) and weights that sum to one, exact to `degree`."""
    for (rule_dim, rule_degree), orbits in _ORBITS.items():
        if rule_dim == dim and rule_degree >= degree:
            points, weights = [], []
            for weight, start in orbits:
                orbit = np.array(list(permutations((*start, 1 - sum(start)))))
                orbit = orbit[np.unique(orbit.round(9), axis=0, return_index=True)[1]]
                points.append(orbit)
                weights += [weight] * len(orbit)
            return np.concatenate(points).T, np.array(weights)
    return _conical_rule(dim, degree // 2 + 1)


def _conical_rule(dim: int, count: int) -> tuple[Floats, Floats]:
    """A simplex is a cone over a lower one: Gauss-Jacobi along the height."""
    points, weights = np.ones((1, 1)), np.ones(1)
    for level in range(dim):
        nodes, shares = roots_jacobi(count, 0, level)
        t = (nodes + 1) / 2
        base = (points[:, :, None] * t).reshape(level + 1, -1)
        points = np.vstack([base, np.tile(1 - t, points.shape[1])])
        weights = np.outer(weights, shares / shares.sum()).ravel()
    return points, weights


@dataclass(frozen=True, eq=False)
class Rule:
    """Quadrature on some cells or faces, padded with zero weights to one length."""

    x: Floats  # (dim, regions, points)
    weights: Floats  # (regions, points), summing to one on each region

    def mean(self, values: Floats) -> Floats:
        """(..., regions) from (..., regions, points or 1)."""
        if values.shape[-1] == 1:
            return values[..., 0]
        return np.asarray(np.einsum("...cq,cq->...c", values, self.weights))


def rule_on(simplices: Simplices, regions: Ints, degree: int) -> Rule:
    points, weights = simplex_rule(simplices.corners.shape[1] - 1, degree)
    counts = simplices.counts[regions, None]
    slots = np.arange(counts.max(initial=1))
    chosen = simplices.offsets[regions, None] + np.minimum(slots, counts - 1)
    measures = np.where(slots < counts, simplices.measures[chosen], 0.0)  # padding weighs nothing
    shares = measures / measures.sum(axis=1, keepdims=True)
    corners = simplices.points.take(simplices.corners.take(chosen.ravel(), axis=0), axis=0)
    x = np.ascontiguousarray(corners.transpose(2, 0, 1)).reshape(-1, len(points)) @ points
    shape = len(regions), len(slots) * len(weights)
    return Rule(x.reshape(corners.shape[2], *shape), (shares[..., None] * weights).reshape(shape))


def batches(
    simplices: Simplices, regions: Ints, degree: int, numbers_per_point: int = 16
) -> list[Ints]:
    """Split regions into runs whose quadrature needs little padding and bounded memory."""
    points = len(simplex_rule(simplices.corners.shape[1] - 1, degree)[1])
    regions = regions[np.argsort(simplices.counts[regions], kind="stable")]
    return cut_by_cost(regions, simplices.counts[regions] * points * numbers_per_point)


def cut_by_cost(regions: Ints, numbers: Ints, budget: int = BATCH_NUMBERS) -> list[Ints]:
    """Runs of about `budget` of the `numbers`, which ascend, and vary little within a run."""
    runs, start = [], 0
    while start < len(regions):
        stop = min(
            start + max(1, budget // int(numbers[start])),
            int(np.searchsorted(numbers, 2 * numbers[start], side="right")),
        )
        runs.append(regions[start:stop])
        start = stop
    return runs
