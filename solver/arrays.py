"""Array types, and rows of unequal length in flat storage."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Ragged:
    """Rows of integers of unequal length, stored flat like the indices of a CSR matrix.

    Row i is `values[offsets[i]:offsets[i + 1]]`. Meshes hold each cell's faces and each face's
    points this way. A *position* is an index into `values`.
    """

    values: Ints
    offsets: Ints  # (rows + 1,)

    @staticmethod
    def from_sizes(values: Ints, sizes: Ints) -> Ragged:
        return Ragged(np.asarray(values, np.int64), offsets_of(sizes))

    @staticmethod
    def from_matrix(rows: Ints) -> Ragged:
        return Ragged(np.asarray(rows.ravel(), np.int64), np.arange(len(rows) + 1) * rows.shape[1])

    @staticmethod
    def from_lists(rows: Sequence[Sequence[int]] | Sequence[Ints]) -> Ragged:
        sizes = np.fromiter(map(len, rows), np.int64, len(rows))
        return Ragged.from_sizes(np.fromiter(chain.from_iterable(rows), np.int64), sizes)

    @staticmethod
    def grouping(labels: Ints, count: int) -> Ragged:
        """Row i lists the positions at which `labels` is i."""
        order = np.argsort(labels, kind="stable")
        return Ragged.from_sizes(order, np.bincount(labels, minlength=count))

    @staticmethod
    def stack(blocks: Iterable[Ragged]) -> Ragged:
        """The rows of all the blocks, one after another."""
        blocks = [Ragged.from_lists([]), *blocks]
        values = np.concatenate([block.values for block in blocks])
        return Ragged.from_sizes(values, np.concatenate([block.sizes for block in blocks]))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> Ints:
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def rows(self) -> Ints:
        """The row that each value is in."""
        return self.spread(np.arange(len(self)))

    def spread(self, data: NDArray[Any]) -> NDArray[Any]:
        """`data[self.rows]`, without making `rows` and keeping it."""
        return np.repeat(data, self.sizes, axis=0)

    @property
    def firsts(self) -> Ints:
        """The first value of each row."""
        return self.values[self.offsets[:-1]]

    def next_positions(self) -> Ints:
        """For each value, the position of the next one around its row."""
        after = np.arange(1, len(self.values) + 1)
        filled = self.sizes > 0
        after[self.offsets[1:][filled] - 1] = self.offsets[:-1][filled]
        return after

    def next_values(self) -> Ints:
        """For each value, the next one around its row."""
        following = np.roll(self.values, -1)
        starts, ends = self.offsets[:-1], self.offsets[1:]
        if not (filled := starts < ends).all():
            starts, ends = starts[filled], ends[filled]
        following[ends - 1] = self.values[starts]
        return following

    def positions(self, rows: Ints) -> Ragged:
        """Where the values of some rows are stored."""
        starts = self.offsets[:-1][rows]
        return ranges(starts, self.offsets[1:][rows] - starts)

    def take(self, rows: Ints) -> Ragged:
        """The given rows, in that order."""
        at = self.positions(rows)
        return at.with_values(self.values[at.values])

    def with_values(self, values: Ints) -> Ragged:
        """Rows of the same sizes, with other values."""
        return Ragged(values, self.offsets)

    def where(self, keep: Bools) -> Ragged:
        """The same rows, with only the values that `keep` marks."""
        return Ragged(self.values[keep], offsets_of(keep)[self.offsets])

    def reversed(self, flip: Bools) -> Ragged:
        """The rows that `flip` marks run backwards."""
        rows = np.flatnonzero(flip)
        at = self.positions(rows)
        mirrored = np.repeat(self.offsets[rows] + self.offsets[rows + 1] - 1, at.sizes) - at.values
        values = self.values.copy()
        values[at.values] = self.values[mirrored]
        return self.with_values(values)

    def reduce(self, operation: np.ufunc, data: NDArray[Any]) -> NDArray[Any]:
        """Combine `data`, one entry per value, over each row. No row may be empty."""
        return np.asarray(operation.reduceat(data, self.offsets[:-1], axis=0))

    def fingerprints(self) -> NDArray[np.uint64]:
        """A 64-bit hash of each row that ignores the order of its values."""
        return self.reduce(np.add, hash64(self.values))


def offsets_of(sizes: Ints | Bools) -> Ints:
    """Where each row starts in flat storage, and lastly where the final one ends."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def ranges(starts: Ints, sizes: Ints) -> Ragged:
    """Row i counts `sizes[i]` numbers up from `starts[i]`."""
    offsets = offsets_of(sizes)
    values = np.repeat(starts - offsets[:-1], sizes)
    values += np.arange(offsets[-1])
    return Ragged(values, offsets)


def hash64(numbers: Ints) -> NDArray[np.uint64]:
    """The SplitMix64 finaliser: sums of its outputs collide only by chance."""
    bits = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))


def label_equal(keys: NDArray[Any]) -> tuple[Ints, Ints]:
    """Number equal keys alike, in order of first appearance. Returns labels and first places."""
    order = np.argsort(keys)
    ordered = keys[order]
    starts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))
    first = np.minimum.reduceat(order, starts)
    is_first = np.zeros(len(keys), bool)
    is_first[first] = True
    labels = np.empty(len(keys), np.int64)
    labels[order] = np.repeat((np.cumsum(is_first) - 1)[first], np.diff(starts, append=len(keys)))
    return labels, np.flatnonzero(is_first)


def sum_by(labels: Ints, data: Floats, count: int) -> Floats:
    """Add the rows of `data` that share a label."""
    if data.ndim == 1:
        return np.bincount(labels, data, count).astype(float, copy=False)
    return np.column_stack([np.bincount(labels, column, count) for column in data.T])


def dots(a: Floats, b: Floats) -> Floats:
    """Dot products along the last axis."""
    return np.asarray(np.einsum("...d,...d->...", a, b))


def lengths(vectors: Floats) -> Floats:
    """Euclidean norms along the last axis."""
    return np.sqrt(dots(vectors, vectors))


def cross_2d(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def cross_3d(a: Floats, b: Floats) -> Floats:
    """As `np.cross` of two arrays of one shape, without the copies that make that slow."""
    product = np.empty(a.shape)
    for x, y, z in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        np.subtract(a[..., y] * b[..., z], a[..., z] * b[..., y], out=product[..., x])
    return product


def in_3d(vectors: Floats) -> Floats:
    """Pad the last axis with zeros to three components."""
    padded = np.zeros((*vectors.shape[:-1], 3))
    padded[..., : vectors.shape[-1]] = vectors
    return padded


def spatial_order(points: Floats) -> Ints:
    """An order along the Z curve, which keeps neighbours close in memory."""
    dim = points.shape[1]
    bits = 16 if dim == 2 else 12  # of each coordinate
    steps = np.arange(2**bits)
    # Each step with its bits spaced `dim` apart, so that those of the axes interleave.
    spread = sum(((steps >> bit) & 1) << (dim * bit) for bit in range(bits))
    code = np.zeros(len(points), np.int64)
    for axis, x in enumerate(points.T):
        if len(x) and np.ptp(x) > 0:
            step = ((x - x.min()) / np.ptp(x) * steps[-1]).astype(int)
            code |= np.take(spread, step) << axis
    return np.argsort(code, kind="stable")
