"""The tools and the display, on a flat picture, which needs no renderer to be picked from."""

from dataclasses import replace

import pytest

from mvvm_gui.viewmodels.picking import face_table
from mvvm_gui.viewmodels.point_edits import drag_point, point_near
from mvvm_gui.viewmodels.tool_kinds import Tool
from mvvm_gui.viewmodels.view_fields import ViewFields
from solver.analysis.seeds import SeedKind
from solver.facade.problems import WELL
from tests.viewmodels.cases import choose, shown


def test_inspecting_picks_the_cell_under_the_pointer(session, mouse):
    mouse.click(Tool.INSPECT, (0.3, 0.6))
    assert mouse.tools.cell == session.mesh.locate([(0.3, 0.6)])[0]
    outflows = [row[2] for row in face_table(mouse.display.scene.subject, mouse.tools.cell).rows]
    assert sorted(outflows) == pytest.approx([-0.25, 0, 0, 0.25])
    mouse.click(Tool.INSPECT, (1.1, 0.5))
    assert mouse.tools.cell == -1


def test_the_two_face_tools_share_a_selection_that_others_drop(mouse):
    mouse.click(Tool.SIDE, (0.4, 1))
    assert len(mouse.tools.selection) == 4
    mouse.click(Tool.FACES, (0.4, 1))
    assert len(mouse.tools.selection) == 3
    mouse.tools.choose(Tool.CELLS)
    assert not len(mouse.tools.selection)


def test_a_selected_side_is_assigned_a_flux(session, mouse):
    mouse.click(Tool.SIDE, (0.4, 1))
    mouse.tools.assignments()["Flux"]()
    added = session.case.problem.boundaries[-1]
    assert (added.group, added.flux) == ("ymax", 0)
    assert not len(mouse.tools.selection)


def test_a_box_dragged_round_cells_is_a_box(session, mouse):
    mouse.drag(Tool.CELLS, (0.2, 0.3), (0.7, 0.6))
    mouse.make("Region")
    region = session.case.problem.regions[0]
    assert region.polygon == ((0.2, 0.3), (0.7, 0.3), (0.7, 0.6), (0.2, 0.6)) and not region.picked
    assert session.mesh.cell_measures[session.model.region_of == 0].sum() == pytest.approx(0.15)


def test_a_box_and_a_click_select_whole_cells(session, mouse):
    mouse.drag(Tool.CELLS, (0.2, 0.2), (0.7, 0.7))
    mouse.tools.click(mouse.picker, mouse.pixel((0.1, 0.1)))
    mouse.make("Region")
    assert session.case.problem.regions[0].polygon is None
    assert (session.model.region_of == 0).sum() == 5


def test_a_dragged_well_waits_at_the_boundary_and_is_one_step_to_undo(session, mouse):
    mouse.click(Tool.WELL, (0.3, 0.3))
    origin, start = session.case, mouse.pixel((0.3, 0.3))
    assert point_near(origin, mouse.picker, start + 5) == (WELL, 0)
    assert point_near(origin, mouse.picker, start + 50) is None
    for point, ongoing in (((0.4, 0.4), True), ((0.6, 0.7), True), ((1.5, 0.7), False)):
        drag_point(session, mouse.plan, (WELL, 0), origin, mouse.pixel(point) - start, ongoing)
    assert session.case.problem.wells[0].at == (0.6, 0.7)
    session.document.undo()
    assert session.case == origin


def test_streamlines_start_at_clicks_or_along_a_line(session, mouse):
    mouse.click(Tool.SEEDS, (0.5, 0.2), (0.5, 0.7))
    assert session.case.view.streamlines.points == ((0.5, 0.2), (0.5, 0.7))
    mouse.drag(Tool.SEEDS, (0.1, 0.1), (0.1, 0.9))
    assert session.case.view.streamlines.seeds is SeedKind.LINE
    assert "streamlines" in mouse.display.scene.picture.layers


def test_a_drawn_profile_is_computed(session, mouse):
    mouse.drag(Tool.PROFILE, (0.4, 0), (0.4, 0.5))
    assert session.case.view.profile == ((0.4, 0), (0.4, 0.5))
    assert abs(mouse.display.profile.flux) == pytest.approx(0.5)


def test_a_drawn_outline_is_meshed(session, mouse):
    mouse.click(Tool.OUTLINE, (0, 0), (1, 0), (1, 1), (0, 0))
    assert mouse.tools.rings == [[(0, 0), (1, 0), (1, 1)], []]
    mouse.tools.mesh_outline()
    mouse.wait()
    assert session.mesh.cell_measures.sum() == pytest.approx(0.5)
    assert mouse.tools.current is Tool.INSPECT


def test_a_tool_that_a_lifted_view_cannot_use_is_put_down(session, mouse):
    mouse.tools.choose(Tool.CELLS)
    session.edit("Lift", replace(session.case, view=replace(session.case.view, lift=True)))
    mouse.wait()
    assert mouse.tools.current is Tool.INSPECT
    usable = {tool for tool in Tool if mouse.tools.is_usable(tool)}
    assert usable == {Tool.INSPECT, Tool.WELL, Tool.OBSERVATION, Tool.SEEDS, Tool.PROFILE}


def test_colour_by_offers_what_the_case_has_and_classes_have_no_scale(session, mouse):
    fields = ViewFields(session, mouse.display).colouring()
    colour_by = shown(fields)["Colour by"]
    assert list(colour_by.kind.options()) == (
        "pressure speed ux uy gradient pressure_head K bound imbalance quality setup".split()
    )
    choose(session, colour_by, "capture")  # there is no well
    assert colour_by.get(session.case) == "pressure"
    choose(session, colour_by, "setup")
    mouse.wait()
    assert "Log scale" not in shown(fields)
    assert not mouse.display.scene.picture.scales
