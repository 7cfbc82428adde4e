"""Observations in the view and in their form."""

from dataclasses import replace

import numpy as np
import pytest

from mvvm_gui.scene.tags import tag_centres
from mvvm_gui.viewmodels.causes import warning_in_words
from mvvm_gui.viewmodels.highlights import Pen, strokes
from mvvm_gui.viewmodels.item_fields import item_fields
from mvvm_gui.viewmodels.point_edits import drag_point, point_near
from mvvm_gui.viewmodels.tool_kinds import Tool
from solver import InputError, read_case
from solver.facade.problems import OBSERVATION, WELL
from tests.case.test_measured import FALLING


def test_one_is_placed_named_chosen_and_dragged_beside_a_well(session, mouse):
    mouse.click(Tool.WELL, (0.8, 0.8))
    mouse.click(Tool.OBSERVATION, (0.3, 0.3))
    assert [tag.text for tag in mouse.display.scene.picture.tags] == ["observation 1"]
    assert Pen.HALO in [s.pen for s in strokes(mouse.tools, session.case, mouse.display.scene)]
    origin, start = session.case, mouse.pixel((0.3, 0.3))
    assert point_near(origin, mouse.picker, mouse.pixel((0.8, 0.8))) == (WELL, 0)
    mouse.tools.reshaping.choose(None)
    mouse.click(Tool.INSPECT, (0.3, 0.3))
    assert mouse.tools.reshaping.chosen == (OBSERVATION, 0)
    for point, ongoing in (((0.6, 0.2), True), ((1.5, 0.2), False)):
        drag_point(
            session, mouse.plan, (OBSERVATION, 0), origin, mouse.pixel(point) - start, ongoing
        )
    mouse.wait()
    assert session.case.problem.observations[0].at == (0.6, 0.2)
    assert session.case.problem.wells == origin.problem.wells
    reported = session.result.report["observations"]["observation 1"]["pressure"]
    assert reported == pytest.approx(session.solution.pressure([[0.6, 0.2]]), rel=1e-3)


def test_the_form_chooses_a_file_and_says_how_to_read_it(start, wait, tmp_path):
    (tmp_path / "case.toml").write_text(FALLING.format(5))
    (tmp_path / "ob.csv").write_text("time,P1,P2\n12,1.5,9\n24,2.5,9\n")
    session = start(read_case(tmp_path / "case.toml"))
    fields = {field.label: field for field in item_fields(session, OBSERVATION, 0)}

    def enter(label, value):
        session.edit(label, fields[label].put(session.case, value))
        wait(session)
        return [label for label, field in fields.items() if field.applies()]

    assert enter("Measured", 6) == ["Name", "At", "Measured", "Readings"]
    with pytest.raises(InputError, match="must be a number"):
        enter("Measured", "six")
    assert "Measured" not in enter("Readings", tmp_path / "ob.csv")
    assert fields["Readings"].owns(session.error) and "`column`" in session.error.cause
    enter("Value column", "P1")
    text, path = warning_in_words(session.case.problem, session.result.report["warnings"][0])
    assert text.startswith("Observation “OB1”, Measured: left out 2") and path[-1] == "measured"
    enter("Time scale", "1/24")
    enter("Values are", True)
    assert session.result.observations.rms == pytest.approx(0.5)

    session.edit(
        "Steady",
        replace(session.case, time=None, problem=replace(session.case.problem, boundaries=())),
    )
    assert enter("Readings", "") == ["Name", "At", "Measured"]


def test_names_keep_off_each_other_and_inside_the_frame():
    points = np.array([[50.0, 50], [53, 50], [98, 98], [200, 50], *[[10, 10]] * 3])
    size = np.array([30.0, 10])
    placed = dict(tag_centres(points, np.tile(size, (len(points), 1)), np.array([100, 100]), 4))
    assert list(placed) == [0, 1, 2, 4]
    centres = np.array(list(placed.values()))
    assert ((centres >= size / 2) & (centres <= 100 - size / 2)).all()
    are_apart = (np.abs(centres[:, None] - centres) >= size).any(axis=2)
    assert are_apart.sum() == len(centres) * (len(centres) - 1)
