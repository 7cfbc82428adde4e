"""Rows of results, ready to show or save."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

Entry = str | float | int | None


@dataclass(frozen=True)
class Column:
    heading: str
    style: str = ""  # a format for numbers; none for text
    typeset: str = ""  # its head in LaTeX, if that is not the heading. Never a user's text


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Entry]]

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    def only(self, headings: Sequence[str]) -> "Table":
        """With those of the columns that it has, in that order."""
        kept = [self.headings.index(heading) for heading in headings if heading in self.headings]
        return Table([self.columns[i] for i in kept], [[row[i] for i in kept] for row in self.rows])

    def without(self, heading: str) -> "Table":
        """With one column left out."""
        kept = [i for i, column in enumerate(self.columns) if column.heading != heading]
        return Table([self.columns[i] for i in kept], [[row[i] for i in kept] for row in self.rows])

    def formatted(self) -> list[list[str]]:
        def word(entry: Entry, column: Column) -> str:
            if entry is None or isinstance(entry, str):
                return entry or ""
            return format(entry, column.style)

        return [list(map(word, row, self.columns)) for row in self.rows]


def stacked(tables: Mapping[str, Table], heading: str) -> Table:
    """Several under each other, with a first column for their names. One stays as it is."""
    if len(tables) == 1:
        return next(iter(tables.values()))
    columns = {column.heading: column for table in tables.values() for column in table.columns}
    rows: list[list[Entry]] = []
    for name, table in tables.items():
        entries = [dict(zip(table.headings, row, strict=True)) for row in table.rows]
        rows += [[name, *map(row.get, columns)] for row in entries]
    return Table([Column(heading), *columns.values()], rows)
