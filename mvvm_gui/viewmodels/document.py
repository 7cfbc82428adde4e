"""The case being edited. Every change goes through `edit`, so every change can be undone."""

from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from solver import Case


@dataclass(frozen=True)
class _Step:
    label: str
    case: Case
    name: tuple[str, Path | None] | None = None  # the title and the file, if the edit changed them


class Document(QObject):
    changed = Signal()

    def __init__(self, case: Case, title: str) -> None:
        super().__init__()
        self.openings = 0  # how many cases it has held
        self.start(case, title, None)

    def start(self, case: Case, title: str, path: Path | None, saved: bool = True) -> None:
        self.case, self.title, self.path = case, title, path
        self.openings += 1
        self._saved = case if saved else None
        self._given_problem = case.problem if saved else None
        self._past: list[_Step] = []
        self._future: list[_Step] = []
        self._open_label: str | None = None
        self.changed.emit()

    @property
    def is_modified(self) -> bool:
        return self.case != self._saved

    @property
    def has_own_problem(self) -> bool:
        """Whether it is the user's work, and not an example's or a new case's as it came."""
        return self.path is not None or self.case.problem != self._given_problem

    def mark_saved(self, path: Path) -> None:
        self.path = path
        self.title = path.name
        self._saved = self.case
        self.changed.emit()

    def edit(self, label: str, case: Case, ongoing: bool = False, title: str | None = None) -> None:
        """An `ongoing` edit, such as typing or dragging, merges with the next of the same label.

        With a `title` it becomes another case, which is not saved over the old one's file.
        """
        if case != self.case:
            if label != self._open_label:
                self._past.append(
                    _Step(label, self.case, (self.title, self.path) if title else None)
                )
            self._future.clear()
            self.case = case
            if title:
                self.title, self.path = title, None
            self._open_label = label
            self.changed.emit()
        if not ongoing:
            self._open_label = None

    def end_ongoing_edit(self) -> None:
        self._open_label = None

    @property
    def undo_label(self) -> str | None:
        return self._past[-1].label if self._past else None

    @property
    def redo_label(self) -> str | None:
        return self._future[-1].label if self._future else None

    def undo(self) -> None:
        self._move(self._past, self._future)

    def redo(self) -> None:
        self._move(self._future, self._past)

    def _move(self, source: list[_Step], target: list[_Step]) -> None:
        if source:
            step = source.pop()
            target.append(_Step(step.label, self.case, step.name and (self.title, self.path)))
            self.case = step.case
            self.title, self.path = step.name or (self.title, self.path)
            self._open_label = None
            self.changed.emit()
