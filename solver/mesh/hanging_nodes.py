"""Make polyhedra conform where a coarse face meets several fine ones."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, cross_2d, dots, lengths
from solver.mesh.draft import ALWAYS_SAME, ROUNDED_ON_EDGE, ROUNDED_SAME, Draft, insert_after
from solver.mesh.geometry import edge_keys, loop_areas, loop_edges, loop_means, plane_axes
from solver.mesh.graphs import near_pairs
from solver.mesh.mesh import Mesh
from solver.mesh.shells import nodes_left_out
from solver.progress import stop_if_cancelled

_FACES_AT_ONCE = 2**13
_MOST_ROUNDS = 20
_TORN = 1e-8  # of a cell's volume
_OPPOSED = -0.8  # the cosine between the normals of faces that lie against each other


def face_slack(draft: Draft, normals: Floats, thickness: Floats) -> Floats:
    """How far from a face another may be and still touch it."""
    # Rounding cannot take a node off a face that lies across an axis.
    slanted = np.abs(normals).max(axis=1) < 1 - 1e-12
    rounding = np.where(slanted, 3 * draft.rounding, 0)
    return np.clip(rounding, draft.least_slack * thickness, ROUNDED_ON_EDGE * thickness)


def covered_faces(draft: Draft, thickness: Floats, sews: bool) -> tuple[Ints, Ints]:
    """Pairs of loops (fine, coarse) in which the fine ones tile the coarse one from outside.

    Unless it `sews`, and the draft allows that, they must also have the coarse one's corners.
    """
    exposed = draft.unshared_loops()
    loops, owner = draft.loops.take(exposed), draft.owner[exposed]
    points = draft.points - draft.points[0]
    vectors = loop_areas(points, loops)
    means = loop_means(points, loops)
    areas = lengths(vectors)
    spokes = points[loops.values] - means[loops.rows]
    normals = vectors / areas[:, None]
    warp = loops.reduce(np.maximum, np.abs(dots(spokes, normals[loops.rows])))
    slack = face_slack(draft, normals, thickness[owner])
    # Fine faces that also share all its corners are there on purpose, even a little further off.
    loose = np.maximum(slack, ROUNDED_SAME * thickness[owner])

    # Candidates: faces of other cells that lie near and look the opposite way.
    unit = loops.reduce(np.maximum, np.abs(spokes)).mean(axis=0)  # makes thin layers round
    radii = loops.reduce(np.maximum, lengths(spokes / unit))
    found = []
    for start in range(0, len(exposed), _FACES_AT_ONCE):
        stop_if_cancelled()
        some = slice(start, start + _FACES_AT_ONCE)
        coarse, fine = near_pairs(means / unit, means[some] / unit, radii[some])
        coarse = coarse + start
        facing = (dots(normals[fine], normals[coarse]) < _OPPOSED) & (owner[fine] != owner[coarse])
        found.append(np.array([fine, coarse])[:, facing])
    fine, coarse = np.concatenate(found, axis=1)

    # The fine face must be the smaller one.
    rank = loops.sizes * len(loops) + np.arange(len(loops))  # of equal faces, more nodes is finer
    leeway = loose * np.bincount(loops.rows, lengths(spokes[loops.next_positions()] - spokes))
    excess = areas[coarse] - areas[fine]
    equal = np.abs(excess) <= np.minimum(leeway[fine], leeway[coarse])
    smaller = np.where(equal, rank[fine] > rank[coarse], excess > 0)
    fine, coarse = fine[smaller], coarse[smaller]

    corners = loops.take(fine)
    plane = coarse[corners.rows]
    heights = np.abs(dots(points[corners.values] - means[plane], normals[plane]))
    gaps = corners.reduce(np.maximum, heights) - warp[coarse] if len(fine) else heights
    near = gaps <= loose[coarse]
    fine, coarse, gaps = fine[near], coarse[near], gaps[near]
    within = _within(points, loops.take(fine), loops.take(coarse), normals[coarse], loose[coarse])
    fine, coarse, gaps = fine[within], coarse[within], gaps[within]

    # Together they must cover it, and share its corners unless a seam may be sewn.
    covered = np.bincount(coarse, -dots(vectors[fine], normals[coarse]), len(loops))
    complete = (covered > 0) & (np.abs(covered - areas) <= leeway)
    corners = loops.take(fine)
    theirs = coarse[corners.rows] * len(points) + corners.values
    joined = loops.reduce(np.logical_and, np.isin(loops.rows * len(points) + loops.values, theirs))
    apart = np.bincount(coarse, gaps + warp[coarse] > slack[coarse], len(loops)) > 0
    if sews and draft.may_sew:
        widest = np.zeros(len(loops))
        np.maximum.at(widest, coarse, gaps)
        complete &= joined | (~apart & (widest <= draft.widest_seam))
        draft.is_sewn |= bool((complete & ~joined).any())
    else:
        complete &= joined
    return exposed[fine[complete[coarse]]], exposed[coarse[complete[coarse]]]


def _within(points: Floats, fine: Ragged, coarse: Ragged, normals: Floats, slack: Floats) -> Bools:
    """Whether each fine loop, seen along the normal, lies in its coarse one."""
    if not len(fine):
        return np.zeros(0, bool)
    axes = plane_axes(normals)
    ends = points[loop_edges(fine)]
    probes = np.concatenate([ends[:, 0], ends.mean(axis=1)])  # corners, and middles of edges
    pair = np.tile(fine.rows, 2)
    rings = coarse.take(pair)
    a = np.einsum("nad,nd->na", axes[pair[rings.rows]], points[rings.values] - probes[rings.rows])
    b = a[rings.next_positions()]
    winding = rings.reduce(np.add, np.arctan2(cross_2d(a, b), dots(a, b)))
    along = (-dots(a, b - a) / dots(b - a, b - a).clip(1e-300)).clip(0, 1)
    distance = rings.reduce(np.minimum, lengths(a + along[:, None] * (b - a)))
    outside = (np.abs(winding) < np.pi) & (distance > slack[pair])
    return np.asarray(np.bincount(pair, outside, len(fine)) == 0)


def close_edges(draft: Draft, cells: Ints, thickness: Floats, even_harmless: bool) -> None:
    """Where a hanging node is not quite on its edge, `cells` have a crack. Closing it puts the
    node into every face round that edge, which may open a crack in the next cell.

    Nodes that are exactly on their edges are harmless, unless those edges are yet to be cut.
    """
    noise = 8 * np.spacing(np.abs(draft.points).max())
    for attempt in range(_MOST_ROUNDS):
        stop_if_cancelled()
        some = np.flatnonzero(np.isin(draft.owner, cells))
        if not len(some):
            return
        loops, owner = draft.loops.take(some), draft.owner[some]
        at, node, distance = nodes_left_out(draft.points, loops, owner)
        harmless = distance <= 1e-6 * ALWAYS_SAME * thickness[owner[loops.rows[at]]] + noise
        if not len(at) or (attempt == 0 and harmless.all() and not even_harmless):
            return
        edges = loop_edges(loops)[at]
        draft.loops, changed = with_nodes_on_edges(draft.points, draft.loops, edges, node)
        cells = np.unique(draft.owner[changed])


def are_torn(mesh: Mesh, cells: Ints) -> bool:
    """Whether one of `cells` is open, as when it took fine faces that lie a little beside its own.

    Over a closed surface, x nᵀ integrates to the volume times the identity.
    """
    if not len(cells):
        return False
    geometry, faces = mesh.geometry, mesh.cell_faces.take(cells)
    face, cell = faces.values, cells[faces.rows]
    areas = geometry.face_measures[face]
    signed_areas = np.where(mesh.face_cells[face, 0] == cell, areas, -areas)
    arms = (geometry.face_centroids[face] - geometry.cell_centroids[cell]) * signed_areas[:, None]
    moments = faces.reduce(np.add, arms[:, :, None] * geometry.face_normals[face, None])
    volumes = geometry.cell_measures[cells]
    misses = np.abs(moments - volumes[:, None, None] * np.eye(3)).max(axis=(1, 2))
    noise = 8 * np.spacing(np.abs(mesh.bounds).max()) * faces.reduce(np.add, areas)
    return bool((misses > _TORN * volumes + noise).any())


def with_nodes_on_edges(
    points: Floats, loops: Ragged, edges: Ints, nodes: Ints
) -> tuple[Ragged, Ints]:
    """Put each node into every loop that has its edge (n, 2). Also returns those loops."""
    count = len(points)
    key, nodes = np.unique([edge_keys(edges, count), nodes], axis=1)
    sides = loop_edges(loops)
    keys, label = np.unique(key, return_inverse=True)
    used = edge_keys(sides, count)
    at = np.flatnonzero(np.isin(used, keys))
    new = Ragged.grouping(label, len(keys)).take(np.searchsorted(keys, used[at]))
    at, nodes = at[new.rows], nodes[new.values]
    order = np.lexsort((lengths(points[nodes] - points[sides[at, 0]]), at))
    return insert_after(loops, at[order], nodes[order]), loops.rows[at]
