"""Keep a copy of unsaved changes, and offer back one that an earlier run has left."""

from collections.abc import Callable, Iterator

from PySide6.QtCore import QObject, QTimer, Signal

from mvvm_gui.viewmodels import file_io
from mvvm_gui.viewmodels.notices import Button, Notice, Severity
from mvvm_gui.viewmodels.session import Session


class RecoveryOffer(QObject):
    changed = Signal()

    def __init__(
        self, session: Session, recovery: file_io.Recovery, may_discard: Callable[[], bool]
    ) -> None:
        super().__init__()
        self._session, self._recovery, self._may_discard = session, recovery, may_discard
        self._orphans = recovery.orphans()
        self._timer = QTimer(self, singleShot=True, interval=500)
        self._timer.timeout.connect(
            lambda: recovery.keep(session.case if session.document.is_modified else None)
        )
        session.document.changed.connect(self._timer.start)

    def notices(self) -> Iterator[Notice]:
        if not self._orphans:
            return
        orphan = self._orphans[0]

        def forget() -> None:
            orphan.unlink(missing_ok=True)
            self._orphans = self._recovery.orphans()
            self.changed.emit()

        def restore() -> None:
            if self._may_discard():
                file_io.open_case(self._session, orphan, "Recovered case", saved=False, then=forget)

        buttons = [Button("Restore", restore), Button("Discard", forget)]
        yield Notice("MVVM stopped last time with unsaved changes.", Severity.INFORMATION, buttons)

    def shut_down(self) -> None:
        self._timer.stop()
        self._recovery.keep(None)
