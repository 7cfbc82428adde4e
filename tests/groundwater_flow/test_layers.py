"""Aquifers in layers, against the equations of several plans that leak into each other."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from solver import Aquifer, Boundary, InputError, Leakage, Problem, Recharge
from solver.analysis.dry_ground import dry_cells
from solver.analysis.relief import relief_of
from solver.method import layered_system
from solver.method.iterative import lu_multigrid
from solver.method.newton import steady
from solver.problem.model import Model

HEIGHTS = {"bottom": "bottom", "top": "top"}


def stack(plan, heights, **by_layer):
    """`heights` are the true ones. They and the arrays start from the lowest layer."""
    mesh = solver.extrude(plan, np.arange(1 - len(heights), 1))
    arrays = {"bottom": heights[:-1], "top": heights[1:], **by_layer}
    fields = {name: np.repeat(own, plan.cell_count) * 1.0 for name, own in arrays.items()}
    return replace(mesh, fields=fields)


def strip(cells, length=1.0):
    return solver.generate_mesh("grid", shape=(cells, 1), box=[[0, 0], [length, 1]])


@pytest.mark.parametrize(
    ("order", "method"), [(0, "mvvm"), (1, "mvvm"), (1, "mvem"), (2, "mvvm-bdm")]
)
def test_two_layers_that_leak_converge_to_their_exact_heads(order, method):
    # T = 2 and 3, with a resistance of 2/(2·4) + 1/(2·2) = 1/2 between them.
    rate = np.sqrt(2 * (1 / 2 + 1 / 3))
    exact = f"x + where(z < -1, 3, -2)*exp({rate}*(0.6*x + 0.8*y))"
    sides = [Boundary(where="abs(z - floor(z) - 0.5) < 0.1", pressure=exact)]
    problem = Problem(["k", "k", "kv"], aquifer=Aquifer(**HEIGHTS), boundaries=sides)
    errors, points = [], np.random.default_rng(0).random((400, 3)) * [1, 1, -2]
    x, y, z = points.T
    heads = x + np.where(z < -1, 3, -2) * np.exp(rate * (0.6 * x + 0.8 * y))
    for cells in (16, 64):
        mesh = stack(solver.generate_mesh("voronoi", cells), [0, 2, 3], k=[1, 3], kv=[4, 2])
        solution = solver.solve(mesh, problem, order, method=method)
        errors.append(np.sqrt(np.mean((solution.pressure(points) - heads) ** 2)))
        assert solution.mass_balance < 1e-10
    assert np.log2(errors[0] / errors[1]) > order + (0.7 if method == "mvem" else 1.6)


@pytest.mark.parametrize("middle", [0.5, 1e20])
def test_recharge_sinks_through_dry_layers_to_a_held_cell(middle):
    mesh = stack(strip(2), [0, 10, 14, 20], kv=[1, middle, 3])
    problem = Problem(
        [1, 1, "kv"],
        aquifer=Aquifer(**HEIGHTS, unconfined="z > -2"),
        recharges=[Recharge(name="rain", where="z > -1", rate=0.1)],
        leakages=[Leakage(name="held", where="z < -2", pressure=5)],
    )
    solution = solver.solve(mesh, problem)
    resistances = np.cumsum([0, 5 + 2 / middle, 2 / middle + 1])
    assert solution.cell_pressure == pytest.approx(np.repeat(5 + 0.1 * resistances, 2))
    assert dry_cells(solution).tolist() == [False] * 2 + [True] * 4
    assert [solution.outflow[name] for name in ("rain", "held")] == pytest.approx([-0.1, 0.1])
    assert solution.velocity([0.3, 0.5, -1.2]) == pytest.approx([0, 0, -0.1], abs=1e-8)


def test_a_water_table_over_a_confined_layer_is_girinskiis():
    # So closely tied, they have one head h, and 2·4·h + (h - 4)²/2 is linear in x.
    mesh = stack(strip(8, 100), [0, 4, 20], k=[2, 1])
    ends = [Boundary(group="xmin", pressure=12), Boundary(group="xmax", pressure=6)]
    aquifer = Aquifer(**HEIGHTS, unconfined="z > -1")
    solution = solver.solve(mesh, Problem(["k", "k", 1e9], aquifer=aquifer, boundaries=ends), 2)
    assert solution.outflow["xmax"] == pytest.approx((128 - 50) / 100, 1e-6)
    assert solution.pressure([50, 0.5, -0.5]) == pytest.approx(np.sqrt(178) - 4, 1e-6)


def test_travel_times_are_true_along_a_layer_and_across_it():
    mesh, aquifer = stack(strip(4, 100), [0, 5, 25]), Aquifer(**HEIGHTS)
    along = [Boundary(group="xmin", pressure=1), Boundary(group="xmax", pressure=0)]
    across = [Boundary(group="zmax", flux=-0.5), Boundary(group="zmin", pressure=0)]
    for sides, expected in ((along, 90 * 0.25 / 0.02), (across, 15 * 0.25 / 0.5)):
        problem = Problem(2, porosity=0.25, aquifer=aquifer, boundaries=sides)
        paths = solver.trace(solver.solve(mesh, problem), [[10, 0.4, -0.5]])
        assert paths.travel_times == pytest.approx([expected], 1e-6)


def test_a_layer_fills_by_its_storativity_until_the_next_rewets():
    problem = Problem(
        10,
        storage="where(z < -1, 0.05, 0)",
        specific_yield=0.2,
        initial_pressure=6,
        aquifer=Aquifer(**HEIGHTS, unconfined="z > -1"),
        recharges=[Recharge(where="z > -1", rate=0.01)],
        boundaries=[Boundary(flux=0)],
    )
    run = solver.simulate(stack(strip(1), [0, 10, 20]), problem, 0, end=120, outputs=[10, 120])
    assert [dry_cells(own)[1] for own in run] == [True, False] and run.mass_balance < 1e-8
    assert run[0].cell_pressure[0] == pytest.approx(6 + 0.1 / 0.05, abs=0.01)
    assert run[1].cell_pressure[1] == pytest.approx(10 + 1 / 0.25, abs=0.01)


def test_iteration_and_a_start_from_order_zero_give_the_direct_answer(monkeypatch):
    plan = solver.generate_mesh("voronoi", 40, box=[[0, 0], [1000, 1000]])
    mesh = stack(plan, [0, 20, 25, 40], k=[5, 1e-3, 10])
    problem = Problem(
        "k",
        aquifer=Aquifer(bottom="bottom + x/100", top="top + x/100", unconfined="z > -1"),
        recharges=[Recharge(where="z > -1", rate=1e-4)],
        leakages=[Leakage(where="x < 300 and z < -2", pressure=24, floor=24, conductance=0.01)],
    )
    direct = solver.solve(mesh, problem)
    monkeypatch.setattr(layered_system, "_DIRECT_UP_TO", 0)
    monkeypatch.setattr(layered_system, "_WORTH_FACTORISING_UP_TO", 0)
    monkeypatch.setattr(lu_multigrid, "_COARSEST", 20)
    monkeypatch.setattr(steady, "_MANY_CELLS", 0)
    monkeypatch.setattr(steady, "_from_all_wet", only_at_order_zero(steady._from_all_wet))
    iterated = solver.solve(mesh, problem)
    assert direct.iterations == 0 < iterated.iterations and dry_cells(direct).any()
    assert iterated.cell_pressure == pytest.approx(direct.cell_pressure, abs=1e-6)


def only_at_order_zero(start):
    def checked(newton, *others):
        assert newton.equations.order == 0
        return start(newton, *others)

    return checked


def test_a_bore_through_two_layers_draws_on_each_by_its_transmissivity():
    plan = solver.generate_mesh("grid", 9, box=[[-100, -100], [100, 100]])
    well = solver.Well(name="P", at=(0, 0), radius=0.5, rate=-40)
    rim = Boundary(where="abs(z + 1) < 0.9", pressure="log(sqrt(x^2 + y^2)/100)/(2*pi)")
    problem = Problem([2, 2, 1e-6], aquifer=Aquifer(**HEIGHTS), wells=[well], boundaries=[rim])
    solution = solver.solve(stack(plan, [0, 5, 20]), problem)
    assert solution.wells["P"]["pressure"] == pytest.approx(np.log(0.005) / (2 * np.pi), 0.01)
    flows = solution.velocity([[20, 1, -1.5], [20, 1, -0.5]])[:, 0]
    assert flows[1] / flows[0] == pytest.approx(3, 1e-3)


def test_a_result_in_layers_opens_again_and_its_bound_is_an_estimate(tmp_path):
    problem = Problem(
        aquifer=Aquifer(**HEIGHTS, unconfined="z > -1"),
        recharges=[Recharge(name="rain", where="z > -1", rate=0.1)],
        leakages=[Leakage(name="held", where="x < 1", pressure="8 + top/100")],
    )
    solution = solver.solve(stack(strip(4, 4), [0, 5, 10]), problem)
    solver.write_solution(solution, tmp_path / "result.vtu")
    again = solver.read_solution(tmp_path / "result.vtu")
    assert again.problem == problem and again.outflow == pytest.approx(solution.outflow)
    assert solver.budget(again).features["recharge", "rain"].inflow == pytest.approx(0.3)
    assert any("each layer" in caveat for caveat in solver.error_bound(again).caveats)


def test_the_relief_takes_layers_to_their_true_heights_and_back():
    mesh = stack(solver.generate_mesh("voronoi", 12), [0, 5, 25])
    relief = relief_of(Model(mesh, Problem(aquifer=Aquifer(bottom="bottom + x", top="top + x"))))
    points = np.array([[0.3, 0.4, -1.5], [1, 1, 0], [0, 0.2, -0.75]])
    assert relief.raised(points)[:, 2] == pytest.approx([2.8, 26, 10], abs=1e-3)
    assert relief.lowered(relief.raised(points)) == pytest.approx(points, abs=1e-9)


@pytest.mark.parametrize(
    ("mesh", "keys", "message"),
    [
        (solver.extrude(strip(1), [0, 2]), {}, "spans more than one layer"),
        (solver.generate_mesh("voronoi", 8, box=[[0, 0, 0], [1, 1, 1]]), {}, "no such prism"),
        (solver.extrude(strip(1), [0, 1]), {"K": solver.RotatedK([1, 2, 3], [0, 10])}, "dip"),
        (solver.extrude(strip(1), [0, 1]), {"aquifer": Aquifer(unconfined=True)}, "top: is needed"),
    ],
)
def test_what_is_no_stack_of_plans_is_refused(mesh, keys, message):
    with pytest.raises(InputError, match=message):
        solver.solve(mesh, Problem(**{"aquifer": Aquifer(top=1), **keys}))
