"""Read a case file."""

import re
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import MISSING, fields
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from solver import checks
from solver.case.case import Case, StudyPlan
from solver.case.mesh_source import MeshSource
from solver.case.settings import is_stated
from solver.case.view import (
    Camera,
    CellFilter,
    ConvergenceLabels,
    Figure,
    ItemColours,
    ObservationLabels,
    ProfileLabels,
    Streamlines,
    View,
)
from solver.case_keys import PROBLEM_KEYS, TOP_KEYS
from solver.errors import FieldKey, InputError, field_key, suggestion
from solver.formats.files import PathLike, decode, read_bytes
from solver.formats.gis_hints import refuse_gis_file
from solver.formats.grids import GriddedTable
from solver.formats.rasters import RasterFile
from solver.formats.values import ValueFile
from solver.mesh.generate.domain import Attractor
from solver.method.stepping.plan import TimePlan
from solver.problem.aquifer import Aquifer
from solver.problem.fields import FieldSource
from solver.problem.item_keys import KeyType
from solver.problem.item_kind import ItemKind
from solver.problem.measured import SERIES_KEYS
from solver.problem.picked import Picked
from solver.problem.problem import Problem, item_kinds
from solver.problem.random_field import RandomField
from solver.problem.stepped import is_stepped
from solver.problem.values import RotatedK

FORMAT = 1
_MODEL_SUFFIXES = (".grdecl", ".egrid", ".fegrid", ".nam")
_LARGEST_FILE = 2**24

# Strings and comments are matched only to be passed over.
_FOREIGN_LITERAL = re.compile(
    r'''("""[\s\S]*?"""|'{3}[\s\S]*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)'''
    r"|(?<![\w.])(\d+\.?\d*|\.\d+)([dDeE][-+]?\d+)?(?![\w.])|\b(True|False|TRUE|FALSE)\b(?!\s*=)"
)
Built = TypeVar("Built")


def is_case_file(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".toml"


def read_case(path: PathLike) -> Case:
    """Read a case file, as the window saves it. docs/case-file.md lists its keys.

    Parameters
    ----------
    path : str or path
        A .toml file. The files that it names are relative to it, and are read when first needed.

    Returns
    -------
    Case

    Raises
    ------
    InputError
        If the file cannot be read, or has an unknown key or a bad value.

    Examples
    --------
    >>> import solver
    >>> from pathlib import Path
    >>> _ = Path("case.toml").write_text("order = 2\\nK = 5")
    >>> case = solver.read_case("case.toml")
    >>> case.order, case.method, case.problem.K
    (2, 'mvvm', 5)
    """
    data = read_bytes(path, _LARGEST_FILE)
    refuse_gis_file(path, data)
    if Path(path).suffix.lower() in _MODEL_SUFFIXES:
        raise InputError(str(path), "it is another program's model: `mvvm import` makes it a case")
    text = decode(data, str(path))
    return parse_case(text, Path(path).absolute().parent, str(path))


def parse_case(text: str, folder: Path, name: str) -> Case:
    document = parse_toml(text, name)
    if not document:
        raise InputError(name, "the file sets nothing")
    return _Reader(folder).case(document)


def parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(standard_toml(text))
    except RecursionError:
        raise InputError(name, "its lists are nested too deep") from None
    except ValueError as error:
        cause = f"it is not valid TOML: {error}{_line_at_fault(text, error)}"
        raise InputError(name, cause) from None


def _line_at_fault(text: str, error: ValueError) -> str:
    """A clause that quotes the line, if the error names one."""
    lines = text.split("\n")
    number = re.search(r"at line (\d+)", str(error))
    if not number or int(number[1]) > len(lines):
        return ""
    clause = f": {checks.shown(lines[int(number[1]) - 1].strip())}"
    if "\\\\" in clause:
        clause += "; write paths with /"
    return clause


def standard_toml(text: str) -> str:
    """Rewrite 1.D-3, .5 and True, which TOML forbids but nobody misunderstands."""

    def rewrite(match: re.Match[str]) -> str:
        string_or_comment, digits, exponent, boolean = match.groups()
        if string_or_comment:
            return string_or_comment
        if boolean:
            return boolean.lower()
        if digits.startswith("."):
            digits = "0" + digits
        if digits.endswith("."):
            digits += "0"
        return digits + re.sub("[dD]", "e", exponent or "")

    return _FOREIGN_LITERAL.sub(rewrite, text)


def _with_checked_keys(where: FieldKey, table: object, names: Iterable[str]) -> dict[str, Any]:
    """The table with its keys in the letter case of `names`. Any other key is refused."""
    if not isinstance(table, dict):
        raise InputError(where, f"must be a table, not {checks.shown(table)}")
    by_lower_case = {name.lower(): name for name in names}
    result = {}
    for key, value in table.items():
        full = where / key[:80]
        name = by_lower_case.get(key.lower())
        if name is None:
            hint = suggestion(key, by_lower_case.values())
            if where and key in TOP_KEYS:
                hint = f"; '{key}' belongs at the top of the file, before any [table]"
            raise InputError(full, f"unknown key{hint}")
        if name in result:
            raise InputError(full, "is given twice")
        result[name] = value
    return result


def _frozen(value: Any, depth: int = 0) -> Any:
    """With tuples for lists, as deep as any setting goes."""
    if isinstance(value, list) and depth < 5:
        return tuple(_frozen(entry, depth + 1) for entry in value)
    if is_stepped(value) and depth < 5:
        return {name: _frozen(entry, depth + 1) for name, entry in value.items()}
    return value


def _build(
    kind: Callable[..., Built],
    where: FieldKey,
    table: object,
    /,
    **convert: Callable[[FieldKey, Any], Any],
) -> Built:
    """The dataclass `kind` from a table. `convert` has a reader for each key that needs one."""
    entries = [entry for entry in fields(kind) if is_stated(entry)]  # type: ignore[arg-type]
    values = _with_checked_keys(where, table, [entry.name for entry in entries])
    for entry in entries:
        if entry.name not in values and entry.default is MISSING:
            raise InputError(where / entry.name, "is missing")
    for key, value in values.items():
        values[key] = convert[key](where / key, value) if key in convert else _frozen(value)
    try:
        return kind(**values)
    except InputError as error:
        key = FieldKey(error.key, error.path) if error.key.startswith(where) else where / error.key
        raise InputError(key, error.cause) from None


def conductivity(key: FieldKey, value: Any) -> Any:
    if is_stepped(value) and isinstance(steps := value.get("values"), list):
        return {**_frozen(value), "values": tuple(conductivity(key, step) for step in steps)}
    return (
        _build(RotatedK, key, value)
        if not is_stepped(value) and isinstance(value, dict)
        else _frozen(value)
    )


def _picked(key: FieldKey, table: object) -> Picked:
    return _build(Picked, key, table, inside=checks.points, outside=checks.points)


def _attractor_points(key: str, points: Any) -> Any:
    single = isinstance(points, list) and points and not isinstance(points[0], list)
    return checks.points(key, [points] if single else points)


def _nested(
    kind: Callable[..., Any], **convert: Callable[[FieldKey, Any], Any]
) -> Callable[[FieldKey, Any], Any]:
    return lambda key, table: _build(kind, key, table, **convert)


_READERS: dict[KeyType, Callable[[FieldKey, Any], Any]] = {
    KeyType.NAME: checks.label,
    KeyType.CONDUCTIVITY: conductivity,
    KeyType.PICKED: _picked,
}


def _items(
    kind: ItemKind[Any], top: dict[str, Any], by_type: dict[KeyType, Callable[[FieldKey, Any], Any]]
) -> list[Any]:
    tables = top.get(kind.table, [])
    if not isinstance(tables, list):
        cause = f"must be written [[{kind.table}]], with double brackets"
        raise InputError(field_key(kind.table), cause)
    readers = {name: by_type[key.type] for name, key in kind.keys.items() if key.type in by_type}
    items = []
    for row, table in enumerate(tables):
        own = dict(readers)
        has_layer = isinstance(table, dict) and "file" in map(str.lower, table)
        if has_layer and "measured" in own:
            own["measured"] = partial(_unless_text, own["measured"])
        items.append(_build(kind.item_class, kind.key_of(row), table, **own))
    return items


def _unless_text(read: Callable[[FieldKey, Any], Any], key: FieldKey, value: Any) -> Any:
    """Text is then an expression in a layer's columns, and not the name of a file."""
    return value if isinstance(value, str) else read(key, value)


class _Reader:
    """Reads the tables that may name files, which are relative to `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def path(self, key: str, value: object) -> Path:
        text = checks.text(key, value)
        if "\0" in text or len(text) > 4000:
            raise InputError(key, "is not a file name")
        return self.folder / text.replace("\\", "/")

    def paths(self, key: str, value: object) -> tuple[Path, ...]:
        return tuple(self.path(key, x) for x in checks.items(key, value, range(1000), "a list"))

    def case(self, document: dict[str, Any]) -> Case:
        # A newer file may have keys unknown here, so its format is the first thing to judge.
        version = next(
            (value for key, value in document.items() if key.lower() == "format"), FORMAT
        )
        if checks.whole_number("format", version, 1, 10**9) > FORMAT:
            raise InputError("format", f"{version} is newer than this MVVM reads ({FORMAT})")
        kinds = item_kinds(Problem)
        item_tables = [kind.table for kind in kinds.values()]
        names = [*TOP_KEYS, "mesh", "fields", "aquifer", "time", *item_tables, "study", "view"]
        top = _with_checked_keys(field_key(), document, names)
        values = {key: _frozen(top[key]) for key in PROBLEM_KEYS if key in top}
        values["K"] = conductivity(field_key("K"), top.get("K", 1))
        readers = _READERS | {KeyType.MEASURED: self.measured, KeyType.LAYER_FILE: self.layer_file}
        values |= {attribute: _items(kind, top, readers) for attribute, kind in kinds.items()}
        if "aquifer" in top:
            values["aquifer"] = _build(Aquifer, field_key("aquifer"), top["aquifer"])
        problem = Problem(
            **values,
            fields=self.fields(top.get("fields", {})),
            crs=top.get("crs"),
        )
        figure = _nested(
            Figure,
            convergence=_nested(ConvergenceLabels),
            profile=_nested(ProfileLabels),
            observations=_nested(ObservationLabels),
        )
        return Case(
            self.mesh(top.get("mesh", {})),
            problem,
            top.get("order", 1),
            top.get("method", Case.method),
            _build(StudyPlan, field_key("study"), top.get("study", {}), meshes=self.paths),
            _build(
                View,
                field_key("view"),
                top.get("view", {}),
                camera=_nested(Camera),
                streamlines=_nested(Streamlines),
                item_colours=_nested(ItemColours),
                figure=figure,
                filter=_nested(CellFilter),
            ),
            _build(TimePlan, field_key("time"), top["time"]) if "time" in top else None,
        )

    def layer_file(self, key: FieldKey, value: Any) -> Any:
        return value if isinstance(value, dict) else self.path(key, value)

    def measured(self, key: FieldKey, value: Any) -> Any:
        if isinstance(value, str):
            return self.path(key, value)
        if not isinstance(value, dict):
            return _frozen(value)
        given = _with_checked_keys(key, value, SERIES_KEYS)
        return {
            name: self.path(key / name, entry) if name == "file" else _frozen(entry)
            for name, entry in given.items()
        }

    def mesh(self, table: object) -> MeshSource:
        def outline(key: str, value: object) -> object:
            return self.path(key, value) if isinstance(value, str) else value

        def towards(key: FieldKey, tables: object) -> tuple[Attractor, ...]:
            listed = checks.items(key, tables, range(10_000), "a list of tables")
            return tuple(
                _build(Attractor, key / i, t, points=_attractor_points)
                for i, t in enumerate(listed)
            )

        return _build(
            MeshSource, field_key("mesh"), table, file=self.path, outline=outline, towards=towards
        )

    def fields(self, table: object) -> dict[str, Any]:
        if not isinstance(table, dict):
            raise InputError("fields", f"must be a table, not {checks.shown(table)}")
        return {name: self.field(field_key("fields", name), entry) for name, entry in table.items()}

    def field(self, key: FieldKey, entry: object) -> FieldSource:
        if not isinstance(entry, dict):
            file = self.path(key, entry)
            return RasterFile(file) if file.suffix.lower() in (".tif", ".tiff") else ValueFile(file)
        kinds = {name.lower(): name for name in entry}
        if "file" in kinds:
            return _build(ValueFile, key, entry, file=self.path)
        if "grid" in kinds:
            return _build(GriddedTable, key, entry, grid=self.path)
        if "raster" in kinds:
            return _build(RasterFile, key, entry, raster=self.path)
        if "random" not in kinds:
            raise InputError(key, "needs one of the keys file, grid, raster or random")
        checks.choice(key / "random", entry[kinds["random"]], ["lognormal"])
        return _build(RandomField, key, {k: v for k, v in entry.items() if k != kinds["random"]})
