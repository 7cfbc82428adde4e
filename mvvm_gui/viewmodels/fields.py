"""The fields of a form, declared as data: how each reads the case, and how it changes it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mvvm_gui.viewmodels.edits import Address, value_at, with_value
from mvvm_gui.viewmodels.spelling import read_count, read_list, read_value, spelt
from solver.case.case import Case
from solver.errors import InputError


@dataclass(frozen=True)
class Text:
    read: Callable[[str, str], Any] = read_value
    write: Callable[[Any], str] = spelt
    hint: str | Callable[[], str] = ""  # what an empty field means
    live: bool = True  # applied while it is typed, not only at Enter


def list_text(hint: str | Callable[[], str] = "", live: bool = True) -> Text:
    return Text(read_list, lambda value: spelt(value, bare=True), hint, live)


def count_text(hint: str = "", live: bool = True) -> Text:
    return Text(read_count, hint=hint, live=live)


def words_text(hint: str = "") -> Text:
    return Text(lambda text, _: text.strip(), lambda value: value or "", hint)


@dataclass(frozen=True)
class Choice:
    options: Mapping[Any, str] | Callable[[], Mapping[Any, str]]


@dataclass(frozen=True)
class Tick:
    pass


@dataclass(frozen=True)
class Whole:
    low: int
    high: int


@dataclass(frozen=True)
class Slider:
    """From 0 to 1."""


@dataclass(frozen=True)
class Field:
    label: str
    key: str  # as errors call it
    kind: Text | Choice | Tick | Whole | Slider
    get: Callable[[Case], Any]
    put: Callable[[Case, Any], Case]
    tip: str = ""
    applies: Callable[[], object] = lambda: True

    def owns(self, error: InputError) -> bool:
        return plain_key(error) == self.key


def plain_key(error: InputError) -> str:
    """Without the names and remarks that errors add for the reader."""
    return re.sub(r" \(its \w+\)$| ['\"].*['\"]|(?<=\]) .*\.\.\.", "", error.key)


def field_at(
    label: str,
    address: Address,
    kind: Text | Choice | Tick | Whole | Slider,
    tip: str = "",
    applies: Callable[[], object] = lambda: True,
    empty: Any = None,
) -> Field:
    """A field for one entry of the case. Left empty, it takes the value `empty`."""
    singular = {"regions": "region", "boundaries": "boundary", "wells": "well"}
    steps = [singular.get(str(step), step) for step in address if step != "problem"]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps)[1:]

    def put(case: Case, value: Any) -> Case:
        changed: Case = with_value(case, address, empty if value is None else value)
        return changed

    return Field(label, key, kind, lambda case: value_at(case, address), put, tip, applies)


def view_field(
    label: str,
    name: str,
    kind: Any,
    tip: str = "",
    applies: Callable[[], object] = lambda: True,
    empty: Any = None,
) -> Field:
    return field_at(label, ("view", *name.split(".")), kind, tip, applies, empty)
