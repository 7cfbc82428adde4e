"""Write a simulation's outputs as they come, and open them again one at a time."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

from solver.errors import InputError, counted
from solver.formats.files import make_folder
from solver.formats.result_reading import read_stored
from solver.formats.result_series import (
    Collection,
    frame_name,
    frames_folder,
    new_run_name,
    remove_unlisted_frames,
    write_collection,
)
from solver.method.solution import Solution
from solver.method.stepping.simulation import Simulation
from solver.progress import quietly, report, uncancellable

_LOADED_AT_ONCE = 3
_LISTING_SHARE = 0.02  # of a run's time, at most, goes to listing its frames again


class StoredSimulation(Simulation):
    """One whose outputs are read when they are asked for. All share the last one's mesh."""

    def __init__(self, path: Path, collection: Collection, last: Solution) -> None:
        self._path, self._files, self._last = path, collection.files, last
        super().__init__(
            collection.times, lru_cache(_LOADED_AT_ONCE)(self._read), collection.history
        )

    def run_name_at(self, path: Path) -> str | None:
        """What its frames' names start with, if it was read from there."""
        is_own = path.resolve() == self._path.resolve()
        return Path(self._files[0]).name.split("-")[0] if is_own else None

    def _read(self, number: int) -> Solution:
        if number == len(self) - 1:
            return self._last
        model = self._last.model.wetted(None)
        with naming_frame(self._path, self.times[number]), quietly():
            stored = read_stored(file := self._path.parent / self._files[number], model.mesh)
            solution = stored.solution(model.at(stored.data_time or 0.0))
            require_time(file, solution, self.times[number])
        return solution


@contextmanager
def naming_frame(path: Path, when: float) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(path), f"its output at t = {when:g} cannot be read: {error}") from None


def require_time(file: Path, solution: Solution, when: float) -> None:
    if solution.time != when:
        raise InputError(str(file), "it holds another time")


class SeriesWriter:
    """On a cluster every rank has one, and only the leader's lists the frames."""

    def __init__(
        self,
        path: Path,
        write_frame: Callable[[Solution, Path], None],
        run_name: str | None = None,
        suffix: str = ".vtu",
        leads: bool = True,
    ) -> None:
        self._path, self._write_frame, self._leads = path, write_frame, leads
        self._run_name, self._suffix = run_name or new_run_name(), suffix
        self._files: list[str] = []
        self._written: Simulation | None = None  # the last run whose frames are all there

    def write(self, simulation: Simulation) -> None:
        """A finished run, whole or not at all."""
        try:
            for number in range(len(simulation)):
                report("Writing", number / len(simulation))
                self._add_frame(simulation[number])
            self._written = simulation
            self._list()
        finally:
            self._tidy()

    def follow(self, runs: Iterable[Simulation], note: Callable[[str], None]) -> Simulation:
        """Write each output as it comes. If the run stops early, a `note` says what is kept."""
        due = 0.0
        try:
            for run in runs:
                for number in range(len(self._files), len(run)):
                    self._add_frame(run[number])
                self._written = run
                # Listed now and not only at the end, for a job that is killed outright.
                if (started := time.monotonic()) >= due:
                    self._list()
                    if not due:
                        self._tidy()
                    due = started + (time.monotonic() - started) / _LISTING_SHARE
        except BaseException:
            self._list()
            if self._leads and self._written is not None:
                times = self._written.times
                note(f"{self._path} keeps {counted(len(times), 'output')}, up to t = {times[-1]:g}")
            raise
        else:
            self._list()
        finally:
            self._tidy()
        assert self._written is not None
        return self._written

    def _add_frame(self, solution: Solution) -> None:
        make_folder(frames_folder(self._path))
        name = frame_name(self._path, self._run_name, len(self._files), self._suffix)
        with quietly():
            self._write_frame(solution, self._path.parent / name)
        self._files.append(name)

    def _list(self) -> None:
        if self._leads and (run := self._written) is not None:
            write_collection(
                self._path, Collection(run.times, self._files[: len(run)], run.history)
            )

    def _tidy(self) -> None:
        if self._leads:
            with uncancellable():
                remove_unlisted_frames(self._path)
