"""Choose a layer's features by their columns, and give them values from a table in the case."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from solver import checks
from solver.arrays import Bools
from solver.errors import InputError
from solver.gis.layer import Layer, as_text

Entry = str | float
Selection = Mapping[str, Entry | Sequence[Entry]]
Join = Mapping[str, Sequence[Entry]]


def _entries(key: str, value: object) -> tuple[Any, ...]:
    is_list = isinstance(value, list | tuple | np.ndarray)
    entries = checks.items(key, value, range(1, 10**7), "a list") if is_list else (value,)
    for entry in entries:
        if not isinstance(entry, str | bool):
            checks.number(key, entry)
    return entries


def checked_selection(key: str, select: object) -> Selection:
    if not isinstance(select, Mapping) or not select:
        cause = f'must be a table such as {{ COLUMN = "value" }}, not {checks.shown(select)}'
        raise InputError(key, cause)
    for column, wanted in select.items():
        checks.text(key, column)
        _entries(key, wanted)
    return select


def check_join(key: str, join: object) -> None:
    if not isinstance(join, Mapping) or len(join) < 2:
        example = '{ UNIT = ["sand", "clay"], k = [10, 0.01] }'
        raise InputError(key, f"must be a table such as {example}, not {checks.shown(join)}")
    first, *others = (checks.text(key, name) for name in join)
    labels = [as_text(entry) for entry in _entries(key, join[first])]
    if len(set(labels)) < len(labels):
        twice = next(label for label in labels if labels.count(label) > 1)
        raise InputError(key, f"{first} lists {checks.shown(twice)} twice")
    for name in others:
        what = f"{len(labels):,} numbers for {checks.shown(name)}, one for each {first}"
        for value in checks.items(key, join[name], (len(labels),), what):
            if not _is_blank(value):
                checks.number(key, value)


def _is_blank(value: object) -> bool:
    return value == "" or (isinstance(value, float) and np.isnan(value))


def _rows_by_text(layer: Layer, column: str, entries: Sequence[Any]) -> np.ndarray:
    """For each feature, which of the entries it has in that column, or -1."""
    is_numeric = layer.columns[column].dtype.kind == "f"
    places = {}
    for place, entry in enumerate(entries):
        text = as_text(entry)
        is_number = isinstance(entry, str) and text.replace(".", "", 1).isdecimal()
        places[as_text(float(text)) if is_numeric and is_number else text] = place
    return np.array([places.get(text, -1) for text in layer.texts(column)], np.int64)


def is_selected(key: str, layer: Layer, select: Selection | None) -> Bools:
    """Every column must hold one of its values, and every value must occur."""
    chosen = np.ones(len(layer), bool)
    for name, wanted in (select or {}).items():
        column, entries = layer.column_named(key, name), _entries(key, wanted)
        rows = _rows_by_text(layer, column, entries)
        found = {as_text(entries[row]) for row in np.unique(rows[rows >= 0])}
        if absent := [entry for entry in entries if as_text(entry) not in found]:
            known = list(dict.fromkeys(layer.texts(column)))
            some = ", ".join(map(checks.shown, known[:10])) + (", ..." if len(known) > 10 else "")
            cause = f"no feature of {layer.file} has {column} = {checks.shown(absent[0])}"
            raise InputError(key, f"{cause}; there are {some}")
        chosen &= rows >= 0
    if not chosen.any():
        raise InputError(key, f"no feature of {layer.file} has all of these values")
    return chosen


def joined(key: str, layer: Layer, join: Join | None) -> Layer:
    """Features that the table does not list, or leaves blank, keep any value that they had."""
    if join is None:
        return layer
    first, *others = join
    column, entries = layer.column_named(key, first), _entries(key, join[first])
    rows, columns = _rows_by_text(layer, column, entries), dict(layer.columns)
    for name in others:
        listed = [np.nan if _is_blank(value) else value for value in join[name]]
        values = np.array([*listed, np.nan], float)[rows]
        columns[name] = np.where(np.isnan(values), layer.numeric_columns.get(name, np.nan), values)
    notes = [
        f"No feature has {column} = {checks.shown(entries[row])}, which `join` lists."
        for row in np.setdiff1d(np.arange(len(entries)), rows)[:3]
    ]
    return replace(layer, columns=columns).noting(*notes)
