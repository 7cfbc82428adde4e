"""The set-up that a user's mesh gets when it is opened."""

import json
from dataclasses import replace

import numpy as np
import pytest

import solver
from mvvm_gui.bundled import example_path
from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.primitives import LayerName
from mvvm_gui.viewmodels import file_io
from mvvm_gui.viewmodels.first_setups import ACROSS, MANUFACTURED, PREVIOUS, SOURCE
from mvvm_gui.viewmodels.setup_offer import setup_offer
from tests.viewmodels.cases import SQUARE, with_problem

PAPER = solver.read_case(example_path("paper-1"))
SMALL_PAPER = replace(PAPER, mesh=replace(PAPER.mesh, cells=16))
SITE = [[5e5, 4e6], [5.03e5, 4e6], [5.03e5, 4.001e6]]


def opened(session, wait, path, part=None):
    file_io.open_mesh(session, path, part)
    wait(session)
    assert session.error is None and session.is_current
    return session.first_setups.title_of(session.case)


@pytest.fixture
def site(tmp_path):
    solver.write_mesh(solver.generate_mesh("voronoi", 40, box=SITE[::2]), tmp_path / "site.vtu")
    return tmp_path / "site.vtu"


def test_each_set_up_suits_a_mesh_in_map_coordinates(start, wait, site):
    session = start(SMALL_PAPER)
    assert opened(session, wait, site) == ACROSS and session.document.title == "site.vtu"
    assert session.solution.outflow["outlet"] == pytest.approx(1 / 3)
    for title in (SOURCE, MANUFACTURED):
        (offer,) = setup_offer(session)
        next(button for button in offer.buttons if button.label == title).run()
        wait(session)
        assert 0.3 < session.solution.cell_pressure.max() < 3
    report = session.result.report
    assert report["errors"]["velocity"] < 0.05 * report["exact_norms"]["velocity"]
    assert not report["error_caveats"]
    session.edit("Change K", with_problem(session.case, K=2))
    assert not list(setup_offer(session))
    for _ in range(4):
        session.document.undo()
    assert (session.case, session.document.title) == (SMALL_PAPER, "Untitled")


def test_an_example_carries_on_in_its_own_domain(start, wait, tmp_path):
    solver.write_mesh(solver.generate_mesh("triangles", 32), tmp_path / "square.vtu")
    session = start(SMALL_PAPER)
    assert opened(session, wait, tmp_path / "square.vtu") == PREVIOUS
    assert session.case.problem == PAPER.problem


def test_a_users_own_problem_carries_on_where_it_fits(session, wait, site):
    session.edit("Change K", with_problem(SQUARE, K=7, exact_pressure=None, source=1))
    assert opened(session, wait, site) == PREVIOUS and session.case.problem.K == 7


def test_a_users_problem_that_does_not_fit_is_a_click_away(session, wait, site):
    own = with_problem(SQUARE, wells=[solver.Well(at=(0.5, 0.5), rate=1)])
    session.edit("Add a well", own)
    assert opened(session, wait, site) == ACROSS
    file_io.choose_setup(session, PREVIOUS)
    wait(session)
    assert session.case.problem == own.problem and "outside the domain" in str(session.error)


@pytest.mark.parametrize("name", ["site.geojson", "site.csv", "site.txt", "site.wkt"])
def test_an_outline_is_meshed(start, wait, tmp_path, name):
    shape = json.dumps({"type": "Polygon", "coordinates": [[*SITE, SITE[0]]]})
    table = "x,y\n" + "".join(f"{x},{y}\n" for x, y in SITE)
    wkt = f"POLYGON (({', '.join(f'{x} {y}' for x, y in [*SITE, SITE[0]])}))"
    (tmp_path / name).write_text({"site.geojson": shape, "site.wkt": wkt}.get(name, table))
    session = start(SMALL_PAPER)
    assert opened(session, wait, tmp_path / name) == ACROSS
    assert session.mesh.cell_measures.sum() == pytest.approx(1.5e6)
    assert session.solution.outflow["outlet"] > 0.05


@pytest.mark.slow
def test_each_public_mesh_gets_a_solved_picture(start, wait, shared):
    entries = json.loads((shared / "meshes" / "manifest.json").read_text())["meshes"]
    entries = [entry for entry in entries if entry["must_open"]]
    assert len(entries) > 35
    session = start(SMALL_PAPER)
    for entry in entries:
        session.document.start(SMALL_PAPER, "Example", None)
        wait(session)
        title = opened(session, wait, shared / "meshes" / entry["path"])
        report, pressure = session.result.report, session.solution.cell_pressure
        assert not report["warnings"] and not report.get("error_caveats"), entry["path"]
        lowest, highest = (0, 1) if title == ACROSS else (0, 1 / 16)
        assert lowest - 0.05 < pressure.min() and pressure.max() < highest + 0.05, entry["path"]
        assert np.ptp(pressure) > 0.3 * highest or len(pressure) < 10, entry["path"]
        picture = PictureBuilder().build(session.subject, session.case.view)
        assert picture.layers[LayerName.SURFACE].scale is not None


def test_a_new_set_up_is_not_saved_over_the_old_case(start, wait, site, tmp_path):
    session, path = start(SMALL_PAPER), tmp_path / "mine.toml"
    file_io.save_case(session, path, None)
    assert opened(session, wait, site) == ACROSS and session.document.path is None
    session.document.undo()
    assert (session.document.path, session.document.is_modified) == (path, False)


def test_choosing_a_set_up_keeps_the_display(start, wait, site):
    session = start(SMALL_PAPER)
    opened(session, wait, site)
    session.edit("Colour", replace(session.case, view=replace(session.case.view, colour="speed")))
    file_io.choose_setup(session, SOURCE)
    assert session.case.view.colour == "speed" and session.case.problem.source
