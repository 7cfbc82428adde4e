"""The heads that a run of MODFLOW has left."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError
from solver.formats.modflow.grid import Grid
from solver.formats.modflow.text import Folder, lines_of

_SUFFIXES = (".hds", ".hed", ".bhd", ".head")
_NO_HEAD = 1e29  # dry and inactive cells are marked by values beyond it


@dataclass(frozen=True, eq=False)
class StoredHeads:
    path: Path
    time: float
    values: Floats  # (nodes,), with NaN in the cells that are dry


def read_stored_heads(
    folder: Folder, control: Path | None, name_file: Path, grid: Grid
) -> StoredHeads | None:
    """The last in the file that the output `control` names, or else in one beside the model."""
    named = _named_by(folder, control) if control else None
    beside = [
        path
        for place in dict.fromkeys([name_file.parent, folder.path])
        for path in sorted(place.iterdir())
        if path.suffix.lower() in _SUFFIXES and path.is_file()
    ]
    alike = [path for path in beside if path.stem.lower() == name_file.stem.lower()]
    candidates = [named] if named else alike[:1] or beside
    if len(candidates) != 1:
        if candidates:
            folder.remarks.note("Left out the stored heads: OC names none of the files of heads.")
        return None
    try:
        return _last_heads(candidates[0], grid)
    except (InputError, OSError) as error:  # the model does not depend on them
        cause = error.cause if isinstance(error, InputError) else "it cannot be read"
        folder.remarks.note(f"Left out the stored heads of {candidates[0].name}: {cause}.")
        return None


def _named_by(folder: Folder, control: Path) -> Path | None:
    for line in lines_of(control):
        if line.keyword == "HEAD" and line.has("FILEOUT"):
            return folder.find(line.word(2, "the name of a file"))
    return None


def _last_heads(path: Path, grid: Grid) -> StoredHeads:
    """Each saved time has a record for each layer. Only the last time is read."""
    record = np.dtype(
        [
            ("step", "<i4", 2),
            ("times", "<f8", 2),  # in the period, and in all
            ("text", "S16"),
            ("shape", "<i4", 2),
            ("layer", "<i4"),
            ("heads", "<f8", (grid.per_layer,)),
        ]
    )
    layers, size = grid.shape[0], path.stat().st_size
    wanted = layers * record.itemsize
    if not size or size % wanted:
        raise InputError(str(path), "it is cut short, or is of another grid")
    records = np.fromfile(path, record, layers, offset=size - wanted)
    is_whole = (
        all(text.strip() == b"HEAD" for text in records["text"])
        and (records["shape"].prod(axis=1) == grid.per_layer).all()
        and (records["layer"] == np.arange(1, layers + 1)).all()
    )
    if not is_whole:
        raise InputError(str(path), "it holds no heads of this grid")
    heads = records["heads"].ravel()
    values = np.where(np.abs(heads) < _NO_HEAD, heads, np.nan)
    return StoredHeads(path, float(records["times"][0, 1]), values)
