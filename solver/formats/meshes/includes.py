"""The files that an input deck includes, and places in them for messages."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from solver.errors import InputError
from solver.formats.meshes.source import Malformed, Source, find_file
from solver.limits import require_memory

_DEEPEST = 50
_MOST_FILES = 10_000
_MEMORY_PER_BYTE = 4


class Place(NamedTuple):
    file: str  # empty for the file that was opened
    line: int

    def __str__(self) -> str:
        return f"line {self.line} of '{self.file}'" if self.file else f"line {self.line}"

    def error(self, cause: str) -> Malformed:
        return Malformed(f"{self}: {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Errors inside the block are reported at this place."""
        try:
            yield
        except Malformed as error:
            raise self.error(str(error)) from None


class Includes:
    """Opens included files, and stops those that include each other without end."""

    def __init__(self, main: Source) -> None:
        self._open = [main.path]
        self._count = 0
        self._size = 0

    def _path(self, name: str) -> Path | None:
        folders = (self._open[0].parent, self._open[-1].parent)
        return next(filter(None, (_find(folder, name) for folder in folders)), None)

    def has(self, name: str) -> bool:
        return self._path(name) is not None

    @contextmanager
    def opened(self, name: str, place: Place) -> Iterator[Source]:
        """The file that `place` names: beside the main file, or else beside the including one."""
        path = self._path(name)
        if path is None:
            raise place.error(f"the file '{name}' that it includes is missing")
        if any(path.samefile(other) for other in self._open):
            raise place.error(f"'{name}' includes itself")
        self._count += 1
        if len(self._open) > _DEEPEST or self._count > _MOST_FILES:
            raise place.error(f"it includes files over {_DEEPEST} deep or {_MOST_FILES:,} times")
        source = _load(path, place)
        self._size += len(source.data)
        require_memory(self._size * _MEMORY_PER_BYTE, "mesh", "reading its included files")
        self._open.append(path)
        try:
            yield source
        finally:
            self._open.pop()


def _find(folder: Path, name: str) -> Path | None:
    try:
        return find_file(folder, name) if name else None
    except (OSError, ValueError):  # no file can have such a name
        return None


def _load(path: Path, place: Place) -> Source:
    try:
        return Source.load(path)
    except (Malformed, InputError) as error:
        cause = error.cause if isinstance(error, InputError) else str(error)
        if cause == "the file is empty":  # a placeholder, which adds nothing
            return Source(path, b"")
        raise place.error(f"in '{path.name}', {cause}") from None
