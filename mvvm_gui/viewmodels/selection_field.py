"""The field that chooses some of a layer's features, by the values in its columns."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from mvvm_gui.viewmodels.edits import Address
from mvvm_gui.viewmodels.fields import Choice, Field, LineEdit, field_at
from mvvm_gui.viewmodels.layer_columns import MOST_CATEGORIES, as_entry, distinct_values
from solver import Case, InputError
from solver.errors import FieldKey
from solver.facade.gis import Layer, as_text, is_selected

_WORD = r'\s*("(?:[^"\\]|\\.)*"|[^",;=]*[^",;=\s])\s*'
_CLAUSE = re.compile(rf"{_WORD}=((?:{_WORD},)*{_WORD})(?:;|$)")
_EXAMPLE = "UNIT = sand, gravel"


def _listed(wanted: Any) -> list[Any]:
    return list(wanted) if isinstance(wanted, list | tuple) else [wanted]


def _quoted(value: Any) -> str:
    text = as_text(value)
    is_plain = text and not re.search(r'[",;=\n]', text)
    return text if is_plain else json.dumps(text, ensure_ascii=False)


def _unquoted(word: str, key: str) -> str:
    try:
        return str(json.loads(word)) if word.startswith('"') else word
    except ValueError:
        raise InputError(key, f"{word} has a stray backslash") from None


def selection_text(select: Mapping[str, Any] | None) -> str:
    return "; ".join(
        f"{_quoted(column)} = {', '.join(map(_quoted, _listed(wanted)))}"
        for column, wanted in (select or {}).items()
    )


def read_selection(text: str, key: str) -> dict[str, Any] | None:
    """Of text such as `UNIT = sand, gravel; AGE = 3`. A value with one of those marks is quoted."""
    select, rest = {}, text.strip()
    while rest:
        if (clause := _CLAUSE.match(rest)) is None:
            raise InputError(key, f"write a column and its values, as in {_EXAMPLE}")
        values = tuple(_unquoted(word, key) for word in re.findall(_WORD, clause[2]))
        select[_unquoted(clause[1], key)] = values if len(values) > 1 else values[0]
        rest = rest[clause.end() :].strip()
    return select or None


def _choices(layer: Layer, select: Mapping[str, Any]) -> Iterator[Choice]:
    """Each value is added to the selection, or taken from it."""
    for column, texts in distinct_values(layer).items():
        chosen = [as_text(value) for value in _listed(select.get(column, ()))]
        for text in texts if len(texts) <= MOST_CATEGORIES else ():
            after = [own for own in chosen if own != text] if text in chosen else [*chosen, text]
            entries = tuple(as_entry(layer, column, own) for own in after if own in texts)
            toggled = {name: own for name, own in select.items() if name != column}
            if entries:
                toggled[column] = entries if len(entries) > 1 else entries[0]
            yield Choice(text or "(blank)", toggled or None, column, text in chosen)


def selection_field(
    case: Callable[[], Case], address: Address, key: FieldKey, layer: Callable[[], Layer | None]
) -> Field:
    def choices() -> list[Choice]:
        select = field.get(case())
        some = list(_choices(known, select or {})) if (known := layer()) else []
        return [Choice("All features", None, is_ticked=not select), *some] if some else []

    def put(old: Case, select: Any) -> Case:
        changed = field.put(old, select)
        if known := layer():
            is_selected(key, known, select)  # refuses what would choose nothing
        return changed

    def applies() -> bool:
        return field.get(case()) is not None or len(layer() or ()) > 1

    field = field_at(
        "Features",
        address,
        LineEdit(read_selection, selection_text, "all", live=False, choices=choices),
        f"Only those with these values in a column, as in {_EXAMPLE}.",
        applies,
        key=key,
    )
    return replace(field, put=put)
