"""Turn the mouse and the keyboard in a view into camera moves and uses of the current tool."""

from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt, QTimer, Signal

from mvvm_gui.scene.camera import camera_axes
from mvvm_gui.viewmodels import edits
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.picking import pointer_text
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.tools import Sight, Tools
from mvvm_gui.views.viewport import Viewport
from solver.arrays import Floats, lengths
from solver.case.view import Camera

_CLICK_SLACK = 4  # pixels
_STEPS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}
_ZOOMS = {Qt.Key.Key_Plus: 1.25, Qt.Key.Key_Equal: 1.25, Qt.Key.Key_Minus: 0.8}


class Gestures(QObject):
    hovered = Signal(str)

    def __init__(self, session: Session, display: Display, tools: Tools) -> None:
        super().__init__()
        self._session, self._display, self._tools = session, display, tools
        self._mode = ""  # of the drag under way
        self._start: Floats = np.zeros(2)
        self._last: Floats = np.zeros(2)
        self._has_moved, self._origin, self._well = False, session.case, 0
        self._clicks = False  # whether a release without a move uses the tool
        self._resting = QTimer(self, singleShot=True, interval=250)
        self._resting.timeout.connect(display.camera_moved)

    @property
    def is_moving(self) -> bool:
        return self._resting.isActive()

    def _look(self, camera: Camera) -> None:
        self._resting.start()
        self._display.look(camera)

    def handle(self, view: Viewport, event: Any) -> None:
        pane = next((pane for pane in self._display.panes if pane.picture is view.picture), None)
        if view.picture is None:
            return
        kind, lens = event.type(), view.lens
        if kind == QEvent.Type.Leave:
            self.hovered.emit("")
        elif kind == QEvent.Type.KeyPress:
            self._key(view, event)
        elif kind == QEvent.Type.Wheel:
            self._look(lens.zoomed(1.2 ** (event.angleDelta().y() / 120), _place(event)))
        elif kind in (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick):
            view.plotter.setFocus()
            self._press(
                view,
                Sight(pane, lens, view.stage.cast) if pane and pane is self._display.pane else None,
                event,
            )
        elif self._mode:
            self._drag(
                view,
                Sight(pane, lens, view.stage.cast) if pane else None,
                _place(event),
                kind == QEvent.Type.MouseMove,
            )
        elif pane and kind == QEvent.Type.MouseMove:
            hit = Sight(pane, lens, view.stage.cast).hit(_place(event))
            self.hovered.emit(
                pointer_text(pane.subject, hit, self._session.case.view.velocity) if hit else ""
            )

    def _key(self, view: Viewport, event: Any) -> None:
        assert view.picture is not None
        lens = view.lens
        if event.key() in _STEPS:
            step = 30 * np.array(_STEPS[event.key()])
            pans = view.picture.flat or event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self._look(lens.panned(-step) if pans else lens.orbited(step))
        elif event.key() in _ZOOMS:
            self._look(lens.zoomed(_ZOOMS[event.key()], np.array([lens.width, lens.height]) / 2))

    def _press(self, view: Viewport, sight: Sight | None, event: Any) -> None:
        assert view.picture is not None
        self._start = self._last = _place(event)
        self._has_moved, self._origin, tool = False, self._session.case, self._tools.name
        is_left, held = event.button() == Qt.MouseButton.LeftButton, event.modifiers()
        turning = "pan" if view.picture.flat else "orbit"
        self._clicks = is_left and sight is not None
        if not is_left or held & Qt.KeyboardModifier.ShiftModifier:
            self._mode = (
                turning
                if event.button() == Qt.MouseButton.RightButton and tool != "inspect"
                else "pan"
            )
        elif held & Qt.KeyboardModifier.ControlModifier and view.picture.placement.dimension == 3:
            self._mode = "plane"
        elif sight and (well := self._tools.well_near(sight, self._start)) is not None:
            self._mode, self._well, self._clicks = "well", well, tool == "inspect"
        elif sight and tool in ("faces", "side", "cells", "seeds", "line"):
            self._mode = "line" if tool in ("seeds", "line") else "box"
        else:
            self._mode = turning

    def _drag(self, view: Viewport, sight: Sight | None, place: Floats, ongoing: bool) -> None:
        mode, lens = self._mode, view.lens
        self._mode = mode if ongoing else ""
        self._has_moved |= bool(lengths(place - self._start) > _CLICK_SLACK)
        if not self._has_moved:
            if not ongoing and self._clicks and sight:
                self._tools.click(sight, place)
            return
        step, self._last = place - self._last, place
        if mode in ("pan", "orbit"):
            self._look(lens.panned(step) if mode == "pan" else lens.orbited(step))
        elif mode == "plane":
            self._move_plane(view, place - self._start, ongoing)
        elif sight and mode == "well":
            self._tools.drag_well(sight, self._well, self._origin, place - self._start, ongoing)
        elif sight:
            corners = QPointF(*self._start), QPointF(*place)
            view.band = QRectF(*corners).normalized() if ongoing and mode == "box" else None
            view.stroke = (
                lens.to_scene(np.array([self._start, place]))
                if ongoing and mode == "line"
                else None
            )
            view.redraw_overlay()
            if not ongoing:
                self._tools.finish_drag(sight, self._start, place)

    def _move_plane(self, view: Viewport, step: Floats, ongoing: bool) -> None:
        assert view.picture is not None
        old, lens = self._origin.view, view.lens
        across = (
            np.array(old.cut_normal)
            / lengths(np.array(old.cut_normal))
            * np.ptp(view.picture.box, axis=0)
        )
        on_screen = camera_axes(lens.camera)[:2] @ across / lens.pixel * [1, -1]
        on_screen = on_screen if lengths(on_screen) > 60 else np.array([0, 300.0])  # seen face on
        position = float(
            np.clip(old.cut_position + step @ on_screen / (on_screen @ on_screen), 0, 1)
        )
        moved = replace(
            old, cut_position=round(position, 3), cut="clip" if old.cut == "none" else old.cut
        )
        self._session.attempt(
            "Move the cut", lambda case: edits.with_value(case, ("view",), moved), ongoing
        )


def _place(event: Any) -> Floats:
    return np.array([event.position().x(), event.position().y()])
