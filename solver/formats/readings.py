"""Readings in time from the columns of a table."""

import re
from functools import lru_cache

import numpy as np

from solver.analysis.observed import Readings
from solver.checks import shown
from solver.errors import InputError, counted
from solver.formats.delimited import columns, words
from solver.formats.delimited.table import Table, parse_table, read_text
from solver.formats.value_arrays import file_version
from solver.problem.measured import Series

_LARGEST_FILE = 2**26
_NO_DATA = (-999, -9999, -99999, -999.9, -999.99, -999.25)
_TIME_HEADING = re.compile(
    r"(?:^|[\s_.-])(?:t|time|times|elapsed|days?|hours?|minutes?|seconds?|min|sec|zeit|tijd|temps"
    r"|tiempo|tempo)(?:$|[\s_.-])"
)
_DATE_OR_CLOCK = re.compile(r"\d+[-/.]\w+[-/.]\d+|\d+:\d\d")
_DRAWDOWN_HEADING = re.compile(r"draw\W?down|absenkung|rabattement|verlaging|abatimiento", re.I)


def read_readings(series: Series) -> Readings:
    """From its file, which is read again only once it has changed; or from its own list."""
    if series.file is not None:
        return _read(series, file_version(series.file))
    times, values = np.array(series.readings, float).T
    return Readings(times * series.time_scale, values, series.drawdown)


@lru_cache(maxsize=256)
def _read(series: Series, version: tuple[int, int]) -> Readings:
    file = str(series.file)
    table = parse_table(file, read_text(file, _LARGEST_FILE), series.decimal)
    positions = _positions(table, series)
    rows = table.picked(positions)
    _refuse_dates(table, [positions[0]])
    times, values = table.floats(rows, table.lines).reshape(-1, 2).T
    is_kept = np.isfinite(values) & ~np.isin(values, _NO_DATA)
    if not is_kept.any():
        raise InputError(file, "it holds no readings")
    lines, times, values = np.array(table.lines), times[is_kept], values[is_kept]
    _check_times(file, times, lines[is_kept])

    warnings = []
    if len(gaps := lines[~is_kept]):
        left_out = f"{counted(len(gaps), 'line')} with no value, from line {gaps[0]}"
        warnings.append(f"{file}: left out {left_out}")
    heading = table.header[positions[1]] if positions[1] < len(table.header) else ""
    if _DRAWDOWN_HEADING.search(heading) and not series.drawdown:
        advice = "is taken as pressures; for drawdowns, set drawdown = true"
        warnings.append(f"{file}: the column {shown(heading)} {advice}")
    return Readings(times * series.time_scale, values, series.drawdown, tuple(warnings))


def _positions(table: Table, series: Series) -> list[int]:
    """Of the times and of the values. Without a heading that says so, the times come first."""
    time, value = (
        None if wanted is None else table.column(wanted)
        for wanted in (series.time_column, series.column)
    )
    headings = dict(enumerate(table.header))
    free = [
        at
        for at in range(table.width)
        if at not in (time, value) and any(map(words.is_number, table.text(at)))
    ]
    if len(free) > (time is None) + (value is None):
        free = [at for at in free if not columns.is_label_heading(headings.get(at, "?"))]
    if time is None:
        headed = [
            at for at in free if _TIME_HEADING.search(columns.without_units(headings.get(at, "")))
        ]
        if len(headed) > 1:
            raise _unclear(table, "choose that of the times with `time_column`")
        if not headed:
            _refuse_dates(table, list(range(table.width)))
        time = next(iter(headed + free), None)
    others = [at for at in free if at != time]
    if value is None and len(others) > 1:
        raise _unclear(table, "choose that of the values with `column`")
    value = next(iter(others), None) if value is None else value
    if time is None or value is None or time == value:
        raise InputError(table.file, "it needs a column of times and a column of values")
    return [time, value]


def _unclear(table: Table, advice: str) -> InputError:
    found = f"the columns {', '.join(table.header)}" if table.header else f"{table.width} columns"
    return InputError(table.file, f"it has {found}; {advice}")


def _refuse_dates(table: Table, positions: list[int]) -> None:
    for at in positions:
        word = table.text(at)[0]
        if _DATE_OR_CLOCK.match(word) and not words.is_number(word):
            cause = "is a date or a time of day; add a column `time`, of the time since t = 0"
            raise InputError(table.file, f"line {table.lines[0]}: {shown(word)} {cause}")


def _check_times(file: str, times: np.ndarray, lines: np.ndarray) -> None:
    if len(missing := lines[~np.isfinite(times)]):
        raise InputError(file, f"line {missing[0]} has a value but no time")
    if len(falls := np.flatnonzero(np.diff(times) < 0)):
        at = falls[0]
        cause = f"the times are out of order: {times[at + 1]:g} follows {times[at]:g}"
        raise InputError(file, f"line {lines[at + 1]}: {cause}")
