"""Triangles over a plan, on which any surface through its points is flat."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver.arrays import Bools, Floats, Ints, Ragged, label_equal, lengths, sum_by
from solver.mesh.geometry import edge_keys, loop_edges, signed_measures
from solver.mesh.mesh import Mesh
from solver.mesh.triangulation import delaunay_triangles

# Of its side's square, or of its cell's area if that is less: the least area of a fan's triangle.
# A narrower one could stand almost upright.
_LEAST_AREA = 0.01
_FIRST_PULL = 0.2  # of the way from a diagonal's middle to the hub
_MOST_HALVINGS = 40


@dataclass(frozen=True, eq=False)
class Lids:
    """Each triangle has a point inside its cell, or else a corner at which no layer pinches out.

    An inner point is a mean of all its cell's corners, with positive weights. So planes stay
    planes, and a layer that has a thickness at any corner fills its whole column.
    """

    weights: sparse.csr_array  # (inner points, the plan's points)
    triangles: Ints  # (n, 3), anticlockwise, cell by cell. Inner points follow the plan's
    cells: Ints  # (n,)

    def extended(self, values: Floats) -> Floats:
        """Values (points, any) at the plan's points, followed by those at the inner ones."""
        terms = Ragged(self.weights.indices, self.weights.indptr)
        # As steps from one corner, so that a value that all corners share is not rounded.
        first = values[terms.firsts]
        steps = self.weights.data[:, None] * (values[terms.values] - terms.spread(first))
        return np.concatenate([values, first + terms.reduce(np.add, steps)])


def lids_of(plan: Mesh, cells: Ints, is_pinched: Bools) -> Lids:
    """For some of the plan's `cells`.

    `is_pinched` (points, layers) says where each layer has no thickness.
    """
    points, rings = plan.geometry.points, plan.polygons().take(cells)
    edges = loop_edges(rings)
    sides = lengths(points[edges[:, 1]] - points[edges[:, 0]])
    # The hub is the centre of the cell's rim, which points that are added on its sides do not move.
    shares = sides / (2 * rings.spread(rings.reduce(np.add, sides)))
    hubs = sparse.csr_array(
        (np.repeat(shares, 2), (np.repeat(rings.rows, 2), edges.ravel())),
        shape=(len(cells), len(points)),
    )
    fans = np.column_stack([edges, len(points) + rings.rows])
    areas = signed_measures(np.concatenate([points, hubs @ points])[fans])
    least = _LEAST_AREA * np.minimum(sides**2, rings.spread(plan.cell_measures[cells]))
    is_fanned = rings.reduce(np.logical_and, areas > least) & (rings.sizes > 3)

    others = np.flatnonzero(~is_fanned)
    ears, row = _ears(points, rings.take(others))
    row = others[row]
    is_present = rings.reduce(np.logical_or, ~is_pinched[rings.values])
    first_middle = len(points) + len(cells)
    ears, row, middles = _with_middles(ears, row, is_pinched, is_present, first_middle)
    weights = _pulled_inside(points, hubs, middles, ears, row)

    is_fan = rings.spread(is_fanned)
    triangles, row = np.concatenate([fans[is_fan], ears]), np.append(rings.rows[is_fan], row)
    order = np.argsort(row, kind="stable")
    return Lids(weights, triangles[order], cells[row[order]])


def _ears(points: Floats, rings: Ragged) -> tuple[Ints, Ints]:
    """Triangles (n, 3) between the corners of polygons, and the polygon of each."""
    is_triangle = rings.sizes == 3
    whole = rings.take(np.flatnonzero(is_triangle)).values.reshape(-1, 3)
    others = np.flatnonzero(~is_triangle)
    if not len(others):
        return whole, np.flatnonzero(is_triangle)
    # Each starts at its first corner by x and y, so that ties fall alike however it is numbered.
    polygons = rings.take(others)
    x, y = points[polygons.values].T
    starts, sizes = polygons.spread(polygons.offsets[:-1]), polygons.spread(polygons.sizes)
    least = polygons.spread(np.lexsort((y, x, polygons.rows))[polygons.offsets[:-1]])
    steps = np.arange(len(x)) - starts + least - starts
    polygons = polygons.with_values(polygons.values[starts + steps % sizes])
    at = delaunay_triangles(points[polygons.values], polygons)
    rows = np.append(np.flatnonzero(is_triangle), others[polygons.rows[at[:, 0]]])
    return np.concatenate([whole, polygons.values[at]]), rows


def _with_middles(
    triangles: Ints, row: Ints, is_pinched: Bools, is_present: Bools, first: int
) -> tuple[Ints, Ints, Ints]:
    """Halve the diagonals along which a layer would pinch its cell in two.

    Returns the triangles, their rows, and for each new point from `first` on: its row and the two
    ends of its diagonal.
    """
    if not len(triangles):
        return triangles, row, np.zeros((0, 3), np.int64)
    edges, edge_row = loop_edges(Ragged.from_matrix(triangles)), np.repeat(row, 3)
    edge = label_equal(edge_keys(edges, first))[0]
    same, first_use = label_equal(edge * len(is_present) + edge_row)
    pinches = np.asarray((is_pinched[edges].all(axis=1) & is_present[edge_row]).any(axis=1))
    is_halved = (np.bincount(same) == 2) & pinches[first_use]
    middles = np.column_stack([edge_row, edges])[first_use[is_halved]]
    on_side = np.where(is_halved, first + np.cumsum(is_halved) - 1, -1)[same].reshape(-1, 3)
    for _ in range(3):
        is_split = (on_side >= 0).any(axis=1)
        turn = (on_side[is_split].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[is_split], turn, axis=1).T
        ab, bc, ca = np.take_along_axis(on_side[is_split], turn, axis=1).T
        none = np.full(len(a), -1)
        triangles = np.concatenate([triangles[~is_split], np.c_[a, ab, c], np.c_[ab, b, c]])
        on_side = np.concatenate([on_side[~is_split], np.c_[none, none, ca], np.c_[none, bc, none]])
        row = np.concatenate([row[~is_split], row[is_split], row[is_split]])
    return triangles, row, middles


def _pulled_inside(
    points: Floats, hubs: sparse.csr_array, middles: Ints, triangles: Ints, row: Ints
) -> sparse.csr_array:
    """The weights of the hubs, then of the middles, each drawn a little towards its cell's hub."""
    if not len(middles):
        return hubs
    count, owner = len(middles), middles[:, 0]
    halves = sparse.csr_array(
        (np.full(2 * count, 0.5), (np.repeat(np.arange(count), 2), middles[:, 1:].ravel())),
        shape=(count, len(points)),
    )

    def weights(pull: Floats) -> sparse.csr_array:
        pulled = halves * (1 - pull[owner, None]) + hubs[owner] * pull[owner, None]
        return sparse.vstack([hubs, pulled], format="csr")

    def areas(pull: Floats) -> Floats:
        return signed_measures(np.concatenate([points, weights(pull) @ points])[triangles])

    pull = np.full(hubs.shape[0], _FIRST_PULL)
    least = areas(0 * pull) / 2
    for _ in range(_MOST_HALVINGS):
        is_crushed = sum_by(row, (areas(pull) < least).astype(float), len(pull)) > 0
        if not is_crushed.any():
            break
        pull[is_crushed] /= 2
    return weights(pull)
