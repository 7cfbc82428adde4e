"""Which cells and faces lie in a polygon or on a line, once the mesh has been cut along it.

Shapes are relative to the mesh's origin.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from solver.arrays import Bools, Floats, Ints, Ragged, cross_2d, dots, lengths
from solver.mesh.cut.segments import chopped, distance_to_segments, parts_in_box
from solver.mesh.cut.shapes import rounding_distance, snapping_distance
from solver.mesh.cut.sorting import distinct
from solver.mesh.mesh import INPUT_CELL, Mesh
from solver.problem.item_geometry import enclosed_area, plane_of

_DEEP = 0.4  # of a cell's measure over its surface: a convex cell's centroid is deeper than this
TRACING_SLACK = 0.1  # of a boundary face's width: how far a line along it may stray
_COVERED = 0.9999  # of its area: a face that is less covered may close a gap
_PARALLEL = 0.02  # the sine between a face and a surface that it lies on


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


def in_area(
    area: Sequence[Floats] | shapely.Geometry, points: Floats, margin: float = 0.0
) -> Bools:
    """Which of `points` lie in an area in plan, which rings may give, or within `margin`."""
    area = area if isinstance(area, shapely.Geometry) else enclosed_area(area)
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
        self._rounding = rounding_distance(mesh)
        self._widest_outer = self._widths[mesh.boundary_faces].max(initial=0)

    def _near(self, segments: Floats, reach: float) -> tuple[Ints, Ints, Floats, Ints]:
        """Pairs of a face and a bit of the segments that may be within `reach`.

        Also returns those bits, and the segment of each.
        """
        parts, is_left = parts_in_box(segments, self._box)
        bits, part = chopped(parts[is_left], self._step)
        radii = lengths(bits[:, 1] - bits[:, 0]) / 2 + reach
        found = Ragged.from_lists(
            self._tree.query_ball_point(bits.mean(axis=1), radii, return_sorted=False)
        )
        return found.values, found.rows, bits, np.flatnonzero(is_left)[part]

    def along(self, lines: Sequence[Floats]) -> Ragged:
        """For each line, given as its segments, the faces that lie on it, ascending."""
        mesh, reach = self._mesh, 2 * snapping_distance(self._mesh)
        faces, bit, bits, segment = self._near(np.concatenate(lines), reach)
        centroids = self._centroids.take(faces, axis=0)
        is_near = distance_to_segments(centroids, bits.take(bit, axis=0))[0] <= reach
        faces, bit = faces[is_near], bit[is_near]
        line = np.repeat(np.arange(len(lines)), [len(own) for own in lines])[segment[bit]]
        uses = line * mesh.face_count + faces

        loops, spans = mesh.face_points.take(faces), bits[bit, 1] - bits[bit, 0]
        along = (spans / lengths(spans)[:, None])[loops.rows]
        arms = mesh.geometry.points[loops.values, :2] - bits[bit, 0][loops.rows]
        offsets = cross_2d(along, arms)
        lies_on = loops.reduce(np.maximum, np.abs(offsets)) <= reach
        if mesh.dimension == 2:
            places, offsets = (x.reshape(-1, 2)[lies_on] for x in (dots(along, arms), offsets))
            lies_on[lies_on] = ~_is_shadowed(bit[lies_on], places, offsets, self._rounding)
        else:
            starts = np.append(0, np.cumsum(lengths(bits[:, 1] - bits[:, 0])))[bit]
            starts += line * lengths(self._box[1] - self._box[0])  # no line covers another's faces
            z = mesh.geometry.points[loops.values, 2]
            unrolled = np.column_stack([starts[loops.rows] + dots(along, arms), z])
            # A face may be near two bits, and counts once, for the one that it fits best.
            best = np.lexsort((loops.reduce(np.maximum, np.abs(offsets)), uses))
            lies_on[best[1:][np.diff(uses[best]) == 0]] = False
            lies_on &= ~_is_covered(loops, lies_on, unrolled, offsets, self._rounding)
        line, faces = np.divmod(distinct(uses[lies_on]), mesh.face_count)
        return Ragged.from_sizes(faces, np.bincount(line, minlength=len(lines)))

    def traced_by(self, segments: Floats) -> Ints:
        """The outer faces that the segments follow, if only by eye. Ascending."""
        faces, bit, bits, _ = self._near(segments, TRACING_SLACK * self._widest_outer)
        normals, spans = self._mesh.face_normals[faces, :2], bits[bit, 1] - bits[bit, 0]
        facing = cross_2d(normals, spans)
        follows = (self._mesh.face_cells[faces, 1] < 0) & (np.abs(facing) > 0.9 * lengths(spans))
        faces, normals, spans, facing = (x[follows] for x in (faces, normals, spans, facing))
        # Where the face's normal meets the segment.
        arms = self._centroids[faces] - bits[bit[follows], 0]
        share, gap = cross_2d(normals, arms) / facing, np.abs(cross_2d(spans, arms) / facing)
        is_beside = np.abs(share - 0.5) <= 0.5 + 1e-9
        is_close = gap <= TRACING_SLACK * self._widths[faces]
        # Grading leaves small faces at the ends, which may stray as far as the others do.
        slack = TRACING_SLACK * self._widths[faces[is_beside & is_close]].max(initial=0)
        return np.unique(faces[is_beside & (gap <= slack)])


def _is_shadowed(segment: Ints, places: Floats, offsets: Floats, rounding: float) -> Bools:
    """Whether another face runs between each face's middle and its segment.

    `places` and `offsets` are (faces, 2): of their ends, along the segment and off it.
    """
    middles, strays = places.mean(axis=1), np.abs(offsets.mean(axis=1))
    doubtful = np.flatnonzero(strays > rounding)
    rivals = Ragged.grouping(segment, segment.max(initial=0) + 1).take(segment[doubtful])
    face, (start, end) = doubtful[rivals.rows], places[rivals.values].T
    share = (middles[face] - start) / np.where(end == start, np.inf, end - start)
    nearness = np.abs(dots(offsets[rivals.values], np.column_stack([1 - share, share])))
    shadows = (share > 0) & (share < 1) & (nearness < strays[face] - rounding)
    return np.bincount(face[shadows], minlength=len(segment)) > 0


def _is_covered(
    loops: Ragged,
    is_near: Bools,
    flat: Floats,
    offsets: Floats,
    rounding: float,
    area: shapely.Geometry | None = None,
) -> Bools:
    """Which faces only come near a surface, where others lie right on it.

    A cut along one facet of a gently curved wall leaves such faces beside the next. `flat` (n, 2)
    and `offsets` (n,) place the corners of `loops` along the surface and off it. Only what lies
    in its `area` needs covering.
    """
    is_exact = loops.reduce(np.maximum, np.abs(offsets)) <= 2 * rounding
    doubtful, exact = np.flatnonzero(is_near & ~is_exact), np.flatnonzero(is_near & is_exact)
    is_covered = np.zeros(len(loops), bool)
    if not len(doubtful) or not len(exact):
        return is_covered

    def outlines(faces: Ints) -> NDArray[np.object_]:
        corners = loops.positions(faces)
        rings = shapely.linearrings(flat[corners.values], indices=corners.rows)
        return np.asarray(shapely.make_valid(shapely.polygons(rings)))

    strays, covers = outlines(doubtful), outlines(exact)
    if area is not None:
        strays = shapely.intersection(strays, area)
    stray, cover = shapely.STRtree(covers).query(strays)
    shared = shapely.area(shapely.intersection(strays[stray], covers[cover]))
    covered = np.bincount(stray, shared, len(strays))
    is_covered[doubtful] = covered > _COVERED * shapely.area(strays)
    return is_covered


def on_surface(mesh: Mesh, faces: Ints, rings: Sequence[Floats]) -> Bools:
    """Which of `faces` lie in a flat polygon in space."""
    geometry, (centre, axes) = mesh.geometry, plane_of(rings)
    normal, loops = np.cross(*axes), mesh.face_points.take(faces)
    heights = ((geometry.points - centre) @ normal)[loops.values]
    lies_on = loops.reduce(np.maximum, np.abs(heights)) <= 2 * snapping_distance(mesh)
    lies_on &= lengths(np.cross(geometry.face_normals[faces], normal)) <= _PARALLEL
    flat = ((geometry.points - centre) @ axes.T)[loops.values]
    flat_rings = [(ring - centre) @ axes.T for ring in rings]
    area = enclosed_area(flat_rings)
    lies_on &= ~_is_covered(loops, lies_on, flat, heights, rounding_distance(mesh), area)
    # A face need not be convex, but its triangles are.
    triangles = geometry.face_simplices
    listed = triangles.of(faces[lies_on])
    centres = triangles.points[triangles.corners[listed.values]].mean(axis=1)
    is_inside = in_area(flat_rings, (centres - centre) @ axes.T)
    votes = np.where(is_inside, 1, -1) * triangles.measures[listed.values]
    lies_on[lies_on] = np.bincount(listed.rows, votes, len(listed)) > 0
    return np.asarray(lies_on)
