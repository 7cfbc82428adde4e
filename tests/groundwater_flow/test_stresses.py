"""Recharge, ceilings, cells that are held for a while, steady spans, and partly confined plans."""

import numpy as np
import pytest

import solver
from solver import Aquifer, Barrier, Boundary, InputError, Leakage, Problem, Recharge
from solver.case.result_file import read_series

STRIP = solver.generate_mesh("grid", shape=(10, 1), box=[[0, 0], [10, 1]])
CLOSED = [Boundary(flux=0)]


def ends(left, right):
    return [Boundary(group="xmin", pressure=left), Boundary(group="xmax", pressure=right)]


def test_recharge_alone_is_a_source_with_a_name():
    named = solver.solve(STRIP, Problem(recharges=[Recharge(name="rain", rate="x")]))
    plain = solver.solve(STRIP, Problem(source="x"))
    assert named.cell_pressure == pytest.approx(plain.cell_pressure)
    budget = solver.budget(named)
    assert budget.features["recharge", "rain"] == pytest.approx((50, 0)) and not any(budget.source)


def test_recharge_that_takes_more_than_can_arrive_is_named():
    pump = Recharge(where="x > 9", rate=-5)
    problem = Problem(aquifer=Aquifer(unconfined=True), recharges=[pump], boundaries=ends(1, 1)[:1])
    with pytest.raises(solver.SolveError, match="more water is taken"):
        solver.solve(STRIP, problem, 0)


@pytest.mark.parametrize("head", [5, 11.5, 30])
def test_evapotranspiration_below_between_and_above_its_levels(head):
    plants = Leakage(name="plants", pressure=11, floor=11, ceiling=12, conductance=0.3)
    cover = Leakage(pressure=10, conductance=0.1)
    taken = 0.3 * np.clip(head - 11, 0, 1)
    problem = Problem(source=taken + 0.1 * (head - 10), leakages=[plants, cover])
    solution = solver.solve(STRIP, problem)
    assert solution.cell_pressure == pytest.approx(head)
    assert solution.outflow["plants"] == pytest.approx(10 * taken, abs=1e-9)


def test_evapotranspiration_alone_can_hold_the_head():
    plants = Leakage(pressure="x", floor="x", ceiling="x + 0.5", conductance=2)
    solution = solver.solve(STRIP, Problem(source=0.3, leakages=[plants]))
    assert solver.budget(solution).total == pytest.approx((3, 3)) and solution.mass_balance < 1e-9


def test_each_held_cell_keeps_its_own_value_and_passes_nothing_to_the_next():
    levels = np.array([9, 7, 0, 0, 0, 0, 0, 0, 1, 4.0])
    held = Leakage(name="held", where="abs(x - 5) > 3", pressure=levels)
    solution = solver.solve(STRIP, Problem(leakages=[held]))
    assert solution.cell_pressure == pytest.approx([9, 7, *np.arange(6.5, 1, -1), 1, 4])
    assert solver.budget(solution).features["leakage", "held"] == pytest.approx((1, 1))


def test_cells_are_held_for_a_while_and_go_on_from_there(tmp_path):
    active = {"times": [0, 1, 2], "values": [0, 1, 0]}
    pit = Leakage(name="pit", pressure=np.full(10, 7.0), active=active)
    problem = Problem(source=1, storage=0.5, leakages=[pit])
    run = solver.simulate(STRIP, problem, 0, end=3, outputs=3)
    solver.write_solution(run, tmp_path / "run.pvd")
    for own in (run, read_series(tmp_path / "run.pvd")[1]):
        assert [frame.cell_pressure[3] for frame in own] == pytest.approx([2, 7, 9])
        assert [frame.outflow["pit"] for frame in own] == pytest.approx([0, 10, 0], abs=1e-8)
    assert run.mass_balance < 1e-9


def test_a_steady_span_forgets_what_was_stored():
    cover = Leakage(pressure={"times": [0, 1, 2], "values": [1, 5, 3]}, conductance=1)
    problem = Problem(storage=1, leakages=[cover])
    run = solver.simulate(STRIP, problem, 0, end=3, outputs=[1, 1.5, 2, 3], steady=[[1, 2]])
    expected = [1 - np.exp(-1), 5, 5, 3 + 2 * np.exp(-1)]
    assert [frame.cell_pressure[0] for frame in run] == pytest.approx(expected, 2e-3)
    assert run.mass_balance < 1e-9 and not any(solver.budget(run[1]).storage)


def test_a_full_aquifer_falls_through_its_top():
    problem = Problem(
        source=-1,
        storage=1e-5,
        specific_yield=0.2,
        initial_pressure=101,
        aquifer=Aquifer(top=100, unconfined=True),
        boundaries=CLOSED,
    )
    run = solver.simulate(STRIP, problem, 0, end=1, outputs=1)
    assert run[0].cell_pressure == pytest.approx(95, abs=1e-3)


def test_only_the_chosen_cells_are_unconfined():
    # (8² - h²)/2 = 10 (h - p) over equal lengths, with h = 6 between them.
    aquifer = Aquifer(bottom="where(x < 5, 0, 20)", top="where(x < 5, 10, 30)", unconfined="x < 5")
    solution = solver.solve(STRIP, Problem(aquifer=aquifer, boundaries=ends(8, 4.6)), 2)
    assert solution.outflow["xmax"] == pytest.approx(2.8, 1e-6)


@pytest.mark.parametrize(("unconfined", "flow"), [(False, 10 * 4 / 12), (True, 24 / 12)])
def test_a_barrier_conducts_by_its_saturated_thickness(unconfined, flow):
    wall = Barrier(where="x == 4", conductance=0.5, per_thickness=True)
    aquifer = Aquifer(top=10, unconfined=unconfined)
    solution = solver.solve(
        STRIP, Problem(aquifer=aquifer, barriers=[wall], boundaries=ends(8, 4)), 2
    )
    assert solution.outflow["xmax"] == pytest.approx(flow, 1e-6)


@pytest.mark.parametrize(
    ("keys", "steady", "message"),
    [
        ({"leakages": [Leakage(pressure=1, conductance=1, ceiling=2)]}, (), "floor: is needed"),
        ({"leakages": [Leakage(pressure=1, floor=1, conductance=1, ceiling=0)]}, (), "is below"),
        ({"leakages": [Leakage(pressure=1, active="t < 1")]}, (), "let it step"),
        ({"barriers": [Barrier(where="x == 4", per_thickness=True)]}, (), "needs an"),
        ({}, [0, 1], "a list of spans"),
        ({}, [[0, 2], [1, 3]], "starts before t = 2"),
    ],
)
def test_keys_that_make_no_sense_are_refused(keys, steady, message):
    with pytest.raises(InputError, match=message):
        solver.simulate(STRIP, Problem(storage=1, **keys), 0, end=3, steady=steady)
