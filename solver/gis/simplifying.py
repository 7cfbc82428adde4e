"""Simplify borders so that the areas on both sides stay as they were."""

import numpy as np
import shapely

from solver.arrays import Floats, cross_2d, dots
from solver.gis.layer import Geometries


def simplified_borders(borders: Geometries, tolerances: Floats) -> Geometries:
    """Each line keeps its ends, and strays by about its tolerance at most."""
    # Half is for Douglas and Peucker, and half for moving the corners that they leave.
    rough = shapely.simplify(borders, tolerances / 2, preserve_topology=True)
    result = borders.copy()
    for row in np.flatnonzero(shapely.get_num_points(rough) < shapely.get_num_points(borders)):
        points, corners = (shapely.get_coordinates(own[row]) for own in (borders, rough))
        result[row] = shapely.LineString(_keeping_area(points, corners, tolerances[row]))
    return result


def _keeping_area(points: Floats, corners: Floats, tolerance: float) -> Floats:
    """Move the `corners`, which are among the `points`, to give back what their chords cut off."""
    kept = np.union1d(
        np.flatnonzero(np.isin(points @ [1, 1j], corners @ [1, 1j])), [0, len(points) - 1]
    )
    arms = points - points[0]
    swept = np.append(0, np.cumsum(cross_2d(arms[:-1], arms[1:]))) / 2
    if len(kept) == 2:
        if abs(swept[-1]) <= 1e-9 * tolerance**2:
            return points[kept]
        farthest = np.abs(cross_2d(arms, arms[-1:])).argmax()
        kept = np.unique([0, farthest, len(points) - 1])
    corners = arms[kept]
    lost = np.diff(swept[kept]) - cross_2d(corners[:-1], corners[1:]) / 2
    lost[[0, -1]] *= 2  # an end stays, so its neighbour does all the work
    shares = (lost[:-1] + lost[1:]) / 2
    for _ in range(3):
        slopes = (corners[2:] - corners[:-2])[:, ::-1] * [0.5, -0.5]  # of the area, by each corner
        weights = dots(slopes, slopes) + tolerance**2 / 4  # the tip of a spike moves no area
        corners[1:-1] += slopes * (shares / weights)[:, None]
        left = swept[-1] - cross_2d(corners[:-1], corners[1:]).sum() / 2
        shares = left * weights / weights.sum()
    return np.vstack([points[:1], corners[1:-1] + points[0], points[-1:]])
