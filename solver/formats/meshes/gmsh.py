"""Gmsh's .msh files, versions 2 and 4, text and binary."""

import re
from collections import defaultdict

import numpy as np

from solver.arrays import Floats, Ints, Ragged, label_equal
from solver.formats.meshes import content as kinds
from solver.formats.meshes.content import Content
from solver.formats.meshes.numbers import Array, Cursor, Run, parse, positions_of, real, whole
from solver.formats.meshes.source import (
    Malformed,
    Source,
    claimed,
    cut_short,
    name_from,
    quoted,
    without_comments,
)
from solver.limits import MAX_CELLS
from solver.progress import stop_if_cancelled

SIGNATURE = re.compile(rb"^[ \t]*\$MeshFormat", re.I | re.M)
_SECTION = re.compile(rb"^[ \t]*\$(\w+)[^\n]*\n", re.M)
_ENTITIES = ("point", "curve", "surface", "volume")

# (kind, dimension): {Gmsh's type: nodes}
_FAMILIES = {
    (kinds.VERTEX, 0): {15: 1},
    (kinds.ANY_LINE, 1): {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    (kinds.ANY_TRIANGLE, 2): {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21}
    | {42: 28, 43: 36, 44: 45, 45: 55, 46: 66},
    (kinds.ANY_QUAD, 2): {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20}
    | {47: 49, 48: 64, 49: 81, 50: 100, 51: 121},
    (kinds.ANY_TETRA, 3): {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 71: 84, 72: 120, 73: 165},
    (kinds.ANY_HEXAHEDRON, 3): {5: 8, 12: 27, 17: 20, 92: 64, 93: 125, 94: 216, 95: 343, 99: 32},
    (kinds.ANY_WEDGE, 3): {6: 6, 13: 18, 18: 15, 90: 40, 91: 75, 106: 126},
    (kinds.ANY_PYRAMID, 3): {7: 5, 14: 14, 19: 13, 118: 30, 119: 55, 120: 91},
}
_TYPES = {code: (*shape, n) for shape, family in _FAMILIES.items() for code, n in family.items()}


def read(source: Source, part: str | None = None) -> Content:
    return _Reader(source.data).content()


def _shape(code: int) -> tuple[int, int, int]:
    if code not in _TYPES:
        raise Malformed(f"Gmsh's element type {code} is not supported")
    return _TYPES[code]


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.cursor, self.run = Cursor(data), Run(np.zeros(0))
        self.version, self.binary, self.order, self.size_type = 0.0, False, "<", "u8"
        self.what = ""
        self.names: dict[tuple[int, int], str] = {}
        self.physicals: dict[tuple[int, int], list[int]] = {}  # of each entity
        self.nodes: list[tuple[Ints, Floats]] = []
        self.blocks: list[tuple[int, Ints, Ints, Ints]] = []  # type, tags, nodes, owners
        self.data: dict[str, list[tuple[Ints, Floats]]] = defaultdict(list)
        while found := _SECTION.search(data, self.cursor.at):
            self.cursor.at = found.end()
            self._section(found[1])

    def _section(self, title: bytes) -> None:
        cursor, name = self.cursor, title.lower()
        end = re.compile(rb"\$End" + title + rb"\b", re.I).search(cursor.data, cursor.at)
        if not end:
            raise Malformed(f"its section {quoted(b'$' + title)} has no end: it is cut short")
        self.what, self.end = f"values in ${title.decode()}", end.start()
        numeric = {
            b"entities": self._entities,
            b"partitionedentities": self._partitioned_entities,
            b"nodes": self._nodes_2 if self.version < 4 else self._nodes_4,
            b"elements": self._elements_2 if self.version < 4 else self._elements_4,
        }
        if name == b"meshformat":
            self._format()
        elif name == b"physicalnames":
            pattern = rb'^[ \t]*(\d+)[ \t]+(\d+)[ \t]+"?([^"\r\n]*)'
            for dim, tag, text in re.findall(pattern, cursor.data[cursor.at : self.end], re.M):
                self.names[int(dim), int(tag)] = name_from(text.strip())
        elif name == b"elementdata":
            self._element_data()
        elif name in numeric:
            self._parse_rest()
            numeric[name]()
            self.run.finish(self.what)
            if self.binary and (cursor.at > self.end or cursor.data[cursor.at : self.end].strip()):
                raise Malformed(f"the {self.what} are not as many as it claims")
        cursor.at = end.end()

    def _parse_rest(self) -> None:
        if not self.binary:
            text = without_comments(self.cursor.data[self.cursor.at : self.end], b"#", b"//")
            self.run = Run(parse(text, self.what))

    def _format(self) -> None:
        words = self.cursor.words()
        while words and words[0].startswith((b"#", b"//")):
            words = self.cursor.words()
        values = parse(b" ".join(words[:3]), self.what)
        if len(values) != 3 or not (2 <= values[0] < 3 or values[0] in (4, 4.1)):
            raise Malformed(f"Gmsh format {quoted(b' '.join(words))} is not supported")
        self.version, self.binary = float(values[0]), bool(values[1])
        self.size_type = "u4" if values[2] == 4 else "u8"
        if self.binary and self.cursor.binary(1, "<i4", self.what)[0] != 1:
            self.order = ">"

    def _take(self, count: int, dtype: str) -> Array:
        if self.binary:
            return self.cursor.binary(count, self.order + dtype, self.what)
        return self.run.take(count, self.what)

    def _ints(self, count: int, dtype: str = "i4") -> Ints:
        return whole(self._take(count, dtype), self.what)

    def _count(self, what: str = "entries") -> int:
        in_text = self.binary and self.version < 4
        value = self.cursor.line() if in_text else self._take(1, self.size_type).item()
        return claimed(value, what, 10 * MAX_CELLS)

    def _tagged(self, count: int, width: int) -> tuple[Ints, Floats]:
        """Rows of one integer and `width` reals."""
        if self.binary:
            row = np.dtype([("tag", self.order + "i4"), ("x", self.order + "f8", (width,))])
            rows = self.cursor.binary(count, row, self.what)
            return whole(rows["tag"], self.what), real(rows["x"])
        rows = self.run.take(count * (width + 1), self.what).reshape(count, width + 1)
        return whole(rows[:, 0], self.what), real(rows[:, 1:])

    def _partitioned_entities(self) -> None:
        self._count()
        self._ints(2 * self._count())
        self._entities(partitioned=True)

    def _entities(self, partitioned: bool = False) -> None:
        for dim, count in enumerate([self._count() for _ in range(4)]):
            for _ in range(count):
                tag, parent_dim = int(self._ints(1)[0]), dim
                if partitioned:
                    parent_dim = int(self._ints(2)[0])
                    self._ints(self._count())
                self._take(3 if dim == 0 and self.version > 4 else 6, "f8")
                physicals = np.abs(self._ints(self._count())).tolist()
                # A cut between partitions repeats the groups of the volume that it cuts.
                self.physicals[dim, tag] = physicals if parent_dim == dim else []
                if dim:
                    self._ints(self._count())

    def _nodes_2(self) -> None:
        self.nodes.append(self._tagged(self._count("nodes"), 3))

    def _block_heads(self, what: str) -> tuple[int, int]:
        blocks, total = self._count(), self._count(what)
        self._take(2 if self.version > 4 else 0, self.size_type)
        return blocks, total

    def _block_head(self) -> tuple[int, int, int, int]:
        stop_if_cancelled()
        dim, entity, code = self._ints(3).tolist()
        dim, entity = (dim, entity) if self.version > 4 else (entity, dim)
        return claimed(dim, "dimensions", 3), entity, code, self._count()

    def _nodes_4(self) -> None:
        blocks, total = self._block_heads("nodes")
        for _ in range(blocks):
            dim, _, parametric, count = self._block_head()
            width, total = 3 + dim * bool(parametric), total - count
            if self.version > 4:
                tags = self._ints(count, self.size_type)
                places = real(self._take(count * width, "f8")).reshape(count, width)
            else:
                tags, places = self._tagged(count, width)
            self.nodes.append((tags, places[:, :3]))
        if total:
            raise Malformed("its nodes are not as many as it claims")

    def _elements_4(self) -> None:
        blocks, total = self._block_heads("elements")
        for _ in range(blocks):
            _, entity, code, count = self._block_head()
            width, total = 1 + _shape(code)[2], total - count
            dtype = self.size_type if self.version > 4 else "i4"
            rows = self._ints(count * width, dtype).reshape(count, width)
            self.blocks.append((code, rows[:, 0], rows[:, 1:], np.full(count, entity)))
        if total:
            raise Malformed("its elements are not as many as it claims")

    def _elements_2(self) -> None:
        """Elements of one type and one number of tags, which come in runs, are taken together."""
        left = self._count("elements")
        if self.binary:
            self.run = Run(self._take((self.end - self.cursor.at) // 4, "i4"))
        self.run = run = Run(whole(self.run.values, self.what))
        while left > 0:
            stop_if_cancelled()
            if len(run.values) < 3:
                raise cut_short("elements")
            if self.binary and run.values[1] != 1:
                code, count, tags = run.take(3, "elements").tolist()
                width = 1 + claimed(tags, "tags") + _shape(code)[2]
                rows = run.take(claimed(count, "elements") * width, "elements").reshape(-1, width)
            else:
                head = slice(0, 3) if self.binary else slice(1, 3)
                code, tags = int(run.values[head][0]), claimed(int(run.values[2]), "tags")
                width = 3 + self.binary + tags + _shape(code)[2]
                count = _run_length(run.values, width, head)
                rows = run.take(count * width, "elements").reshape(-1, width)
                rows = rows[:, 3:] if self.binary else np.delete(rows, [1, 2], axis=1)
            physical = np.abs(rows[:, 1]) if tags else np.zeros(count, np.int64)
            self.blocks.append((code, rows[:, 0], rows[:, 1 + tags :], physical))
            left -= count
        if left:
            raise Malformed("it has more elements than it claims")

    def _element_data(self) -> None:
        strings, _, integers = (self._tag_lines() for _ in range(3))
        if len(integers) < 3:
            raise Malformed("the header of an $ElementData section is damaged")
        name = name_from(strings[0]).strip('"') if strings else "data"
        self._parse_rest()
        width = claimed(integers[1], "components", 1000)
        self.data[name].append(self._tagged(claimed(integers[2], "values"), width))
        self.run.finish(self.what)

    def _tag_lines(self) -> list[bytes]:
        count = claimed(b"".join(self.cursor.words()), "tags", 1000)
        return [b" ".join(self.cursor.words()) for _ in range(count)]

    def content(self) -> Content:
        if not self.nodes or not self.blocks:
            raise Malformed("it lacks $Nodes or $Elements: it is cut short, or was never meshed")
        node_tags, points = (np.concatenate(parts) for parts in zip(*self.nodes, strict=True))
        codes, tags, nodes, owners = zip(*self.blocks, strict=True)
        counts = [len(block) for block in tags]
        kind, dims, sizes = np.repeat([_shape(code) for code in codes], counts, axis=0).T
        tag, named = np.concatenate(tags), np.concatenate(nodes, axis=None)
        lists = Ragged.from_sizes(positions_of(named, node_tags, "nodes"), sizes)
        if (lost := lists.values < 0).any():
            raise Malformed(
                f"element {tag[lists.rows[lost.argmax()]]} refers to node {named[lost.argmax()]}, "
                "which is out of range"
            )
        if not len(lists):
            raise Malformed("it has no cells")
        owner, same, first = np.concatenate(owners), np.arange(len(tag)), np.arange(len(tag))
        if self.version < 4:  # an element is listed once for each group that it is in
            same, first = label_equal(lists.fingerprints() + kind.astype(np.uint64))
        content = Content(points, kind[first], lists.take(first))
        self._add_groups(content, dims, owner, same)
        for name, parts in self.data.items():
            values = np.full((len(first), parts[-1][1].shape[1]), np.nan)
            for listed, rows in parts:  # of several time steps, the last stays
                at = positions_of(listed, tag, "elements")
                if rows.shape[1] == values.shape[1]:
                    values[same[at[at >= 0]]] = rows[at >= 0]
            content.fields[name] = values[:, 0] if values.shape[1] == 1 else values
        return content

    def _add_groups(self, content: Content, dims: Ints, owner: Ints, same: Ints) -> None:
        label, first = label_equal(4 * owner + dims)
        by_owner, members = Ragged.grouping(label, len(first)), defaultdict(list)
        for row, key in enumerate(zip(dims[first].tolist(), owner[first].tolist(), strict=True)):
            for tag in self.physicals.get(key, []) if self.version >= 4 else {key[1]} - {0}:
                name = self.names.get((key[0], tag)) or f"{_ENTITIES[key[0]]}{tag}"
                members[name].append(same[by_owner[row]])
        content.groups = {name: np.concatenate(parts) for name, parts in members.items()}


def _run_length(values: Ints, width: int, head: slice) -> int:
    """How many rows of this width, from the start, agree in their `head` columns."""
    most, ahead = len(values) // width, 16
    while True:
        rows = values[: min(ahead, most) * width].reshape(-1, width)
        differs = (rows[:, head] != values[head]).any(axis=1)
        if differs.any():
            return int(differs.argmax())
        if ahead >= most:
            return max(most, 1)
        ahead *= 8
