"""A Raviart-Thomas field on each cell's simplices with exactly u_h's face fluxes and divergence."""

from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from solver.analysis.reference import on_face, raviart_thomas, reference_monomials
from solver.analysis.slender_cells import remove_swirl
from solver.analysis.submesh import SimplexBatch, simplex_batch, simplex_runs, submesh
from solver.arrays import Floats, Ints
from solver.mesh.locate import barycentric
from solver.mesh.mesh import INPUT_CELL, Mesh
from solver.method.batched_linalg import solve_positive
from solver.method.normal_velocity import NormalVelocity
from solver.method.polynomials import space_size
from solver.method.quadrature import simplex_rule
from solver.method.solution import Solution
from solver.method.traces import sides_of
from solver.progress import in_threads

FaceData = Callable[[Ints, Floats], Floats]  # u·n (sides, points) at x (dim, sides, points)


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
        degree = max(2 * k, 1)
        top = space_size(dim, k + 1)
        flux = NormalVelocity.of(solution)
        coefficients = np.empty((len(mesh.simplices.corners), dim, top))
        points = simplex_rule(dim, degree)[0]
        submesh(mesh)  # built once here, rather than by each thread

        def fill(cells: Ints) -> None:
            batch = simplex_batch(mesh, cells)
            x = batch.points(points)
            velocity = batch.by_simplex(solution.velocity_field.on(cells, x))
            source = batch.by_simplex(solution.divergence_field.on(cells, x)[0])
            w = equilibrate(mesh, batch, k, degree, velocity, source, flux.on)
            coefficients[batch.simplices] = w

        cell_batches = simplex_runs(mesh, 4 * dim * top + 2 * points.shape[1])
        in_threads(fill, cell_batches, "Building the conservative field")
        _field_by_solution[solution] = ConservativeField(mesh, k, coefficients)
    return _field_by_solution[solution]


def equilibrate(
    mesh: Mesh,
    batch: SimplexBatch,
    order: int,
    degree: int,
    velocity: Floats,
    source: Floats,
    face_data: FaceData,
) -> Floats:
    """w (n, dim, monomials) near `velocity`, with divergence `source` and given face fluxes.

    Both are values at the points of the rule of `degree`. Between a cell's simplices, the normal
    flux is the velocity's own plus a constant; the constants balance each simplex.
    """
    dim = mesh.dimension
    count = len(batch.simplices)
    links = submesh(mesh)
    maps = raviart_thomas(dim, order, degree)
    _, weights = simplex_rule(dim, degree)
    face_points, face_weights = simplex_rule(dim - 1, degree)
    pulled = batch.pull(velocity).transpose(1, 0, 2).reshape(count, -1)
    own = (pulled @ maps.velocity_traces.reshape(pulled.shape[1], -1)).reshape(count, dim + 1, -1)
    data = own.copy()
    faces = links.face[batch.simplices]
    areas = batch.side_measures()
    cell = links.cell[batch.simplices]
    for side in range(dim + 1):
        if len(outer := np.flatnonzero(faces[:, side] >= 0)):
            face = faces[outer, side]
            face_side = sides_of(mesh, face, cell[outer])
            outward = np.where(face_side % 2 == 0, 1, -1) * areas[outer, side]
            x = batch.corners[:, outer] @ on_face(face_points, side)
            data[outer, side] = outward[:, None] * face_data(face_side, x)
    supply = np.broadcast_to(source * batch.measures[:, None], (count, len(weights)))
    missing = supply @ weights - data.sum(axis=1) @ face_weights
    data += _balancing_flows(mesh, batch, missing, areas)[..., None]
    w = pulled @ maps.from_velocity + supply @ maps.from_divergence
    w += data.reshape(count, -1) @ maps.from_faces.reshape(-1, w.shape[1])
    w = w.reshape(count, dim, -1)
    if INPUT_CELL in mesh.fields:  # cutting makes slender cells, however good the mesh was
        remove_swirl(mesh, batch, order, degree, velocity, w)
    return np.asarray(w)


def _balancing_flows(mesh: Mesh, batch: SimplexBatch, missing: Floats, areas: Floats) -> Floats:
    """(n, dim + 1) outflows between a cell's simplices that add up to `missing` in each.

    They run down the potential of a small network, which makes them nearly the least in L².
    """
    links = submesh(mesh)
    count = len(batch.simplices)
    size = count // len(batch.cells)
    inner = (links.face[batch.simplices] < 0) & ~links.unsplit[links.cell[batch.simplices], None]
    if size == 1 or not inner.any():
        return np.zeros(inner.shape)
    here = np.arange(count)[:, None]
    there = np.where(inner, links.neighbour[batch.simplices] - batch.simplices[:, None], 0) + here
    unit = np.repeat(mesh.cell_measures[batch.cells] ** (1 - 2 / mesh.dimension), size)[:, None]
    ease = areas**2 / (batch.measures[:, None] + batch.measures[there]) / unit
    ease = np.where(inner, np.clip(ease, 1e-3, 1e3), 0.0)
    network = np.zeros((count, size))
    network[here, there % size] = -ease
    is_linked = inner.any(axis=1, keepdims=True)
    network[here, here % size] = np.where(is_linked, ease.sum(axis=1, keepdims=True), 1.0)
    # The network floats. Tying all nodes together lightly leaves the differences as they are.
    network = network.reshape(-1, size, size) + 1 / size
    potential = solve_positive(network, missing.reshape(-1, size, 1)).ravel()
    return np.asarray(ease * (potential[here] - potential[there]))
