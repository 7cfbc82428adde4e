"""A corner-point grid, as its file states it."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from solver.arrays import Bools, Floats, cross_3d, dots

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


@dataclass(frozen=True, eq=False)
class CornerPointGrid:
    """Columns of cells between straight pillars. Neighbours share pillars, but not depths."""

    pillars: Floats  # (ny + 1, nx + 1, 2, 3): two points of each, as x, y and depth
    depths: Floats  # (nz, 2, ny, 2, nx, 2): of each corner
    is_active: Bools  # (nz, ny, nx)
    widest_pinch: float = 0.0  # gaps in a column are closed up to this mean thickness

    @property
    def shape(self) -> tuple[int, int, int]:
        nz, ny, nx = self.is_active.shape
        return nz, ny, nx

    def corners(self) -> Floats:
        """(nz, ny, nx, 2, 2, 2, 3): by their sides along k, j and i, with z up."""
        _, ny, nx = self.shape
        j, i = np.arange(ny)[:, None] + np.arange(2), np.arange(nx)[:, None] + np.arange(2)
        pillars = self.pillars[j[:, None, None, :, None], i[None, :, None, None, :]]
        return on_pillars(pillars, self.depths.transpose(0, 2, 4, 1, 3, 5))

    def volumes(self) -> Floats:
        """(nz, ny, nx): of the trilinear cells."""
        return np.abs(trilinear_volumes(self.corners()))


def on_pillars(pillars: Floats, depths: Floats) -> Floats:
    """Points (..., 3) with z up, on pillars (..., 2, 3). One of no height is upright."""
    start, span = pillars[..., 0, :], pillars[..., 1, :] - pillars[..., 0, :]
    lean = span[..., :2] / np.where(span[..., 2:] == 0, np.inf, span[..., 2:])
    plan = start[..., :2] + lean * (depths - start[..., 2])[..., None]
    return np.concatenate([plan, 0.0 - depths[..., None]], axis=-1)  # and never -0


def trilinear_volumes(corners: Floats) -> Floats:
    """Of cells (..., 2, 2, 2, 3), with the sign of the map from the last index to the first."""
    cells = corners.reshape(-1, 2, 2, 2, 3)
    edges = [np.diff(cells, axis=axis).reshape(-1, 4, 3) for axis in (3, 2, 1)]
    total = np.zeros(len(cells))
    for k, j, i in product([np.array([1 - t, t]) for t in _GAUSS], repeat=3):
        weights = np.kron(k, j), np.kron(k, i), np.kron(j, i)
        along_i, along_j, along_k = (own @ side for own, side in zip(weights, edges, strict=True))
        total += dots(cross_3d(along_i, along_j), along_k) / 8
    return total.reshape(corners.shape[:-4])
