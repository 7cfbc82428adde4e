"""Move a problem's cell values and selections into its mesh, so that they survive refinement."""

from collections.abc import Container
from dataclasses import replace
from typing import Any

import numpy as np

from solver.case_keys import PROBLEM_KEYS
from solver.mesh.mesh import Mesh
from solver.problem.conductivity import components_of
from solver.problem.item_keys import KeyType
from solver.problem.item_kind import ListedItem, SelectingItem
from solver.problem.model import Model
from solver.problem.placed import Condition
from solver.problem.problem import Problem, item_kinds, listed_items
from solver.problem.stepped import is_stepped
from solver.problem.values import RotatedK


def anchored(model: Model) -> tuple[Mesh, Problem]:
    """The same problem, with cell values as arrays of the mesh and every selection a group."""
    mesh, problem, anchor = model.mesh, model.standalone_problem, _Anchor(model)
    changes: dict[str, Any] = {}
    for name in PROBLEM_KEYS:
        convert = anchor.conductivity if name == "K" else anchor.value
        changes[name] = convert(getattr(problem, name))
    if (aquifer := problem.aquifer) is not None:
        changes["aquifer"] = replace(
            aquifer, **{name: anchor.value(value) for name, value in vars(aquifer).items()}
        )
    for attribute, kind in item_kinds(problem).items():
        items = [anchor.item(listed) for listed in listed_items(problem, kind)]
        changes[attribute] = [item for item in items if item is not None]
    return (
        replace(mesh, fields=anchor.arrays, cell_groups=anchor.cells, named_faces=anchor.faces),
        replace(problem, **changes, fields=model.scope.interpolated),
    )


def _unused(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name


class _Anchor:
    """Gathers the mesh's new arrays and groups."""

    def __init__(self, model: Model) -> None:
        self._model, mesh = model, model.mesh
        self.arrays = {**mesh.fields, **model.field_values}
        self.cells, self.faces = dict(mesh.cell_groups), dict(mesh.named_faces)

    def value(self, value: Any) -> Any:
        """With each array replaced by a name."""
        if isinstance(value, np.ndarray) and value.ndim:
            name = _unused(f"values{len(self.arrays)}", self.arrays)
            self.arrays[name] = self._model.scope.per_cell(name, value)
            return name
        if is_stepped(value):
            return {"times": list(value["times"]), "values": self.value(list(value["values"]))}
        if isinstance(value, list | tuple):
            return [self.value(entry) for entry in value]
        return value

    def conductivity(self, K: Any) -> Any:
        if is_stepped(K):
            return {"times": list(K["times"]), "values": list(map(self.conductivity, K["values"]))}
        if isinstance(K, RotatedK):
            return RotatedK(self.value(K.principal), self.value(K.angle))
        is_array = isinstance(K, np.ndarray)
        return self.value(components_of(self._model.scope, "K", K) if is_array else K)

    def item(self, listed: ListedItem[Any]) -> Any:
        """None if later items have taken all its faces."""
        item, placed = listed.item, self._model.placed.get(listed.key.path)
        may_act_later = getattr(item, "active", None) is not None
        is_spent = isinstance(placed, Condition) and not (len(placed.members) or placed.multiplier)
        if is_spent and not may_act_later:
            return None
        # Refinement keeps the faces on a line or a polygon, so those choose the same again.
        if isinstance(item, SelectingItem) and (item.where is not None or item.picked is not None):
            groups = self.faces if listed.kind.support.is_faces else self.cells
            group = _unused(listed.name, {*groups, *self._model.mesh.face_groups})
            groups[group] = self._model.placer.selections[listed.key.path]
            item = replace(item, name=listed.name, group=group, where=None, picked=None)
        converters = {KeyType.VALUE: self.value, KeyType.CONDUCTIVITY: self.conductivity}
        changes = {
            name: converters[key.type](getattr(item, name))
            for name, key in listed.kind.keys.items()
            if key.type in converters
        }
        return replace(item, **changes)
