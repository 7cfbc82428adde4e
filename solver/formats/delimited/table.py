"""Tables as people and spreadsheets save them. What is ambiguous is refused."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solver.arrays import Floats
from solver.checks import shown
from solver.errors import InputError, suggestion
from solver.formats.delimited import columns, words
from solver.formats.delimited.margins import choose_header, data_rows, first_data_row
from solver.formats.delimited.splitting import Row, split_text
from solver.formats.files import PathLike, decode, read_bytes
from solver.formats.gis_hints import refuse_gis_file

_NOT_PLAIN = re.compile(r"[^-+.\deE ]", re.A)


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of data, as text, without the titles above them and the totals below."""

    file: str
    header: Row  # empty if there is none
    rows: list[Row]  # without the empty entries at their ends
    lines: list[int]  # the line number of each row
    decimal: str | None  # the mark, if the user gave it
    # Empty entries are dropped round the table, but in a grid they may be missing values.
    empty_lines: tuple[int, ...] = ()  # those that hold only separators
    empty_columns: tuple[int, int] = (0, 0)  # before the first column, and after the last
    is_spaced: bool = True  # whether white space parts the columns, so that no entry can be empty
    is_ragged: bool = False  # whether some row has too few separators to reach the last column
    titles: tuple[str, ...] = ()  # the entries of all the rows above the data

    @cached_property
    def _decimal_mark(self) -> str:
        """All the columns bear on it: 1.250 is not 1.25 beside a column of decimal commas."""
        if self.decimal is not None:
            return self.decimal
        with_commas = {word for row in self.rows for word in row if "," in word}
        if not any(map(words.is_number, with_commas)):
            return "."
        placed = zip(self.lines, self.rows, strict=True)
        return words.decimal_mark(self.file, ((line, word) for line, row in placed for word in row))

    @cached_property
    def width(self) -> int:
        return max(map(len, self.rows))

    @cached_property
    def roles(self) -> dict[str, int]:
        """The positions of the columns that are headed as coordinates, names and so on."""
        return columns.roles(self.header)

    def text(self, column: int | None) -> list[str]:
        """One column's entries; all empty if `column` is None."""
        return [
            row[column] if column is not None and column < len(row) else "" for row in self.rows
        ]

    def column(self, wanted: str | int) -> int:
        """The position of a column, given its name or its number from 1."""
        if isinstance(wanted, int):
            if wanted > max(self.width, len(self.header)):
                raise InputError(self.file, f"it has no column {wanted}, only {self.width}")
            return wanted - 1
        for normalised in (str, str.lower, columns.without_units):
            names = [normalised(name) for name in self.header]
            if names.count(normalised(wanted)) == 1:
                return names.index(normalised(wanted))
        hint = suggestion(wanted, self.header)
        raise InputError(self.file, f"it has no one column named {shown(wanted)}{hint}")

    def floats(self, rows: list[Row], lines: list[int]) -> Floats:
        """The entries of some rows, one after another. Missing values are NaN; text is refused."""
        entries = [word for row in rows for word in row]
        decimal = self._decimal_mark
        if decimal == "." and not _NOT_PLAIN.search(" ".join(entries)):
            try:
                return np.array(entries, float)
            except ValueError:
                pass
        placed = [(line, word) for line, row in zip(lines, rows, strict=True) for word in row]
        values = {word: words.as_float(word, decimal) for word in set(entries)}
        for line, word in placed:
            if values[word] is None:
                mark = f" with decimal = {shown(decimal)}" if words.is_number(word) else ""
                raise InputError(self.file, f"line {line}: {shown(word)} is not a number{mark}")
        return np.array([values[word] for word in entries], float)

    def picked(self, positions: list[int]) -> list[Row]:
        """The rows, with only these columns."""
        self._refuse_shifted_rows(max(positions))
        return [[row[i] if i < len(row) else "" for i in positions] for row in self.rows]

    def _refuse_shifted_rows(self, last_column: int) -> None:
        """A stray separator, or a gap between spaces, would put values under the wrong heading."""
        lengths = np.array([len(row) for row in self.rows])
        usual = len(self.header) or int(np.bincount(lengths).argmax())
        for at in np.flatnonzero(lengths != usual).tolist():
            row = self.rows[at]
            has_spilt = len(row) > usual and all(map(words.is_number, row[usual - 1 :]))
            has_spilt &= bool(self.header)
            has_gap = self.is_spaced and last_column < len(row) < usual
            if has_spilt or (has_gap and all(map(words.is_number, self.rows[lengths.argmax()]))):
                cause = f"line {self.lines[at]} has {len(row)} entries, where {usual} are expected"
                raise InputError(self.file, cause)

    def coordinates(self, positions: list[int]) -> Floats:
        """(rows, columns), of which none may be missing."""
        rows = self.picked(positions)
        for line, row in zip(self.lines, rows, strict=True):
            for word in row:
                if not words.is_number(word):
                    found = shown(word) if word else "nothing"
                    cause = f"line {line} has {found} where a coordinate should be"
                    raise InputError(self.file, cause)
        return self.floats(rows, self.lines).reshape(len(rows), -1)

    def without_last_row(self) -> "Table":
        return replace(self, rows=self.rows[:-1], lines=self.lines[:-1])


def read_text(path: PathLike, limit: int | None = None) -> str:
    """In any Unicode encoding, or else in the Western code page."""
    data = read_bytes(path, limit)
    refuse_gis_file(path, data)
    return decode(data, str(path), strict=False)


def parse_table(
    file: str, text: str, decimal: str | None = None, expected: int | None = None
) -> Table:
    """`expected`, a number of values, can tell decimal commas from separating ones."""
    split = split_text(file, text, decimal, expected)
    filled = [at for at, row in enumerate(split.rows) if any(row)]
    rows, lines = [_trimmed(split.rows[at]) for at in filled], [split.lines[at] for at in filled]
    if (first := first_data_row(rows)) is None:
        raise InputError(file, "it holds no numbers")
    above, width = rows[:first], len(rows[first])
    for at, row in enumerate(above):
        if 1 < len(row) == width - 1 < len(split.rows[filled[at]]):
            above[at] = [*row, ""]  # the last column has an empty heading
    by_line = dict(zip(lines[:first], above, strict=True))
    header = choose_header(split, by_line, rows[first:], lines[first])
    data = data_rows(header, rows, first)
    if not data:
        raise InputError(file, "it holds no numbers but totals")
    rows, lines = [rows[at] for at in data], [lines[at] for at in data]

    before = min(_leading_empties(row) for row in [*rows, header] if row)
    after = min(len(split.rows[filled[at]]) for at in data) - max(map(len, rows))
    empty_lines = tuple(
        line
        for line, row in zip(split.lines, split.rows, strict=True)
        if not any(row) and line > max(by_line, default=0)
    )
    rows = [row[before:] for row in rows] if before else rows
    return Table(
        file,
        header[before:],
        rows,
        lines,
        decimal,
        empty_lines,
        empty_columns=(before, max(after, 0)),
        is_spaced=split.separator is None,
        is_ragged=after < 0,
        titles=tuple(word for row in above for word in row),
    )


def _trimmed(row: Row) -> Row:
    end = len(row)
    while not row[end - 1]:
        end -= 1
    return row if end == len(row) else row[:end]


def _leading_empties(row: Row) -> int:
    return next(at for at, word in enumerate(row) if word)
