"""Segments in the plane, each held as its two ends: (segments, 2, 2)."""

import numpy as np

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
