"""Tell a model, which has a permeability, from a bare grid, without reading its values."""

import re
from pathlib import Path

from solver.errors import InputError
from solver.formats.meshes.eclipse import SUFFIXES, is_grid
from solver.formats.meshes.eclipse.egrid import init_beside
from solver.formats.meshes.source import PACKED_SUFFIXES, Malformed, Source
from solver.progress import quietly

_NAMES = (b"PERMX", b"PERMY", b"PERMZ", b"INCLUDE", b"IMPORT")


def is_model(path: Path) -> bool:
    """A file that includes others is taken to be one."""
    plain = path.with_suffix("") if path.suffix.lower() in PACKED_SUFFIXES else path
    suffix = plain.suffix.lower()
    try:
        if suffix not in SUFFIXES or not path.is_file():
            return False
        if suffix.endswith("egrid"):
            return init_beside(plain) is not None
        with quietly():
            data = Source.load(path).data
    except (Malformed, InputError, OSError, MemoryError):
        return False
    return is_grid(data[: 2**20], suffix) and any(_states(data, name) for name in _NAMES)


def _states(data: bytes, name: bytes) -> bool:
    """Outside comments, in capitals or in small letters."""
    for spelling in (name, name.lower()):
        for found in re.finditer(spelling, data):
            if b"--" not in data[data.rfind(b"\n", 0, found.start()) + 1 : found.start()]:
                return True
    return False
