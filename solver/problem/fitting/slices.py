"""The edges of a `where` condition in space, as a plane in each cell that one passes through."""

from functools import partial
from itertools import combinations

import numpy as np

from solver.arrays import Ints, dots, sum_by
from solver.mesh.cut.shapes import Slices, snapping_distance
from solver.problem.fitting.levels import Formula, switching_points

_EDGES = np.array(list(combinations(range(4), 2)))  # of a tetrahedron


def slices_of(condition: Formula, level: Formula, cells: Ints, least_share: float) -> Slices:
    """The plane nearest to the level's zero in each of `cells`, which is exact if that is flat.

    A plane must leave `least_share` of its cell's width on each side.
    """
    mesh = level.scope.mesh
    listed = mesh.simplices.of(cells)
    corners, owner = (
        mesh.simplices.points[mesh.simplices.corners[listed.values]],
        cells[listed.rows],
    )
    if not condition.calls_python:
        is_kept = np.isin(owner, owner[condition.may_change(owner, corners)])
        corners, owner = corners[is_kept], owner[is_kept]
    if not len(owner):
        return Slices()
    is_positive = level.is_positive(np.repeat(owner, 4), corners.reshape(-1, 3)).reshape(-1, 4)
    simplex, edge = np.nonzero(is_positive[:, _EDGES[:, 0]] != is_positive[:, _EDGES[:, 1]])
    if not len(simplex):
        return Slices()
    ends = np.where(
        is_positive[simplex, _EDGES[edge, 0]][:, None], _EDGES[edge], _EDGES[edge, ::-1]
    )
    inside, outside = corners[simplex, ends[:, 0]], corners[simplex, ends[:, 1]]
    zeros = switching_points(partial(level.is_positive, owner[simplex]), inside, outside)

    sliced, row = np.unique(owner[simplex], return_inverse=True)
    centres = sum_by(row, zeros, len(sliced)) / np.bincount(row)[:, None]
    arms = zeros - centres[row]
    spread = sum_by(row, (arms[:, :, None] * arms[:, None]).reshape(-1, 9), len(sliced))
    variances, axes = np.linalg.eigh(spread.reshape(-1, 3, 3))
    normals = axes[:, :, 0]

    own = mesh.simplices.of(sliced)
    vertices = mesh.simplices.points[mesh.simplices.corners[own.values]]
    heights = dots(vertices - centres[own.rows, None], normals[own.rows, None])
    above = own.reduce(np.maximum, heights.max(axis=1))
    below = own.reduce(np.maximum, -heights.min(axis=1))
    reach = snapping_distance(mesh)
    cuts = np.minimum(above, below) > np.maximum(reach, least_share * (above + below))
    cuts &= variances[:, 1] > reach**2  # or else it only touches a corner or an edge
    return Slices(sliced[cuts], centres[cuts], normals[cuts])
