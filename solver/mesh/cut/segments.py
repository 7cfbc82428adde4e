"""Segments in the plane, each held as its two ends: (segments, 2, 2)."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, dots, lengths, ranges
from solver.mesh.cut.sorting import distinct


def distance_to_segments(points: Floats, segments: Floats) -> tuple[Floats, Floats]:
    """From each point to its own segment; and how far along that, from 0 to 1, is nearest."""
    arms, spans = points - segments[:, 0], segments[:, 1] - segments[:, 0]
    along = np.clip(dots(arms, spans) / dots(spans, spans).clip(1e-300), 0, 1)
    return lengths(arms - along[:, None] * spans), along


def mapped(vectors: Floats, matrix: Floats) -> Floats:
    """`vectors @ matrix`, for which BLAS would take longer to wake its threads."""
    x, y = vectors[..., 0], vectors[..., 1]
    return np.stack([x * column[0] + y * column[1] for column in matrix.T], axis=-1)


def clipped(segments: Floats, box: Floats) -> Floats:
    """What lies of them in a box, given by its lowest and its highest corner."""
    parts, is_left = parts_in_box(segments, box)
    return parts[is_left]


def parts_in_box(segments: Floats, box: Floats) -> tuple[Floats, Bools]:
    """The part of each that lies in the box, and whether there is one."""
    start, spans = segments[:, 0], segments[:, 1] - segments[:, 0]
    is_level = spans == 0
    shares = (box[:, None] - start) / np.where(is_level, 1, spans)
    enter = np.where(is_level, 0, shares.min(axis=0)).max(axis=1, initial=0)
    leave = np.where(is_level, 1, shares.max(axis=0)).min(axis=1, initial=1)
    is_beside = (is_level & ((start < box[0]) | (start > box[1]))).any(axis=1)
    first = np.where(enter[:, None] > 0, start + enter[:, None] * spans, start)
    last = np.where(leave[:, None] < 1, start + leave[:, None] * spans, segments[:, 1])
    return np.stack([first, last], axis=1), (leave > enter) & ~is_beside & ~is_level.all(axis=1)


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
    (low, high, owner), (other_low, other_high, other_owner) = (
        _boxes(own, step) for own in (segments, others)
    )
    bit, other = _overlapping(low - reach, high + reach, other_low, other_high)
    return np.divmod(distinct(owner[bit] * len(others) + other_owner[other]), len(others))


def _boxes(segments: Floats, longest: float) -> tuple[Floats, Floats, Ints]:
    """The lowest and highest corners (2, boxes) of boxes that cover them, and whose each is."""
    start, end = np.ascontiguousarray(segments.transpose(1, 2, 0))
    owner = np.arange(len(segments))
    if len(long := np.flatnonzero(((end - start) ** 2).sum(axis=0) > longest**2)):
        bits, source = chopped(segments[long], longest)
        start = np.hstack([np.delete(start, long, axis=1), bits[:, 0].T])
        end = np.hstack([np.delete(end, long, axis=1), bits[:, 1].T])
        owner = np.append(np.delete(owner, long), long[source])
    return np.minimum(start, end), np.maximum(start, end), owner


def _overlapping(
    low: Floats, high: Floats, other_low: Floats, other_high: Floats
) -> tuple[Ints, Ints]:
    """The pairs of a box and another that overlap, some of them more than once.

    The plane is divided into level strips, which are laid end to end. There the boxes are ranges.
    """
    corner = np.minimum(low.min(axis=1), other_low.min(axis=1))
    width, height = np.maximum(high.max(axis=1), other_high.max(axis=1)) - corner
    count = low.shape[1] + other_low.shape[1]
    mean_height = ((high[1] - low[1]).sum() + (other_high[1] - other_low[1]).sum()) / count
    strip_height = max(2 * mean_height, height / count) or 1.0

    def in_strips(low: Floats, high: Floats) -> tuple[Ints, Floats, Floats]:
        """Each range's box, start and end, in the order of the starts."""
        first, last = (((y - corner[1]) / strip_height).astype(np.int64) for y in (low[1], high[1]))
        strips = ranges(first, last - first + 1)
        box, shift = strips.rows, strips.values * (2 * width or 1.0)
        starts, ends = (shift + (x - corner[0])[box] for x in (low[0], high[0]))
        order = np.argsort(starts)
        return box[order], starts[order], ends[order]

    box, starts, ends = in_strips(low, high)
    other, other_starts, other_ends = in_strips(other_low, other_high)
    # Of two ranges that overlap, one starts within the other.
    first = np.searchsorted(other_starts, starts)
    later = ranges(first, np.searchsorted(other_starts, ends, "right") - first)
    first = np.searchsorted(starts, other_starts, "right")
    earlier = ranges(first, np.searchsorted(starts, other_ends, "right") - first)
    box = box[np.append(later.rows, earlier.values)]
    other = other[np.append(later.values, earlier.rows)]
    meet = np.flatnonzero(
        (low[1][box] <= other_high[1][other]) & (other_low[1][other] <= high[1][box])
    )
    return box[meet], other[meet]
