"""Cells in pieces, held as half-edges: each piece's sides, running anticlockwise round it."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, cross_2d, dots, lengths, sum_by
from solver.mesh.cut.noding import SWEEP
from solver.mesh.cut.sorting import order_within, stable_order
from solver.mesh.graphs import connected_components

_SHARP = np.radians(250)  # a corner wider than this, such as a tip, gets a cut from it
_THIN, _BENT = 1e-3, np.radians(185)  # area over perimeter squared; the angle at a corner


class Firmness(IntEnum):
    """How readily an edge is given up, to merge the pieces on its two sides."""

    FACE = 0  # of the mesh, between cells with the same data
    AID = 1  # a ring, a spoke, or a cut that keeps pieces simple
    INTERFACE = 2  # of the mesh, between cells whose data differ
    FIXED = 3  # a line, a bore, the boundary, or a face that has a name


@dataclass(frozen=True, eq=False)
class Pieces:
    points: Floats
    is_spare: Bools  # for each point: it is neither the mesh's, nor an end of a fixed segment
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
        return self.points.take(self.end, axis=0) - self.points.take(self.start, axis=0)

    @cached_property
    def sizes(self) -> Floats:
        return lengths(self.spans)

    @cached_property
    def areas(self) -> Floats:
        anchor = np.zeros(self.count, np.int64)
        anchor[self.piece] = self.start
        arms = self.points.take(self.start, axis=0) - self.points.take(anchor[self.piece], axis=0)
        return np.bincount(self.piece, cross_2d(arms, self.spans), self.count) / 2

    @cached_property
    def perimeters(self) -> Floats:
        return sum_by(self.piece, self.sizes, self.count)

    @cached_property
    def across(self) -> Ints:
        """The piece on the other side of each half-edge, or -1."""
        total = np.bincount(self.edge, self.piece + 1).astype(np.int64)
        return np.asarray(total[self.edge] - self.piece - 2)

    def only(self, keep: Bools) -> "Pieces":
        """With some of its half-edges."""
        kept = np.flatnonzero(keep)
        start, end, edge, piece = (x[kept] for x in (self.start, self.end, self.edge, self.piece))
        return replace(self, start=start, end=end, edge=edge, piece=piece)

    def among(self, is_chosen: Bools) -> "Pieces":
        """Some of the pieces, numbered anew. Points and edges keep their numbers."""
        own = self.only(is_chosen[self.piece])
        piece = (np.cumsum(is_chosen) - 1)[own.piece]
        return replace(own, piece=piece, input_cell=self.input_cell[is_chosen])

    def joined(self, others: "Pieces") -> "Pieces":
        """With more pieces, of the same points and edges."""
        return replace(
            self,
            start=np.append(self.start, others.start),
            end=np.append(self.end, others.end),
            edge=np.append(self.edge, others.edge),
            piece=np.append(self.piece, others.piece + self.count),
            input_cell=np.append(self.input_cell, others.input_cell),
        )

    def is_pinched(self) -> Bools:
        """For each piece, whether its outline passes twice through some point."""
        keys = np.sort(self.piece * len(self.points) + self.start)
        twice = keys[1:][keys[1:] == keys[:-1]] // len(self.points)
        return np.bincount(twice, minlength=self.count) > 0

    def following(self) -> Ints:
        """The next half-edge round each piece that is not pinched."""
        keys = self.piece * len(self.points)
        following = np.empty(len(keys), np.int64)
        following[stable_order(keys + self.end)] = stable_order(keys + self.start)
        return following

    def hollow_corners(self, following: Ints) -> tuple[Ints, Floats]:
        """The half-edges that end at one, and the angle there inside the piece."""
        onward = self.spans.take(following, axis=0)
        sines, turns_back = cross_2d(self.spans, onward), self.edge == self.edge[following]
        corners = np.flatnonzero((sines < 0) | turns_back)
        cosines = dots(self.spans.take(corners, axis=0), onward.take(corners, axis=0))
        angles = np.pi - np.arctan2(sines[corners], cosines)
        return corners, np.where(turns_back[corners], 2 * np.pi, angles)

    def is_bent_sliver(self, corners: Ints, angles: Floats) -> Bools:
        """Which of the `hollow_corners` bend a very thin piece.

        Such a piece is solved accurately only if it is straight.
        """
        is_thin = (self.areas > 0) & (self.areas < _THIN * self.perimeters**2)
        return is_thin[self.piece[corners]] & (angles > _BENT)

    def outlines(self) -> Ragged:
        """Each piece's half-edges, in order. Its outline must be one simple loop."""
        following = self.following()
        sizes = np.bincount(self.piece, minlength=self.count)
        outlines = Ragged.from_sizes(np.empty(len(following), np.int64), sizes)
        half_edge = np.zeros(self.count, np.int64)
        half_edge[self.piece[::-1]] = np.arange(len(following))[::-1]
        # All pieces are walked round at once, and each drops out when it is done.
        place, stop = outlines.offsets[:-1], outlines.offsets[1:]
        while len(left := np.flatnonzero(place < stop)):
            place, stop, half_edge = place[left], stop[left], half_edge[left]
            outlines.values[place] = half_edge
            place, half_edge = place + 1, following[half_edge]
        return outlines


def loops_of(following: Ints) -> Ints:
    """A number for each loop of half-edges."""
    count = len(following)
    return connected_components(np.column_stack([np.arange(count), following]), count)


def traced(cells: Pieces) -> tuple[Pieces, Ints]:
    """The pieces of cells that edges run through, and the next half-edge round each.

    `cells` has each cell's sides and both halves of each inner edge, in any of the cell's pieces.
    """
    count, cell = len(cells.start), cells.input_cell[cells.piece]
    # At each node of a cell, a half-edge that arrives goes on by the next one clockwise.
    corner = np.tile(cell, 2) * len(cells.points) + np.append(cells.end, cells.start)
    x, y = cells.spans.T
    # 0 - x is never a negative zero, so an edge's two halves get the very same heading.
    # The sort is stable, and leaves the one that arrives first.
    order = order_within(corner, np.append(np.arctan2(0 - y, 0 - x), np.arctan2(y + 0, x + 0)))
    fans = Ragged(order, np.flatnonzero(np.diff(corner[order], prepend=-1, append=-1)))
    before = np.empty(2 * count, np.int64)
    before[order[fans.next_positions()]] = order
    following = before[:count] - count
    if (following < 0).any():
        raise Tangled(int(cell[following.argmin()]))
    piece = loops_of(following).astype(np.int64)
    input_cell = np.zeros(piece.max() + 1, np.int64)
    input_cell[piece] = cell
    return replace(cells, piece=piece, input_cell=input_cell), following


class Tangled(Exception):
    """Rounding has left the edges in a cell in no consistent order."""

    def __init__(self, cell: int) -> None:
        super().__init__(cell)
        self.cell = cell


def simplifying_cuts(pieces: Pieces, following: Ints) -> tuple[Floats, Ints]:
    """Segments (n, 2, 2) that rid the pieces of loose ends, islands and very hollow corners.

    Each halves a corner, and runs to the first edge that it meets. Also returns the cell of each.
    """
    corners, angles = pieces.hollow_corners(following)
    back, onward = -pieces.spans[corners], pieces.spans[following[corners]]
    piece, is_cut = pieces.piece[corners], pieces.input_face[pieces.edge] < 0
    needs_cut = (angles > _SHARP) & is_cut[corners] & is_cut[following[corners]]
    has_cut = np.bincount(pieces.piece, is_cut, pieces.count) > 0
    needs_cut |= pieces.is_bent_sliver(corners, angles) & has_cut[piece]
    # With a cut from every hollow corner that points along some direction, all pieces are simple.
    is_unfit = (pieces.is_pinched() | (pieces.areas <= 0)) & (
        np.bincount(piece, needs_cut, pieces.count) == 0
    )
    is_extreme = (back @ SWEEP > 0) == (onward @ SWEEP > 0)
    needs_cut |= is_unfit[piece] & is_extreme & (angles > np.pi)
    corners, angles, onward = corners[needs_cut], angles[needs_cut], onward[needs_cut]
    if not len(corners):
        return np.zeros((0, 2, 2)), corners

    headings = np.arctan2(onward[:, 1], onward[:, 0]) + angles / 2
    directions = np.column_stack([np.cos(headings), np.sin(headings)])
    origins, cell = pieces.points[pieces.end[corners]], pieces.input_cell[pieces.piece]
    by_cell = Ragged.from_sizes(stable_order(cell), np.bincount(cell))
    near = by_cell.take(cell[corners])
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
    return np.stack([origins, origins + shortest[:, None] * directions], axis=1), cell[corners]
