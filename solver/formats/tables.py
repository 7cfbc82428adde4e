"""Tables as plain text, CSV and LaTeX. Text in them always stays text."""

import csv
import io
import math
import re
from pathlib import Path

from solver.analysis.table import Entry, Table
from solver.formats.files import PathLike, check_writable, write_text

TABLE_SUFFIXES = (".csv", ".tex")

_LATEX = {char: "\\" + char for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after \\ these would be read as its options
    "*": "{*}",
}


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def as_text(table: Table) -> str:
    rows = [[printable(word) for word in row] for row in [table.headings, *table.formatted()]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])

    def line(row: list[str]) -> str:
        return "  ".join(
            word.rjust(width) if column.style else word.ljust(width)
            for word, width, column in zip(row, widths, table.columns, strict=True)
        )

    return "\n".join(line(row).rstrip() for row in rows)


def as_csv(table: Table, separator: str = ",") -> str:
    def cell(entry: Entry) -> Entry:
        # A spreadsheet takes these as the start of a formula.
        risky = isinstance(entry, str) and re.match(r"\s*[-=+@]|[\t\r]", entry)
        return f"'{entry}" if risky else entry

    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=separator, lineterminator="\n")
    writer.writerows([cell(entry) for entry in row] for row in [table.headings, *table.rows])
    return buffer.getvalue()


def _escaped(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in printable(text))


def _typeset(word: str, entry: Entry) -> str:
    """A number gets a true minus sign and a power of ten. Text is never read as a number."""
    if entry is None or isinstance(entry, str) or not math.isfinite(entry):
        return _escaped(word)
    digits, _, exponent = word.partition("e")
    if exponent:
        return rf"${digits} \times 10^{{{int(exponent)}}}$"
    return f"${word}$" if entry < 0 else word


def as_latex(table: Table) -> str:
    rows = [[column.typeset or _escaped(column.heading) for column in table.columns]]
    rows += [list(map(_typeset, *row)) for row in zip(table.formatted(), table.rows, strict=True)]
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    alignment = "".join("r" if column.style else "l" for column in table.columns)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", head, r"\hline", *body]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def write_table(table: Table, path: PathLike) -> None:
    check_writable(path, TABLE_SUFFIXES)
    write_text(path, as_latex(table) if Path(path).suffix.lower() == ".tex" else as_csv(table))
