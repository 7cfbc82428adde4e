"""The numbers of a solve, in words."""

import numpy as np
import pytest

from mvvm_gui.summary import error_facts, outflow_facts
from solver import Boundary, Case, Problem, River, Well
from solver.facade.cases import MeshSource, mesh_case

TURNS = np.linspace(0, 2 * np.pi, 24, endpoint=False)
ISLAND = MeshSource(outline=np.column_stack([np.cos(TURNS), np.sin(TURNS)]).tolist(), cells=30)
ITEMS = {
    "boundaries": [Boundary(name="sea", group="xmin", pressure=0)],
    "rivers": [River(name="Avon", line=[[0.5, 0], [0.6, 1]], pressure=0, conductance=1)],
    "wells": [Well(name="P1", at=(0.3, 0.4), rate=-0.2)],
}


def result_of(mesh, problem):
    meshed = mesh_case(Case(mesh, problem))
    return meshed.result(meshed.solve())


@pytest.mark.parametrize(
    ("mesh", "items", "names"),
    [
        (MeshSource(cells=16), {}, ["xmin", "xmax", "ymin", "ymax"]),
        (ISLAND, {}, ["whole boundary"]),
        (MeshSource(cells=16), ITEMS, ["sea", "Avon", "elsewhere", "P1"]),
    ],
)
def test_outflows_are_the_cases_own_and_add_up(mesh, items, names):
    result = result_of(mesh, Problem(source=1, **items))
    *rows, total, source = outflow_facts(result.report, result.budget, result.solution.model)
    assert [name for name, _ in rows] == names
    for flow in (sum(float(flow) for _, flow in rows), float(total[1]), float(source[1])):
        assert flow == pytest.approx(result.report["measure"], rel=1e-5)


def test_errors_name_their_norm_and_are_relative_where_that_means_something():
    result = result_of(MeshSource(cells=16), Problem(exact_pressure="exp(x)*sin(y)"))
    facts, error = dict(error_facts(result.report)), result.report["errors"]["velocity"]
    assert facts["Velocity, L²"] == f"{error:.3e}  ({error / np.sqrt((np.e**2 - 1) / 2):.1e})"
    assert "(" not in facts["Divergence, L²"] and "Velocity, energy" in facts
