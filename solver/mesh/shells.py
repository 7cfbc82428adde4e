"""Turn each polyhedron's faces outward, and check that they close."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, dots, label_equal, lengths, scramble, sum_by
from solver.mesh.draft import Draft, components, insert_after, points_on_edges, runs
from solver.mesh.geometry import loop_areas, loop_edges, loop_means
from solver.progress import stop_if_cancelled


def orient_shells(draft: Draft) -> Floats:
    """Returns the thickness of each cell."""
    loops, owner, count = draft.loops, draft.owner, draft.cell_count
    areas, means = loop_areas(draft.points, loops), loop_means(draft.points, loops)
    centres = sum_by(owner, means, count) / np.bincount(owner)[:, None]
    cones = dots(means - centres[owner], areas) / 3
    stop_if_cancelled()

    # On a convex cell every face looks away from the centre, and then each edge is run both ways.
    flip = cones < 0
    a, b = loop_edges(loops).T
    balance = scramble(a * len(draft.points) + b) - scramble(b * len(draft.points) + a)
    balance = loops.reduce(np.add, balance).view(np.int64)
    unsure = runs(owner, count).reduce(np.add, np.where(flip, -balance, balance)) != 0
    stop_if_cancelled()
    if unsure.any():
        some = np.flatnonzero(unsure[owner])
        flip[some] = _agreeing_flips(draft, loops.take(some), owner[some])

    volumes = np.bincount(owner, np.where(flip, -cones, cones))
    flip ^= (volumes < 0)[owner]
    surfaces = np.bincount(owner, lengths(areas))
    flat = np.abs(volumes) <= 1e-14 * surfaces**1.5
    draft.loops = loops.reversed(flip)
    draft.note(flip.sum(), "Turned {} outward.", "face")
    draft.drop_cells(flat, "with no volume")
    return np.asarray(3 * np.abs(volumes) / surfaces)[~flat]


def _match_within_cells(loops: Ragged, owner: Ints) -> tuple[Ints, Ints]:
    edges = loop_edges(loops)
    keys = scramble(scramble(edges).sum(axis=1).view(np.int64) + owner[loops.rows])
    return edges, label_equal(keys)[0]


def _agreeing_flips(draft: Draft, loops: Ragged, owner: Ints) -> Bools:
    """Which loops to reverse so that a cell's faces all turn the same way."""
    edges, edge = _match_within_cells(loops, owner)
    lonely = np.flatnonzero(np.bincount(edge)[edge] == 1)
    if len(lonely):
        # A face may leave out a node that the faces beside it have on their common edge.
        sides = edges[lonely]
        size = lengths(draft.points[sides[:, 0]] - draft.points[sides[:, 1]])
        side, node, _ = points_on_edges(draft.points, sides, np.unique(sides), 1e-3 * size)
        cell = owner[loops.rows[lonely]] * len(draft.points)
        own = np.isin(cell[side] + node, cell[:, None] + sides)
        loops = insert_after(loops, lonely[side[own]], node[own])
        edges, edge = _match_within_cells(loops, owner)
    uses = np.bincount(edge)[edge]
    if (uses % 2).any():
        cell = owner[loops.rows[(uses % 2).argmax()]]
        raise draft.refusal([cell], "is not closed: one of its faces is missing or extra")

    # Two nodes for each face, as given and reversed; neighbours link the pairs that agree.
    paired = np.flatnonzero(uses == 2)
    first, second = paired[np.argsort(edge[paired], kind="stable")].reshape(-1, 2).T
    clash = edges[first, 0] == edges[second, 0]
    links = np.column_stack([2 * loops.rows[first], 2 * loops.rows[second] + clash])
    sheet = components(np.concatenate([links, links ^ 1]), 2 * len(loops)).reshape(-1, 2)
    reference = sheet[np.searchsorted(owner, owner), 0]
    flip = sheet[:, 1] == reference
    tangled = flip == (sheet[:, 0] == reference)
    if tangled.any():
        raise draft.refusal([owner[tangled.argmax()]], "is not bounded by one two-sided surface")
    return np.asarray(flip)
