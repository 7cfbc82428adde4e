"""The outputs of a run in time: which of them the view asks for, and its `Result`."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QObject, QTimer

from mvvm_gui.viewmodels.jobs import JobRunner
from solver import Simulation
from solver.facade.cases import MeshedCase, Result, View

_MS_BETWEEN_PICTURES = 500  # while outputs arrive: drawing each would hold up the run


@dataclass(frozen=True, eq=False)
class Run:
    """A case in time, as far as it has been computed."""

    meshed: MeshedCase
    simulation: Simulation

    @property
    def is_whole(self) -> bool:
        plan = self.meshed.case.time
        return plan is None or len(self.simulation) >= len(plan.times)


class FrameLoader(QObject):
    """Reads and measures one output at a time, in the background."""

    def __init__(
        self,
        runner: JobRunner,
        drawing: JobRunner,
        view: Callable[[], View],
        keeps_bound: Callable[[], bool],
        show: Callable[[Result], None],
        failed: Callable[[Exception], None],
    ) -> None:
        super().__init__()
        self._runner, self._view, self._keeps_bound = runner, view, keeps_bound
        self._drawing, self._show, self._failed = drawing, show, failed
        self.run: Run | None = None
        self._loaded: tuple[Run, int] | None = None
        self._pause = QTimer(self, singleShot=True, interval=_MS_BETWEEN_PICTURES)
        self._pause.timeout.connect(self._catch_up)

    def start_on(self, run: Run | None) -> None:
        """Whatever was on its way from another run is dropped."""
        self._pause.stop()
        self._runner.cancel()
        self.run, self._loaded = run, None

    def rest_on(self, result: Result | None) -> None:
        """Take the run of a result that is on show, if it has one."""
        self.start_on(None)
        if result is not None and (simulation := result.simulation) is not None:
            self.run = Run(MeshedCase(result.case, result.solution.mesh), simulation)
            frame = View(time=result.solution.time).frame_among(simulation.times)
            self._loaded = self.run, frame

    def extend(self, run: Run) -> None:
        """With the run that is under way, after another output."""
        self.run = run
        if not self._pause.isActive():
            self._pause.start()

    def _catch_up(self) -> None:
        """Once the last picture is drawn. If each took the place of the last, none would show."""
        if self._drawing.is_busy:
            self._pause.start()
        else:
            self.follow()

    def follow(self) -> None:
        """Show the output that the view asks for. One that is on its way is shown first."""
        self._pause.stop()
        if (run := self.run) is None or self._runner.is_busy:
            return
        frame = self._view().frame_among(run.simulation.times)
        if self._loaded == (run, frame):
            return
        self._loaded = run, frame
        is_bounded = self._keeps_bound()

        def load(_: object) -> Result:
            result = run.meshed.result_in_time(run.simulation, frame)
            return result.with_bound() if is_bounded else result

        def done(result: Result) -> None:
            if not self._pause.isActive():
                self.follow()
            self._show(result)

        self._runner.start("Reading an output", load, done, self._failed)
