"""What the banner above the view says: all that stops a solve, or makes its result doubtful."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial

from PySide6.QtCore import QObject, Signal

from mvvm_gui.summary import sentence
from mvvm_gui.viewmodels.causes import error_in_words, folded, place_of_error, warning_in_words
from mvvm_gui.viewmodels.closed_wells import with_balanced_rates
from mvvm_gui.viewmodels.no_data_offer import filled
from mvvm_gui.viewmodels.session import Session
from solver import TooLarge
from solver.errors import FieldPath


class Severity(IntEnum):
    """In the order in which they are listed."""

    ERROR = 0
    WARNING = 1
    INFORMATION = 2


@dataclass(frozen=True)
class Button:
    label: str
    run: Callable[[], object]
    tip: str = ""


@dataclass(frozen=True)
class Notice:
    text: str
    severity: Severity
    buttons: Sequence[Button] = ()


def _kept_until(time: float) -> str:
    return f"The outputs up to t = {time:g} are kept."


class Notices(QObject):
    """Lists the current notices. Any other part of the window can add to `sources`."""

    changed = Signal()
    cause_wanted = Signal(object)  # the FieldPath of a field to show

    def __init__(
        self, session: Session, cluster_buttons: Callable[[TooLarge], Sequence[Button]]
    ) -> None:
        super().__init__()
        self._session, self._cluster_buttons = session, cluster_buttons
        self.sources: list[Callable[[], Iterable[Notice]]] = [
            self._errors,
            self._unsolved,
            self._warnings,
            self._misleading_errors,
        ]
        self.remedies: list[Callable[[BaseException], Iterable[Button]]] = []  # for a failure
        self._solving = session.computing, session.framing, session.opening, session.studying
        self.failure: BaseException | None = None  # of an action, which left the case as it was
        self._dismissed: set[str] = set()
        self._opened = session.document.openings
        session.document.changed.connect(self._follow_document)
        session.changed.connect(self.changed)
        for runner in self._solving:
            runner.changed.connect(self.changed)

    def current(self) -> list[Notice]:
        notices = [notice for source in self.sources for notice in source()]
        shown = [notice for notice in notices if notice.text not in self._dismissed]
        return sorted(shown, key=lambda notice: notice.severity)

    def report(self, failure: BaseException | None) -> None:
        """It shows until it is dismissed, or until the next edit."""
        self.failure = failure
        self.changed.emit()

    def dismissable(self, notice: Notice) -> Notice:
        """With a button that hides it for as long as this case is open."""
        dismiss = Button("Dismiss", partial(self._dismiss, notice.text))
        return replace(notice, buttons=[*notice.buttons, dismiss])

    def _dismiss(self, text: str) -> None:
        self._dismissed.add(text)
        self.changed.emit()

    def _follow_document(self) -> None:
        if self._opened != self._session.document.openings:
            self._opened = self._session.document.openings
            self._dismissed.clear()
        self.report(None)

    def _show_buttons(self, path: FieldPath) -> list[Button]:
        show = partial(self.cause_wanted.emit, path)
        return [Button("Show", show, "Go to the cause.")] if path else []

    def _errors(self) -> Iterator[Notice]:
        document, error = self._session.document, self._session.error
        if self.failure is not None:
            ways_on = [button for remedy in self.remedies for button in remedy(self.failure)]
            dismiss = Button("Dismiss", partial(self.report, None))
            yield self._of_error(self.failure, [*ways_on, dismiss])
        if error is not None:
            buttons = self._show_buttons(place_of_error(document.case.problem, error))
            if mended := filled(document.case, error):
                fill = partial(document.edit, "Fill no-data", mended)
                buttons.insert(
                    0, Button("Fill from Nearest", fill, "Use the nearest pixel's value.")
                )
            buttons = self._balancing_buttons() + buttons
            if document.undo_label:
                buttons.append(Button("Undo", document.undo, "Take back the last edit."))
            notice = self._of_error(error, buttons)
            if (reached := self._session.stopped_at) is not None:
                notice = replace(notice, text=f"{notice.text} {_kept_until(reached)}")
            yield notice

    def _balancing_buttons(self) -> list[Button]:
        document = self._session.document
        if (balanced := with_balanced_rates(document.case)) is None:
            return []
        balance = partial(document.edit, "Balance the rates", balanced)
        return [Button("Balance", balance, "Scale the injectors' rates to what is pumped.")]

    def _of_error(self, error: BaseException, buttons: list[Button]) -> Notice:
        if isinstance(error, TooLarge):
            text = f"{sentence(error.cause)} It can run on a cluster, with PETSc."
            return Notice(text, Severity.ERROR, [*self._cluster_buttons(error), *buttons])
        return Notice(error_in_words(self._session.case.problem, error), Severity.ERROR, buttons)

    def _unsolved(self) -> Iterator[Notice]:
        session = self._session
        if session.error is not None or session.computing.is_busy:
            return
        if session.stopped_at is not None and session.case.time is not None:
            text = f"The run stopped before its end, t = {session.case.time.end:g}. "
            solve = Button("Solve", session.solve, "Run it again, from the start.")
            yield Notice(text + _kept_until(session.stopped_at), Severity.WARNING, [solve])
            return
        if session.is_current or any(runner.is_busy for runner in self._solving):
            return
        if balancing := self._balancing_buttons():  # a large solve would only say so later
            text = "The domain is closed, so the wells' rates must add up to zero."
            yield Notice(text, Severity.WARNING, balancing)
            return
        text = "This case is large, so it waits for Solve." if session.waits else "Not solved."
        if session.result is not None:
            text += " The view shows an earlier solution."
        severity = Severity.INFORMATION if session.result is None else Severity.WARNING
        yield Notice(text, severity, [Button("Solve", session.solve)])

    def _warnings(self) -> Iterator[Notice]:
        """They stay while the next solve runs, so that the view does not jump with each edit."""
        session = self._session
        if session.result is not None and session.error is None:
            for warning, others in folded(session.result.report["warnings"]):
                text, path = warning_in_words(session.case.problem, warning)
                text += f" There are {others:,} more like this." if others else ""
                yield self.dismissable(Notice(text, Severity.WARNING, self._show_buttons(path)))

    def _misleading_errors(self) -> Iterator[Notice]:
        session = self._session
        if session.result is None or session.error or session.case.problem.exact_pressure is None:
            return
        if caveats := session.result.report.get("error_caveats"):
            clear = Button("Clear Exact p", self._clear_exact_pressure, "Measure no errors.")
            text = f"The errors mislead: {'; '.join(caveats)}."
            buttons = [*self._show_buttons(("exact_pressure",)), clear]
            yield self.dismissable(Notice(text, Severity.WARNING, buttons))

    def _clear_exact_pressure(self) -> None:
        self._session.attempt(
            "Clear Exact p",
            lambda case: replace(case, problem=replace(case.problem, exact_pressure=None)),
        )
