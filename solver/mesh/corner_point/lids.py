"""The faces within columns: the cells' tops and bottoms, with the crossings on their rims."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints, Ragged, cross_3d, dots, label_equal
from solver.mesh.corner_point.columns import Columns
from solver.mesh.corner_point.panels import Panels


@dataclass(frozen=True, eq=False)
class Lids:
    of_cells: Ints  # (cells, 2): the top and the bottom
    cells: Ints  # (lids, 2): above and below, or -1
    column: Ints  # (lids,)
    loops: Ragged  # in the column's turn
    hubs: Floats  # (lids, 3): the points about which they are split into triangles


def lids_of(columns: Columns, panels: Panels) -> Lids:
    """Cells that have the same four corners are neighbours, whatever layers lay between."""
    corners = np.stack([columns.tops, columns.bottoms], axis=1).reshape(-1, 4)
    column = columns.column.repeat(2)
    lid, first = label_equal(column * 4 * len(columns.points) + corners.sum(axis=1))
    of_cells, cells = lid.reshape(-1, 2), np.full((len(first), 2), -1)
    cells[of_cells[:, 1], 0] = cells[of_cells[:, 0], 1] = np.arange(len(of_cells))
    corners, column = corners[first], column[first]
    loops = _rims(corners, panels.edges.reshape(-1, 4)[first], panels, len(columns.points))
    return Lids(of_cells, cells, column, loops, _hubs(columns.points[corners], column))


def _rims(corners: Ints, edges: Ints, panels: Panels, point_count: int) -> Ragged:
    """Each corner, and then the crossings on the way to the next."""
    line, other = panels.crossings.ravel(), panels.crossings[:, ::-1].ravel()
    # A line that starts over another meets it after those above that, and else before them.
    is_over = panels.lines[line, 0] < panels.lines[other, 0]
    order = np.lexsort((np.where(is_over, other, -other), line))
    sizes = np.bincount(line, minlength=len(panels.lines) + 1)  # the last is for no line
    along = Ragged.from_sizes(point_count + order // 2, sizes)
    edges, corners = edges.ravel(), corners.ravel()
    stretches = along.take(edges).reversed(panels.lines[edges, 0] != corners)
    points = np.insert(stretches.values, stretches.offsets[:-1], corners)
    return Ragged.from_sizes(points, stretches.sizes.reshape(-1, 4).sum(axis=1) + 4)


def _hubs(corners: Floats, column: Ints) -> Floats:
    """The mean of the corners, or in a hollow column the middle of the diagonal that is inside.

    Its weights are the same down a column, so that lids which do not cross give no fans that do.
    """
    arms = np.roll(corners, -1, axis=1) - corners
    turns = cross_3d(np.roll(arms, 1, axis=1).reshape(-1, 3), arms.reshape(-1, 3)).reshape(-1, 4, 3)
    area = turns.sum(axis=1, keepdims=True)
    shares = dots(turns, area) / dots(area, area).clip(1e-300)
    least = np.full((column.max() + 1, 4), np.inf)
    np.minimum.at(least, column, shares)
    is_on_diagonal = np.arange(4) % 2 == least.argmin(axis=1)[:, None] % 2
    weights = np.where(least.min(axis=1, keepdims=True) < -0.05, is_on_diagonal / 2, 0.25)
    offsets = np.einsum("lq,lqd->ld", weights[column], corners - corners[:, :1])
    return np.asarray(corners[:, 0] + offsets)
