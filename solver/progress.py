"""Progress reports, their log, cancelling, and the threads that long work runs on."""

import logging
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import TypeVar

from solver.blas import serial_blas
from solver.errors import Cancelled

Callback = Callable[[str, float], None]
Item = TypeVar("Item")
Result = TypeVar("Result")

_POLL_SECONDS = 0.05
_watchers: ContextVar[tuple[tuple[Callback | None, threading.Event | None], ...]] = ContextVar(
    "watchers", default=()
)


_log = logging.getLogger("solver")
_log.addHandler(logging.NullHandler())  # silent unless the program sets up logging


@dataclass(frozen=True)
class _Stage:
    name: str
    started: float


_stage: ContextVar[_Stage | None] = ContextVar("stage", default=None)
_is_quiet: ContextVar[bool] = ContextVar("is_quiet", default=False)


@contextmanager
def watch(
    progress: Callback | None = None, cancel: threading.Event | None = None
) -> Iterator[None]:
    """Follow the library's work inside a `with` block, and be able to stop it.

    Each stage of that work is also logged with its duration, at the level INFO, to the logger
    "solver". A stage lasts until the next one starts or the block ends. Blocks may be nested.

    Parameters
    ----------
    progress : callable, optional
        Called as `progress(stage, fraction)` on this thread, with a few words such as "Assembling"
        and how much of that stage is done, from 0 to 1.
    cancel : threading.Event, optional
        Set it, from any thread, to stop the work.

    Returns
    -------
    context manager

    Raises
    ------
    Cancelled
        From the call under way in the block, soon after `cancel` is set.

    Examples
    --------
    >>> import solver, threading
    >>> mesh = solver.generate_mesh("grid", 4)
    >>> stages = []
    >>> with solver.watch(lambda stage, fraction: stages.append(stage)):
    ...     solution = solver.solve(mesh, solver.Problem(source=1))
    >>> "Assembling" in stages
    True
    >>> stop = threading.Event()
    >>> stop.set()
    >>> try:
    ...     with solver.watch(cancel=stop):
    ...         solver.solve(mesh, solver.Problem(source=1))
    ... except solver.Cancelled:
    ...     print("stopped")
    stopped
    """
    _end_stage()
    token = _watchers.set((*_watchers.get(), (progress, cancel)))
    try:
        yield
    except BaseException:
        _end_stage("stopped after")
        raise
    else:
        _end_stage()
    finally:
        _watchers.reset(token)


def report(stage: str, fraction: float = 0.0, detail: str = "") -> None:
    """Say how far long work has come. This is also where Cancel takes effect.

    A `detail`, such as a residual, is shown after the stage, but does not start a new one.
    """
    if _is_quiet.get():
        stop_if_cancelled()
        return
    current = _stage.get()
    if current is None or current.name != stage:
        _end_stage()
        _log.debug("%s started", stage)
        _stage.set(_Stage(stage, time.perf_counter()))
    for callback, _ in _watchers.get():
        if callback is not None:
            callback(f"{stage}, {detail}" if detail else stage, fraction)
    stop_if_cancelled()


@contextmanager
def quietly() -> Iterator[None]:
    """Inside it, stages go unreported. It is for the steps of a larger one, which come and go."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


@contextmanager
def uncancellable() -> Iterator[None]:
    """For tidying up, which must go on after Cancel. It is not reported either."""
    token = _watchers.set(())
    try:
        with quietly():
            yield
    finally:
        _watchers.reset(token)


def _end_stage(outcome: str = "took") -> None:
    stage = _stage.get()
    _stage.set(None)
    # Outside `watch` nothing marks the end of a call, so the time would include the caller's own.
    if stage is not None and _watchers.get():
        _log.info("%s %s %.3f s", stage.name, outcome, time.perf_counter() - stage.started)


def stop_if_cancelled() -> None:
    if any(cancel is not None and cancel.is_set() for _, cancel in _watchers.get()):
        raise Cancelled


def thread_count() -> int:
    asked = os.environ.get("MVVM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


def in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], stage: str = ""
) -> list[Result]:
    """`map` on all cores, in order.

    It is no generator, since one that was left unfinished would keep BLAS at one thread.
    """
    threads = thread_count()
    pool = ThreadPoolExecutor(threads, "mvvm")
    running: deque[Future[Result]] = deque()
    results = []
    with serial_blas():
        try:
            running.extend(pool.submit(work, item) for item in items[: 2 * threads])
            for done in range(len(items)):
                if stage:
                    report(stage, done / len(items))
                results.append(awaited(running.popleft()))
                if done + 2 * threads < len(items):
                    running.append(pool.submit(work, items[done + 2 * threads]))
        finally:
            pool.shutdown(wait=not running, cancel_futures=True)
    return results


def abandonable(work: Callable[[], Result]) -> Result:
    """Run a call that cannot be interrupted. On Cancel it is left to finish unheard."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:  # handed to the waiting thread
            future.set_exception(error)

    threading.Thread(target=run, name="mvvm-abandonable", daemon=True).start()
    return awaited(future)


def meanwhile(work: Callable[[], Result]) -> Future[Result]:
    """Start it on a thread of its own. If only one may be busy, wait for it too."""
    pool = ThreadPoolExecutor(1, "mvvm")
    future = pool.submit(copy_context().run, abandonable, work)  # so that Cancel reaches it
    pool.shutdown(wait=False)
    if thread_count() == 1:
        awaited(future)
    return future


def awaited(future: Future[Result]) -> Result:
    stop_if_cancelled()
    while not wait([future], _POLL_SECONDS).done:
        stop_if_cancelled()
    return future.result()
