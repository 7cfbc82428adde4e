"""Make ordinary cases of other programs' models.

To add a program, list an `Importer` in `_importers`, and its files in `MODEL_PATTERNS`. The
commands and the window follow.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from solver.case.importing.imported import Imported
from solver.errors import InputError, Unsupported
from solver.formats.files import PathLike, read_bytes

MODEL_PATTERNS = ("*.nam", "*.DATA", "*.GRDECL", "*.EGRID", "*.FEGRID")  # for a dialog of files


@dataclass(frozen=True)
class Importer:
    title: str  # of what it takes, for messages
    recognises: Callable[[Path], bool]  # quickly, and with no error
    read: Callable[[Path], Imported]


def _importers() -> list[Importer]:
    from solver.case.importing import eclipse, modflow

    return [
        Importer("a MODFLOW 6 mfsim.nam", modflow.is_simulation, modflow.import_simulation),
        Importer("an Eclipse deck or grid", eclipse.is_grid_file, eclipse.import_reservoir),
    ]


def is_model(path: PathLike) -> bool:
    """Whether `import_model` can make a case of it."""
    return any(importer.recognises(Path(path)) for importer in _importers())


def import_model(path: PathLike, skip_unsupported: bool = False) -> Imported:
    """Raises `Unsupported` with all that would change the flow and is lost, unless to skip that."""
    importer = next((own for own in _importers() if own.recognises(Path(path))), None)
    if importer is None:
        if not Path(path).exists():
            read_bytes(path)  # for its error
        wanted = " or ".join(own.title for own in _importers())
        raise InputError(str(path), f"it is no model that can be imported; name {wanted}")
    try:
        with np.errstate(all="ignore"):  # what overflows is refused when the case is set up
            imported = importer.read(Path(path))
    except MemoryError:
        raise InputError(str(path), "it is too large for this machine's memory") from None
    if imported.unsupported and not skip_unsupported:
        cause = (
            f"this would change the flow, and is not supported: {'; '.join(imported.unsupported)}"
        )
        raise Unsupported(str(path), cause, imported.unsupported)
    return imported
