"""Errors and warnings in the window's words, which name an item as the outline does."""

from typing import Any

from mvvm_gui.summary import sentence
from solver import InputError, Problem
from solver.errors import FieldPath
from solver.facade.problems import ListedItem, listed_items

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
    ("order",): "Order",
    ("method",): "Method",
}


def _title(listed: ListedItem[Any]) -> str:
    noun = listed.kind.table
    is_numbered = listed.name.removeprefix(f"{noun} ").isdecimal() and noun in listed.name
    return listed.name.capitalize() if is_numbered else f"{noun.capitalize()} “{listed.name}”"


def error_in_words(problem: Problem, error: BaseException) -> str:
    if not isinstance(error, InputError):
        return sentence(str(error).replace("`", "") or "the machine ran out of memory")
    place = _LABELS.get(error.path, error.key)
    for listed in listed_items(problem):
        if error.path[:2] == listed.key.path:
            spec = listed.kind.keys.get(str(error.path[2])) if len(error.path) > 2 else None
            place = _title(listed) + (f", {spec.label}" if spec else "")
    return f"{place}: {error.cause.removesuffix('.')}."


def place_of_error(problem: Problem, error: BaseException) -> FieldPath:
    """Its field; or else the first item that it names, such as a well that runs dry."""
    return error.path if isinstance(error, InputError) else warning_in_words(problem, str(error))[1]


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
        if key == listed.key:
            return f"{_title(listed)}: {cause}.", listed.key.path
        if (place := warning.find(f"{listed.kind.table} {listed.name!r}")) >= 0:
            named[place] = listed.key.path
    return sentence(warning), named[min(named)] if named else ()
