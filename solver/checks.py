"""Checks of single values, with errors that name their key."""

import math
from collections.abc import Iterable
from numbers import Real

import numpy as np

from solver.errors import InputError, suggestion


def shown(value: object) -> str:
    text = "a huge number" if isinstance(value, int) and abs(value) > 1e30 else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def number(key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(key, f"must be a number, not {shown(value)}")
    if isinstance(value, int) and abs(value) > 1e300 or not math.isfinite(value):
        raise InputError(key, f"must be finite, not {shown(value)}")
    return float(value)


def positive(key: str, value: object) -> float:
    if (result := number(key, value)) <= 0:
        raise InputError(key, f"must be positive, not {result:g}")
    return result


def whole_number(key: str, value: object, low: int, high: int) -> int:
    if not number(key, value).is_integer():
        raise InputError(key, f"must be a whole number, not {shown(value)}")
    assert isinstance(value, Real)
    if not low <= (result := math.floor(value)) <= high:
        raise InputError(key, f"must be from {low:,} to {high:,}, not {shown(value)}")
    return result


def items(key: str, value: object, lengths: Iterable[int], what: str) -> tuple[object, ...]:
    listed = isinstance(value, list | tuple) or isinstance(value, np.ndarray) and value.ndim > 0
    if not listed or len(value) not in lengths:  # type: ignore[arg-type]
        raise InputError(key, f"must be {what}, not {shown(value)}")
    return tuple(value)  # type: ignore[arg-type]


def point(key: str, value: object) -> tuple[float, ...]:
    return tuple(number(key, x) for x in items(key, value, (2, 3), "two or three coordinates"))


def text(key: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(key, f"must be text in quotes, not {shown(value)}")
    return value


def choice(key: str, value: object, known: Iterable[str]) -> str:
    """The known word that `value` spells, in any letter case."""
    known, word = list(known), text(key, value).strip()
    for name in known:
        if name.lower() == word.lower():
            return name
    raise InputError(key, f"unknown value {shown(word)}{suggestion(word, known)}")
