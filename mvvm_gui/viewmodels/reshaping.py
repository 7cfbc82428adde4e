"""Choose an item's shape in the view, and change it by its handles."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from mvvm_gui.viewmodels.item_edits import with_keys
from mvvm_gui.viewmodels.plan import Plan
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.shapes import Circle, Shape, shapes_of
from solver import Problem
from solver.arrays import Floats
from solver.facade.problems import ItemKind, ListedItem, listed_items

ItemRow = tuple[ItemKind[Any], int]


@dataclass(frozen=True, eq=False)
class ItemShape:
    listed: ListedItem[Any]
    shape: Shape

    @property
    def row(self) -> ItemRow:
        return self.listed.kind, self.listed.index


@dataclass(frozen=True, eq=False)
class Grip:
    """The part of a shape that is under the pointer: a handle, or else a segment."""

    of: ItemShape
    handle: int | None = None
    segment: int | None = None


class Reshaping(QObject):
    """A drag is only shown until it ends. So the mesh is cut once, and undo takes one step."""

    changed = Signal()
    item_chosen = Signal()  # in the view

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._problem: Problem | None = None
        self._opened = session.document.openings
        self.shapes: list[ItemShape] = []
        self.chosen: ItemRow | None = None
        self.features: tuple[float, ...] = ()  # of a chosen layer, by number; none means all
        self.grip: Grip | None = None
        self.preview: Shape | None = None  # what the drag under way makes of the gripped shape
        self._follow_document()
        session.document.changed.connect(self._follow_document)

    def _follow_document(self) -> None:
        problem = self._session.case.problem
        if self._opened != self._session.document.openings:
            self._opened, self.chosen = self._session.document.openings, None
        if problem is self._problem:
            return
        self._problem = problem
        self.shapes = [
            ItemShape(listed, shape)
            for listed in listed_items(problem)
            for shape in shapes_of(listed.item)
        ]
        self.let_go()

    def choose(self, row: ItemRow | None) -> None:
        if row != self.chosen:
            self.chosen = row
            self.changed.emit()

    def choose_features(self, numbers: tuple[float, ...]) -> None:
        if numbers != self.features:
            self.features = numbers
            self.changed.emit()

    def let_go(self) -> None:
        self.grip = self.preview = None
        self.changed.emit()

    def _within_reach(self) -> list[ItemShape]:
        """The chosen one comes first, so that it wins a vertex that it shares."""
        shapes = [entry for entry in self.shapes if entry.shape.is_in_plan]
        if not self._session.case.view.markers:
            return [entry for entry in shapes if entry.row == self.chosen]
        return sorted(shapes, key=lambda entry: entry.row != self.chosen)

    def snap_targets(self, but: ItemShape | None = None) -> list[Shape]:
        return [entry.shape for entry in self._within_reach() if entry is not but]

    def _grip_at(self, plan: Plan, pixel: Floats) -> Grip | None:
        entries = self._within_reach()
        if not entries or not plan.is_visible:
            return None
        handles = [entry.shape.handles for entry in entries]
        if (found := plan.nearest_point(pixel, np.concatenate(handles))) is not None:
            entry, handle = _owner(handles, found)
            return Grip(entries[entry], handle=handle)
        segments = [entry.shape.segments for entry in entries]
        if (found := plan.nearest_segment(pixel, np.concatenate(segments))) is not None:
            entry, segment = _owner(segments, found)
            return Grip(entries[entry], segment=segment)
        return None

    def hover(self, plan: Plan, pixel: Floats, only_chosen_handles: bool = False) -> None:
        old, grip = self.grip, self._grip_at(plan, pixel)
        if grip and only_chosen_handles and (grip.handle is None or grip.of.row != self.chosen):
            grip = None
        self.grip = grip
        if (old and old.of) is not (grip and grip.of):
            self.changed.emit()

    @property
    def can_drag(self) -> bool:
        """An edge only once its shape is chosen, or a network would leave nowhere to pan from."""
        grip = self.grip
        return grip is not None and (grip.handle is not None or grip.of.row == self.chosen)

    @property
    def hint(self) -> str:
        """What can be done where the pointer is."""
        if (grip := self.grip) is None:
            return ""
        is_circle = isinstance(grip.of.shape, Circle)
        if not self.can_drag:
            advice = "click to choose it"
        elif grip.handle is None:
            advice = "drag to move it" + ("" if is_circle else "; double-click to add a vertex")
        elif is_circle:
            advice = "drag to resize it" if grip.handle else "drag to move it"
        else:
            advice = "drag this vertex; double-click to remove it"
        return f"{grip.of.listed.name}: {advice}"

    def choose_gripped(self) -> None:
        self.choose_in_view(self.grip.of.row if self.grip else None)

    def choose_in_view(self, row: ItemRow | None) -> None:
        self.choose(row)
        if row:
            self.item_chosen.emit()

    def drag(self, plan: Plan, start: Floats, end: Floats, ongoing: bool) -> None:
        if (grip := self.grip) is None:
            return
        shape = grip.of.shape
        if grip.handle is None:
            verb = "Move"
            self.preview = shape.moved(plan.rounded(plan.point_at(end) - plan.point_at(start)))
        else:
            verb = "Move" if isinstance(shape, Circle) and grip.handle == 0 else "Reshape"
            point = plan.snapped(end, self.snap_targets(but=grip.of))
            self.preview = shape.with_handle_at(grip.handle, point, float(plan.steps[0]))
        if ongoing:
            self.changed.emit()
        else:
            self._apply(f"{verb} {grip.of.listed.kind.table}", grip.of, self.preview)

    def toggle_vertex(self, plan: Plan, pixel: Floats) -> None:
        """Remove the gripped vertex, or add one to the gripped segment."""
        grip = self.grip
        if grip is None or isinstance(shape := grip.of.shape, Circle):
            return
        if grip.handle is not None:
            self._apply("Remove vertex", grip.of, shape.without_vertex(grip.handle))
        elif grip.segment is not None:
            point = plan.snapped(pixel, [shape])
            self._apply("Add vertex", grip.of, shape.with_vertex(grip.segment, point))

    def _apply(self, label: str, entry: ItemShape, shape: Shape) -> None:
        self.choose_gripped()
        self._session.attempt(
            label, lambda case: with_keys(case, *entry.row, {shape.key: shape.value})
        )
        self.let_go()


def _owner(arrays: list[Floats], index: int) -> tuple[int, int]:
    """Which array holds an entry of their concatenation, and where."""
    starts = np.cumsum([0, *map(len, arrays)])
    number = int(np.searchsorted(starts, index, side="right")) - 1
    return number, index - int(starts[number])
