"""Salome's MED files, with their polygons and polyhedra, families and fields.

They are HDF5. Numbers count from 1, and a table is stored one column after another.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints, Ragged, offsets_of
from solver.formats.meshes import cell_types
from solver.formats.meshes.content import Content, dimensions_of
from solver.formats.meshes.groups import add_node_sets, listed, note_left_out
from solver.formats.meshes.numbers import Array, as_floats, as_integers, from_offsets
from solver.formats.meshes.source import Malformed, Source, choose, decoded, quoted
from solver.formats.meshes.subprocess_reader import read_in_subprocess
from solver.limits import require_memory

SIGNATURE = re.compile(rb"(?s)\A\x89HDF.*ENS_MAA")

Node = Any  # a group or data set of h5py's

_KINDS = {  # the digits of each name count its nodes
    "PO1": cell_types.VERTEX,
    **dict.fromkeys(("SE2", "SE3", "SE4"), cell_types.ANY_LINE),
    **dict.fromkeys(("TR3", "TR6", "TR7"), cell_types.ANY_TRIANGLE),
    **dict.fromkeys(("QU4", "QU8", "QU9"), cell_types.ANY_QUAD),
    **dict.fromkeys(("TE4", "T10"), cell_types.ANY_TETRA),
    **dict.fromkeys(("PY5", "P13"), cell_types.ANY_PYRAMID),
    **dict.fromkeys(("PE6", "P15", "P18"), cell_types.ANY_WEDGE),
    **dict.fromkeys(("HE8", "H20", "H27"), cell_types.ANY_HEXAHEDRON),
    "O12": cell_types.HEXAGONAL_PRISM,
}
_POLYGONS = {"POG": cell_types.POLYGON, "PO2": cell_types.CURVED_POLYGON}
_POLYHEDRA = "POE"
_NO_PROFILE = "MED_NO_PROFILE_INTERNAL"
_NAME_LENGTH = 80


def read(source: Source, part: str | None) -> Content:
    """The mesh called `part`, or the only one."""
    try:
        return read_in_subprocess(_read, source, source.plain_name.name, part)
    except Malformed as error:
        raise Malformed(f"read as MED, {error}") from None


def _read(path: Path, part: str | None) -> Content:
    import h5py

    with h5py.File(path, "r") as file:
        meshes = list(file.get("ENS_MAA", ()))
        if not meshes:
            raise Malformed("it holds no mesh")
        name = choose(meshes, part, "it holds several meshes")
        mesh = file["ENS_MAA"][name]
        if mesh.attrs.get("TYP", 0) != 0:
            raise Malformed("structured MED grids are not supported")
        if mesh.attrs.get("REP", 0) in (1, 2):
            raise Malformed("cylindrical and spherical coordinates are not supported")
        steps = [mesh] if "NOE" in mesh else [mesh[key] for key in _in_time_order(mesh)]
        if not steps or "NOE" not in steps[0] or not steps[0].get("MAI"):
            raise Malformed("it has no cells")
        step = steps[0]

        dimension = int(mesh.attrs["ESP" if "ESP" in mesh.attrs else "DIM"])
        content, blocks = _elements(as_floats(_table(step["NOE"], "COO", dimension)), step["MAI"])
        if len(steps) > 1:
            content.notices.append(f"Read the first of its mesh's {len(steps):,} times.")
        if "FAC" in step or "ARE" in step:
            content.notices.append("Left out its lists of faces and edges, with their groups.")
        families = step["FAS"] if "FAS" in step else file.get("FAS", {}).get(name, {})
        _add_tags(content, step["MAI"], blocks)
        _add_fields(content, file, blocks, name if len(meshes) > 1 else None)
        _add_groups(content, step["NOE"], families)
    return content


def _in_time_order(group: Node) -> list[str]:
    """The names of its steps, each of which states its number and its iteration."""
    return sorted(group, key=lambda key: [group[key].attrs.get(n, 0) for n in ("NDT", "NOR")])


def _array(group: Node, name: str) -> Array:
    if name not in group:
        raise Malformed(f"its data set '{group.name}/{name}' is missing")
    data = group[name]
    if data.dtype.base.kind not in "iuf":
        raise Malformed(f"its data set '{data.name}' does not hold numbers")
    require_memory(2 * data.size * max(data.dtype.itemsize, 8), "mesh", f"'{data.name}'")
    return np.ravel(data[()])


def _table(group: Node, name: str, columns: int) -> Array:
    values = _array(group, name)
    rows = int(group[name].attrs.get("NBR", len(values) // max(columns, 1)))
    if rows * columns != len(values):
        raise Malformed(
            f"its data set '{group.name}/{name}' has {len(values):,} numbers, "
            f"not {rows:,} times {columns}"
        )
    return values.reshape(columns, rows).T


def _elements(points: Floats, by_type: Node) -> tuple[Content, dict[str, slice]]:
    """All the elements, and where those of each type are among them."""
    if unknown := listed(name for name in by_type if name not in (*_KINDS, *_POLYGONS, _POLYHEDRA)):
        raise Malformed(f"its cells of the types {unknown} are not supported")
    kinds, nodes = [], []
    polyhedra = Content.of_polyhedra(points, Ragged.from_lists([]), np.zeros(0, np.int64))
    for name, block in by_type.items():
        if "NOD" not in block and "DES" in block:
            raise Malformed("cells given by their faces' numbers, not by nodes, are not supported")
        if name == _POLYHEDRA:
            faces = from_offsets(_array(block, "NOD") - 1, _array(block, "INN") - 1, "faces")
            cells = from_offsets(np.arange(len(faces)), _array(block, "IFN") - 1, "polyhedra")
            polyhedra = Content.of_polyhedra(points, faces, cells.sizes)
            kind, rows = cell_types.POLYHEDRON, polyhedra.nodes
        elif name in _POLYGONS:
            rows = from_offsets(_array(block, "NOD") - 1, _array(block, "INN") - 1, "polygons")
            kind = _POLYGONS[name]
        else:
            table = _table(block, "NOD", int(re.sub(r"\D", "", name)))
            kind, rows = _KINDS[name], Ragged.from_matrix(as_integers(table, "cells") - 1)
        kinds.append(np.full(len(rows), kind))
        nodes.append(rows)
    content = Content(
        points, np.concatenate(kinds), Ragged.stack(nodes), polyhedra.faces, polyhedra.face_counts
    )
    if not len(content.kinds):
        raise Malformed("it has no cells")
    starts = offsets_of(np.array([len(rows) for rows in nodes])).tolist()
    return content, dict(zip(by_type, map(slice, starts, starts[1:]), strict=True))


def _family_numbers(group: Node, count: int) -> Ints:
    """Of each of `count` nodes or elements; 0 stands for no family."""
    if "FAM" not in group:
        return np.zeros(count, np.int64)
    numbers = as_integers(_array(group, "FAM"), "families")
    if len(numbers) != count:
        raise Malformed(f"'{group.name}' has {len(numbers):,} family numbers, not {count:,}")
    return numbers


def _add_tags(content: Content, by_type: Node, blocks: dict[str, slice]) -> None:
    if any("FAM" in block for block in by_type.values()):
        content.fields["cell_tags"] = np.concatenate(
            [_family_numbers(by_type[name], at.stop - at.start) for name, at in blocks.items()]
        )


def _add_groups(content: Content, nodes: Node, families: Node) -> None:
    """Each element and node is in one family, and each family in some groups."""
    for name, numbers in _families_by_group(families.get("ELEME", {})).items():
        members = np.isin(content.fields.get("cell_tags", []), numbers)
        content.add_to_group(name, np.flatnonzero(members))
    tags = _family_numbers(nodes, len(content.points))
    by_group = _families_by_group(families.get("NOEUD", {}))
    add_node_sets(
        content, {name: np.flatnonzero(np.isin(tags, own)) for name, own in by_group.items()}
    )


def _families_by_group(families: Node) -> dict[str, list[int]]:
    numbers: dict[str, list[int]] = {}
    for family in families.values():
        names = family["GRO/NOM"][()].tobytes() if "GRO" in family else b""
        for start in range(0, len(names), _NAME_LENGTH):
            name = _text(names[start : start + _NAME_LENGTH])
            numbers.setdefault(name, []).append(int(family.attrs["NUM"]))
    return numbers


def _text(raw: bytes | str) -> str:
    return (decoded(raw) if isinstance(raw, bytes) else raw).partition("\0")[0].strip()


def _add_fields(content: Content, file: Node, blocks: dict[str, slice], mesh: str | None) -> None:
    """Those on the cells. If the file has several meshes, only those on `mesh`."""
    dimensions = dimensions_of(content)
    is_cell = dimensions == dimensions.max()
    cell_blocks = {name for name, at in blocks.items() if is_cell[at].any()}
    on_nodes, others = [], []
    for name, step in _field_steps(file, mesh):
        # Values are on "NOE", on "MAI.HE8" and so on, or at each element's nodes on "NOE.HE8".
        types = {key: key.partition(".")[2] for key in step if key.startswith(("MAI.", "NOE."))}
        if "NOE" in step:
            on_nodes.append(name)
        given = [
            piece
            for key, cell_type in types.items()
            if cell_type in blocks
            for piece in _values_on(file, step[key], blocks[cell_type], name)
        ]
        widths = {values.shape[1] for _, values in given}
        if len(widths) == 1 and cell_blocks.intersection(types.values()):
            field = np.full((len(is_cell), widths.pop()), np.nan)
            for elements, values in given:
                field[elements] = values
            content.fields[name] = field[:, 0] if field.shape[1] == 1 else field
        elif list(step) != ["NOE"]:
            others.append(name)
    note_left_out(content, "arrays that are not a number for every cell", others)
    note_left_out(content, "arrays on the nodes", on_nodes)


def _field_steps(file: Node, mesh: str | None) -> Iterator[tuple[str, Node]]:
    """Each field at each of its times, with a name that tells them apart."""
    for name, field in file.get("CHA", {}).items():
        if mesh is None or _text(field.attrs.get("MAI", "")) == mesh.strip():
            for number, key in enumerate(_in_time_order(field)):
                time = field[key].attrs.get("PDT", 0)
                yield (name if len(field) == 1 else f"{name}[{number}] - {time:g}"), field[key]


def _values_on(file: Node, support: Node, block: slice, name: str) -> Iterator[tuple[Ints, Floats]]:
    """(elements, values) for each profile, which is a list of some elements of one type."""
    for profile, stored in support.items():
        elements = np.arange(block.start, block.stop)
        if profile != _NO_PROFILE:
            chosen = as_integers(_array(file["PROFILS"][profile], "PFL"), "profiles") - 1
            if ((chosen < 0) | (chosen >= len(elements))).any():
                raise Malformed(f"the profile {quoted(profile)} lists cells that it does not have")
            elements = elements[chosen]
        values = as_floats(_array(stored, "CO"))
        components, points = int(support.parent.parent.attrs["NCO"]), int(stored.attrs["NGA"])
        if len(values) != components * len(elements) * points:
            raise Malformed(
                f"the field {quoted(name)} has {len(values):,} values for {len(elements):,} cells"
            )
        by_element = values.reshape(components, len(elements), points).transpose(1, 2, 0)
        yield elements, by_element.reshape(len(elements), points * components)
