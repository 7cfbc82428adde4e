"""The numbers of a .txt, .csv or .npy file, each with its place in the file."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from solver.arrays import Floats
from solver.checks import shown
from solver.errors import InputError
from solver.formats.delimited import keywords
from solver.formats.delimited.splitting import Row
from solver.formats.delimited.table import Table, parse_table, read_text
from solver.formats.files import PathLike, read_bytes

# What rasters hold where they have no data.
_NO_DATA_CODES = (-999.0, -999.25, -9999.0, -32767.0, -32768.0, -99999.0, -999999.0)
_HUGE_CODES_FROM = 0.999e30  # 1e30, netCDF's 9.97e36, and the limits of single precision


@dataclass(frozen=True, eq=False)
class ValueArray:
    values: Floats  # NaN where the file has no value
    why_missing: Callable[[int], str]  # for a position in `values.ravel()`

    @staticmethod
    def of_rows(table: Table, rows: list[Row]) -> "ValueArray":
        """Flat. `rows` are the table's own, or some columns of them."""
        ends = np.cumsum([len(row) for row in rows])

        def why_missing(position: int) -> str:
            at = int(np.searchsorted(ends, position, "right"))
            word = rows[at][position - ends[at]]
            if not word:
                fault = "a value is missing"
            elif word.lower().lstrip("+-").startswith(("nan", "inf")):
                fault = f"{shown(word)} is not finite"
            elif word[-1].isdigit():
                fault = f"{shown(word)} stands for no data"
            else:
                fault = f"{shown(word)} is not a number"
            return f"line {table.lines[at]}: {fault}"

        return ValueArray(_with_gaps_marked(table.floats(rows, table.lines)), why_missing)

    @staticmethod
    def of_array(values: Floats) -> "ValueArray":
        def why_missing(position: int) -> str:
            value = values.flat[position]
            fault = "stands for no data" if np.isfinite(value) else "is not finite"
            return f"value {position} (counting from 0) {fault}"

        return ValueArray(_with_gaps_marked(values), why_missing)


def _with_gaps_marked(values: Floats) -> Floats:
    """NaN for infinities, and for a code such as -9999 that stands far from all other values."""
    values = np.where(np.isfinite(values), values, np.nan)
    is_huge = np.abs(values) > _HUGE_CODES_FROM
    if 0 < np.nanmax(np.abs(values[~is_huge]), initial=0) < 1e20:
        values[is_huge] = np.nan
    lowest = np.nanmin(values, initial=np.inf)
    others = values[values > lowest]
    if lowest in _NO_DATA_CODES and len(others) and others.min() > lowest / 10:
        values[values == lowest] = np.nan
    return values


def file_version(path: PathLike) -> tuple[int, int]:
    """Changes whenever the file does, so that what was read from it can be kept till then."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        raise InputError(str(path), "there is no such file") from None
    return status.st_mtime_ns, status.st_size


def is_npy(path: PathLike) -> bool:
    return str(path).lower().endswith(".npy")


def read_npy(path: PathLike) -> Floats:
    data = read_bytes(path)
    try:
        values = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # NumPy raises many kinds on a damaged header
        raise InputError(str(path), f"it is not a whole NumPy array of numbers ({error})") from None
    if values.dtype.kind not in "biuf":
        raise InputError(str(path), f"it holds {values.dtype}, not real numbers")
    return np.atleast_1d(values).astype(float)


def read_value_table(
    path: PathLike, column: str | int | None, decimal: str | None, expected: int | None
) -> tuple[Table, int | None]:
    """The table with any repeats spelt out, and the position of `column` in it."""
    file, text = str(path), read_text(path)
    first_words = text[:200].lower().split()
    if first_words[:1] == ["ncols"] and first_words[2:3] == ["nrows"]:
        raise InputError(file, "it is an ESRI ASCII grid: name it as a `raster`")
    if first_words[:1] == ["dsaa"]:
        cause = "it is a Surfer grid: remove its five lines of header, and give `box` and `shape`"
        raise InputError(file, cause)
    if keywords.is_keyword_form(text):
        return keywords.keyword_table(file, text, column), None
    table = parse_table(file, text, decimal, expected)
    if "*" in text:
        table = keywords.with_repeats_spelt_out(table)
    return table, None if column is None else table.column(column)
