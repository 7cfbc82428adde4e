"""MODFLOW 6 vertex grids, as DISV text or a binary .grb file, in plan view."""

import math
import re
import struct

import numpy as np

from solver.arrays import Floats, Ragged, ranges
from solver.errors import counted
from solver.formats.meshes.content import Content
from solver.formats.meshes.modflow_files import FILE_NAME, ExternalFiles, unquoted
from solver.formats.meshes.numbers import (
    Array,
    Cursor,
    as_floats,
    as_integers,
    columns,
    from_offsets,
    parse,
    parse_lines,
    positions_of,
)
from solver.formats.meshes.source import (
    Malformed,
    Source,
    checked_count,
    cut_short,
    decoded,
    quoted,
    without_comments,
)
from solver.limits import MAX_CELLS

SIGNATURE_TEXT = re.compile(rb"^[ \t]*begin[ \t]+(options|dimensions)\b", re.I | re.M)
SIGNATURE_BINARY = re.compile(rb"\AGRID +DIS\w*\s+VERSION")
_PLACEMENT = ("XORIGIN", "YORIGIN", "ANGROT")
_EXTERNAL = re.compile(rb"\s*OPEN/CLOSE[ \t]+" + FILE_NAME, re.I)
_ARRAY = re.compile(rb"^[ \t]*(TOP|BOTM|BOTTOM|IDOMAIN)\b[ \t]*(LAYERED)?", re.I | re.M)
_CONTROL = re.compile(rb"^(?=[ \t]*(?:CONSTANT|INTERNAL|OPEN/CLOSE)\b)", re.I | re.M)
_BINARY_HEADER = 52  # bytes before each record of an external binary array
_RECORD_SHAPE_AT = 40
_ONLY_DISV = (
    "of MODFLOW 6's files only DISV grids are supported as meshes, not DIS, DISU or DISV1D; "
    "for a whole model, open its mfsim.nam"
)
_MOST_LAYERS = 10_000


def read_text(source: Source, part: str | None = None) -> Content:
    text = _plain(source)
    files = ExternalFiles(source.path)
    if _has_block(text, "CELL1D") or _has_block(text, "(MODELS|PACKAGES|PERIOD)"):
        raise Malformed(_ONLY_DISV)
    if _has_block(text, "GRIDDATA") and not _has_block(text, "(DIMENSIONS|VERTICES)"):
        raise Malformed(_ONLY_DISV)
    sizes = _settings(_block(text, "DIMENSIONS", files))
    if "NCPL" not in sizes and ("NJA" in sizes or "NVERT" not in sizes):
        raise Malformed(_ONLY_DISV)
    count = checked_count(sizes.get("NCPL", sizes.get("NODES")), "cells", MAX_CELLS)
    values, lines = parse_lines(_block(text, "VERTICES", files), "vertices")
    if len(lines) != checked_count(sizes.get("NVERT"), "vertices"):
        raise Malformed(f"NVERT is {decoded(sizes['NVERT'])}, but it has {len(lines):,} vertices")
    tags = as_integers(values[lines.firsts], "vertices")
    points = columns(values, lines, 1, 2, "vertices")

    values, lines = parse_lines(_block(text, "CELL2D", files), "cells")
    if len(lines) != count:
        raise Malformed(f"NCPL is {count:,}, but it has {len(lines):,} cells")
    order = positions_of(1 + np.arange(count), as_integers(values[lines.firsts], "cells"), "cells")
    if (order < 0).any():
        raise Malformed(f"CELL2D has no cell numbered {order.argmin() + 1}")
    lines = lines.take(order)
    # A cell's line is its number, its centre's x and y, its count of vertices, and those.
    corners = as_integers(columns(values, lines, 3, 1, "cells")[:, 0], "cells")
    if ((corners < 0) | (corners > lines.sizes - 4)).any():
        raise cut_short("vertices in a cell")
    at = ranges(lines.firsts + 4, corners)
    loops = at.with_values(positions_of(as_integers(values[at.values], "cells"), tags, "vertices"))

    options = _settings(_block(text, "OPTIONS", files, needed=False))
    placement = [parse(options.get(key, b"0"), "options") for key in _PLACEMENT]
    content = _placed(points, loops, placement)
    layers = checked_count(sizes.get("NLAY", 1), "layers", _MOST_LAYERS)
    chunks = _ARRAY.split(_block(text, "GRIDDATA", files, needed=False))
    for key, layered, body in zip(chunks[1::3], chunks[2::3], chunks[3::3], strict=True):
        name = decoded(key).lower()
        is_one_layer = layered or name in ("top", "bottom")
        length = count if is_one_layer else count * layers
        records = _CONTROL.split(body)[1:]
        if cause := _why_unavailable(body, records, files):
            if name == "idomain":
                raise Malformed(f"IDOMAIN says which cells are active, but {cause}")
            content.notices.append(f"Left out array '{name}': {cause}.")
            continue
        if name == "idomain" and layered and len(records) != layers:
            raise Malformed(f"NLAY is {layers}, but the layers of IDOMAIN are {len(records)}")
        arrays = [_array(record, length, name, files) for record in records]
        _add_layers(content, name, np.concatenate([np.zeros(0), *arrays]))
    return content


def _why_unavailable(body: bytes, records: list[bytes], files: ExternalFiles) -> str | None:
    if body.upper().split(None, 1)[:1] == [b"NETCDF"]:
        return "it is in a NetCDF file, which is not supported"
    for record in records:
        external = _EXTERNAL.match(record)
        if external and not files.exists(unquoted(external[1])):
            return f"its file '{unquoted(external[1])}' is missing"
    return None


def _has_block(text: bytes, name: str) -> bool:
    return re.search(rb"(?i)BEGIN[ \t]+%b\b" % name.encode(), text) is not None


def _plain(source: Source) -> bytes:
    """The file's text without comments or commas."""
    text = without_comments(source.data, b"#", b"!").replace(b",", b" ")
    return re.sub(rb"(?<!\S)//[^\n]*", b"", text) if b"//" in text else text


def _block(text: bytes, name: str, files: ExternalFiles, needed: bool = True) -> bytes:
    """The text between BEGIN `name` and END, or that of the file which it names."""
    start = re.search(rb"(?i)BEGIN[ \t]+%b\b[^\n]*" % name.encode(), text)
    if not start and not needed:
        return b""
    end = start and re.compile(rb"(?i)\n[ \t]*END\b").search(text, start.end())
    if not start or not end:
        raise Malformed(f"its {name} block is missing or has no end: the file is cut short")
    body = text[start.end() : end.start()]
    if external := _EXTERNAL.match(body):
        with files.open(unquoted(external[1])) as other:
            return _plain(other)
    return body


def _settings(block: bytes) -> dict[str, bytes]:
    rows = (line.split() for line in block.splitlines())
    return {decoded(words[0]).upper(): words[1] for words in rows if len(words) > 1}


def _array(item: bytes, length: int, name: str, files: ExternalFiles) -> Floats:
    """One CONSTANT, INTERNAL or OPEN/CLOSE record."""
    what = f"values of {name.upper()}"
    control, _, body = item.partition(b"\n")
    words = [*control.upper().split(), b""]
    if words[0] == b"CONSTANT":
        return np.repeat(
            as_floats(parse(words[1], what)), checked_count(length, what, 10 * MAX_CELLS)
        )
    factor = parse(words[words.index(b"FACTOR") + 1] if b"FACTOR" in words else b"1", what)
    values = None
    if external := _EXTERNAL.match(control):
        with files.open(unquoted(external[1])) as other:
            if b"(BINARY)" in words:
                dtype = "<i4" if name == "idomain" else "<f8"
                values = binary_array(other.data, length, dtype, what)
            else:
                body = _plain(other)
    if values is None:
        values = _with_repeats(body, length, what)
    if len(values) != length or len(factor) != 1:
        raise Malformed(f"it has {len(values):,} {what}, and needs {length:,}")
    return as_floats(values) * (factor[0] or 1)  # MODFLOW takes a factor of 0 as 1


def binary_array(data: bytes, length: int, dtype: str, what: str) -> Array:
    """One record holds all the values, or else each layer has a record with its own header."""
    cursor = Cursor(data)
    records = [np.zeros(0)]
    missing = length
    is_one_record = len(data) == _BINARY_HEADER + length * np.dtype(dtype).itemsize
    while missing:
        header = cursor.binary(_BINARY_HEADER, "u1", what).tobytes()
        size = math.prod(struct.unpack_from("<2i", header, _RECORD_SHAPE_AT))
        if is_one_record or not 0 < size < missing:
            size = missing
        records.append(cursor.binary(size, dtype, what))
        missing -= size
    return np.concatenate(records)


def _with_repeats(text: bytes, length: int, what: str) -> Array:
    """Fortran's 3*1.5 is three values."""
    if b"*" not in text:
        return parse(_without_remark(text), what)
    pairs = parse(re.sub(rb"(?<!\S)(?=[^\s*]+(?!\S))", b"1*", text).replace(b"*", b" "), what)
    counts = as_integers(pairs[::2], what)
    if len(pairs) % 2 or ((counts < 0) | (counts > length)).any() or counts.sum() != length:
        raise Malformed(f"the {what} are not the {length:,} that it needs")
    return np.repeat(pairs[1::2], counts)


def _without_remark(text: bytes) -> bytes:
    """Fortran ignores the words that follow the last value on its line."""
    head, newline, last = text.rstrip().rpartition(b"\n")
    return head + newline + re.sub(rb"(?<=[\d.])[ \t]+[A-Za-z(/].*", b"", last)


def _add_layers(content: Content, name: str, values: Array) -> None:
    """A cell array for each layer of `values`. IDOMAIN also marks the inactive cells."""
    count = len(content.kinds)
    if not count or not len(values) or len(values) % count:
        raise Malformed(f"it has {len(values):,} values of {name.upper()} for {count:,} cells")
    layers = values.reshape(-1, count)
    for number, layer in enumerate(layers, 1):
        content.fields[name if len(layers) == 1 else f"{name}{number}"] = layer
    if name == "botm" and len(layers) > 1:
        content.notices.append(f"This is the plan view of a grid of {len(layers)} layers.")
    if name == "idomain":
        is_active = layers > 0  # a negative cell only lets water pass between layers
        content.inactive = np.asarray(~is_active.any(axis=0))
        if partly := int((is_active.any(axis=0) & ~is_active.all(axis=0)).sum()):
            content.notices.append(
                f"Kept {counted(partly, 'cell')} that IDOMAIN makes inactive in some layers only."
            )


def _placed(points: Floats, loops: Ragged, placement: list[Array]) -> Content:
    """The grid, turned and moved by its XORIGIN, YORIGIN and ANGROT."""
    if any(value.shape != (1,) or not np.isfinite(value[0]) for value in placement):
        raise Malformed("its XORIGIN, YORIGIN or ANGROT is damaged")
    x, y, degrees = (float(value[0]) for value in placement)
    cos = math.cos(math.radians(degrees))
    sin = math.sin(math.radians(degrees))
    content = Content.of_polygons(points @ np.array([[cos, sin], [-sin, cos]]) + [x, y], loops)
    if x or y or degrees:
        content.notices.append(f"Turned the grid by {degrees:g}° and moved it to ({x}, {y}).")
    return content


def read_binary(source: Source, part: str | None = None) -> Content:
    """Four lines of 50 bytes, a line that defines each variable, then the variables."""
    cursor = Cursor(source.data)
    kind, _, count, width = (
        [b"", *cursor.binary(50, "u1", "header lines").tobytes().split()][-1] for _ in range(4)
    )
    if kind not in (b"DISV", b"DISV2D"):
        raise Malformed(f"it is a MODFLOW 6 {quoted(kind)} grid; only DISV is supported")
    definitions = [
        cursor.binary(checked_count(width, "letters"), "u1", "variables")
        .tobytes()
        .split(b"#")[0]
        .split()
        for _ in range(checked_count(count, "variables", 1000))
    ]
    types = {b"INTEGER": "<i4", b"DOUBLE": "<f8", b"SINGLE": "<f4", b"CHARACTER": "u1"}
    data = {}
    for words in definitions:
        if len(words) < 4 or words[1] not in types:
            raise Malformed("the definition of one of its variables is damaged")
        size = math.prod(checked_count(word, "values") for word in words[4:])
        data[decoded(words[0])] = cursor.binary(size, types[words[1]], "values")
    if not {"VERTICES", "IAVERT", "JAVERT"} <= data.keys() or len(data["VERTICES"]) % 2:
        raise Malformed("its vertices or cells are missing")
    loops = from_offsets(data["JAVERT"] - 1, data["IAVERT"] - 1, "cells")
    placement = [data.get(key, np.zeros(1)) for key in _PLACEMENT]
    content = _placed(as_floats(data["VERTICES"]).reshape(-1, 2), loops, placement)
    for name in ("TOP", "BOTM", "IDOMAIN"):
        if name in data:
            _add_layers(content, name.lower(), data[name])
    return content
