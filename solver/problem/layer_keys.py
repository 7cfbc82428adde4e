"""The keys that take an item from a GIS layer, and the columns that its values name."""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

from solver import checks
from solver.gis.inline import inline_layer
from solver.problem.formula import names_in
from solver.problem.parser import parse
from solver.problem.stepped import is_stepped
from solver.problem.values import RotatedK, check_value

LayerFile = str | os.PathLike[str] | Mapping[str, Any]  # the last only as results store it

_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*(?!\w|\s*\()")


def check_layer_file(key: str, file: object) -> None:
    if isinstance(file, Mapping):
        inline_layer(key, file)
    elif not isinstance(file, os.PathLike):
        checks.text(key, file)


def check_heights(key: str, z: object) -> None:
    is_pair = isinstance(z, list | tuple)
    for value in checks.items(key, z, (2,), "one height, or a screen's two") if is_pair else [z]:
        check_value(key, value)


def words_in(key: str, value: Any) -> Iterator[str]:
    """The names in a value's expressions."""
    if isinstance(value, str):
        yield from names_in([parse(value, key)])
    elif isinstance(value, RotatedK):
        yield from words_in(key, (value.principal, value.angle))
    elif is_stepped(value):
        yield from words_in(key, value["values"])
    elif isinstance(value, list | tuple):
        for entry in value:
            yield from words_in(key, entry)


def with_numbers(key: str, value: Any, numbers: Mapping[str, float]) -> Any:
    """With numbers in place of some names. What then names nothing becomes a number."""
    if is_stepped(value):
        return {**value, "values": with_numbers(key, value["values"], numbers)}
    if isinstance(value, list | tuple):
        return tuple(with_numbers(key, entry, numbers) for entry in value)
    if not isinstance(value, str):
        return value
    text = _WORD.sub(lambda w: f"({numbers[w[0]]!r})" if w[0] in numbers else w[0], value)
    node = parse(text, key)
    return float(node.value) if node.operation == "number" else text
