"""The mesh on show is cut from the case's, and the forms state the shapes that it follows."""

import threading
from dataclasses import replace

import pytest

from mvvm_gui.viewmodels import edits, file_io
from mvvm_gui.viewmodels.listings import item_listings
from mvvm_gui.viewmodels.picking import cell_facts
from mvvm_gui.viewmodels.studies import Studies
from solver import Barrier, InputError, Region, Well, write_mesh
from solver.case import running
from solver.case.mesh_source import MeshSource
from tests.viewmodels.cases import SQUARE, choose, shown, type_in, with_problem

WALLED = with_problem(SQUARE, barriers=[Barrier(line=((0.4, 0), (0.4, 1)), conductance=1)])
SOLID = replace(SQUARE, mesh=MeshSource(generate="grid", cells=9, heights=(0, 0.5)))


def listing_of(session, noun):
    return next(listing for listing in item_listings(session) if listing.noun == noun)


def test_the_mesh_is_never_cut_on_the_windows_thread(session, wait, monkeypatch):
    threads, laid_out = set(), running.laid_out

    def watched(*arguments):
        threads.add(threading.current_thread().name)
        return laid_out(*arguments)

    monkeypatch.setattr(running, "laid_out", watched)
    session.edit("Add barrier", WALLED)
    wait(session)
    with pytest.raises(InputError, match="unknown name"):  # values are still checked at once
        session.edit("Change K", with_problem(WALLED, K="q"))
    assert threads == {"mvvm-job"}


def test_each_cut_starts_from_the_input_mesh(start, wait):
    session = start(WALLED)
    cut = session.mesh
    assert (session.input_mesh.cell_count, cut.cell_count) == (16, 20)
    facts = dict(cell_facts(session.subject, cut.locate([(0.45, 0.1)])[0]))
    assert facts["Cut from cell"] == "1" and "input_cell" not in facts
    session.edit("Change K", with_problem(WALLED, K=2))
    wait(session)
    assert session.mesh is cut
    listing_of(session, "barrier").remove(0)
    wait(session)
    assert session.mesh is session.input_mesh and session.mesh.cell_count == 16


def test_a_shape_that_cannot_be_laid_leaves_the_last_field_on_show(start, wait):
    session = start(WALLED)
    solution = session.solution
    type_in(session, shown(listing_of(session, "barrier").form(0))["Line"], "[2, 0], [2, 1]")
    wait(session)
    assert session.error.path == ("barrier", 0, "line")
    assert session.solution is solution and session.mesh is solution.mesh


def test_a_refined_cut_mesh_is_kept(start, wait):
    lens = Region(polygon=((0.2, 0.2), (0.7, 0.3), (0.4, 0.7)), K=0.1)
    case = with_problem(SQUARE, regions=[lens])
    session = start(replace(case, study=replace(case.study, max_unknowns=150)))
    studies = Studies(session)
    studies.adapt()
    wait(session)
    outflow = session.solution.outflow["xmax"]
    assert session.is_current and session.case.solve().outflow["xmax"] == pytest.approx(outflow)


def test_a_form_shows_the_fields_of_its_shape(session, wait):
    rivers = listing_of(session, "river")
    rivers.add()
    fields = rivers.form(0)
    assert list(shown(fields))[3:5] == ["Shape", "Line"] and "Polygon" not in shown(fields)
    choose(session, shown(fields)["Shape"], "circle")
    type_in(session, shown(fields)["Centre"], "0.5, 0.4")
    type_in(session, shown(fields)["Radius"], "0.2")
    with pytest.raises(InputError, match="positive") as refusal:
        type_in(session, shown(fields)["Radius"], "-1")
    assert shown(fields)["Radius"].owns(refusal.value)
    choose(session, shown(fields)["Shape"], "polygon")
    river = session.case.problem.rivers[0]
    assert river.line is None and river.polygon[::2] == ((0.3, 0.2), (0.7, 0.6))
    with pytest.raises(InputError, match="crosses itself"):
        type_in(session, shown(fields)["Polygon"], "[0, 0], [1, 1], [1, 0], [0, 1]")
    regions = listing_of(session, "region")
    regions.add()
    assert "line" not in shown(regions.form(0))["Shape"].kind.options
    wait(session)
    assert session.is_current


def test_a_well_changes_its_drive_without_changing_the_flow(session, wait):
    wells = listing_of(session, "well")
    wells.add()
    wells.add()  # elsewhere, or the bores would meet
    wait(session)
    before = session.solution.wells["well 1"]
    choose(session, shown(wells.form(0))["Kind"], "Pressure")
    wait(session)
    assert session.case.problem.wells[0].rate is None
    assert session.solution.wells["well 1"] == pytest.approx(before, rel=1e-3)
    with pytest.raises(InputError, match="meets the boundary"):
        type_in(session, shown(wells.form(0))["Radius"], "0.6")


def test_a_well_in_a_solid_gains_and_loses_its_bore_one_field_at_a_time(start, wait):
    session = start(with_problem(SOLID, wells=[Well(at=(0.5, 0.5, 0.2), rate=-1)]))
    form = listing_of(session, "well").form(0)
    for label, text, at, to in [
        ("Radius", "0.01", (0.5, 0.5), None),
        ("At", "0.5, 0.5, 0.1", (0.5, 0.5, 0.1), (0.5, 0.5, 0.5)),
        ("To", "", (0.5, 0.5), None),
        ("Radius", "", (0.5, 0.5), None),
    ]:
        type_in(session, shown(form)[label], text)
        well = session.case.problem.wells[0]
        assert (well.at, well.to) == (at, to)
    wait(session)
    assert session.is_current


def test_new_cases_are_fitted_but_no_old_one_changes_its_meaning(session, wait, tmp_path):
    write_mesh(session.mesh, tmp_path / "mesh.vtu")
    file_io.open_mesh(session, tmp_path / "mesh.vtu")
    wait(session)
    assert session.case.mesh.fit
    stepped = with_problem(SQUARE, regions=[Region(where="x < y", K=2)])
    assert not edits.with_new_domain(stepped, MeshSource(), is_saved=False).mesh.fit
    assert not edits.with_new_domain(SQUARE, MeshSource(), is_saved=True).mesh.fit
    file_io.new_case(session)
    assert edits.with_dimension(session.case.mesh, 3).fit
