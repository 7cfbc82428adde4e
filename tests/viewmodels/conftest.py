"""View models with no window: all that they need of Qt is its event loop."""

import threading

import pytest

from mvvm_gui.commands.launch import has_display
from mvvm_gui.viewmodels.document import Document
from mvvm_gui.viewmodels.session import Session
from tests.viewmodels.cases import SQUARE
from tests.viewmodels.mouse import Mouse


@pytest.fixture(autouse=True)
def application(request, monkeypatch):
    """A process has one application, so this is the one that the window tests use too."""
    if not has_display():
        monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    return request.getfixturevalue("qapp")


@pytest.fixture
def wait(qtbot):
    """Call it on a session or a job runner, to let its work finish."""
    return lambda worker: qtbot.waitUntil(lambda: not worker.is_busy, timeout=120_000)


@pytest.fixture
def failures():
    """What the sessions have reported as belonging beside no field. A test takes out its own."""
    reported = []
    yield reported
    assert not reported


@pytest.fixture
def start(wait, failures):
    """Call it on a case, for a session that has tried to solve it."""
    sessions = []

    def start_session(case):
        session = Session(Document(case, "Untitled"))
        sessions.append(session)
        session.failed.connect(failures.append)
        session.solve()
        wait(session)
        return session

    yield start_session
    for session in sessions:
        session.shut_down()
    assert not [thread for thread in threading.enumerate() if thread.name == "mvvm-job"]


@pytest.fixture
def session(start):
    return start(SQUARE)


@pytest.fixture
def mouse(session, wait):
    return Mouse(session, wait)
