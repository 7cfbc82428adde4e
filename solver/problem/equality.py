"""Equality for dataclasses whose fields may hold NumPy arrays."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np


class EqualByValue:
    """A dataclass's own `==` asks an array for its truth, which raises. Give it `eq=False`."""

    def _values(self) -> tuple[Any, ...]:
        return tuple(getattr(self, entry.name) for entry in fields(self))  # type: ignore[arg-type]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, EqualByValue) or type(other) is not type(self):
            return NotImplemented
        return are_equal(self._values(), other._values())

    def __hash__(self) -> int:
        return hash(self._values())


def are_equal(a: Any, b: Any) -> bool:
    if a is b:
        return True
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        both_arrays = isinstance(a, np.ndarray) and isinstance(b, np.ndarray)
        return both_arrays and np.array_equal(a, b, a.dtype.kind == b.dtype.kind == "f")
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(are_equal, a, b))
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        return a.keys() == b.keys() and all(are_equal(a[key], b[key]) for key in a)
    return bool(a == b)
