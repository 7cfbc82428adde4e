"""Read a raster's values where they are needed, and nowhere else."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints
from solver.gis.raster_header import RasterHeader, opened
from solver.gis.systems import projected
from solver.progress import report

MOST_PIXELS = 2**23  # that a grid keeps
_TILE = 512
_FEW = 8  # points in a tile, which are read one by one
_ON_EDGE = 1e-6  # of a pixel
_USUAL_NO_DATA = (-9999, -99999, -32768, -32767, -2147483648)


@dataclass(frozen=True)
class Band:
    """One band, seen from a case's coordinate system. Missing values are NaN."""

    header: RasterHeader
    number: int  # from 1
    projection: tuple[str, str] | None  # the case's system and the file's, if they differ

    def pixels(self, points: Floats) -> Floats:
        own = projected(points, *self.projection) if self.projection else points
        return self.header.pixels(np.where(np.isfinite(own), own, np.nan))

    def covers(self, points: Floats) -> np.ndarray:
        return self._covers(self.pixels(points))

    def _covers(self, pixels: Floats) -> np.ndarray:
        is_within = (pixels >= -_ON_EDGE) & (pixels <= np.add(self.header.size, _ON_EDGE))
        return np.asarray(is_within.all(axis=1))

    def at(self, points: Floats) -> Floats:
        """Of the pixels that hold `points` (n, 2)."""
        return self._at_pixels(self.pixels(points))

    def _at_pixels(self, pixels: Floats) -> Floats:
        values, inside = np.full(len(pixels), np.nan), np.flatnonzero(self._covers(pixels))
        indices = (
            np.floor(pixels[inside]).astype(np.int64).clip(0, np.subtract(self.header.size, 1))
        )
        tiles = (indices // _TILE) @ [1, self.header.size[0]]
        order = np.argsort(tiles, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1) if len(order) else []
        with opened(self.header.file) as dataset:
            for done, group in enumerate(groups):
                report("Reading a raster", done / len(groups))
                for some in group[:, None] if len(group) <= _FEW else [group]:
                    own = indices[some]
                    first = own.min(axis=0)
                    window = self._read(dataset, first, own.max(axis=0) + 1)
                    values[inside[some]] = window[tuple((own - first).T)]
        return values

    def _read(self, dataset: Any, first: Ints, stop: Ints) -> Floats:
        """(columns, rows)."""
        window = (int(first[1]), int(stop[1])), (int(first[0]), int(stop[0]))
        stored = dataset.read(self.number, window=window, masked=True)
        values = stored.astype(float).filled(np.nan).T
        is_missing = ~(np.abs(values) < 1e30)
        if (no_data := self.header.no_data) is None:
            is_missing |= np.isin(values, _USUAL_NO_DATA)
        else:  # headers round it
            is_missing |= np.isclose(values, no_data, 0 if self.header.is_whole else 1e-6, 0)
        scale, offset = dataset.scales[self.number - 1], dataset.offsets[self.number - 1]
        return np.where(is_missing, np.nan, values * scale + offset)

    def grid_over(self, bounds: Floats, most: int = MOST_PIXELS) -> tuple[Floats, Floats, float]:
        """Values on axes x and y, their box, and how many times coarser they are than the file's.

        They cover `bounds` and a margin. They are the file's own pixels, if those will do.
        """
        x, y = (np.linspace(low, high, 17) for low, high in bounds.T)
        pixels = self.pixels(np.reshape(np.meshgrid(x, y), (2, -1)).T)
        first, stop = np.floor(pixels.min(axis=0)) - 2, np.ceil(pixels.max(axis=0)) + 2
        (width, shear), (tilt, height) = self.header.transform[:, :2]
        if not self.projection and shear == tilt == 0 and (stop - first).prod() <= most:
            low, high = (own.clip(0, self.header.size).astype(np.int64) for own in (first, stop))
            values = np.full((stop - first).astype(np.int64), np.nan)
            with opened(self.header.file) as dataset:
                i, j = (low - first).astype(np.int64)
                own = self._read(dataset, low, high)
                values[i : i + own.shape[0], j : j + own.shape[1]] = own
            box = np.sort(self.header.places(np.array([first, stop])), axis=0)
            return values[:: int(np.sign(width)), :: int(np.sign(height))], box, 1.0
        sides = bounds[1] - bounds[0]
        natural = np.sqrt(sides.prod() / np.ptp(pixels, axis=0).prod())
        step = max(min(natural / 2, sides.min() / 8), np.sqrt(sides.prod() / (most / 8)))
        counts = np.ceil(sides / step).astype(np.int64) + 4
        box = bounds[0] + step * np.array([[-2, -2], counts - 2])
        x, y = (low + step * (np.arange(n) + 0.5) for low, n in zip(box[0], counts, strict=True))
        pixels = self.pixels(np.reshape(np.meshgrid(x, y, indexing="ij"), (2, -1)).T)
        values = self._at_pixels(pixels) if step > natural else self._between(pixels)
        return values.reshape(counts), box, float(max(step / natural, 1))

    def _between(self, pixels: Floats) -> Floats:
        """Bilinear between the centres that have values; missing where the nearest has none."""
        below = np.floor(pixels - 0.5)
        share, corners = pixels - 0.5 - below, np.array([[0, 0], [1, 0], [0, 1], [1, 1]])[:, None]
        values = self._at_pixels((below + corners + 0.5).reshape(-1, 2)).reshape(4, -1)
        weights = np.where(corners, share, 1 - share).prod(axis=2)
        is_missing = np.isnan(values[weights.argmax(axis=0), np.arange(len(pixels))])
        weights = np.where(np.isnan(values), 0, weights)
        total = np.where(is_missing, np.nan, weights.sum(axis=0))
        return np.asarray((np.nan_to_num(values) * weights).sum(axis=0) / total)
