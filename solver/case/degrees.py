"""Tell whether a case is written in the degrees of its outline.

An outline in a text file was once never projected, and a case that relied on that must not change.
"""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from solver.case.mesh_source import MeshSource
from solver.errors import InputError
from solver.formats.grids import GriddedTable
from solver.formats.values import ValueFile
from solver.problem.fields import MapSource
from solver.problem.layer_keys import words_in
from solver.problem.problem import Problem, listed_items
from solver.problem.random_field import RandomField
from solver.problem.stepped import is_stepped

_PLACES = ("at", "line", "polygon", "inside", "points")
_WORDS = ("name", "group", "measured", "label", "layer")


def relies_on_degrees(source: MeshSource, problem: Problem) -> bool:
    """Whether it places anything by coordinates that may be degrees, and uses no map itself."""
    if not isinstance(source.outline, Path) or problem.crs is not None:
        return False
    sources = problem.fields.values()
    has_layers = any(getattr(own.item, "file", None) is not None for own in listed_items(problem))
    if has_layers or any(isinstance(own, MapSource) for own in sources):
        return False
    if any(isinstance(own, ValueFile | GriddedTable | RandomField) for own in sources):
        return True
    return any(_uses_coordinates("", (problem, source.size, source.towards, source.heights)))


def _uses_coordinates(name: str, value: Any) -> Iterator[bool]:
    if value is None or name in _WORDS:
        return
    if name in _PLACES:
        while len(value) and not np.isscalar(value[0]):
            value = value[0]
        yield bool(len(value)) and abs(value[0]) <= 360 and abs(value[1]) <= 90
    elif is_dataclass(value):
        for entry in fields(value):
            yield from _uses_coordinates(entry.name, getattr(value, entry.name))
    elif isinstance(value, list | tuple) or is_stepped(value):
        for part in value["values"] if is_stepped(value) else value:
            yield from _uses_coordinates("", part)
    elif isinstance(value, str):
        try:
            yield any(word.lower() in ("x", "y") for word in words_in("", value))
        except InputError:
            return
