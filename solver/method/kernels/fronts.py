"""Add into a front. Its three parts are indexed by column and then by row, from the diagonal on."""

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import compiled

_Index = np.uint64  # spares the test for a negative index


@compiled
def add_matrix(
    diagonal: Floats,
    blocks: Floats,
    order: Ints,
    links: tuple[Ints, Ints, Ints],
    start: int,
    stop: int,
    slot: Ints,
    pivots: Floats,
    below: Floats,
) -> None:
    """The block columns from `start` to `stop`. `slot` has each row's first place in the front."""
    link_starts, later, numbers = links
    m, own = diagonal.shape[1], len(pivots)
    for column in range(start, stop):
        at = slot[column]
        for i in range(m):
            for j in range(m):
                pivots[at + j, at + i] += diagonal[order[column], i, j]
        for link in range(link_starts[column], link_starts[column + 1]):
            row, number = later[link], numbers[link]
            is_stored = order[row] > order[column]
            for i in range(m):
                for j in range(m):
                    value = blocks[number, i, j] if is_stored else blocks[number, j, i]
                    if row < stop:
                        pivots[at + j, slot[row] + i] += value
                    else:
                        below[at + j, slot[row] + i - own] += value


@compiled
def add_fill(given: Floats, places: Ints, pivots: Floats, below: Floats, fill: Floats) -> None:
    """A child's, whose rows have those ascending `places` in this front."""
    own, count, early = len(pivots), len(places), 0
    while early < count and places[early] < own:
        early += 1
    for j in range(count):
        source = given[j]
        if j < early:
            target = pivots[places[j]]
            for i in range(_Index(j), _Index(early)):
                target[_Index(places[i])] += source[i]
        target = below[places[j]] if j < early else fill[places[j] - own]
        for i in range(_Index(max(j, early)), _Index(count)):
            target[_Index(places[i] - own)] += source[i]


def load_kernels() -> None:
    none, block, part = np.zeros(0, np.int64), np.zeros((1, 1, 1)), np.zeros((1, 1))
    add_matrix(block, block, none, (none, none, none), 0, 0, none, part, part)
    add_fill(part, none, part, part, part)
