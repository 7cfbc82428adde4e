"""Background work. A runner runs one job at a time, and hears only from its latest."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from solver import Cancelled, watch
from solver.progress import awaited

Post = Callable[[Callable[[], None]], None]  # has a call made on the window's thread
Result = TypeVar("Result")

_SECONDS_BETWEEN_REPORTS = 0.15

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())  # or failures, which the window shows, would be printed too


class JobRunner(QObject):
    """Runs each job on a thread of its own, and hands its outcome to the window's thread."""

    changed = Signal()
    _posted = Signal(object, object)

    def __init__(self, queued: bool = False) -> None:
        """In a `queued` runner a new job waits for the last, instead of taking its place."""
        super().__init__()
        self._queued = queued
        self._waiting: list[Callable[[], None]] = []
        self.stage, self.fraction = "", 0.0
        self._current: threading.Event | None = None  # the latest job's cancel flag
        self._threads: list[threading.Thread] = []
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def is_busy(self) -> bool:
        return self._current is not None

    def start(
        self,
        stage: str,
        work: Callable[[Post], Result],
        done: Callable[[Result], None],
        failed: Callable[[Exception], None],
    ) -> None:
        """`work` runs on a thread; `done` or `failed` runs here, unless the job was superseded."""
        if self._current is not None and self._queued:
            self._waiting.append(lambda: self.start(stage, work, done, failed))
            return
        if self._current is not None:
            self._current.set()
        self._current = cancel = threading.Event()
        self.stage, self.fraction = stage, 0.0
        last_report, last_stage = 0.0, stage

        def post(call: Callable[[], None]) -> None:
            if not cancel.is_set():
                self._posted.emit(cancel, call)

        def progress(stage: str, fraction: float) -> None:
            nonlocal last_report, last_stage
            name = stage.partition(",")[0]  # a residual or a time may follow
            if time.monotonic() > last_report + _SECONDS_BETWEEN_REPORTS or name != last_stage:
                last_report, last_stage = time.monotonic(), name
                post(lambda: self._show(stage, fraction))

        def finish(handle: Callable[[Any], None], outcome: Any) -> None:
            post(lambda: self._finish(handle, outcome))

        def run() -> None:
            _log.info("%s: started", stage)
            started = time.perf_counter()
            try:
                with watch(progress, cancel):
                    result = work(post)
            except Cancelled:
                _log.info("%s: cancelled after %.3f s", stage, time.perf_counter() - started)
            except Exception as error:  # shown by the window
                _log.exception("%s: failed after %.3f s", stage, time.perf_counter() - started)
                finish(failed, error)
            else:
                outcome = "cancelled after" if cancel.is_set() else "done in"
                _log.info("%s: %s %.3f s", stage, outcome, time.perf_counter() - started)
                finish(done, result)

        self._threads = [thread for thread in self._threads if thread.is_alive()]
        self._threads.append(threading.Thread(target=run, name="mvvm-job", daemon=True))
        self._threads[-1].start()
        self.changed.emit()

    def _deliver(self, job: threading.Event, call: Callable[[], None]) -> None:
        if job is self._current:
            call()

    def _show(self, stage: str, fraction: float) -> None:
        self.stage, self.fraction = stage, fraction
        self.changed.emit()

    def _finish(self, handle: Callable[[Any], None], outcome: Any) -> None:
        self._current = None
        try:
            handle(outcome)
        finally:
            if self._waiting:
                self._waiting.pop(0)()
            self.changed.emit()

    def cancel(self) -> None:
        self._waiting.clear()
        if self._current is not None:
            self._current.set()
            self._current = None
            self.changed.emit()

    def join(self, seconds: float) -> None:
        for thread in self._threads:
            thread.join(seconds)


def on_window_thread(post: Post, call: Callable[[], Result]) -> Result:
    """For a job's few steps that need OpenGL."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except Exception as error:  # handed back to the job
            future.set_exception(error)

    post(run)
    return awaited(future)
