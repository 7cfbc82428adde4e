"""Measures, centroids and normals, exact on non-convex cells and faces."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from solver.arrays import Floats, Ints, Ragged, cross_2d, cross_3d, dots, lengths, ranges, sum_by
from solver.mesh.large import kernels


@dataclass(frozen=True, eq=False)
class Simplices:
    """Regions (cells or faces), each split into simplices that lie inside it."""

    points: Floats  # (points, dim): the mesh's, then those that the split added
    corners: Ints  # (simplices, corners), region by region
    offsets: Ints  # (regions + 1,)
    measures: Floats  # (simplices,)

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.offsets)

    def of(self, regions: Ints) -> Ragged:
        """The numbers of the simplices of some regions."""
        starts = self.offsets[:-1][regions]
        return ranges(starts, self.offsets[1:][regions] - starts)


@dataclass(frozen=True, eq=False)
class Geometry:
    """A mesh's metric quantities, in coordinates relative to its `origin`."""

    points: Floats  # (points, dim)
    face_simplices: Simplices  # segments or triangles, turning as their face does
    face_measures: Floats  # (faces,)
    face_centroids: Floats  # (faces, dim)
    face_normals: Floats  # (faces, dim), of unit length
    cell_measures: Floats  # (cells,)
    cell_centroids: Floats  # (cells, dim)


def local_origin(points: Floats) -> Floats:
    """Zero, unless the mesh lies so far away that its coordinates would waste digits."""
    low, high = np.array([[x.min(), x.max()] for x in points.T]).T
    return np.where(np.abs(low) > 4 * (high - low), low, 0.0)


def area_vectors(corners: Floats) -> Floats:
    """Measure times unit normal, of segments (n, 2, 2) or triangles (n, 3, 3)."""
    first = corners[:, 1] - corners[:, 0]
    if corners.shape[2] == 2:
        return np.column_stack([first[:, 1], -first[:, 0]])
    return cross_3d(first, corners[:, 2] - corners[:, 0]) / 2


def signed_measures(corners: Floats) -> Floats:
    """Of triangles (n, 3, 2) or tetrahedra (n, 4, 3)."""
    dim = corners.shape[2]
    sides = [corners[:, i + 1] - corners[:, 0] for i in range(dim)]
    if dim == 2:
        return cross_2d(sides[0], sides[1]) / 2
    return dots(cross_3d(sides[0], sides[1]), sides[2]) / 6


def loop_areas(points: Floats, loops: Ragged) -> Floats:
    """Signed areas (n,) of closed loops in the plane, or their area vectors (n, 3) in space."""
    spokes = points.take(loops.values, axis=0) - points.take(loops.firsts[loops.rows], axis=0)
    cross = cross_2d if points.shape[1] == 2 else cross_3d
    following = spokes.take(loops.next_positions(), axis=0)
    return sum_by(loops.rows, cross(spokes, following), len(loops)) / 2


def loop_means(points: Floats, loops: Ragged) -> Floats:
    """The mean of each loop's vertices."""
    return sum_by(loops.rows, points.take(loops.values, axis=0), len(loops)) / loops.sizes[:, None]


def loop_edges(loops: Ragged) -> Ints:
    """(values, 2): each vertex with the next one."""
    return np.column_stack([loops.values, loops.next_values()])


def edge_keys(edges: Ints, point_count: int) -> Ints:
    """A number for each edge (n, 2), the same whichever way the edge runs."""
    a, b = edges[..., 0], edges[..., 1]
    return np.asarray(np.minimum(a, b).astype(np.int64) * point_count + np.maximum(a, b))


def tangents(normals: Floats, along: Floats) -> Floats:
    """(n, 2, 3): right-handed axes in each plane, the first close to `along`."""
    second = np.cross(normals, along)
    second /= lengths(second)[:, None]
    return np.stack([np.cross(second, normals), second], axis=1)


def plane_axes(normals: Floats) -> Floats:
    """(n, 2, 3): some right-handed axes in each plane."""
    return tangents(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])


def compute_geometry(
    points: Floats,
    corners: Ints,
    offsets: Ints,
    face_cells: Ints,
    cell_faces: Ragged,
    is_large: bool,
) -> Geometry:
    """The faces' quantities from their simplices' `corners`, and the cells' from their faces."""
    of_faces = kernels().face_geometry if is_large else _face_geometry
    of_cells = kernels().cell_geometry if is_large else _cell_geometry
    simplex_measures, measures, centroids, normals = of_faces(points, corners, offsets)
    cells = of_cells(measures, centroids, normals, face_cells, cell_faces)
    faces = Simplices(points, corners, offsets, simplex_measures)
    return Geometry(points, faces, measures, centroids, normals, *cells)


def _face_geometry(
    points: Floats, corners: Ints, offsets: Ints
) -> tuple[Floats, Floats, Floats, Floats]:
    """The measures of the faces' simplices, and the faces' measures, centroids and normals."""
    count, dim = len(offsets) - 1, points.shape[1]
    places = points.take(corners, axis=0)
    vectors = area_vectors(places)
    measures = simplex_measures = lengths(vectors)
    centroids = reduce(np.add, places.transpose(1, 0, 2)) / dim  # faster than `mean`
    if len(corners) > count:  # some faces are several triangles
        owner = np.repeat(np.arange(count), np.diff(offsets))
        vectors = sum_by(owner, vectors, count)
        centroids = sum_by(owner, centroids * simplex_measures[:, None], count)
        centroids /= sum_by(owner, simplex_measures, count)[:, None]
        measures = lengths(vectors)
    return simplex_measures, measures, centroids, vectors / measures[:, None]


def _cell_geometry(
    measures: Floats, centroids: Floats, normals: Floats, face_cells: Ints, cell_faces: Ragged
) -> tuple[Floats, Floats]:
    """The cells' measures and centroids, from those of the faces."""
    # Signed cones over the faces, from any point, add up to the cell.
    cell, face = cell_faces.rows, cell_faces.values
    count, dim = len(cell_faces), normals.shape[1]
    apex = centroids[cell_faces.firsts]
    arms = centroids.take(face, axis=0) - apex.take(cell, axis=0)
    signed_share = np.where(face_cells[:, 0][face] == cell, 1 / dim, -1 / dim)
    cones = dots(arms, normals.take(face, axis=0)) * measures[face] * signed_share
    volumes = sum_by(cell, cones, count)
    moments = sum_by(cell, arms * cones[:, None], count) * (dim / (dim + 1))
    return volumes, apex + moments / volumes[:, None]
