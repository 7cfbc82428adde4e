"""A Raviart-Thomas field on each cell's simplices with exactly u_h's face fluxes and divergence."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from solver.analysis.face_fluxes import FaceFluxes
from solver.analysis.reference import nodes, raviart_thomas, reference_monomials
from solver.analysis.slender_cells import remove_swirl
from solver.analysis.submesh import SimplexBatch, simplex_batch, simplex_runs, submesh
from solver.arrays import Bools, Floats, Ints
from solver.mesh.locate import barycentric
from solver.mesh.mesh import INPUT_CELL, Mesh
from solver.method.polynomials import space_size
from solver.method.solution import Solution
from solver.progress import in_threads

_LAPACK_FROM = 13  # rows


@dataclass(frozen=True, eq=False)
class ConservativeField:
    mesh: Mesh
    order: int
    coefficients: Floats  # (simplices, dim, monomials): w, as `reference` defines it

    def in_simplices(self, simplices: Ints, points: Floats) -> Floats:
        """(n, dim) at points (n, dim), relative to the mesh's origin."""
        split = self.mesh.simplices
        corners = split.points[split.corners[simplices]]
        m = reference_monomials(barycentric(corners, points).T, self.order + 1)
        w = (
            np.einsum("nam,mn->na", self.coefficients[simplices], m)
            / split.measures[simplices, None]
        )
        return np.asarray(np.einsum("na,nad->nd", w, corners[:, 1:] - corners[:, :1]))

    def at(self, cells: Ints, points: Floats) -> Floats:
        """The same, for points known by their cells."""
        split = self.mesh.simplices
        values = np.empty_like(points)
        step = max(1, 2**17 // int(split.counts.max()))
        for start in range(0, len(cells), step):
            some = slice(start, start + step)
            tried = split.of(cells[some])
            corners = split.points[split.corners[tried.values]]
            depth = barycentric(corners, points[some][tried.rows]).min(axis=1)
            deepest = depth == tried.reduce(np.maximum, depth)[tried.rows]
            best = tried.reduce(np.maximum, np.where(deepest, tried.values, -1))
            values[some] = self.in_simplices(best, points[some])
        return values


_field_by_solution: WeakKeyDictionary[Solution, ConservativeField] = WeakKeyDictionary()


def conservative_field(solution: Solution) -> ConservativeField:
    if solution not in _field_by_solution:
        mesh, k, dim = solution.mesh, solution.order, solution.mesh.dimension
        top = space_size(dim, k + 1)
        fluxes = FaceFluxes(solution)
        coefficients = np.empty((len(mesh.simplices.corners), dim, top))
        at = nodes(dim, k)

        def fill(cells: Ints) -> None:
            batch = simplex_batch(mesh, cells)
            velocity = batch.sample(solution.velocity_field, at)
            source = batch.sample(solution.divergence_field, at)[0]
            w = equilibrate(mesh, batch, k, velocity, source, fluxes.traces(batch))
            coefficients[batch.simplices] = w.transpose(2, 0, 1)

        cell_batches = simplex_runs(mesh, 4 * dim * top + 2 * at.shape[1])
        in_threads(fill, cell_batches, "Building the conservative field")
        _field_by_solution[solution] = ConservativeField(mesh, k, coefficients)
    return _field_by_solution[solution]


def equilibrate(
    mesh: Mesh, batch: SimplexBatch, order: int, velocity: Floats, source: Floats, traces: Floats
) -> Floats:
    """w (dim, monomials, n) near `velocity`, with divergence `source` and the faces' `traces`.

    All three are values at the nodes of the order. Between a cell's simplices, the normal flux is
    the velocity's own plus a constant; the constants balance each simplex.
    """
    dim, count = mesh.dimension, len(batch.simplices)
    maps = raviart_thomas(dim, order)
    is_inner = np.ascontiguousarray(submesh(mesh).face.take(batch.simplices, axis=0).T < 0)
    areas = batch.side_measures()
    pulled = batch.pull(velocity).reshape(-1, count)
    own = (maps.velocity_traces @ pulled).reshape(traces.shape)
    flows = np.where(is_inner[:, None], own, traces * areas[:, None])
    supply = source * batch.measures
    missing = maps.mean @ supply - maps.face_mean @ flows.sum(axis=0)
    flows += _balancing_flows(mesh, batch, missing, areas, is_inner)[:, None]
    data = np.concatenate([pulled, supply, flows.reshape(-1, count)])
    w = (maps.field @ data).reshape(dim, -1, count)
    if INPUT_CELL in mesh.fields:  # cutting makes slender cells, however good the mesh was
        remove_swirl(mesh, batch, order, velocity, w.transpose(2, 0, 1))
    return np.asarray(w)


def _balancing_flows(
    mesh: Mesh, batch: SimplexBatch, missing: Floats, areas: Floats, is_inner: Bools
) -> Floats:
    """(dim + 1, n) outflows between a cell's simplices that add up to `missing` in each.

    They run down the potential of a small network, which makes them nearly the least in L².
    """
    links, count, size = submesh(mesh), len(batch.simplices), batch.per_cell
    inner = is_inner & ~np.repeat(links.unsplit[batch.cells], size)
    if size == 1 or not inner.any():
        return np.zeros(inner.shape)
    neighbour = np.ascontiguousarray(links.neighbour.take(batch.simplices, axis=0).T)
    step = (neighbour - batch.simplices) * inner
    here = np.arange(count)
    there = here + step
    unit = np.repeat(mesh.cell_measures[batch.cells] ** (1 - 2 / mesh.dimension), size)
    ease = areas**2 / (batch.measures + batch.measures[there]) / unit
    ease = np.clip(ease, 1e-3, 1e3) * inner
    # The network floats. Tying all nodes together lightly leaves the differences as they are.
    network = np.full(count * size, 1 / size)
    diagonal = here * size + np.tile(np.arange(size), len(batch.cells))
    network[diagonal + step] = 1 / size - ease
    network[diagonal] = 1 / size + np.where(inner.any(axis=0), ease.sum(axis=0), 1.0)
    potential = _solve_each(network.reshape(-1, size, size), missing.reshape(-1, size)).ravel()
    return np.asarray(ease * (potential - potential[there]))


def _solve_each(matrices: Floats, right: Floats) -> Floats:
    """For positive definite (count, n, n) and (count, n). Small ones are eliminated all at once."""
    n = matrices.shape[1]
    if n >= _LAPACK_FROM:
        return np.linalg.solve(matrices, right[..., None])[..., 0]
    A, x = matrices.transpose(1, 2, 0).copy(), right.T.copy()
    for i in range(n - 1):
        factors = A[i + 1 :, i] / A[i, i]
        A[i + 1 :, i + 1 :] -= factors[:, None] * A[i, i + 1 :]
        x[i + 1 :] -= factors * x[i]
    for i in reversed(range(n)):
        x[i] /= A[i, i]
        x[:i] -= A[:i, i] * x[i]
    return x.T
