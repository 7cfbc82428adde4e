"""Drawing in the real window, with the mouse and the keyboard."""

import numpy as np
import pytest
from PySide6.QtCore import Qt

import solver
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


def test_drawing_a_wall_and_a_region_and_dragging_them(start_on):
    user = start_on("flow.toml", FLOW)
    user.press("polyline")
    user.click_at((0.3, 0.3))
    user.move_to((0.6, 0.6))
    assert [stroke.pen for stroke in user.view.strokes] == [Pen.LINE, Pen.DOTS, Pen.RINGS]
    user.press("cancel")
    assert not user.view.strokes and user.window.tools.current is Tool.POLYLINE

    user.drag((0.5, -0.01), (0.5, 1.01))
    user.assign("Barrier")
    assert user.window.outline.chosen == ("barrier", 0)
    assert "cut from 60" in user.window.setup.editor.mesh.summary.text()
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
    assert "three or more different corners" in user.window.banner.text()
    assert user.session.is_current


def test_a_river_and_a_well_from_the_add_menu(start_on):
    user = start_on("flow.toml", FLOW)
    user.add("Feature", "River")
    user.add("Well")
    user.choose("well[1]", "Pressure")
    user.type("well[1].pressure", "-1")
    figures = user.window.results.results
    assert figures.wells.list.facts == [("well 1", "-1")]
    assert float(dict(figures.outflows.list.facts)["well 1"]) > 0

    user.type("river[1].line", "[1.05, 0.2], [1.05, 0.8]")
    assert "outside the domain" in user.window.banner.text()
    assert Pen.DASHES in [stroke.pen for stroke in user.view.strokes]
    user.drag((1.05, 0.2), (0.7, 0.2))
    assert user.session.is_current and not user.window.banner.isVisible()


@pytest.mark.slow
def test_all_that_is_drawn_is_in_the_budget_and_survives_saving(start_on):
    user = start_on("flow.toml", FLOW)
    for tool, start, end, title in (
        ("circle", (0.3, 0.7), (0.4, 0.7), "Region"),
        ("box", (0.15, 0.15), (0.35, 0.35), "Leakage"),
        ("polyline", (0.8, 0), (0.85, 1), "River"),
        ("polyline", (0.55, 0.5), (0.55, 1), "Barrier"),
        ("polyline", (0.45, 0.1), (0.7, 0.4), "Fracture"),
    ):
        user.press(tool)
        user.drag(start, end)
        user.assign(title)
    user.press("well")
    user.click_at((0.65, 0.75))
    problem, facts = user.session.case.problem, user.window.results.results.outflows.list.facts
    assert [label for label, _ in facts if "well" in label] == ["well 1"]
    flows = solver.budget(user.session.solution)
    assert {table for table, _ in flows.features} == {"leakage", "river", "barrier", "fracture"}

    for command, name in (("save as", "drawn.toml"), ("export result", "drawn.vtu")):
        user.name_file(user.folder / name)
        user.press(command)
    for name in ("drawn.toml", "drawn.vtu"):
        user.press("new")
        assert user.window.tools.current is Tool.INSPECT
        user.open(name)
        assert user.session.case.problem == problem
        assert user.window.results.results.outflows.list.facts == facts


def test_drawing_on_top_of_a_solid(start_on):
    user = start_on(
        "solid.toml", FLOW.replace("cells = 60", "cells = 20\nheights = [0, 0.3]\nlayers = 1")
    )
    user.press("polyline")
    user.drag((0.5, 0.6), (0.5, 1))
    user.assign("Barrier")
    user.press("well")
    user.click_at((0.75, 0.8))
    problem = user.session.case.problem
    assert problem.barriers[0].line == ((0.5, 0.6), (0.5, 1)) and user.session.is_current
    assert problem.wells[0].at == (0.75, 0.8) and problem.wells[0].radius
    assert user.editor("well[1].to").widget.placeholderText() == "through all layers"
