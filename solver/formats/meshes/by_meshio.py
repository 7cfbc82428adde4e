"""The formats that are left to meshio."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from solver.arrays import Ragged, offsets_of
from solver.formats.meshes import content as kinds
from solver.formats.meshes.content import Content
from solver.formats.meshes.isolated import run_isolated
from solver.formats.meshes.numbers import whole
from solver.formats.meshes.source import Malformed, Source, name_from

_SUFFIXES = {  # of each of meshio's modules
    "abaqus": ".inp",
    "ansys": "",
    "avsucd": ".avs",
    "cgns": ".cgns",
    "dolfin": ".xml",
    "exodus": ".e .exo .ex2",
    "flac3d": ".f3grid",
    "h5m": ".h5m",
    "hmf": ".hmf",
    "mdpa": ".mdpa",
    "med": ".med",
    "medit": ".mesh .meshb",
    "nastran": ".bdf .fem .nas",
    "netgen": ".vol",
    "permas": ".post .dato",
    "stl": ".stl",
    "su2": ".su2",
    "tecplot": ".dat .tec",
    "ugrid": ".ugrid",
    "wkt": ".wkt",
    "xdmf": ".xdmf .xmf",
}
MODULES = {suffix: module for module, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_KINDS = {
    "vertex": kinds.VERTEX,
    "line": kinds.ANY_LINE,
    "curve": kinds.ANY_LINE,
    "triangle": kinds.ANY_TRIANGLE,
    "quad": kinds.ANY_QUAD,
    "polygon": kinds.POLYGON,
    "tetra": kinds.ANY_TETRA,
    "hexahedron": kinds.ANY_HEXAHEDRON,
    "wedge": kinds.ANY_WEDGE,
    "pyramid": kinds.ANY_PYRAMID,
}
# Integer arrays in which formats keep their region and boundary markers.
_MARKERS = ("medit:ref", "su2:tag", "netgen:index", "ugrid:ref", "nastran:ref", "avsucd:material")
_MOST_MARKERS = 1000
# What meshio would silently read only one of.
_ONLY_ONE = {
    "abaqus": {"*NODE block": rb"\*node[ \t]*[,\r\n]", "*INSTANCE": rb"\*instance\b"},
    "tecplot": {"ZONE": rb"zone\s"},
}


def read(source: Source, module: str) -> Content:
    for what, pattern in _ONLY_ONE.get(module, {}).items():
        if len(re.findall(rb"(?im)^[ \t]*" + pattern, source.data)) > 1:
            raise Malformed(f"{module.title()} files with more than one {what} are not supported")
    suffixes, name = _SUFFIXES[module].split(), source.plain_name.name
    if suffixes and source.suffix not in suffixes:  # some readers look at the name
        name += suffixes[0]
    try:
        return run_isolated(_convert, source, name, module)
    except Malformed as error:
        raise Malformed(f"read as {module.upper()}, {error}") from None


def _convert(path: Path, module: str) -> Content:
    import meshio

    if module == "med":
        _refuse_polytopal_med(path)
    try:
        mesh = getattr(meshio, module).read(str(path))
    except ImportError as error:
        raise Malformed(f"it needs the Python package {error.name}, not installed") from None
    blocks = mesh.cells
    if not blocks:
        raise Malformed("it has no cells")
    counts = np.array([len(block.data) for block in blocks])
    content = Content(
        np.asarray(mesh.points, float),
        np.repeat([_kind(block.type) for block in blocks], counts),
        Ragged.stack(Ragged.from_matrix(whole(np.asarray(b.data), "cells")) for b in blocks if b),
    )
    for name, parts in mesh.cell_data.items():
        arrays = [np.asarray(part) for part in parts]
        if [len(a) for a in arrays] == list(counts) and all(a.dtype.kind in "biuf" for a in arrays):
            values = np.concatenate([a.reshape(len(a), -1) for a in arrays if len(a)])
            content.fields[name] = values[:, 0] if values.shape[1] == 1 else values
    if module == "abaqus":
        _mend_element_sets(mesh, path.read_bytes())
    _add_groups(content, mesh, offsets_of(counts))
    return content


def _mend_element_sets(mesh: Any, text: bytes) -> None:
    """meshio puts the set named on an *ELEMENT line on the wrong block if an earlier has none."""
    headings = re.findall(rb"(?im)^[ \t]*\*element[ \t]*,.*", text)
    found = (re.search(rb"(?i)elset\s*=([^,]*)", heading) for heading in headings)
    names = [name_from(match[1].strip()) if match else None for match in found]
    if len(names) == len(mesh.cells) and None in names:
        for name in set(names) - {None}:
            blocks = zip(mesh.cells, names, strict=True)
            mesh.cell_sets[name] = [np.arange(len(block) * (own == name)) for block, own in blocks]


def _kind(name: str) -> int:
    plain = re.sub(r"^vtk_lagrange_|\d+$|hedron$(?<=tetrahedron)|rilateral$", "", name.lower())
    if plain not in _KINDS:
        raise Malformed(f"its cells of the kind '{name}' are not supported")
    return _KINDS[plain]


def _add_groups(content: Content, mesh: Any, starts: np.ndarray) -> None:
    for name, parts in mesh.cell_sets.items():
        own = [np.asarray([] if part is None else part, np.int64).ravel() for part in parts]
        pairs = zip(own, np.diff(starts), strict=False)
        if len(own) >= len(starts) or any(((at < 0) | (at >= n)).any() for at, n in pairs):
            content.notices.append(f"Left out group '{name}', whose cells cannot be told.")
        elif own:
            content.groups[name] = np.concatenate([at + starts[i] for i, at in enumerate(own)])
    for marker in _MARKERS:
        if marker in content.fields and len(np.unique(content.fields[marker])) <= _MOST_MARKERS:
            values = content.fields[marker]
            for value in np.unique(values[values != 0]):
                content.groups[f"{marker.split(':')[1]}{value}"] = np.flatnonzero(values == value)
    families = content.fields.get("cell_tags", np.zeros(0))
    for family, names in getattr(mesh, "cell_tags", {}).items():
        for name in names:
            before = content.groups.get(name, starts[:0])
            content.groups[name] = np.union1d(before, np.flatnonzero(families == family))


def _refuse_polytopal_med(path: Path) -> None:
    import h5py

    with h5py.File(path) as file:
        names: list[str] = []
        file.visit(names.append)
    if any(name.endswith(("/POE", "/POG", "/POG2")) for name in names):
        raise Malformed("it is a polyhedral MED file, which is not supported; export it as .vtu")
