"""From pixels to tidy points in plan, and back. A solid's plan lies on top of its bounding box."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvvm_gui.scene.camera import Projection, camera_axes
from mvvm_gui.scene.placement import Placement
from mvvm_gui.scene.primitives import LayerName, Picture
from mvvm_gui.viewmodels.picking import Picker, distances_to_segments
from mvvm_gui.viewmodels.shapes import Shape, cleaned, multiple_of
from solver.arrays import Floats, cross_2d, lengths

SNAP = 8  # pixels within which the pointer finds a vertex or an edge
_FINEST_STEP = 2  # pixels
_EDGE_ON = 0.1  # the sine of the lowest angle from which a plan can be drawn on
_CORNER = 0.05  # the sine of the least turn of the boundary that is a corner


def in_scene(placement: Placement, points: Floats) -> Floats:
    """Of points (..., 2) in plan, or with all the mesh's coordinates."""
    if points.shape[-1] == placement.dimension:
        return placement.from_world(points)
    top = np.full((*points.shape[:-1], 1), placement.to_world(placement.box)[1, 2])
    return replace(placement, relief=None).from_world(np.concatenate([points, top], axis=-1))


@dataclass(frozen=True, eq=False)
class Plan:
    """Of one picture, as it is on the screen."""

    picture: Picture
    projection: Projection

    @staticmethod
    def of(picker: Picker) -> Plan:
        return Plan(picker.scene.picture, picker.projection)

    @property
    def _eye(self) -> Floats:
        return np.asarray(camera_axes(self.projection.camera)[2])

    @property
    def is_visible(self) -> bool:
        return not self.picture.is_lifted and bool(abs(self._eye[2]) > _EDGE_ON)

    @property
    def is_face_on(self) -> bool:
        """Whether a box on the screen is a box in plan."""
        axes = np.abs(camera_axes(self.projection.camera))
        return self.is_visible and np.allclose(axes.max(axis=1), 1)

    @property
    def steps(self) -> Floats:
        """(2,): the round numbers of which a click's coordinates are multiples."""
        finest = _FINEST_STEP * self.projection.pixel / np.array(self.picture.placement.scale[:2])
        steps = np.outer(10.0 ** np.floor(np.log10(finest)), [1, 2, 5, 10])
        return np.asarray(np.where(steps >= finest[:, None], steps, np.inf).min(axis=1))

    def rounded(self, point: Floats) -> Floats:
        return multiple_of(self.steps, point)

    def pixels(self, points: Floats) -> Floats:
        return self.projection.to_pixels(in_scene(self.picture.placement, points))

    def point_at(self, pixel: Floats) -> Floats:
        placement, seen = self.picture.placement, self.projection.to_scene(pixel)
        on_top = seen + self._eye * (placement.box[1, 2] - seen[2]) / self._eye[2]
        return placement.to_world(on_top)[:2]

    def nearest_point(self, pixel: Floats, points: Floats) -> int | None:
        """The one within reach, if any."""
        return _within_reach(lengths(self.pixels(points) - pixel))

    def nearest_segment(self, pixel: Floats, segments: Floats) -> int | None:
        return _within_reach(self._gaps(pixel, segments))

    def _gaps(self, pixel: Floats, segments: Floats) -> Floats:
        ends = self.pixels(segments)
        return distances_to_segments(pixel, ends[:, 0], ends[:, 1])

    def snapped(self, pixel: Floats, shapes: Sequence[Shape]) -> Floats:
        """A vertex near the pixel; or else a point of an edge near it; or else a round point."""
        boundary = self._boundary()
        boundary = boundary[self._gaps(pixel, boundary) <= SNAP]
        vertices = np.concatenate([_corners(boundary), *(shape.handles for shape in shapes)])
        if (vertex := self.nearest_point(pixel, vertices)) is not None:
            return np.asarray(vertices[vertex])
        point = self.rounded(self.point_at(pixel))
        edges = np.concatenate([boundary, *(shape.segments for shape in shapes)])
        if (edge := self.nearest_segment(pixel, edges)) is None:
            return point
        start, span = edges[edge, 0], edges[edge, 1] - edges[edge, 0]
        return cleaned(start + span * ((point - start) @ span) / (span @ span))

    def _boundary(self) -> Floats:
        """(n, 2, 2): the picture's outline, in plan."""
        outline = self.picture.layers[LayerName.OUTLINE].primitives[0]
        if not len(outline.simplices):
            return np.zeros((0, 2, 2))
        points = cleaned(self.picture.placement.to_world(outline.points)[:, :2])
        segments = points[outline.simplices]
        return np.asarray(segments[(segments[:, 0] != segments[:, 1]).any(axis=1)])


def _within_reach(gaps: Floats) -> int | None:
    return int(gaps.argmin()) if len(gaps) and gaps.min() <= SNAP else None


def _corners(segments: Floats) -> Floats:
    """The points where two of them meet at an angle."""
    spans = segments[:, 1] - segments[:, 0]
    directions = np.repeat(spans / lengths(spans)[:, None], 2, axis=0)
    ends = segments.reshape(-1, 2)
    _, first, alike = np.unique(ends, axis=0, return_index=True, return_inverse=True)
    return np.asarray(
        ends[np.abs(cross_2d(directions, directions[first[alike.ravel()]])) > _CORNER]
    )
