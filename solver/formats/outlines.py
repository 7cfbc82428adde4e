"""The outline of a domain, from GeoJSON, WKT or CSV."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
import shapely

from solver.errors import InputError
from solver.formats.files import PathLike, decode, read_bytes
from solver.mesh.generate.domain import Outline

OUTLINE_PATTERNS = ("*.geojson", "*.json", "*.wkt", "*.csv", "*.txt")

_LARGEST_FILE = 64 * 2**20
_DEEPEST = 16  # brackets; GEOS's parser recurses
_WKT = re.compile(r"(?:SRID=\d+;\s*)?((?:MULTI)?(?:POLYGON|LINESTRING|POINT)|GEOMETRYCOLL)", re.I)
# A spreadsheet's #N/A is a bad value, not a comment.
_COMMENT = re.compile(r"^[ \t]*(#(?![A-Z/0]{3,}[!?]?[,;\t])|//).*\n?", re.M)
_COLUMNS = {
    "x": ("x", "easting", "east", "lon", "long", "longitude"),
    "y": ("y", "northing", "north", "lat", "latitude"),
    "ring": ("ring", "part", "polygon", "loop"),
    "name": ("name", "side", "boundary", "group", "label"),
    "wkt": ("wkt", "geometry", "geom", "wkt_geom"),
}


def read_outline(path: PathLike) -> Outline:
    """The format is told by the content. Coordinates are taken as they are, in any unit."""
    text = decode(read_bytes(path, _LARGEST_FILE), str(path))
    text = _COMMENT.sub("", text)
    try:
        if text.lstrip().startswith(("{", "[")):
            return _from_shapes(_geojson(text))
        if _WKT.match(text.lstrip()) and "(" in text:
            return _from_shapes(("", shape) for shape in _wkt(text))
        return _csv(text)
    except InputError as error:
        raise InputError(str(path), error.cause) from None


def _fault(cause: str) -> InputError:
    return InputError("outline", cause)


def _from_shapes(shapes: Iterable[tuple[str, dict[str, Any]]]) -> Outline:
    """From named GeoJSON geometries. With no polygon among them, closed lines are the rings."""
    polygons: list[Any] = []
    names: list[str] = []
    lines: list[tuple[str, Any]] = []
    try:
        for name, shape in shapes:
            kind = shape["type"].lower()
            parts = shape["coordinates"] if kind.startswith("multi") else [shape["coordinates"]]
            for part in filter(None, parts):
                if kind.endswith("polygon"):
                    polygons.append([[point[:2] for point in ring] for ring in part])
                    names.append(name)
                elif kind.endswith("linestring"):
                    lines.append((name, [point[:2] for point in part]))
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise _fault("it is not valid GeoJSON: a geometry or its coordinates are amiss") from None
    named = tuple((name, line) for name, line in lines if name)
    if polygons:
        return Outline(tuple(polygons), tuple(names), named)
    return Outline.from_rings([line for _, line in lines if line[0] == line[-1]], named)


def _geojson(text: str) -> Iterator[tuple[str, dict[str, Any]]]:
    try:
        return _geometries(json.loads(text), "")
    except (ValueError, RecursionError) as error:
        raise _fault(f"it is not valid JSON: {error}") from None


def _geometries(node: Any, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    kind = node["type"].lower()
    if kind == "feature":
        given = {key.lower(): value for key, value in (node.get("properties") or {}).items()}
        name = next((str(given[k]) for k in _COLUMNS["name"] if given.get(k) is not None), "")
        if node["geometry"] is not None:
            yield from _geometries(node["geometry"], name.strip())
    elif kind in ("featurecollection", "geometrycollection"):
        for child in node["features" if kind == "featurecollection" else "geometries"]:
            yield from _geometries(child, name)
    else:
        yield name, node


def _wkt(text: str) -> Iterator[dict[str, Any]]:
    """One geometry after another."""
    text, depth, start = re.sub(r"(?i)SRID=\d+;", "", text), 0, 0
    for bracket in re.finditer(r"[()]", text):
        depth += 1 if bracket[0] == "(" else -1
        if not 0 <= depth <= _DEEPEST:
            break
        if depth == 0:
            piece, start = text[start : bracket.end()].lstrip(",; \t\n"), bracket.end()
            try:
                with np.errstate(all="ignore"):
                    shape = shapely.from_wkt(re.sub(r"(?<=[\d.])[dD]", "e", piece))
            except (shapely.errors.GEOSException, NotImplementedError) as error:
                raise _fault(f"it is not valid WKT: {error}") from None
            yield from (found for _, found in _geometries(shape.__geo_interface__, ""))
    if text[start:].strip(",; \t\n"):
        raise _fault("it is not valid WKT: its brackets do not match, or text follows them")


def _csv(text: str) -> Outline:
    rows, columns, comma_is_point = _table(text)
    if "wkt" in columns and "x" not in columns:
        return _from_shapes(
            (_cell(row, columns, "name"), shape)
            for _, row in rows
            for shape in _wkt(_cell(row, columns, "wkt"))
        )
    rings: list[list[tuple[tuple[float, ...], str]]] = []  # of points, each with its side's name
    lines, gaps, last, closed = [], False, (0, ""), True
    for line, row in rows:
        point = tuple(_number(_cell(row, columns, axis), line, comma_is_point) for axis in "xy")
        ring = _cell(row, columns, "ring")
        gap = line > last[0] + 1 and "ring" not in columns and not closed
        gaps |= gap and len(rings[-1]) > 2
        if closed or ring != last[1]:
            rings.append([])
        label = "" if ring.replace(".", "").isdigit() else ring
        rings[-1].append((point, _cell(row, columns, "name") or label))
        last, closed = (line, ring), len(rings[-1]) > 3 and point == rings[-1][0][0]
    if gaps and not closed:
        raise _fault(
            "an empty line stands within a ring; end each ring with its first point, or add a "
            "column 'ring'"
        )
    for corners in rings:
        points, at = [point for point, _ in [*corners, corners[0]]], 0
        for name, sides in groupby(name for _, name in corners):
            stop = at + len(list(sides))
            if name and len(set(points[at : stop + 1])) > 1:
                lines.append((name, points[at : stop + 1]))
            at = stop
    return Outline.from_rings([[point for point, _ in ring] for ring in rings], lines)


def _table(text: str) -> tuple[list[tuple[int, list[str]]], dict[str, int], bool]:
    """The rows below any header with their line numbers, and which column holds what."""
    bare = re.sub(r'"[^"]*"|\([^\n]*\)', "", text[:20000])
    filled = [line.strip() for line in bare.split("\n") if line.strip()]
    mark = next((m for m in ";\t|," if 2 * sum(m in line for line in filled) > len(filled)), " ")
    lines = (
        re.sub(r"\s+", " ", line.strip()) if mark == " " else line for line in text.split("\n")
    )
    csv.field_size_limit(max(csv.field_size_limit(), _LARGEST_FILE))
    try:
        table = list(csv.reader(lines, delimiter=mark, skipinitialspace=True))
    except csv.Error as error:
        raise _fault(f"it is not valid CSV: {error}") from None
    rows = [(line, row) for line, row in enumerate(table, 1) if any(c.strip() for c in row)]
    for at, (_, row) in enumerate(rows[:10]):
        titles = [re.sub(r"\s*[(\[].*", "", cell).strip().lower() for cell in row]
        columns = {
            role: titles.index(name)
            for role, names in _COLUMNS.items()
            for name in reversed(names)
            if name in titles
        }
        if "wkt" in columns or columns.keys() >= {"x", "y"}:
            return rows[at + 1 :], columns, mark != ","
    if any(len([cell for cell in row if cell.strip()]) != 2 for _, row in rows):
        raise _fault("it is not GeoJSON or WKT, nor a table of two columns or with 'x' and 'y'")
    return rows, {"x": 0, "y": 1}, mark != ","


def _cell(row: list[str], columns: dict[str, int], role: str) -> str:
    return row[columns[role]].strip() if columns.get(role, len(row)) < len(row) else ""


def _number(word: str, line: int, comma_is_point: bool) -> float:
    plain = word.replace(",", ".") if comma_is_point else word
    try:
        return float(plain.lower().replace("d", "e").replace("−", "-").replace("_", "?"))
    except ValueError:
        raise _fault(f"line {line} has {word[:30]!r} where a coordinate should be") from None
