"""What was measured at observations: reading it, keeping it, and comparing with it."""

import os
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import solver
from solver import Boundary, Case, InputError, Observation, Problem
from solver.case.measurements import readings_of
from solver.case.running import load_result, mesh_case
from solver.case.script import case_script
from solver.case.writing import write_case
from solver.method.stepping.plan import TimePlan
from tests.groundwater import pumping_test

# A closed box that loses water everywhere: p = 10 - 2 t.
FALLING = """order = 0
source = -1
storage = 0.5
initial_pressure = 10
[mesh]
generate = "grid"
cells = 4
[time]
end = 2
outputs = 2
[[boundary]]
flux = 0
[[observation]]
name = "OB1"
at = [0.3, 0.3]
measured = {}
"""


def falling(folder, measured, readings=None):
    if readings is not None:
        (folder / "ob.csv").write_bytes(readings.encode())
    (folder / "case.toml").write_text(FALLING.format(measured))
    return solver.read_case(folder / "case.toml")


def result_of(case, mesh=None):
    meshed = mesh_case(case, mesh)
    *_, run = meshed.set_up().simulate()
    return meshed.result_in_time(run)


def read(folder, text, **keys):
    (folder / "ob.csv").write_bytes(text.encode())
    gauge = Observation(name="a", at=(0, 0), measured={"file": folder / "ob.csv", **keys})
    return readings_of(Problem(observations=[gauge]), TimePlan(10))["a"]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("0.5 9.25\n2 6.5\n", {}),
        ("# time (d), head (m)\n0.5  9.25 \r\n2  6.5 \r\n\r\n", {}),
        ("\ufeffPumping test\n\nZeit;Wasserstand\n0,5;9,25\n2;6,5\n", {}),
        ("head,time\n9.25,0.5\n6.5,2\n", {}),
        (",time,head\n0,0.5,9.25\n1,2,6.5\n", {}),
        ("well,t [d],h [m]\nP30,0.5,9.25\nP30,2,6.5\n", {}),
        ("date,elapsed,level\n2024-03-01 12:00,0.5,9.25\n2024-03-03 00:00,2,6.5\n", {}),
        ("time,P30,P90\n0.5,1,9.25\n2,2,6.5\n", {"column": "P90"}),
        ("9.25 7 0.5\n6.5 7 2\n", {"column": 1, "time_column": 3}),
        ("720 9.25\n2880 6.5\n", {"time_scale": "1/1440"}),
    ],
)
def test_files_are_read_as_people_save_them(tmp_path, text, keys):
    readings = read(tmp_path, text, **keys)
    assert np.allclose([readings.times, readings.values], [[0.5, 2], [9.25, 6.5]])
    assert not readings.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 5\n3 4\n2 3\n", "line 3: the times are out of order: 2 follows 3"),
        ("time,a,b\n1,2,3\n2,3,4\n", "choose that of the values with `column`"),
        ("date,level,temp\n2024-03-01,5,11\n2024-03-02,4,12\n", "is a date or a time of day"),
        ("time,level\n10:00,5\n10:30,4\n", "is a date or a time of day"),
        ("5\n4\n", "a column of times and a column of values"),
        ("t,h\n1,5\n,4\n3,3\n", "line 3 has a value but no time"),
        ("t,h\n1,5\n2,dry\n3,3\n", "line 3: 'dry' is not a number"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match="ob.csv") as caught:
        read(tmp_path, text)
    assert cause in caught.value.cause


@pytest.mark.parametrize(
    ("text", "warning", "count"),
    [
        ("t,h\n1,5\n2,\n3,-9999\n4,3\n", "2 lines with no value, from line 3", 2),
        ("time,drawdown (m)\n1,5\n", "set drawdown = true", 1),
        ("-1 5\n1 5\n600 4\n", "left out 2 of its 3 readings", 3),
    ],
)
def test_doubtful_readings_are_named(tmp_path, text, warning, count):
    readings = read(tmp_path, text)
    assert len(readings.times) == count
    assert readings.warnings[0].startswith("observation[1] 'a'.measured: ")
    assert warning in readings.warnings[0]


@pytest.mark.parametrize(
    ("measured", "cause"),
    [
        ("[[2, 1], [1, 1]]", "out of order"),
        ("true", "must be a number"),
        ("{ file = 'ob.csv', timescale = 2 }", "did you mean 'time_scale'"),
        ("{ file = 'ob.csv', time_scale = 0 }", "must be positive"),
        ("{ drawdown = true }", "needs either a `file` or `readings`"),
    ],
)
def test_bad_keys_are_named(tmp_path, measured, cause):
    with pytest.raises(InputError, match=cause) as caught:
        falling(tmp_path, measured)
    assert caught.value.path[:3] == ("observation", 0, "measured")


def test_readings_are_compared_at_their_own_times(tmp_path):
    measured = "{ file = 'ob.csv', time_scale = '1/24', drawdown = true }"
    report = result_of(falling(tmp_path, measured, "6 0.8\n36 2.6\n60 9\n")).report
    own = report["observations"]["OB1"]
    assert report["times"] == [1, 2] and own["pressure"] == pytest.approx([8, 6])
    assert own["measured_times"] == pytest.approx([0.25, 1.5])
    assert own["measured"] == pytest.approx([9.2, 7.4])
    assert own["residuals"] == pytest.approx([0.3, -0.4])
    assert own["rms"] == report["rms_residual"] == pytest.approx(0.125**0.5)
    assert "left out 1 of its 3 readings" in report["warnings"][0]
    assert (report["run"]["outflow"], report["run"]["stored"]) == pytest.approx((2, -2))


def test_one_number_belongs_to_the_end(tmp_path):
    own = result_of(falling(tmp_path, 5.5)).report["observations"]["OB1"]
    assert (own["measured_times"], own["residuals"]) == ([2], pytest.approx([0.5]))


def test_a_steady_flow_takes_numbers_and_warns_of_a_series():
    gauges = [
        Observation(name="a", at=(0.25, 0.5), measured=0.75),
        Observation(name="b", at=(0.5, 0.5), measured=[(1, 2)]),
    ]
    case = Case(problem=Problem(exact_pressure="4*x", observations=gauges))
    meshed = mesh_case(case, solver.generate_mesh("grid", 4))
    report = meshed.result(meshed.set_up().solve()).report
    assert report["observations"]["a"]["residuals"] == pytest.approx([0.25])
    assert report["observations"]["b"] == {"pressure": pytest.approx([2])}
    assert "'b'.measured: is a series in time" in report["warnings"][0]
    assert "times" not in report


def test_an_observation_above_the_water_table_is_named():
    gauges = [Observation(name="wet", at=(0.5, 0.2)), Observation(name="dry", at=(0.5, 0.9))]
    still = Problem(
        water_table=True, boundaries=[Boundary(group="xmin", pressure=0.6)], observations=gauges
    )
    meshed = mesh_case(Case(problem=still, order=0), solver.generate_mesh("grid", 16))
    (warning,) = meshed.result(meshed.solve()).report["warnings"]
    assert warning.startswith("observation[2] 'dry': lies in dry ground")


@pytest.mark.parametrize("measured", ["'ob.csv'", "{ file = 'ob.csv', drawdown = true }"])
def test_the_file_survives_saving_the_script_and_a_result(tmp_path, monkeypatch, measured):
    case = falling(tmp_path, measured, "".join(f"{n / 100} {n}\n" for n in range(200)))
    assert case.files == [tmp_path / "ob.csv"]
    (other := tmp_path / "other").mkdir()
    write_case(case, other / "copy.toml")
    assert solver.read_case(other / "copy.toml").files[0].resolve() == tmp_path / "ob.csv"

    expected = result_of(case).report["observations"]
    monkeypatch.chdir(other)
    Path("script.py").write_text(case_script(case))
    runpy.run_path("script.py")
    (tmp_path / "ob.csv").unlink()
    opened = load_result("result.pvd")
    assert opened.report["observations"] == expected
    assert opened.case.files == [other / "result.pvd"]


def test_a_missing_file_stops_the_case_before_it_is_solved(tmp_path):
    with pytest.raises(InputError, match="ob.csv: there is no such file"):
        mesh_case(falling(tmp_path, "'ob.csv'")).set_up()


@pytest.mark.skipif("MVVM_SHARED" not in os.environ, reason="needs the published readings")
def test_oude_korendijk_with_its_fitted_aquifer():
    folder = Path(os.environ["MVVM_SHARED"], "groundwater", "pumping-tests")
    mesh, problem = pumping_test(T=462.62, S=1.7788e-4, rate=788)
    how = {"time_scale": "1/1440", "drawdown": True}
    gauges = [
        Observation(at=(r, 0), measured={"file": folder / f"oudekorendijk_h{r}.dat", **how})
        for r in (30, 90)
    ]
    case = Case(problem=replace(problem, observations=gauges), order=2, time=TimePlan(0.6, 1))
    result = result_of(case, mesh)
    assert len(result.observations.table().rows) == 69
    assert result.report["rms_residual"] == pytest.approx(0.050, abs=5e-4)
