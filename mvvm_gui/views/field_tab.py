"""The Field tab: one view, or two side by side, with the tools and the legend."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QToolBar, QWidget

from mvvm_gui.scene.fault import fault_picture
from mvvm_gui.scene.primitives import LayerName, Picture
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.highlights import selection_layer, strokes
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.tool_kinds import Tool
from mvvm_gui.viewmodels.tools import Tools
from mvvm_gui.views.gestures import Gestures
from mvvm_gui.views.legends import ColourBars, Legend
from mvvm_gui.views.viewport import Viewport
from mvvm_gui.views.widgets import Banner, column, row
from solver import MeshError
from solver.errors import counted


class FieldTab(QWidget):
    def __init__(self, session: Session, display: Display, tools: Tools) -> None:
        super().__init__()
        self._session, self._display, self._tools = session, display, tools
        self.gestures = Gestures(session, display, tools)
        self.toolbar = QToolBar()
        self.prompt = Banner()
        self.toolbar.setIconSize(QSize(20, 20))
        self.bars, self.legend = ColourBars(), Legend()
        self.view = self._viewport()
        self.view.aimed.connect(self.legend.follow_zoom)
        self.kept_view: Viewport | None = None  # made when first needed
        self._fault: Picture | None = None
        self._views = row(self.view, self.bars)
        self._views.setSpacing(0)
        layout = column(self.toolbar, self.prompt)
        layout.addLayout(self._views, 1)
        layout.addWidget(self.legend)
        layout.setSpacing(0)
        self.setLayout(layout)
        display.changed.connect(self._show_new)
        display.camera_moved.connect(self._aim)
        tools.changed.connect(self._show_tool)
        tools.reshaping.changed.connect(self._show_strokes)
        self.gestures.sketch_moved.connect(self._show_strokes)

    def _viewport(self) -> Viewport:
        view = Viewport(self)
        view.pointer.connect(self.gestures.handle, Qt.ConnectionType.DirectConnection)
        return view

    @property
    def views(self) -> list[Viewport]:
        return [self.kept_view, self.view] if self.kept_view else [self.view]

    def show_fault(self, error: MeshError | None) -> None:
        """Draw the cells that a refused mesh was refused for, in place of the field."""
        fault = fault_picture(error) if error else None
        if fault is not None or self._fault is not None:
            self._fault = fault
            self._display.look(None)
            self._show()

    def _show_new(self) -> None:
        self._fault = None
        self._show()

    def _show(self) -> None:
        scenes, camera = self._display.scenes, self._display.camera
        if self._fault is not None:
            self.view.beside = None
            self.view.show_picture(self._fault, {}, camera)
            self._show_strokes()
            self.bars.show_scales([])
            self.legend.show_entries(self._fault.legend, None)
            return
        if not scenes:
            return
        if len(scenes) == 2 and self.kept_view is None:
            self.kept_view = self._viewport()
            self._views.insertWidget(0, self.kept_view)
        if self.kept_view:
            self.kept_view.setVisible(len(scenes) == 2)
        settings = self._session.case.view
        picture = scenes[-1].picture
        self.bars.show_scales(picture.scales)
        self.legend.show_entries(picture.legend, picture.arrow_scale)
        for view, scene in zip(self.views[-len(scenes) :], scenes, strict=True):
            view.shows_axes = settings.axes
            view.caption = scene.caption
            view.beside = next((own.picture for own in scenes if own is not scene), None)
            extras = {}
            if view is self.view:
                extras[LayerName.HIGHLIGHTS] = selection_layer(self._tools, scene)
            view.show_picture(scene.picture, extras, camera)
        self._show_strokes()

    def _show_strokes(self) -> None:
        scene = self._display.scene if self._fault is None else None
        self.view.strokes = strokes(self._tools, self._session.case, scene) if scene else []
        self.view.redraw_overlay()

    def _aim(self) -> None:
        for view in self.views:
            view.aim(self._display.camera, self.gestures.is_moving)

    def _show_tool(self) -> None:
        tools = self._tools
        text = "" if tools.current is Tool.INSPECT else tools.current.spec.tip
        actions: dict[str, Callable[[], object]] = {}
        if count := len(tools.selection):
            text = counted(count, "cell" if tools.selects_cells else "face") + " selected. Assign:"
            actions = {**tools.assignments(), "Clear": tools.clear}
        elif tools.sketch and tools.sketch.finished:
            text, actions = "Make it a:", {**tools.assignments(), "Clear": tools.clear}
        elif tools.sketch and tools.sketch.refusal:
            text = f"{tools.sketch.refusal} Backspace takes a point back."
            actions = {"Clear": tools.clear}
        elif len(tools.rings[0]) >= 3:
            actions = {"Mesh It": tools.mesh_outline, "Clear": tools.clear}
        elif text:
            actions = {"Done": partial(tools.choose, Tool.INSPECT)}
        if any(button.hasFocus() for button in self.prompt.buttons.values()):
            self.view.plotter.setFocus()  # or it would pass to some field of a form
        self.prompt.say(text, actions)
        self.view.plotter.setCursor(
            Qt.CursorShape.CrossCursor if text else Qt.CursorShape.ArrowCursor
        )
        self._show()
