from dataclasses import replace

import pytest

from mvvm_gui.viewmodels.file_io import save_case
from mvvm_gui.viewmodels.studies import Studies
from mvvm_gui.viewmodels.study_fields import study_fields
from solver import Boundary, Problem, RandomField, Region, generate_mesh, read_case, write_mesh
from solver.case.case import StudyPlan
from solver.case.mesh_source import MeshSource
from tests.viewmodels.cases import SQUARE, choose, shown, with_problem

CURVED = replace(
    SQUARE, problem=Problem(exact_pressure="x*y*y"), study=StudyPlan(cells=(4, 16), tolerance=0.1)
)


def test_a_study_is_shown_run_by_run_and_knows_what_outdates_it(start, wait):
    session = start(CURVED)
    studies, counts = Studies(session), []
    studies.changed.connect(lambda: counts.append(len(studies.study.runs)))
    studies.run()
    wait(session)
    assert counts == [0, 1, 2]
    session.edit("Resize", replace(CURVED, mesh=replace(CURVED.mesh, cells=25)))
    assert not studies.changed_input  # a study sets the number of cells itself
    session.edit("Change K", with_problem(CURVED, K=2))
    assert studies.changed_input == "problem"
    session.document.start(SQUARE, "Another", None)
    assert not studies.study.runs


def test_methods_are_ticked_into_and_out_of_the_plan(session):
    fields = {field.key: field for field in shown(study_fields(session)).values()}
    choose(session, fields["study.mvem"], True)
    assert session.case.study.methods == ("mvvm", "mvem")
    choose(session, fields["study.mvvm"], False)
    assert session.case.study.methods == ("mvem",)


def refined(start, wait, case=CURVED):
    session = start(case)
    studies = Studies(session)
    studies.adapt()
    wait(session)
    return session, studies


def test_a_refined_mesh_is_part_of_the_case(start, wait):
    session, studies = refined(start, wait, replace(CURVED, order=0))
    cells = session.mesh.cell_count
    assert len(studies.study.runs) > 2 and session.result.bound.relative <= 0.1
    assert session.is_current and not studies.changed_input
    session.edit("Order", replace(session.case, order=2))
    wait(session)
    assert (session.solution.order, session.mesh.cell_count) == (2, cells)
    for expected in (cells, 16):
        session.document.undo()
        wait(session)
        assert session.mesh.cell_count == expected
    session.document.redo()
    wait(session)
    assert session.is_current and session.mesh.cell_count == cells


@pytest.mark.parametrize(
    "problem",
    [
        Problem("k", source=1, fields={"k": RandomField(lengths=0.3, seed=1)}),
        Problem(source=1, regions=[Region(where="x + y/3 < 0.5", K=5)]),
    ],
    ids=["cell values", "a stepped region"],
)
def test_a_saved_case_solves_to_what_the_refinement_shows(start, wait, tmp_path, problem):
    plan = StudyPlan(tolerance=1e-3, max_unknowns=200)
    session, _ = refined(start, wait, replace(CURVED, problem=problem, study=plan))
    (tmp_path / "a-mesh.vtu").write_text("another case's")
    for _ in range(2):
        assert save_case(session, tmp_path / "a.toml", None)
    shown_pressure, scratch = session.solution.cell_pressure, session.case.mesh.file
    session.shut_down()
    assert not scratch.exists() and (tmp_path / "a-mesh.vtu").read_text() == "another case's"
    saved = read_case(tmp_path / "a.toml")
    assert saved.mesh.file == tmp_path / "a-mesh-2.vtu" and len(shown_pressure) > 16
    assert saved.solve().cell_pressure == pytest.approx(shown_pressure)


def study_of_file(start, wait, path, mesh, **changes):
    write_mesh(mesh, path)
    session = start(replace(CURVED, mesh=MeshSource(file=path), **changes))
    studies = Studies(session)
    studies.run()
    wait(session)
    return studies.study


def test_a_files_mesh_is_studied_by_refining_it(start, wait, tmp_path):
    study = study_of_file(start, wait, tmp_path / "m.vtu", generate_mesh("grid", 9), order=1)
    assert [run["cells"] for run in study.runs] == [9, 36, 144]
    assert study.rate("velocity", 1) == pytest.approx(2, abs=0.05)


def test_a_mesh_that_cannot_be_refined_is_studied_over_orders(start, wait, tmp_path):
    mesh = generate_mesh("distorted", 27, box=[[0, 0, 0], [1, 1, 1]])
    study = study_of_file(start, wait, tmp_path / "m.vtu", mesh, order=2)
    assert [(run["order"], run["cells"]) for run in study.runs] == [(0, 27), (1, 27), (2, 27)]


def test_an_effective_permeability_lasts_until_the_problem_changes(start, wait):
    session = start(with_problem(SQUARE, K="where(x < 0.5, 1, 3)"))
    studies = Studies(session)
    studies.upscale()
    wait(session)
    assert studies.permeability.along_axes == pytest.approx([1.5, 2])
    session.edit("Change K", SQUARE)
    assert studies.permeability is None


def test_a_refinement_that_falls_short_says_so_and_shows_the_cases_own_solution(start, wait):
    inlet = Boundary(group="xmin", where="y < 0.27", pressure=1)  # too near a vertex to be cut
    problem = Problem(boundaries=[inlet, Boundary(group="xmax", pressure=0)])
    plan = StudyPlan(tolerance=1e-4, max_unknowns=400)
    case = replace(CURVED, mesh=replace(CURVED.mesh, fit=True), problem=problem, study=plan)
    session, studies = refined(start, wait, case)
    assert "cap of 400 unknowns" in next(studies.notices()).text
    assert session.solution.outflow == pytest.approx(session.case.solve().outflow)
    session.edit("Change K", with_problem(session.case, K=2))
    assert not list(studies.notices())
