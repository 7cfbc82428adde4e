"""The keys of an item. A key's type decides how it is checked, read from a case and edited."""

from dataclasses import MISSING, dataclass, field, fields
from enum import Enum, auto
from typing import Any

from solver import checks
from solver.gis.selecting import check_join, checked_selection
from solver.problem.item_geometry import line_points, polygon_rings
from solver.problem.layer_keys import check_heights, check_layer_file
from solver.problem.measured import check_measured
from solver.problem.values import check_conductivity, check_uniform, check_value, constant

EXPRESSION_TIP = "A number or an expression in x, y, z and the cell arrays, such as 1 + 0.5*sin(x)."


class KeyType(Enum):
    NAME = auto()  # text, which may be empty
    GROUP = auto()  # the name of one of the mesh's groups
    PICKED = auto()
    VALUE = auto()  # a number, an expression, a function or an array
    CONSTANT = auto()
    UNIFORM = auto()  # a constant, but for time
    FLAG = auto()
    CONDUCTIVITY = auto()
    POINT = auto()
    LINE = auto()
    POLYGON = auto()
    MEASURED = auto()  # a number, or a series of readings
    LAYER_FILE = auto()
    WORD = auto()  # the name of a layer, or of a column
    SELECTION = auto()
    JOIN = auto()
    HEIGHTS = auto()  # one expression in a layer's columns, or two


_CHECKS = {
    KeyType.GROUP: checks.text,
    KeyType.VALUE: check_value,
    KeyType.CONSTANT: constant,
    KeyType.UNIFORM: check_uniform,
    KeyType.FLAG: checks.flag,
    KeyType.CONDUCTIVITY: check_conductivity,
    KeyType.POINT: checks.point,
    KeyType.LINE: line_points,
    KeyType.POLYGON: polygon_rings,
    KeyType.MEASURED: check_measured,
    KeyType.LAYER_FILE: check_layer_file,
    KeyType.WORD: checks.text,
    KeyType.SELECTION: checked_selection,
    KeyType.JOIN: check_join,
    KeyType.HEIGHTS: check_heights,
}
LAYER_KEY_TYPES = (
    KeyType.LAYER_FILE,
    KeyType.WORD,
    KeyType.SELECTION,
    KeyType.JOIN,
    KeyType.HEIGHTS,
)


@dataclass(frozen=True)
class KeySpec:
    """One key of the case file, which is also a keyword in Python and a field of the form."""

    type: KeyType
    label: str  # in the form
    tip: str = ""
    hint: str = ""  # what it means to leave it out
    if_cleared: Any = None  # its value once its field in the form is emptied
    is_for_3d: bool = False  # a form for a 2D mesh hides it, unless it is set
    is_fixed_in_time: bool = False

    def check(self, key: str, value: object, has_columns: bool = False) -> None:
        if has_columns and self.type in (KeyType.CONSTANT, KeyType.UNIFORM):
            check_value(key, value)  # each point's own is checked later
        elif has_columns and self.type is KeyType.MEASURED and isinstance(value, str):
            check_value(key, value)
        elif self.type in _CHECKS:
            _CHECKS[self.type](key, value)


def declare(key: KeySpec, default: Any = None) -> Any:
    """The dataclass field of an optional key."""
    return field(default=default, metadata={"key": key})


def declare_required(key: KeySpec) -> Any:
    return field(metadata={"key": key})


def keys_of(item_class: type) -> dict[str, KeySpec]:
    return {entry.name: entry.metadata["key"] for entry in fields(item_class)}


def is_required(item_class: type, name: str) -> bool:
    return any(entry.name == name and entry.default is MISSING for entry in fields(item_class))
