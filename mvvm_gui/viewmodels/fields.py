"""The fields of a form, declared as data: how each reads the case, and how it changes it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mvvm_gui.viewmodels.edits import Address, value_at, with_value
from mvvm_gui.viewmodels.value_text import (
    STEPS_EXAMPLE,
    format_value,
    read_count,
    read_list,
    read_timed,
    read_value,
)
from solver import Case, InputError
from solver.errors import FieldKey, FieldPath, field_key, path_of


@dataclass(frozen=True)
class Choice:
    """A value that a text box offers in a menu, to save typing it."""

    title: str
    value: Any
    submenu: str = ""
    is_ticked: bool = False


@dataclass(frozen=True)
class LineEdit:
    read: Callable[[str, str], Any] = read_value
    write: Callable[[Any], str] = format_value
    hint: str | Callable[[], str] = ""  # what an empty field means
    live: bool = True  # applied while it is typed, not only at Enter
    choices: Callable[[], Sequence[Choice]] | None = None


def timed_text(hint: str | Callable[[], str] = "") -> LineEdit:
    """For a value that may step in time."""
    return LineEdit(read_timed, hint=hint)


def timed_tip(case: Case, tip: str) -> str:
    """With how to let the value change, if the case has a time."""
    if case.time is None:
        return tip
    steps = f"{STEPS_EXAMPLE} is 1 from t = 0, and 2.5 from t = 10."
    return f"{tip} It may use the time t, or step: {steps}".strip()


@dataclass(frozen=True)
class FileEdit(LineEdit):
    """With a button that chooses the file."""

    filters: tuple[str, ...] = ()


def list_text(hint: str | Callable[[], str] = "", live: bool = True) -> LineEdit:
    return LineEdit(read_list, lambda value: format_value(value, bare=True), hint, live)


def count_text(hint: str = "", live: bool = True) -> LineEdit:
    return LineEdit(read_count, hint=hint, live=live)


def words_text(hint: str = "") -> LineEdit:
    return LineEdit(lambda text, _: text.strip(), lambda value: value or "", hint)


@dataclass(frozen=True)
class ComboBox:
    options: Mapping[Any, str] | Callable[[], Mapping[Any, str]]


@dataclass(frozen=True)
class CheckBox:
    """On or off."""


@dataclass(frozen=True)
class SpinBox:
    low: int
    high: int


@dataclass(frozen=True)
class Slider:
    """From 0 to 1."""


EditorKind = LineEdit | ComboBox | CheckBox | SpinBox | Slider


@dataclass(frozen=True)
class Field:
    label: str
    key: str  # as errors call it
    kind: EditorKind
    get: Callable[[Case], Any]
    put: Callable[[Case, Any], Case]
    tip: str = ""
    applies: Callable[[], object] = lambda: True

    @property
    def path(self) -> FieldPath:
        return path_of(self.key)

    def owns(self, error: InputError) -> bool:
        return bool(error.path) and error.path == self.path


def key_at(address: Address) -> FieldKey:
    """The key in the case file of an entry of a `Case`. An item's key comes from its kind."""
    if address[0] == "problem":  # whose entries stand at the top of the file
        address = address[1:]
    return field_key(*address)


def field_at(
    label: str,
    address: Address,
    kind: EditorKind,
    tip: str = "",
    applies: Callable[[], object] = lambda: True,
    empty: Any = None,
    key: FieldKey | None = None,
) -> Field:
    """A field for one entry of the case. Left empty, it takes the value `empty`."""

    def put(case: Case, value: Any) -> Case:
        changed: Case = with_value(case, address, empty if value is None else value)
        return changed

    return Field(
        label, key or key_at(address), kind, lambda case: value_at(case, address), put, tip, applies
    )


def view_field(
    label: str,
    name: str,
    kind: EditorKind,
    tip: str = "",
    applies: Callable[[], object] = lambda: True,
    empty: Any = None,
) -> Field:
    return field_at(label, ("view", *name.split(".")), kind, tip, applies, empty)
