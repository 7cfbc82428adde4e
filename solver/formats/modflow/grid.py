"""DIS and DISV: a grid in plan, and its layers."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged
from solver.formats.modflow.arrays import Named, Shape, read_arrays, required
from solver.formats.modflow.text import Block, Folder, Line, Package
from solver.limits import MAX_CELLS, require_memory

_OPTIONS = ("LENGTH_UNITS", "NOGRB", "XORIGIN", "YORIGIN", "ANGROT", "CRS", "NCF6")
_BYTES_PER_CELL = 200


@dataclass(frozen=True, eq=False)
class Grid:
    """A *node* is a cell's number from 0, by layer, row and column, inactive cells included."""

    path: Path
    shape: tuple[int, ...]  # layers, rows and columns; or layers and cells in plan
    points: Floats  # (points, 2), turned and moved
    rings: Ragged  # the corners of each cell in plan
    top: Floats  # (nodes,)
    bottom: Floats
    domain: Floats  # IDOMAIN
    angle: float  # ANGROT
    crs: str | None
    length_unit: str | None

    @property
    def per_layer(self) -> int:
        return len(self.rings)

    @property
    def whole(self) -> Shape:
        return Shape(self.shape[0], self.per_layer, self.shape[-1])

    @property
    def one_layer(self) -> Shape:
        return self.whole._replace(layers=1)

    @cached_property
    def is_active(self) -> Bools:
        return self.domain > 0

    def label(self, node: int) -> str:
        """As MODFLOW's lists have it."""
        return ",".join(str(index + 1) for index in np.unravel_index(node, self.shape))

    def require(self, array: Named, holds: Bools, cause: str) -> None:
        """In every active cell."""
        if (wrong := self.is_active & ~holds).any():
            where = f"in cell ({self.label(int(wrong.argmax()))})"
            raise array.line.error(f"{array.line.keyword} {cause} {where}")


def read_grid(folder: Folder, path: Path, is_structured: bool) -> Grid:
    blocks = ["OPTIONS", "DIMENSIONS", "GRIDDATA"]
    package = folder.package(path, blocks if is_structured else [*blocks, "VERTICES", "CELL2D"])
    options = package.options(_OPTIONS)
    names = ("NLAY", "NROW", "NCOL") if is_structured else ("NLAY", "NCPL")
    shape = tuple(package.size(name, MAX_CELLS) for name in names)
    count, per_layer = math.prod(shape), math.prod(shape[1:])
    require_memory(_BYTES_PER_CELL * count, str(path), f"a grid of {count:,} cells")

    whole = Shape(shape[0], per_layer, shape[-1])
    shapes = {"TOP": whole._replace(layers=1), "BOTM": whole, "IDOMAIN": whole}
    if is_structured:
        shapes |= {"DELR": Shape(1, shape[2], shape[2]), "DELC": Shape(1, shape[1], shape[1])}
    block = package.block("GRIDDATA")
    arrays = read_arrays(folder, block, shapes)
    top, bottom = required(arrays, "TOP", block), required(arrays, "BOTM", block)
    points, rings = _rectangles(arrays, block) if is_structured else _polygons(package, per_layer)

    x, y, angle = (
        options[name].number(1, name) if name in options else 0.0
        for name in ("XORIGIN", "YORIGIN", "ANGROT")
    )
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    grid = Grid(
        path,
        shape,
        points @ np.array([[cos, sin], [-sin, cos]]) + [x, y],
        rings,
        np.concatenate([top.values, bottom.values[:-per_layer]]),
        bottom.values,
        required(arrays, "IDOMAIN", block).values if "IDOMAIN" in arrays else np.ones(count),
        angle,
        _crs(options["CRS"]) if "CRS" in options else None,
        options["LENGTH_UNITS"].word(1, "the unit").lower() if "LENGTH_UNITS" in options else None,
    )
    if not grid.is_active.any():
        raise arrays["IDOMAIN"].line.error("IDOMAIN makes every cell inactive")
    grid.require(bottom, grid.top > grid.bottom, "is not below the top")
    return grid


def _crs(line: Line) -> str:
    """WKT has quotes and commas of its own, so it is not split into words."""
    text = line.text[len("CRS") :].strip()
    return text[1:-1] if text[:1] in ("'", '"') and text[-1] == text[0] else text


def _rectangles(arrays: dict[str, Named], block: Block) -> tuple[Floats, Ragged]:
    """The first row is the furthest north."""
    widths, heights = required(arrays, "DELR", block), required(arrays, "DELC", block)
    for sizes in (widths, heights):
        if (sizes.values <= 0).any():
            raise sizes.line.error(f"{sizes.line.keyword} must be positive")
    x = np.concatenate([[0], np.cumsum(widths.values)])
    y = np.concatenate([[0], np.cumsum(heights.values[::-1])])[::-1]
    points = np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])
    north_west = (len(x) * np.arange(len(y) - 1)[:, None] + np.arange(len(x) - 1)).ravel()
    return points, Ragged.from_matrix(north_west[:, None] + [0, len(x), len(x) + 1, 1])


def _polygons(package: Package, count: int) -> tuple[Floats, Ragged]:
    vertex_count = package.size("NVERT", 10 * MAX_CELLS)
    vertices = _numbered(package.block("VERTICES"), vertex_count, "NVERT")
    points = np.array([(line.number(1, "x"), line.number(2, "y")) for line in vertices])
    cells = _numbered(package.block("CELL2D"), count, "NCPL")
    return points, Ragged.from_lists([_ring(line, vertex_count) for line in cells])


def _numbered(block: Block, count: int, dimension: str) -> list[Line]:
    """Its lines, in the order of the numbers that they start with."""
    if len(block.lines) != count:
        cause = f"{block.name} has {len(block.lines):,} lines, but {dimension} is {count:,}"
        raise block.header.error(cause)
    found: dict[int, Line] = {}
    for line in block.lines:
        number = line.whole_number(0, "its number", 1, count)
        if found.setdefault(number, line) is not line:
            raise line.error(f"line {found[number].place} has the number {number} too")
    return [found[number] for number in range(1, count + 1)]


def _ring(line: Line, vertex_count: int) -> Ints:
    """A cell's line is its number, its centre, its count of vertices, and those, clockwise."""
    size = line.whole_number(3, "the count of vertices", 3, 10**6)
    words = line.words[4 : 4 + size]
    if len(words) == size and all(w.isdecimal() and 0 < int(w) <= vertex_count for w in words):
        ring = [int(word) for word in words]
    else:
        ring = [line.whole_number(4 + at, "a vertex", 1, vertex_count) for at in range(size)]
    return np.array(ring[:-1] if ring[0] == ring[-1] else ring)[::-1] - 1
