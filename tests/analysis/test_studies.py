"""Studies of a case's own mesh, what h means, and the typeset table."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from solver import Case, InputError, Problem, ValueFile, Well
from solver.case.case import StudyPlan
from solver.case.mesh_source import MeshSource
from solver.facade.results import Column, Table
from solver.formats.tables import as_latex

SMOOTH = Problem(exact_pressure="sin(x + 2*y)")


def studied(mesh, problem=SMOOTH, **plan):
    return list(Case(mesh, problem, study=StudyPlan(**plan)).run_study())[-1]


@pytest.mark.parametrize("h", ["mean", "largest"])
def test_uniform_refinements_converge_at_full_order(h):
    study = studied(MeshSource(generate="grid", shape=(2, 4)), refinements=(2, 0, 1), h=h)
    first = {"mean": 8**-0.5, "largest": np.hypot(0.5, 0.25)}[h]
    assert study.table(["h"]).rows == [[pytest.approx(first / n)] for n in (1, 2, 4)]
    assert study.rate("velocity", 1) == pytest.approx(2, abs=0.1)


def test_a_file_of_values_follows_the_refined_cells(tmp_path):
    np.savetxt(tmp_path / "k.txt", [1, 3])
    ends = [solver.Boundary(group=side, pressure="1 - x") for side in ("xmin", "xmax")]
    problem = Problem("k", boundaries=ends, fields={"k": ValueFile(tmp_path / "k.txt")})
    study = studied(MeshSource(generate="grid", shape=(2, 1)), problem, refinements=(0, 2))
    assert [run["outflow"]["xmax"] for run in study.runs] == pytest.approx([1.5, 1.5])


@pytest.mark.parametrize(
    ("mesh", "cause"),
    [
        (MeshSource(generate="distorted", cells=27, box=((0, 0, 0), (1, 1, 1))), "not convex"),
        (MeshSource(generate="grid", cells=10_000), "memory"),
    ],
)
def test_impossible_refinements_are_refused_before_any_run(mesh, cause):
    with pytest.raises(InputError, match=f"study.refinements.*{cause}"):
        Case(mesh, SMOOTH, study=StudyPlan(refinements=(0, 10))).run_study()


def test_the_rings_round_a_well_do_not_count_towards_h():
    idle = replace(SMOOTH, wells=[Well(at=(0.5, 0.5), radius=1e-5, rate=0)])
    study = studied(MeshSource(generate="grid"), idle, cells=(25, 100))
    assert study.table(["h"]).rows == [[pytest.approx(0.2)], [pytest.approx(0.1)]]


def test_a_report_has_the_norms_of_the_exact_solution():
    problem = Problem(4, exact_pressure="x^2")
    norms = studied(MeshSource(cells=9), problem, refinements=(0,)).runs[0]["exact_norms"]
    squares = {"pressure": 1 / 5, "velocity": 64 / 3, "energy": 16 / 3, "divergence": 64}
    assert {name: norm**2 for name, norm in norms.items()} == pytest.approx(squares)


def test_a_latex_table_has_the_chosen_columns_typeset():
    study = studied(MeshSource(generate="grid"), cells=(4, 16), methods=("mvvm-bdm",))
    table = study.table(["method", "h", "velocity", "velocity rate"], labelled=True)
    head, _, first = as_latex(table).splitlines()[2:5]
    assert head == r"method & $h$ & $\|u - u_h\|_0$ & rate \\"
    assert first.startswith("MVVM-BDM & 0.5 & $") and r"\times 10^{-" in first


def test_text_that_looks_like_a_number_is_not_typeset():
    table = Table([Column("name"), Column("flow", ".3g")], [["1e5_$", -2e-9]])
    assert r"1e5\_\$ & $-2 \times 10^{-9}$" in as_latex(table)


def test_a_profile_has_the_exact_solution_beside_the_computed():
    problem = Problem(2, exact_pressure="x^3")
    solution = solver.solve(solver.generate_mesh("grid", 4), problem, 0)
    line = solver.profile(solution, (-1, 0.3), (1, 0.3))
    x = line.points[:, 0]
    assert line.exact["pressure"] == pytest.approx(x**3, abs=1e-5)
    assert line.exact["velocity x"] == pytest.approx(-6 * x**2, abs=1e-5)
    assert "exact pressure" in line.table().headings


def test_refining_hollow_cells_is_said_to_spoil_the_first_rate():
    with pytest.warns(solver.DoubtfulResult, match="splits non-convex cells"):
        study = studied(MeshSource(generate="nonconvex", cells=8), refinements=(0, 1))
    assert "splits non-convex cells" in study.runs[-1]["warnings"][0]
