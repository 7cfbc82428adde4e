"""The records of FAULTS, MULTFLT, MULTREGT and EDITNNC."""

from collections.abc import Iterable

import numpy as np

from solver.formats.meshes.eclipse.arrays import CellArrays
from solver.formats.meshes.eclipse.keywords import REGIONS
from solver.formats.meshes.eclipse.reservoir import FaultPart, RegionMultiplier, Rock, Shape
from solver.formats.meshes.eclipse.text import Record
from solver.formats.meshes.source import left_out, quoted

_AXES = {"X": 0, "Y": 1, "Z": 2, "I": 0, "J": 1, "K": 2}
_NAME_LENGTH = 8  # simulators read no further


def fault_part(record: Record, arrays: CellArrays) -> FaultPart:
    face = record.word(7)
    if face.strip("+-") not in _AXES:
        raise record.place.error(f"a fault's face is {quoted(face)}, not X, Y, Z, X-, Y- or Z-")
    return FaultPart(arrays.box_of(record, 1), _AXES[face.strip("+-")], "-" in face)


def _faults_named(pattern: str, names: Iterable[str]) -> list[str]:
    """A star stands for any ending. If none is exact, case and a long name's end may differ."""
    start, star, _ = pattern.partition("*")
    if star:
        return [name for name in names if name.upper().startswith(start.upper())]
    short = pattern[:_NAME_LENGTH].upper()
    alike = [name for name in names if name[:_NAME_LENGTH].upper() == short]
    return [pattern] if pattern in alike else alike


def multipliers_by_name(records: list[tuple[str, str, float]], rock: Rock) -> dict[str, float]:
    """From each record's section, name and value. A section's last holds; sections multiply."""
    last: dict[tuple[str, str], float] = {}
    unknown: list[str] = []
    for section, pattern, value in records:
        names = _faults_named(pattern, rock.faults)
        last |= {(section, name): value for name in names}
        unknown += [] if names else [pattern]
    rock.notes += left_out("MULTFLT record", unknown, "FAULTS has no such name")
    products: dict[str, float] = {}
    for (_, name), value in last.items():
        products[name] = products.get(name, 1.0) * value
    return products


def multiplier(record: Record, at: int) -> float:
    if (value := record.number(at, 1)) < 0:
        raise record.place.error(f"{record.keyword} has the negative multiplier {value:g}")
    return value


def cell_pair(record: Record, shape: Shape) -> tuple[int, int]:
    """The two cells that a record starts with: flat, and ascending."""
    indices = np.array([record.whole(at) - 1 for at in range(6)], float).reshape(2, 3)[:, ::-1]
    if ((indices < 0) | (indices >= shape)).any():
        raise record.place.error(f"{record.keyword} names a cell outside the grid")
    first, second = sorted(indices @ [shape[1] * shape[2], shape[2], 1])
    return int(first), int(second)


def region_multiplier(record: Record, array: str) -> RegionMultiplier:
    """`array` holds the regions, unless the record names another."""
    letters, connections = record.word(3, "XYZ"), record.word(4, "ALL")
    if set(letters) - set(_AXES) or connections not in ("ALL", "NNC", "NONNC", "NOAQUNNC"):
        cause = f"MULTREGT has the unknown options {quoted(f'{letters} {connections}')}"
        raise record.place.error(cause)
    return RegionMultiplier(
        REGIONS.get(record.word(5, "?")[0], array),
        (record.whole(0, -1), record.whole(1, -1)),
        multiplier(record, 2),
        tuple(_AXES[letter] for letter in letters),
        connections,
    )
