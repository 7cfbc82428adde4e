"""Aquifers, water tables, drains and time, set up through the outline."""

from dataclasses import replace

import pytest

from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.viewmodels.additions import Submenu, additions
from mvvm_gui.viewmodels.outline import MESH, Outline, Place
from mvvm_gui.viewmodels.value_text import format_value, read_timed
from solver import InputError, read_case
from solver.case.mesh_source import MeshSource
from solver.case.script import case_script
from solver.case.writing import write_case
from tests.viewmodels.cases import SQUARE, choose, shown, type_in


@pytest.fixture
def outline(session, mouse):
    return Outline(session, mouse.tools.reshaping)


def on_offer(session):
    entries = additions(session, lambda: None)
    features = next(own for own in entries if isinstance(own, Submenu) and own.title == "Feature")
    return {own.title: own for own in (*entries, *features.additions)}


@pytest.fixture
def add(session, wait):
    def add_and_solve(title):
        on_offer(session)[title].add()
        wait(session)
        assert session.error is None and session.is_current

    return add_and_solve


@pytest.mark.parametrize("title", ["Aquifer", "Water Table", "Time"])
def test_a_part_is_added_solved_removed_and_undone(session, outline, add, title):
    add(title)
    with_part = session.case
    assert outline.title == title.capitalize()
    assert title not in on_offer(session)
    outline.remove_chosen()
    assert session.case == SQUARE and outline.chosen == MESH
    session.document.undo()
    assert session.case == with_part and outline.title == title.capitalize()


def test_a_new_aquifer_carries_dupuit_s_flow_and_can_be_confined(session, outline, add, wait):
    session.edit("Change order", replace(SQUARE, order=2))
    add("Aquifer")
    assert "Water Table" not in on_offer(session)
    assert session.case.problem.aquifer.bottom == -1
    assert session.solution.outflow["xmax"] == pytest.approx((2**2 - 1**2) / 2, rel=1e-3)
    choose(session, shown(outline.form())["Unconfined"], False)
    type_in(session, shown(outline.form())["Top"], "2")
    wait(session)
    assert session.solution.outflow["xmax"] == pytest.approx(3)
    with pytest.raises(InputError, match="below the top") as refusal:
        type_in(session, shown(outline.form())["Bottom"], "5")
    assert shown(outline.form())["Bottom"].owns(refusal.value)
    assert outline.place_of(refusal.value.path) == Place("aquifer")


def test_a_water_table_turns_a_plain_flow_into_a_dam(session, outline, add):
    outline.choose(Place("boundary", 1))
    assert list(shown(outline.form())["Kind"].kind.options()) == ["Pressure", "Flux", "Leaky"]
    session.edit("Refine", replace(SQUARE, mesh=MeshSource(generate="grid", cells=144), order=1))
    add("Water Table")
    assert session.solution.outflow["xmax"] == pytest.approx(0.5, rel=0.03)  # Charny's
    legend = PictureBuilder().build(session.subject, session.case.view).legend
    assert "xmax (seepage)" in [entry.text for entry in legend]
    outline.choose(Place("boundary", 1))
    fields = shown(outline.form())
    assert fields["Kind"].get(session.case) == "Seepage face" and "Pressure" not in fields
    type_in(session, fields["Water level"], "")
    assert session.case.problem.boundaries[1].pressure is None
    choose(session, fields["Kind"], "Flux")
    assert not session.case.problem.boundaries[1].seepage


def test_a_drain_flows_and_its_floor_follows_its_pressure(session, outline, add, wait):
    add("River")
    assert "Floor" not in shown(outline.form())
    outline.remove_chosen()
    wait(session)
    add("Drain")
    assert session.solution.outflow["drain 1"] > 0.1
    type_in(session, shown(outline.form())["Pressure"], "2")
    wait(session)
    assert shown(outline.form())["Floor"].get(session.case) == 2
    assert session.solution.outflow["drain 1"] == pytest.approx(0, abs=1e-12)


def test_values_step_in_time_and_are_saved(session, outline, add, wait, tmp_path):
    add("Region")
    assert "Storage" not in shown(outline.form())
    add("Well")
    with pytest.raises(InputError, match="steps in time"):
        type_in(session, shown(outline.form())["Rate"], "0: 0; 1: -1")
    add("Time")
    assert session.case.time.end == 1e-4  # L² S / K
    type_in(session, shown(outline.form())["Outputs"], "2e-5, 1e-4")
    outline.choose(Place("region", 0))
    assert "Storage" in shown(outline.form()) and "Specific yield" not in shown(outline.form())
    type_in(session, shown(outline.form())["K"], "0: 1; 5e-5: [2, 1]")
    outline.choose(Place("well", 0))
    rate = shown(outline.form())["Rate"]
    assert "step" in rate.tip
    type_in(session, rate, "0: 0; 5e-5: -3")
    wait(session)
    rates = [solution.wells["well 1"]["rate"] for solution in session.simulation]
    assert rates == pytest.approx([0, -3])
    assert "rate 0: 0; 5e-05: -3" in [entry.detail for entry in outline.entries()]
    write_case(session.case, tmp_path / "case.toml")
    assert read_case(tmp_path / "case.toml") == session.case
    compile(case_script(session.case), "script", "exec")
    outline.choose(Place("time"))
    outline.remove_chosen()
    wait(session)
    assert outline.place_of(session.error.path) == Place("region", 0)


@pytest.mark.parametrize(
    "text",
    [
        "0: -500; 10: 0",
        "0: [1, 2]; 1.5: [[2, 0], [0, 1 + t]]",
        "[{0: 1; 2: 3}, 4]",
        "2*t",
        "0: 1; 2: {principal = [1, 2], angle = 30}",
    ],
)
def test_steps_are_shown_as_they_are_typed(text):
    assert format_value(read_timed(text, "K")) == text


def test_steps_may_be_typed_as_in_a_case_file():
    steps = {"times": (0, 10), "values": (-500, 0)}
    assert read_timed("{ times = [0, 10], values = [-500, 0] }", "rate") == steps


@pytest.mark.parametrize("text", ["0: 1, 5: 2", "0: 1; 2", "0:", "{1}"])
def test_malformed_steps_are_refused(text):
    with pytest.raises(InputError, match="time: value"):
        read_timed(text, "rate")
