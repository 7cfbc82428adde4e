"""Split faces and cells into simplices that lie inside them."""

import numpy as np
import shapely

from solver.arrays import Bools, Floats, Ints, Ragged, dots, lengths, offsets_of, ranges, sum_by
from solver.mesh.geometry import (
    Geometry,
    Simplices,
    area_vectors,
    loop_areas,
    plane_axes,
    signed_measures,
)
from solver.mesh.large import are_many, kernels
from solver.mesh.non_star_shaped import convex_pieces, kernel_points
from solver.mesh.prism_split import prism_split
from solver.progress import stop_if_cancelled

_FLAT = 1e-9  # of a region's size: a thinner simplex counts as degenerate
LEAST_HEIGHT = 1e-3  # of a cell's thickness: of the apex of its cones above each face


class SelfCrossing(Exception):
    """The polygon numbered `loop` crosses itself, and so has no triangulation."""

    def __init__(self, loop: int) -> None:
        super().__init__(loop)
        self.loop = loop


def split_faces(points: Floats, loops: Ragged) -> tuple[Ints, Ints]:
    """A segment for each face in 2D, and triangles in 3D. Returns their corners and offsets."""
    if points.shape[1] == 2:
        return loops.values.reshape(-1, 2), np.arange(len(loops) + 1)
    fans = kernels().fans if are_many(loops) else _fans
    corners, offsets, is_folded = fans(points, loops, _FLAT)
    if not is_folded.any():
        return corners, offsets
    new, new_owner = _split_folded_faces(points, loops, np.flatnonzero(is_folded))
    order, offsets = _replacing(offsets, new_owner)
    return np.concatenate([corners, new]).take(order, axis=0), offsets


def face_triangles(points: Floats, loops: Ragged) -> tuple[Ints, Ints]:
    """Triangles (n, 3) of polygons in space, and the polygon of each, in order."""
    corners, offsets = split_faces(points, loops)
    return corners, np.repeat(np.arange(len(loops)), np.diff(offsets))


def _fans(points: Floats, loops: Ragged, flat: float) -> tuple[Ints, Ints, Bools]:
    """Triangles from each loop's first vertex, their offsets, and the loops on which they fold."""
    fan = ranges(loops.offsets[:-1] + 1, loops.sizes - 2)
    owner = fan.rows
    corners = np.column_stack(
        [loops.firsts[owner], loops.values[fan.values], loops.values[fan.values + 1]]
    )
    triangles = area_vectors(points.take(corners, axis=0))
    areas = sum_by(owner, triangles, len(loops))
    folds = dots(triangles, areas.take(owner, axis=0)) <= flat * dots(areas, areas)[owner]
    return corners, fan.offsets, np.bincount(owner[folds], minlength=len(loops)) > 0


def _split_folded_faces(points: Floats, loops: Ragged, hard: Ints) -> tuple[Ints, Ints]:
    """True triangles of the `hard` loops, and the loop of each."""
    rings = loops.take(hard)
    areas = loop_areas(points, rings)
    normals = areas / lengths(areas)[:, None]
    axes = plane_axes(normals)
    spokes = points[rings.values] - points[rings.firsts][rings.rows]
    try:
        at = delaunay_triangles(np.einsum("nad,nd->na", axes[rings.rows], spokes), rings)
    except SelfCrossing as error:
        raise SelfCrossing(int(hard[error.loop])) from None
    return rings.values[at], hard[rings.rows[at[:, 0]]]


def delaunay_triangles(flat: Floats, rings: Ragged) -> Ints:
    """Anticlockwise constrained Delaunay triangles, as positions in `rings.values`."""
    tagged = np.column_stack([flat, np.arange(len(flat))])  # z carries the position through GEOS
    polygons = shapely.polygons(shapely.linearrings(tagged, indices=rings.rows))
    valid = shapely.is_valid(polygons)
    if not valid.all():
        raise SelfCrossing(int(np.argmin(valid)))
    triangles = shapely.get_coordinates(
        shapely.constrained_delaunay_triangles(polygons), include_z=True
    )
    at = triangles[:, 2].astype(np.int64).reshape(-1, 4)[:, :3]
    areas = signed_measures(flat[at])
    return np.where(areas[:, None] < 0, at[:, ::-1], at)[areas != 0]


def _replacing(offsets: Ints, new_owner: Ints) -> tuple[Ints, Ints]:
    """Put new simplices in place of all those of their owners, which ascend.

    Returns which to take of the old ones followed by the new, and the offsets of the result.
    """
    starts, counts = offsets[:-1].copy(), np.diff(offsets)
    owners, first, new_counts = np.unique(new_owner, return_index=True, return_counts=True)
    starts[owners], counts[owners] = offsets[-1] + first, new_counts
    taken = ranges(starts, counts)
    return taken.values, taken.offsets


def split_cells(
    geometry: Geometry, face_cells: Ints, cell_faces: Ragged, is_large: bool
) -> Simplices:
    """Cones from the centroid where it sees the whole cell; a true split elsewhere."""
    apexes, is_blind, prisms = _apexes(geometry, face_cells, cell_faces, is_large)
    stop_if_cancelled()
    points, faces = np.concatenate([geometry.points, apexes]), geometry.face_simplices
    corners, offsets, measures, winds_twice = (kernels().cones if is_large else _cones)(
        points, faces.corners, faces.offsets, face_cells, cell_faces
    )
    cones = Simplices(points, corners, offsets, measures)
    if prisms is not None and len(prisms[1]):
        cones = _with_simplices(cones, points, *prisms)
    hard = np.flatnonzero((is_blind | winds_twice) & (np.diff(offsets) > 1))
    return _split_hard_cells(cones, hard) if len(hard) else cones


def _apexes(
    geometry: Geometry, face_cells: Ints, cell_faces: Ragged, is_large: bool
) -> tuple[Floats, Bools, tuple[Ints, Ints] | None]:
    """A point in each cell, and whether it fails to see every face from inside.

    Cells with a `prism_split` need no such point, so that is returned too.
    """
    planes = geometry.face_centroids, geometry.face_normals
    centroids = geometry.cell_centroids
    least_heights, surfaces = (kernels().clearances if is_large else _clearances)(
        geometry.face_measures, *planes, centroids, face_cells, cell_faces
    )
    thickness = geometry.cell_measures / surfaces
    is_blind = least_heights <= LEAST_HEIGHT * thickness
    if centroids.shape[1] == 2 or not is_blind.any():
        return centroids, is_blind, None
    prisms = prism_split(geometry.face_simplices, cell_faces, np.flatnonzero(is_blind))
    is_blind[prisms[1]] = False
    if not is_blind.any():
        return centroids, is_blind, prisms
    blind = np.flatnonzero(is_blind)
    faces, scale = cell_faces.take(blind), thickness[blind]
    normals, heights = _planes(*planes, centroids, face_cells, blind[faces.rows], faces.values)
    shifts, margins = kernel_points(normals, heights / scale[faces.rows], faces.rows)
    apexes = centroids.copy()
    apexes[blind] += shifts * scale[:, None]
    is_blind[blind] = margins < LEAST_HEIGHT
    return apexes, is_blind, prisms


def _planes(
    centroids: Floats,
    normals: Floats,
    cell_centroids: Floats,
    face_cells: Ints,
    cell: Ints,
    face: Ints,
) -> tuple[Floats, Floats]:
    """The normal of each `face` out of its `cell`, and its height above that cell's centroid."""
    outward = normals.take(face, axis=0) * np.where(face_cells[:, 0][face] == cell, 1, -1)[:, None]
    return outward, dots(centroids.take(face, axis=0) - cell_centroids.take(cell, axis=0), outward)


def _clearances(
    measures: Floats,
    centroids: Floats,
    normals: Floats,
    cell_centroids: Floats,
    face_cells: Ints,
    cell_faces: Ragged,
) -> tuple[Floats, Floats]:
    """For each cell, the least height of a face above its centroid, and the measure of all."""
    cell, face = cell_faces.rows, cell_faces.values
    _, heights = _planes(centroids, normals, cell_centroids, face_cells, cell, face)
    return cell_faces.reduce(np.fmin, heights), sum_by(cell, measures[face], len(cell_faces))


def _cones(
    points: Floats, bases: Ints, base_offsets: Ints, face_cells: Ints, cell_faces: Ragged
) -> tuple[Ints, Ints, Floats, Bools]:
    """Over the faces' simplices `bases`, from the cells' apexes, which are the last `points`.

    Returns their corners, offsets and measures, and which polygons wind twice: a pentagram looks
    convex from its centroid.
    """
    dim, count = points.shape[1], len(cell_faces)
    cell, face = cell_faces.rows, cell_faces.values
    used = ranges(base_offsets[face], np.diff(base_offsets)[face])
    owner = cell[used.rows]
    base = bases.take(used.values, axis=0)
    inward = (face_cells[:, 0][face] != cell)[used.rows]
    base = np.column_stack([np.where(inward, base[:, dim - 1 - i], base[:, i]) for i in range(dim)])
    corners = np.column_stack([len(points) - count + owner, base])

    # A simplex is its own split: its last corner follows from the sum over its faces.
    counts = np.bincount(owner, minlength=count)
    is_simplex = counts == dim + 1
    if is_simplex.any():
        first = offsets_of(counts)[:-1][is_simplex]
        total = base[is_simplex[owner]].reshape(len(first), -1).sum(axis=1) // dim
        corners[first, 0] = total - base[first].sum(axis=1)
        keep = ~is_simplex[owner]
        keep[first] = True
        corners, owner = corners[keep], owner[keep]

    winds_twice = np.zeros(count, bool)
    if dim == 2:
        centre, start, end = points[:, 1][corners].T
        winds_twice = np.bincount(owner[(start < centre) & (end >= centre)], minlength=count) != 1
    measures = np.abs(signed_measures(points.take(corners, axis=0)))
    offsets = offsets_of(np.where(is_simplex, 1, counts))
    return corners.astype(np.int32), offsets, measures, winds_twice


def _split_hard_cells(cones: Simplices, hard: Ints) -> Simplices:
    """With a true split in place of the cones of the `hard` cells."""
    points, shells = cones.points, cones.of(hard)
    if points.shape[1] == 2:
        rings = shells.with_values(cones.corners[shells.values, 1])
        new, new_owner = _split_polygons(points, rings, hard)
    else:
        tetrahedra, which = convex_pieces(points[cones.corners[shells.values, 1:]], shells.offsets)
        new = len(points) + np.arange(4 * len(tetrahedra)).reshape(-1, 4)
        points = np.concatenate([points, tetrahedra.reshape(-1, 3)])
        new_owner = hard[which]
    stop_if_cancelled()
    return _with_simplices(cones, points, new, new_owner)


def _with_simplices(cones: Simplices, points: Floats, new: Ints, new_owner: Ints) -> Simplices:
    """With `new` ones in place of all those of their owners, which ascend."""
    order, offsets = _replacing(cones.offsets, new_owner)
    corners = np.concatenate([cones.corners, new.astype(np.int32)])
    measures = np.concatenate([cones.measures, np.abs(signed_measures(points.take(new, axis=0)))])
    return Simplices(points, corners.take(order, axis=0), offsets, measures[order])


def _split_polygons(points: Floats, rings: Ragged, cells: Ints) -> tuple[Ints, Ints]:
    try:
        at = delaunay_triangles(points[rings.values], rings)
    except SelfCrossing as error:
        raise SelfCrossing(int(cells[error.loop])) from None
    return rings.values[at], cells[rings.rows[at[:, 0]]]
