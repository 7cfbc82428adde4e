"""The notice of what the capture zones on show leave out."""

from collections.abc import Iterator

from mvvm_gui.summary import sentence
from mvvm_gui.viewmodels.notices import Notice, Severity
from mvvm_gui.viewmodels.session import Session
from solver.facade.results import pumping_wells, zone_caveats


def capture_notice(session: Session) -> Iterator[Notice]:
    solution = session.solution
    if solution is not None and session.case.view.capture_times and pumping_wells(solution):
        for caveat in zone_caveats(solution):
            yield Notice(sentence(caveat), Severity.WARNING)
