"""Which things are linked, and which are near each other."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from solver.arrays import Floats, Ints, Ragged, lengths
from solver.mesh import large
from solver.progress import stop_if_cancelled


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


def near_boxes(
    lows: Floats, highs: Floats, unit: Floats, at_once: int
) -> Iterator[tuple[Ints, Ints]]:
    """Pairs of boxes that may meet, the larger first, for `at_once` of those at a time.

    Sizes are measured in `unit` (dim,), which should make a typical box round.
    """
    middles, radii = (lows + highs) / (2 * unit), lengths((highs - lows) / (2 * unit))
    for start in range(0, len(lows), at_once):
        stop_if_cancelled()
        some = slice(start, start + at_once)
        a, b = near_pairs(middles, middles[some], 2 * radii[some])
        a = a + start
        is_larger = radii[b] <= radii[a]
        yield a[is_larger], b[is_larger]


def cycles(after: Ints) -> Ragged:
    """The cycles of a permutation, each in its order."""
    own = np.arange(len(after))
    cycle = connected_components(np.column_stack([own, after]), len(after))
    is_last = np.isin(after, np.unique(cycle, return_index=True)[1])
    ahead, steps_left = np.where(is_last, own, after), np.where(is_last, 0, 1)
    while not is_last[ahead].all():  # each pass doubles the stride
        steps_left, ahead = steps_left + steps_left[ahead], ahead[ahead]
    return Ragged.from_sizes(np.lexsort((-steps_left, cycle)), np.bincount(cycle))
