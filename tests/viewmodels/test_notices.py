from dataclasses import replace

import pytest

from mvvm_gui.viewmodels.notices import Notice, Notices, Severity
from solver import Barrier, InputError, Problem, Region
from tests.viewmodels.cases import SQUARE


@pytest.fixture
def notices(session):
    return Notices(session, lambda _: [])


def state(session, wait, **problem):
    session.document.edit("Change", replace(SQUARE, problem=Problem(**problem)))
    wait(session)


def press(notice, label):
    next(button for button in notice.buttons if button.label == label).run()


def cause_of(notices, notice):
    paths = []
    notices.cause_wanted.connect(paths.append)
    press(notice, "Show")
    return paths[0]


def test_an_error_names_its_item_and_leads_to_it(session, notices, wait):
    assert notices.current() == []
    state(session, wait, regions=[Region(name="lens", where="x > 9", K=2)])
    (notice,) = notices.current()
    assert notice.severity is Severity.ERROR and notice.text.startswith("Region “lens”")
    assert cause_of(notices, notice)[:2] == ("region", 0)
    press(notice, "Undo")
    wait(session)
    assert notices.current() == []


def test_a_warning_leads_to_its_item_and_can_be_dismissed(session, notices, wait):
    ring = [(0.3, 0.3), (0.7, 0.3), (0.7, 0.7), (0.3, 0.7)]
    state(session, wait, barriers=[Barrier(name="ring", polygon=ring)])
    (notice,) = notices.current()
    assert notice.severity is Severity.WARNING and "shuts off" in notice.text
    assert cause_of(notices, notice) == ("barrier", 0)
    press(notice, "Dismiss")
    assert notices.current() == []


def test_misleading_errors_can_be_put_right(session, notices, wait):
    state(session, wait, exact_pressure="x", source=1)
    (notice,) = notices.current()
    assert notice.text.startswith("The errors mislead")
    press(notice, "Clear Exact p")
    wait(session)
    assert session.case.problem.exact_pressure is None and notices.current() == []


def test_a_solve_that_waits_or_was_cancelled_is_offered(session, notices, wait, monkeypatch):
    monkeypatch.setattr("mvvm_gui.viewmodels.session.STARTS_BY_ITSELF", 0)
    state(session, wait, source=2)
    (notice,) = notices.current()
    assert "waits" in notice.text and "earlier solution" in notice.text
    press(notice, "Solve")
    assert notices.current() == []
    session.cancel()
    press(notices.current()[0], "Solve")
    wait(session)
    assert session.is_current and notices.current() == []


def test_a_failure_comes_first_and_lasts_until_the_next_edit(session, notices, wait):
    calm = Notice("Welcome.", Severity.INFORMATION)
    notices.sources.insert(0, lambda: [calm])
    notices.report(InputError("a.vtu", "is cut short"))
    assert [notice.text for notice in notices.current()] == ["a.vtu: is cut short.", "Welcome."]
    state(session, wait, source=2)
    assert notices.current() == [calm]
