"""Drive the real window with the mouse and the keyboard."""

import re
import threading

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, QSettings, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage
from PySide6.QtWidgets import (
    QApplication,
    QDialogButtonBox,
    QFileDialog,
    QLineEdit,
    QListView,
    QMessageBox,
    QToolButton,
)

from mvvm_gui.bundled import example_path
from mvvm_gui.viewmodels.plan import in_scene
from mvvm_gui.views.application import open_window
from mvvm_gui.views.form import Editor
from mvvm_gui.views.gis_dialog import GisDialog

LEFT = Qt.MouseButton.LeftButton


class User:
    def __init__(self, qtbot, folder, file):
        self.bot, self.folder = qtbot, folder
        self.clicks = 0
        self.start(file)

    def start(self, file=None):
        self.window = open_window(file, self.folder / "recovery")
        self.session = self.window.session
        self.bot.waitExposed(self.window)
        self.window.activateWindow()
        self.wait()

    @property
    def view(self):
        return self.window.field.view

    def wait(self):
        self.bot.waitUntil(lambda: not self.session.is_busy, timeout=120_000)
        QApplication.processEvents()

    def click(self, widget):
        assert widget.isVisible() and widget.isEnabled()
        self.clicks += 1
        self.bot.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))

    def press(self, name, wait=True):
        """By its toolbar button if it has one, and else as from the menu."""
        action = self.window.commands[name]
        assert action.isEnabled(), name
        buttons = [
            b for b in action.associatedObjects() if isinstance(b, QToolButton) and b.isVisible()
        ]
        self.click(buttons[0]) if buttons else action.trigger()
        if wait:
            self.wait()

    def editor(self, key, within=None):
        """A field of the set-up is first brought into sight, by a click in the outline."""

        def in_sight():
            editors = (within or self.window).findChildren(Editor)
            return next((e for e in editors if e.field.key == key and e.widget.isVisible()), None)

        if in_sight() is None and within is None:
            steps = re.findall(r"[^.\[\]]+", key)
            path = tuple(int(step) - 1 if step.isdecimal() else step for step in steps)
            if place := self.window.outline.place_of(path):
                self.select(*place)
        assert in_sight(), key
        return in_sight()

    def select(self, table, row=None):
        """Click an entry of the outline."""
        tree = self.window.setup.tree
        item = tree.rows[table, row]
        tree.scrollToItem(item)
        self.bot.mouseClick(tree.viewport(), LEFT, pos=tree.visualItemRect(item).center())
        QApplication.processEvents()

    def add(self, *titles):
        """From the Add menu, by the titles that lead to it."""
        menu = self.window.setup.add_menu
        menu.aboutToShow.emit()
        for title in titles:
            action = next(action for action in menu.actions() if action.text() == title)
            menu = action.menu()
        action.trigger()
        self.wait()

    def type(self, key, text, within=None, wait=True):
        widget = self.editor(key, within).widget
        widget.setFocus()
        widget.selectAll()
        self.bot.keyClick(widget, Qt.Key.Key_Delete)
        self.bot.keyClicks(widget, text)
        self.bot.keyClick(widget, Qt.Key.Key_Tab)
        if (
            isinstance(widget, QLineEdit) and widget.isModified()
        ):  # with no window manager, focus may not move
            widget.editingFinished.emit()
        elif not isinstance(widget, QLineEdit):
            widget.interpretText()
        if wait:
            self.wait()

    def choose(self, key, text, within=None):
        box = self.editor(key, within).widget
        assert box.findText(text) >= 0, text
        box.setCurrentIndex(box.findText(text))
        self.wait()

    def tick(self, key, within=None):
        self.click(self.editor(key, within).widget)
        self.wait()

    def answer(self, respond):
        """Respond to the next dialog that blocks."""

        def look(tries=200):
            dialog = QApplication.activeModalWidget()
            if (
                isinstance(dialog, QFileDialog | QMessageBox)
                or dialog
                and dialog.inherits("QInputDialog")
            ):
                respond(dialog)
            elif tries:
                QTimer.singleShot(20, lambda: look(tries - 1))

        QTimer.singleShot(0, look)

    def name_file(self, path):
        def fill(dialog):
            dialog.setDirectory(str(path.parent))
            # The suggested name, if such a file exists, is selected and would win over the text.
            dialog.findChild(QListView, "listView").clearSelection()
            dialog.findChild(QLineEdit, "fileNameEdit").setText(path.name)
            dialog.accept()

        self.answer(fill)

    def save_as_suggested(self):
        def accept(dialog):
            dialog.setDirectory(str(self.folder))
            buttons = dialog.findChild(QDialogButtonBox)
            self.click(buttons.button(QDialogButtonBox.StandardButton.Save))

        self.answer(accept)

    def reply(self, button):
        self.answer(lambda box: box.button(getattr(QMessageBox.StandardButton, button)).click())

    def open(self, name, text=None):
        if text is not None:
            (self.folder / name).write_text(text, "utf-8")
        self.name_file(self.folder / name)
        self.press("open")

    def drop(self, *paths):
        files = QMimeData()
        files.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        how = Qt.DropAction.CopyAction, files, LEFT, Qt.KeyboardModifier.NoModifier
        QApplication.sendEvent(self.window, QDragEnterEvent(QPointF(600, 300), *how))
        QApplication.sendEvent(self.window, QDropEvent(QPointF(600, 300), *how))
        QApplication.processEvents()
        self.wait()

    def gis_dialog(self, role=None):
        """Once it asks about the next dataset."""

        def on_show():
            return [own for own in self.window.findChildren(GisDialog) if own.isVisible()]

        self.bot.waitUntil(lambda: bool(on_show()), timeout=120_000)
        (dialog,) = on_show()
        if role is not None:
            assert dialog.role.findText(role) >= 0, role
            dialog.role.setCurrentText(role)
        return dialog

    def pick(self, key, *titles, within=None):
        """From the menu in a text box, by the titles that lead to it."""
        menu = top = self.editor(key, within).menu
        assert menu.arrow.isVisible()
        menu.arrow.trigger()
        for title in titles:
            action = next(action for action in menu.actions() if action.text() == title)
            menu = action.menu()
        action.trigger()
        top.close()
        self.wait()

    def click_cell(self, label, heading):
        """Of the table of features."""
        grid = self.window.setup.editor.features.grid
        cells = grid.model()
        rows = [cells.index(row, 0).data() for row in range(cells.rowCount())]
        columns = [
            cells.headerData(n, Qt.Orientation.Horizontal) for n in range(cells.columnCount())
        ]
        index = cells.index(rows.index(label), columns.index(heading))
        grid.scrollTo(index)
        self.bot.mouseClick(grid.viewport(), LEFT, pos=grid.visualRect(index).center())
        return grid

    def type_in_table(self, label, heading, text, wait=True):
        grid = self.click_cell(label, heading)
        self.bot.keyClick(grid, Qt.Key.Key_F2)
        box = grid.indexWidget(grid.currentIndex())
        box.selectAll()
        self.bot.keyClicks(box, text)
        self.bot.keyClick(box, Qt.Key.Key_Return)
        QApplication.processEvents()
        if wait:
            self.wait()

    def pixel(self, point):
        x, y = self.view.projection.to_pixels(
            in_scene(self.view.picture.placement, np.array(point, float))
        )
        return QPoint(round(x), round(y))

    def click_at(self, point):
        self.bot.mouseClick(self.view.plotter, LEFT, pos=self.pixel(point))
        self.wait()

    def move_to(self, point):
        self.bot.mouseMove(self.view.plotter, self.pixel(point))
        QApplication.processEvents()

    def double_click_at(self, point):
        """With all four of the events that a real one has."""
        self.bot.mouseClick(self.view.plotter, LEFT, pos=self.pixel(point))
        self.bot.mouseDClick(self.view.plotter, LEFT, pos=self.pixel(point))
        self.bot.mouseRelease(self.view.plotter, LEFT, pos=self.pixel(point))
        self.wait()

    def key(self, key):
        self.bot.keyClick(self.view.plotter, key)
        self.wait()

    def assign(self, title):
        self.click(self.window.field.prompt.buttons[title])
        self.wait()

    def drag(self, start, end, modifier=Qt.KeyboardModifier.NoModifier):
        start, end = self.pixel(start), self.pixel(end)
        self.bot.mousePress(self.view.plotter, LEFT, modifier, start)
        self.bot.mouseMove(self.view.plotter, (start + end) / 2)
        self.bot.mouseRelease(self.view.plotter, LEFT, modifier, end)
        self.wait()

    def screen(self):
        """What the view shows, as RGB."""
        QApplication.processEvents()
        image = self.view.plotter.grabFramebuffer().convertToFormat(QImage.Format.Format_RGBA8888)
        return (
            np.array(image.constBits())
            .reshape(image.height(), image.width(), 4)[..., :3]
            .astype(int)
        )

    def colour_at(self, point):
        at = self.pixel(point)
        return self.screen()[at.y(), at.x()]

    def value_at(self, point):
        """Read off the screen by the colour bar."""
        scale = self.window.field.bars.scales[0]
        colours = scale.colour_map(np.linspace(0, 1, 256), bytes=True)[:, :3]
        return (
            scale.low
            + (scale.high - scale.low)
            * np.abs(colours - self.colour_at(point)).sum(axis=1).argmin()
            / 255
        )


@pytest.fixture
def start_on(qtbot, qapp, tmp_path):
    """Call it once, on a file's name and text, for a user who has run `mvvm FILE`."""
    qapp.setStyle("Fusion")
    qapp.setOrganizationName("MVVM tests")
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path))
    users = []

    def start(name=None, text=None):
        if text is not None:
            (tmp_path / name).write_text(text, "utf-8")
        users.append(User(qtbot, tmp_path, name and tmp_path / name))
        return users[0]

    yield start
    for user in users:
        _finish(user)


@pytest.fixture
def user(start_on):
    """At a fresh start, which shows the paper's example."""
    return start_on()


@pytest.fixture
def quick_user(start_on):
    """With the paper's example on a small mesh, for tests that solve it again and again."""
    text = example_path("paper-1").read_text("utf-8")
    assert "cells = 1024" in text
    return start_on("small paper.toml", text.replace("cells = 1024", "cells = 64"))


def _finish(user):
    surprises = [
        box.detailedText()
        for box in user.window.findChildren(QMessageBox, "unexpected")
        if box.isVisible()
    ]
    user.window.files.may_discard = lambda: True
    user.window.close()
    user.window.deleteLater()
    assert not surprises, surprises[0]
    assert not [thread for thread in threading.enumerate() if thread.name == "mvvm-job"]
