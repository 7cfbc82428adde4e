"""The window's size and its two side panels, as they start and as the user has left them."""

from PySide6.QtCore import QByteArray, QMargins, QSettings, QSize, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QWidget

_SIZE = QSize(1280, 720)
_FRAME = QMargins(0, 32, 0, 0)  # about a title bar, whose height is unknown until it shows
_PANEL_WIDTH = 270


class Arrangement:
    def __init__(self, window: QMainWindow, setup: QWidget, results: QWidget) -> None:
        self._window = window
        self.docks = [
            self._dock("Set-up", setup, Qt.DockWidgetArea.LeftDockWidgetArea),
            self._dock("Display and results", results, Qt.DockWidgetArea.RightDockWidgetArea),
        ]
        self._has_made_room = False
        self._first_layout = QByteArray()

    def _dock(self, title: str, panel: QWidget, area: Qt.DockWidgetArea) -> QDockWidget:
        dock = QDockWidget(title, self._window)
        dock.setObjectName(title)
        dock.setWidget(panel)
        dock.setTitleBarWidget(QWidget())
        self._window.addDockWidget(area, dock)
        return dock

    def restore(self) -> None:
        """Once the window has its toolbar too."""
        window = self._window
        room = window.screen().availableSize().shrunkBy(_FRAME)
        window.resize(_SIZE.boundedTo(room))
        self._size_panels()
        self._first_layout = window.saveState()
        for key, restore in (("geometry", window.restoreGeometry), ("layout", window.restoreState)):
            if isinstance(saved_state := QSettings().value(key), QByteArray):
                restore(saved_state)
        window.resize(window.size().boundedTo(room))  # it may have been saved on a larger screen

    def save(self) -> None:
        self.make_room(False)
        QSettings().setValue("geometry", self._window.saveGeometry())
        QSettings().setValue("layout", self._window.saveState())

    def reset(self, toolbar: QWidget) -> None:
        self._window.restoreState(self._first_layout)
        for widget in (*self.docks, toolbar):
            widget.show()
        self._size_panels()

    def make_room(self, needed: bool) -> None:
        """A study's plot and table need the width more than the display settings do."""
        must_change = self.docks[1].isVisible() if needed else self._has_made_room
        if must_change:
            self._has_made_room = needed
            self.docks[1].setVisible(not needed)

    def _size_panels(self) -> None:
        widths = [min(_PANEL_WIDTH, self._window.width() // 4)] * 2
        self._window.resizeDocks(self.docks, widths, Qt.Orientation.Horizontal)
