"""Tell a model, which has a permeability, from a bare grid, without reading its values."""

import os
import re
from contextlib import suppress
from pathlib import Path

from solver.errors import InputError
from solver.formats.meshes.eclipse import HEAD, SUFFIXES, is_grid
from solver.formats.meshes.eclipse.egrid import init_beside
from solver.formats.meshes.source import PACKED_SUFFIXES, Malformed, Source
from solver.progress import quietly

_NAMES = (b"PERMX", b"PERMY", b"PERMZ", b"INCLUDE", b"IMPORT")


def is_grid_file(path: Path) -> bool:
    """By its suffix, and by its content too if that is .data, which other programs use."""
    suffix = _plain(path).suffix.lower()
    if suffix not in SUFFIXES or not os.path.isfile(path):
        return False
    return suffix != ".data" or is_grid(_content(path)[:HEAD], suffix)


def is_bare_grid(path: Path) -> bool:
    """Whether it has no permeability. A file that includes others is taken to have one."""
    if not is_grid_file(path):
        return False
    if _plain(path).suffix.lower().endswith("egrid"):
        with suppress(OSError):
            return init_beside(_plain(path)) is None
        return True
    data = _content(path)
    return not any(_states(data, name) for name in _NAMES)


def _plain(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in PACKED_SUFFIXES else path


def _content(path: Path) -> bytes:
    """Empty if it cannot be read. Opening it will say why."""
    with suppress(Malformed, InputError, OSError, MemoryError), quietly():
        return Source.load(path).data
    return b""


def _states(data: bytes, name: bytes) -> bool:
    """Outside comments, in capitals or in small letters."""
    for spelling in (name, name.lower()):
        for found in re.finditer(spelling, data):
            if b"--" not in data[data.rfind(b"\n", 0, found.start()) + 1 : found.start()]:
                return True
    return False
