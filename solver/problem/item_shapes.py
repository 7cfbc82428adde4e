"""What an item's `polygon`, `line` or layer means on one mesh."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from solver.arrays import Floats
from solver.errors import InputError
from solver.gis.fitting import site_of
from solver.gis.layer import Shape
from solver.mesh.mesh import Mesh
from solver.problem.features import Features
from solver.problem.item_geometry import enclosed_area, line_points, polygon_rings, segments_of
from solver.problem.item_kind import ListedItem, means_outlines

_NO_SEGMENTS: Floats = np.zeros((0, 2, 2))


@dataclass(frozen=True, eq=False)
class ItemShapes:
    """Relative to the mesh's origin. The item lies on all that are given."""

    area: shapely.Geometry | None  # in plan
    borders: Floats  # (n, 2, 2): of that area, and between its features
    surface: list[Floats]  # rings in space
    segments: Floats  # (n, 2, 2) in plan
    outlined: shapely.Geometry | None = None  # the area that those go round, if they stand for one


def item_shapes(mesh: Mesh, listed: ListedItem[Any]) -> ItemShapes | None:
    """None if it has no polygon, line or layer."""
    item, key = listed.item, listed.key
    if listed.features is not None:
        return _of_features(mesh, listed, listed.features)
    polygon, line = getattr(item, "polygon", None), getattr(item, "line", None)
    if polygon is None and line is None:
        return None
    rings = [] if polygon is None else polygon_rings(key / "polygon", polygon)
    is_in_space = bool(rings) and rings[0].shape[1] == 3
    if is_in_space and mesh.dimension == 2:
        raise InputError(key / "polygon", "needs 2 coordinates a point, as the mesh has")
    rings = [ring - mesh.origin[: ring.shape[1]] for ring in rings]
    segments = _NO_SEGMENTS
    if line is not None:
        segments = segments_of(line_points(key / "line", line) - mesh.origin[:2])
    if is_in_space or not rings:
        return ItemShapes(None, _NO_SEGMENTS, rings, segments)
    borders = np.concatenate([segments_of(ring, is_closed=True) for ring in rings])
    if line is None and means_outlines(listed):
        return ItemShapes(None, _NO_SEGMENTS, [], borders, enclosed_area(rings))
    return ItemShapes(enclosed_area(rings), borders, [], segments)


def _of_features(mesh: Mesh, listed: ListedItem[Any], features: Features) -> ItemShapes:
    segments = features.finder.segments[0] - mesh.origin[:2]
    if features.layer.shape is Shape.LINES:
        return ItemShapes(None, _NO_SEGMENTS, [], segments)
    area = shapely.transform(features.area, lambda points: points - mesh.origin[:2])
    # Clipping has given the polygons sides along the outline, which are not theirs.
    site = site_of(mesh)
    is_own = ~shapely.dwithin(site.rim, shapely.points(segments.mean(axis=1)), 8 * site.rounding)
    ends = np.unique(np.sort(segments[is_own] @ [1, 1j], axis=1), axis=0)
    borders = np.stack([ends.real, ends.imag], axis=2)
    if not means_outlines(listed):
        return ItemShapes(area, borders, [], _NO_SEGMENTS)
    return ItemShapes(None, _NO_SEGMENTS, [], borders if len(borders) else segments, area)
