"""What a generated mesh is made from, and the generator for each kind."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import cast

import numpy as np

from solver import checks
from solver.arrays import Floats
from solver.errors import InputError
from solver.limits import MAX_CELLS, MAX_LLOYD_SWEEPS, require_memory
from solver.mesh.generate import patterns
from solver.mesh.generate.voronoi import voronoi
from solver.mesh.mesh import Mesh, to_be_fitted

Box = tuple[tuple[float, ...], tuple[float, ...]]

DIMENSIONS = {
    "voronoi": (2, 3),
    "grid": (2, 3),
    "triangles": (2,),
    "tetrahedra": (3,),
    "hexagons": (2, 3),
    "distorted": (2, 3),
    "nonconvex": (2, 3),
    "prisms": (3,),
}
RELAXED = ("voronoi", "prisms")
SEEDED = (*RELAXED, "distorted")
_CELLS_PER_TILE = {"triangles": 2, "tetrahedra": 6, "nonconvex": 2}
_BYTES_PER_CELL = {2: 2_000, 3: 25_000}  # at the peak of generating
_DEFAULT_CELLS = 1024


def unit_box(dimension: int) -> Box:
    return (0.0,) * dimension, (1.0,) * dimension


@dataclass(frozen=True)
class Recipe:
    """`shape` counts tiles along each axis, and takes the place of `cells`."""

    kind: str = "voronoi"
    cells: int | None = None
    box: Box | None = None
    shape: tuple[int, ...] | None = None
    seed: int = 0
    lloyd: int = 30

    def __post_init__(self) -> None:
        def store(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        store("kind", checks.choice("mesh.generate", self.kind, DIMENSIONS))
        store("seed", checks.whole_number("mesh.seed", self.seed, 0, 2**63 - 1))
        store("lloyd", checks.whole_number("mesh.lloyd", self.lloyd, 0, MAX_LLOYD_SWEEPS))
        if self.cells is not None:
            store("cells", checks.whole_number("mesh.cells", self.cells, 1, MAX_CELLS))
        if self.box is not None:
            store("box", checks.box("mesh.box", self.box))
        if self.shape is not None:
            counts = checks.items("mesh.shape", self.shape, (2, 3), "two or three counts")
            store(
                "shape", tuple(checks.whole_number("mesh.shape", n, 1, MAX_CELLS) for n in counts)
            )
            if self.kind == "voronoi":
                raise InputError("mesh.shape", "a Voronoi mesh takes cells, not a shape")
            if len(counts) != self.dimension:
                raise InputError("mesh.shape", f"needs {self.dimension} counts, as the box has")
            if self.cell_estimate > MAX_CELLS:
                raise InputError("mesh.shape", f"makes more than the limit of {MAX_CELLS:,} cells")
            if self.cells not in (None, self.cell_estimate):
                raise InputError("mesh.shape", "give either cells or shape, not both")
        if self.dimension not in DIMENSIONS[self.kind]:
            needed = DIMENSIONS[self.kind][0]
            raise InputError("mesh.box", f"{self.kind} need a box with {needed} coordinates")

    @property
    def dimension(self) -> int:
        if self.box:
            return len(self.box[0])
        if self.shape:
            return len(self.shape)
        return DIMENSIONS[self.kind][0]

    @property
    def corners(self) -> Floats:
        return np.array(self.box or unit_box(self.dimension))

    @property
    def cell_estimate(self) -> int:
        if self.shape:
            return prod(self.shape) * _CELLS_PER_TILE.get(self.kind, 1)
        return self.cells or _DEFAULT_CELLS

    def with_cells(self, cells: int) -> Recipe:
        """The same kind of mesh at another size."""
        if self.shape is None:
            return replace(self, cells=cells)
        cells = checks.whole_number("mesh.cells", cells, 1, MAX_CELLS)
        tiles = cells / _CELLS_PER_TILE.get(self.kind, 1)
        return replace(self, cells=None, shape=_shape_like(np.array(self.shape, float), tiles))

    def build(self) -> Mesh:
        box = self.corners
        cells = self.cell_estimate
        dim = self.dimension
        key = "mesh.shape" if self.shape else "mesh.cells"
        require_memory(cells * _BYTES_PER_CELL[dim], key, f"a mesh of {cells:,} cells")
        sides = np.ptp(box, axis=0)
        if self.kind in RELAXED and sides.max() > 1e5 * sides.min():
            raise InputError(
                "mesh.box", "it is too thin for Voronoi cells: the limit is 1 in 100,000"
            )
        if self.kind == "voronoi":
            return voronoi(cells, box, self.seed, self.lloyd)
        tiles = cells / _CELLS_PER_TILE.get(self.kind, 1)
        shape = self.shape or _shape_like(box[1] - box[0], tiles)
        if self.kind == "grid":
            return patterns.grid(shape, box)
        if self.kind == "distorted":
            return patterns.distorted(shape, box, self.seed)
        if self.kind in ("triangles", "tetrahedra"):
            return patterns.simplices(shape, box)
        if self.kind == "prisms":
            plan = voronoi(shape[0] * shape[1], box[:, :2], self.seed, self.lloyd)
        else:
            pattern = patterns.hexagons if self.kind == "hexagons" else patterns.nonconvex
            plan = pattern(shape[:2], box[:, :2])
        if dim == 2:
            return plan
        return patterns.level_layers(plan, np.linspace(box[0, 2], box[1, 2], shape[2] + 1))


def _shape_like(proportions: Floats, tiles: float) -> tuple[int, ...]:
    """Counts in about these proportions whose product is about `tiles`."""
    shape = [1] * len(proportions)
    order = np.argsort(proportions, kind="stable")
    for done, axis in enumerate(order):
        rest = proportions[order[done:]]
        shape[axis] = max(1, round(rest[0] * (tiles / rest.prod()) ** (1 / len(rest))))
        tiles /= shape[axis]
    return tuple(shape)


def generate_mesh(
    kind: str = "voronoi",
    cells: int | None = None,
    *,
    box: Sequence[Sequence[float]] | None = None,
    shape: Sequence[int] | None = None,
    seed: int = 0,
    lloyd: int = 30,
    fit: bool = False,
) -> Mesh:
    """Generate a mesh of a box. The arguments are those of a case file's [mesh] table.

    Parameters
    ----------
    kind : str, default "voronoi"
        "voronoi", "grid", "hexagons", "distorted" or "nonconvex" in 2D or 3D; "triangles" in 2D;
        "tetrahedra" or "prisms" in 3D.
    cells : int, optional
        The number of cells, 1024 by default. A Voronoi mesh has exactly as many, and the other
        kinds about as many.
    box : array_like, shape (2, dimension), optional
        The lowest and the highest corner. The default is the unit square, or the unit cube if
        `kind` or `shape` needs 3D.
    shape : sequence of int, optional
        The number of tiles along each axis, in place of `cells`. A tile is one cell, or two
        triangles, two non-convex cells or six tetrahedra. Not for "voronoi".
    seed : int, default 0
        Seeds "voronoi", "prisms" and "distorted". The same seed gives the same mesh.
    lloyd : int, default 30
        The sweeps of Lloyd's relaxation, which make Voronoi cells more regular.
    fit : bool, default False
        Whether a solve cuts the mesh along the edges of `where` conditions too.

    Returns
    -------
    Mesh

    Raises
    ------
    InputError
        If an argument is out of range or contradicts another, or the mesh would not fit in memory.

    Examples
    --------
    >>> import solver
    >>> solver.generate_mesh("voronoi", 50, seed=1)
    <Mesh: 50 cells in 2D>
    >>> bricks = solver.generate_mesh("grid", shape=(4, 2, 1), box=[[0, 0, 0], [8, 2, 1]])
    >>> bricks.cell_count, round(float(bricks.cell_measures.sum()), 6)
    (8, 16.0)
    """
    recipe = Recipe(kind, cells, cast(Box, box), cast(tuple[int, ...], shape), seed, lloyd)
    return to_be_fitted(recipe.build(), fit)
