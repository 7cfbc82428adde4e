"""MODFLOW's arrays: CONSTANT, INTERNAL or OPEN/CLOSE, whole or LAYERED."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError
from solver.formats.meshes.modflow import binary_array
from solver.formats.meshes.numbers import parse
from solver.formats.meshes.source import Malformed, quoted
from solver.formats.modflow.text import Block, Folder, Line, bytes_of, lines_of, number_in

_OF_INTEGERS = ("IDOMAIN", "ICELLTYPE", "ICONVERT", "IRCH", "IEVT")


class Shape(NamedTuple):
    layers: int
    per_layer: int
    per_row: int


class Named(NamedTuple):
    """An array, flat and in MODFLOW's order, with the line that names it."""

    line: Line
    values: Floats  # empty if a series gives them
    series: str | None = None  # the name of that series, in capitals


def read_arrays(folder: Folder, block: Block, shapes: Mapping[str, Shape]) -> dict[str, Named]:
    """All those of a block. `shapes` has the ones that it may hold."""
    found: dict[str, Named] = {}
    reader = ArrayReader(folder, block.lines)
    while not reader.is_done:
        line = reader.next_line(block.header)
        name = line.keyword
        if name not in shapes:
            raise line.error(f"{quoted(line.words[0])} stands where an array's name should")
        if line.has("NETCDF"):
            raise line.error(f"{name} is in a NetCDF file, which is not supported")
        if line.has("TIMEARRAYSERIES"):
            found[name] = Named(line, np.zeros(0), line.word(2, "the series' name").upper())
            continue
        layers, per_layer, per_row = shapes[name]
        lengths = [per_layer] * layers if line.has("LAYERED") else [layers * per_layer]
        records = [reader.record(line, name, length, per_row) for length in lengths]
        found[name] = Named(line, np.concatenate(records))
    return found


def required(arrays: Mapping[str, Named], name: str, block: Block) -> Named:
    if name not in arrays or arrays[name].series:
        raise block.header.error(f"{block.name} lacks the values of {name}")
    return arrays[name]


class ArrayReader:
    def __init__(self, folder: Folder, lines: list[Line]) -> None:
        self._folder, self._lines, self._at = folder, lines, 0

    @property
    def is_done(self) -> bool:
        return self._at == len(self._lines)

    def next_line(self, after: Line) -> Line:
        if self.is_done:
            raise after.error("the block ends before all the values of this array")
        self._at += 1
        return self._lines[self._at - 1]

    def record(self, named: Line, name: str, length: int, per_row: int) -> Floats:
        """A control line, with the values that it brings."""
        control = self.next_line(named)
        if control.keyword == "CONSTANT":
            return np.full(length, control.number(1, f"the constant of {name}"))
        if control.keyword == "INTERNAL":
            start = self._at
            while not self.is_done and not self._lines[self._at].text[0].isalpha():
                self._at += 1
            values = _values(self._lines[start : self._at], control, name, length, per_row)
        elif control.keyword == "OPEN/CLOSE":
            values = self._external(control, name, length, per_row)
        else:
            expected = f"CONSTANT, INTERNAL or OPEN/CLOSE for {name}"
            raise control.error(f"{quoted(control.words[0])} stands where {expected} should")
        words = [word.upper() for word in control.words]
        if "FACTOR" not in words:
            return values
        return values * (control.number(words.index("FACTOR") + 1, "FACTOR") or 1)  # 0 means 1

    def _external(self, control: Line, name: str, length: int, per_row: int) -> Floats:
        path = self._folder.named_by(control, 1)
        if not control.has("(BINARY)"):
            return _values(lines_of(path), control, name, length, per_row)
        dtype = "<i4" if name in _OF_INTEGERS else "<f8"
        try:
            values = binary_array(bytes_of(path), length, dtype, f"values of {name}")
        except Malformed as error:
            raise InputError(str(path), str(error)) from None
        if not np.isfinite(values).all():
            raise InputError(str(path), f"the values of {name} are not all finite")
        return values.astype(float)


def _values(lines: list[Line], control: Line, name: str, length: int, per_row: int) -> Floats:
    text = " ".join(line.text for line in lines).replace(",", " ")
    try:
        values = parse(text.encode(), name).astype(float)
    except Malformed:
        values = np.zeros(0)
    if len(values) == length and np.isfinite(values).all():
        return values
    return _word_by_word(lines, control, name, length, per_row)


def _word_by_word(lines: list[Line], control: Line, name: str, length: int, per_row: int) -> Floats:
    """The slow way, which finds a fault's line, and takes 3*1.5 and remarks after a row."""
    values: list[float] = []
    for line in lines:
        for at, word in enumerate(line.words):
            count, star, repeated = word.rpartition("*")
            value = number_in(repeated)
            if value is None or (star and not count.isdecimal()):
                is_remark = not word[:1].isdecimal() and word.lower() not in ("nan", "inf")
                if at and is_remark and len(values) % per_row == 0:
                    break
                raise line.error(f"{quoted(word)} stands among the values of {name}")
            copies = int(count[:18]) if star else 1
            if len(values) + copies > length:
                raise line.error(f"{name} has more than the {length:,} values that it needs")
            values += [value] * copies
    if len(values) < length:
        cause = f"{name} ends after {len(values):,} of the {length:,} values that it needs"
        raise (lines[-1] if lines else control).error(cause)
    return np.array(values)
