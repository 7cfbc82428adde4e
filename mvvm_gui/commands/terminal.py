"""Progress and errors on standard error, so that standard output holds only the result."""

import contextlib
import io
import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from mvvm_gui.summary import Facts
from solver import Cancelled, DoubtfulResult, InputError, SolveError, watch
from solver.facade.files import printable

_QUIET_SECONDS = 0.7  # quick work shows no bar
_SECONDS_BETWEEN_LINES = 5.0  # in a log file, at least
_GROWTH = 0.05  # and of the time so far, so that a day's run takes some 160 lines


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def note(text: str) -> None:
    tell(f"mvvm: note: {text}")


def tell_error(message: str) -> None:
    tell(f"mvvm: error: {message}")


def as_json(report: Mapping[str, object]) -> str:
    return json.dumps(report, indent=1, allow_nan=False)


def as_lines(facts: Facts) -> str:
    width = max(len(name) for name, _ in facts)
    return "\n".join(printable(f"{name:{width}}  {text}") for name, text in facts)


class _ProgressBar:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self._widest = 0  # of the stages, whose details would else make the bar jump
        self._due = self._started + (_QUIET_SECONDS if sys.stderr.isatty() else 2.0)
        self._live: Any = None

    def __call__(self, stage: str, fraction: float) -> None:
        if time.monotonic() < self._due:
            return
        if not sys.stderr.isatty():
            now = time.monotonic()
            self._due = now + max(_SECONDS_BETWEEN_LINES, _GROWTH * (now - self._started))
            tell(f"{stage} [{'#' * round(20 * fraction):20}] {fraction:.0%}")
            return
        if self._live is None:
            from rich.console import Console
            from rich.progress import Progress

            self._live = Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._live.add_task(stage, total=1)
            self._live.start()
        self._widest = max(self._widest, len(stage))
        text = stage.ljust(self._widest)
        self._live.update(self._live.task_ids[0], description=text, completed=fraction)

    def close(self) -> None:
        if self._live is not None:
            self._live.stop()


@contextlib.contextmanager
def progress_bar() -> Iterator[None]:
    with (
        contextlib.closing(_ProgressBar()) as bar,
        watch(bar),
        contextlib.redirect_stdout(sys.stderr),
    ):
        yield


@contextlib.contextmanager
def telling_doubts() -> Iterator[None]:
    """Print the library's warnings about input and results as our own, each once."""
    told: set[str] = set()
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, DoubtfulResult):
            show_others(message, category, *place, **more)
        elif str(message) not in told:
            told.add(str(message))
            tell(f"mvvm: warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", DoubtfulResult)
        warnings.showwarning = show
        yield


def explain(error: BaseException) -> tuple[int, str]:
    """The exit status and the message for an error."""
    if isinstance(error, InputError):
        return 2, str(error)
    if isinstance(error, KeyboardInterrupt | Cancelled):
        return 130, "cancelled"
    if isinstance(error, MemoryError):
        return 1, "the machine ran out of memory"
    if isinstance(error, SolveError):
        return 1, str(error)
    return 1, f"unexpected {error!r}"


def run_reporting(command: Callable[[], str]) -> int:
    """Print what the command returns, or else why it failed."""
    try:
        with progress_bar(), telling_doubts():
            output = command()
    except (Exception, KeyboardInterrupt) as error:
        status, message = explain(error)
        tell_error(message)
        return status
    print_output(output)
    return 0


def print_output(output: str) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if output:
        print(output, flush=True)
