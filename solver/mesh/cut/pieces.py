"""Cells in pieces, held as half-edges: each piece's sides, running anticlockwise round it."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, cross_2d, dots, lengths, sum_by
from solver.mesh.graphs import connected_components

_SHARP = np.radians(250)  # a corner wider than this, such as a tip, gets a cut from it
_THIN, _BENT = 1e-3, np.radians(185)  # area over perimeter squared; the angle at a corner
_SWEEP = np.array([0.8314, 0.5557])  # a direction that no edge is likely to be square to


class Firmness(IntEnum):
    """How readily an edge is given up, to merge the pieces on its two sides."""

    FACE = 0  # of the mesh, between cells with the same data
    AID = 1  # a ring, a spoke, or a cut that keeps pieces simple
    INTERFACE = 2  # of the mesh, between cells whose data differ
    FIXED = 3  # a line, a bore, the boundary, or a face that has a name


@dataclass(frozen=True, eq=False)
class Pieces:
    points: Floats
    # For each half-edge:
    start: Ints
    end: Ints
    edge: Ints  # which it shares with the half-edge of the other side
    piece: Ints
    # For each edge:
    firmness: Ints
    input_face: Ints  # or -1
    # For each piece:
    input_cell: Ints

    @property
    def count(self) -> int:
        return len(self.input_cell)

    @cached_property
    def spans(self) -> Floats:
        return np.asarray(self.points[self.end] - self.points[self.start])

    @cached_property
    def areas(self) -> Floats:
        anchor = np.zeros(self.count, np.int64)
        anchor[self.piece] = self.start
        arms = self.points[self.start] - self.points[anchor[self.piece]]
        return np.bincount(self.piece, cross_2d(arms, self.spans), self.count) / 2

    @cached_property
    def perimeters(self) -> Floats:
        return sum_by(self.piece, lengths(self.spans), self.count)

    @cached_property
    def across(self) -> Ints:
        """The piece on the other side of each half-edge, or -1."""
        total = np.bincount(self.edge, self.piece + 1).astype(np.int64)
        return np.asarray(total[self.edge] - self.piece - 2)

    def only(self, keep: Bools) -> "Pieces":
        """With some of its half-edges."""
        start, end, edge, piece = (x[keep] for x in (self.start, self.end, self.edge, self.piece))
        return replace(self, start=start, end=end, edge=edge, piece=piece)

    def is_pinched(self) -> Bools:
        """For each piece, whether its outline passes twice through some point."""
        keys = np.sort(self.piece * len(self.points) + self.start)
        twice = keys[1:][keys[1:] == keys[:-1]] // len(self.points)
        return np.bincount(twice, minlength=self.count) > 0

    def following(self) -> Ints:
        """The next half-edge round each piece that is not pinched."""
        keys = self.piece * len(self.points)
        following = np.empty(len(keys), np.int64)
        following[np.argsort(keys + self.end)] = np.argsort(keys + self.start)
        return following

    def angles(self, following: Ints) -> Floats:
        """Inside its piece, at the end of each half-edge."""
        back, onward = -self.spans, self.spans[following]
        angles = np.arctan2(cross_2d(onward, back), dots(onward, back)) % (2 * np.pi)
        return np.where(self.edge == self.edge[following], 2 * np.pi, angles)

    def is_bent_sliver(self, following: Ints) -> Bools:
        """Whether each half-edge ends at a hollow corner of a very thin piece.

        Such a piece is solved accurately only if it is straight.
        """
        is_thin = (self.areas > 0) & (self.areas < _THIN * self.perimeters**2)
        return is_thin[self.piece] & (self.angles(following) > _BENT)

    def outlines(self) -> Ragged:
        """Each piece's half-edges, in order. Its outline must be one simple loop."""
        following = self.following()
        first = np.zeros(self.count, np.int64)
        first[self.piece[::-1]] = np.arange(len(following))[::-1]
        # Pointer jumping finds how many steps each half-edge is from its piece's first.
        is_first = first[self.piece] == np.arange(len(following))
        ahead = np.where(is_first, first[self.piece], following)
        steps = np.where(is_first, 0, 1)
        sizes = np.bincount(self.piece, minlength=self.count)
        for _ in range(int(sizes.max()).bit_length()):
            steps, ahead = steps + steps[ahead], ahead[ahead]
        return Ragged.from_sizes(np.lexsort((-steps % sizes[self.piece], self.piece)), sizes)


def loops_of(following: Ints) -> Ints:
    """A number for each loop of half-edges."""
    count = len(following)
    return connected_components(np.column_stack([np.arange(count), following]), count)


def traced(cells: Pieces) -> tuple[Pieces, Ints]:
    """The pieces of cells that edges run through, and the next half-edge round each.

    `cells` has a piece for each cell, with the cell's sides and both halves of each inner edge.
    """
    count, points = len(cells.start), cells.points
    # At each node of a cell, a half-edge that arrives goes on by the next one clockwise.
    node = np.concatenate([cells.end, cells.start])
    arms = points[np.concatenate([cells.start, cells.end])] - points[node]
    corner = np.tile(cells.piece, 2) * len(points) + node
    order = np.lexsort((np.arctan2(arms[:, 1], arms[:, 0]), corner))  # stable: arrivals first
    fans = Ragged.from_sizes(order, np.unique(corner, return_counts=True)[1])
    before = np.empty(2 * count, np.int64)
    before[order[fans.next_positions()]] = order
    following = before[:count] - count
    if (following < 0).any():
        raise Tangled(int(cells.input_cell[cells.piece[following.argmin()]]))
    piece = loops_of(following).astype(np.int64)
    input_cell = np.zeros(piece.max() + 1, np.int64)
    input_cell[piece] = cells.input_cell[cells.piece]
    return replace(cells, piece=piece, input_cell=input_cell), following


class Tangled(Exception):
    """Rounding has left the edges in a cell in no consistent order."""

    def __init__(self, cell: int) -> None:
        super().__init__(cell)
        self.cell = cell


def simplifying_cuts(pieces: Pieces, following: Ints) -> Floats:
    """(n, 2, 2): segments that rid the pieces of loose ends, islands and very hollow corners.

    Each halves a corner, and runs to the first edge that it meets.
    """
    back, onward, angles = -pieces.spans, pieces.spans[following], pieces.angles(following)
    is_cut = pieces.input_face[pieces.edge] < 0
    needs_cut = (angles > _SHARP) & is_cut & is_cut[following]
    has_cut = np.bincount(pieces.piece, is_cut, pieces.count) > 0
    needs_cut |= pieces.is_bent_sliver(following) & has_cut[pieces.piece]
    # With a cut from every hollow corner that points along some direction, all pieces are simple.
    is_unfit = (pieces.is_pinched() | (pieces.areas <= 0)) & (
        np.bincount(pieces.piece, needs_cut, pieces.count) == 0
    )
    is_extreme = (back @ _SWEEP > 0) == (onward @ _SWEEP > 0)
    needs_cut |= is_unfit[pieces.piece] & is_extreme & (angles > np.pi)
    corners = np.flatnonzero(needs_cut)
    if not len(corners):
        return np.zeros((0, 2, 2))

    headings = np.arctan2(onward[corners, 1], onward[corners, 0]) + angles[corners] / 2
    directions = np.column_stack([np.cos(headings), np.sin(headings)])
    origins, cell = pieces.points[pieces.end[corners]], pieces.input_cell[pieces.piece]
    near = Ragged.grouping(cell, int(cell.max()) + 1).take(cell[corners])
    node = pieces.end[corners][near.rows]
    near = near.where((pieces.start[near.values] != node) & (pieces.end[near.values] != node))
    ends = pieces.points[np.array([pieces.start, pieces.end])[:, near.values]] - origins[near.rows]
    aside, ahead = cross_2d(directions[near.rows], ends), (directions[near.rows] * ends).sum(axis=2)
    is_met = (aside[0] <= 0) & (aside[1] > 0)  # from its own piece's side
    share = aside[0] / np.where(is_met, aside[0] - aside[1], 1)
    reach = ahead[0] + share * (ahead[1] - ahead[0])
    shortest = np.full(len(corners), np.inf)
    np.minimum.at(shortest, near.rows, np.where(is_met & (reach > 0), reach, np.inf))
    if not np.isfinite(shortest).all():
        raise Tangled(int(cell[corners[shortest.argmax()]]))
    return np.stack([origins, origins + shortest[:, None] * directions], axis=1)
