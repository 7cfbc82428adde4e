"""Which cells and faces lie in a polygon or on a line, once the mesh has been cut along it.

Shapes are relative to the mesh's origin.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from solver.arrays import Bools, Floats, Ints, Ragged, cross_2d, dots, lengths
from solver.mesh.cut.segments import chopped, clipped, distance_to_segments
from solver.mesh.cut.shapes import rounding_distance, snapping_distance
from solver.mesh.mesh import INPUT_CELL, Mesh
from solver.problem.item_geometry import enclosed_area, plane_of

_DEEP = 0.4  # of a cell's measure over its surface: a convex cell's centroid is deeper than this
TRACING_SLACK = 0.1  # of a boundary face's width: how far a line along it may stray
_PARALLEL = 0.02  # the sine between a face and a shape that it lies on


def inner_points(mesh: Mesh) -> Floats:
    """(cells, dim): where a selection judges each cell.

    That is its centroid. But a cut leaves crescents, whose centroids may lie beyond the cut.
    """
    geometry, faces = mesh.geometry, mesh.cell_faces
    if INPUT_CELL not in mesh.fields:
        return geometry.cell_centroids
    arms = geometry.face_centroids[faces.values] - geometry.cell_centroids[faces.rows]
    heights = dots(arms, geometry.face_normals[faces.values]) * mesh.outward_signs()
    thickness = mesh.cell_measures / faces.reduce(np.add, mesh.face_measures[faces.values])
    hollow = np.flatnonzero(faces.reduce(np.minimum, heights) < _DEEP * thickness)
    simplices, listed = mesh.simplices, mesh.simplices.of(hollow)
    by_size = np.lexsort((simplices.measures[listed.values], listed.rows))
    largest = listed.values[by_size[listed.offsets[1:] - 1]]
    points = geometry.cell_centroids.copy()
    points[hollow] = simplices.points[simplices.corners[largest]].mean(axis=1)
    return points


def in_area(rings: Sequence[Floats], points: Floats, margin: float = 0.0) -> Bools:
    """Which of `points` lie in an area in plan, or within `margin` of it."""
    area = enclosed_area(rings)
    if margin:
        area = shapely.buffer(area, margin, quad_segs=1)
    shapely.prepare(area)
    return np.asarray(shapely.intersects_xy(area, points[:, 0], points[:, 1]))


class FacesInPlan:
    """Finds the faces that lie along lines in plan."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        self._centroids = mesh.geometry.face_centroids[:, :2]
        self._tree = KDTree(self._centroids, balanced_tree=False, compact_nodes=False)
        self._widths = mesh.face_measures ** (1 / (mesh.dimension - 1))
        self._step = 4 * float(self._widths.mean())
        self._box = mesh.bounds[:, :2] - mesh.origin[:2] + [[-self._step], [self._step]]
        self._widest_outer = self._widths[mesh.boundary_faces].max(initial=0)

    def along(self, segments: Floats, is_traced: bool) -> Ints:
        """Ascending. A line that `is_traced` along the boundary need only follow it roughly."""
        mesh, reach = self._mesh, 2 * snapping_distance(self._mesh)
        slack = TRACING_SLACK if is_traced else 0.0
        bits = chopped(clipped(segments, self._box), self._step)[0]
        spans = bits[:, 1] - bits[:, 0]
        radii = lengths(spans) / 2 + max(reach, slack * self._widest_outer)
        found = Ragged.from_lists(self._tree.query_ball_point(bits.mean(axis=1), radii))
        faces, bit = found.values, found.rows
        distances = distance_to_segments(self._centroids[faces], bits[bit])[0]
        is_near = distances <= np.maximum(reach, slack * self._widths[faces])
        faces, bit = faces[is_near], bit[is_near]

        loops, along = mesh.face_points.take(faces), spans[bit] / lengths(spans[bit])[:, None]
        arms = mesh.geometry.points[loops.values, :2] - bits[bit, 0][loops.rows]
        offsets = cross_2d(along[loops.rows], arms)
        tilt = loops.reduce(np.maximum, offsets) - loops.reduce(np.minimum, offsets)
        allowed = (_PARALLEL + 3 * slack) * self._widths[faces]
        if not is_traced:
            allowed = np.minimum(allowed, 2 * reach)
        return np.unique(faces[tilt <= allowed + 3 * rounding_distance(mesh)])


def on_surface(mesh: Mesh, faces: Ints, rings: Sequence[Floats]) -> Bools:
    """Which of `faces` lie in a flat polygon in space."""
    geometry, (centre, axes) = mesh.geometry, plane_of(rings)
    normal, loops = np.cross(*axes), mesh.face_points.take(faces)
    heights = ((geometry.points - centre) @ normal)[loops.values]
    lies_on = loops.reduce(np.maximum, np.abs(heights)) <= 2 * snapping_distance(mesh)
    lies_on &= lengths(np.cross(geometry.face_normals[faces], normal)) <= _PARALLEL
    # A face need not be convex, but its triangles are.
    triangles = geometry.face_simplices
    listed = triangles.of(faces[lies_on])
    centres = triangles.points[triangles.corners[listed.values]].mean(axis=1)
    is_inside = in_area([(ring - centre) @ axes.T for ring in rings], (centres - centre) @ axes.T)
    votes = np.where(is_inside, 1, -1) * triangles.measures[listed.values]
    lies_on[lies_on] = np.bincount(listed.rows, votes, len(listed)) > 0
    return np.asarray(lies_on)
