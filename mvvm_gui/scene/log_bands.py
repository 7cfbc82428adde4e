"""Keep a log scale truthful where a field falls to zero within one triangle.

Renderers interpolate the logarithm, so a corner near zero would darken its whole triangle.
"""

import numpy as np

from mvvm_gui.scene.cutting import below_zero, joined, loose_patch
from solver.arrays import Floats, Ints

_STEEP = 0.05  # a triangle's least value over its greatest
_BANDS = (0.3, 0.08, 0.01)  # shares of its greatest value
_MOST_SPLIT = 200_000  # more than these are each smaller than a few pixels


def split_where_steep(
    points: Floats, triangles: Ints, values: Floats
) -> tuple[Floats, Ints, Floats, Ints | None]:
    """The same surface, with steep triangles cut into bands along the field's contours.

    Last comes the triangle that each is part of, if any was cut.
    """
    at_corners = values[triangles]
    top = at_corners.max(axis=1)
    is_steep = np.isfinite(at_corners).all(axis=1) & (top > 0)
    is_steep &= at_corners.min(axis=1) < _STEEP * top
    if not 0 < is_steep.sum() <= _MOST_SPLIT:
        return points, triangles, values, None
    # The value and its share ride along as two more coordinates.
    own = at_corners[is_steep]
    corners = np.dstack([points[triangles[is_steep]], own, own / top[is_steep, None]])
    rest, bands = loose_patch(corners, np.flatnonzero(is_steep)), []
    for share in _BANDS:
        bands.append(below_zero(rest, share - rest.points[:, -1]))
        rest = below_zero(rest, rest.points[:, -1] - share)
    split = joined([*bands, rest])
    return (
        np.concatenate([points, split.points[:, :-2].astype(points.dtype)]),
        np.concatenate([triangles[~is_steep], len(points) + split.simplices]),
        np.concatenate([values, split.points[:, -2]]),
        np.concatenate([np.flatnonzero(~is_steep), split.cells[split.simplices[:, 0]]]),
    )
