"""Sheets that grade the cells towards the edges of walls and fractures."""

import numpy as np

from solver.arrays import Floats, lengths
from solver.mesh.cut.shapes import snapping_distance
from solver.mesh.cut.solid.sheets import Sheets, parallelograms
from solver.mesh.mesh import Mesh

LEAST_SHARE = 0.1  # of a cell's width: grading does not shave off less
_RATIO = 4.0  # of the sizes of one level and the next
_LEVELS = (0, 2, 3, 4)  # by order, and then no more. At order 0 the error lies elsewhere


def widths_along(mesh: Mesh, ends: Floats, axes: Floats) -> Floats | None:
    """The median widths along `axes` (n, 3) of the cells that a segment passes through, if any."""
    cells = np.unique(mesh.locator.stretches(*ends)[0])
    if not len(cells):
        return None
    faces = mesh.cell_faces.take(cells)
    loops = mesh.face_points.take(faces.values)
    x = mesh.geometry.points[loops.values] @ axes.T
    highs, lows = (faces.reduce(end, loops.reduce(end, x)) for end in (np.maximum, np.minimum))
    return np.asarray(np.median(highs - lows, axis=0))


def upright_rims(tips: Floats, bounds: Floats) -> Floats:
    """(n, 3, 3): the edges, from the bottom to the top of `bounds`, of curtains with these tips."""
    heights = np.broadcast_to(bounds[[0, 1, 0], 2:], (len(tips), 3, 1))
    return np.concatenate([tips[:, [0, 0, 1]], heights], axis=2)


def rim_sheets(mesh: Mesh, rims: Floats, order: int) -> Sheets:
    """Nested square tubes round each rim that ends inside the mesh, quartered along its axes."""
    polygons = [_tubes(mesh, rim, _LEVELS[min(order, len(_LEVELS) - 1)]) for rim in rims]
    return Sheets.of(np.concatenate([np.zeros((0, 4, 3)), *polygons]), LEAST_SHARE)


def _tubes(mesh: Mesh, rim: Floats, levels: int) -> Floats:
    """(n, 4, 3): the rectangles for one rim, the outermost first."""
    start, span = rim[0], rim[1] - rim[0]
    normal = np.cross(rim[2] - start, span)
    if not levels or not normal.any():
        return np.zeros((0, 4, 3))
    axes = np.array([np.cross(normal, span), normal])  # away from the surface, and across it
    axes /= lengths(axes)[:, None]
    widths = widths_along(mesh, rim[:2] + 10 * snapping_distance(mesh) * axes[0], axes)
    if widths is None:
        return np.zeros((0, 4, 3))
    # Flat cells take more levels, to come down to their smaller width first.
    levels += round(np.log(widths.max() / widths.min()) / np.log(_RATIO))
    sizes = widths.max() / _RATIO ** np.arange(1, levels + 1)
    arms = np.concatenate([axes, -axes])
    quarters = parallelograms(start, sizes[0] * arms, span)
    corners = sizes[:, None, None] * arms
    sides = parallelograms(start + corners, np.roll(corners, 1, axis=1) - corners, span)
    return np.concatenate([quarters, sides])
