"""A simulation's solutions: in memory while they fit, and then on disk."""

import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from solver.errors import SolveError
from solver.limits import free_memory
from solver.method.polynomials import Frames
from solver.method.solution import Solution
from solver.problem.model import Model

_SHARE_OF_MEMORY = 0.2  # of what is free at the start
_LOADED_AT_ONCE = 3


class FrameStore:
    def __init__(self, room: float | None = None) -> None:
        """It keeps `room` bytes in memory."""
        self._room = _SHARE_OF_MEMORY * free_memory() if room is None else room
        self._in_memory: dict[int, Solution] = {}
        self._shared: list[tuple[Model, Frames]] = []  # what a file refers to, and does not hold
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._loaded = lru_cache(_LOADED_AT_ONCE)(self._load)

    def __len__(self) -> int:
        return len(self._shared)

    def __getitem__(self, number: int) -> Solution:
        return self._in_memory.get(number) or self._loaded(number)

    def append(self, solution: Solution) -> None:
        number, own = len(self), _own_fields(solution)
        self._room -= sum(array.nbytes for array in _arrays_in(own))
        if self._room >= 0:
            self._in_memory[number] = solution
        else:
            try:
                self._folder = self._folder or tempfile.TemporaryDirectory(prefix="mvvm-frames-")
                self._path(number).write_bytes(pickle.dumps(own, pickle.HIGHEST_PROTOCOL))
            except OSError as error:
                cause = f"the outputs fit neither in memory nor in {tempfile.gettempdir()}"
                raise SolveError(f"{cause} ({error.strerror}): ask for fewer") from None
        self._shared.append((solution.model.wetted(None), solution.pressure_field.frames))

    def _path(self, number: int) -> Path:
        assert self._folder is not None
        return Path(self._folder.name, str(number))

    def _load(self, number: int) -> Solution:
        own, (model, frames) = pickle.loads(self._path(number).read_bytes()), self._shared[number]
        polynomials = {name: replace(own[name], frames=frames) for name in _POLYNOMIALS}
        return Solution(model=model, **own | polynomials)


_POLYNOMIALS = ("pressure_field", "velocity_field", "divergence_field")


def _own_fields(solution: Solution) -> dict[str, Any]:
    own = {entry.name: getattr(solution, entry.name) for entry in fields(solution)}
    del own["model"]
    return own | {name: replace(own[name], frames=None) for name in _POLYNOMIALS}


def _arrays_in(value: object) -> Iterator[np.ndarray]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, dict) or is_dataclass(value):
        for entry in (value if isinstance(value, dict) else vars(value)).values():
            yield from _arrays_in(entry)
