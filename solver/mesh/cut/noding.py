"""Divide segments in the plane wherever they cross or touch, so that they meet only at nodes."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from solver.arrays import Floats, Ints, cross_2d, dots, lengths
from solver.mesh.cut.segments import distance_to_segments, nearby_pairs
from solver.mesh.graphs import connected_components


@dataclass(frozen=True, eq=False)
class Divided:
    """Edges in parts. The parts of each edge follow one another, from its start to its end."""

    points: Floats
    edges: Ints  # (parts, 2)
    source: Ints  # (parts,): the edge that each is part of, ascending
    welded: Ints  # for each point, the one that stands for it


def weld(points: Floats, tolerance: float) -> Ints:
    """For each point, the first of those that it is linked to by steps within `tolerance`."""
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    cluster = connected_components(tree.query_pairs(tolerance, output_type="ndarray"), len(points))
    return np.asarray(np.unique(cluster, return_index=True)[1][cluster])


def touches(points: Floats, edges: Ints, pairs: Ints, tolerance: float) -> tuple[Ints, Ints, Ints]:
    """Where an end of one edge of a pair (n, 2) lies on the other: the pair, the edge, the end."""
    pair = np.tile(np.arange(len(pairs)), 4)
    edge = np.concatenate([pairs[:, 0], pairs[:, 0], pairs[:, 1], pairs[:, 1]])
    end = np.concatenate([*edges[pairs[:, 1]].T, *edges[pairs[:, 0]].T])
    is_other = (end != edges[edge, 0]) & (end != edges[edge, 1])
    pair, edge, end = pair[is_other], edge[is_other], end[is_other]
    distance, along = distance_to_segments(points[end], points[edges[edge]])
    lies_on = (distance <= tolerance) & (along > 0) & (along < 1)
    return pair[lies_on], edge[lies_on], end[lies_on]


def divided_at(points: Floats, edges: Ints, edge: Ints, node: Ints) -> tuple[Ints, Ints]:
    """The parts (n, 2) of the edges, with each `node` put into its `edge`; and their sources."""
    every = np.arange(len(edges))
    is_inner = (node != edges[edge, 0]) & (node != edges[edge, 1])
    edge, node = edge[is_inner], node[is_inner]
    start = points[edges[edge, 0]]
    along = dots(points[node] - start, points[edges[edge, 1]] - start)
    owner = np.concatenate([every, edge, every])
    nodes = np.concatenate([edges[:, 0], node, edges[:, 1]])
    place = np.concatenate([np.full(len(edges), -np.inf), along, np.full(len(edges), np.inf)])
    order = np.lexsort((place, owner))
    owner, nodes = owner[order], nodes[order]
    is_part = (owner[1:] == owner[:-1]) & (nodes[1:] != nodes[:-1])
    return np.column_stack([nodes[:-1], nodes[1:]])[is_part], owner[1:][is_part]


def divide(points: Floats, edges: Ints, face_count: int, tolerance: float, step: float) -> Divided:
    """The first `face_count` edges are a mesh's faces, which are known not to cross each other.

    An edge from a point to itself divides what it touches, and then vanishes.
    """
    welded = weld(points, tolerance)
    edges = welded[edges]
    later, earlier = nearby_pairs(points[edges[face_count:]], points[edges], tolerance, step)
    pairs = np.column_stack([earlier, later + face_count])
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    touching, edge, node = touches(points, edges, pairs, tolerance)
    pairs, crossings = _crossings(points, edges, np.delete(pairs, touching, axis=0))

    count, points = len(points), np.concatenate([points, crossings])
    welded = weld(points, tolerance)
    edge = np.concatenate([edge, *pairs.T])
    node = np.concatenate([node, np.tile(np.arange(count, len(points)), 2)])
    return Divided(points, *divided_at(points, welded[edges], edge, welded[node]), welded)


def _crossings(points: Floats, edges: Ints, pairs: Ints) -> tuple[Ints, Floats]:
    """The pairs that cross, and where. Each place lies on the first edge, to its last digit."""
    first, second = edges[pairs[:, 0]], edges[pairs[:, 1]]
    is_apart = (first[:, :, None] != second[:, None]).all(axis=(1, 2))
    pairs, first, second = pairs[is_apart], points[first[is_apart]], points[second[is_apart]]

    def heights(ends: Floats, above: Floats) -> Floats:
        span = above[:, 1:] - above[:, :1]
        return cross_2d(span / lengths(span).clip(1e-300)[..., None], ends - above[:, :1])

    of_first, of_second = heights(first, second), heights(second, first)
    crosses = (np.sign(of_first).prod(axis=1) < 0) & (np.sign(of_second).prod(axis=1) < 0)
    first, of_first = first[crosses], of_first[crosses]
    share = of_first[:, :1] / (of_first[:, :1] - of_first[:, 1:])
    return pairs[crosses], first[:, 0] + share * (first[:, 1] - first[:, 0])
