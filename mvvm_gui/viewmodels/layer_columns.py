"""What a layer's columns are good for, as far as their names and values tell."""

import re
from functools import lru_cache

import numpy as np

from solver.facade.gis import FEATURE, Layer, column_words

MOST_CATEGORIES = 60

_NAMING = re.compile(r"(?i)(\w+_?)?name|label|unit|class|type|zone|lith\w*|formation|nom(bre)?")
# By the items' keys. A rate is never guessed from "Q" or "pumping", whose sign is anyone's guess.
_CALLED = {
    "K": r"k|k[hx]|hk|conductivity",
    "source": r"recharge|rch",
    "pressure": r"stage|head|level|pressure",
    "conductance": r"cond(uctance?)?",
    "floor": r"rbot|floor",
    "aperture": r"aperture",
    "rate": r"rate|recharge|rch",
    "radius": r"radius",
    "measured": r"\w*(head|measured|observed)\w*|(water_?|gw_?)level|gwl|level",
}


def surveyed(layer: Layer) -> Layer:
    """For the job that reads it: going through a large layer's columns would freeze the window."""
    value_words(layer)
    distinct_values(layer)
    return layer


def column_for(layer: Layer, key: str) -> str | None:
    """The one numeric column whose name says that it holds an item's key, as a word."""
    called = [word for word in value_words(layer) if re.fullmatch(_CALLED.get(key, ""), word, re.I)]
    return called[0] if len(called) == 1 else None


@lru_cache(maxsize=32)
def value_words(layer: Layer) -> list[str]:
    """The names by which expressions know its columns of numbers."""
    return [
        word
        for word, name in column_words(layer).items()
        if name != FEATURE and not np.isnan(layer.numeric_columns[name]).all()
    ]


@lru_cache(maxsize=32)
def distinct_values(layer: Layer) -> dict[str, list[str]]:
    """Of each column that tells features apart by text or by whole numbers. Text comes first."""
    found = {}
    for name in sorted(layer.columns, key=lambda name: not is_text(layer, name)):
        values = layer.columns[name]
        if name == FEATURE or not (is_text(layer, name) or (values == values.round()).all()):
            continue
        if len(distinct := sorted(set(layer.texts(name)), key=_naturally)) > 1:
            found[name] = distinct
    return found


def _naturally(text: str) -> list[tuple[int, str]]:
    """P2 comes before P10."""
    pieces = re.findall(r"([0-9]*)([^0-9]*)", text.lower())
    return [(int(digits[:18] or 10**18), letters) for digits, letters in pieces]


def is_text(layer: Layer, column: str) -> bool:
    return layer.columns[column].dtype.kind != "f"


def naming_column(layer: Layer, each_its_own: bool) -> str | None:
    """The text that best names its features: each by itself, or else in a few categories."""

    def suits(count: int) -> bool:
        return count == len(layer) if each_its_own else count <= MOST_CATEGORIES

    texts = [
        name
        for name, values in distinct_values(layer).items()
        if is_text(layer, name) and suits(len(values))
    ]
    return min(texts, key=lambda name: not _NAMING.fullmatch(name), default=None)


def as_entry(layer: Layer, column: str, text: str) -> str | float:
    """A value of a column, as `select` and `join` state it."""
    if is_text(layer, column) or not text:
        return text
    return int(text) if text.lstrip("-").isdecimal() else float(text)
