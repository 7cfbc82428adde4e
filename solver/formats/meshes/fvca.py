"""The meshes of the FVCA benchmarks: .typ1 and .typ2 in 2D, .msh in 3D."""

import re

import numpy as np

from solver.arrays import Ragged
from solver.formats.meshes.content import Content
from solver.formats.meshes.numbers import Array, Run, counted_lists, parse, whole
from solver.formats.meshes.source import Malformed, Source, claimed, name_from, without_comments

SIGNATURE_2D = re.compile(rb"\A\s*vertices\s+\d", re.I)
SIGNATURE_3D = re.compile(rb"^[ \t]*(number of control volume|volumes\s*->\s*faces)", re.I | re.M)
_HEADING = re.compile(rb"\n[ \t]*([a-z][a-z \t>_:-]*)", re.I)
_CORNERS = {"triangle": 3, "quadrangle": 4, "quadrilateral": 4, "pentagon": 5, "hexagon": 6}
_CORNERS |= {"heptagon": 7, "octagon": 8, "octogon": 8, "nonagon": 9, "decagon": 10}


def _sections(source: Source) -> dict[str, bytes]:
    """The text under each heading. Headings are spelt loosely: 'Verticess', 'Volumes->faces'."""
    parts = _HEADING.split(b"\n" + without_comments(source.data, b"#", b"!", b"%", b"//"))
    names = (re.sub(r"[\s_:]", "", name_from(name).lower()).rstrip("s") for name in parts[1::2])
    return dict(zip(names, parts[2::2], strict=True))


def _counted(sections: dict[str, bytes], name: str, what: str) -> tuple[int, Run]:
    if name not in sections:
        raise Malformed(f"its section of {what} is missing: the file is cut short or damaged")
    run = Run(parse(sections[name], what))
    return claimed(run.take(1, what)[0], what, 10**8), run


def _rows(sections: dict[str, bytes], name: str, width: int, what: str) -> Array:
    count, run = _counted(sections, name, what)
    rows = run.take(count * width, what).reshape(count, width)
    run.finish(what)
    return rows


def _lists(sections: dict[str, bytes], name: str, what: str) -> Ragged:
    count, run = _counted(sections, name, what)
    lists, end = counted_lists(whole(run.values, what), count, what)
    Run(run.values[end:]).finish(what)
    return lists.holding(lists.values - 1)


def read_2d(source: Source, part: str | None = None) -> Content:
    sections = _sections(source)
    points, blocks = _rows(sections, "vertice", 2, "vertices"), []
    general = next((name for name in ("cell", "controlvolume") if name in sections), None)
    if general:
        return Content.of_polygons(points, _lists(sections, general, "cells"))
    for name in sections:
        if name in _CORNERS:
            rows = _rows(sections, name, _CORNERS[name], name + "s")
            blocks.append(Ragged.from_matrix(whole(rows, name + "s") - 1))
        elif name != "vertice" and "edge" not in name and name != "center":
            raise Malformed(f"its section '{name}' is not one of FVCA5's")
    loops = Ragged.stack(blocks)
    if not any("edge" in name for name in sections) and len(np.unique(loops.values)) < len(points):
        raise Malformed("its cells do not use all its vertices: the file is cut short")
    return Content.of_polygons(points, loops)


def read_3d(source: Source, part: str | None = None) -> Content:
    sections = _sections(source)
    points = _rows(sections, "vertice", 3, "vertices")
    cells = _lists(sections, "volumes->face", "cells")
    faces = _lists(sections, "faces->vertice", "faces")
    lost = (cells.values < 0) | (cells.values >= len(faces))
    if lost.any():
        cell = cells.rows[lost.argmax()]
        raise Malformed(f"cell {cell} (counting from 0) refers to a face that is out of range")
    content = Content.of_polyhedra(points, faces.take(cells.values), cells.sizes)
    materials = parse(sections.get("materialnumber", b""), "materials")[1:]
    if len(materials) and np.array_equal(materials[::2], 1 + np.arange(len(cells))):
        content.fields["material"] = materials[1::2]
    return content
