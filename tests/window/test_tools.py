import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from scipy.io import savemat

import solver
from mvvm_gui.bundled import example_path

SQUARE = "K = 1\n[mesh]\ncells = 100\n[view]\narrows = false\nedges = false\n"
CUBE = "exact_pressure = 'x + y^2'\n[view]\narrows = false\n"
CUBE += "[mesh]\ngenerate = 'grid'\nshape = [3, 3, 3]\n"


@pytest.mark.slow
def test_setting_up_a_flow_by_clicking(start_on):
    user = start_on("square.toml", SQUARE)
    user.press("side")
    user.click_at((1, 0.5))
    user.assign("Pressure")
    user.press("faces")
    user.drag((-0.02, -0.01), (0.003, 0.5))
    user.assign("Flux")
    user.type("boundary[2].flux", "-2")
    user.type("boundary[2].name", "=in<b>")
    user.press("cells")
    user.drag((0.3, 0.3), (0.7, 0.7))
    user.assign("Region")
    user.type("region[1].K", "0.01")
    inflow = user.session.solution.outflow["=in<b>"]
    assert user.session.case.problem.boundaries[0].group == "xmax" and inflow == pytest.approx(
        -1, abs=0.15
    )
    assert [entry.text for entry in user.window.field.legend.entries] == [
        "region 1",
        "boundary 1 (pressure)",
        "=in<b> (flux)",
    ]
    assert user.colour_at((1, 0.5)).tolist() == [0x00, 0x72, 0xB2]

    user.type("mesh.cells", "1600")
    solution = user.session.solution
    assert solution.outflow["=in<b>"] == pytest.approx(inflow, abs=0.04)
    assert solution.mesh.cell_measures[solution.model.region_of == 0].sum() == pytest.approx(
        0.16, abs=0.005
    )

    user.window.tabs.setCurrentWidget(user.window.budget)
    user.click(user.window.budget.exports[0])
    assert "boundary\t'=in<b>\t" in QGuiApplication.clipboard().text()
    user.click(user.window.budget.upscale)
    user.wait()
    assert 0.6 < user.window.budget.tensor.table.rows[0][1] < 0.8


def test_placing_and_dragging_a_well(start_on):
    user = start_on("square.toml", SQUARE)
    user.press("well")
    user.click_at((0.25, 0.25))
    user.drag((0.25, 0.25), (0.7, 0.6))
    assert user.session.case.problem.wells[0].at == pytest.approx((0.7, 0.6), abs=0.01)
    assert user.session.solution.cell_pressure.argmin() in user.session.model.bore_cells
    user.type("well[1].at", "5, 5")
    assert "outside the domain" in user.editor("well[1].at").error.text()
    user.press("undo")
    assert user.session.case.problem.wells[0].at == pytest.approx((0.25, 0.25), abs=0.01)
    user.choose("view.colour", "Capture zones")
    assert user.window.field.legend.entries[0].text == "to well 1"
    user.click(user.window.setup.remove)
    user.wait()
    assert not user.session.case.problem.wells and user.session.is_current


def test_cell_values_from_a_file_and_at_random(start_on):
    user = start_on("square.toml", SQUARE)
    np.savetxt(user.folder / "perm.txt", np.arange(1, 101))
    user.name_file(user.folder / "perm.txt")
    user.add("Cell Values", "One Value per Cell, from a File…")
    user.type("K", "perm")
    user.choose("view.colour", "K")
    assert user.value_at(user.session.mesh.cell_centroids[41]) == pytest.approx(42, abs=1)
    user.type("mesh.cells", "50")
    assert "has 100 values, but the mesh has 50" in user.editor("fields.perm").error.text()
    user.press("undo")
    user.add("Cell Values", "Log-normal Random Field")
    user.type("fields.random.sigma", "0")
    assert user.session.solution.model.field_values["random"] == pytest.approx(1)


def test_streamlines_and_a_profile(start_on):
    user = start_on("square.toml", "exact_pressure = 'x^2 - y^2'\n" + SQUARE)
    user.press("seeds")
    user.click_at((0.5, 0.5))
    at, white = user.pixel((0.3125, 0.8)), user.screen().min(axis=2) > 150
    assert (
        white[at.y(), at.x() - 3 : at.x() + 4].any()
        and not white[at.y(), at.x() + 6 : at.x() + 200].any()
    )
    user.drag((0.9, 0.1), (0.9, 0.9))
    user.name_file(user.folder / "paths.csv")
    user.press("export streamlines")
    assert (user.folder / "paths.csv").read_text().splitlines()[-1].startswith("40,")
    user.press("line")
    user.drag((0.5, -0.01), (0.5, 1.01))
    tab = user.window.profile
    assert tab.isVisible() and float(tab.flux.text().split()[-1]) == pytest.approx(-1, abs=0.01)
    assert tab.canvas.canvas.figure.axes[0].lines[0].get_ydata()[-1] == pytest.approx(
        -0.75, abs=0.01
    )


def test_drawing_an_outline_with_a_hole(user):
    user.press("outline")
    for ring in ([(0.1, 0.1), (0.9, 0.1), (0.5, 0.9)], [(0.4, 0.3), (0.6, 0.3), (0.5, 0.5)]):
        for corner in [*ring, ring[0]]:
            user.click_at(corner)
    user.assign("Mesh It")
    mesh = user.session.solution.mesh
    assert mesh.cell_measures.sum() == pytest.approx(0.3, abs=0.005) and "hole1" in mesh.face_groups


def test_comparing_two_orders(quick_user):
    user = quick_user
    user.choose("view.colour", "Velocity error")
    user.press("compare")
    user.type("order", "2")
    left, right = user.window.field.views
    assert "k = 1" in left.caption and "k = 2" in right.caption
    assert left.picture.scales == right.picture.scales
    user.drag((0.5, 0.5), (0.7, 0.5))
    assert left.projection.camera == right.projection.camera
    user.press("difference")
    assert not left.isVisible() and right.caption == "(k = 2) − (k = 1)"
    assert user.window.field.legend.reference[1].startswith("Velocity difference")
    user.press("difference")
    assert left.isVisible()
    user.press("compare")
    assert not left.isVisible()


def test_comparing_meshes_of_different_domains(start_on):
    user = start_on("square.toml", "source = 1\nmesh = {generate = 'grid', cells = 4}")
    user.press("compare")
    user.open("site.off", "OFF\n3 1 0\n5e5 4e6 0\n500009 4e6 0\n5e5 4000003 0\n3 0 1 2\n")
    left, right = user.window.field.views
    assert left.projection.pixel == pytest.approx(right.projection.pixel, rel=0.01)
    for view in (left, right):
        pixels = view.projection.to_pixels(view.picture.layers["surface"].primitives[0].points)
        assert (pixels > 0).all() and (pixels < view.plotter.size().toTuple()).all()
        assert np.ptp(pixels[:, 0]) > 0.8 * view.plotter.width()


@pytest.mark.slow
def test_looking_inside_a_solid(start_on):
    user = start_on("cube.toml", CUBE)
    user.press("camera Front")
    user.click_at((0.2, 0.5, 0.8))
    assert dict(user.window.results.cell.facts)["Cell"] == "21"
    before = user.colour_at((0.2, 0.5, 0.8))
    user.editor("view.cut_position").widget.setValue(20)
    user.wait()
    user.click_at((0.2, 0.9, 0.8))
    assert dict(user.window.results.cell.facts)["Cell"] == "24"
    assert user.colour_at((0.2, 0.9, 0.8))[1] > before[1] + 30
    user.press("camera Oblique")
    user.drag((0.5, 0.9, 0.5), (0.5, 0.4, 0.5), Qt.KeyboardModifier.ControlModifier)
    assert user.session.case.view.cut_position == pytest.approx(0.6, abs=0.02)
    user.press("side")
    user.click_at((0.5, 0.8, 1))
    user.assign("Pressure")
    assert user.session.case.problem.boundaries[0].group == "zmax"
    user.click(user.window.results.lines.heading)
    user.type("view.contours", "3")
    assert (
        user.view.renderer.drawn("contours")
        and user.view.renderer.drawn("surface")[0].prop.opacity < 1
    )


@pytest.mark.slow
def test_refining_to_a_tolerance_and_keeping_the_mesh(start_on):
    user = start_on(example_path("l-shape"))
    tab = user.window.convergence
    user.window.tabs.setCurrentWidget(tab)
    user.type("study.tolerance", "0.02")
    user.click(tab.refine)
    user.wait()
    refined = user.session.solution.mesh
    assert "reached" in user.session.message and user.session.result.bound.relative <= 0.02
    assert user.window.display.scene.subject.mesh is refined and tab.table.rowCount() > 3
    assert len(user.window.results.curve.canvas.figure.axes[0].lines[0].get_xdata()) > 3
    assert solver.read_mesh(user.session.case.mesh.file).cell_count == refined.cell_count
    user.press("undo")
    assert user.session.solution.mesh.cell_count == 48


@pytest.mark.slow
def test_a_refined_case_can_still_be_edited(start_on):
    user = start_on(
        "lens.toml", "source = 1\n[mesh]\ncells = 16\n[[region]]\nwhere = 'x < 0.5'\nK = 2"
    )
    user.press("refine")
    user.add("Region")
    assert len(user.session.case.problem.regions) == 2 and user.session.is_current


def test_a_file_with_two_meshes_asks_which(user):
    def mesh(size):
        return {"node": size * np.array([[0.0, 0], [1, 0], [0, 1]]), "elem": np.array([[1, 2, 3]])}

    savemat(user.folder / "two.mat", {"small": mesh(1), "large": mesh(2)})
    user.name_file(user.folder / "two.mat")
    user.press("open", wait=False)
    user.answer(lambda dialog: (dialog.setTextValue("large.elem"), dialog.accept()))
    user.bot.waitUntil(lambda: user.session.case.mesh.part == "large.elem", timeout=20_000)
    user.wait()
    assert user.session.mesh.cell_measures.sum() == pytest.approx(2)


def test_a_log_scale_picks_the_cell_under_the_pointer(user):
    user.tick("view.log")
    for point in ((0.004, 0.4), (0.6, 0.7)):
        user.click_at(point)
        assert user.window.tools.cell == user.session.mesh.locate([point])[0]
