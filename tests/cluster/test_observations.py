"""Observations and results in time on two ranks, against the desktop."""

import json

import numpy as np
import pytest
import pyvista

from solver import read_case
from solver.case.running import load_result, mesh_case

STEADY = """order = 0
mesh = { generate = "grid", shape = [4, 2] }
boundary = [{ group = "xmin", pressure = 1 }, { group = "xmax", pressure = 0 }]
observation = [
    { name = "left", at = [0.1, 0.3], measured = 0.5 },
    { name = "between the ranks", at = [0.5, 0.5] },
    { name = "right", at = [0.9, 0.7], measured = 0.2 },
]
"""
TIMED = "storage = 1\ntime = { end = 0.2, outputs = 2 }\n" + STEADY.replace("0.2 }", "'ob.txt' }")


def solved(mpiexec, folder, text, *more):
    (folder / "case.toml").write_text(text)
    run = mpiexec(2, "-m", "mvvm_gui", "solve", folder / "case.toml", "--petsc", "--json", *more)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def test_steady_observations_on_any_rank(mpiexec, tmp_path):
    report = solved(mpiexec, tmp_path, STEADY)
    pressures = [own["pressure"] for own in report["observations"].values()]
    assert np.allclose(pressures, [[0.9], [0.5], [0.1]])
    assert report["rms_residual"] == pytest.approx(np.sqrt((0.4**2 + 0.1**2) / 2))


def test_a_run_in_time_is_reported_and_written_in_pieces(mpiexec, tmp_path):
    (tmp_path / "ob.txt").write_text("0.05 0\n0.15 0.1\n")
    report = solved(mpiexec, tmp_path, TIMED, "--out", tmp_path / "run.pvd")
    meshed = mesh_case(read_case(tmp_path / "case.toml"))
    *_, run = meshed.simulate()
    desktop, stored = meshed.result_in_time(run).report, load_result(tmp_path / "run.pvd")
    assert report["times"] == [0.1, 0.2] and report["run"]["mass_balance"] < 1e-8
    assert stored.report["observations"] == report["observations"]
    for name, own in desktop["observations"].items():
        for key, values in own.items():
            assert report["observations"][name][key] == pytest.approx(values, abs=1e-7)
    assert np.allclose(stored.simulation[0].cell_pressure, run[0].cell_pressure)
    reader = pyvista.get_reader(tmp_path / "run.pvd")
    assert reader.time_values == [0.1, 0.2]
    assert np.allclose(np.sort(reader.read()[0]["pressure"]), np.sort(run[0].cell_pressure))
    assert len(list((tmp_path / "run_frames").iterdir())) == 2 * 3
