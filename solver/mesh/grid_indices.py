"""The i, j and k of a mesh that was read from a corner-point grid."""

import numpy as np

from solver.arrays import Ints
from solver.mesh.mesh import Mesh

INDICES = ("i", "j", "k")
WIDTHS = ("di", "dj", "dk")  # of the grid's cells, which their pieces keep through any cut


def is_grid(mesh: Mesh) -> bool:
    """Whether it is a solid with those three cell arrays."""
    has_all = all(name in mesh.fields and mesh.fields[name].ndim == 1 for name in INDICES)
    return mesh.dimension == 3 and has_all


def is_corner_point(mesh: Mesh) -> bool:
    """Whether it has its cells' widths too, as the reader of corner-point grids gives them."""
    return is_grid(mesh) and all(np.ndim(mesh.fields.get(name, 0)) == 1 for name in WIDTHS)


def grid_indices(mesh: Mesh, cells: Ints) -> Ints:
    """(cells, 3). The pieces of a cell that was cut all have its indices."""
    columns = [np.nan_to_num(mesh.fields[name][cells]) for name in INDICES]
    return np.column_stack(columns).clip(-1e15, 1e15).astype(np.int64)


def cell_label(flat: int, shape: tuple[int, int, int]) -> str:
    """As a grid's files count: (i, j, k), from 1. `shape` is (nz, ny, nx)."""
    return "(" + ", ".join(str(index + 1) for index in np.unravel_index(flat, shape)[::-1]) + ")"
