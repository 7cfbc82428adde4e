"""Time series of numbers (TS6) and of arrays (TAS6)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from solver.arrays import Floats
from solver.formats.meshes.source import quoted
from solver.formats.modflow.arrays import ArrayReader, Shape
from solver.formats.modflow.text import Folder, Line, Package

NO_DATA = 3e30
_METHODS = ("STEPWISE", "LINEAR", "LINEAREND")


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    line: Line  # that names it
    method: str
    times: Floats
    values: Floats  # the first axis is the times

    def in_step(self, start: float, end: float) -> Floats:
        """What MODFLOW uses for a time step: the mean, or with LINEAREND the last value."""
        first, last = (self.times[0], self.times[-1]) if len(self.times) else (np.inf, -np.inf)
        slack = 1e-8 * end
        needed_from = end if self.method == "LINEAREND" else start
        if needed_from < first - slack or (end > last + slack and self.method != "STEPWISE"):
            cause = f"the series {quoted(self.name)} does not cover t = {start:g} to {end:g}"
            raise self.line.error(cause)
        if self.method == "LINEAREND":
            return self._at(end)
        after, before = np.searchsorted(self.times, [start + slack, end - slack])
        knots = np.concatenate([[start], self.times[after:before], [end]])
        pieces = np.array([self._at(middle) for middle in (knots[:-1] + knots[1:]) / 2])
        if (pieces == pieces[0]).all():  # with no rounding, so that equal steps stay equal
            return np.asarray(pieces[0])
        return np.asarray(np.average(pieces, axis=0, weights=np.diff(knots)))

    def _at(self, time: float) -> Floats:
        at = max(0, int(np.searchsorted(self.times, time, "right")) - 1)
        if self.method == "STEPWISE" or at == len(self.times) - 1:
            return np.asarray(self.values[at])
        share = (time - self.times[at]) / (self.times[at + 1] - self.times[at])
        return np.asarray(self.values[at] + share * (self.values[at + 1] - self.values[at]))


def read_series(package: Package, layer: Shape) -> dict[str, Series]:
    """All that a package's options name, by their names in capitals."""
    found: list[Series] = []
    for line in package.lines("OPTIONS"):
        if line.keyword == "TS6":
            found += _of_numbers(package.folder, package.folder.named_by(line, 2))
        elif line.keyword == "TAS6":
            found.append(_of_arrays(package.folder, package.folder.named_by(line, 2), layer))
    return {series.name.upper(): series for series in found}


def _attributes(package: Package) -> tuple[Line, list[tuple[str, str, float]]]:
    """The line of names; and each series' name, method and factor."""
    block = package.block("ATTRIBUTES")
    lines = block.by_keyword()
    for keyword, line in lines.items():
        if keyword.removesuffix("S") not in ("NAME", "METHOD", "SFAC"):
            raise line.error(f"{quoted(keyword)} is no attribute of a series")
    names, methods = lines.get("NAME") or lines.get("NAMES"), lines.get("METHOD")
    methods = methods or lines.get("METHODS")
    if names is None or methods is None or len(names.words) < 2:
        raise block.header.error("ATTRIBUTES needs a NAME and a METHOD")
    factors, each = lines.get("SFAC") or lines.get("SFACS"), []
    for at, name in enumerate(names.words[1:], 1):
        method = methods.word(at if methods.keyword == "METHODS" else 1, "a method").upper()
        if method not in _METHODS:
            raise methods.error(f"{quoted(method)} is none of {', '.join(_METHODS)}")
        factor = factors.number(at if factors.keyword == "SFACS" else 1, "SFAC") if factors else 1
        each.append((name, method, factor))
    return names, each


def _ascending(lines: list[Line], at: int) -> Floats:
    times = np.array([line.number(at, "the time") for line in lines])
    if (wrong := np.diff(times) <= 0).any():
        raise lines[int(wrong.argmax()) + 1].error("the times must ascend")
    return times


def _of_numbers(folder: Folder, path: Path) -> list[Series]:
    package = folder.package(path, ("ATTRIBUTES", "TIMESERIES"))
    named, each = _attributes(package)
    lines = package.block("TIMESERIES").lines
    times, found = _ascending(lines, 0), []
    for at, (name, method, factor) in enumerate(each, 1):
        values = np.array([line.number(at, f"the value of {quoted(name)}") for line in lines])
        is_given = values != NO_DATA
        found.append(Series(name, named, method, times[is_given], factor * values[is_given]))
    return found


def _of_arrays(folder: Folder, path: Path, layer: Shape) -> Series:
    package = folder.package(path, ("ATTRIBUTES", "TIME"))
    named, ((name, method, factor), *_) = _attributes(package)
    blocks = package.all("TIME")
    values = [
        ArrayReader(folder, block.lines).record(block.header, name, layer.per_layer, layer.per_row)
        for block in blocks
    ]
    times = _ascending([block.header for block in blocks], 2)
    return Series(name, named, method, times, factor * np.array(values))
