"""The table of the layer that is chosen in the outline, and the rows chosen in that."""

from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from mvvm_gui.viewmodels.feature_table import FeatureTable
from mvvm_gui.viewmodels.item_edits import with_keys
from mvvm_gui.viewmodels.layer_columns import (
    MOST_CATEGORIES,
    distinct_values,
    is_text,
    naming_column,
)
from mvvm_gui.viewmodels.placed_items import stated_item
from mvvm_gui.viewmodels.reshaping import ItemRow, Reshaping
from mvvm_gui.viewmodels.session import Session
from solver import InputError
from solver.errors import counted
from solver.facade.gis import FEATURE, Layer
from solver.facade.problems import Support, listed_items


class ChosenLayer(QObject):
    changed = Signal()

    def __init__(self, session: Session, reshaping: Reshaping) -> None:
        super().__init__()
        self._session, self._reshaping = session, reshaping
        self.item: ItemRow | None = None
        self.table: FeatureTable | None = None
        self.rows: list[int] = []  # those that are highlighted

    def follow(self, row: ItemRow | None) -> None:
        """Keep up with the case, for the item that is now being edited."""
        problem, old = self._session.case.problem, self.table
        item = listed_items(problem, row[0])[row[1]].item if row else None
        is_layer = getattr(item, "file", None) is not None
        layer = self._session.layers.of(item).layer if is_layer else None
        if row is None or layer is None:
            self._show(row, None)
        elif old is None or row != self.item or list(layer.columns) != list(old.layer.columns):
            by = _first_grouping(item, layer, row[0].support is Support.POINTS)
            self._show(row, FeatureTable(problem, row[0], item, layer, by))
        elif problem is not old.problem or layer is not old.layer:
            self._show(row, FeatureTable(problem, row[0], item, layer, old.by))

    def _show(self, row: ItemRow | None, table: FeatureTable | None) -> None:
        old = self.table
        try:
            shape = table and (table.by, len(table.rows), len(table.columns))
        except InputError:  # the banner names it
            table = shape = None
        is_alike = row == self.item and old and shape and shape[:2] == (old.by, len(old.rows))
        self.item, self.table = row, table
        self.highlight(self.rows if is_alike else [])
        if table is not old:
            self.changed.emit()

    @property
    def groupings(self) -> dict[str, str]:
        """The columns that the rows can go by, with their titles."""
        if (table := self.table) is None:
            return {}
        layer = table.layer
        names = [
            name
            for name, values in distinct_values(layer).items()
            if is_text(layer, name) or len(values) <= min(MOST_CATEGORIES, len(layer) - 1)
        ]
        return {name: f"By {name}" for name in [FEATURE, *names, table.by]}

    def group_by(self, column: str) -> None:
        if table := self.table:
            regrouped = FeatureTable(table.problem, table.kind, table.item, table.layer, column)
            self._show(self.item, regrouped)

    @property
    def summary(self) -> str:
        if (table := self.table) is None:
            return ""
        chosen, total = sum(map(len, table.rows)), counted(len(table.layer), table.layer.shape.noun)
        return total if chosen == len(table.layer) else f"{chosen:,} of {total}"

    def is_unused(self, row: int) -> bool:
        """Whether none of its features is part of the model, as when they lie outside the mesh."""
        model = self._session.model
        listed = stated_item(model, self.item) if model and self.item else None
        if self.table is None or listed is None or listed.features is None:
            return False
        is_same_choice = all(
            getattr(listed.item, key) == getattr(self.table.item, key)
            for key in ("file", "layer", "select")
        )
        used = listed.features.layer.columns[FEATURE]
        return is_same_choice and not np.isin(self.table.numbers_of([row]), used).any()

    def highlight(self, rows: list[int]) -> None:
        self.rows = rows
        numbers = self.table.numbers_of(rows).tolist() if self.table and rows else []
        self._reshaping.choose_features(tuple(numbers))

    def enter(self, row: int, column: int, text: str) -> None:
        """In all the highlighted rows, if it is one of them. Raises InputError."""
        if self.table is None or self.item is None:
            return
        keys = self.table.keys_with(self.rows if row in self.rows else [row], column, text)
        label = f"Change {self.table.columns[column].title}"
        self._session.edit(label, with_keys(self._session.case, *self.item, keys))


def _first_grouping(item: Any, layer: Layer, is_points: bool) -> str:
    if item.join and (first := next(iter(item.join))) in layer.columns:
        return str(first)
    return naming_column(layer, each_its_own=is_points) or FEATURE
