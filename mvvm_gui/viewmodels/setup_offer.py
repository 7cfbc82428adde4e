"""The notice that says how a freshly opened mesh was set up, with the other ways to do so."""

from collections.abc import Iterator
from functools import partial

from mvvm_gui.viewmodels.file_io import choose_setup
from mvvm_gui.viewmodels.first_setups import ACROSS, MANUFACTURED, PREVIOUS, SOURCE
from mvvm_gui.viewmodels.notices import Button, Notice, Severity
from mvvm_gui.viewmodels.session import Session

_IN_WORDS = {
    ACROSS: "Flow across it, from p = 1 to p = 0.",
    SOURCE: "A uniform source, with p = 0 all round.",
    MANUFACTURED: "A known solution, for measuring errors.",
    PREVIOUS: "The set-up from before it was opened.",
}


def setup_offer(session: Session) -> Iterator[Notice]:
    """It goes once the user changes the problem or the mesh."""
    setups = session.first_setups
    if setups is None or (chosen := setups.title_of(session.case)) is None:
        return

    def dismiss() -> None:
        session.is_offering_setups = False
        session.changed.emit()

    if session.is_offering_setups:
        others = [
            Button(title, partial(choose_setup, session, title), _IN_WORDS[title])
            for title in setups.cases
            if title != chosen
        ]
        text = f"{setups.mesh_name}: {_IN_WORDS[chosen]}"
        yield Notice(text, Severity.INFORMATION, [*others, Button("Dismiss", dismiss)])
