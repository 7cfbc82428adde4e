"""Water tables in sections and in 3D, with seepage faces."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from solver import Barrier, Boundary, Fracture, Problem, Region, Well
from solver.method import unsymmetric
from solver.method.newton.balance import Stage
from solver.method.newton.equations import Equations
from solver.method.newton.jacobian import Jacobian
from solver.method.newton.steady import steady_balance
from solver.method.schemes import Method
from solver.method.scipy_backend import SciPyBackend
from solver.problem.fitting import laid_out
from tests.groundwater import DAMS, box, dam, exit_height, heads, water_table


@pytest.mark.parametrize(("sizes", "exit_point", "surface"), DAMS)
def test_the_rectangular_dams(sizes, exit_point, surface):
    width, high, low = sizes
    solution = solver.solve(box(900, width, high, kind="grid"), dam(high, low))
    assert solution.outflow["xmax"] == pytest.approx((high**2 - low**2) / (2 * width), rel=0.01)
    assert [water_table(solution, width * share) for share in (0.25, 0.5, 0.75)] == pytest.approx(
        surface, rel=0.01
    )
    assert exit_height(solution) == pytest.approx(exit_point, rel=0.03)
    assert solution.mass_balance < 1e-9
    dry = solution.mesh.cell_centroids[:, 1] - solution.cell_pressure > 0.1 * high
    assert np.abs(solution.cell_velocity[dry]).max() < 1e-3


@pytest.mark.parametrize("order", [0, 2, 3])
def test_a_dam_at_other_orders(order):
    solution = solver.solve(box(80, 10, 10), dam(10, 2), order)
    assert solution.outflow["xmax"] == pytest.approx(4.8, rel=0.02)
    assert water_table(solution, 5) == pytest.approx(8.025794, rel=0.02)


@pytest.mark.parametrize("is_large", [False, True])
def test_a_dam_in_3d(is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr(unsymmetric, "_DIRECT_UP_TO", {3: 0})
    mesh = solver.generate_mesh("grid", shape=(8, 1, 8), box=((0, 0, 0), (10, 2, 10)))
    solution = solver.solve(mesh, dam(10, 2))
    assert solution.outflow["xmax"] == pytest.approx(9.6, rel=0.02)
    assert water_table(solution, 5, 1) == pytest.approx(8.025794, rel=0.02)


def test_ground_that_is_all_wet_flows_as_if_there_were_no_water_table():
    problem = Problem([2, 1], boundaries=[*heads(3, 2), Boundary(group="ymax", pressure=1)])
    mesh = box(30, 1, 0.5)
    wet, plain = (
        solver.solve(mesh, replace(problem, water_table=flag), 2) for flag in (True, False)
    )
    assert wet.face_moments == pytest.approx(plain.face_moments, abs=1e-8)


def test_rain_trickles_down_to_a_mound():
    """Charny's formula holds with recharge too: the thrust ∫ (p - y) dy falls by the flow."""
    sides = [Boundary(group="xmin", pressure=3, seepage=True), Boundary(group="ymax", flux=-0.01)]
    solution = solver.solve(box(120, 40, 10), Problem(water_table=True, boundaries=sides))
    assert solution.outflow["xmin"] == pytest.approx(0.4, rel=1e-8)
    assert water_table(solution, 39.9) == pytest.approx(np.sqrt(9 + 0.01 * 40**2), rel=0.03)


def test_a_tight_core_holds_the_water_back():
    """So the core alone is a rectangular dam, from which water falls through dry ground."""
    mesh = solver.mesh_outline([[0, 0], [50, 0], [28, 12], [22, 12]], 200)
    faces = [
        Boundary(name="up", where="x < 22 and y > 0.001", pressure=10, seepage=True),
        Boundary(name="down", where="x > 28 and y > 0.001", seepage=True),
    ]
    core = Region(polygon=[[23, 0], [27, 0], [27, 13], [23, 13]], K=1e-4)
    solution = solver.solve(mesh, Problem(water_table=True, boundaries=faces, regions=[core]))
    assert solution.outflow["down"] == pytest.approx(1e-4 * 100 / 8, rel=0.03)


def test_a_fracture_in_dry_ground_carries_nothing():
    mesh, fracture = (
        box(100, 10, 10, kind="grid"),
        Fracture(line=[[1, 9], [9, 9]], aperture=0.01, K=1000),
    )
    flows = [
        solver.solve(mesh, dam(6, 2, fractures=own)).outflow["xmax"] for own in ([], [fracture])
    ]
    assert flows[1] == pytest.approx(flows[0], rel=2e-3)


def test_a_result_keeps_its_water_table(tmp_path):
    solution = solver.solve(box(40, 10, 10), dam(8, 2))
    solver.write_solution(solution, tmp_path / "dam.vtu")
    again = solver.read_solution(tmp_path / "dam.vtu")
    assert again.outflow == pytest.approx(solution.outflow)
    assert solver.error_bound(again).value == pytest.approx(solver.error_bound(solution).value)


def test_the_jacobian_is_the_derivative_with_every_feature():
    """A short Newton step then lowers each residual by just its share."""
    problem = dam(
        8,
        2,
        K=[2, 1],
        storage=0.01,
        specific_yield=0.2,
        barriers=[Barrier(line=[[3, 10], [3, 4]], conductance=0.1)],
        fractures=[Fracture(line=[[5, 9], [10, 1]], aperture=0.01, K=100)],
        wells=[Well(at=(2, 2), radius=0.2, rate=-0.3)],
        leakages=[solver.Leakage(where="x > 8", pressure=2.5, floor=2.5, conductance=0.1)],
    )
    equations = Equations(
        laid_out(box(25, 10, 10, kind="grid"), problem, 1, 0.0), 1, Method.MVVM, SciPyBackend()
    )
    balance = steady_balance(equations)
    stage = Stage(0.9 * balance.stored, 1.0)
    before = equations.misfit(balance, stage)
    step = Jacobian(equations, balance, stage.span).step(
        balance.trace_residual, before.cell_residual, 0
    )
    after = equations.misfit(equations.balance(balance.iterate.moved(step, 1e-5)), stage)
    scale = np.abs(before.cell_residual).max()
    assert (before.cell_residual - after.cell_residual) / 1e-5 == pytest.approx(
        before.cell_residual, abs=1e-3 * scale
    )
    assert np.abs(after.balance.trace_residual - balance.trace_residual).max() < 1e-7 * scale
