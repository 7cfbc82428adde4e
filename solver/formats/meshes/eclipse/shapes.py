"""The widths and the attitude of a grid's cells, as cell arrays."""

import numpy as np

from solver.arrays import Floats, Ints, cross_3d, dots, lengths
from solver.mesh.corner_point.grid import CornerPointGrid, on_pillars
from solver.mesh.grid_indices import WIDTHS

ANGLES = ("azimuth", "dip", "roll")


def shape_arrays(grid: CornerPointGrid, cells: Ints) -> dict[str, Floats]:
    axes = _mean_edges(grid, cells)
    return dict(zip((*WIDTHS, *ANGLES), (*_widths(axes), *_angles(axes)), strict=True))


def _mean_edges(grid: CornerPointGrid, cells: Ints) -> Floats:
    """(cells, 3, 3): the mean of each one's edges along i, along j and along k."""
    k, j, i = np.unravel_index(cells, grid.shape)
    side = np.arange(2)
    pillars = grid.pillars[j[:, None, None] + side[:, None], i[:, None, None] + side]
    corners = on_pillars(pillars[:, None], grid.depths[k, :, j, :, i])
    return np.stack([np.diff(corners, axis=a).mean(axis=(1, 2, 3)) for a in (3, 2, 1)], axis=1)


def _widths(axes: Floats) -> Floats:
    """(3, cells): the distance between each pair of opposite sides."""
    sides = [cross_3d(axes[:, (a + 1) % 3], axes[:, (a + 2) % 3]) for a in range(3)]
    volumes = np.abs(dots(sides[0], axes[:, 0]))
    return np.array([volumes / lengths(side).clip(1e-300) for side in sides])


def _angles(axes: Floats) -> Floats:
    """(3, cells), in degrees as `RotatedK` takes them.

    The first axis is along i, and the second is square to it in the plane of i and j.
    """
    along_i, along_j = axes[:, 0], axes[:, 1]
    azimuth = np.arctan2(along_i[:, 1], along_i[:, 0])
    dip = np.arctan2(along_i[:, 2], np.hypot(along_i[:, 0], along_i[:, 1]))
    cos, sin = np.cos(azimuth), np.sin(azimuth)
    level = np.column_stack([-sin, cos, np.zeros_like(cos)])
    up = np.column_stack([-np.sin(dip) * cos, -np.sin(dip) * sin, np.cos(dip)])
    sideways = dots(along_j, level)
    roll = np.arctan2(np.copysign(1, sideways) * dots(along_j, up), np.abs(sideways))
    return np.degrees([azimuth, dip, roll])
