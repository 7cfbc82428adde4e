"""A continuous piecewise polynomial on the simplices whose gradient is near a given field."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from itertools import combinations
from operator import iadd
from typing import TypeVar

import numpy as np

from solver.analysis.reference import Lagrange, lagrange, nodes, to_rule
from solver.analysis.submesh import SimplexBatch, submesh
from solver.arrays import Bools, Floats, Ints, hash64, label_equal
from solver.blas import serial_blas
from solver.kernel_loading import ENERGY_KERNELS, load_kernels
from solver.mesh.mesh import Mesh
from solver.mesh.walls import copies_by_side, has_walls
from solver.method.iterative.threads import even_bounds, in_ranges
from solver.method.quadrature import simplex_rule
from solver.problem.model import Model
from solver.progress import abandonable, in_threads, report

_MOST_STEPS = 150
_WORTH_A_STEP = 0.004  # of the squared bound
_COMPILED_FROM = 100_000  # simplices
_SIMPLICES_AT_ONCE = 2**13
_NODES_AT_ONCE = 2**16

Result = TypeVar("Result")


def _in_runs(work: Callable[[slice], Result], count: int, step: int) -> list[Result]:
    """On runs that stay in cache, and on threads if there are several."""
    runs = [slice(start, start + step) for start in range(0, count, step)]
    return in_threads(work, runs) if len(runs) > 1 else [work(run) for run in runs]


@dataclass(frozen=True, eq=False)
class ContinuousSpace:
    element: Lagrange
    nodes: Ints  # (simplices, nodes of one)
    size: int

    def total(self, by_simplex: Floats) -> Floats:
        totals = np.zeros(self.size)
        self.add(by_simplex, totals)
        return totals

    def add(self, by_simplex: Floats, totals: Floats) -> None:
        np.add.at(totals, self.nodes.ravel(), by_simplex.ravel())


def continuous_space(mesh: Mesh, degree: int) -> ContinuousSpace:
    """Nodes are numbered by what they lie inside: points, then edges, sides and simplices."""
    element, corners = lagrange(mesh.dimension, degree), mesh.simplices.corners.T.copy()
    is_walled = degree > 1 and has_walls(mesh)
    numbers, size = np.empty((len(element.counts), corners.shape[1]), np.int64), 0
    for span in range(1, min(degree, len(corners)) + 1):
        parts = [list(part) for part in combinations(range(len(corners)), span)]
        labels = _part_numbers(mesh, parts, is_walled)
        for part, label in zip(parts, labels, strict=True):
            inside = np.flatnonzero(
                element.counts[:, part].all(axis=1)
                & (element.counts[:, part].sum(axis=1) == degree)
            )
            places = _places(element.counts[inside][:, part], corners[part])
            numbers[inside] = size + label * len(inside) + places
        size += (int(labels.max()) + 1) * len(inside)
    space = ContinuousSpace(element, np.ascontiguousarray(numbers.T), size)
    if is_walled and not submesh(mesh).unsplit.any():
        neighbour = submesh(mesh).neighbour
        return _split_at_walls(space, neighbour, neighbour < 0)
    return space


def _part_numbers(mesh: Mesh, parts: list[list[int]], is_walled: bool) -> Ints:
    """(parts, simplices): a number for the point, edge, side or simplex with those corners."""
    corners, span = mesh.simplices.corners, len(parts[0])
    if span == 1:
        return corners.T.astype(np.int64)
    if span == corners.shape[1]:
        return np.arange(len(corners))[None]
    if span == mesh.dimension and not is_walled:  # the submesh tells a wall's sides apart
        return submesh(mesh).side.T[::-1]
    codes = hash64(np.arange(len(mesh.simplices.points)))[corners]
    keys = np.column_stack([sum(codes[:, corner] for corner in part) for part in parts])
    return abandonable(lambda: label_equal(keys.ravel()))[0].reshape(keys.shape).T


def _places(counts: Ints, corners: Ints) -> Ints:
    """(nodes, simplices): the order of the nodes inside one part, which neighbours agree on.

    `counts` (nodes, span) are their weights on the part's `corners` (span, simplices).
    """
    if len(counts) == 1:
        return np.zeros((1, 1), np.int64)
    # A node's name has its weights as digits, in the order of the corners' numbers.
    digits = (counts.max() + 1) ** np.arange(len(corners))
    place_of = np.zeros((counts @ digits).max() + 1, np.int64)
    place_of[counts @ digits] = np.arange(len(counts))
    ranks = (corners[:, None] > corners).sum(axis=1)
    return np.asarray(place_of[np.einsum("ic,cn->in", counts, digits[ranks])])


def pressure_space(model: Model, space: ContinuousSpace) -> ContinuousSpace:
    """The same, but free to jump across the model's walls, and with one node for each bore."""
    mesh, links = model.mesh, submesh(model.mesh)
    if len(model.wall_faces):
        space = _split_at_walls(space, links.neighbour, np.isin(links.face, model.wall_faces))
    if not len(model.bore_cells):
        return space
    numbers = np.arange(space.size)
    for well in model.wells.values():
        if well.bore is not None:
            own = space.nodes[mesh.simplices.of(well.cells).values]
            numbers[own] = own[0, 0]
    return ContinuousSpace(space.element, numbers[space.nodes], space.size)


def _split_at_walls(space: ContinuousSpace, neighbour: Ints, is_wall: Bools) -> ContinuousSpace:
    """Both sides of a wall share the nodes on its rim, round which they are joined, but no others.

    `neighbour` and `is_wall` are for each side of each simplex.
    """
    side, node = np.nonzero(space.element.counts.T == 0)  # each side's nodes
    on_wall = np.zeros(space.size, bool)
    on_wall[space.nodes[:, node][is_wall[:, side]]] = True
    simplex, place = np.nonzero(on_wall[space.nodes][:, node])
    sharing = np.column_stack([simplex, np.where(is_wall, -1, neighbour)[simplex, side[place]]])
    own = space.nodes.copy()
    numbers, originals = copies_by_side(own[simplex, node[place]], sharing, space.size)
    own[simplex, node[place]] = numbers
    return ContinuousSpace(space.element, own, space.size + len(originals))


class Gradients:
    """Those of a space's functions, at the points of the rule of `degree`."""

    def __init__(self, space: ContinuousSpace, degree: int) -> None:
        self.space = space
        dim, order = space.element.counts.shape[1] - 1, space.element.degree - 1
        # They are polynomials, so the geometry is applied at their nodes, which are fewer.
        self._slopes = np.vstack(list(space.element.gradients(nodes(dim, order)).mT))
        self._to_rule = to_rule(dim, order, degree)
        self._moments = self._to_rule.T * simplex_rule(dim, degree)[1]

    def of(self, batch: SimplexBatch, values: Floats) -> Floats:
        """(dim, points, n), for a function's `values` at all the space's nodes."""
        own = values.take(self.space.nodes.take(batch.simplices, axis=0).T)
        in_t = (self._slopes @ (own - own[0])).reshape(len(batch.edges), -1, own.shape[1])
        return self._to_rule @ batch.gradient(in_t)

    def pull(self, batch: SimplexBatch, field: Floats) -> Floats:
        """(n, nodes of one): -(field, ∇φ) for each nodal function φ."""
        moments = batch.pull(self._moments @ field).reshape(len(self._slopes), -1)
        return moments.T @ -self._slopes


def energy_metric(batch: SimplexBatch, mean_K: Floats) -> Floats:
    """(dim, dim, n): |T| ∇t_a·K∇t_b, for K (m, m, n) with m = 1 or dim."""
    rows = batch.pullback
    pushed = rows * mean_K[0] if len(mean_K) == 1 else np.einsum("den,aen->adn", mean_K, rows)
    return np.asarray(np.einsum("adn,bdn->abn", rows, pushed) / batch.measures)


def lower_energy(
    space: ContinuousSpace,
    metric: Floats,
    pull: Floats,
    fixed: Bools,
    springs: Floats,
    energy: float,
    floor: float,
) -> Floats:
    """Nodal changes c that bring down `energy` - 2 pull·c + (K∇c, ∇c) + Σ springs c².

    Any c gives a valid bound, so conjugate gradients stop once they gain little on the whole,
    of which `floor` is the part that c does not affect.
    """
    dim = len(metric)
    points, weights = simplex_rule(dim, max(2 * space.element.degree - 2, 1))
    slopes = space.element.gradients(points) * np.sqrt(weights)
    # Fewer columns do as well: only the products of the gradients matter.
    stacked = slopes.reshape(-1, slopes.shape[2])
    _, sizes, directions = np.linalg.svd(stacked, full_matrices=False)
    slopes = slopes @ directions[sizes > 1e-12 * sizes[0]].T
    squares = np.einsum("aiq,biq->abi", slopes, slopes).reshape(dim * dim, -1)
    flat = slopes.transpose(0, 2, 1).reshape(-1, slopes.shape[1])
    local, sprung = np.empty(space.nodes.shape), np.flatnonzero(springs)
    change, direction, image, inverse = np.zeros((4, space.size))
    residual = pull.copy()

    def own_diagonal(run: slice) -> None:
        np.matmul(metric[..., run].reshape(dim * dim, -1).T, squares, out=local[run])

    def invert_diagonal(run: slice) -> None:
        diagonal = image[run] + springs[run]
        inverse[run] = np.where(fixed[run] | (diagonal <= 0), 0, 1 / np.maximum(diagonal, 1e-300))

    def own_image(run: slice) -> None:
        gradient = (flat @ direction.take(space.nodes[run]).T).reshape(dim, slopes.shape[2], -1)
        flux = np.einsum("abn,bqn->aqn", metric[..., run], gradient)
        np.matmul(flux.reshape(len(flat), -1).T, flat, out=local[run])

    def advance(length: float, run: slice) -> float:
        change[run] += length * direction[run]
        residual[run] -= length * image[run]
        return float(residual[run] @ (inverse[run] * residual[run]))

    def turn(share: float, run: slice) -> None:
        direction[run] *= share
        direction[run] += inverse[run] * residual[run]

    def assemble(own: Callable[[slice], None]) -> None:
        _in_runs(own, len(local), _SIMPLICES_AT_ONCE)
        image.fill(0)
        space.add(local, image)

    multiply = partial(assemble, own_image)
    if len(local) >= _COMPILED_FROM:
        multiply = partial(_compiled_product(space, slopes, metric), direction, image)
    with serial_blas():
        assemble(own_diagonal)
        _in_runs(invert_diagonal, space.size, _NODES_AT_ONCE)
        np.multiply(inverse, residual, out=direction)
        product = float(residual @ direction)
        gains = []
        for step in range(_MOST_STEPS):
            report("Bounding the error", 0.6 + 0.3 * step / (step + 10))
            multiply()
            image[sprung] += springs[sprung] * direction[sprung]
            if not (curvature := float(direction @ image)) > 0:
                break
            previous, length = product, product / curvature
            product = sum(_in_runs(partial(advance, length), space.size, _NODES_AT_ONCE))
            gains.append(previous * length)
            energy -= gains[-1]
            if step >= 2 and max(gains[-3:]) < _WORTH_A_STEP * (abs(energy) + floor):
                break
            _in_runs(partial(turn, product / previous), space.size, _NODES_AT_ONCE)
    return change


def _compiled_product(
    space: ContinuousSpace, slopes: Floats, metric: Floats
) -> Callable[[Floats, Floats], None]:
    """What writes the product with its first argument into its second."""
    load_kernels(ENERGY_KERNELS)
    from solver.analysis.energy_kernel import products

    a, b = np.triu_indices(len(metric))
    stiffnesses = slopes[a] @ slopes[b].mT
    stiffnesses[a != b] += stiffnesses[a != b].mT
    arrays = np.hstack(list(stiffnesses)), metric[a, b], np.ascontiguousarray(space.nodes, np.int64)
    bounds = even_bounds(len(space.nodes), space.nodes.size)

    def multiply(values: Floats, image: Floats) -> None:
        image[:] = reduce(iadd, in_ranges(bounds, products, *arrays, values))

    return multiply
