"""Which way across a wall counts as forward, since its faces' normals point either way."""

from typing import Any

import numpy as np
import shapely

from solver.arrays import Bools, Ints, cross_2d
from solver.mesh.cut.shapes import snapping_distance
from solver.mesh.mesh import Mesh
from solver.problem.item_kind import ListedItem
from solver.problem.item_shapes import item_shapes
from solver.problem.on_shapes import in_area


def faces_forward(mesh: Mesh, listed: ListedItem[Any], faces: Ints) -> Bools:
    """Which of an item's `faces` have their normals that way.

    Forward is to the left of a line, and into an outline. For any other wall it is up the axis
    that the wall faces most.
    """
    normals, shapes = mesh.geometry.face_normals[faces], item_shapes(mesh, listed)
    if shapes is None or not len(shapes.segments):
        return np.asarray(normals[:, (mesh.face_measures[faces] @ np.abs(normals)).argmax()] > 0)
    centroids, normals = mesh.geometry.face_centroids[faces, :2], normals[:, :2]
    if shapes.outlined is not None:
        return in_area(shapes.outlined, centroids + 4 * snapping_distance(mesh) * normals)
    tree = shapely.STRtree(shapely.linestrings(shapes.segments))
    nearest = shapes.segments[tree.nearest(shapely.points(centroids))]
    return cross_2d(nearest[:, 1] - nearest[:, 0], normals) > 0
