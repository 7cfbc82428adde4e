"""A layer's features as a table, whose values can be typed for each feature or category."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from mvvm_gui.viewmodels.edits import unused_name
from mvvm_gui.viewmodels.layer_columns import as_entry, is_text
from mvvm_gui.viewmodels.layer_fields import NUMERIC_KEY_TYPES
from mvvm_gui.viewmodels.value_text import read_value
from solver import InputError, Problem
from solver.arrays import Floats, Ints
from solver.facade.gis import FEATURE, Layer, as_text, column_words, is_selected, joined, words_in
from solver.facade.problems import REGION, ItemKind, KeyType, checked_number, is_drain

VARIOUS = "various"


@dataclass(frozen=True)
class TableColumn:
    title: str
    name: str | None  # in the layer or its `join`; None while all features have the same `value`
    key: str | None = None  # of the item's, that it gives. Only then can it be typed in
    value: float = np.nan


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """Of one state of an item. A row holds the selected features that agree in the column `by`."""

    problem: Problem
    kind: ItemKind[Any]
    item: Any
    layer: Layer  # as its file has it
    by: str

    @cached_property
    def _joined(self) -> Layer:
        return joined("join", self.layer, self.item.join)

    @cached_property
    def rows(self) -> list[Ints]:
        """The places of each row's features in the layer."""
        is_chosen = is_selected("select", self.layer, self.item.select)
        groups = _grouped(self.layer, self.by).values()
        return [own[is_chosen[own]] for own in groups if is_chosen[own].any()]

    @cached_property
    def columns(self) -> list[TableColumn]:
        """The rows' names, those that give the item's values, and the rest, text first."""
        values = list({own.name or own.key: own for own in self._value_columns()}.values())
        shown = {self.by, *(own.name for own in values)}
        names = sorted(self.layer.columns, key=lambda name: not is_text(self.layer, name))
        rest = [TableColumn(name, name) for name in names if name not in shown]
        return [TableColumn(self.by, self.by), *values, *rest]

    def _value_columns(self) -> Iterator[TableColumn]:
        known = column_words(self._joined)
        by_lower_case = {word.lower(): name for word, name in known.items()}
        for key, spec in self.kind.keys.items():
            if spec.type not in NUMERIC_KEY_TYPES or key == "where":
                continue
            if key == "floor" and is_drain(self.item):
                continue
            value = getattr(self.item, key)
            if value is None and self.kind is REGION and key in ("K", "source"):
                value = getattr(self.problem, key) or 0
                value = value if isinstance(value, int | float) else None
            if isinstance(value, int | float):
                yield TableColumn(spec.label, None, key, value)
            elif value is None and spec.type is KeyType.MEASURED:
                yield TableColumn(spec.label, None, key)
            for word in words_in(key, value):
                is_field = word in self.problem.fields
                name = known.get(word) or (None if is_field else by_lower_case.get(word.lower()))
                if name is not None and name != self.by:
                    yield TableColumn(spec.label if value == word else name, name, key)

    def is_numeric(self, column: int) -> bool:
        own = self.columns[column]
        return own.key is not None or not is_text(self.layer, str(own.name))

    def text(self, row: int, column: int) -> str:
        if (name := self.columns[column].name) is None:
            return as_text(self.columns[column].value)
        source = self._joined if self.columns[column].key else self.layer
        texts = set(map(as_text, source.columns[name][self.rows[row]].tolist()))
        return texts.pop() if len(texts) == 1 else VARIOUS

    def numbers_of(self, rows: list[int]) -> Floats:
        """Of their features, as the file counts them."""
        places = np.concatenate([np.zeros(0, int), *(self.rows[row] for row in rows)])
        return self.layer.columns[FEATURE][places]

    def keys_with(self, rows: list[int], column: int, text: str) -> dict[str, Any]:
        """The item's keys that change when `text` is typed there. Nothing restores the file's."""
        own, typed = self.columns[column], self._typed()
        keys: dict[str, Any] = {}
        assert own.key is not None
        value = read_value(text, own.title)
        number = np.nan if value is None else checked_number(own.title, value)
        if (name := own.name) is None:
            name = self._name_for(own.key)
            typed[name], keys[own.key] = np.full(len(self.layer), own.value, float), name
            if own.key == "pressure" and is_drain(self.item):
                keys["floor"] = name
        if value is None and name not in self.layer.columns and own.key != "measured":
            raise InputError(own.title, "needs a number, as the file has none to go back to")
        values = typed.setdefault(name, np.full(len(self.layer), np.nan))
        groups = _grouped(self.layer, self.by)
        for row in rows:
            values[groups[self.text(row, 0)]] = number
        if np.isnan(values).all() and name not in self.layer.columns:
            keys[own.key] = None
        return keys | {"join": _as_join(self.layer, self.by, typed)}

    def _name_for(self, key: str) -> str:
        name, taken = f"typed_{key}", [*self.layer.columns, *self.problem.fields]
        return unused_name(name, taken, "_") if name in taken else name

    def _typed(self) -> dict[str, Floats]:
        """The columns of its `join`, for each feature."""
        if (join := self.item.join) is None:
            return {}
        first, *others = join
        column = self.layer.column_named("join", first)
        bare = replace(self.layer, columns={column: self.layer.columns[column]})
        columns = joined("join", bare, join).columns
        return {name: columns[name].copy() for name in others}


@lru_cache(maxsize=8)
def _grouped(layer: Layer, column: str) -> dict[str, Ints]:
    groups: dict[str, list[int]] = {}
    for place, text in enumerate(layer.texts(column)):
        groups.setdefault(text, []).append(place)
    return {text: np.array(places) for text, places in groups.items()}


def _as_join(layer: Layer, by: str, typed: dict[str, Floats]) -> dict[str, Any] | None:
    """By the categories, unless features of one category differ. Blank rows are left out."""
    typed = {name: values for name, values in typed.items() if not np.isnan(values).all()}
    if not typed:
        return None
    table, groups = np.column_stack(list(typed.values())), _grouped(layer, by)
    firsts = np.zeros(len(layer), int)
    for places in groups.values():
        firsts[places] = places[0]
    if by in typed or not np.array_equal(table, table[firsts], equal_nan=True):
        by, groups = FEATURE, _grouped(layer, FEATURE)
    listed = {text: own[0] for text, own in groups.items() if not np.isnan(table[own[0]]).all()}
    return {
        by: tuple(as_entry(layer, by, text) for text in listed),
        **{
            name: tuple("" if np.isnan(x) else x for x in values[list(listed.values())].tolist())
            for name, values in typed.items()
        },
    }
