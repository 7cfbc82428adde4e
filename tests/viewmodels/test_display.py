"""The display's controls, and what it draws as the camera and the case change."""

from dataclasses import replace

import pytest

from mvvm_gui.viewmodels.contour_notice import contour_notice
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.view_fields import ViewFields
from solver import Boundary, Case, InputError, Problem, Well, read_case
from solver.case.mesh_source import MeshSource
from solver.case.view import Camera
from solver.case.writing import write_case

BLOCK = Case(
    MeshSource(generate="grid", shape=(2, 2, 2), box=((0, 100, 0), (10, 140, 5))),
    Problem(exact_pressure="x"),
    order=0,
)
WELLS = Case(
    MeshSource(generate="grid", cells=9),
    Problem(
        boundaries=[Boundary(group="xmin", pressure=0)],
        wells=[Well(name=f"P{n}", at=(0.22 * n, 0.5), rate=1) for n in (1, 2, 3)],
    ),
    order=0,
)


class Panel:
    def __init__(self, session, wait):
        self.session, self.display, self._wait = session, Display(session), wait
        session.changed.emit()
        wait(session)

    @property
    def fields(self):
        groups = ViewFields(self.session, self.display)
        every = *groups.colouring(), *groups.cutting(), *groups.lines(), *groups.details()
        return {field.key.removeprefix("view."): field for field in every if field.applies()}

    def get(self, key):
        return self.fields[key].get(self.session.case)

    def put(self, key, value):
        self.edit(self.fields[key].put(self.session.case, value))

    def edit(self, case):
        self.session.edit("Change", case)
        self._wait(self.session)


def test_the_cut_is_placed_in_the_meshs_coordinates(start, wait):
    panel = Panel(start(BLOCK), wait)
    assert panel.get("cut_y") == 120 and "cut_x" not in panel.fields
    panel.put("cut_y", 110)
    assert panel.session.case.view.cut_position == 0.75  # the normal is −y
    assert panel.display.scene.picture.surface.points[:, 1].min() + panel.session.mesh.origin[
        1
    ] == pytest.approx(110)
    with pytest.raises(InputError, match="from 100 to 140"):
        panel.put("cut_y", 99)
    panel.put("cut", "slices")
    assert panel.get("cut_y") == 110 and "cut_x" not in panel.fields
    panel.put("cut", "clip")
    panel.put("cut_normal", (0, 1, 0))
    assert panel.get("cut_y") == 110
    panel.put("cut_y", 130)
    panel.put("cut", "slice")
    panel.put("cut_normal", (3, 0, 4))
    assert panel.get("cut_n") == 7.5


def test_opacity_returns_when_nothing_is_left_inside(start, wait):
    panel = Panel(start(BLOCK), wait)
    panel.put("contours", 3)
    assert panel.get("opacity") < 0.5 and panel.get("isosurface_opacity") < 1
    panel.put("arrows_in", "volume")
    panel.put("contours", 0)
    assert panel.get("opacity") < 0.5
    panel.put("arrows_in", "surface")
    assert panel.session.case.view == BLOCK.view
    panel.put("contour_values", (2, 5))
    assert panel.get("contours") == 2 and panel.get("opacity") < 0.5
    panel.put("opacity", 0.4)
    panel.put("contour_values", None)
    assert panel.get("opacity") == 0.4  # the user's own


def test_isosurfaces_out_of_range_are_named_and_can_be_spaced_evenly(start, wait):
    panel = Panel(start(BLOCK), wait)
    panel.put("contour_values", (-2, 5, 12))
    [notice] = contour_notice(panel.session, panel.display)
    assert notice.text == "No isosurface at -2 or 12: the pressure runs from 0 to 10."
    notice.buttons[0].run()
    wait(panel.session)
    assert panel.get("contours") == 3 and not list(contour_notice(panel.session, panel.display))


def test_arrows_are_placed_afresh_once_the_camera_rests(start, wait, qtbot):
    display = Panel(start(WELLS), wait).display
    before = display.scene.picture
    with qtbot.waitSignal(display.changed, timeout=60_000):
        display.look(Camera(size=(0.1, 0.1)))
    after = display.scene.picture
    assert after.arrow_scale.longest < before.arrow_scale.longest / 5
    assert after.layers["surface"] is before.layers["surface"]


def test_items_keep_their_colours_when_one_goes_and_in_the_saved_case(start, wait, tmp_path):
    panel = Panel(start(WELLS), wait)
    before = panel.display.scene.picture.legend
    panel.display.keep_for_comparison(True)
    panel.edit(replace(WELLS, problem=replace(WELLS.problem, wells=WELLS.problem.wells[1:])))
    kept, current = panel.display.scenes
    assert kept.picture.legend == before
    assert list(current.picture.layers["markers"].legend) == [before[0], *before[2:]]
    assert set(current.picture.legend) == set(before)
    write_case(panel.session.case, tmp_path / "case.toml")
    assert read_case(tmp_path / "case.toml").view.item_colours.well == (1, 2)


def test_the_difference_offers_only_the_controls_that_bear_on_it(start, wait):
    panel = Panel(start(WELLS), wait)
    panel.display.keep_for_comparison(True)
    panel.display.show_difference(True)
    panel.edit(replace(WELLS, order=1))
    [scene] = panel.display.scenes
    assert scene.caption == "(k = 1) − (k = 0)"
    assert not {"lock", "colour_map"} & panel.fields.keys()
    assert "setup" not in panel.fields["colour"].kind.options()
    panel.display.keep_for_comparison(False)
    wait(panel.session)
    assert panel.display.scene.picture.scales[0].title == "Pressure"


def test_capture_times_are_offered_only_where_a_well_pumps(start, wait):
    panel = Panel(start(WELLS), wait)
    assert "capture_times" not in panel.fields
    pumping = Well(name="P", at=(0.5, 0.5), radius=0.001, rate=-1)
    panel.edit(replace(WELLS, problem=replace(WELLS.problem, wells=[pumping])))
    panel.put("capture_times", (0.1,))
    assert any("P within 0.1" in entry.text for entry in panel.display.scene.picture.legend)
    panel.put("capture_times", None)
    assert not panel.session.case.view.capture_times
