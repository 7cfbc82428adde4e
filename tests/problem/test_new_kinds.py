"""A kind that is only declared is solved, counted, traced, saved and refined."""

import numpy as np
import pytest

import solver
from solver import Boundary, InputError, Region
from solver.analysis.flow_net import flow_net_paths
from solver.analysis.seeds import inflow_seeds
from solver.case import reading
from solver.case.case import Case
from solver.case.script import case_script
from solver.case.writing import case_text
from solver.method import linear
from solver.method.discretisation import Discretisation
from solver.method.schemes import Method
from solver.method.terms import LinearTerm
from solver.problem.model import Model
from tests.problem.extra_kinds import Pond, RicherProblem, Stream, Wall
from tests.problems import ends, generated

MIDDLE = "abs(x - 0.5) < 1e-9"
SCHEMES = [(0, "mvvm"), (1, "mvvm"), (2, "mvvm"), (2, "mvvm-bdm"), (1, "mvem")]


def at(x, dim):
    return [x, 0.3, 0.6][:dim]


@pytest.fixture(params=[2, 3])
def mesh(request):
    return generated("grid", 4**request.param, request.param)


@pytest.mark.parametrize(("order", "method"), SCHEMES)
@pytest.mark.parametrize(
    ("law", "taken"),
    [({"pressure": -1}, 6), ({"pressure": -1, "conductance": 4}, 3), ({"flux": 5}, 5)],
)
def test_a_stream_takes_from_both_sides(mesh, order, method, law, taken):
    regions = [Region(name="west", where="x < 0.5"), Region(name="all but", where="x > 0.25")]
    streams = [Stream(name="s", where=MIDDLE, **law)]
    problem = RicherProblem(boundaries=ends(), streams=streams, regions=regions)
    solution = solver.solve(mesh, problem, order, method=method)
    assert solution.outflow["s"] == pytest.approx(taken) and solution.mass_balance < 1e-10
    assert solution.outflow["xmin"] == pytest.approx(-1 - taken / 2)
    flows = solver.budget(solution)
    assert flows.features["stream", "s"].outflow == pytest.approx(taken)
    for inflow, outflow in (flows.total, *flows.regions.values()):
        assert inflow == pytest.approx(outflow)
    paths = solver.trace(solution, [at(0, mesh.dimension), at(1, mesh.dimension)])
    assert paths.ends_at == ["s", "s"]
    assert paths.travel_times == pytest.approx([1 / (taken + 2), 1 / (taken - 2)], rel=1e-5)


@pytest.mark.parametrize(("order", "method"), SCHEMES)
@pytest.mark.parametrize(("conductance", "flow"), [(None, 0), (0, 0), (3, 0.75)])
def test_the_pressure_jumps_at_a_wall(mesh, order, method, conductance, flow):
    problem = RicherProblem(boundaries=ends(), walls=[Wall(where=MIDDLE, conductance=conductance)])
    solution = solver.solve(mesh, problem, order, method=method)
    assert solution.outflow["xmax"] == pytest.approx(flow, abs=1e-11)
    middles = [at(0.375, mesh.dimension), at(0.625, mesh.dimension)]
    assert solution.pressure(middles) == pytest.approx([1 - 0.375 * flow, 0.375 * flow])
    assert solution.second_sides.pressure[:, 0] + solution.face_pressure[
        solution.second_sides.faces, 0
    ] == pytest.approx(1)


def test_a_sealed_wall_leaves_a_floating_side():
    walls = [Wall(where=MIDDLE)]
    problem = RicherProblem(
        boundaries=ends()[:1], walls=walls, source="where(x > 0.5, x - 0.75, 0)"
    )
    with pytest.warns(UserWarning, match="shuts off"):
        solution = solver.solve(generated("grid", 16), problem, 2)
    east = solution.mesh.cell_centroids[:, 0] > 0.5
    assert solution.cell_pressure[east].mean() == pytest.approx(0, abs=1e-12)
    assert solution.cell_pressure[~east] == pytest.approx(1)


def test_paths_go_round_a_wall_that_the_iteration_solves(monkeypatch):
    walls = [
        Wall(where=f"{MIDDLE} and y < 0.75"),
        Wall(where=f"{MIDDLE} and y > 0.9", conductance=2),
    ]
    problem = RicherProblem(boundaries=ends(), walls=walls)
    direct = solver.solve(generated("grid", 256), problem, 1)
    monkeypatch.setattr(linear, "_DIRECT_UP_TO", {2: 0, 3: 0})
    solution = solver.solve(direct.mesh, problem, 1)
    assert solution.iterations and solution.face_flux == pytest.approx(direct.face_flux, abs=1e-9)
    paths = solver.trace(solution, [[0, 0.1], [0, 0.4]])
    crossing = np.abs(paths.points[:, 0] - 0.5) < 1e-9
    assert paths.ends_at == ["xmax"] * 2 and (paths.points[crossing, 1] >= 0.75).all()
    assert "does not cover wall" in solver.error_bound(solution).caveats[0]


@pytest.mark.parametrize(("order", "method"), SCHEMES)
def test_leakage_over_cells_converges_at_full_order(order, method):
    ponds = [Pond(name="p", where="x > -1", pressure=100, conductance=4)]
    inlet = Boundary(group="xmin", flux="-2*sinh(2)")
    problem = RicherProblem(boundaries=[inlet], ponds=ponds)
    errors = []
    for cells in (16, 256):
        solution = solver.solve(generated("grid", cells), problem, order, method=method)
        assert solution.outflow["p"] == pytest.approx(2 * np.sinh(2))
        assert solution.mass_balance < 1e-10 and solver.budget(solution).source == (0, 0)
        x = np.random.default_rng(0).random((2000, 2))
        errors.append(np.std(solution.velocity(x)[:, 0] - 2 * np.sinh(2 * (1 - x[:, 0]))))
    assert np.log(errors[0] / errors[1]) / np.log(4) == pytest.approx(order + 1, abs=0.15)
    assert solution.pressure([1, 0.5]) == pytest.approx(101, abs=0.01)


def test_steps_in_time_reuse_the_system():
    """Storage is a term on cells. Backward Euler damps cos(πx) by 1 / (1 + π² dt) a step."""
    mesh = generated("voronoi", 64)
    model = Model(mesh, solver.Problem(boundaries=[Boundary(flux=0)]))
    discretisation, step = Discretisation(mesh, 0, Method.MVVM), 0.01
    pressure = start = np.cos(np.pi * mesh.cell_centroids[:, 0])
    cells, storage = np.arange(64)[:, None], mesh.cell_measures[:, None, None] / step
    systems = set()
    for _ in range(5):
        term = LinearTerm(True, cells, storage, reference=pressure[:, None])
        pressure = discretisation.solve(model, terms=[term]).cell_pressure
        systems.add(discretisation.system)
    assert pressure == pytest.approx(start / (1 + np.pi**2 * step) ** 5, abs=0.01)
    assert len(systems) == 1


PROBLEM = RicherProblem(
    boundaries=ends(),
    streams=[Stream(name="s", where="abs(x - 0.25) < 1e-9", pressure="y", conductance=2)],
    ponds=[Pond(where="x > 0.75", pressure=3, conductance=1)],
    walls=[Wall(where=f"{MIDDLE} and y < 0.5")],
)


def test_cases_scripts_and_results(monkeypatch, tmp_path):
    monkeypatch.setattr(reading, "Problem", RicherProblem)
    text = case_text(Case(problem=PROBLEM), None)
    assert "[[stream]]" in text and reading.parse_case(text, tmp_path, "").problem == PROBLEM
    assert "solver.Pond(where='x > 0.75'" in case_script(Case(problem=PROBLEM))
    solution = solver.solve(generated("grid", 16), PROBLEM, 1)
    solver.write_solution(solution, tmp_path / "result.vtu")
    again = solver.read_solution(tmp_path / "result.vtu")
    assert again.outflow == solution.outflow and solver.budget(again) == solver.budget(solution)


def test_refining_keeps_them():
    first, *_, last = solver.adapt(
        generated("grid", 16), PROBLEM, 1, tolerance=1e-9, max_unknowns=300
    )
    assert last.solution.outflow["s"] == pytest.approx(first.solution.outflow["s"], rel=0.05)
    assert last.solution.mesh.face_measures[last.solution.model.wall_faces].sum() == pytest.approx(
        0.5
    )


def test_errors_carry_their_path():
    with pytest.raises(InputError, match=r"pond\[1\] 'p'.pressure") as caught:
        RicherProblem(ponds=[Pond(name="p", where="x > 0", pressure="1 +")])
    assert caught.value.path == ("pond", 0, "pressure")
    with pytest.raises(InputError, match="'xmin' is used twice"):
        RicherProblem(boundaries=ends(), streams=[Stream(group="xmin", pressure=0)])


@pytest.mark.parametrize(
    ("items", "path"),
    [
        ({"streams": [Stream(where=MIDDLE, conductance=1)]}, ("stream", 0, "pressure")),
        ({"streams": [Stream(where=MIDDLE, flux=1, pressure=0)]}, ("stream", 0, "flux")),
        ({"ponds": [Pond(where="x > 0", pressure=1)]}, ("pond", 0, "conductance")),
    ],
)
def test_an_incomplete_law_is_refused(items, path):
    with pytest.raises(InputError) as caught:
        solver.solve(generated("grid", 16), RicherProblem(**items))
    assert caught.value.path == path


def test_one_kind_never_replaces_another_in_silence():
    streams = [Stream(name="s", where="x < 1e-9 and y < 0.5", pressure=0)]
    with pytest.warns(
        solver.DoubtfulResult, match="stream 's' replaces boundary 'xmin' on 2 faces"
    ):
        solver.solve(generated("grid", 16), RicherProblem(boundaries=ends(), streams=streams))


def test_streamlines_start_on_both_sides_of_a_stream_that_injects(mesh):
    """3 flows west from it, and 1 east."""
    sides = [Boundary(group="xmin", pressure=-0.5), Boundary(group="xmax", pressure=0.5)]
    problem = RicherProblem(boundaries=sides, streams=[Stream(where=MIDDLE, pressure=1)])
    solution = solver.solve(mesh, problem, 1)
    seeds = inflow_seeds(solution, 8)
    assert seeds[:, 0] == pytest.approx(0.5, abs=1e-5)
    assert solver.trace(solution, seeds).ends_at == ["xmin"] * 6 + ["xmax"] * 2
    assert set(flow_net_paths(solution, 9).ends_at) == {"xmin", "xmax"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("exact", "items"),
    [
        ("0.5 + abs(x - 0.5)", {"streams": [Stream(where=MIDDLE, pressure=0, conductance=4)]}),
        ("1", {"source": 2, "ponds": [Pond(where="x > -1", pressure=0, conductance=2)]}),
    ],
)
def test_an_exact_solution_draws_no_warning(exact, items):
    sides = [Boundary(group=side, pressure=1) for side in ("xmin", "xmax")]
    problem = RicherProblem(exact_pressure=exact, boundaries=sides, **{"source": 0} | items)
    errors = solver.error_norms(solver.solve(generated("grid", 16), problem, 1))
    assert errors["velocity"] < 1e-12
