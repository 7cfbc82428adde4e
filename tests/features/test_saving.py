"""Every kind of feature survives result files, case files, scripts, pickles and reports."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import solver
from mvvm_gui.commands.main import main
from solver.case.script import case_script
from solver.case.writing import write_case

CASE = """
source = 0.5
mesh = { generate = "grid", shape = [6, 3], box = [[500000, 0], [500002, 1]] }
region = [{ name = "lens", polygon = [[500000.2, 0.1], [500000.9, 0.2], [500000.5, 0.9]], K = 3 }]
boundary = [{ group = "xmin", pressure = 1 }]
river = [{ name = "Avon", line = [[500001.9, 0], [500001.8, 1]], pressure = 0, conductance = 2 }]
leakage = [
    { name = "cover", pressure = 3, conductance = "0.2*y" },
    { name = "lake", where = "x < 500000.3 and y > 0.7", pressure = 1 },
]
barrier = [{ name = "wall", line = [[500001.6, 0], [500001.5, 1]], conductance = 0.5 }]
fracture = [{ name = "crack", line = [[500000, 0.3], [500002, 0.4]], aperture = 1e-3, K = 1e4 }]
well = [
    { name = "P", at = [500001.1, 0.7], radius = 0.03, rate = -1 },
    { name = "H", at = [500000.5, 0.55], radius = 0.03, pressure = 2 },
]
"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("saving") / "case.toml"
    path.write_text(CASE)
    return path


@pytest.fixture(scope="module")
def solution(path):
    return solver.read_case(path).solve()


def assert_same(found, expected):
    assert found.mesh.cell_count == expected.mesh.cell_count
    assert np.array_equal(found.mesh.fields["input_cell"], expected.mesh.fields["input_cell"])
    assert found.mass_balance < 1e-9
    assert {name: found.outflow[name] for name in expected.outflow} == pytest.approx(
        expected.outflow
    )
    for name, well in expected.wells.items():
        assert found.wells[name] == pytest.approx(well)
    rows = (solver.budget(own).table().rows for own in (found, expected))
    for row, wanted in zip(*rows, strict=True):
        assert row == pytest.approx(wanted, abs=1e-9)
    for name, wanted in vars(expected.fracture_flow).items():
        values = getattr(found.fracture_flow, name)
        assert getattr(values, "values", values) == pytest.approx(getattr(wanted, "values", wanted))


def test_a_result_file_keeps_everything(solution, tmp_path):
    solver.write_solution(solution, tmp_path / "result.vtu")
    again = solver.read_solution(tmp_path / "result.vtu")
    assert_same(again, solution)
    assert again.problem == solution.problem


def test_so_does_one_with_values_for_each_cell(solution, tmp_path):
    mesh, (crack,) = solution.mesh.uncut, solution.problem.fractures
    values = np.linspace(1, 2, mesh.cell_count)
    problem = replace(solution.problem, K=values, fractures=[replace(crack, K=1e4 * values)])
    varied = solver.solve(mesh, problem)
    solver.write_solution(varied, tmp_path / "result.vtu")
    assert_same(solver.read_solution(tmp_path / "result.vtu"), varied)


def test_a_result_without_its_problem_keeps_its_flow(solution, tmp_path):
    problem = replace(solution.problem, source=lambda x, y: 0.5 + 0 * x)
    solver.write_solution(solver.solve(solution.mesh.uncut, problem), tmp_path / "result.vtu")
    with pytest.warns(solver.DoubtfulResult):
        again = solver.read_solution(tmp_path / "result.vtu")
    assert again.outflow["xmin"] == pytest.approx(solution.outflow["xmin"])
    assert again.mass_balance < 1e-9


def test_a_solution_can_be_pickled(solution):
    assert_same(pickle.loads(pickle.dumps(solution)), solution)


def test_a_case_file_is_written_as_it_was_read(path, tmp_path):
    write_case(solver.read_case(path), tmp_path / "again.toml")
    assert solver.read_case(tmp_path / "again.toml").problem == solver.read_case(path).problem


def test_the_exported_script_solves_the_same(path, solution, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(case_script(solver.read_case(path)), names)
    assert_same(names["solution"], solution)


def test_the_command_reports_wells_and_features(path, solution, capsys):
    assert main(["solve", str(path), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["wells"]["H"] == pytest.approx(solution.wells["H"])
    assert list(report["budget"]["features"]) == ["river", "leakage", "barrier", "fracture"]
    assert main(["solve", str(path)]) == 0
    assert f"rate -1, pressure {solution.wells['P']['pressure']:.6g}" in capsys.readouterr().out
