"""The notice of chosen contours or isosurfaces that the pressure never reaches."""

from collections.abc import Iterator
from dataclasses import replace

from mvvm_gui.summary import sentence
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.notices import Button, Notice, Severity
from mvvm_gui.viewmodels.session import Session
from solver import Case


def _evenly_spaced(case: Case) -> Case:
    count = len(case.view.contour_values)
    return replace(case, view=replace(case.view, contours=count, contour_values=()))


def contour_notice(session: Session, display: Display) -> Iterator[Notice]:
    warning = display.scene.picture.contour_warning if display.scene else ""
    if warning and session.case.view.contour_values:
        mend = Button(
            "Space Evenly",
            lambda: session.attempt("Space the contours evenly", _evenly_spaced),
            "Draw as many levels, within the range of the pressure.",
        )
        yield Notice(sentence(warning), Severity.WARNING, [mend])
