"""Which things are linked, and which are near each other."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from solver.arrays import Floats, Ints, Ragged
from solver.mesh import large


def connected_components(pairs: Ints, count: int) -> Ints:
    """The connected component of each of `count` vertices, in the graph of edges `pairs`."""
    if large.are_many(pairs):
        return np.asarray(large.matching_kernels().connected_components(pairs, count))
    graph = sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def near_pairs(points: Floats, centres: Floats, radii: Floats) -> tuple[Ints, Ints]:
    """Every (centre, point) with the point inside that centre's ball."""
    if not len(points) or not len(centres):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    found = Ragged.from_lists(KDTree(points).query_ball_point(centres, radii))
    return found.rows, found.values


def cycles(after: Ints) -> Ragged:
    """The cycles of a permutation, each in its order."""
    own = np.arange(len(after))
    cycle = connected_components(np.column_stack([own, after]), len(after))
    is_last = np.isin(after, np.unique(cycle, return_index=True)[1])
    ahead, steps_left = np.where(is_last, own, after), np.where(is_last, 0, 1)
    while not is_last[ahead].all():  # each pass doubles the stride
        steps_left, ahead = steps_left + steps_left[ahead], ahead[ahead]
    return Ragged.from_sizes(np.lexsort((-steps_left, cycle)), np.bincount(cycle))
