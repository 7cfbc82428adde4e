"""Pairs of .node and .ele files: RF polyhedra, or Triangle's and TetGen's simplices."""

import numpy as np

from solver.arrays import Floats, Ints, Ragged, ranges
from solver.formats.meshes.content import ANY_TETRA, ANY_TRIANGLE, Content
from solver.formats.meshes.numbers import Array, columns, parse_lines, positions_of, whole
from solver.formats.meshes.source import (
    Malformed,
    Source,
    claimed,
    companion,
    cut_short,
    find_file,
    without_comments,
)
from solver.limits import MAX_CELLS
from solver.progress import stop_if_cancelled


def read(source: Source, part: str | None = None) -> Content:
    folder, stem = source.path.parent, source.plain_name.stem
    if source.suffix == ".node":
        tags, points = _nodes(source)
        with companion(folder, f"{stem}.ele") as elements:
            content = _elements(elements, tags, points)
    else:
        with companion(folder, f"{stem}.node") as nodes:
            tags, points = _nodes(nodes)
        content = _elements(source, tags, points)
    corners = 3 if (content.kinds == ANY_TETRA).any() else 2
    markers = f"{stem}.face" if corners == 3 else f"{stem}.edge"
    if not len(content.face_counts) and find_file(folder, markers):
        with companion(folder, markers) as faces:
            content.face_groups = _marked_faces(faces, tags, corners)
    return content


def _table(source: Source, what: str) -> tuple[list[int], Array, Ragged]:
    """The header, padded with zeros; all the numbers; and the lines after the header."""
    values, lines = parse_lines(without_comments(source.data, b"#"), what)
    if not len(lines):
        raise cut_short(what)
    header = [claimed(value, what, 5 * MAX_CELLS) for value in values[lines[0][:4]].tolist()]
    return [*header, 0, 0], values, lines.take(np.arange(1, len(lines)))


def _expect(count: int, lines: Ragged, what: str) -> None:
    if count != len(lines):
        raise Malformed(f"it claims {count:,} {what} and has {len(lines):,}")


def _nodes(source: Source) -> tuple[Ints, Floats]:
    (count, dim, *_), values, lines = _table(source, "points")
    if dim not in (2, 3):
        raise Malformed(f"its points have {dim} coordinates")
    _expect(count, lines, "points")
    return whole(values[lines.firsts], "points"), columns(values, lines, 1, dim, "points")


def _elements(source: Source, tags: Ints, points: Floats) -> Content:
    (count, size, extras, *_), values, lines = _table(source, "cells")
    if size not in (3, 4, 6, 10):  # RF has a flag where the others have the nodes per cell
        body = whole(values[lines.values], "cells")
        faces, counts = _regions(np.ascontiguousarray(body), count)
        faces = faces.holding(positions_of(faces.values, tags, "points"))
        return Content.of_polyhedra(points, faces, counts)
    _expect(count, lines, "cells")
    nodes = positions_of(whole(columns(values, lines, 1, size, "cells"), "cells"), tags, "points")
    kinds = np.full(count, ANY_TRIANGLE if size in (3, 6) else ANY_TETRA)
    content = Content(points, kinds, Ragged.from_matrix(nodes))
    for number, column in enumerate(columns(values, lines, 1 + size, extras, "cells").T):
        content.fields["attribute" if extras == 1 else f"attribute{number + 1}"] = column
    return content


def _regions(values: Ints, count: int) -> tuple[Ragged, Ints]:
    """A cell is its number and face count; then each face is its number, size and points."""
    numbers, at, heads, counts = values.data, 0, [], []
    try:
        for cell in range(count):  # each record's place follows from the one before
            if not cell % 2**13:
                stop_if_cancelled()
            counts.append(numbers[at + 1])
            at += 2
            for _ in range(counts[-1]):
                heads.append(at + 1)
                if numbers[at + 1] < 0:
                    raise cut_short("cells")
                at += 2 + numbers[at + 1]
    except IndexError:
        raise cut_short("cells") from None
    if at != len(values) or min(counts, default=0) < 0:
        raise Malformed("its cells are not as many as it claims: it is cut short or damaged")
    head = np.array(heads, np.int64)
    places = ranges(head + 1, values[head])
    return places.holding(values[places.values]), np.array(counts, np.int64)


def _marked_faces(source: Source, tags: Ints, corners: int) -> dict[str, Ragged]:
    (count, has_markers, *_), values, lines = _table(source, "faces")
    _expect(count, lines, "faces")
    if not has_markers:
        return {}
    rows = whole(columns(values, lines, 1, corners + 1, "faces"), "faces")
    faces, marks = positions_of(rows[:, :-1], tags, "points"), rows[:, -1]
    if (lines.sizes >= 2 * corners + 2).any() and corners == 3:  # mid-edge nodes come first
        marks = whole(columns(values, lines, 7, 1, "faces"), "faces")[:, 0]
    return {f"marker{m}": Ragged.from_matrix(faces[marks == m]) for m in np.unique(marks) if m}
