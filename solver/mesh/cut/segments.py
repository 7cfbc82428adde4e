"""Segments in the plane, each held as its two ends: (segments, 2, 2)."""

import numpy as np
import shapely

from solver.arrays import Floats, Ints, dots, lengths, ranges


def distance_to_segments(points: Floats, segments: Floats) -> tuple[Floats, Floats]:
    """From each point to its own segment; and how far along that, from 0 to 1, is nearest."""
    arms, spans = points - segments[:, 0], segments[:, 1] - segments[:, 0]
    along = np.clip(dots(arms, spans) / dots(spans, spans).clip(1e-300), 0, 1)
    return lengths(arms - along[:, None] * spans), along


def clipped(segments: Floats, box: Floats) -> Floats:
    """What lies of them in a box, given by its lowest and its highest corner."""
    start, spans = segments[:, 0], segments[:, 1] - segments[:, 0]
    is_level = spans == 0
    shares = (box[:, None] - start) / np.where(is_level, 1, spans)
    enter = np.where(is_level, 0, shares.min(axis=0)).max(axis=1, initial=0)
    leave = np.where(is_level, 1, shares.max(axis=0)).min(axis=1, initial=1)
    is_beside = (is_level & ((start < box[0]) | (start > box[1]))).any(axis=1)
    first = np.where(enter[:, None] > 0, start + enter[:, None] * spans, start)
    last = np.where(leave[:, None] < 1, start + leave[:, None] * spans, segments[:, 1])
    return np.stack([first, last], axis=1)[(leave > enter) & ~is_beside & ~is_level.all(axis=1)]


def chopped(segments: Floats, longest: float) -> tuple[Floats, Ints]:
    """Short bits, whose bounding boxes hug them, and the segment that each is part of."""
    spans = segments[:, 1] - segments[:, 0]
    counts = np.ceil(lengths(spans) / longest).astype(np.int64).clip(1)
    bits = ranges(np.zeros(len(counts), np.int64), counts)
    shares = (bits.values[:, None] + [0, 1]) / counts[bits.rows, None]
    return segments[bits.rows, :1] + shares[..., None] * spans[bits.rows, None], bits.rows


def within_half_planes(segments: Floats, owner: Ints, normals: Floats, levels: Floats) -> Floats:
    """(segments, 2): the range of each, from 0 to 1, that lies in all its own half-planes.

    Half-plane i belongs to segment `owner[i]`, and is normals[i]·x <= levels[i]. An empty range
    ends before it begins.
    """
    first, last = (dots(segments[owner, end], normals) - levels for end in (0, 1))
    share = first / np.where(first == last, 1, first - last)
    enter, leave = np.zeros(len(segments)), np.ones(len(segments))
    np.maximum.at(enter, owner, np.where(first > 0, np.where(last > 0, 2, share), 0))
    np.minimum.at(leave, owner, np.where(last > 0, share, 1))
    return np.column_stack([enter, leave])


def parts_of(segments: Floats, shares: Floats) -> Floats:
    """Between two shares (segments, 2) of the way along each. Whole ends stay exact."""
    along = shares[..., None]
    return np.asarray((1 - along) * segments[:, :1] + along * segments[:, 1:])


def nearby_pairs(segments: Floats, others: Floats, reach: float, step: float) -> tuple[Ints, Ints]:
    """Pairs of a segment and another, among them all those within `reach` of each other.

    `step` is about the size of a cell: longer segments are searched in bits.
    """
    if not len(segments) or not len(others):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    bits, owner = chopped(segments, step)
    other_bits, other_owner = chopped(others, step)
    low, high = np.minimum(*bits.swapaxes(0, 1)) - reach, np.maximum(*bits.swapaxes(0, 1)) + reach
    overlaps = np.maximum(*other_bits.swapaxes(0, 1)) >= low.min(axis=0)
    overlaps &= np.minimum(*other_bits.swapaxes(0, 1)) <= high.max(axis=0)
    is_near = overlaps[:, 0] & overlaps[:, 1]
    # The tree looks only at bounding boxes, so a box's diagonal stands for it.
    tree = shapely.STRtree(shapely.linestrings(np.stack([low, high], axis=1)))
    other, bit = tree.query(shapely.linestrings(other_bits[is_near]))
    pairs = np.sort(owner[bit] * len(others) + other_owner[is_near][other])
    # `np.unique` hashes integers, which takes ten times as long.
    return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], len(others))
