"""Cell values from .txt, .csv and .npy files: one for each cell, or a table on a grid."""

import io
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from math import prod
from pathlib import Path

import numpy as np

from solver import checks
from solver.arrays import Floats
from solver.errors import InputError
from solver.formats.files import PathLike, read_bytes
from solver.formats.numbers import read_table
from solver.limits import MAX_CELLS
from solver.mesh.mesh import Mesh
from solver.problem.scope import in_mesh_order


@dataclass(frozen=True)
class ValueFile:
    """One value for each cell, in the mesh file's order, read row by row or from one column."""

    file: PathLike
    _: KW_ONLY
    column: str | int | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.column is not None and not isinstance(self.column, str):
            object.__setattr__(self, "column", checks.whole_number("column", self.column, 1, 10**6))
        _check_decimal(self.decimal)

    def sample(self, mesh: Mesh) -> Floats:
        count = mesh.cell_count if mesh.kept_cells is None else len(mesh.kept_cells)
        values = _read(self.file, self.column, self.decimal, count)
        if values.ndim == 2 and len(values) == count and values.shape[1] > 1:
            cause = f"it has {values.shape[1]} columns; choose one with `column`"
            raise InputError(str(self.file), cause)
        return in_mesh_order(mesh, str(self.file), values.ravel())


@dataclass(frozen=True)
class GriddedTable:
    """Values on a regular grid of cells over `box`, x fastest, taken at each cell's centroid.

    The first row is the lowest y, or with `top_down` the highest (in 3D, the highest layer).
    """

    grid: PathLike
    _: KW_ONLY
    box: Sequence[Sequence[float]] | None = None  # default: the mesh's bounding box
    shape: Sequence[int] | None = None  # default: the file's columns and rows
    top_down: bool = False
    interpolate: bool = False
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.box is not None:
            object.__setattr__(self, "box", checks.box("box", self.box))
        if self.shape is not None:
            counts = checks.items("shape", self.shape, (2, 3), "two or three counts")
            shape = tuple(checks.whole_number("shape", n, 1, MAX_CELLS) for n in counts)
            object.__setattr__(self, "shape", shape)
        checks.flag("top_down", self.top_down)
        checks.flag("interpolate", self.interpolate)
        _check_decimal(self.decimal)

    def _table(self) -> Floats:
        """With its axes in the order x, y, z."""
        name, shape = str(self.grid), self.shape
        table = _read(self.grid, None, self.decimal, prod(shape) if shape else None)
        if shape is None and (table.ndim not in (2, 3) or table.shape[-1] == 1):
            raise InputError(name, "its rows do not form a grid; give its `shape`")
        if shape is not None:
            if table.size != prod(shape):
                cause = f"has {table.size:,} values, but its shape needs {prod(shape):,}"
                raise InputError(name, cause)
            table = table.reshape(shape[::-1])
        return (table[::-1] if self.top_down else table).T

    def sample(self, mesh: Mesh) -> Floats:
        from scipy.ndimage import map_coordinates

        table, name = self._table(), str(self.grid)
        box = mesh.bounds[:, : table.ndim] if self.box is None else np.array(self.box)
        if table.ndim > mesh.dimension or box.shape[1] != table.ndim:
            raise InputError(name, f"its {table.ndim} axes do not fit its box and the mesh")
        at = (mesh.cell_centroids[:, : table.ndim] - box[0]) / (box[1] - box[0])
        if (outside := ((at < 0) | (at > 1)).any(axis=1)).any():
            raise InputError(
                name, f"its box does not cover cell {outside.argmax()} (counting from 0)"
            )
        indices = (at * table.shape - 0.5).T
        return np.asarray(
            map_coordinates(table, indices, order=int(self.interpolate), mode="nearest")
        )


def _check_decimal(decimal: object) -> None:
    if decimal is not None:
        checks.choice("decimal", decimal, ".,")


def _read(
    path: PathLike, column: str | int | None, decimal: str | None, count: int | None
) -> Floats:
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        raise InputError(str(path), "there is no such file") from None
    return _read_version(str(path), (status.st_mtime_ns, status.st_size), column, decimal, count)


@lru_cache(maxsize=6)
def _read_version(
    name: str,
    version: tuple[int, int],
    column: str | int | None,
    decimal: str | None,
    count: int | None,
) -> Floats:
    if name.lower().endswith(".npy"):
        values = _read_npy(name)
        if column is None:
            return values
        if isinstance(column, str) or values.ndim != 2 or column > values.shape[1]:
            raise InputError(name, f"it has no column {checks.shown(column)}")
        return values[:, column - 1]
    table = read_table(name, decimal, count)
    if column is not None:
        return table.values([table.column(column)])
    if len(table.header) > 1 and len(table.rows) == count:
        raise InputError(
            name, f"it has the columns {', '.join(table.header)}; choose one with `column`"
        )
    return table.values().reshape(-1, table.width or 1)


def _read_npy(name: str) -> Floats:
    data = read_bytes(name)
    try:
        values = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # NumPy raises many kinds on a damaged header
        raise InputError(name, f"it is not a whole NumPy array of numbers ({error})") from None
    if values.dtype.kind not in "biuf":
        raise InputError(name, f"it holds {values.dtype}, not real numbers")
    if not np.isfinite(values).all():
        raise InputError(
            name, f"value {np.isfinite(values).argmin()} (counting from 0) is not finite"
        )
    return np.atleast_1d(values).astype(float)
