"""Drawing in the real window, with the mouse and the keyboard."""

import numpy as np
import pytest
from PySide6.QtCore import Qt

from mvvm_gui.viewmodels.highlights import Pen
from mvvm_gui.viewmodels.tool_kinds import Tool

FLOW = """
[mesh]
cells = 60
[view]
arrows = false
edges = false
[[boundary]]
group = "xmin"
pressure = 1
[[boundary]]
group = "xmax"
pressure = 0
"""


def test_drawing_a_wall_and_a_region_and_dragging_them(user):
    sections = user.window.setup.items
    assert [table for table, section in sections.items() if section.isVisible()] == ["boundary"]
    user.open("flow.toml", FLOW)
    user.press("polyline")
    user.click_at((0.3, 0.3))
    user.move_to((0.6, 0.6))
    assert [stroke.pen for stroke in user.view.strokes] == [Pen.LINE, Pen.DOTS, Pen.RINGS]
    user.press("cancel")
    assert not user.view.strokes and user.window.tools.current is Tool.POLYLINE

    user.drag((0.5, -0.01), (0.5, 1.01))
    user.assign("Barrier")
    assert sections["barrier"].isVisible() and "cut from 60" in user.window.setup.summary.text()
    user.type("barrier[1].conductance", "1")
    assert user.value_at((0.485, 0.5)) == pytest.approx(0.76, abs=0.02)
    assert user.value_at((0.515, 0.5)) == pytest.approx(0.24, abs=0.02)
    assert user.colour_at((0.5, 0.3)).max() < 40

    user.press("polygon")
    for corner in ((0.1, 0.2), (0.4, 0.2), (0.9, 0.9)):
        user.click_at(corner)
    user.key(Qt.Key.Key_Backspace)
    user.double_click_at((0.2, 0.6))
    user.assign("Region")
    user.press("inspect")
    user.drag((0.2, 0.6), (0.3, 0.8))
    user.double_click_at((0.25, 0.2))
    polygon = np.array(user.session.case.problem.regions[0].polygon)
    assert polygon.tolist() == [[0.1, 0.2], [0.25, 0.2], [0.4, 0.2], [0.3, 0.8]]
    user.press("undo")
    assert user.window.commands["undo"].text() == "&Undo Reshape region"

    user.drag((0.4, 0.2), (0.1, 0.2))
    assert "three or more different corners" in user.window.alert.note.text()
    assert user.session.is_current


def test_a_river_and_a_well_from_the_add_menu(user):
    user.open("flow.toml", FLOW)
    add = {action.text(): action for action in user.window.setup.add_menu.actions()}
    for title in ("River", "Well"):
        add[title].trigger()
        user.wait()
    user.choose("well[1]", "Pressure")
    user.type("well[1].pressure", "-1")
    facts = dict(user.window.results.results.facts)
    assert facts["Pressure well 1"] == "-1" and float(facts["Rate well 1"]) < 0

    user.type("river[1].line", "[1.05, 0.2], [1.05, 0.8]")
    assert "outside the domain" in user.window.alert.note.text()
    assert Pen.DASHES in [stroke.pen for stroke in user.view.strokes]
    user.drag((1.05, 0.2), (0.7, 0.2))
    assert user.session.is_current and not user.window.alert.isVisible()
