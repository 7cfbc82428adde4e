"""Write a case file, keeping the comments and layout of the file that it replaces."""

import os
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

from solver.case.case import Case
from solver.case.reading import FORMAT, parse_case, standard_toml
from solver.case.settings import is_stated
from solver.case_keys import PROBLEM_KEYS
from solver.choices import Choice
from solver.errors import InputError
from solver.formats.files import PathLike, decode, read_bytes, write_text
from solver.formats.values import ValueFile
from solver.problem.problem import item_kinds
from solver.problem.random_field import RandomField

_SECTIONS = {
    "mesh",
    "aquifer",
    "time",
    "fields",
    "study",
    "view",
    "camera",
    "streamlines",
    "item_colours",
    "figure",
    "filter",
}
_POINTS_TO_A_LINE = 3
_LONG_LIST = 100


def write_case(case: Case, path: PathLike) -> None:
    folder = Path(path).absolute().parent
    text = case_text(case, folder)
    if Path(path).is_file():
        text = _in_old_layout(Path(path), case, text)
    write_text(path, text)


def case_text(case: Case, folder: Path | None) -> str:
    """With paths relative to `folder`, or absolute if there is none."""
    document = tomlkit.document()
    _update(document, _entries(case, folder), {})
    return tomlkit.dumps(document)


def _in_old_layout(path: Path, case: Case, plain: str) -> str:
    folder = path.absolute().parent
    try:
        old = decode(read_bytes(path), str(path))
        document = tomlkit.parse(standard_toml(old))
        _update(document, _entries(case, folder), _entries(parse_case(old, folder, ""), folder))
        merged = tomlkit.dumps(document)
        if case_text(parse_case(merged, folder, ""), folder) == plain:
            return merged
    except (InputError, TOMLKitError):
        pass  # what was there is not a case, so it has no layout to keep
    return plain


def _entries(case: Case, folder: Path | None) -> dict[str, Any]:
    problem = case.problem
    entries: dict[str, Any] = {"format": FORMAT, "order": case.order}
    if case.method != Case.method:
        entries["method"] = case.method
    stated = {"K": 1} | _changed(problem, folder, ("crs", *PROBLEM_KEYS))
    tables = {
        "mesh": _changed(case.mesh, folder),
        "aquifer": problem.aquifer and _changed(problem.aquifer, folder),
        "time": case.time and _changed(case.time, folder),
        "fields": {name: _field(entry, folder) for name, entry in problem.fields.items()},
        **{
            kind.table: plain_value(getattr(problem, attribute), folder)
            for attribute, kind in item_kinds(problem).items()
        },
        "study": _changed(case.study, folder),
        "view": _changed(case.view, folder),
    }
    return entries | stated | {key: table for key, table in tables.items() if table}


def _field(entry: object, folder: Path | None) -> Any:
    table = plain_value(entry, folder)
    if isinstance(entry, RandomField):
        return {"random": "lognormal"} | table
    return table["file"] if isinstance(entry, ValueFile) and len(table) == 1 else table


def _changed(
    settings: Any, folder: Path | None, names: tuple[str, ...] | None = None
) -> dict[str, Any]:
    """The entries of a dataclass that differ from their defaults; only `names`, if given."""
    result = {}
    for entry in fields(settings):
        if not is_stated(entry) or (names is not None and entry.name not in names):
            continue
        value = getattr(settings, entry.name)
        if isinstance(value, np.ndarray) or value != entry.default:
            is_path = entry.name in ("file", "grid", "raster") and not isinstance(value, Mapping)
            result[entry.name] = plain_value(Path(value) if is_path else value, folder)
    return result


def plain_value(value: Any, folder: Path | None = None) -> Any:
    """As TOML holds it."""
    if is_dataclass(value):
        return _changed(value, folder)
    if isinstance(value, list | tuple):
        return [plain_value(x, folder) for x in value]
    if isinstance(value, Mapping):
        return {
            name: plain_value(list(x) if isinstance(x, np.ndarray) else x, folder)
            for name, x in value.items()
        }
    if isinstance(value, Choice):
        return value.value
    if isinstance(value, Path):
        try:
            return (_relative(value, folder) if folder else value.absolute()).as_posix()
        except ValueError:  # on another drive
            return value.absolute().as_posix()
    if isinstance(value, np.ndarray) or callable(value):
        raise InputError("case", "arrays and Python functions cannot be saved in a case file")
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e6:
        return int(value)
    return value


def _relative(path: Path, folder: Path) -> Path:
    plain = Path(os.path.relpath(path, folder))
    if (folder / plain).resolve() == path.resolve():
        return plain
    return Path(os.path.relpath(path.resolve(), folder.resolve()))  # ".." leaves a link elsewhere


def toml_value(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: toml_value(entry) for key, entry in value.items()})
        return table
    if isinstance(value, list) and len(value) > _LONG_LIST and _is_numbers(value):
        return tomlkit.array(repr(value))  # extending an array takes quadratic time
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(toml_value, value))
        return array
    return tomlkit.item(value)


def _is_numbers(value: Any) -> bool:
    return all(map(_is_numbers, value)) if isinstance(value, list) else type(value) in (int, float)


def _update(table: Any, new: dict[str, Any], old: dict[str, Any], depth: int = 0) -> None:
    """Change only what differs between `old`, which `table` says, and `new`."""
    by_lower_case = {key.lower(): key for key in table}
    for key in old.keys() - new.keys():
        table.pop(by_lower_case.get(key.lower()), None)
    for key, value in new.items():
        as_written = key if key in table else by_lower_case.get(key.lower(), key)
        if as_written in table and old.get(key) == value:
            continue
        if depth == 0 and isinstance(value, list) and isinstance(value[0], dict):  # [[items]]
            before = old.get(key, [])
            if not before or not isinstance(table[as_written], AoT):
                table[as_written] = tomlkit.aot()
                before = []
            _update_items(table[as_written], value, before)
        elif depth < 2 and key in _SECTIONS and isinstance(value, dict):
            if as_written not in table:
                table[as_written] = tomlkit.table()
            _update(table[as_written], value, old.get(key, {}), 2 if key == "fields" else depth + 1)
        elif key in ("line", "polygon") and len(value) > 2 * _POINTS_TO_A_LINE:
            table[as_written] = _wrapped(value)
        else:
            table[as_written] = toml_value(value)


def _wrapped(points: list[Any]) -> Any:
    array = tomlkit.array()
    for start in range(0, len(points), _POINTS_TO_A_LINE):
        array.add_line(*map(toml_value, points[start : start + _POINTS_TO_A_LINE]))
    array.add_line(indent="")
    return array


def _update_items(tables: AoT, new: list[dict[str, Any]], old: list[dict[str, Any]]) -> None:
    """The same for a list of tables, such as the wells."""
    while len(old) > len(new):  # the first that differs is the one that went
        gone = next((i for i, entry in enumerate(new) if entry != old[i]), len(new))
        del tables[gone], old[gone]
    while len(old) < len(new):
        tables.append(tomlkit.table())
        old.append({})
    for table, entry, before in zip(tables, new, old, strict=True):
        _update(table, entry, before, depth=2)
