"""The menus and toolbars that show the actions."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QToolBar, QToolButton

from mvvm_gui.viewmodels.tool_kinds import Tool
from mvvm_gui.views.actions import Actions
from mvvm_gui.views.file_actions import recent_files

_SEPARATOR = None
_TOOL_NAMES = [
    *(tool.spec.name for tool in Tool if not tool.spec.draws),
    _SEPARATOR,
    *(tool.spec.name for tool in Tool if tool.spec.draws),
]
_TOOLBAR = ("new", "open", "save", _SEPARATOR, "solve", _SEPARATOR, "figure")


class Menus:
    """Fills a window's menu bar and toolbar, and the toolbar above its view."""

    def __init__(
        self,
        window: QMainWindow,
        actions: Actions,
        docks: Sequence[QDockWidget],
        view_toolbar: QToolBar,
        open_file: Callable[[Path], None],
    ) -> None:
        self._actions = actions
        self._open_file = open_file
        bar = window.menuBar()
        self._fill_file_menu(bar.addMenu("&File"))
        self._add(bar.addMenu("&Edit"), "undo", "redo", _SEPARATOR, *_TOOL_NAMES)
        self._fill_view_menu(bar.addMenu("&View"), docks)
        solve = bar.addMenu("&Solve")
        self._add(solve, "solve", "cancel", _SEPARATOR)
        self._add(solve, "bound", "study", "refine", "upscale")
        self._add(bar.addMenu("&Help"), "help", "diagnostics", "about")
        self.toolbar = window.addToolBar("Toolbar")
        self._fill_toolbar()
        self._fill_view_toolbar(view_toolbar)

    def _add(self, menu: QMenu | QToolBar, *names: str | None) -> None:
        for name in names:
            if name is _SEPARATOR:
                menu.addSeparator()
            else:
                menu.addAction(self._actions[name])

    def _fill_file_menu(self, menu: QMenu) -> None:
        self._add(menu, "new", "open")
        self._recent = menu.addMenu("Open &Recent")
        menu.aboutToShow.connect(self._list_recent)
        self._add(menu.addMenu("E&xamples"), *self._actions.family("example"))
        self._add(menu, "generate", "add gis", _SEPARATOR, "save", "save as", _SEPARATOR, "figure")
        exports = menu.addMenu("&Export")
        self._add(exports, *self._actions.family("export"))
        self._add(exports.addMenu("For &GIS"), *self._actions.family("map"))
        self._add(menu, _SEPARATOR, "quit")

    def _list_recent(self) -> None:
        self._recent.clear()
        for path in recent_files():
            self._recent.addAction(str(path).replace("&", "&&"), partial(self._open_file, path))
        self._recent.setEnabled(not self._recent.isEmpty())

    def _fill_view_menu(self, menu: QMenu, docks: Sequence[QDockWidget]) -> None:
        self._add(menu, "fit")
        self._cameras = menu.addMenu("C&amera")
        self._add(self._cameras, *self._actions.family("camera"), _SEPARATOR, "face camera")
        self._add(menu, "compare", "difference", _SEPARATOR)
        self._add(menu, *self._actions.family("time"), _SEPARATOR)
        self._add(menu.addMenu("&Theme"), *self._actions.family("theme"))
        menu.addActions([dock.toggleViewAction() for dock in docks])
        self._add(menu, "reset layout")

    def _fill_toolbar(self) -> None:
        bar = self.toolbar
        bar.setObjectName("toolbar")
        bar.setMovable(False)
        bar.setIconSize(QSize(20, 20))
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._add(bar, *_TOOLBAR)

    def _fill_view_toolbar(self, bar: QToolBar) -> None:
        self._add(bar, *_TOOL_NAMES, _SEPARATOR, "fit", "compare")
        # The menu always has this tool, but the bar only once the case has an observation.
        tool, placing = self._actions["observation"], QToolButton()
        placing.setDefaultAction(tool)
        placing.setIconSize(bar.iconSize())
        placing.setAutoRaise(True)
        self.observation_button = bar.insertWidget(self._actions["seeds"], placing)
        bar.removeAction(tool)
        difference = QToolButton()
        difference.setDefaultAction(self._actions["difference"])
        # It shows only while two solutions are compared.
        self._actions["difference"].enabledChanged.connect(bar.addWidget(difference).setVisible)
        button = QToolButton()
        button.setText("Camera  ")
        button.setMenu(self._cameras)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        # The button shows only while the view can be turned.
        self._actions["camera Top"].enabledChanged.connect(bar.addWidget(button).setVisible)
