"""Divide segments in the plane wherever they cross or touch, so that they meet only at nodes."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from solver.arrays import Floats, Ints, dots, lengths
from solver.mesh.cut.segments import distance_to_segments, nearby_pairs
from solver.mesh.cut.sorting import order_within
from solver.mesh.graphs import connected_components

SWEEP = np.array([0.8314, 0.5557])  # a direction that no edge is likely to be square to


@dataclass(frozen=True, eq=False)
class Divided:
    """Edges in parts. The parts of each edge follow one another, from its start to its end."""

    points: Floats
    edges: Ints  # (parts, 2)
    source: Ints  # (parts,): the edge that each is part of, ascending
    welded: Ints  # for each point, the one that stands for it


def weld(points: Floats, tolerance: float) -> Ints:
    """For each point, the first of those that it is linked to by steps within `tolerance`."""
    # Points are near each other only within a run of short steps along the sweep.
    places = points[:, 0] * SWEEP[0] + points[:, 1] * SWEEP[1]
    order = np.argsort(places)
    longest = 1.01 * tolerance + 8 * np.spacing(np.abs(points).max(initial=0))
    is_start = np.diff(places[order], prepend=-np.inf) > longest
    run, steps = np.cumsum(is_start) - 1, np.flatnonzero(~is_start)
    welded = np.empty(len(points), np.int64)
    welded[order] = np.minimum.reduceat(order, np.flatnonzero(is_start))[run]

    # Nearly every run is one cluster. A tree sorts out the others.
    gaps = lengths(points.take(order[steps], axis=0) - points.take(order[steps - 1], axis=0))
    if len(mixed := np.sort(order[np.isin(run, run[steps[gaps > tolerance]])])):
        pairs = KDTree(points[mixed]).query_pairs(tolerance, output_type="ndarray")
        cluster = connected_components(pairs, len(mixed))
        welded[mixed] = mixed[np.unique(cluster, return_index=True)[1][cluster]]
    return welded


def touches(points: Floats, edges: Ints, pairs: Ints, tolerance: float) -> tuple[Ints, Ints, Ints]:
    """Where an end of one edge of a pair (n, 2) lies on the other: the pair, the edge, the end."""
    pair = np.tile(np.arange(len(pairs)), 4)
    edge = np.concatenate([pairs[:, 0], pairs[:, 0], pairs[:, 1], pairs[:, 1]])
    end = np.concatenate([*edges[pairs[:, 1]].T, *edges[pairs[:, 0]].T])
    is_other = (end != edges[edge, 0]) & (end != edges[edge, 1])
    pair, edge, end = pair[is_other], edge[is_other], end[is_other]
    distance, along = distance_to_segments(
        points.take(end, axis=0), points.take(edges.take(edge, axis=0), axis=0)
    )
    lies_on = (distance <= tolerance) & (along > 0) & (along < 1)
    return pair[lies_on], edge[lies_on], end[lies_on]


def divided_at(points: Floats, edges: Ints, edge: Ints, node: Ints) -> tuple[Ints, Ints]:
    """The parts (n, 2) of the edges, with each `node` put into its `edge`; and their sources."""
    is_inner = (node != edges[:, 0][edge]) & (node != edges[:, 1][edge])
    edge, node = edge[is_inner], node[is_inner]
    start, end = points.take(edges.take(edge, axis=0).T, axis=0)
    order = order_within(edge, dots(points.take(node, axis=0) - start, end - start))
    edge, node = edge[order], node[order]

    source = np.repeat(np.arange(len(edges)), np.bincount(edge, minlength=len(edges)) + 1)
    parts = edges.take(source, axis=0)
    ended = edge + np.arange(len(edge))  # the part that each node ends
    parts[ended, 1] = parts[ended + 1, 0] = node
    is_part = parts[:, 0] != parts[:, 1]
    return parts.compress(is_part, axis=0), source[is_part]


def divide(points: Floats, edges: Ints, face_count: int, tolerance: float, step: float) -> Divided:
    """The first `face_count` edges are a mesh's faces, which are known not to cross each other.

    An edge from a point to itself divides what it touches, and then vanishes.
    """
    edges = weld(points, tolerance)[edges]
    ends = points.take(edges, axis=0)
    later, earlier = nearby_pairs(ends[face_count:], ends, tolerance, step)
    later += face_count
    pairs = np.array([earlier, later]).compress(earlier < later, axis=1)

    nodes = edges.T.take(pairs, axis=1).swapaxes(0, 1)  # (2 edges, 2 ends, pairs)
    heights = _heights(points, nodes)
    is_shared = (nodes == nodes[::-1, :1]) | (nodes == nodes[::-1, 1:])
    close = np.flatnonzero(((np.abs(heights) <= 2 * tolerance) & ~is_shared).any(axis=(0, 1)))
    touching, edge, node = touches(points, edges, pairs[:, close].T, tolerance)

    crosses = (heights[:, 0] * heights[:, 1] < 0).all(axis=0) & ~is_shared.any(axis=(0, 1))
    crosses[close[touching]] = False
    # Each crossing lies on the first edge, to its last digit.
    start, end = points.take(nodes[0].compress(crosses, axis=1), axis=0)
    before, after = heights[0].compress(crosses, axis=1)
    crossings = start + (before / (before - after))[:, None] * (end - start)

    count, points = len(points), np.concatenate([points, crossings])
    welded = weld(points, tolerance)
    edge = np.concatenate([edge, *pairs.compress(crosses, axis=1)])
    node = np.concatenate([node, np.tile(np.arange(count, len(points)), 2)])
    return Divided(points, *divided_at(points, welded[edges], edge, welded[node]), welded)


def _heights(points: Floats, nodes: Ints) -> Floats:
    """How far each of `nodes` (2 edges, 2 ends, pairs) is to the left of the other edge."""
    x, y = (np.ascontiguousarray(column)[nodes] for column in points.T)
    heights = np.empty(nodes.shape)
    for own, other in ((0, 1), (1, 0)):
        dx, dy = x[other, 1] - x[other, 0], y[other, 1] - y[other, 0]
        size = np.sqrt(dx**2 + dy**2).clip(1e-300)
        heights[own] = dx / size * (y[own] - y[other, 0]) - dy / size * (x[own] - x[other, 0])
    return heights
