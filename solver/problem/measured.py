"""What was measured at an observation: one pressure, or a series of readings in time."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from pathlib import Path
from typing import Any

from solver import checks
from solver.errors import FieldKey, InputError, path_of, suggestion
from solver.problem.values import constant

Measured = float | str | os.PathLike[str] | Sequence[Sequence[float]] | Mapping[str, Any]

_OF_A_FILE = ("column", "time_column", "decimal")


@dataclass(frozen=True)
class Series:
    """Any form of `measured` but a number, with all its keys spelt out."""

    file: Path | None = None
    readings: tuple[tuple[float, float], ...] | None = None  # (time, value), in place of a file
    time_scale: float = 1.0  # multiplies the times
    drawdown: bool = False  # whether the values are falls from the pressure at t = 0
    column: str | int | None = None
    time_column: str | int | None = None
    decimal: str | None = None


SERIES_KEYS = tuple(entry.name for entry in fields(Series))


def is_series(measured: object) -> bool:
    return measured is not None and not isinstance(measured, Real)


def check_measured(key: str, measured: object) -> None:
    if is_series(measured):
        series_of(key, measured)
    else:
        checks.number(key, measured)


def spelt_out(measured: object) -> dict[str, Any]:
    """The keys that a series gives, in whichever form it is written."""
    if isinstance(measured, Mapping):
        return dict(measured)
    return {"file" if isinstance(measured, str | os.PathLike) else "readings": measured}


def measured_file(measured: object) -> Path | None:
    file = spelt_out(measured).get("file")
    return None if file is None else Path(file)


def series_of(key: str, measured: object) -> Series:
    key, given = FieldKey(key, path_of(key)), spelt_out(measured)
    for name in map(str, given):
        if name not in SERIES_KEYS:
            raise InputError(key / name, f"unknown key{suggestion(name, SERIES_KEYS)}")
    if ("file" in given) == ("readings" in given):
        raise InputError(key, "needs either a `file` or `readings`, and not both")
    if "readings" in given:
        given["readings"] = _pairs(key, given["readings"])
        if needless := [name for name in _OF_A_FILE if name in given]:
            raise InputError(key / needless[0], "applies only to a file")
    elif isinstance(given["file"], os.PathLike):
        given["file"] = Path(given["file"])
    else:
        given["file"] = Path(checks.text(key / "file", given["file"]))
    if "time_scale" in given:
        scale = constant(key / "time_scale", given["time_scale"])
        given["time_scale"] = checks.positive(key / "time_scale", scale)
    checks.flag(key / "drawdown", given.get("drawdown", False))
    for name in ("column", "time_column"):
        if name in given and not isinstance(given[name], str):
            given[name] = checks.whole_number(key / name, given[name], 1, 10**6)
    if "decimal" in given:
        given["decimal"] = checks.choice(key / "decimal", given["decimal"], ".,")
    return Series(**given)


def _pairs(key: str, readings: object) -> tuple[tuple[float, float], ...]:
    what = "a number, a file, or a list of [time, value] pairs"
    pairs: list[tuple[float, float]] = []
    for entry in checks.items(key, readings, range(1, 10**7), what):
        time, value = (checks.number(key, x) for x in checks.items(key, entry, (2,), what))
        if pairs and time < pairs[-1][0]:
            raise InputError(key, f"the times are out of order: {time:g} follows {pairs[-1][0]:g}")
        pairs.append((time, value))
    return tuple(pairs)
