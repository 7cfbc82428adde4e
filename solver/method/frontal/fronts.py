"""The order of elimination, and the rows that each step of it touches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.arrays import Floats, Ints, offsets_of
from solver.method.frontal.dissection import ROOT, common_ancestors, depths_of
from solver.method.symmetric import SymmetricMatrix
from solver.progress import stop_if_cancelled


@dataclass(frozen=True, eq=False)
class Fronts:
    """A front eliminates some block rows, and so fills in among the later rows on its border.

    Fronts come in the order of their elimination, and rows are counted in that order too.
    """

    matrix: SymmetricMatrix
    order: Ints  # the matrix's row at each place
    starts: Ints  # (fronts + 1,): of their own rows
    borders: list[Ints]  # ascending
    children: list[list[int]]  # the fronts whose fill each takes over
    # The matrix's stored blocks, by the earlier of their rows: starts, the later row, the number.
    links: tuple[Ints, Ints, Ints]

    @cached_property
    def _sizes(self) -> Floats:
        sizes = [np.diff(self.starts), [len(border) for border in self.borders]]
        return np.array(sizes, float) * self.matrix.moments

    @property
    def operations(self) -> Floats:
        """(fronts,): in floating point."""
        own, border = self._sizes
        return np.asarray(own**3 / 3 + own * border * (own + border))

    @property
    def numbers(self) -> float:
        """That the factor holds, with the fill that waits while the largest front is made."""
        own, border = self._sizes
        return float(own @ (own + border) + 3 * border.max() ** 2)


def fronts_of(matrix: SymmetricMatrix, nodes: Ints) -> Fronts:
    """`nodes` places each row in a dissection's tree. One that links two branches moves up."""
    rows, columns = np.repeat(np.arange(matrix.rows), np.diff(matrix.starts)), matrix.columns
    apart = np.flatnonzero(nodes[rows] != nodes[columns])
    one, other = nodes[rows[apart]], nodes[columns[apart]]
    common, nodes = common_ancestors(one, other), nodes.copy()
    is_across = common < np.minimum(one, other)
    np.minimum.at(nodes, rows[apart[is_across]], common[is_across])

    # A node comes after its last leaf, and after any lower node that ends with that leaf.
    used, front = np.unique(nodes, return_inverse=True)
    depths = depths_of(used)
    in_turn = np.lexsort((-depths, (used + 1) << (depths.max() - depths)))
    used, front = used[in_turn], np.argsort(in_turn)[front]
    order, starts = np.argsort(front, kind="stable"), offsets_of(np.bincount(front))
    place = np.argsort(order)
    ends = place[rows], place[columns]
    earlier = np.minimum(*ends)
    blocks = np.argsort(earlier)
    link_starts = offsets_of(np.bincount(earlier, minlength=matrix.rows))
    later = np.maximum(*ends)[blocks]

    children = _children(used.tolist())
    borders: list[Ints] = []
    for start, stop, own in zip(starts[:-1], starts[1:], children, strict=True):
        stop_if_cancelled()
        linked = [later[link_starts[start] : link_starts[stop]], *(borders[c] for c in own)]
        touched = np.sort(np.concatenate(linked))
        touched = touched[np.searchsorted(touched, stop) :]
        borders.append(touched[np.diff(touched, prepend=-1) > 0])
    return Fronts(matrix, order, starts, borders, children, (link_starts, later, blocks))


def _children(nodes: list[int]) -> list[list[int]]:
    """A part whose halves do not touch has no rows, and so no front."""
    front_of = {node: front for front, node in enumerate(nodes)}
    children: list[list[int]] = [[] for _ in nodes]
    for front, node in enumerate(nodes):
        while node > ROOT:
            if (node := node >> 1) in front_of:
                children[front_of[node]].append(front)
                break
    return children
