"""The formats that are left to meshio."""

import contextlib
import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from solver.formats.meshes import cell_types, meshio_gaps
from solver.formats.meshes.content import Content
from solver.formats.meshes.element_blocks import content_of
from solver.formats.meshes.groups import (
    add_marker_groups,
    note_left_out,
)
from solver.formats.meshes.numbers import as_integers
from solver.formats.meshes.source import Malformed, Source
from solver.formats.meshes.subprocess_reader import read_in_subprocess

_SUFFIXES = {  # of each of meshio's modules
    "ansys": "",
    "cgns": ".cgns",
    "flac3d": ".f3grid",
    "h5m": ".h5m",
    "hmf": ".hmf",
    "medit": ".meshb",
    "permas": ".post .dato",
    "stl": ".stl",
    "ugrid": ".ugrid",
    "wkt": ".wkt",
}
MODULES = {suffix: module for module, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_KINDS = {
    "vertex": cell_types.VERTEX,
    "line": cell_types.ANY_LINE,
    "triangle": cell_types.ANY_TRIANGLE,
    "quad": cell_types.ANY_QUAD,
    "polygon": cell_types.POLYGON,
    "tetra": cell_types.ANY_TETRA,
    "hexahedron": cell_types.ANY_HEXAHEDRON,
    "wedge": cell_types.ANY_WEDGE,
    "pyramid": cell_types.ANY_PYRAMID,
}
# Integer arrays in which formats keep their region and boundary markers.
_MARKERS = ("medit:ref", "ugrid:ref")
_NODE_MARKERS = ("medit:ref", "GLOBAL_ID")
# meshio only warns of the sections of a binary Medit file that it skips.
_SKIPPED = re.compile(r"know\s+Gmf(\w+)")
_HOLDS_CELLS = re.compile(
    r"(Triangles|Quadrilaterals|Tetrahedra|Pyramids|Prisms|Hexahedra)[PQ]\d|.*Poly"
)


def read(source: Source, module: str) -> Content:
    """The mesh as meshio's `module` reads it, in a process of its own."""
    suffixes, name = _SUFFIXES[module].split(), source.plain_name.name
    if suffixes and source.plain_name.suffix not in suffixes:  # some readers look at the name
        name += suffixes[0]
    try:
        return read_in_subprocess(_convert, source, name, module)
    except Malformed as error:
        raise Malformed(f"read as {module.upper()}, {error}") from None


def _convert(path: Path, module: str) -> Content:
    """What the other process does: meshio's mesh as `Content`."""
    notices = meshio_gaps.check(path, module)
    with contextlib.redirect_stderr(io.StringIO()) as warnings:
        mesh = _read_by_meshio(path, module)
    skipped = _SKIPPED.findall(warnings.getvalue())
    if unread := next(filter(_HOLDS_CELLS.match, skipped), None):
        raise Malformed(f"its section {unread} is not supported")

    blocks = [
        (_kind(block.type), as_integers(np.asarray(block.data), "cells")) for block in mesh.cells
    ]
    content = content_of(np.asarray(mesh.points, float), blocks)
    content.notices += notices
    note_left_out(content, "the sections", skipped)
    counts = [len(nodes) for _, nodes in blocks]
    partial = []
    for name, by_block in mesh.cell_data.items():
        arrays = [np.asarray(values) for values in by_block]
        if [len(a) for a in arrays] == counts and all(a.dtype.kind in "biuf" for a in arrays):
            values = np.concatenate([a.reshape(len(a), -1) for a in arrays if len(a)])
            content.fields[name] = values[:, 0] if values.shape[1] == 1 else values
        else:
            partial.append(name)
    note_left_out(content, "arrays that are not a number for every cell", partial)
    on_nodes = (name for name in mesh.point_data if name not in _NODE_MARKERS)
    note_left_out(content, "arrays on the nodes", on_nodes)
    for marker in _MARKERS:
        if marker in content.fields:
            add_marker_groups(content, "ref", content.fields[marker])
    if module == "flac3d":
        _add_flac3d_groups(content, mesh)
    return content


def _read_by_meshio(path: Path, module: str) -> Any:
    import meshio

    if module == "ugrid":  # meshio would read text in single precision
        meshio.ugrid._ugrid.file_types["ascii"]["float_type"] = "d"
    return getattr(meshio, module).read(str(path))


def _kind(name: str) -> int:
    plain = name.lower().rstrip("0123456789")
    if plain not in _KINDS:
        raise Malformed(f"its cells of the kind '{name}' are not supported")
    return _KINDS[plain]


def _add_flac3d_groups(content: Content, mesh: Any) -> None:
    """meshio splits these sets by block, but numbers their members through all blocks."""
    face_count = sum(len(block) for block in mesh.cells if block.dim == 2)
    for name, by_block in mesh.cell_sets.items():
        members = np.concatenate(by_block).astype(np.int64)
        first_member = face_count if name.startswith("zone:") else 0
        defined = members >= first_member
        if not defined.all():
            content.notices.append(f"Group '{name}' lists members that the file does not define.")
        content.groups[name] = members[defined]
