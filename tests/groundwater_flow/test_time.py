"""Flow in time: the scheme's order, its balance, and pumping tests."""

import pickle
import threading
from dataclasses import replace

import numpy as np
import pytest

import solver
from solver import Aquifer, Boundary, InputError, Observation, Problem, Region, Well
from solver.case.writing import case_text
from solver.method.stepping import esdirk, frames
from tests.groundwater import (
    HANTUSH,
    PUMPING_TIMES,
    THEIS,
    box,
    dam,
    drawdown_error,
    heads,
    pumping_test,
)

CLOSED = [Boundary(flux=0)]
SQUARE = box(9, 1, 1, kind="grid")


def test_the_scheme_is_of_third_order_and_l_stable():
    A = np.diag([0, *[esdirk.GAMMA] * 3])
    for number, row in enumerate(esdirk.ROWS, 1):
        A[number, :number] = row
    c, b = A.sum(axis=1), esdirk.WEIGHTS
    assert [b.sum(), b @ c, b @ c**2, b @ A @ c] == pytest.approx([1, 1 / 2, 1 / 3, 1 / 6])
    assert [esdirk.LOWER_WEIGHTS.sum(), esdirk.LOWER_WEIGHTS @ c] == pytest.approx([1, 1 / 2])
    growth = [
        abs(np.linalg.solve(np.eye(4) - z * A, np.ones(4))[-1])
        for z in (*(1j * np.logspace(-2, 4)), -1e9)
    ]
    assert max(growth) <= 1 + 1e-12 and growth[-1] < 1e-7


@pytest.mark.parametrize(("is_leaky", "table"), [(False, THEIS), (True, HANTUSH)])
def test_theis_and_hantush(is_leaky, table):
    run = solver.simulate(*pumping_test(is_leaky), 2, end=1, outputs=PUMPING_TIMES)
    assert drawdown_error(run, table) < 0.003
    assert max(run.mass_balance, *(solution.mass_balance for solution in run)) < 1e-8
    flows = solver.budget(run[0])
    assert flows.total.inflow == pytest.approx(flows.total.outflow, rel=1e-8)
    assert flows.storage.inflow == pytest.approx(1000, rel=0.02)


@pytest.mark.parametrize("aquifer", [None, Aquifer(bottom=-3, unconfined=True)])
def test_third_order_in_time(aquifer):
    """The pressure is linear in space, so that all of the error is in time."""
    problem = Problem(0.02, exact_pressure="(1 + x)*sin(3*t)", storage="1 + y", aquifer=aquifer)
    runs = [
        solver.simulate(SQUARE, problem, 2, end=1, outputs=steps, tolerance=1) for steps in (10, 20)
    ]
    errors = [solver.error_norms(run[-1])["pressure"] for run in runs]
    assert np.log2(errors[0] / errors[1]) > 2.7


@pytest.mark.parametrize(("order", "dim"), [(0, 2), (1, 2), (2, 2), (3, 2), (0, 3), (1, 3)])
def test_the_order_in_space(order, dim):
    problem = Problem("1 + x", exact_pressure="(1 + t)*sin(2*x)*exp(y)", storage=3)
    errors = []
    for cells in (3**dim, 6**dim):
        run = solver.simulate(
            box(cells, *[1] * dim, kind="grid"), problem, order, end=1, outputs=1, tolerance=1
        )
        errors.append(solver.error_norms(run[0])["velocity"])
    assert np.log2(errors[0] / errors[1]) > order + 0.85


def test_the_error_follows_the_tolerance():
    problem = Problem(
        exact_pressure="sin(pi*x)*exp(-pi^2*t)", storage=1, source=0, boundaries=heads(0, 0)
    )
    mesh = solver.generate_mesh("grid", shape=(8, 1))
    for tolerance in (1e-3, 1e-5):
        run = solver.simulate(mesh, problem, 4, end=0.2, outputs=1, tolerance=tolerance)
        assert solver.error_norms(run[0])["pressure"] < 2 * tolerance


@pytest.mark.parametrize(
    "rate",
    [
        {"times": [0.3, 0.3001, 0.7], "values": [-1000, 0, "2*t"]},
        "where(t > 0.3 and t <= 0.3001, -1000, 0) + 2*t*(t >= 0.7)",
    ],
)
def test_steps_land_on_each_change(rate):
    problem = Problem(
        storage=0.5,
        wells=[Well(name="P", at=(0.4, 0.4), rate=rate)],
        boundaries=CLOSED,
        initial_pressure=7,
    )
    run = solver.simulate(SQUARE, problem, 0, end=1, outputs=[0, 0.3, 0.5, 1], tolerance=0.03)
    stored = [0.5 * (solution.cell_pressure.mean() - 7) for solution in run]
    assert stored == pytest.approx([0, 0, -0.1, -0.1 + 0.51], abs=1e-7)
    assert [solution.wells["P"]["rate"] for solution in run] == pytest.approx([0, 0, 0, 2])


@pytest.mark.parametrize(
    ("pulse", "volume"),
    [("max(0, 1 - abs(t - 123.3)/0.001)", 0.001), ("exp(-(t - 30)^2)*(0.5 + x)", np.sqrt(np.pi))],
)
def test_a_short_pulse_is_neither_missed_nor_followed_from_its_first_trace(pulse, volume):
    problem = Problem(source=pulse, storage=1, boundaries=CLOSED)
    run = solver.simulate(
        solver.generate_mesh("grid", shape=(2, 1)), problem, 0, end=365, outputs=1
    )
    assert run[0].cell_pressure == pytest.approx(volume, rel=2e-3)
    assert run.steps < 200


def test_still_water_balances():
    problem = Problem(storage=1, initial_pressure=10.1, boundaries=[Boundary(pressure=10.1)])
    assert solver.simulate(box(9, 1, 1), problem, end=1, outputs=1).mass_balance < 1e-8


def test_how_far_below_the_bottom_dry_ground_starts_does_not_matter():
    mesh, volumes = solver.generate_mesh("grid", shape=(10, 1), box=((0, 0), (10, 1))), []
    for start in (0, 100):
        problem = Problem(
            specific_yield=0.2,
            aquifer=Aquifer(bottom=100, unconfined=True),
            initial_pressure=start,
            boundaries=[Boundary(group="xmin", pressure=101)],
        )
        volumes.append(solver.simulate(mesh, problem, 0, end=3, outputs=1).history.inflow)
    assert volumes == pytest.approx(
        [0.888 * np.sqrt(0.2 * 3)] * 2, rel=0.05
    )  # Polubarinova-Kochina
    with pytest.warns(solver.DoubtfulResult, match="thinner than the cells"):
        solver.simulate(
            mesh, replace(problem, initial_pressure=0), 0, end=1e-4, outputs=1, tolerance=1
        )


def test_an_observation_beside_a_well_with_no_radius_is_doubted():
    problem = Problem(
        wells=[Well(at=(0.5, 0.5), rate=-1)], observations=[Observation(at=(0.55, 0.5))]
    )
    with pytest.warns(solver.DoubtfulResult, match="give the well a `radius`"):
        solver.solve(SQUARE, problem)


def test_a_steady_start_stays_until_the_data_change():
    K = {"times": [0, 1], "values": [1, [2, 1]]}
    problem = Problem(
        K,
        source=8,
        storage=1,
        initial_pressure="steady",
        boundaries=heads(0, 0),
        observations=[Observation(name="O", at=(0.5, 0.5))],
    )
    run = solver.simulate(SQUARE, problem, end=9, outputs=[0, 1, 9])
    assert [solution.observations["O"] for solution in run] == pytest.approx([1, 1, 0.5], abs=1e-4)
    assert run.history.pressure("O", [1.05]) == pytest.approx(
        0.5 + 16 / np.pi**3 * np.exp(-0.1 * np.pi**2), rel=3e-3
    )


@pytest.mark.parametrize("wait", [0.1, 1, 10])
def test_the_first_step_after_a_jump_is_checked_too(wait):
    source = {"times": [0, 5], "values": [0, 8]}
    problem = Problem(source=source, storage=1, initial_pressure="steady", boundaries=heads(0, 0))
    run = solver.simulate(
        solver.generate_mesh("grid", shape=(4, 1)), problem, 3, end=5 + wait, outputs=1
    )
    exact = 1 - 32 / np.pi**3 * np.exp(-wait * np.pi**2)
    assert run[0].pressure([0.5, 0.5]) == pytest.approx(exact, abs=1e-3)


def test_every_feature_balances_in_time():
    problem = Problem(
        storage=0.1,
        source="t",
        regions=[Region(where="x > 0.6", storage=0), Region(where="y > 0.7", storage=2)],
        wells=[
            Well(at=(0.3, 0.3), radius=0.02, pressure="-t"),
            Well(at=(0.7, 0.6), radius=0.02, rate=1),
        ],
        rivers=[solver.River(line=[[0, 0.9], [1, 0.8]], pressure=0.2, floor=0.1, conductance=3)],
        leakages=[solver.Leakage(where="x < 0.2 and y > 0.5 and y < 0.7", pressure=0.5)],
        barriers=[solver.Barrier(line=[[0.5, 0], [0.5, 0.4]], conductance="1 + t")],
        fractures=[solver.Fracture(line=[[0.1, 0.5], [0.9, 0.45]], aperture=1e-3, K=1e3)],
    )
    run = solver.simulate(box(25, 1, 1, kind="grid"), problem, 0, end=1, outputs=1, tolerance=1)
    flows = solver.budget(run[0])
    assert max(run.mass_balance, run[0].mass_balance) < 1e-8
    for own in (flows.total, *flows.regions.values()):
        assert own.inflow == pytest.approx(own.outflow, rel=1e-7)


def test_a_mound_spreads_over_dry_ground():
    """Barenblatt's solution of Boussinesq's equation, whose front is at x = (t + 1)^(1/3)."""
    mound = "max((t + 1)^(-1/3) - x^2/(t + 1), 0)"
    problem = Problem(
        1 / 30,
        specific_yield=0.2,
        aquifer=Aquifer(unconfined=True),
        initial_pressure=mound,
        boundaries=CLOSED,
    )
    mesh = solver.generate_mesh("grid", shape=(20, 1), box=((0, 0), (3, 0.15)))
    run = solver.simulate(mesh, problem, end=7, outputs=1)
    x = np.array([0, 0.5, 1, 1.5])
    assert run[0].pressure(np.column_stack([x, 0 * x])) == pytest.approx(0.5 - x**2 / 8, abs=0.01)
    assert run.mass_balance < 1e-8


def test_a_dam_drains_by_its_specific_yield_and_fills_again():
    level = {"times": [0, 1, 200], "values": [8, 2, 8]}
    problem = dam(level, 2, specific_yield=0.2, initial_pressure="steady")
    run = solver.simulate(
        box(36, 10, 10, kind="grid"), problem, 0, end=400, outputs=[0, 200, 400], tolerance=0.03
    )
    assert run[1].pressure([5, 1]) == pytest.approx(2, abs=0.02)
    assert run[2].outflow["xmax"] == pytest.approx(run[0].outflow["xmax"], rel=1e-3)
    assert run.mass_balance < 1e-8


def test_a_well_that_runs_dry_keeps_the_earlier_times():
    well = Well(name="P", at=(0.5, 0.5), rate=-0.1)
    problem = Problem(
        specific_yield=0.2,
        initial_pressure=1,
        aquifer=Aquifer(unconfined=True),
        wells=[well],
        boundaries=CLOSED,
    )
    with pytest.raises(solver.SolveError, match="t = .*well 'P' .* pumps its cell dry") as raised:
        solver.simulate(SQUARE, problem, 0, end=3, outputs=[1, 3])
    assert [solution.time for solution in raised.value.solutions] == [1]


def test_cancel_keeps_the_times_already_computed():
    stop = threading.Event()

    def progress(stage, fraction):
        if stage.startswith("Stepping") and fraction >= 0.5:
            stop.set()

    with pytest.raises(solver.Cancelled) as raised:
        solver.simulate(
            SQUARE, Problem(source=1, storage=1), end=4, outputs=4, progress=progress, cancel=stop
        )
    assert raised.value.solutions.times == [1, 2]
    assert pickle.loads(pickle.dumps(raised.value)).solutions[-1].time == 2


def test_frames_that_do_not_fit_go_to_disk(monkeypatch):
    problem = Problem(source=1, specific_yield=0.2, aquifer=Aquifer(bottom=-1, unconfined=True))
    kept = solver.simulate(SQUARE, problem, 0, end=0.1, outputs=5, tolerance=1)
    monkeypatch.setattr(frames, "free_memory", lambda: 5000)
    spilled = solver.simulate(SQUARE, problem, 0, end=0.1, outputs=5, tolerance=1)
    first = spilled[-1]
    for one, other in zip(kept, spilled, strict=True):
        assert one.time == other.time and one.outflow == other.outflow
        assert one.pressure([0.3, 0.4]) == other.pressure([0.3, 0.4])
    spilled[1:4]
    assert spilled[-1] is not first  # it was read again


def test_a_case_in_time_is_saved_whole(tmp_path):
    (tmp_path / "a.toml").write_text(
        """
        K = { times = [0, 1], values = [2, { principal = [2, 1], angle = 30 }] }
        specific_yield = 0.2
        initial_pressure = "steady"
        mesh = { generate = "grid", cells = 9 }
        aquifer = { bottom = -5, top = 3, unconfined = true }
        time = { end = 2, outputs = [0.5, 2], tolerance = 0.5 }
        well = [{ at = [0.5, 0.5], rate = { times = [0, 1], values = [0, -1] } }]
        """
    )
    case = solver.read_case(tmp_path / "a.toml")
    (tmp_path / "b.toml").write_text(case_text(case, tmp_path))
    assert solver.read_case(tmp_path / "b.toml") == case
    solver.write_solution(case.solve(), tmp_path / "last.vtu")
    last = solver.read_solution(tmp_path / "last.vtu")
    assert (last.time, last.wells["well 1"]["rate"]) == (2, pytest.approx(-1))


def test_a_cell_array_named_t_keeps_its_meaning():
    problem = Problem(source="t", storage=1, boundaries=CLOSED, fields={"t": np.full(9, 3.0)})
    assert solver.simulate(SQUARE, problem, 0, end=2, outputs=1)[0].cell_pressure == pytest.approx(
        6
    )


@pytest.mark.parametrize(
    ("keys", "plan", "message"),
    [
        ({"storage": -1}, {}, "storage: is negative"),
        ({"storage": "x - 0.5"}, {}, "storage: is negative at"),
        ({"specific_yield": 20}, {}, "specific_yield: is a share of the ground"),
        ({"storage": "1 + t"}, {}, "storage: cannot change in time"),
        ({"regions": [Region(where="x < t", K=2)]}, {}, "where: cannot change in time"),
        (
            {"source": {"times": [0, 2, 1], "values": [1, 2, 3]}},
            {},
            "source: the times are out of order: 1 follows 2",
        ),
        ({"source": {"times": [0, 1], "values": [1]}}, {}, "as many values as times"),
        ({"K": {"times": [1], "values": [1]}}, {}, "K: has no value before t = 1"),
        ({}, {"outputs": [0.5, 0.2]}, "time.outputs: the times are out of order"),
        ({}, {"outputs": [0.5, 2]}, "time.outputs: 2 is not from 0 to the end"),
        ({}, {"end": 0}, "time.end: must be positive"),
        (
            {"observations": [Observation(at=(2, 2))]},
            {},
            r"observation\[1\].at: .* outside the domain",
        ),
    ],
)
def test_bad_input_is_named(keys, plan, message):
    with pytest.raises(InputError, match=message):
        solver.simulate(SQUARE, Problem(**{"storage": 1} | keys), **{"end": 1} | plan)


def test_a_steady_solve_refuses_data_in_time():
    for source in ("sin(t)", {"times": [0], "values": [1]}):
        with pytest.raises(InputError, match=r"no \[time\]"):
            solver.solve(SQUARE, Problem(source=source))


def test_storage_that_does_nothing_is_doubted():
    for problem in (Problem(), replace(Problem(), specific_yield=0.2)):
        with pytest.warns(solver.DoubtfulResult, match="storage|specific_yield"):
            solver.simulate(SQUARE, problem, 0, end=1, outputs=1)
