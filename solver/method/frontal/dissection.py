"""Halve a mesh again and again. The parts are the nodes of a tree, where n has 2n and 2n + 1."""

import numpy as np

from solver.arrays import Ints
from solver.mesh.grid_indices import INDICES
from solver.mesh.mesh import Mesh
from solver.progress import stop_if_cancelled

ROOT = 1
_DEEPEST = 48


def face_nodes(mesh: Mesh, most_cells: int) -> Ints:
    """The smallest part that holds both cells of each face. No leaf has over `most_cells`.

    A grid's indices give straight cuts, where a plane would give ragged ones.
    """
    indices = [mesh.fields[name] for name in INDICES if name in mesh.fields]
    indices = [values for values in indices if values.ndim == 1]
    axes = [*indices, *mesh.geometry.cell_centroids.T]
    ranks = [np.unique(values, return_inverse=True)[1] for values in axes]
    pairs = mesh.face_cells[mesh.face_cells[:, 1] >= 0]
    node = np.full(mesh.cell_count, ROOT)
    for _ in range(_DEEPEST):
        stop_if_cancelled()
        _, part, sizes = np.unique(node, return_inverse=True, return_counts=True)
        pairs = pairs[node[pairs[:, 0]] == node[pairs[:, 1]]]
        best, is_upper = np.full(len(sizes), np.inf), np.zeros(len(node), bool)
        for rank in ranks:
            side, cost = _halves(rank, part, sizes, pairs)
            is_upper = np.where((cost < best)[part], side, is_upper)
            best = np.minimum(best, cost)
        if not (is_split := np.isfinite(best) & (sizes > most_cells)).any():
            break
        node = np.where(is_split[part], 2 * node + is_upper, node)
    first, second = mesh.face_cells.T
    return common_ancestors(node[first], node[np.where(second < 0, first, second)])


def _halves(rank: Ints, part: Ints, sizes: Ints, pairs: Ints) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's side of its part's median, and for each part how dear that cut is."""
    keys = part * len(rank) + rank
    ordered, ends = np.sort(keys), np.cumsum(sizes)
    medians = ordered[ends - sizes + sizes // 2]
    from_it, past_it = (ends - np.searchsorted(ordered, medians, at) for at in ("left", "right"))
    is_past = past_it * (sizes - past_it) > from_it * (sizes - from_it)
    side, upper = keys >= (medians + is_past)[part], np.where(is_past, past_it, from_it)
    cut = np.bincount(part[pairs[:, 0]], side[pairs[:, 0]] != side[pairs[:, 1]], len(sizes))
    with np.errstate(divide="ignore"):
        return side, (cut + 1) / (upper * (sizes - upper))


def depths_of(nodes: Ints) -> Ints:
    return np.asarray(np.frexp(nodes)[1] - 1, np.int64)


def common_ancestors(one: Ints, other: Ints) -> Ints:
    """The nearest. A node counts among its own ancestors."""
    lower = depths_of(one) - depths_of(other)
    one, other = one >> lower.clip(0), other >> (-lower).clip(0)
    return np.asarray(one >> (depths_of(one ^ other) + 1))
