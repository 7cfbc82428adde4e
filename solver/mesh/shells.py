"""Turn each polyhedron's faces outward, and check that they close."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, dots, hash64, label_equal, lengths, sum_by
from solver.mesh.draft import ROUNDED_ON_EDGE, Draft, insert_after, rows_by_owner
from solver.mesh.geometry import loop_areas, loop_edges
from solver.mesh.graphs import connected_components
from solver.progress import stop_if_cancelled

NOT_CLOSED = "is not closed: one of its faces is missing or extra"


def cell_centres(owner: Ints, means: Floats) -> Floats:
    """For each cell, the mean of its faces' `means`."""
    counts = np.bincount(owner)
    return sum_by(owner, means, len(counts)) / counts[:, None]


def face_cones(draft: Draft) -> Floats:
    """The signed volume of the cone over each loop, from the mean of its cell's faces."""
    shapes, owner = draft.survey.shapes, draft.owner
    centres = cell_centres(owner, shapes.means)
    return dots(shapes.means - centres.take(owner, axis=0), shapes.areas) / 3


def orient_shells(draft: Draft) -> tuple[Floats, Ints]:
    """Turn every face out of its cell.

    Returns the thickness of each cell, and the cells that may not close edge to edge.
    """
    loops = draft.loops
    owner = draft.owner
    count = draft.cell_count
    cones = face_cones(draft)
    stop_if_cancelled()

    # On a convex cell every face looks away from the centre, and then each edge is run both ways.
    flip = cones < 0
    balance = _edge_balance(loops, len(draft.points))
    unsure = rows_by_owner(owner, count).reduce(np.add, np.where(flip, -balance, balance)) != 0
    stop_if_cancelled()
    if unsure.any():
        some = np.flatnonzero(unsure[owner])
        flip[some] = _agreeing_flips(draft, loops.take(some), owner[some])

    volumes = np.bincount(owner, np.where(flip, -cones, cones))
    flip ^= (volumes < 0)[owner]
    surfaces = np.bincount(owner, lengths(draft.survey.shapes.areas))
    flat = np.abs(volumes) <= 1e-14 * surfaces**1.5
    draft.reverse_loops(flip)
    draft.note(flip.sum(), "Turned {} outward.", "face")
    draft.drop_cells(flat, "with no volume")
    return np.asarray(3 * np.abs(volumes) / surfaces)[~flat], np.flatnonzero(unsure[~flat])


def _edge_balance(loops: Ragged, point_count: int) -> Ints:
    """For each loop, the sum of a hash of its edges that changes sign with their direction.

    Over a closed shell these cancel, which tests it without sorting anything.
    """
    # It is the shoelace formula, with two hashes of each point as its coordinates.
    x, y = hash64(np.arange(2 * point_count)).view(np.int64).reshape(2, -1)
    a, b = loops.values, loops.next_values()
    return loops.reduce(np.add, x[a] * y[b] - x[b] * y[a])


def _match_within_cells(loops: Ragged, owner: Ints) -> tuple[Ints, Ints]:
    """The loops' edges (n, 2), and a label that is equal for one edge of one cell."""
    edges = loop_edges(loops)
    keys = hash64(hash64(edges).sum(axis=1).view(np.int64) + owner[loops.rows])
    return edges, label_equal(keys)[0]


def nodes_left_out(points: Floats, loops: Ragged, owner: Ints) -> tuple[Ints, Ints, Floats]:
    """(place in `loops`, node, distance) wherever a face leaves out a node that the cell's
    other faces have on their common edge.
    """
    edges, edge = _match_within_cells(loops, owner)
    lonely = np.flatnonzero(np.bincount(edge)[edge] == 1)
    sides, cell = edges[lonely], owner[loops.rows[lonely]]
    start = points[sides[:, 0]]
    span = points[sides[:, 1]] - points[sides[:, 0]]
    keys = np.unique(cell[:, None] * len(points) + sides)
    own = Ragged.grouping(keys // len(points), int(owner[-1]) + 1).take(cell)
    side, node = own.rows, keys[own.values] % len(points)
    arm = points[node] - start[side]
    squares = dots(span, span)[side]
    along = dots(arm, span[side]) / squares
    distance = lengths(arm - along[:, None] * span[side])
    on = (along > 0) & (along < 1) & (distance <= ROUNDED_ON_EDGE * np.sqrt(squares))
    listed = loops.rows * len(points) + loops.values
    on[on] = ~np.isin(loops.rows[lonely[side[on]]] * len(points) + node[on], listed)
    # In a thin cell other edges pass close by, but no closer than the faces are narrow.
    rims = np.bincount(loops.rows, lengths(points[edges[:, 1]] - points[edges[:, 0]]))
    narrowest = np.full(len(points), np.inf)
    np.minimum.at(narrowest, loops.values, (lengths(loop_areas(points, loops)) / rims)[loops.rows])
    on &= distance <= 0.25 * narrowest[node]
    order = np.flatnonzero(on)[np.lexsort((along[on], side[on]))]
    return lonely[side[order]], node[order], distance[order]


def _agreeing_flips(draft: Draft, loops: Ragged, owner: Ints) -> Bools:
    """Which loops to reverse so that a cell's faces all turn the same way."""
    loops = insert_after(loops, *nodes_left_out(draft.points, loops, owner)[:2])
    edges, edge = _match_within_cells(loops, owner)
    uses = np.bincount(edge)[edge]
    if (uses % 2).any():
        cell = owner[loops.rows[(uses % 2).argmax()]]
        raise draft.refusal([cell], NOT_CLOSED)

    # Two nodes for each face, as given and reversed; neighbours link the pairs that agree.
    paired = np.flatnonzero(uses == 2)
    first, second = paired[np.argsort(edge[paired], kind="stable")].reshape(-1, 2).T
    clash = edges[first, 0] == edges[second, 0]
    as_given = 2 * loops.rows[first]
    agreeing = 2 * loops.rows[second] + np.where(clash, 1, 0)
    links = np.column_stack([as_given, agreeing])
    both_reversed = links ^ 1
    sheet = connected_components(np.concatenate([links, both_reversed]), 2 * len(loops)).reshape(
        -1, 2
    )
    reference = sheet[np.searchsorted(owner, owner), 0]
    flip = sheet[:, 1] == reference
    tangled = flip == (sheet[:, 0] == reference)
    if tangled.any():
        raise draft.refusal([owner[tangled.argmax()]], "is not bounded by one two-sided surface")
    return np.asarray(flip)
