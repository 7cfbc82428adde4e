"""Let GDAL write a file, and put that in its place only when it is whole."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from solver.errors import InputError
from solver.formats.files import PathLike, atomic_write
from solver.progress import stop_if_cancelled

# A GIS keeps a raster's statistics and overviews in these, and would show those of the old one.
_DERIVED = (".aux.xml", ".ovr")


@contextmanager
def gdal_draft(path: PathLike) -> Iterator[str]:
    """A plain name for GDAL, which takes marks such as ! in a user's path for its own syntax."""
    target = Path(path)
    with atomic_write(target) as draft, tempfile.TemporaryDirectory() as folder:
        journal = Path(f"{target}-wal")
        if journal.is_file() and journal.stat().st_size:  # SQLite would apply it to the new file
            cause = f"another program is changing it, as {journal.name} shows; close it there"
            raise InputError(str(path), cause)
        plain = Path(folder, f"map{target.suffix.lower()}")
        yield str(plain)
        stop_if_cancelled()
        shutil.move(plain, draft)
        for suffix in _DERIVED:
            Path(f"{target}{suffix}").unlink(missing_ok=True)
