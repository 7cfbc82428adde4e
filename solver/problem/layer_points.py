"""A layer of wells or observations, as one item for each of its points."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from solver import checks
from solver.errors import FieldKey, InputError
from solver.gis.layer import FEATURE
from solver.mesh.mesh import Mesh
from solver.problem.item_keys import KeyType
from solver.problem.item_kind import ListedItem
from solver.problem.layer_keys import with_numbers, words_in
from solver.problem.values import constant

_NAMING = re.compile(r"(?i)(\w+_?)?name|label|nom|nombre|naam|well_?(id)?|bore_?(id)?|site|station")
_NO_LAYER = dict.fromkeys(("file", "layer", "select", "join", "label", "z"))


def label_column(listed: ListedItem[Any]) -> str | None:
    """The one that names its points: `label`, or else one that is called so."""
    assert listed.features is not None
    layer = listed.features.layer
    if listed.item.label is not None:
        return layer.column_named(listed.key / "label", listed.item.label)
    texts = [name for name, values in layer.columns.items() if values.dtype.kind != "f"]
    called = [name for name in layer.columns if _NAMING.fullmatch(name)]
    called.sort(key=lambda name: name.lower() != "name")
    return next(
        (n for n in (*called, *(t for t in texts if t.lower() == "id")) if n in texts), None
    )


def point_items(listed: ListedItem[Any], mesh: Mesh, taken: set[str]) -> list[ListedItem[Any]]:
    """Their names differ from those `taken`, and are added to them."""
    assert listed.features is not None
    layer, numbers, column = listed.features.layer, listed.features.numbers, label_column(listed)
    points, rows = shapely.get_coordinates(layer.geometries, include_z=True, return_index=True)
    labels, counts = layer.texts(column) if column else [""] * len(layer), layer.texts(FEATURE)
    stem, items = listed.item.name or listed.kind.table, []
    for place, (point, row) in enumerate(zip(points.tolist(), rows.tolist(), strict=True)):
        name = _unused(labels[row] or f"{stem} {counts[row]}", taken)
        taken.add(name)
        key = FieldKey(listed.kind.key_of(listed.index, name), (*listed.key.path, place))
        own = {word: float(values[row]) for word, values in numbers.items()}
        keys = _values(listed, key, name, own) | _position(listed, key, mesh, point, own)
        item = replace(listed.item, **(keys | _NO_LAYER), name=name)
        listed.kind.check_item(key, item)
        items.append(ListedItem(listed.kind, listed.index, name, key, item))
    return items


def _unused(name: str, taken: set[str]) -> str:
    free, count = name, 1
    while free in taken:
        count += 1
        free = f"{name} ({count})"
    return free


def _values(
    listed: ListedItem[Any], key: FieldKey, label: str, numbers: Mapping[str, float]
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, spec in listed.kind.keys.items():
        value = getattr(listed.item, name)
        if spec.type is KeyType.MEASURED and isinstance(value, Mapping) and "file" in value:
            values[name] = {"column": label, **value}
        elif spec.type is KeyType.MEASURED and isinstance(value, str):
            is_blank = np.isnan([numbers[word] for word in words_in(key, value)]).any()
            values[name] = None if is_blank else with_numbers(key / name, value, numbers)
        elif spec.type in (KeyType.CONSTANT, KeyType.UNIFORM):
            values[name] = with_numbers(key / name, value, numbers)
    return values


def _position(
    listed: ListedItem[Any],
    key: FieldKey,
    mesh: Mesh,
    point: list[float],
    numbers: Mapping[str, float],
) -> dict[str, Any]:
    item, (x, y, own_height) = listed.item, point
    if mesh.dimension == 2 or (item.z is None and getattr(item, "radius", None) is not None):
        return {"at": (x, y)}
    if item.z is None and np.isnan(own_height):
        cause = "is needed in 3D, as the layer's points have no heights"
        raise InputError(listed.key / "z", cause)
    stated = own_height if item.z is None else with_numbers(key / "z", item.z, numbers)
    heights = [constant(key / "z", z) for z in (stated if isinstance(stated, tuple) else [stated])]
    if len(heights) == 2 and not hasattr(item, "to"):
        raise InputError(listed.key / "z", f"must be one height, not {checks.shown(item.z)}")
    return dict(zip(("at", "to"), ((x, y, z) for z in heights), strict=False))
