"""Find the cells that hold points or that a segment passes through."""

import numpy as np

from solver.arrays import Floats, Ints, Ragged, cross_2d, dots, ranges
from solver.mesh.geometry import Simplices
from solver.progress import in_threads, stop_if_cancelled

_TOUCH = 1e-9  # in barycentric coordinates
_PAIRS_AT_ONCE = 2**16
_CELLS_AT_ONCE = 2**12


def barycentric(corners: Floats, points: Floats) -> Floats:
    """(n, dim + 1) coordinates of points (n, dim) in simplices (n, dim + 1, dim)."""
    arms = [corners[:, i] - points for i in range(corners.shape[1])]
    if len(arms) == 3:
        a, b, c = arms
        measures = np.column_stack([cross_2d(b, c), cross_2d(c, a), cross_2d(a, b)])
    else:
        a, b, c, d = arms
        ab, cd = np.cross(a, b), np.cross(c, d)
        measures = np.column_stack([dots(b, cd), -dots(a, cd), dots(d, ab), -dots(c, ab)])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(measures / measures.sum(axis=1, keepdims=True), nan=-1.0)


class Locator:
    """A grid of bins over the cells' bounding boxes. Coordinates are the simplices' own."""

    def __init__(self, simplices: Simplices) -> None:
        self._simplices = simplices
        count, coordinates = len(simplices.counts), np.ascontiguousarray(simplices.points.T)

        def boxes_from(first: int) -> Floats:
            offsets = simplices.offsets[first : first + _CELLS_AT_ONCE + 1]
            corners = simplices.corners[offsets[0] : offsets[-1]].ravel()
            starts = (offsets[:-1] - offsets[0]) * simplices.corners.shape[1]  # of each cell's
            columns = coordinates.take(corners, axis=1)
            ends = [
                extreme.reduceat(columns, starts, axis=1) for extreme in (np.minimum, np.maximum)
            ]
            return np.stack(ends, axis=1)

        boxes = np.concatenate(in_threads(boxes_from, range(0, count, _CELLS_AT_ONCE)), axis=2)
        pad = _TOUCH * (boxes[:, 1] - boxes[:, 0])
        self.lows, self.highs = (boxes[:, 0] - pad).T, (boxes[:, 1] + pad).T  # (cells, dim)
        self._corner = self.lows.min(axis=0)
        extent = self.highs.max(axis=0) - self._corner
        # A bin is twice as wide as the mean cell, and there are about as many as cells at most.
        shape = extent / (2 * (self.highs - self.lows).mean(axis=0))
        shape /= max(1.0, shape.prod() / count) ** (1 / len(shape))
        self._shape = np.ceil(shape).astype(np.int64)
        self._step = extent / self._shape

    def _bin_of(self, points: Floats) -> Ints:
        return np.clip((points - self._corner) / self._step, 0, self._shape - 1).astype(np.int64)

    def _cells_in_bins(self, wanted: Ints) -> Ragged:
        """For each bin, the cells whose boxes meet it. Only the `wanted` bins are filled."""
        first, last = self._bin_of(self.lows), self._bin_of(self.highs)
        cell = np.arange(len(first))
        bins = np.zeros(len(cell), np.int64)
        for axis, count in enumerate(self._shape):
            span = ranges(first[cell, axis], last[cell, axis] - first[cell, axis] + 1)
            cell, bins = cell[span.rows], bins[span.rows] * count + span.values
        needed = np.zeros(self._shape.prod(), bool)
        needed[wanted] = True
        cell, bins = cell[needed[bins]], bins[needed[bins]]
        table = Ragged.grouping(bins, len(needed))
        return table.with_values(cell[table.values])

    def _box_hits(self, points: Floats) -> tuple[Ints, Ints]:
        """Every (point, cell) in which the cell's bounding box holds the point."""
        if len(points) == 1:
            cell = np.flatnonzero(((self.lows <= points) & (points <= self.highs)).all(axis=1))
            return np.zeros(len(cell), np.int64), cell
        bins = np.ravel_multi_index(tuple(self._bin_of(np.nan_to_num(points)).T), self._shape)
        table = self._cells_in_bins(bins)
        chunk = np.cumsum(table.sizes[bins]) // (16 * _PAIRS_AT_ONCE)
        hits = []
        for some in np.split(np.arange(len(points)), np.flatnonzero(np.diff(chunk)) + 1):
            near = table.take(bins[some])
            point, cell = some[near.rows], near.values
            for axis, x in enumerate(points.T):
                keep = (self.lows[cell, axis] <= x[point]) & (x[point] <= self.highs[cell, axis])
                point, cell = point[keep], cell[keep]
            hits.append((point, cell))
        return np.concatenate([h[0] for h in hits]), np.concatenate([h[1] for h in hits])

    def hits(self, points: Floats, touch: float = _TOUCH) -> tuple[Ints, Ints, Ints]:
        """Every (point, cell, simplex) in which the simplex holds the point, by point."""
        point, cell = self._box_hits(points)
        simplices = self._simplices
        chunk = np.cumsum(simplices.counts[cell]) // _PAIRS_AT_ONCE
        found = []
        for some in np.split(np.arange(len(cell)), np.flatnonzero(np.diff(chunk)) + 1):
            stop_if_cancelled()
            candidates = simplices.of(cell[some])
            pair = some[candidates.rows]
            corners = simplices.points[simplices.corners[candidates.values]]
            inside = barycentric(corners, points[point[pair]]).min(axis=1) >= -touch
            found.append(np.array([point[pair], cell[pair], candidates.values])[:, inside])
        point, cell, simplex = np.concatenate(found, axis=1)
        return point, cell, simplex

    def cells_at(self, points: Floats) -> Ints:
        """A cell that holds each point, or -1."""
        point, cell, _ = self.hits(points)
        cells = np.full(len(points), -1)
        cells[point[::-1]] = cell[::-1]  # backwards, so that a point's first hit stays
        return cells

    def stretches(self, start: Floats, end: Floats) -> tuple[Ints, Floats, Floats]:
        """The cells along a segment, each with a range of the parameter that runs from 0 to 1.

        Ranges overlap where the segment runs in a face or an edge.
        """
        low, high = np.minimum(start, end), np.maximum(start, end)
        near = np.flatnonzero(((self.lows <= high) & (low <= self.highs)).all(axis=1))
        candidates = self._simplices.of(near)
        corners = self._simplices.points[self._simplices.corners[candidates.values]]
        first = barycentric(corners, start[None]) + _TOUCH
        slope = barycentric(corners, end[None]) + _TOUCH - first
        with np.errstate(divide="ignore", invalid="ignore"):
            root = -first / slope
        enter = np.where(slope > 0, root, 0).max(axis=1, initial=0)
        leave = np.where(slope < 0, root, 1).min(axis=1, initial=1)
        met = (leave > enter) & ~((slope == 0) & (first < 0)).any(axis=1)
        return near[candidates.rows[met]], enter[met], leave[met]
