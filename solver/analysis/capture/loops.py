"""Closed curves close round a well, from which paths are followed backwards."""

from collections.abc import Callable
from functools import partial

import numpy as np

from solver.analysis.inflow import wall_samples
from solver.analysis.places import bore_wall
from solver.arrays import Floats, in_3d, lengths
from solver.method.solution import Solution
from solver.problem.wells import WellPoints

# From shares of a turn (n,) to points (n, dim), relative to the mesh's origin.
Loop = Callable[[Floats], Floats]

_CLEAR_OF_BORE = 1.02  # radii: its wall is a polygon
_UPRIGHT = 0.05  # of its length: a screen that covers less in plan counts as vertical
_LATITUDES = np.radians([0, 15, -15, 35, -35, 60, -60])
_MOST_LEVELS = 16


def loops_round(solution: Solution, well: WellPoints, gap: float) -> list[Loop]:
    """One in 2D. In 3D several, one above another. A well with no bore has them `gap` away."""
    first, last = in_3d(well.ends)
    if solution.mesh.dimension == 2:
        if well.bore is not None:  # by shares of the flow, of which a fracture may bring most
            return [wall_samples(solution, bore_wall(solution.model, well.cells)[0], -1).at_shares]
        return [lambda turns: _stadium(first, last, gap, 0, turns)[:, :2]]
    radius = gap if well.bore is None else _CLEAR_OF_BORE * well.bore.radius
    screen = last - first
    if lengths(screen[:2]) >= _UPRIGHT * lengths(screen):
        return [partial(_stadium, first, last, radius, latitude) for latitude in _LATITUDES]
    foot, head = sorted((first, last), key=lambda end: end[2])
    levels = foot + np.outer(_levels(solution, well, foot[2], head[2]), head - foot)
    return [
        *(partial(_stadium, level, level, radius, 0) for level in levels),
        partial(_stadium, foot, foot, radius, -np.pi / 4),
        partial(_stadium, head, head, radius, np.pi / 4),
    ]


def _levels(solution: Solution, well: WellPoints, foot: float, head: float) -> Floats:
    """As shares of an upright screen: spread along it, and in each layer that it passes."""
    cells = np.unique(well.cells)
    shares = (solution.mesh.geometry.cell_centroids[cells, 2] - foot) / (head - foot)
    shares = np.unique(np.append(shares, [0.2, 0.5, 0.8]).clip(0.02, 0.98).round(2))
    picks = np.linspace(0, len(shares) - 1, min(len(shares), _MOST_LEVELS))
    return np.asarray(shares[picks.round().astype(int)])


def _stadium(first: Floats, last: Floats, radius: float, latitude: float, turns: Floats) -> Floats:
    """Round one end of a screen, along it, round the other end and back. For a point, a circle."""
    if (length := lengths(last - first)) == 0:
        axis, angles, along = np.array([1.0, 0, 0]), 2 * np.pi * turns, turns
    else:
        axis, quarters = (last - first) / length, np.linspace(0, 1, 5)
        angles = np.interp(turns, quarters, np.pi * np.array([-0.5, 0.5, 0.5, 1.5, 1.5]))
        along = np.interp(turns, quarters, [1, 1, 0, 0, 1])
    aside = np.array([-axis[1], axis[0], 0]) / lengths(axis[:2])
    outward = np.outer(np.cos(angles), axis) + np.outer(np.sin(angles), aside)
    outward = np.cos(latitude) * outward + np.sin(latitude) * np.cross(axis, aside)
    return np.asarray(first + np.outer(along, last - first) + radius * outward)
