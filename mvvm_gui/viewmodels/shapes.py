"""An item's `line` or `polygon`, as something with handles. Coordinates are the case file's."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solver.arrays import Floats, lengths
from solver.facade.meshes import regular_polygon
from solver.facade.problems import line_points, polygon_rings

LINE, POLYGON = "line", "polygon"  # an item's keys

_CIRCLE_SIDES = 64
_FEWEST_CIRCLE_SIDES = 24  # a regular polygon with fewer is edited as a polygon
_CIRCLE_DIGITS = 5  # of its centre and radius, relative to the radius; its corners keep two more
_COMPASS = np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])


def cleaned(points: Floats) -> Floats:
    """Without the noise of sums in binary, such as 0.30000000000000004."""
    largest = np.abs(points).max()
    return points.round(12 - int(np.log10(largest))) + 0.0 if largest else points


def multiple_of(step: Floats | float, value: Floats | float) -> Floats:
    return cleaned(np.asarray(np.round(np.divide(value, step)) * step))


@dataclass(frozen=True, eq=False)
class Shape:
    """A polyline, or the rings of a polygon. Each vertex has a handle."""

    key: str
    rings: tuple[Floats, ...]

    @property
    def value(self) -> tuple[Any, ...]:
        """For the item's key."""
        rings = tuple(tuple(map(tuple, ring.tolist())) for ring in self.rings)
        return rings[0] if len(rings) == 1 else rings

    @property
    def is_in_plan(self) -> bool:
        """A flat surface in space is not, and can only be typed."""
        return bool(self.rings[0].shape[1] == 2)

    @cached_property
    def paths(self) -> list[Floats]:
        """To draw. A ring ends where it starts."""
        if self.key == LINE:
            return list(self.rings)
        return [np.concatenate([ring, ring[:1]]) for ring in self.rings]

    @cached_property
    def segments(self) -> Floats:
        """(n, 2, dim). Each starts at the vertex of the same number."""
        return np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in self.paths])

    @property
    def vertices(self) -> Floats:
        return np.concatenate(self.rings)

    @property
    def bounds(self) -> Floats:
        """(2, 2), in plan."""
        return np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)])[:, :2]

    @property
    def handles(self) -> Floats:
        return self.vertices

    def moved(self, step: Floats) -> Shape:
        return type(self)(self.key, tuple(cleaned(ring + step) for ring in self.rings))

    def with_handle_at(self, handle: int, point: Floats, resolution: float) -> Shape:
        """A length that follows from it is rounded to a multiple of `resolution`."""
        return self._spliced(handle, slice(0, 1), [point])

    def with_vertex(self, segment: int, point: Floats) -> Shape:
        return self._spliced(segment, slice(1, 1), [point])

    def without_vertex(self, vertex: int) -> Shape:
        return self._spliced(vertex, slice(0, 1), [])

    def _spliced(self, vertex: int, span: slice, points: list[Floats]) -> Shape:
        """With `points` in place of a span that is counted from a vertex, within its ring."""
        rings = []
        for ring in self.rings:
            if 0 <= vertex < len(ring):
                before, after = ring[: vertex + span.start], ring[vertex + span.stop :]
                rings.append(np.array([*before, *points, *after]))
            else:
                rings.append(ring)
            vertex -= len(ring)
        return Shape(self.key, tuple(rings))


class Box(Shape):
    """A rectangle along the axes, which stays one when a corner is moved."""

    @staticmethod
    def between(corner: Floats, opposite: Floats) -> Box:
        (left, bottom), (right, top) = np.sort([corner, opposite], axis=0)
        return Box(
            POLYGON, (np.array([[left, bottom], [right, bottom], [right, top], [left, top]]),)
        )

    def with_handle_at(self, handle: int, point: Floats, resolution: float) -> Shape:
        return Box.between(point, self.vertices[(handle + 2) % 4])


class Circle(Shape):
    """A regular polygon with the circle's area. Handles: its centre, then four on its rim."""

    @staticmethod
    def around(centre: Floats, radius: float) -> Circle:
        corners = centre + radius * regular_polygon(_CIRCLE_SIDES)
        return Circle(POLYGON, (corners.round(_decimals(radius) + 2) + 0.0,))

    @staticmethod
    def through(centre: Floats, point: Floats, resolution: float) -> Circle:
        radius = float(multiple_of(resolution, lengths(point - centre)))
        return Circle.around(centre, max(radius, resolution))

    @cached_property
    def radius(self) -> float:
        corners = self.vertices
        reach = lengths(corners - corners.mean(axis=0)).mean()
        radius = float(reach / regular_polygon(len(corners))[0, 0])
        return round(radius, _decimals(radius))

    @property
    def centre(self) -> Floats:
        return np.asarray(self.vertices.mean(axis=0).round(_decimals(self.radius)) + 0.0)

    @property
    def handles(self) -> Floats:
        return cleaned(self.centre + self.radius * _COMPASS)

    def moved(self, step: Floats) -> Shape:
        return Circle.around(self.centre + step, self.radius)

    def with_handle_at(self, handle: int, point: Floats, resolution: float) -> Shape:
        if handle == 0:
            return Circle.around(point, self.radius)
        return Circle.through(self.centre, point, resolution)


def _decimals(radius: float) -> int:
    return _CIRCLE_DIGITS - int(np.floor(np.log10(radius)))


def _is_box(corners: Floats) -> bool:
    is_level = corners == np.roll(corners, 1, axis=0)
    return len(corners) == 4 and bool(is_level.any(axis=1).all())


def _is_circle(corners: Floats) -> bool:
    if len(corners) < _FEWEST_CIRCLE_SIDES:
        return False
    circle = Circle(POLYGON, (corners,))
    ideal = circle.centre + circle.radius * regular_polygon(len(corners))
    return bool(np.abs(corners - ideal).max() < 1e-4 * circle.radius)


def shape_from(key: str, value: object) -> Shape:
    """Of an item's key. Boxes and circles are known by their corners. Raises InputError."""
    if key == LINE:
        return Shape(key, (line_points(key, value),))
    rings = tuple(polygon_rings(key, value))
    if len(rings) == 1 and rings[0].shape[1] == 2:
        if _is_box(rings[0]):
            return Box(key, rings)
        if _is_circle(rings[0]):
            return Circle(key, rings)
    return Shape(key, rings)


def shapes_of(item: object) -> list[Shape]:
    """Its line, then its polygon, of those that it has."""
    values = {key: getattr(item, key, None) for key in (LINE, POLYGON)}
    return [shape_from(key, value) for key, value in values.items() if value is not None]
