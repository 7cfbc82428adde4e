"""Keep GDAL to the one local file that it is asked to read.

Left alone, it takes a name for an address, picks its driver by a file's content, and opens side
files with any driver. Some drivers follow links to other files and to the network.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from solver.errors import InputError

Version = tuple[tuple[str, int, int], ...]


@contextmanager
def closed_environment() -> Iterator[None]:
    """For rasterio: no side files, and no grids of datum shifts from the network."""
    os.environ["PROJ_NETWORK"] = "OFF"  # PROJ has no other switch, and conda turns it on
    import rasterio

    with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO"):
        yield


def first_bytes(path: Path, count: int = 1024) -> bytes:
    """Of a file that must be there. That also refuses GDAL's virtual paths."""
    try:
        if not path.is_file():
            cause = "it is not a file" if path.exists() else "there is no such file"
            raise InputError(str(path), cause)
        with path.open("rb") as file:
            start = file.read(count)
    except OSError as error:
        raise InputError(str(path), f"it cannot be read: {error.strerror}") from None
    if not start:
        raise InputError(str(path), "the file is empty")
    return start


def side_files(path: Path) -> dict[str, Path]:
    """Those that share its stem, itself included, by the rest of their names in lower case."""
    stem = path.stem.lower()
    try:
        found = [own for own in path.parent.iterdir() if own.name.lower().startswith(stem + ".")]
    except OSError:
        found = []
    found.sort(key=lambda own: own.name.startswith(path.stem))  # so that the same case wins
    return {own.name[len(stem) :].lower(): own for own in found if own.is_file()}


def version_of(path: Path) -> Version:
    """Changes whenever the file or a side file does."""
    first_bytes(path, 1)
    states = {name: own.stat() for name, own in side_files(path).items()}
    return tuple(
        (name, own.st_mtime_ns, own.st_size)
        for name, own in sorted(states.items())
        if not name.endswith(("-shm", ".toml", ".vtu"))
    )
