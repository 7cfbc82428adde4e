"""How regular each cell is, by the conditions that the method's analysis assumes."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Floats, Ints, Ragged, dots
from solver.mesh.mesh import Mesh
from solver.progress import report

_STAGE = "Measuring the cells"
_VALUES_AT_ONCE = 2**16
_SETTLED = 1e-10  # of the cell's diameter
_MOST_PIVOTS = 200


def cell_quality(mesh: Mesh) -> Floats:
    """ρ for each cell: the lesser of its smallest face's diameter and the radius of the largest
    ball that it is star-shaped about, over its own diameter. 0 if there is no such ball.
    """
    geometry, faces = mesh.geometry, mesh.cell_faces
    if mesh.dimension == 2:
        face_sizes = geometry.face_measures
    else:
        face_sizes = _diameters(geometry.points, mesh.face_points)
    sizes = cell_diameters(mesh)
    quality = faces.reduce(np.minimum, face_sizes[faces.values]) / sizes
    signs = mesh.outward_signs()
    done = 0
    for cells, places in _batches(faces):
        report(_STAGE, done / mesh.cell_count)
        done += len(cells)
        face = faces.values[places]
        normals = geometry.face_normals[face] * signs[places][..., None]
        arms = geometry.face_centroids[face] - geometry.cell_centroids[cells, None]
        heights = dots(arms, normals) / sizes[cells, None]
        # Where the ball about the centroid is large enough already, a face sets the limit.
        unsure = heights.min(axis=1) < quality[cells]
        radii = deepest_points(normals[unsure], heights[unsure])[1]
        quality[cells[unsure]] = np.minimum(quality[cells[unsure]], radii)
    return np.where(quality > 1e-14, quality, 0.0)


def cell_diameters(mesh: Mesh) -> Floats:
    corners = mesh.polygons() if mesh.dimension == 2 else _corners(mesh)
    return _diameters(mesh.geometry.points, corners)


def cell_thickness(mesh: Mesh, cells: Ints) -> Floats:
    """The dimension times measure over surface, which for a simplex is its inradius."""
    faces = mesh.cell_faces.take(cells)
    surfaces = np.bincount(faces.rows, mesh.face_measures[faces.values], len(cells))
    return mesh.dimension * mesh.cell_measures[cells] / surfaces


def _batches(lists: Ragged) -> Iterator[tuple[Ints, Ints]]:
    """Rows of equal length, with the places (rows, length) of their values."""
    for size in np.flatnonzero(np.bincount(lists.sizes)).tolist():
        rows = np.flatnonzero(lists.sizes == size)
        step = max(1, _VALUES_AT_ONCE // size)
        for start in range(0, len(rows), step):
            some = rows[start : start + step]
            yield some, lists.offsets[some, None] + np.arange(size)


def _corners(mesh: Mesh) -> Ragged:
    """The distinct vertices of each polyhedron."""
    loops = mesh.face_points.take(mesh.cell_faces.values)
    keys = np.sort(mesh.cell_faces.rows[loops.rows] * len(mesh.points) + loops.values)
    cell, point = np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(mesh.points))
    return Ragged.from_sizes(point, np.bincount(cell))


def _diameters(points: Floats, lists: Ragged) -> Floats:
    """The greatest distance between two points of each row."""
    squares = np.zeros(len(lists))
    for rows, places in _batches(lists):
        report(_STAGE)
        corners = points.T[:, lists.values[places.T]].copy()  # (dim, corners, rows)
        for shift in range(1, places.shape[1] // 2 + 1):
            spans = ((corners - np.roll(corners, shift, axis=1)) ** 2).sum(axis=0)
            squares[rows] = np.maximum(squares[rows], spans.max(axis=0))
    return np.sqrt(squares)


def deepest_points(normals: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """For each row of planes n·x = height, the point deepest behind them all, and its depth.

    This is the dual simplex method for max r with n·x + r ≤ height, on all rows at once.
    It starts from a simplex that holds the unit ball, in which the answer must lie.
    """
    count, _, dim = normals.shape
    rows = np.concatenate([normals, np.ones((*heights.shape, 1))], axis=2)
    start = np.vstack([np.eye(dim), np.full(dim, -(dim**-0.5))])
    inverse = np.tile(np.linalg.inv(np.column_stack([start, np.ones(dim + 1)])), (count, 1, 1))
    best = np.tile(np.append(np.zeros(dim), 2.0), (count, 1))  # (x, r)
    busy = np.arange(count)
    for _ in range(_MOST_PIVOTS):
        excess = np.einsum("cfd,cd->cf", rows[busy], best[busy]) - heights[busy]
        entering = excess.argmax(axis=1)
        worst = excess[np.arange(len(busy)), entering]
        go_on = worst > _SETTLED
        busy, entering, worst, inverse = busy[go_on], entering[go_on], worst[go_on], inverse[go_on]
        if not len(busy):
            break
        each = np.arange(len(busy))
        weights = np.einsum("cd,cdb->cb", rows[busy, entering], inverse)
        ratios = np.where(weights > 1e-9, inverse[:, dim] / weights.clip(1e-9), np.inf)
        leaving = ratios.argmin(axis=1)
        column = inverse[each, :, leaving] / weights[each, leaving, None]
        inverse -= column[:, :, None] * weights[:, None, :]
        inverse[each, :, leaving] = column
        best[busy] -= worst[:, None] * column
    depths = (heights - np.einsum("cfd,cd->cf", normals, best[:, :dim])).min(axis=1)
    at_centre = heights.min(axis=1)
    is_deeper = depths > at_centre
    return np.where(is_deeper[:, None], best[:, :dim], 0.0), np.maximum(depths, at_centre)
