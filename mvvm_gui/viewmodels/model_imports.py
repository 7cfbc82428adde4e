"""Open another program's model as a new case, and say what became of it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mvvm_gui.summary import sentence
from mvvm_gui.viewmodels.notices import Button, Notice, Severity
from mvvm_gui.viewmodels.session import Session
from solver import Case
from solver.facade.cases import Imported, import_model

_DIFFERENCE = "head_difference"
_LONGEST_NOTICE = 240  # letters


def _in_brief(notes: tuple[str, ...]) -> str:
    """Many would push the view off the screen."""
    if len(text := " ".join(notes)) <= _LONGEST_NOTICE:
        return text
    return "The Notes tab says what was repaired, converted or passed over in this model."


class ModelImports:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._warning = ""
        self._opening = 0  # the document's count, while it holds the last model

    def open(self, path: Path, skip_unsupported: bool = False) -> None:
        """Its mesh waits in a scratch file, until the case is saved."""
        session = self._session

        def load(_: object) -> tuple[Imported, Case]:
            imported = import_model(path, skip_unsupported)
            file = session.refined_meshes.keep(imported.mesh, "imported")
            return imported, imported.with_mesh_in(file)

        def done(loaded: tuple[Imported, Case]) -> None:
            imported, case = loaded
            self._warning = sentence(imported.warning)
            session.last_import = case.mesh, imported.notes
            self._opening = session.document.openings + 1
            session.studying.cancel()
            session.adopt(case.mesh, imported.mesh)
            session.document.start(case, imported.name, None)

        session.opening.start(f"Opening {path.name}", load, done, session.failed.emit)

    def notices(self) -> Iterator[Notice]:
        session = self._session
        if self._opening != session.document.openings:
            return
        if self._warning:
            yield Notice(self._warning, Severity.WARNING)
        if session.imported_notes:
            yield Notice(_in_brief(session.imported_notes), Severity.INFORMATION)
        is_compared = session.result is not None and "stored_heads" in session.result.report
        if is_compared and session.case.view.colour != _DIFFERENCE:
            show = Button("Show the Difference", self._show_difference, "Computed less stored.")
            text = "The model came with heads from an earlier run."
            yield Notice(text, Severity.INFORMATION, [show])

    def _show_difference(self) -> None:
        view = replace(self._session.case.view, colour=_DIFFERENCE, log=False, range=None)
        self._session.attempt("Show the Difference", lambda case: replace(case, view=view))
