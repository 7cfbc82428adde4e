"""The commands on cases in time, with observations, and with a water table."""

import json
import re
from pathlib import Path

import pytest
from PIL import Image

from mvvm_gui.commands import terminal
from mvvm_gui.commands.main import main
from solver.facade.cases import load_result
from tests.case.test_measured import FALLING

TIMED = FALLING.format("[[0.5, 9.3], [1.5, 6.6]]")
# The flow is along x, at a speed of 1 until t = 1 and then of 2.
QUICKENING = """order = 0
[mesh]
generate = "grid"
cells = 4
[time]
end = 2
outputs = 2
[[boundary]]
pressure = { times = [0, 1], values = ["-x", "-2*x"] }
"""
STEADY = """exact_pressure = "4*x"
[mesh]
generate = "grid"
cells = 4
[[observation]]
at = [0.25, 0.5]
measured = 0.75
"""


@pytest.fixture
def mvvm(tmp_path, monkeypatch, capsys):
    """Run a command on case.toml. Returns its output, and what it told on the way."""
    monkeypatch.chdir(tmp_path)

    def run(line, case=TIMED, status=0):
        Path("case.toml").write_text(case, "utf-8")
        code = main(line.split())
        out, err = capsys.readouterr()
        assert code == status, err
        return json.loads(out) if "--json" in line else out, err

    return run


def test_solve_reports_the_run_and_writes_every_output(mvvm):
    report, _ = mvvm("solve case.toml --json --bound --out run.pvd --observations fit.csv")
    assert report["times"] == [1, 2]
    assert report["observations"]["OB1"]["pressure"] == pytest.approx([8, 6])
    assert report["observations"]["OB1"]["residuals"] == pytest.approx([-0.3, 0.4])
    assert report["run"]["mass_balance"] < 1e-9
    assert "error in time" in " ".join(report["bound_caveats"])
    stored = load_result("run.pvd").report
    assert all(stored[key] == report[key] for key in ("times", "run", "observations"))
    assert Path("fit.csv").read_text().startswith("observation,time,computed,measured,residual")


def test_the_text_has_the_pressures_and_the_fit(mvvm):
    text, told = mvvm("solve case.toml --out last.vtu")
    rows = [line.split() for line in text.splitlines()]
    assert ["1", "8"] in rows and ["OB1", "2", "0.05", "0.3536"] in rows
    assert "only the last output, at t = 2" in told
    rows = [line.split() for line in mvvm("solve case.toml", STEADY)[0].splitlines()]
    assert ["observation", "1", "1", "0.75", "0.25"] in rows


def test_a_failed_run_keeps_its_outputs(mvvm):
    case = TIMED.replace("source = -1", 'source = { times = [0, 1.5], values = [-1, "log(-x)"] }')
    _, told = mvvm("solve case.toml --out run.pvd", case, status=2)
    assert "run.pvd keeps 1 output, up to t = 1" in told
    assert load_result("run.pvd").simulation.times == [1]


def test_paths_follow_the_output_that_is_asked_for(mvvm):
    Path("points.csv").write_text("x,y\n0.2,0.3\n")
    for option, when, time in (("", 2, 0.4), ("--time 1", 1, 0.8)):
        report, told = mvvm(f"trace case.toml --from points.csv --json {option}", QUICKENING)
        assert report["paths"][0]["time"] == pytest.approx(time)
        assert f"flow at t = {when}" in told


def test_frames_carry_their_times_and_share_their_scales(mvvm):
    mvvm("figure case.toml --time all --out flow.svg", QUICKENING)
    first, last = (
        re.findall(r">([^<]+)</text>", Path(f"flow-00{n}.svg").read_text()) for n in (1, 2)
    )
    assert "t = 1" in first and "Speed 2" in first
    assert [text.replace("t = 1", "t = 2") for text in first] == last
    mvvm("figure case.toml --out shown.svg", QUICKENING + "[view]\ntime = 1")
    assert re.findall(r">([^<]+)</text>", Path("shown.svg").read_text()) == first


@pytest.mark.parametrize("name", ["flow.gif", "flow.apng", "flow.webp"])
def test_an_animation_has_a_frame_for_each_output(mvvm, name):
    mvvm(f"figure case.toml --out {name}", QUICKENING + "[view.figure]\ndpi = 40")
    with Image.open(name) as animation:
        assert (animation.n_frames, animation.width) == (2, 220)


def test_figures_of_a_result_in_time(mvvm):
    mvvm("solve case.toml --out run.pvd", TIMED.replace("OB1", "$a_1$"))
    for option, words in (("--time 1", "Pressure"), ("--plot drawdown", "Drawdown")):
        mvvm(f"figure run.pvd {option} --out figure.svg")
        drawn = Path("figure.svg").read_text()
        assert f">{words}<" in drawn and ">$a_1$<" in drawn


@pytest.mark.parametrize(
    ("line", "case", "cause"),
    [
        ("solve case.toml --out run.pvd", STEADY, "is for a case with a [time]"),
        ("solve case.toml --observations fit.csv", QUICKENING, "no [[observation]]"),
        ("figure case.toml --time 1.2 --out a.png", TIMED, "the nearest is at 1"),
        ("figure case.toml --time 1 --out a.png", STEADY, "the case has no [time]"),
        ("figure case.toml --out a.gif", STEADY, "a.gif: the case has no [time]"),
        ("figure case.toml --time 1 --out a.gif", TIMED, "does not go with an animation"),
        ("figure case.toml --out a.gif", TIMED + "[view.figure]\ndpi = 2500", "too much for an"),
        ("figure case.toml --plot drawdown --out a.png", STEADY, "choose from fit"),
        ("adapt case.toml", TIMED, "only a steady flow"),
        ("upscale case.toml", "K = '1 + t'\n" + TIMED, "K: changes in time"),
        ("upscale case.toml", "K = { times = [0], values = [1] }\n" + TIMED, "K: changes in time"),
    ],
)
def test_what_cannot_be_done_is_refused(mvvm, line, case, cause):
    assert cause in mvvm(line, case, status=2)[1]


def test_a_long_run_does_not_flood_its_log(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(terminal.time, "monotonic", lambda: clock[0])
    bar = terminal._ProgressBar()
    for clock[0] in range(0, 86_400, 2):
        bar(f"Stepping in time, t = {clock[0]}", clock[0] / 86_400)
    assert 100 < len(capsys.readouterr().err.splitlines()) < 200
