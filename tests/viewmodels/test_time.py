"""Runs in time, as the session computes and shows them."""

import threading
from dataclasses import replace
from itertools import groupby

import pytest

from mvvm_gui.viewmodels.causes import place_of_error
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.file_io import open_result
from mvvm_gui.viewmodels.notices import Notices
from mvvm_gui.viewmodels.playback import Playback
from solver import Aquifer, Boundary, SolveError, Well
from solver.case.result_file import write_result
from solver.case.running import SetUp
from solver.case.view import View
from solver.method.stepping.plan import TimePlan
from solver.progress import stop_if_cancelled
from tests.viewmodels.cases import ENDS, SQUARE, with_problem

# A closed box that a source fills evenly: p = 2 t.
FILLING = replace(
    with_problem(SQUARE, source=1, storage=0.5, boundaries=[Boundary(flux=0)]), time=TimePlan(4, 4)
)


def at_time(case, time):
    return replace(case, view=replace(case.view, time=time))


def banner(session):
    return [notice.text for notice in Notices(session, lambda _: []).current()]


def test_the_result_is_that_of_the_view_s_time(start, wait):
    session = start(FILLING)
    simulation = session.simulation
    assert session.solution.time == 4
    session.edit("Change the time", at_time(FILLING, 2.2))
    assert not session.computing.is_busy
    wait(session)
    assert session.simulation is simulation
    assert session.solution.cell_pressure == pytest.approx(4)
    assert session.result.bound is not None
    assert not banner(session)
    session.edit("Change End", replace(session.case, time=TimePlan(1, 2)))
    assert not session.is_current
    wait(session)
    assert session.solution.cell_pressure == pytest.approx(2)


def test_outputs_show_as_they_arrive_and_cancel_keeps_them(session, wait, qtbot, monkeypatch):
    simulate = SetUp.simulate

    def stalling(set_up):
        for so_far in simulate(set_up):
            yield so_far
            while len(so_far) == 2:
                threading.Event().wait(0.01)
                stop_if_cancelled()

    monkeypatch.setattr(SetUp, "simulate", stalling)
    session.edit("Add time", FILLING)
    qtbot.waitUntil(lambda: session.solution.time == 2, timeout=60_000)
    assert session.computing.is_busy
    session.cancel()
    wait(session)
    assert session.simulation.times == [1, 2]
    assert banner(session) == [
        "The run stopped before its end, t = 4. The outputs up to t = 2 are kept."
    ]


def test_a_well_that_runs_dry_leaves_the_outputs_before(start):
    well = Well(name="P1", at=(0.4, 0.4), rate={"times": [2], "values": [-50]})
    aquifer = {"aquifer": Aquifer(unconfined=True), "specific_yield": 0.2, "initial_pressure": 1}
    session = start(with_problem(FILLING, source=0, wells=[well], **aquifer))
    assert session.simulation.times == [1, 2]
    (text,) = banner(session)
    assert place_of_error(session.case.problem, session.error) == ("well", 0)
    assert "P1" in text and text.endswith("The outputs up to t = 2 are kept.")


def test_a_steady_flow_that_fails_shows_no_result(session, wait):
    well = Well(at=(0.4, 0.4), rate=-50)
    aquifer = Aquifer(bottom=-1, unconfined=True)
    session.edit("Add well", with_problem(SQUARE, aquifer=aquifer, wells=[well]))
    wait(session)
    assert isinstance(session.error, SolveError)
    assert session.result is None and session.subject.solution is None


def test_all_times_share_their_scales(start, wait):
    """At t = 0 nothing has been drawn down, and that flat field must not widen the range."""
    inlet = Boundary(group="xmin", pressure={"times": [0, 1, 2], "values": [1, 0.98, 0.99]})
    problem = {"storage": 1e-4, "initial_pressure": "steady", "boundaries": [inlet, ENDS[1]]}
    view = View(colour="drawdown", contours=3, profile=((0, 0.4), (1, 0.4)))
    session = start(
        replace(with_problem(SQUARE, **problem), time=TimePlan(3, (0, 2, 3)), view=view)
    )
    display, playback = Display(session), Playback(session)
    scales = set()
    for frame, head in enumerate([1, 0.98, 0.99]):
        playback.show(frame)
        wait(session)
        picture = display.scene.picture
        scales.add((picture.surface_scale, picture.arrow_scale))
        assert display.profile.values["pressure"][0] == pytest.approx(head, abs=1e-4)
        assert display.scene.title == f"t = {playback.times[frame]:g}"
    ((colours, arrows),) = scales
    assert (colours.low, colours.high) == pytest.approx((0, 0.02), abs=1e-4)
    assert arrows.top_speed == pytest.approx(1, abs=1e-3)


def test_play_shows_each_output_and_is_one_step_to_undo(start, wait, qtbot):
    session = start(FILLING)
    playback, seen = Playback(session), []
    session.changed.connect(lambda: seen.append(session.solution.time))
    playback.play_or_pause()
    qtbot.waitUntil(lambda: not playback.is_playing and not session.is_busy, timeout=60_000)
    assert [time for time, _ in groupby(seen)] == [4, 1, 2, 3, 4]
    playback.step(-1)
    assert session.case.view.time == 3
    session.document.undo()
    assert session.case == FILLING


def test_a_result_in_time_opens_at_its_saved_time(start, session, wait, tmp_path):
    path = tmp_path / "filling.pvd"
    write_result(start(FILLING).simulation, path, at_time(FILLING, 2))
    open_result(session, path)
    wait(session)
    assert session.is_current and not banner(session)
    assert session.solution.cell_pressure == pytest.approx(4)
    Playback(session).show(0)
    wait(session)
    assert session.solution.cell_pressure == pytest.approx(2)
