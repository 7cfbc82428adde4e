"""Give faces that lie against each other a common point wherever their rims meet.

A point goes into every loop that has its edge, so the cells stay closed, and planes that meet
agree along their common line. Loops keep their numbers, though one may shrink to nothing.
"""

import numpy as np

from solver.arrays import Floats, Ints, cross_2d, dots, label_equal, lengths
from solver.mesh.draft import Draft
from solver.mesh.geometry import edge_keys, loop_edges
from solver.mesh.graphs import connected_components, near_pairs
from solver.mesh.hanging_nodes import with_nodes_on_edges
from solver.mesh.unmatched.facing import Contacts, view_axes
from solver.progress import stop_if_cancelled

_AT_ONCE = 2**12
_MOST_ROUNDS = 8
_IN_LINE = 1e-13  # the sine of an angle whose sign cannot be trusted


def merge_points(draft: Draft, loops: Ints, reach: Floats) -> None:
    """Merge the points of some loops that are within `reach`, which is given for each cell."""
    nodes = np.unique(draft.loops.take(loops).values)
    places, reach = draft.points[nodes], draft.thickness_at_points(reach)[nodes]
    a, b = near_pairs(places, places, reach)
    close = (a < b) & (lengths(places[a] - places[b]) <= reach[b])
    if close.any():
        links = np.column_stack([nodes[a[close]], nodes[b[close]]])
        labels, first = label_equal(connected_components(links, len(draft.points)))
        draft.renumber(labels)
        draft.points = draft.points[first]
        draft.drop_repeated_vertices(announce=False)


def put_points_on_edges(draft: Draft, loops: Ints, reach: Floats) -> None:
    """Put the points of some loops into those of their edges that pass within `reach`."""
    for _ in range(_MOST_ROUNDS):  # an edge that bends to one point may come near another
        edges = np.unique(np.sort(loop_edges(draft.loops.take(loops))), axis=0)
        edge, node = _points_near(draft.points, edges, draft.thickness_at_points(reach))
        if not len(edge):
            return
        draft.loops, _ = with_nodes_on_edges(draft.points, draft.loops, edges[edge], node)
        draft.drop_repeated_vertices(announce=False)


def _points_near(points: Floats, edges: Ints, reach: Floats) -> tuple[Ints, Ints]:
    """(edge, point) wherever an end of one edge is within reach of the inside of another."""
    nodes = np.unique(edges)
    starts, spans = points[edges[:, 0]], points[edges[:, 1]] - points[edges[:, 0]]
    edge_reach = reach[edges].min(axis=1)
    unit = np.abs(spans).mean(axis=0)  # makes thin layers round
    unit = unit.clip(1e-3 * unit.max())
    middles = (starts + spans / 2) / unit
    radii = lengths(spans / unit) / 2 + edge_reach / unit.min()
    found = []
    for start in range(0, len(edges), _AT_ONCE):
        stop_if_cancelled()
        some = slice(start, start + _AT_ONCE)
        edge, node = near_pairs(points[nodes] / unit, middles[some], radii[some])
        edge, node = edge + start, nodes[node]
        arms, span = points[node] - starts[edge], spans[edge]
        along = dots(arms, span) / dots(span, span)
        is_near = lengths(arms - along[:, None] * span) <= np.minimum(edge_reach[edge], reach[node])
        is_near &= (along > 0) & (along < 1) & (edges[edge] != node[:, None]).all(axis=1)
        found.append(np.array([edge, node])[:, is_near])
    edge, node = np.concatenate(found, axis=1)
    return edge, node


def add_crossings(draft: Draft, contacts: Contacts, pairs: Ints) -> None:
    """Add a point wherever the edges of a pair of faces cross."""
    edges, places = [np.zeros((0, 2, 2), np.int64)], [draft.points[:0]]
    for start in range(0, len(pairs), _AT_ONCE):
        stop_if_cancelled()
        some_edges, some_places = _crossings(draft, contacts, pairs[start : start + _AT_ONCE])
        edges.append(some_edges)
        places.append(some_places)
    crossing, count = np.concatenate(edges), len(draft.points)
    if not len(crossing):
        return
    first = np.unique(np.sort(edge_keys(crossing, count)), axis=0, return_index=True)[1]
    draft.points = np.concatenate([draft.points, np.concatenate(places)[first]])
    nodes = np.repeat(count + np.arange(len(first)), 2)
    draft.loops, _ = with_nodes_on_edges(
        draft.points, draft.loops, crossing[first].reshape(-1, 2), nodes
    )


def _crossings(draft: Draft, contacts: Contacts, pairs: Ints) -> tuple[Ints, Floats]:
    """The two edges (n, 2, 2) of each crossing, and its place."""
    own, facing = (draft.loops.take(contacts.loop[side]) for side in pairs.T)
    against = facing.positions(own.rows)
    edges = np.stack([loop_edges(own)[against.rows], loop_edges(facing)[against.values]], axis=1)
    apart = (edges[:, 0, :, None] != edges[:, 1, None]).all(axis=(1, 2))
    edges, pair = edges[apart], own.rows[against.rows[apart]]

    flat = draft.points[
        edges[..., None], view_axes(contacts.normals[pairs[:, 0]])[pair, None, None]
    ]
    # How far to the left of the other edge each end of each edge is, times that edge's length.
    others = flat[:, ::-1]
    spans, arms = others[:, :, 1:] - others[:, :, :1], flat - others[:, :, :1]
    sides = cross_2d(spans, arms)
    sides[np.abs(sides) <= _IN_LINE * lengths(spans) * lengths(arms)] = 0
    crosses = (np.sign(sides).prod(axis=2) < 0).all(axis=1)
    edges, sides = edges[crosses], sides[crosses]
    along = sides[..., :1] / (sides[..., :1] - sides[..., 1:])
    starts, ends = draft.points[edges[..., 0]], draft.points[edges[..., 1]]
    # The two edges' places differ if the contact is not quite flat.
    return edges, (starts + along * (ends - starts)).mean(axis=1)
