"""Tables of numbers as people and spreadsheets save them. What is ambiguous is refused."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.checks import shown
from solver.errors import InputError, suggestion
from solver.formats.files import PathLike, decode, read_bytes

_NUMBER = re.compile(
    r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][-+]?\d+)?|[-+]?(?:nan|inf|infinity)", re.I | re.A
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# A spreadsheet's #N/A is a bad value and "Well #1" is a name; neither is a comment.
_COMMENT = re.compile(r"^[ \t]*(?:#(?![A-Z/0]+[!?]|N/A)|[%!]|//|-- ).*|[ \t](?:#|//|--) .*", re.M)
_FIX = 'Save it with decimal points, or in [fields] set decimal = "," or "."'
_PLAIN = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": None})
_MOST_TITLE_LINES = 1000

Row = list[str]


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # of the file
    header: Row  # empty if there is none
    rows: list[Row]  # with decimal points
    lines: list[int]  # the line number of each row

    @property
    def width(self) -> int | None:
        """None if the rows differ in length."""
        widths = set(map(len, self.rows))
        return widths.pop() if len(widths) == 1 else None

    def values(self, columns: list[int] | None = None) -> Floats:
        """All the numbers, or those of some columns, row by row."""
        rows = self.rows
        if columns is not None:
            rows = [[row[i] if i < len(row) else "" for i in columns] for row in rows]
        words = [word.lower().replace("d", "e").replace("_", "?") for row in rows for word in row]
        try:
            if np.isfinite(values := np.array(words, float)).all():
                return values
        except ValueError:
            pass
        for line, row in zip(self.lines, rows, strict=True):
            for word in row:
                if "," in word or not _NUMBER.fullmatch(word):
                    fault = f"{shown(word)} is not a number" if word else "a value is missing"
                    raise InputError(self.name, f"line {line}: {fault}")
                if not np.isfinite(float(re.sub("[dD]", "e", word))):
                    raise InputError(self.name, f"line {line}: {shown(word)} is not finite")
        raise InputError(self.name, "it does not hold numbers")

    def column(self, wanted: str | int) -> int:
        """The position of a column, given its name or its number from 1."""
        if isinstance(wanted, int):
            return wanted - 1
        names = [name.lower() for name in self.header]
        if names.count(wanted.lower()) != 1:
            hint = suggestion(wanted, self.header)
            raise InputError(self.name, f"it has no one column named {shown(wanted)}{hint}")
        return names.index(wanted.lower())


def read_table(path: PathLike, decimal: str | None = None, expected: int | None = None) -> Table:
    """`expected`, a number of values, can tell decimal commas from separating ones."""
    name = str(path)
    text = decode(read_bytes(path), name, strict=False).translate(_PLAIN)
    if re.match(r"\s*ncols\s+\d+\s+nrows\s", text, re.I):
        raise InputError(
            name,
            "it is an ESRI ASCII grid: remove its header, give its corners as `box`, and set "
            "top_down = true",
        )
    numbered = enumerate(_COMMENT.sub("", text).split("\n"), 1)
    kept = [(number, line) for number, line in numbered if line.strip(" \t,;\"'")]
    lines = [line for _, line in kept]
    separator = _separator(name, lines, decimal, expected)
    rows = _split(lines, separator)
    if (first := _first_data_row(rows)) is None:
        raise InputError(name, "it holds no numbers")
    numbers = [number for number, _ in kept[first:]]
    body = _with_decimal_points(name, rows[first:], numbers, decimal)
    # Of a title, the names and their units, the names are the most varied.
    least = 1 + max(i for i, word in enumerate(rows[first]) if _NUMBER.fullmatch(word))
    most = len(body[0]) if separator is None else np.inf
    fitting = [row for row in rows[:first] if least <= len(row) <= most]
    header = max(
        fitting[::-1] if least == 1 else fitting, key=lambda row: len(set(row)), default=[]
    )
    return Table(name, header, body, numbers)


def _is_bare_numbers(line: str) -> bool:
    return all(_NUMBER.fullmatch(word) and not word.endswith(",") for word in line.split())


def _separator(
    name: str, lines: list[str], decimal: str | None, expected: int | None
) -> str | None:
    """Judged by the last lines, which are surely data. None stands for white space."""
    tail = [line for line in lines[-min(2000, (len(lines) + 1) // 2) :] if re.search(r"\d", line)]
    sample = "\n".join(tail)
    for separator in ";|":
        if separator in sample:
            return separator
    # Tabs that only line columns up are white space; those of a spreadsheet also mark empty cells.
    tabs = {line.count("\t") for line in lines[-2000:] if re.search(r"\d", line) and "\t" in line}
    if len(tabs) == 1 and all("\t" in line for line in tail):
        fields = re.split(r"[\t\n]", sample)
        if not any(" " in field.strip() and _is_bare_numbers(field) for field in fields):
            return "\t"
    body = [line.strip() for line in lines if _is_bare_numbers(line)]
    if "," not in sample and not any("," in line for line in body):
        return None
    if decimal == "." or not all(map(_is_bare_numbers, tail)):
        return ","
    if decimal == "," or any(len(line.split()) > 1 for line in body):
        return None

    # One comma to a line, between digits: 1,5 is one number or two.
    above = [line for line in lines if not _is_bare_numbers(line)]
    if (
        above
        and re.fullmatch(r"[^,]*,\s*[^\W\d][^,]*", above[-1])
        and all("," in line for line in body)
    ):
        return ","  # the header names two columns
    leads = [line.split(",")[0] for line in body]
    numbered = any(leads == [str(i + start) for i in range(len(leads))] for start in (0, 1))
    if len(body) == expected and not numbered:
        return None
    if len(body) != expected and not any(re.search(r",0\d", line) for line in body):
        return ","
    example = next(line for line in body if "," in line)
    raise InputError(name, f"{shown(example)} is ambiguous: it may be one number or two. {_FIX}")


def _split(lines: list[str], separator: str | None) -> list[Row]:
    if separator is None:
        return [[word.strip("\"'") for word in line.split()] for line in lines]
    closed = (line + '"' * (line.count('"') % 2) for line in lines)
    try:
        rows = list(csv.reader(closed, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        rows = [line.split(separator) for line in lines]
    rows = [[word.strip() for word in row] for row in rows]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    while all(row and not row[0] for row in rows):
        rows = [row[1:] for row in rows]
    return rows


def _first_data_row(rows: list[Row]) -> int | None:
    """Titles and headers come first. Data have numbers in the columns where later rows do."""

    def numeric(row: Row) -> set[int]:
        return {i for i, word in enumerate(row) if _NUMBER.fullmatch(word)}

    later = rows[len(rows) // 2 :][:50]
    columns, widths = max(map(numeric, later), key=len, default=set()), set(map(len, later))
    labelled = any(len(numeric(row)) < len(row) for row in later if numeric(row))
    for number, row in enumerate(rows[:_MOST_TITLE_LINES]):
        found = numeric(row)
        like_later = 2 * len(found & columns) >= len(columns) and (labelled or len(row) in widths)
        if found and (len(found) == len(row) or like_later):
            return number
    return None


def _with_decimal_points(
    name: str, rows: list[Row], lines: list[int], decimal: str | None
) -> list[Row]:
    def numeric(mark: str) -> list[tuple[int, str]]:
        pairs = zip(lines, rows, strict=True)
        return [(n, w) for n, row in pairs for w in row if mark in w and _NUMBER.fullmatch(w)]

    commas = numeric(",")
    if not commas and decimal != ",":
        return rows
    if decimal == ".":
        return [[w.replace(",", "") if _THOUSANDS.fullmatch(w) else w for w in row] for row in rows]
    if dotted := numeric("."):
        line, word = dotted[0]
        raise InputError(name, f"line {line}: {shown(word)} is ambiguous among decimal commas")
    if decimal is None and all(_THOUSANDS.fullmatch(word) for _, word in commas):
        line, word = commas[0]
        cause = f"line {line}: {shown(word)} is ambiguous: the comma may mark decimals or thousands"
        raise InputError(name, f"{cause}. {_FIX}")
    return [[word.replace(",", ".") for word in row] for row in rows]


def read_points(path: PathLike, dim: int) -> Floats:
    """Points (n, dim) from columns x, y and z, or from the only columns there are."""
    table = read_table(path)
    names = [re.sub(r"\s*[(\[].*", "", name).lower() for name in table.header]
    if all(axis in names for axis in "xyz"[:dim]):
        return table.values([names.index(axis) for axis in "xyz"[:dim]]).reshape(-1, dim)
    if table.width != dim or {"x", "y", "z"} & set(names):
        raise InputError(table.name, f"it needs the columns {', '.join('xyz'[:dim])}")
    return table.values().reshape(-1, dim)
