"""Straighten a finely drawn rim into a few chords, as grading round each edge would shred cells."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from solver.arrays import Floats, lengths
from solver.mesh.cut.segments import distance_to_segments
from solver.mesh.graphs import connected_components


def chains_of(rims: Floats, reach: float) -> Iterator[Floats]:
    """Runs (n, 3, 3) of `rims` that each start where the one before ends. Forks end them."""
    ends = rims[:, :2].reshape(-1, 3)
    node = connected_components(KDTree(ends).query_pairs(reach, output_type="ndarray"), len(ends))
    # Two items may end at one edge.
    once = np.sort(np.unique(np.sort(node.reshape(-1, 2)), axis=0, return_index=True)[1])
    rims, node = rims[once], node.reshape(-1, 2)[once].ravel()
    at_node = defaultdict(list)
    for end, own in enumerate(node.tolist()):
        at_node[own].append(end)
    joined = {a: b for own in at_node.values() if len(own) == 2 for a, b in (own, own[::-1])}

    is_left = np.ones(len(rims), bool)
    for start in sorted(range(len(node)), key=joined.__contains__):  # closed rings come last
        chain, end = [], start
        while end >= 0 and is_left[end // 2]:
            is_left[end // 2] = False
            chain.append(rims[end // 2, [end % 2, 1 - end % 2, 2]])
            end = joined.get(end ^ 1, -1)
        if chain:
            yield np.array(chain)


def chords_of(chain: Floats, tolerance: float) -> Iterator[tuple[Floats, float]]:
    """Rims (3, 3) that keep within `tolerance` of a chain, and how far each strays from it."""
    pending = [chain]
    while pending:  # Douglas and Peucker's rule
        run = pending.pop()
        ends = np.array([run[0, 0], run[-1, 1]])
        strays = distance_to_segments(run[1:, 0], ends[None])[0]
        if strays.max(initial=0) > tolerance:
            pending += np.split(run, [strays.argmax() + 1])[::-1]
            continue
        longest = run[lengths(run[:, 1] - run[:, 0]).argmax()]
        inner = ends.mean(axis=0) + longest[2] - longest[:2].mean(axis=0)
        yield np.array([*ends, inner]), float(strays.max(initial=0))
