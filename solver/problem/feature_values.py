"""A layer's columns as names in formulas: each place takes the value of its feature."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from solver.arrays import Floats, Ints
from solver.gis.layer import Geometries


class FeatureFinder:
    """Finders of the same shapes are equal, so formulas made of them are too."""

    def __init__(self, geometries: Geometries) -> None:
        self._geometries = geometries
        self._digest = hashlib.blake2b(b"".join(shapely.to_wkb(geometries))).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FeatureFinder) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __reduce__(self) -> tuple[type, tuple[Geometries]]:
        return FeatureFinder, (self._geometries,)

    @cached_property
    def _has_areas(self) -> bool:
        return bool(shapely.area(self._geometries).any())

    @cached_property
    def segments(self) -> tuple[Floats, Ints]:
        """Of its lines, or its polygons' rings: (n, 2, 2), and the feature of each."""
        lines = shapely.boundary(self._geometries) if self._has_areas else self._geometries
        parts, feature = shapely.get_parts(lines, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        at = np.flatnonzero((np.diff(part) == 0) & np.diff(points, axis=0).any(axis=1))
        return points[np.column_stack([at, at + 1])], feature[part[at]]

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(self.segments[0]))

    def at(self, points: Floats) -> Ints:
        """The last polygon that holds each of `points` (n, dim), or else the nearest feature."""
        spots, found = shapely.points(points[:, :2]), np.full(len(points), -1)
        if self._has_areas and len(points):
            feature, spot = shapely.STRtree(spots).query(self._geometries, predicate="intersects")
            np.maximum.at(found, spot, feature)
        if len(left := np.flatnonzero(found < 0)):
            spot, segment = self._tree.query_nearest(spots[left])
            np.maximum.at(found, left[spot], self.segments[1][segment])
        return found


@dataclass(frozen=True)
class FeatureValue:
    """A name in a formula. The points of one cell or face share a feature."""

    finder: FeatureFinder
    values: tuple[float, ...] = field(repr=False)

    def at(self, points: Floats) -> Floats:
        return np.array(self.values)[self.finder.at(points)]
