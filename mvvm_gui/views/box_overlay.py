"""The axes of a 3D or lifted view in the window: a box in the scene, and text painted over it."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QLineF, QRect, QRectF, Qt
from PySide6.QtGui import QFontMetrics, QPainter

from mvvm_gui.scene.annotations import Label
from mvvm_gui.scene.box_axes import BoxAxes, axis_names, box_axes
from mvvm_gui.scene.camera import Projection, box_corners, camera_axes
from mvvm_gui.scene.primitives import Layer, LayerName, Picture
from solver.arrays import Floats


def _axes(picture: Picture, projection: Projection, metrics: QFontMetrics) -> BoxAxes:
    def measure(label: Label) -> Floats:
        return np.array([metrics.horizontalAdvance(label.text), metrics.ascent()], float)

    frame = np.array([projection.width, projection.height])
    names = [Label(name) for name in axis_names(picture)]
    return box_axes(picture, projection.camera, 1 / projection.pixel, frame, names, measure)


def _with_room_for_axes(
    projection: Projection, picture: Picture, metrics: QFontMetrics
) -> Projection:
    """From further off, if the text around the box needs that."""
    frame = np.array([projection.width, projection.height])
    extent = np.ptp(box_corners(picture.box) @ camera_axes(projection.camera)[:2].T, axis=0)
    corners = [label.corners for label in _axes(picture, projection, metrics).labels]
    reach = np.abs(np.reshape(corners, (-1, 2))).max(axis=0, initial=0) + metrics.height()
    text = np.maximum(2 * reach - extent / projection.pixel, 0)
    pixel = max(projection.pixel, (extent / np.maximum(frame - text, frame / 3)).max())
    return replace(projection, camera=replace(projection.camera, size=tuple(frame * pixel)))


class BoxOverlay:
    def __init__(self) -> None:
        self.axes: BoxAxes | None = None
        self.layers: dict[LayerName, Layer] = {}
        self._last_fit: tuple[tuple[object, ...], Projection] | None = None

    def fitted(
        self, pictures: list[Picture], projection: Projection, metrics: QFontMetrics
    ) -> Projection:
        """With room for the axes of each. It is kept, since every move of the mouse asks for it."""
        boxes = [(own.placement, own.box.tolist(), own.heights) for own in pictures]
        inputs = boxes, projection, metrics.height()
        if self._last_fit is None or self._last_fit[0] != inputs:
            fits = [_with_room_for_axes(projection, own, metrics) for own in pictures]
            self._last_fit = inputs, max(fits, key=lambda fit: fit.pixel)
        return self._last_fit[1]

    def follow(
        self, picture: Picture | None, projection: Projection, metrics: QFontMetrics
    ) -> bool:
        """Returns whether its layers changed, which few moves of the camera bring about."""
        old = self.axes
        self.axes = new = None if picture is None else _axes(picture, projection, metrics)
        if old is None or new is None:
            is_same = old is new
        else:
            is_same = np.array_equal(old.edges, new.edges) and np.array_equal(old.grid, new.grid)
        if not is_same:
            self.layers = {LayerName.BOX: new.layer()} if new else {}
        return not is_same

    def paint(self, painter: QPainter, view: QRect) -> None:
        if self.axes is None:
            return
        middle = np.array([view.width(), view.height()]) / 2
        for tick in self.axes.ticks:
            painter.drawLine(QLineF(*(middle + tick * [1, -1]).ravel()))
        for placed in self.axes.labels:
            if (np.abs(placed.corners) <= middle).all():  # half a number would mislead
                painter.save()
                painter.translate(*(middle + placed.centre * [1, -1]))
                painter.rotate(-np.degrees(placed.angle))
                area = QRectF(*-placed.size, *2 * placed.size)
                painter.drawText(area, Qt.AlignmentFlag.AlignCenter, placed.label.text)
                painter.restore()
