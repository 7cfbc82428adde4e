"""Subdivide simplices until some formulas are smooth on each piece, and integrate over the pieces.

Interval arithmetic says where to look, so a feature is found even if no sample falls on it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from solver.analysis.places import is_ground
from solver.arrays import Floats, Ints, Ragged, sum_by
from solver.mesh.geometry import Simplices
from solver.method.quadrature import simplex_rule
from solver.problem.formula import Node, names_in
from solver.problem.materials import Material
from solver.problem.model import Model
from solver.progress import stop_if_cancelled

_INSET = 1e-6  # of a piece: data may jump or be undefined exactly on its sides
_SMALLEST_WIDTH = 1e-6  # of a piece, as a share of its simplex's
_MOST_POINTS = 1_500_000  # of quadrature, over all the pieces that subdividing adds
_PIECES_WORTH_A_ROUND = 1024  # with fewer, a round costs the same
_AT_ONCE = 2**14
_IN_A_GROUP = 16  # cells

# Formulas, each with the size below which its rough part does not matter.
Tolerances = Sequence[tuple[Node, float]]


@dataclass(frozen=True, eq=False)
class Subdivision:
    """Some simplices, in pieces."""

    simplices: Ints  # (n,)
    cells: Ints  # (n,): the cell of each
    corners: Floats  # (n, corners, dim)
    measures: Floats  # (n,)
    degree: int  # of the quadrature on each piece
    parents: Ints  # (pieces,): positions among the n
    places: Floats  # (pieces, corners, corners): each corner's barycentric place in the parent
    shares: Floats  # (pieces,): of the parent's measure
    leftover: Floats  # (pieces,): roughness that remains, in units of the tolerance

    def __len__(self) -> int:
        return len(self.simplices)

    def means(self, integrand: Callable[[Ints, Floats, Floats], Floats]) -> Floats:
        """(m, n) means over each simplex of `integrand(parents, x, barycentric)`.

        That is (m, pieces, points), for x (dim, pieces, points) and (corners, pieces, points).
        """
        points, weights = simplex_rule(self.places.shape[1] - 1, self.degree)
        total: Floats | float = 0.0
        runs = 1 + len(self.parents) * len(weights) // (8 * _AT_ONCE)
        for some in np.array_split(np.arange(len(self.parents)), runs):
            stop_if_cancelled()
            parents, barycentric = self.parents[some], self.places[some].mT @ points
            x = (self.corners[parents].mT @ barycentric).transpose(1, 0, 2)
            values = integrand(parents, x, barycentric.transpose(1, 0, 2))
            piece_means = np.broadcast_to(values, (len(values), *x.shape[1:])) @ weights
            total = total + sum_by(parents, (piece_means * self.shares[some]).T, len(self)).T
        return np.asarray(total)

    def mean_leftover(self, power: int) -> Floats:
        """(n,): the mean of that power of `leftover` over each simplex."""
        return sum_by(
            self.parents, np.minimum(self.leftover, 1e100) ** power * self.shares, len(self)
        )

    def finest_point(self, parent: int) -> Floats:
        """The middle of the smallest pieces of one simplex."""
        own = self.parents == parent
        finest = own & (self.shares == self.shares[own].min())
        return np.asarray(self.places[finest].mean(axis=(0, 1)) @ self.corners[parent])

    @property
    def meets_singularity(self) -> bool:
        """Whether some piece is still rough at the smallest size."""
        smallest = _SMALLEST_WIDTH ** (self.places.shape[1] - 1)
        return bool(self.leftover[self.shares <= smallest].any())


def subdivide_cells(
    model: Model, tolerances_of: Callable[[Material], Tolerances], degree: int
) -> list[Subdivision]:
    """For each material, all the simplices of the cells in which its formulas may be rough.

    Bores are left out.
    """
    mesh, found = model.mesh, []
    ground = np.flatnonzero(is_ground(model))
    by_material = Ragged.grouping(model.material_of[ground], len(model.materials))
    for number, material in enumerate(model.materials):
        tolerances = tolerances_of(material)
        cells = rough_cells(model, tolerances, ground[by_material[number]])
        if len(cells):
            found.append(subdivide(model, tolerances, mesh.simplices, cells, cells, degree))
    return found


def rough_cells(model: Model, tolerances: Tolerances, cells: Ints) -> Ints:
    """A first look, at their bounding boxes."""
    nodes = [node for node, _ in tolerances]
    if not model.scope.may_be_rough(nodes):
        return cells[:0]
    if len(cells) > _AT_ONCE // _IN_A_GROUP and all(isinstance(n, str) for n in names_in(nodes)):
        cells = _in_rough_groups(model, tolerances, cells)
    boxes, rough = model.mesh.locator, []
    for some in np.array_split(cells, 1 + len(cells) // _AT_ONCE):
        stop_if_cancelled()
        low, high = boxes.lows[some], boxes.highs[some]
        corners = np.stack([low + _INSET * (high - low), high - _INSET * (high - low)], axis=1)
        rough.append(some[_roughness(model, tolerances, some, corners, are_boxes=True) > 1])
    return np.concatenate(rough)


def _in_rough_groups(model: Model, tolerances: Tolerances, cells: Ints) -> Ints:
    """Formulas of the coordinates alone are smooth on each cell of a box on which they are smooth.

    Cells with close numbers mostly lie close together, so this clears most of them cheaply.
    """
    boxes, starts = model.mesh.locator, np.arange(0, len(cells), _IN_A_GROUP)
    low = np.minimum.reduceat(boxes.lows[cells], starts)
    high = np.maximum.reduceat(boxes.highs[cells], starts)
    corners = np.stack([low, high], axis=1)
    is_smooth = _roughness(model, tolerances, cells[starts], corners, are_boxes=True) == 0
    return cells[~np.repeat(is_smooth, _IN_A_GROUP)[: len(cells)]]


def _roughness(
    model: Model, tolerances: Tolerances, cells: Ints, corners: Floats, are_boxes: bool = False
) -> Floats:
    enclosures = model.scope.enclose([node for node, _ in tolerances], cells, corners, are_boxes)
    worst = np.zeros(len(cells))
    with np.errstate(over="ignore"):
        for enclosure, (_, tolerance) in zip(enclosures, tolerances, strict=True):
            worst = np.maximum(worst, enclosure.rough / max(tolerance, 1e-200))
    return worst


def subdivide(
    model: Model, tolerances: Tolerances, split: Simplices, regions: Ints, cells: Ints, degree: int
) -> Subdivision:
    """The simplices of some cells or faces, `regions`, whose values are those of `cells`."""
    listed = split.of(regions)
    simplices, cells = listed.values, cells[listed.rows]
    corners, measures = split.points[split.corners[simplices]], split.measures[simplices]
    count = corners.shape[1]
    inset = (1 - _INSET) * np.eye(count) + _INSET / count
    room = max(2000, _MOST_POINTS // max(12, len(simplex_rule(count - 1, degree)[1])))

    parents, shares = np.arange(len(simplices)), np.ones(len(simplices))
    places: Floats = np.broadcast_to(np.eye(count), (len(simplices), count, count))
    finished: list[tuple[Ints, Floats, Floats, Floats]] = []
    while len(parents):
        rough = np.empty(len(parents))
        for some in np.array_split(np.arange(len(parents)), 1 + len(parents) // _AT_ONCE):
            stop_if_cancelled()
            inner = inset @ places[some] @ corners[parents[some]]
            rough[some] = _roughness(model, tolerances, cells[parents[some]], inner)
        rough[rough <= 1] = 0
        wanted = np.flatnonzero((rough > 0) & (shares > _SMALLEST_WIDTH ** (count - 1)))
        halvings = int(np.clip(np.log2(_PIECES_WORTH_A_ROUND / max(len(wanted), 1)), count - 1, 8))
        # When room runs short the worst go first, and some room is kept for their pieces.
        urgency = np.minimum(rough[wanted], 1e100) ** 2 * (shares * measures[parents])[wanted]
        wanted = wanted[np.argsort(-urgency, kind="stable")][: (room // 3) >> halvings]
        room -= len(wanted) << halvings
        stays = np.ones(len(parents), bool)
        stays[wanted] = False
        finished.append((parents[stays], places[stays], shares[stays], rough[stays]))
        parents, places, shares = parents[wanted], places[wanted], shares[wanted]
        for _ in range(halvings):
            places = _halved(places, corners[parents])
            parents, shares = np.tile(parents, 2), np.tile(shares / 2, 2)
    pieces = (np.concatenate(column) for column in zip(*finished, strict=True))
    return Subdivision(simplices, cells, corners, measures, degree, *pieces)


def _halved(places: Floats, parent_corners: Floats) -> Floats:
    """Each piece cut through the middle of its longest edge: all first halves, then the others."""
    edges = np.array(list(combinations(range(places.shape[1]), 2)))
    corners = places @ parent_corners
    squares = ((corners[:, edges[:, 0]] - corners[:, edges[:, 1]]) ** 2).sum(axis=2)
    a, b = edges[squares.argmax(axis=1)].T
    piece = np.arange(len(places))
    halves = np.array([places, places])
    halves[0, piece, a] = halves[1, piece, b] = (places[piece, a] + places[piece, b]) / 2
    return halves.reshape(-1, *places.shape[1:])
