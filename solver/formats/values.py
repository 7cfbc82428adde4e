"""Cell values from .txt, .csv and .npy files, one for each cell."""

from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache

import numpy as np

from solver import checks
from solver.arrays import Floats
from solver.errors import InputError
from solver.formats.delimited import columns, words
from solver.formats.delimited.table import Table
from solver.formats.files import PathLike
from solver.formats.value_arrays import (
    ValueArray,
    file_version,
    is_npy,
    read_npy,
    read_value_table,
)
from solver.mesh.mesh import Mesh
from solver.problem.fields import CellField, in_mesh_order, plan_counts, value_counts


@dataclass(frozen=True)
class ValueFile:
    """A field with one value for each cell, from a file. Give it in a problem's `fields`.

    Parameters
    ----------
    file : str or path
        A .txt, .csv or .npy file, with the cells in the mesh file's order. It is read when the
        problem is solved, row by row unless `column` is given.
    column : str or int, optional
        The heading of the column to read, or its number from 1.
    decimal : {".", ","}, optional
        The decimal mark, for a file in which `1,500` could mean two things.

    Examples
    --------
    >>> import solver
    >>> from pathlib import Path
    >>> _ = Path("cells.csv").write_text("clay,recharge\\n0.1,4\\n0.2,8\\n0.3,12\\n0.4,16\\n")
    >>> recharge = solver.ValueFile("cells.csv", column="recharge")
    >>> problem = solver.Problem(source="recharge", fields={"recharge": recharge})
    >>> solution = solver.solve(solver.generate_mesh("grid", 4), problem)
    >>> solution.cell_source.round(9).tolist()
    [1.0, 2.0, 3.0, 4.0]
    """

    file: PathLike
    _: KW_ONLY
    column: str | int | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.column is not None and not isinstance(self.column, str):
            object.__setattr__(self, "column", checks.whole_number("column", self.column, 1, 10**6))
        if self.decimal is not None:
            checks.choice("decimal", self.decimal, ".,")

    def sample(self, mesh: Mesh) -> Floats:
        """The value in each cell. A missing one is an error."""
        return self.on_mesh(mesh).complete_values(mesh)

    def on_mesh(self, mesh: Mesh) -> CellField:
        """The same, but a missing value is an error only once it is used."""
        try:
            return self._with_count(mesh, value_counts(mesh))
        except InputError:
            if plan_counts(mesh):
                with suppress(InputError):
                    return self._with_count(mesh, plan_counts(mesh))
            raise

    def _with_count(self, mesh: Mesh, counts: set[int]) -> CellField:
        file = str(self.file)
        array = _read(file, file_version(file), self.column, self.decimal, frozenset(counts))
        positions = in_mesh_order(mesh, file, np.arange(array.values.size))

        def gap(cell: int, point: Floats) -> InputError:
            return InputError(file, array.why_missing(int(positions[cell])))

        return CellField(array.values.ravel()[positions], gap=gap)


@lru_cache(maxsize=6)
def _read(
    file: str,
    version: tuple[int, int],
    column: str | int | None,
    decimal: str | None,
    counts: frozenset[int],
) -> ValueArray:
    """`counts` are the numbers of values that would fit the mesh."""
    if is_npy(file):
        return ValueArray.of_array(_npy_column(file, column, counts))
    table, position = read_value_table(file, column, decimal, max(counts))
    if position is not None:
        return ValueArray.of_rows(table, table.picked([position]))
    _refuse_several_columns(table, counts)
    skipped = 1 if has_row_labels(table) else 0
    rows = [row[skipped:] for row in table.rows]
    if not table.is_ragged and len(rows) * (table.width - skipped) in counts:
        rows = table.picked(list(range(skipped, table.width)))  # with the rows' empty last entries
    return ValueArray.of_rows(table, rows)


def _npy_column(file: str, column: str | int | None, counts: frozenset[int]) -> Floats:
    values = read_npy(file)
    if column is None:
        if values.ndim == 2 and len(values) in counts and values.shape[1] > 1:
            raise InputError(file, f"it has {values.shape[1]} columns; choose one with `column`")
        return values
    if isinstance(column, str) or values.ndim != 2 or column > values.shape[1]:
        raise InputError(file, f"it has no column {checks.shown(column)}")
    return values[:, column - 1]


def _refuse_several_columns(table: Table, counts: frozenset[int]) -> None:
    has_a_row_per_cell = len(table.rows) in counts
    has_coordinates = table.roles.keys() >= {"x", "y"}
    is_labelled_list = table.width == 2 and has_row_labels(table)
    if len(table.header) > 1 and (has_a_row_per_cell or has_coordinates or is_labelled_list):
        names = ", ".join(name or '""' for name in table.header)
        raise InputError(table.file, f"it has the columns {names}; choose one with `column`")
    if has_a_row_per_cell and min(map(len, table.rows)) > 1:
        raise InputError(table.file, f"it has {table.width} columns; choose one with `column`")


def has_row_labels(table: Table) -> bool:
    """Whether the first column names or numbers the rows, as its heading or its text shows."""
    if table.width < 2:
        return False
    heading, labels = table.header[0] if len(table.header) >= table.width else None, table.text(0)
    if heading is not None and columns.is_label_heading(heading):
        # Over columns parted by spaces, `No flow zones` is a title.
        is_numbered = words.are_row_numbers(labels)
        if is_numbered or not table.is_spaced:
            return True
    is_text = not any(words.is_value(word) or words.resembles_number(word) for word in labels)
    return is_text and len(set(labels)) == len(labels)
