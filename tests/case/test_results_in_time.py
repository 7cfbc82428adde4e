"""A simulation as a ParaView collection: written, replaced, damaged and opened again."""

import shutil
import threading

import numpy as np
import pytest

import solver
from solver import Boundary, Cancelled, Case, InputError, Observation, Problem, SolveError
from solver.case.result_file import is_result, series_writer, write_result
from solver.case.running import load_result


@pytest.fixture(scope="module")
def run():
    problem = Problem(
        K=np.linspace(1, 2, 9),
        storage=1,
        boundaries=[Boundary(group="xmin", pressure={"times": [0, 0.2], "values": [1, 3]})],
        observations=[Observation(name="<a> & b", at=(0.4, 0.4), measured=[(0.15, 0.5)])],
    )
    return solver.simulate(solver.generate_mesh("grid", 9), problem, end=0.4, outputs=[0, 0.2, 0.3])


@pytest.fixture
def path(run, tmp_path):
    solver.write_solution(run, tmp_path / "run.pvd")
    return tmp_path / "run.pvd"


def frames(path):
    return sorted(path.with_name("run_frames").iterdir())


def so_far(run, count):
    return solver.Simulation(run.times[:count], run.__getitem__, run.history)


def test_it_opens_again_with_every_output_and_the_history(run, path):
    result = load_result(path)
    again = result.simulation
    assert is_result(path) and result.case.time.end == 0.4
    assert (again.times, again.steps, again.mass_balance) == (
        run.times,
        run.steps,
        run.mass_balance,
    )
    for own, stored in zip(run, again, strict=True):
        assert stored.mesh is result.solution.mesh
        assert (stored.time, stored.model.time) == (own.time, own.model.time)
        assert np.array_equal(stored.face_moments, own.face_moments)
        assert solver.budget(stored).report() == solver.budget(own).report()
    residual = run.history.pressure("<a> & b", 0.15) - 0.5
    assert result.report["observations"]["<a> & b"]["residuals"] == [residual]
    assert solver.read_solution(path).time == 0.3
    assert result.case.mesh.build().cell_count == 9


def test_vtk_reads_each_time(run, path):
    import pyvista

    reader = pyvista.get_reader(path)
    assert reader.time_values == run.times
    reader.set_active_time_value(0.2)
    assert np.array_equal(reader.read()[0].cell_data["pressure"], run[1].cell_pressure)


def test_a_vtu_holds_the_last_output(run, tmp_path):
    solver.write_solution(run, tmp_path / "last.vtu")
    assert load_result(tmp_path / "last.vtu").report["times"] == [0.3]


def test_replacing_it_leaves_only_the_new_frames_and_the_users_files(run, path):
    (notes := frames(path)[0].with_name("notes.vtu")).write_text("mine")
    solver.write_solution(so_far(run, 1), path)
    assert len(frames(path)) == 2 and notes.exists()
    assert load_result(path).simulation.times == [0]


def test_it_can_be_saved_over_itself_while_open(run, path):
    opened = load_result(path)
    write_result(opened.simulation, path, opened.case)
    assert np.array_equal(opened.simulation[1].cell_pressure, run[1].cell_pressure)
    assert len(frames(path)) == 3
    assert np.array_equal(load_result(path).simulation[0].cell_pressure, run[0].cell_pressure)


def test_a_cancelled_export_leaves_the_older_result(run, path):
    before, stop = frames(path), threading.Event()
    with pytest.raises(Cancelled), solver.watch(lambda _, done: done > 0.5 and stop.set(), stop):
        solver.write_solution(run, path)
    assert frames(path) == before and len(load_result(path).simulation) == 3


@pytest.mark.parametrize("stop", [KeyboardInterrupt, SolveError])
@pytest.mark.parametrize(("reached", "kept"), [(0, 3), (2, 2)])
def test_a_run_that_stops_keeps_its_times_or_else_the_older_ones(run, path, stop, reached, kept):
    def runs():
        for count in range(1, reached + 1):
            yield so_far(run, count)
            assert load_result(path).simulation.times[0] == 0
        raise stop

    notes = []
    with pytest.raises(stop):
        series_writer(path, Case()).follow(runs(), notes.append)
    assert notes == [f"{path} keeps 2 outputs, up to t = 0.2"] * bool(reached)
    assert len(load_result(path).simulation) == len(frames(path)) == kept


def test_a_missing_frame_is_named_on_opening(path):
    frames(path)[1].unlink()
    with pytest.raises(InputError, match=r"output at t = 0.2 .*0001.vtu: there is no such file"):
        load_result(path)


@pytest.mark.parametrize("is_swapped", [False, True])
def test_a_damaged_frame_is_named_when_it_is_read(path, is_swapped):
    first, second, _ = frames(path)
    if is_swapped:
        shutil.copy(second, first)
    else:
        first.write_bytes(first.read_bytes()[:2000])
    simulation = load_result(path).simulation
    assert simulation[1].time == 0.2
    with pytest.raises(InputError, match=r"run.pvd: its output at t = 0 .*0000.vtu"):
        simulation[0]


def test_a_damaged_collection_is_named(path):
    path.write_text(path.read_text().replace('"inflow"', '"other"'))
    with pytest.raises(InputError, match="run.pvd: .*damaged"):
        load_result(path)
