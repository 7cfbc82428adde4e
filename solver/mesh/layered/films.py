"""Close the gaps between surfaces that are too narrow to hold a sound cell."""

import numpy as np

from solver.arrays import Floats, lengths
from solver.mesh.mesh import Mesh

_FILM = 1e-6  # of a layer's greatest thickness: less counts as none
_ROUNDING = 1e-9  # of the plan's width, or of the heights
# A wedge goes if its mean thickness is under both: of its width, and of its layer's greatest.
_FEATHER_OF_WIDTH, _FEATHER_OF_LAYER = 1e-4, 3e-3
_PASSES = 3  # as a wedge that goes makes wedges of its neighbours


def settled(plan: Mesh, heights: Floats) -> Floats:
    """Each surface of `heights` (points, surfaces) is lowered to the one above where it is higher,
    and raised to it where only a film parts them.
    """
    heights = np.minimum.accumulate(heights[:, ::-1], axis=1)[:, ::-1]
    scale = max(np.ptp(plan.bounds, axis=0).max(), np.abs(heights).max())
    films = np.maximum(_FILM * np.diff(heights).max(axis=0), _ROUNDING * scale)
    for layer in reversed(range(len(films))):
        floor, roof = heights[:, layer], heights[:, layer + 1]
        np.copyto(floor, roof, where=roof - floor <= films[layer])
    return heights


def without_feather_edges(plan: Mesh, heights: Floats) -> Floats:
    """Where a layer pinches out, its thinnest wedges give their ground to the thickest layer."""
    rings, heights = plan.polygons(), heights.copy()
    corners, following = plan.geometry.points[rings.values], rings.next_positions()
    sides = lengths(corners[following] - corners)
    perimeters, surfaces = rings.reduce(np.add, sides), np.arange(heights.shape[1])
    for layer, greatest in list(enumerate(np.diff(heights).max(axis=0))) * _PASSES:
        own = (heights[:, layer + 1] - heights[:, layer])[rings.values]
        means = rings.reduce(np.add, sides * (own + own[following])) / (2 * perimeters)
        least = np.minimum(_FEATHER_OF_WIDTH * perimeters / np.pi, _FEATHER_OF_LAYER * greatest)
        goes = (means < least) & (rings.reduce(np.minimum, own) == 0)
        if not len(points := np.unique(rings.values[rings.spread(goes) & (own > 0)])):
            continue
        thickness = np.diff(heights[points])
        gaps = thickness[:, layer, None].copy()
        thickness[:, layer] = 0
        heir = np.where(thickness.any(axis=1), thickness.argmax(axis=1), -1)[:, None]
        moves = (surfaces > heir).astype(float) - (surfaces > layer)
        heights[points] += gaps * moves
        heights = settled(plan, heights)
    return heights
