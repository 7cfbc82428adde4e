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
    r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d+)?|[-+]?(?:nan|inf\w*)", re.I | re.A
)
_STARTS_WITH_NUMBER = re.compile(
    r"""[\s"';]*[-+]?(?:[.,]?\d[\d.,]*(?:[eEdD][-+]?\d+)?|nan|inf)(?:$|[\s,;"'|])""", re.I
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# A spreadsheet's #N/A or #DIV/0! is a bad value, not a comment.
_COMMENT = re.compile(r"(?:^|[ \t])(?:#(?![A-Z/0]+[!?]|N/A)|//|-- ).*|^[ \t]*[%!].*", re.M)
_FIX = 'Set decimal = "," or decimal = "." for this file'
_PLAIN = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": None})


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # of the file
    header: list[str]  # empty if there is none
    rows: list[list[str]]  # with decimal points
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
        words = [word for row in rows for word in row]
        try:
            values = np.array(
                [word.lower().replace("d", "e").replace("_", "?") for word in words], float
            )
            if np.isfinite(values).all():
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
    numbered = enumerate(_COMMENT.sub("", text).split("\n"), 1)
    lines = [(number, line) for number, line in numbered if line.strip(" \t,;\"'")]
    first = _first_data_line([line for _, line in lines])
    if first is None:
        raise InputError(name, "it holds no numbers")
    body = [line for _, line in lines[first:]]
    separator = _separator(name, body, decimal, expected)
    rows = _split(body, separator)
    header = _split([lines[first - 1][1]], separator)[0] if first else []
    if len(header) != len(rows[0]) and first and separator is None:
        header = _split([lines[first - 1][1]], ",")[0]
    numbers = [number for number, _ in lines[first:]]
    rows = _with_decimal_points(name, rows, numbers, decimal)
    return Table(name, header if len(header) == len(rows[0]) else [], rows, numbers)


def _first_data_line(lines: list[str]) -> int | None:
    """Titles and headers come first. A row of data may start with a label, as in `P1,3,4`."""

    def is_data(line: str) -> bool:
        fields = re.split(r"[;\t]" if re.search(r"[;\t]", line) else ",", line)
        words = [field.strip(" \"'") for field in fields]
        if len(words) == 1:
            return all(_NUMBER.fullmatch(word) for word in words[0].split()) or (
                bool(_STARTS_WITH_NUMBER.match(line)) and not re.search(r"[^\W\d]{3}", line)
            )
        return any(word and all(map(_NUMBER.fullmatch, word.split())) for word in words)

    first = next((i for i, line in enumerate(lines[:1000]) if is_data(line)), None)
    # "Layer 85, 2024" is a title, if the rows after it hold numbers alone.
    while first is not None and first + 1 < len(lines) and _has_words(lines[first]):
        following = next((line for line in lines[first + 1 : first + 4] if is_data(line)), None)
        if following is None or _has_words(following) or _STARTS_WITH_NUMBER.match(lines[first]):
            break
        first = lines.index(following, first + 1)
    return first


def _has_words(line: str) -> bool:
    return any(not _NUMBER.fullmatch(word) for word in re.findall(r"[^\s,;\"'|]+", line))


def _separator(name: str, body: list[str], decimal: str | None, expected: int | None) -> str | None:
    """None stands for white space."""
    sample = "\n".join(body[:5000])
    for separator in ";|":
        if separator in sample:
            return separator
    if "," not in sample:
        return "\t" if re.search(r"\S\t\t+\S|[^\W\d] [^\W\d].*\t", sample) else None
    if (
        decimal == ","
        and '"' not in sample
        or re.search(r"\d,\d\S*[ \t]+[-+\d]|\d[ \t]+[-+]?\d+,\d", sample)
    ):
        return None
    if decimal == "." or "." in sample or not all(_NUMBER.fullmatch(line.strip()) for line in body):
        return ","

    # One comma to a line, between digits: 1,5 is one number or two.
    leads = [line.strip().split(",")[0] for line in body]
    numbered = any(leads == [str(i + start) for i in range(len(leads))] for start in (0, 1))
    if len(body) == expected and not numbered:
        return None
    if len(body) != expected and not any(re.search(r",0\d", line) for line in body):
        return ","
    example = next(line.strip() for line in body if "," in line)
    raise InputError(name, f"{shown(example)} is ambiguous: it may be one number or two. {_FIX}")


def _split(lines: list[str], separator: str | None) -> list[list[str]]:
    if separator is None:
        return [[word.strip("\"'") for word in line.split()] for line in lines]
    try:
        rows = list(
            csv.reader(
                (line + '"' * (line.count('"') % 2) for line in lines),
                delimiter=separator,
                skipinitialspace=True,
            )
        )
    except csv.Error:
        rows = [line.split(separator) for line in lines]
    rows = [[word.strip() for word in row] for row in rows]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    while all(row and not row[0] for row in rows):
        rows = [row[1:] for row in rows]
    return rows


def _with_decimal_points(
    name: str, rows: list[list[str]], lines: list[int], decimal: str | None
) -> list[list[str]]:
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
