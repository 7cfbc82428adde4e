"""The embedded PyVista view, with its coordinates written over it."""

import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget
from pyvistaqt import QtInteractor

from mvvm_gui.scene.annotations import axis_ticks
from mvvm_gui.scene.camera import Projection, fitted_camera
from mvvm_gui.scene.primitives import HIGHLIGHT, Layer, LayerName, Picture
from mvvm_gui.scene.vtk_renderer import VtkRenderer
from mvvm_gui.viewmodels.highlights import Pen, Stroke
from mvvm_gui.views.box_overlay import BoxOverlay
from mvvm_gui.views.strokes import paint_stroke
from mvvm_gui.views.tag_overlay import paint_tags
from mvvm_gui.views.theme import colour
from mvvm_gui.views.triad_overlay import paint_triad
from mvvm_gui.views.widgets import Role
from solver.arrays import Floats
from solver.facade.cases import Camera

_POINTER_EVENTS = (
    QEvent.Type.MouseButtonPress,
    QEvent.Type.MouseButtonRelease,
    QEvent.Type.MouseButtonDblClick,
    QEvent.Type.MouseMove,
    QEvent.Type.Wheel,
    QEvent.Type.KeyPress,
    QEvent.Type.Leave,
)


class Viewport(QWidget):
    pointer = Signal(object, object)  # this viewport, and an event that VTK never sees
    aimed = Signal(float)  # the side of a pixel, in scene units

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.plotter: Any = QtInteractor(self, auto_update=False, multi_samples=4)
        self.plotter.setAcceptDrops(False)  # the window takes them
        self.plotter.setMouseTracking(True)
        self.plotter.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.plotter.setAccessibleName("View")
        self.plotter.installEventFilter(self)
        self.renderer = VtkRenderer(self.plotter, self.devicePixelRatioF())
        self.picture: Picture | None = None
        self.beside: Picture | None = None  # compared with it, and so drawn at the same scale
        self.camera: Camera | None = None
        self.shows_axes = True
        self.caption = ""
        self.strokes: list[Stroke] = []
        self.stroke: Floats | None = None  # a line that is being dragged, in scene coordinates
        self.band: QRectF | None = None
        self.box = BoxOverlay()
        self._extras: Mapping[LayerName, Layer] = {}
        self._overlay = _Overlay(self)
        self.setMinimumSize(160, 160)
        self.apply_theme()

    def apply_theme(self) -> None:
        self.renderer.set_colours(colour(Role.Base), colour(Role.Text))
        self.aim(self.camera)

    def opengl_version(self) -> str:
        """With the device and its maker, as the driver gives them."""
        capabilities = self.plotter.render_window.ReportCapabilities()
        found = dict(re.findall(r"OpenGL (\w+) string: *(.+)", capabilities))
        return "; ".join(found.get(key, "unknown") for key in ("version", "renderer", "vendor"))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() not in _POINTER_EVENTS:
            return False
        if isinstance(event, QKeyEvent) and event.key() in (Qt.Key.Key_Tab, Qt.Key.Key_Backtab):
            return False
        self.pointer.emit(self, event)
        return True

    def show_picture(
        self, picture: Picture, extras: Mapping[LayerName, Layer], camera: Camera | None
    ) -> None:
        self.picture, self._extras = picture, extras
        self.renderer.show(picture, {**extras, **self.box.layers})
        self.aim(camera)

    @property
    def projection(self) -> Projection:
        """In the pixels of the PyVista widget, which the rulers leave room for."""
        assert self.picture is not None
        projection = Projection(
            fitted_camera(self.camera, self.picture),
            max(1, self.plotter.width()),
            max(1, self.plotter.height()),
        )
        if self.has_box and (self.camera is None or self.camera.size is None):
            return self.box.fitted(self._compared, projection, self.fontMetrics())
        return projection

    @property
    def _compared(self) -> list[Picture]:
        assert self.picture is not None
        if self.beside is None or self.beside.flat != self.picture.flat:
            return [self.picture]
        return [self.picture, self.beside]

    @property
    def has_box(self) -> bool:
        return self.picture is not None and not self.picture.flat and self.shows_axes

    @property
    def has_rulers(self) -> bool:
        return self.picture is not None and self.picture.flat and self.shows_axes

    def ruler_ticks(self, side: int, picture: Picture | None = None) -> list[tuple[float, str]]:
        """Pixels along the bottom (0) or the left of the view, and labels."""
        picture = picture or self.picture
        assert picture is not None
        projection = self.projection
        if side == 0:
            span, spacing, sign = projection.width, 80, 1
        else:  # pixels count downwards
            span, spacing, sign = projection.height, 55, -1
        count = int(span / spacing)
        ticks = axis_ticks(picture.placement, projection.as_seen(), side, side, count)
        return [(span / 2 + sign * at / projection.pixel, text) for at, text in ticks]

    def aim(self, camera: Camera | None, moving: bool = False) -> None:
        self.camera = camera
        metrics = self.fontMetrics()
        left = bottom = 0
        top = metrics.height() + 8 if self.caption else 0
        if self.has_rulers:
            labels = [text for own in self._compared for _, text in self.ruler_ticks(1, own)]
            widest = max(map(metrics.horizontalAdvance, labels), default=0)
            left = 12 * (widest // 12) + 24
            bottom = metrics.height() + 9
            left = max(left, self.plotter.x()) if moving else left
        self.plotter.setGeometry(left, top, self.width() - left, self.height() - bottom - top)
        self._overlay.setGeometry(self.rect())
        if self.picture is not None:
            projection = self.projection
            if self.box.follow(self.picture if self.has_box else None, projection, metrics):
                self.renderer.show(self.picture, {**self._extras, **self.box.layers})
            ratio = self.devicePixelRatioF()
            self.renderer.aim(
                Projection(projection.camera, projection.width * ratio, projection.height * ratio),
                moving,
            )
            self.aimed.emit(projection.pixel)
        self.plotter.update()
        self._overlay.update()

    def resizeEvent(self, event: QEvent) -> None:
        try:
            self.aim(self.camera)
            self.aim(self.camera)  # the rulers' width follows from the new size
        except Exception as error:  # raised into a layout's pass, it would end the process
            sys.excepthook(type(error), error, error.__traceback__)

    def redraw_overlay(self) -> None:
        self._overlay.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())


class _Overlay(QWidget):
    def __init__(self, viewport: Viewport) -> None:
        super().__init__(viewport)
        self._viewport = viewport
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)

    def paintEvent(self, event: QPaintEvent) -> None:
        view = self._viewport
        if view.picture is None:
            return
        with QPainter(self) as painter:
            painter.setPen(self.palette().color(Role.Text))
            painter.drawText(
                QRectF(view.plotter.x(), 0, view.plotter.width(), view.plotter.y()),
                Qt.AlignmentFlag.AlignCenter,
                self.fontMetrics().elidedText(
                    view.caption, Qt.TextElideMode.ElideMiddle, view.plotter.width()
                ),
            )
            painter.translate(view.plotter.pos())
            painter.setPen(self.palette().color(Role.PlaceholderText))
            if view.has_rulers:
                self._rulers(painter)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            view.box.paint(painter, view.plotter.rect())
            if view.has_box:
                paint_triad(painter, view.projection, view.picture.is_lifted, self.palette())
            painter.setClipRect(view.plotter.rect())
            dragged = [] if view.stroke is None else [Stroke(view.stroke, Pen.LINE)]
            projection = view.projection
            for stroke in view.strokes + dragged:
                paint_stroke(painter, projection.to_pixels(stroke.points), stroke.pen)
            paint_tags(painter, projection, view.picture.tags)
            painter.setPen(QPen(QColor(HIGHLIGHT), 2))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            if view.band is not None:
                painter.drawRect(view.band)

    def _rulers(self, painter: QPainter) -> None:
        view = self._viewport
        width, height = view.plotter.width(), view.plotter.height()
        painter.drawLine(-1, 0, -1, height)
        painter.drawLine(-1, height, width, height)
        for at, text in view.ruler_ticks(0):
            painter.drawLine(QPointF(at, height), QPointF(at, height + 4))
            at = min(at, width - self.fontMetrics().horizontalAdvance(text) / 2 - 1)
            self._label(painter, np.array([at, height - 2]), np.array([0, 1]), text)
        for at, text in view.ruler_ticks(1):
            painter.drawLine(QPointF(-5, at), QPointF(-1, at))
            if at > self.fontMetrics().height() / 2:
                self._label(painter, np.array([-1, at]), np.array([-1, 0]), text)

    def _label(self, painter: QPainter, at: Floats, outward: Floats, text: str) -> None:
        size = np.array(
            [self.fontMetrics().horizontalAdvance(text) + 2, self.fontMetrics().height()]
        )
        corner = at + outward * 7 + (np.clip(1.6 * outward, -1, 1) - 1) * size / 2
        painter.drawText(QRectF(*corner, *size), Qt.AlignmentFlag.AlignCenter, text)
