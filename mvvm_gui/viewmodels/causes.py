"""Errors and warnings in the window's words, which name an item as the outline does."""

import re
from collections.abc import Iterable
from typing import Any

from mvvm_gui.summary import sentence
from solver import InputError, Problem
from solver.errors import FieldPath
from solver.facade.problems import ListedItem, listed_items

_PARTICULARS = re.compile(r"""(?<!\w)(['"]).*?\1| and [\d,]+ more are\b| is\b|[-+]?\d[\d.,e+-]*""")
_MOST_ALIKE = 3
_LABELS: dict[FieldPath, str] = {
    ("source",): "Source f",
    ("exact_pressure",): "Exact p",
    ("porosity",): "Porosity",
    ("storage",): "Storage",
    ("specific_yield",): "Specific yield",
    ("initial_pressure",): "Initial p",
    ("water_table",): "Water table",
    ("aquifer",): "Aquifer",
    ("aquifer", "bottom"): "Aquifer, Bottom",
    ("aquifer", "top"): "Aquifer, Top",
    ("time",): "Time",
    ("crs",): "Coordinates",
    ("order",): "Order",
    ("method",): "Method",
}


def _point_of(listed: ListedItem[Any], key: str) -> str | None:
    """The name of the point of its layer that a key is about."""
    if getattr(listed.item, "file", None) is None or key.startswith(listed.key):
        return None
    found = re.match(rf"{re.escape(listed.kind.key_of(listed.index))} (['\"])(.*)\1", key)
    return found[2] if found else None


def _title(listed: ListedItem[Any], key: str = "") -> str:
    noun = listed.kind.table
    if point := _point_of(listed, key):
        return f"{noun.capitalize()} “{point}” of “{listed.name}”"
    is_numbered = listed.name.removeprefix(f"{noun} ").isdecimal() and noun in listed.name
    return listed.name.capitalize() if is_numbered else f"{noun.capitalize()} “{listed.name}”"


def error_in_words(problem: Problem, error: BaseException) -> str:
    if not isinstance(error, InputError):
        return sentence(str(error).replace("`", "") or "the machine ran out of memory")
    place = _LABELS.get(error.path, error.key)
    for listed in listed_items(problem):
        if error.path[:2] == listed.key.path:
            names = [step for step in error.path[2:] if isinstance(step, str)]
            spec = listed.kind.keys.get(names[0]) if names else None
            place = _title(listed, error.key) + (f", {spec.label}" if spec else "")
    if error.path[:1] == ("fields",) and len(error.path) == 2:
        place = f"Cell values “{error.path[1]}”"
    return f"{place}: {error.cause.removesuffix('.')}."


def place_of_error(problem: Problem, error: BaseException) -> FieldPath:
    """Its field; or else the first item that it names, such as a well that runs dry."""
    return error.path if isinstance(error, InputError) else warning_in_words(problem, str(error))[1]


def folded(warnings: Iterable[str]) -> list[tuple[str, int]]:
    """Each with how many others it stands for. A layer's points may give hundreds alike."""
    alike: dict[str, list[str]] = {}
    for warning in warnings:
        alike.setdefault(_PARTICULARS.sub("", warning), []).append(warning)
    return [
        (warning, len(own) - 1 if len(own) > _MOST_ALIKE else 0)
        for own in alike.values()
        for warning in (own[:1] if len(own) > _MOST_ALIKE else own)
    ]


def warning_in_words(problem: Problem, warning: str) -> tuple[str, FieldPath]:
    """With the path of the first item or cell values that it names, if it names any."""
    key, _, cause = warning.partition(": ")
    if label := _LABELS.get((key,)):
        return f"{label}: {cause}.", (key,)
    for name in problem.fields:
        if key == f"fields.{name}":
            return f"Cell values “{name}”: {cause}.", ("fields", name)
    named: dict[int, FieldPath] = {}
    for listed in listed_items(problem):
        if warning.startswith(start := f"{listed.key}.measured: "):
            text = f"{_title(listed)}, Measured: {warning.removeprefix(start)}."
            return text, (listed.key / "measured").path
        if key == listed.key or _point_of(listed, key):
            return f"{_title(listed, key)}: {cause}.", listed.key.path
        if (place := warning.find(f"{listed.kind.table} {listed.name!r}")) >= 0:
            named[place] = listed.key.path
    return sentence(warning), named[min(named)] if named else ()
