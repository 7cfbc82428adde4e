"""An item's `polygon` and `line`: their checks, and their rings and segments as arrays."""

import re
from collections.abc import Sequence
from functools import reduce
from itertools import groupby
from typing import Any

import numpy as np
import shapely

from solver import checks
from solver.arrays import Floats, lengths
from solver.errors import InputError, point_text

Line = Sequence[Sequence[float]]
Polygon = Line | Sequence[Line]  # a ring of corners, or several

_MOST_WARP = 1e-3  # of a flat polygon's size: what rounding its corners can explain


def _corners(key: str, value: object) -> Floats:
    """(n, 2 or 3), without a point that repeats the one before."""
    points = checks.points(key, value)
    if not points:
        raise InputError(key, "has no points")
    if max(abs(x) for point in points for x in point) > 1e30:
        raise InputError(key, "its coordinates must be under 1e30")
    return np.array([point for point, _ in groupby(points)], float)


def line_points(key: str, value: object) -> Floats:
    """(n, 2), checked."""
    points = _corners(key, value)
    if points.shape[1] != 2:
        raise InputError(key, "is in plan, so its points take only x and y; a `polygon` may have z")
    if len(points) < 2:
        raise InputError(key, "needs two or more different points")
    return points


def polygon_rings(key: str, value: object) -> list[Floats]:
    """Each is (corners, 2 or 3), checked and not closed. Corners in space are made coplanar."""
    entries: tuple[Any, ...] = checks.items(key, value, range(1, 10**7), "a list of points")
    first = checks.items(key, entries[0], range(1, 10**7), "a list of points, such as [0, 1]")
    is_one_ring = not isinstance(first[0], list | tuple | np.ndarray)
    rings = [_corners(key, ring) for ring in ([entries] if is_one_ring else entries)]
    rings = [ring[:-1] if (ring[0] == ring[-1]).all() else ring for ring in rings]
    if len({ring.shape[1] for ring in rings}) > 1:
        raise InputError(key, "its points must have the same number of coordinates")
    if min(map(len, rings)) < 3:
        raise InputError(key, "needs three or more different corners")

    centre, axes = plane_of(rings)
    flat: list[Floats] = [(ring - centre) @ axes.T for ring in rings]
    size = np.ptp(np.concatenate(flat), axis=0).max()
    if rings[0].shape[1] == 3:
        projected: list[Floats] = [centre + ring @ axes for ring in flat]
        warp = lengths(np.concatenate(projected) - np.concatenate(rings)).max()
        if warp > _MOST_WARP * size:
            raise InputError(key, f"is not flat: a corner is {warp:.3g} off its plane")
        if warp > 1e-13 * size:
            rings = projected
    _refuse_crossings(key, flat, centre, axes)
    return rings


def plane_of(rings: Sequence[Floats]) -> tuple[Floats, Floats]:
    """A point of the rings' plane, and two orthonormal axes (2, dim) in it."""
    corners = np.concatenate(rings)
    if corners.shape[1] == 2:
        return np.zeros(2), np.eye(2)
    centre = corners.mean(axis=0)
    return centre, np.linalg.svd(corners - centre, full_matrices=False)[2][:2]


def _refuse_crossings(key: str, flat: list[Floats], centre: Floats, axes: Floats) -> None:
    areas = [shapely.Polygon(ring) for ring in flat]
    for ring, area in zip(flat, areas, strict=True):
        widths = np.linalg.svd(ring - ring[0], compute_uv=False)
        if widths[1] <= 1e-12 * widths[0]:
            raise InputError(key, "has no area: its corners lie on one line")
        if not area.is_valid:
            found = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(area))
            at = centre + np.array(found.groups() if found else ring[0], float) @ axes
            raise InputError(key, f"crosses itself at {point_text(at)}")
    first, second = np.array(areas)[shapely.STRtree(areas).query(areas, predicate="overlaps")]
    shared = shapely.area(shapely.intersection(first, second)) / shapely.area(first)
    if (
        (shared > 1e-9) & (shared < 1 - 1e-9) & (shapely.area(first) <= shapely.area(second))
    ).any():
        raise InputError(key, "its rings cross each other")


def enclosed_area(rings: Sequence[Floats]) -> shapely.Geometry:
    """Of rings in a plane's own coordinates. One inside another is a hole."""
    return reduce(shapely.symmetric_difference, map(shapely.Polygon, rings))


def segments_of(points: Floats, *, is_closed: bool = False) -> Floats:
    """(segments, 2, dim)."""
    starts = np.arange(len(points) if is_closed else len(points) - 1)
    return points.take(starts[:, None] + (0, 1), axis=0, mode="wrap")
