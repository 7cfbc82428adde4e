"""All that is needed is in sight at 1280 by 720, and the keys work from anywhere."""

import pytest
from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtWidgets import QScrollArea

from mvvm_gui.views.export_dialog import ExportDialog

LONGEST_FORM = """
source = 1
[mesh]
cells = 30
[fields.random]
random = "lognormal"
lengths = 0.2
[[region]]
name = "lens"
where = "x > 9"
K = [2, 1]
"""


def scrolling_parts(window):
    areas = [area for area in window.findChildren(QScrollArea) if area.isVisible()]
    return [
        area
        for area in areas
        if area.verticalScrollBar().maximum() or area.horizontalScrollBar().maximum()
    ]


@pytest.mark.slow
def test_the_banner_leads_to_an_editor_that_needs_no_scrolling(start_on):
    wells = "".join(f"[[well]]\nat = [0.{i}, 0.1]\nrate = 1\n" for i in range(1, 8))
    user = start_on("long.toml", LONGEST_FORM + wells)
    window = user.window
    assert window.banner.text().startswith("Region “lens”")
    user.click(window.banner.buttons["Show"])
    assert window.outline.chosen == ("region", 0)
    user.type("region[1].where", "x > 0")
    user.choose("region[1].shape", "Circle")
    assert not window.banner.isVisible()
    for place in window.setup.tree.rows:
        user.select(*place)
        user.wait()
        assert window.outline.chosen == place and window.setup.scroller not in scrolling_parts(
            window
        )
    user.bot.keyClick(window.setup.tree, Qt.Key.Key_Delete)
    assert not user.session.case.problem.fields


def test_nothing_scrolls_out_of_sight_and_shortcuts_work_in_a_field(user):
    window = user.window
    colour = user.editor("view.colour").widget
    place = colour.mapTo(window, QPoint())
    user.click_at((0.3, 0.6))
    assert window.results.faces.isVisible() and colour.mapTo(window, QPoint()) == place
    for tab in (window.convergence, window.profile, window.budget, window.field):
        window.tabs.setCurrentWidget(tab)
        user.bot.wait(20)
        assert not scrolling_parts(window) and window.size() == QSize(1280, 720)

    box = user.editor("K").widget
    box.setFocus()
    user.bot.keyClick(box, Qt.Key.Key_K, Qt.KeyboardModifier.ControlModifier)
    assert window.display.kept is not None and box.text() == "1 + 0.5*sin(x)"
    user.bot.keyClick(box, Qt.Key.Key_E, Qt.KeyboardModifier.ControlModifier)
    window.findChild(ExportDialog).reject()
    user.wait()


def test_the_window_fits_a_small_screen(user, monkeypatch):
    screen = QSize(800, 500)  # 1600 by 1000 at scale factor 2
    user.window.close()
    monkeypatch.setattr("PySide6.QtGui.QScreen.availableSize", lambda _: screen)
    user.start()
    assert user.window.size().boundedTo(screen) == user.window.size()
