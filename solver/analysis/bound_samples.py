"""The solution and the data on a batch of simplices, sampled once for all the bound's passes."""

from dataclasses import dataclass

import numpy as np

from solver.analysis.reference import nodes, project
from solver.analysis.submesh import SimplexBatch, simplex_batch
from solver.arrays import Bools, Floats, Ints
from solver.method.quadrature import simplex_rule
from solver.method.solution import Solution
from solver.problem.model import Model

_MOST_KEPT = 2**25  # values of K, over the whole mesh. With more, each pass evaluates it again


@dataclass(frozen=True, eq=False)
class Samples:
    model: Model
    batch: SimplexBatch
    degree: int  # of the quadrature
    velocity: Floats  # (dim, nodes, n): v
    source: Floats  # (nodes, n): Πf
    unresolved: Floats  # (n,): the mean square of f - Πf
    supply: Floats  # (cells,): the integral of f
    ease: Floats  # (cells,): the mean of K's diagonal at one point
    kept_K: Floats | None

    def conductivity(self) -> Floats:
        """(m, m, points or 1, n), with m = 1 or dim."""
        if self.kept_K is not None:
            return self.kept_K
        x = self.batch.points(simplex_rule(self.model.mesh.dimension, self.degree)[0])
        return self.batch.as_field(self.model.conductivity(self.batch.cells, x))


def sample(solution: Solution, cells: Ints, degree: int, has_well: Bools) -> Samples:
    """A well has no values at points, so in its cell the solution's own source stands in."""
    mesh, k, dim = solution.mesh, solution.order, solution.mesh.dimension
    batch = simplex_batch(mesh, cells)
    points, weights = simplex_rule(dim, degree)
    x = batch.points(points)
    K, f = solution.model.conductivity_and_source(cells, x)
    if (some := has_well[cells]).any():
        f = np.broadcast_to(f, x.shape[1:]).copy()
        f[some] = solution.divergence_field.on(cells[some], x[:, some])[0]
    f = batch.by_simplex(f)
    supply = batch.measures * (f[:, 0] if f.shape[1] == 1 else f @ weights)
    is_kept = K.size / len(batch.simplices) * len(mesh.simplices.corners) <= _MOST_KEPT
    return Samples(
        solution.model,
        batch,
        degree,
        batch.sample(solution.velocity_field, nodes(dim, k)),
        *project(f, dim, k, degree),
        supply.reshape(len(cells), -1).sum(axis=1),
        np.einsum("iic->c", K[..., 0]) / len(K),
        batch.as_field(K) if is_kept else None,
    )
