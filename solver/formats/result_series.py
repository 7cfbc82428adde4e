"""A result in time: a ParaView collection (.pvd) that lists a result file for each output.

The frames lie in a folder beside it, under names that are new for each run. So an earlier result
stays whole until the collection is replaced. The collection also holds the run's history, as JSON
in an element that other programs pass over.
"""

import json
import re
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from solver.errors import InputError
from solver.formats.files import PathLike
from solver.formats.meshes.source import Source
from solver.formats.meshes.vtk_document import Document
from solver.formats.result_layout import MARK
from solver.formats.result_reading import errors_naming, require_result
from solver.formats.vtk_xml import write_document
from solver.method.stepping.history import History

SERIES_SUFFIX = ".pvd"
_FRAME_OR_PIECE = re.compile(r"([0-9a-f]{8}-\d{4,})(?:-\d+)?\.p?vtu")
_VOLUMES = ("inflow", "outflow", "stored", "moved")


@dataclass(frozen=True, eq=False)
class Collection:
    times: Sequence[float]
    files: Sequence[str]  # of the frames, relative to the collection's folder
    history: History


def is_series_file(path: PathLike) -> bool:
    return Path(path).suffix.lower() == SERIES_SUFFIX


def new_run_name() -> str:
    return uuid.uuid4().hex[:8]


def frames_folder(path: Path) -> Path:
    return path.with_name(f"{path.stem}_frames")


def frame_name(path: Path, run: str, number: int, suffix: str) -> str:
    return f"{frames_folder(path).name}/{run}-{number:04}{suffix}"


def write_collection(path: Path, collection: Collection) -> None:
    history = collection.history
    record = {
        "times": history.times.tolist(),
        "pressures": {name: values.tolist() for name, values in history.pressures.items()},
        **{name: getattr(history, name) for name in _VOLUMES},
    }
    frames = [
        f'<DataSet timestep="{float(time)!r}" part="0" file={quoteattr(file)}/>\n'
        for time, file in zip(collection.times, collection.files, strict=True)
    ]
    history_text = f"<History>{escape(json.dumps(record))}</History>\n"
    write_document(path, "Collection", [MARK, *frames, history_text])


def read_collection(path: PathLike) -> Collection:
    require_result(path)
    with errors_naming(path):
        grid = Document(Source.load(Path(path))).grid
        nodes, record = grid.findall("DataSet"), json.loads(grid.findtext("History", ""))
        times = [float(node.attrib["timestep"]) for node in nodes]
        steps = np.array(record["times"], float)
        pressures = {
            name: np.array(values, float).reshape(len(steps))
            for name, values in record["pressures"].items()
        }
        volumes = [float(record[name]) for name in _VOLUMES]
        is_finite = np.isfinite(np.concatenate([times, steps, volumes, *pressures.values()])).all()
        ascends = (np.diff(times) > 0).all() and (np.diff(steps) > 0).all()
        if not (is_finite and ascends and steps[0] == 0 <= times[0]):
            raise ValueError("times")
        files = [node.attrib["file"] for node in nodes]
        return Collection(times, files, History(steps, pressures, *volumes))


def remove_unlisted_frames(path: Path) -> None:
    """Those of an earlier run, or of one that failed. Files with other names are the user's."""
    with suppress(OSError, InputError):  # one that cannot be read here keeps its frames
        files = read_collection(path).files if path.exists() else ()
        listed = {Path(file).stem for file in files}
        for file in list(frames_folder(path).iterdir()):
            if (name := _FRAME_OR_PIECE.fullmatch(file.name)) and name[1] not in listed:
                file.unlink()
        frames_folder(path).rmdir()  # only if it is empty
