"""Choose which output of a run in time is shown, and play them one after another."""

from dataclasses import replace

from PySide6.QtCore import QObject, QTimer, Signal

from mvvm_gui.viewmodels.session import Session
from solver import Case

_FRAME_MS = 150


class Playback(QObject):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._played: Case | None = None  # the case as the last step left it
        self._beat = QTimer(self, interval=_FRAME_MS)
        self._beat.timeout.connect(self._advance)
        session.changed.connect(self.changed)

    @property
    def applies(self) -> bool:
        return self._session.case.time is not None or self._session.simulation is not None

    @property
    def times(self) -> list[float]:
        """Of the outputs that can be shown."""
        simulation = self._session.simulation
        return simulation.times if simulation else []

    @property
    def places(self) -> int:
        """On the slider, which has room for the outputs that a run is still to give."""
        session, plan = self._session, self._session.case.time
        is_growing = session.is_current and session.computing.is_busy
        return max(len(self.times), len(plan.times) if plan and is_growing else 0)

    @property
    def frame(self) -> int:
        """The one that is asked for, which may still be on its way."""
        return self._session.case.view.frame_among(self.times) if self.times else 0

    @property
    def can_move(self) -> bool:
        return len(self.times) > 1

    @property
    def is_playing(self) -> bool:
        return self._beat.isActive()

    def show(self, frame: int) -> None:
        self.pause()
        self._show(frame)

    def step(self, count: int) -> None:
        self.show(self.frame + count)

    def play_or_pause(self) -> None:
        """From the last output, it starts again."""
        if self.is_playing:
            self.pause()
        elif self.can_move:
            self._beat.start()
            self._show(0 if self.frame == len(self.times) - 1 else self.frame)

    def pause(self) -> None:
        if self.is_playing:
            self._beat.stop()
            self.changed.emit()

    def _show(self, frame: int) -> None:
        """All the moves in a row are one step to undo. The last output stays the last."""
        session, times = self._session, self.times
        time = times[max(frame, 0)] if max(frame, 0) < len(times) - 1 else None
        self._played = replace(session.case, view=replace(session.case.view, time=time))
        session.edit("Change the time shown", self._played, ongoing=True)
        self.changed.emit()

    def _advance(self) -> None:
        """It waits for each picture, and stops at the end or at any other edit."""
        session = self._session
        if session.is_shut_down or session.case != self._played:
            self.pause()
        elif not (session.framing.is_busy or session.drawing.is_busy):
            self._show(self.frame + 1)
            if self.frame >= len(self.times) - 1:
                self.pause()
