"""Grids of our own: plain ones, and ones as rough as a field's."""

import numpy as np

from solver.mesh.corner_point.grid import CornerPointGrid


def box_grid(nx=2, ny=1, nz=2, width=100.0, thickness=10.0):
    """Its arrays may be changed in place."""
    y, x, depth = np.meshgrid(np.arange(ny + 1), np.arange(nx + 1), [0, 1], indexing="ij")
    pillars = np.stack([width * x, width * y, nz * thickness * depth], axis=-1)
    levels = thickness * (np.arange(nz)[:, None] + np.arange(2))
    depths = levels[:, :, None, None, None, None] + np.zeros((ny, 2, nx, 2))
    return CornerPointGrid(pillars, depths, np.ones((nz, ny, nx), bool))


def rough_grid(seed, shape=(6, 4, 5), skew=0.15, relief=8.0, throw=6.0, inactive=0.05):
    """Cells of 100 by 100 by about 3, which pinch out. Every side of a column may be a fault."""
    nz, ny, nx = shape
    random, grid = np.random.default_rng(seed), box_grid(nx, ny, nz)
    grid.pillars[..., :2] += random.uniform(-15, 15, (ny + 1, nx + 1, 1, 2))
    grid.pillars[..., 1, :2] += 10 * nz * (0.4 + random.normal(0, skew, (ny + 1, nx + 1, 2)))

    def at_corners(values):
        j, i = np.arange(ny)[:, None] + np.arange(2), np.arange(nx)[:, None] + np.arange(2)
        return values[..., j[:, :, None, None], i]

    thickness = np.maximum(random.normal(0.6, 1, (nz, ny + 1, nx + 1)), 0) ** 3
    thickness *= 10 ** random.uniform(-2, 0.5, (nz, 1, 1))
    top = at_corners(random.normal(0, relief, (ny + 1, nx + 1)))
    top += random.normal(0, throw, top.shape) * (random.random((ny, 1, nx, 1)) < 0.5)
    levels = top + np.cumsum([0 * top, *at_corners(thickness)], axis=0)
    grid.depths[:, 0], grid.depths[:, 1] = levels[:-1].round(3), levels[1:].round(3)
    grid.is_active[:] = random.random(shape) >= inactive
    return grid
