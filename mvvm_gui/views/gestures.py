"""Turn the mouse and the keyboard in a view into camera moves and uses of the current tool."""

from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt, QTimer, Signal

from mvvm_gui.scene.camera import camera_axes
from mvvm_gui.viewmodels import edits, point_edits
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.picking import Picker, pointer_text
from mvvm_gui.viewmodels.plan import Plan
from mvvm_gui.viewmodels.reshaping import ItemRow
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.tool_kinds import Drag, Tool
from mvvm_gui.viewmodels.tools import Tools
from mvvm_gui.views.viewport import Viewport
from solver.arrays import Floats, lengths
from solver.facade.cases import Camera, Cut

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
    sketch_moved = Signal()

    def __init__(self, session: Session, display: Display, tools: Tools) -> None:
        super().__init__()
        self._session, self._display, self._tools = session, display, tools
        self._mode: Drag | None = None  # of the drag under way
        self._start: Floats = np.zeros(2)
        self._last: Floats = np.zeros(2)
        self._has_moved = False
        self._origin = session.case  # as it was when the drag began
        self._point: ItemRow | None = None  # the well or the observation being dragged
        self._clicks = False  # whether a release without a move uses the tool
        self._resting = QTimer(self, singleShot=True, interval=250)
        self._resting.timeout.connect(display.camera_moved)
        tools.abandoned.connect(self._end_drag)

    def _end_drag(self) -> None:
        self._mode = None

    @property
    def is_moving(self) -> bool:
        return self._resting.isActive()

    def _look(self, camera: Camera) -> None:
        self._resting.start()
        self._display.look(camera)

    def handle(self, view: Viewport, event: Any) -> None:
        if view.picture is None:
            return
        scenes = self._display.scenes
        scene = next((scene for scene in scenes if scene.picture is view.picture), None)
        projection = view.projection
        picker = Picker(scene, projection, view.renderer.cast_ray) if scene else None
        usable = picker if scene is self._display.scene else None  # not on a kept solution
        kind = event.type()
        if kind == QEvent.Type.Leave:
            self.hovered.emit("")
            if self._mode is None:
                self._tools.reshaping.let_go()
        elif kind == QEvent.Type.KeyPress:
            self._key(view, event)
        elif kind == QEvent.Type.Wheel:
            self._look(projection.zoomed(1.2 ** (event.angleDelta().y() / 120), _place(event)))
        elif kind in (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick):
            view.plotter.setFocus()
            self._press(view, usable, event)
        elif self._mode is not None:
            self._drag(view, picker, _place(event), ongoing=kind == QEvent.Type.MouseMove)
        elif picker and kind == QEvent.Type.MouseMove:
            if usable:
                self._tools.hover(Plan.of(usable), _place(event))
            self._describe(picker, _place(event))

    def _describe(self, picker: Picker, place: Floats) -> None:
        """Say what is under the pointer, or where a click would put a point."""
        sketch = self._tools.sketch
        if hint := self._tools.reshaping.hint:
            self.hovered.emit(hint)
        elif sketch and sketch.pointer is not None:
            self.hovered.emit("x {:.10g}    y {:.10g}".format(*sketch.pointer))
        else:
            hit = picker.hit(place)
            velocity = self._session.case.view.velocity
            self.hovered.emit(pointer_text(picker.scene.subject, hit, velocity) if hit else "")
        if sketch:
            self.sketch_moved.emit()

    def _key(self, view: Viewport, event: Any) -> None:
        assert view.picture is not None
        projection = view.projection
        if event.key() in _STEPS:
            step = 30 * np.array(_STEPS[event.key()])
            pans = view.picture.flat or event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self._look(projection.panned(-step) if pans else projection.orbited(step))
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._tools.finish_sketch()
        elif event.key() == Qt.Key.Key_Backspace:
            self._tools.take_back_point()
        elif event.key() in _ZOOMS:
            self._look(
                projection.zoomed(
                    _ZOOMS[event.key()], np.array([projection.width, projection.height]) / 2
                )
            )

    def _press(self, view: Viewport, picker: Picker | None, event: Any) -> None:
        assert view.picture is not None
        self._start = self._last = _place(event)
        self._has_moved = False
        self._origin = self._session.case
        tool = self._tools.current
        button, held = event.button(), event.modifiers()
        is_left = button == Qt.MouseButton.LeftButton
        camera_move = Drag.PAN if view.picture.flat else Drag.ORBIT
        self._clicks = is_left and picker is not None
        if button == Qt.MouseButton.RightButton and tool is not Tool.INSPECT:
            self._mode = camera_move
        elif not is_left or held & Qt.KeyboardModifier.ShiftModifier:
            self._mode = Drag.PAN
        elif held & Qt.KeyboardModifier.ControlModifier and view.picture.placement.dimension == 3:
            self._mode = Drag.MOVE_CUT
        elif picker is None:
            self._mode = camera_move
        elif event.type() == QEvent.Type.MouseButtonDblClick and (
            tool is Tool.INSPECT or tool.spec.draws
        ):
            self._mode, self._clicks = camera_move, False
            self._tools.double_click(picker, self._start)
        else:
            self._mode = self._tool_drag(picker) or camera_move

    def _tool_drag(self, picker: Picker) -> Drag | None:
        """What a drag from the place of the press would do with the current tool."""
        tools, tool = self._tools, self._tools.current
        case, chosen = self._session.case, tools.reshaping.chosen
        self._point = point_edits.point_near(case, picker, self._start, chosen)
        if tool.spec.moves_points and self._point is not None:
            # Never a second of its kind on top of this one.
            self._clicks = tool.spec.name != self._point[0].table
            return Drag.MOVE_POINT
        tools.hover(Plan.of(picker), self._start)
        if tools.reshaping.can_drag:
            return Drag.RESHAPE
        if tool.spec.draws and tools.sketch and tools.sketch.points and not tools.sketch.finished:
            return None  # a drag would throw away the points so far
        return tool.spec.drag

    def _drag(self, view: Viewport, picker: Picker | None, place: Floats, ongoing: bool) -> None:
        mode = self._mode
        if not ongoing:
            self._mode = None
        if lengths(place - self._start) > _CLICK_SLACK:
            self._has_moved = True
        if not self._has_moved:
            if not ongoing and self._clicks and picker:
                self._tools.click(picker, place)
            return
        step = place - self._last
        self._last = place
        if mode is Drag.PAN:
            self._look(view.projection.panned(step))
        elif mode is Drag.ORBIT:
            self._look(view.projection.orbited(step))
        elif mode is Drag.MOVE_CUT:
            self._move_plane(view, place - self._start, ongoing)
        elif picker and self._point and mode is Drag.MOVE_POINT:
            plan, moved = Plan.of(picker), place - self._start
            point_edits.drag_point(self._session, plan, self._point, self._origin, moved, ongoing)
        elif picker and mode is Drag.RESHAPE:
            self._tools.reshaping.drag(Plan.of(picker), self._start, place, ongoing)
        elif picker and mode is Drag.SKETCH:
            self._tools.drag_sketch(Plan.of(picker), self._start, place, ongoing)
            self._describe(picker, place)
        elif picker:
            view.band = view.stroke = None
            if ongoing and mode is Drag.BOX:
                view.band = QRectF(QPointF(*self._start), QPointF(*place)).normalized()
            elif ongoing:
                view.stroke = view.projection.to_scene(np.array([self._start, place]))
            view.redraw_overlay()
            if not ongoing:
                self._tools.finish_drag(picker, self._start, place)

    def _move_plane(self, view: Viewport, step: Floats, ongoing: bool) -> None:
        assert view.picture is not None
        old, projection = self._origin.view, view.projection
        across = (
            np.array(old.cut_normal)
            / lengths(np.array(old.cut_normal))
            * np.ptp(view.picture.box, axis=0)
        )
        on_screen = camera_axes(projection.camera)[:2] @ across / projection.pixel * [1, -1]
        on_screen = on_screen if lengths(on_screen) > 60 else np.array([0, 300.0])  # seen face on
        position = float(
            np.clip(old.cut_position + step @ on_screen / (on_screen @ on_screen), 0, 1)
        )
        moved = replace(
            old, cut_position=round(position, 3), cut=Cut.CLIP if old.cut is Cut.NONE else old.cut
        )
        self._session.attempt(
            "Move the cut", lambda case: edits.with_value(case, ("view",), moved), ongoing
        )


def _place(event: Any) -> Floats:
    return np.array([event.position().x(), event.position().y()])
