"""Sheets that grade the cells towards the edges of walls and fractures."""

import numpy as np

from solver.arrays import Floats, lengths
from solver.mesh.cut.shapes import snapping_distance
from solver.mesh.cut.solid.chords import chains_of, chords_of
from solver.mesh.cut.solid.sheets import Sheets, parallelograms
from solver.mesh.mesh import Mesh

LEAST_SHARE = 0.1  # of a cell's width: grading does not shave off less
_RATIO = 4.0  # of the sizes of one level and the next
_LEVELS = (0, 2, 3, 4)  # by order, and then no more. At order 0 the error lies elsewhere
_STRAY = 0.08  # of a cell's width: how far a chord may be from the edges that it stands for
_CLEARANCE = 2.0  # the least size of a tube, over how far its chord strays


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
    levels, reach = _LEVELS[min(order, len(_LEVELS) - 1)], snapping_distance(mesh)
    tubes = []
    for chain in chains_of(rims, reach) if levels and len(rims) else ():
        frame = next(filter(None, (_frame(mesh, rim) for rim in chain)), None)
        if frame is not None:
            for rim, stray in chords_of(chain, _STRAY * frame[1].max()):
                tubes.append(_tubes(mesh, rim, levels, stray if stray > reach else 0))
    return Sheets.stack([Sheets.of(own, LEAST_SHARE).in_turn() for own in tubes])


def _frame(mesh: Mesh, rim: Floats) -> tuple[Floats, Floats] | None:
    """The axes away from a rim's surface and across it, and the cells' widths along those.

    None if the rim is not inside the mesh.
    """
    span = rim[1] - rim[0]
    normal = np.cross(rim[2] - rim[0], span)
    if not normal.any():
        return None
    axes = np.array([np.cross(normal, span), normal])
    axes /= lengths(axes)[:, None]
    widths = widths_along(mesh, rim[:2] + 10 * snapping_distance(mesh) * axes[0], axes)
    return None if widths is None else (axes, widths)


def _tubes(mesh: Mesh, rim: Floats, levels: int, stray: float) -> Floats:
    """(n, 4, 3): the rectangles for one rim, the outermost first.

    The true edge may `stray` from the rim, and must stay well inside each tube.
    """
    if (frame := _frame(mesh, rim)) is None:
        return np.zeros((0, 4, 3))
    (axes, widths), start, span = frame, rim[0], rim[1] - rim[0]
    # Flat cells take more levels, to come down to their smaller width first.
    levels += round(np.log(widths.max() / widths.min()) / np.log(_RATIO))
    sizes = widths.max() / _RATIO ** np.arange(1, levels + 1)
    arms = np.concatenate([axes, -axes])
    # Beside a curved surface, a quarter along the chord would leave slivers.
    quarters = parallelograms(start, sizes[0] * (arms[1::2] if stray else arms), span)
    corners = sizes[sizes > _CLEARANCE * stray, None, None] * arms
    sides = parallelograms(start + corners, np.roll(corners, 1, axis=1) - corners, span)
    return np.concatenate([quarters, sides])
