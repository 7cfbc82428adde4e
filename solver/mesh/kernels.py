"""Compiled forms of the steps that measure and split the faces and cells of a large mesh.

Each names the NumPy form that it stands in for, and gives the same results to rounding. A vector is
a tuple of three numbers, of which the last is zero in 2D.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, offsets_of
from solver.compiled import compiled_strictly, inlined
from solver.mesh import matching_kernels
from solver.progress import in_threads

Vector = tuple[float, float, float]

_ROWS_AT_ONCE = 2**15
_ZERO = (0.0, 0.0, 0.0)


@cache
def load_kernels() -> None:
    """Compile these and those for matching, or else read them from the cache."""
    points, loops = np.eye(3), Ragged.from_lists([[0, 1, 2]])
    face_cells, cell_faces = np.array([[0, -1]]), Ragged.from_lists([[0]])
    loop_shapes(points, loops)
    matching_kernels.load_kernels()
    corners, offsets, _ = fans(points, loops, 0.0)
    _, measures, centroids, normals = face_geometry(points, corners, offsets)
    _, cell_centroids = cell_geometry(measures, centroids, normals, face_cells, cell_faces)
    clearances(measures, centroids, normals, cell_centroids, face_cells, cell_faces)
    cones(np.eye(4, 3), corners, offsets, face_cells, cell_faces)


def _run(kernel: Callable[..., None], count: int, *arguments: Any) -> None:
    """Call `kernel(first, last, *arguments)` on runs of `count` rows, on all threads."""
    # Any other kind of array would be compiled for anew.
    plain = [np.require(x, requirements=["C", "W"]) if np.ndim(x) else x for x in arguments]
    runs = count // _ROWS_AT_ONCE + 1
    if runs == 1:
        kernel(0, count, *plain)
    else:
        in_threads(
            lambda i: kernel(i * count // runs, (i + 1) * count // runs, *plain), range(runs)
        )


def _wide(*arrays: Ints) -> list[Ints]:
    return [np.asarray(array, np.int64) for array in arrays]


@inlined
def _read(vectors: Floats, row: int) -> Vector:
    return vectors[row, 0], vectors[row, 1], vectors[row, 2] if vectors.shape[1] == 3 else 0.0


@inlined
def _write(vectors: Floats, row: int, a: Vector) -> None:
    vectors[row, 0], vectors[row, 1] = a[0], a[1]
    if vectors.shape[1] == 3:
        vectors[row, 2] = a[2]


@inlined
def _plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def _minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def _times(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def _over(a: Vector, divisor: float) -> Vector:
    return a[0] / divisor, a[1] / divisor, a[2] / divisor


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _area(a: Vector, b: Vector, c: Vector) -> Vector:
    """A triangle's area times its unit normal."""
    (x, y, z), (u, v, w) = _minus(b, a), _minus(c, a)
    return (y * w - z * v) / 2, (z * u - x * w) / 2, (x * v - y * u) / 2


def loop_shapes(points: Floats, loops: Ragged) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """As `Survey.shapes`."""
    count, in_space = len(loops), points.shape[1] == 3
    areas, perimeters, shortest = np.empty((count, 3)), np.empty(count), np.empty(count)
    warps = np.empty(count if in_space else 0)
    means = np.empty((len(warps), 3))
    results = areas, perimeters, shortest, means, warps
    _run(_loop_shapes, count, points, *_wide(loops.values, loops.offsets), *results)
    return results if in_space else (areas[:, 2].copy(), *results[1:])


@compiled_strictly
def _loop_shapes(
    first: int,
    last: int,
    points: Floats,
    vertices: Ints,
    offsets: Ints,
    areas: Floats,
    perimeters: Floats,
    shortest: Floats,
    means: Floats,
    warps: Floats,
) -> None:
    for loop in range(first, last):
        start, stop = offsets[loop], offsets[loop + 1]
        hub = here = _read(points, vertices[start])
        area, total, perimeter, least = _ZERO, _ZERO, 0.0, np.inf
        for at in range(start + 1, stop + 1):
            ahead = _read(points, vertices[at if at < stop else start])
            side = _minus(ahead, here)
            length = np.sqrt(_dot(side, side))
            perimeter += length
            least = length if length < least else least
            area, total = _plus(area, _area(hub, here, ahead)), _plus(total, here)
            here = ahead
        _write(areas, loop, area)
        perimeters[loop], shortest[loop] = perimeter, least
        if len(means):
            mean, highest = _over(total, float(stop - start)), 0.0
            for at in range(start, stop):
                height = abs(_dot(_minus(_read(points, vertices[at]), mean), area))
                highest = height if height > highest else highest
            _write(means, loop, mean)
            warps[loop] = highest / np.sqrt(_dot(area, area)) if highest else 0.0


def fans(points: Floats, loops: Ragged, flat: float) -> tuple[Ints, Ints, Bools]:
    """As `triangulation._fans`."""
    offsets = loops.offsets - 2 * np.arange(len(loops) + 1)
    corners, is_folded = np.empty((offsets[-1], 3), np.int64), np.empty(len(loops), bool)
    _run(_fans, len(loops), points, *_wide(loops.values, loops.offsets), flat, corners, is_folded)
    return corners, offsets, is_folded


@compiled_strictly
def _fans(
    first: int,
    last: int,
    points: Floats,
    vertices: Ints,
    offsets: Ints,
    flat: float,
    corners: Ints,
    is_folded: Bools,
) -> None:
    for loop in range(first, last):
        start, stop = offsets[loop], offsets[loop + 1]
        hub, area = _read(points, vertices[start]), _ZERO
        for at in range(start + 1, stop - 1):
            row, b, c = at - 1 - 2 * loop, vertices[at], vertices[at + 1]
            corners[row, 0], corners[row, 1], corners[row, 2] = vertices[start], b, c
            area = _plus(area, _area(hub, _read(points, b), _read(points, c)))
        is_folded[loop] = False
        for at in range(start + 1, stop - 1):
            triangle = _area(hub, _read(points, vertices[at]), _read(points, vertices[at + 1]))
            is_folded[loop] |= _dot(triangle, area) <= flat * _dot(area, area)


def face_geometry(
    points: Floats, corners: Ints, offsets: Ints
) -> tuple[Floats, Floats, Floats, Floats]:
    """As `geometry._face_geometry`."""
    count, dim = len(offsets) - 1, points.shape[1]
    measures, centroids, normals = np.empty(count), np.empty((count, dim)), np.empty((count, dim))
    simplex_measures = measures if len(corners) == count else np.empty(len(corners))
    results = simplex_measures, measures, centroids, normals
    _run(_face_geometry, count, points, *_wide(corners, offsets), *results)
    return results


@compiled_strictly
def _face_geometry(
    first: int,
    last: int,
    points: Floats,
    corners: Ints,
    offsets: Ints,
    simplex_measures: Floats,
    measures: Floats,
    centroids: Floats,
    normals: Floats,
) -> None:
    are_simplices = len(corners) == len(measures)
    for face in range(first, last):
        vector, middle, moment, total = _ZERO, _ZERO, _ZERO, 0.0
        for simplex in range(offsets[face], offsets[face + 1]):
            a, b = _read(points, corners[simplex, 0]), _read(points, corners[simplex, 1])
            if points.shape[1] == 2:
                part, middle = (b[1] - a[1], a[0] - b[0], 0.0), _times(_plus(a, b), 0.5)
            else:
                c = _read(points, corners[simplex, 2])
                part, middle = _area(a, b, c), _over(_plus(_plus(a, b), c), 3.0)
            measure = simplex_measures[simplex] = np.sqrt(_dot(part, part))
            vector, moment = _plus(vector, part), _plus(moment, _times(middle, measure))
            total += measure
        measures[face] = total if are_simplices else np.sqrt(_dot(vector, vector))
        _write(centroids, face, middle if are_simplices else _over(moment, total))
        _write(normals, face, _over(vector, measures[face]))


def cell_geometry(
    measures: Floats, centroids: Floats, normals: Floats, face_cells: Ints, cell_faces: Ragged
) -> tuple[Floats, Floats]:
    """As `geometry._cell_geometry`."""
    count = len(cell_faces)
    results = np.empty(count), np.empty((count, normals.shape[1]))
    links = _wide(face_cells, cell_faces.values, cell_faces.offsets)
    _run(_cell_geometry, count, measures, centroids, normals, *links, *results)
    return results


@compiled_strictly
def _cell_geometry(
    first: int,
    last: int,
    measures: Floats,
    centroids: Floats,
    normals: Floats,
    face_cells: Ints,
    faces: Ints,
    offsets: Ints,
    cell_measures: Floats,
    cell_centroids: Floats,
) -> None:
    dim = normals.shape[1]
    share = 1 / dim
    for cell in range(first, last):
        apex, volume, moment = _read(centroids, faces[offsets[cell]]), 0.0, _ZERO
        for at in range(offsets[cell], offsets[cell + 1]):
            face = faces[at]
            arm = _minus(_read(centroids, face), apex)
            cone = _dot(arm, _read(normals, face)) * measures[face]
            cone *= share if face_cells[face, 0] == cell else -share
            volume, moment = volume + cone, _plus(moment, _times(arm, cone))
        cell_measures[cell] = volume
        _write(cell_centroids, cell, _plus(apex, _over(_times(moment, dim / (dim + 1)), volume)))


def clearances(
    measures: Floats,
    centroids: Floats,
    normals: Floats,
    cell_centroids: Floats,
    face_cells: Ints,
    cell_faces: Ragged,
) -> tuple[Floats, Floats]:
    """As `triangulation._clearances`."""
    count = len(cell_faces)
    results = np.empty(count), np.empty(count)
    links = _wide(face_cells, cell_faces.values, cell_faces.offsets)
    _run(_clearances, count, measures, centroids, normals, cell_centroids, *links, *results)
    return results


@compiled_strictly
def _clearances(
    first: int,
    last: int,
    measures: Floats,
    centroids: Floats,
    normals: Floats,
    cell_centroids: Floats,
    face_cells: Ints,
    faces: Ints,
    offsets: Ints,
    least_heights: Floats,
    surfaces: Floats,
) -> None:
    for cell in range(first, last):
        centroid, least, surface = _read(cell_centroids, cell), np.inf, 0.0
        for at in range(offsets[cell], offsets[cell + 1]):
            face = faces[at]
            height = _dot(_minus(_read(centroids, face), centroid), _read(normals, face))
            height *= 1.0 if face_cells[face, 0] == cell else -1.0
            least = height if height < least else least
            surface += measures[face]
        least_heights[cell], surfaces[cell] = least, surface


def cones(
    points: Floats, bases: Ints, base_offsets: Ints, face_cells: Ints, cell_faces: Ragged
) -> tuple[Ints, Ints, Floats, Bools]:
    """As `triangulation._cones`. Face i has the `bases` from `base_offsets[i]` on."""
    count, dim = len(cell_faces), points.shape[1]
    if dim == 2:
        counts = np.diff(cell_faces.offsets)
    else:
        counts = cell_faces.reduce(np.add, np.diff(base_offsets)[cell_faces.values])
    offsets = offsets_of(np.where(counts == dim + 1, 1, counts))
    corners, measures = np.empty((offsets[-1], dim + 1), np.int32), np.empty(offsets[-1])
    results = corners, offsets, measures, np.empty(count, bool)
    links = _wide(bases, base_offsets, face_cells, cell_faces.values, cell_faces.offsets)
    _run(_cones, count, points, *links, *results)
    return results


@compiled_strictly
def _cones(
    first: int,
    last: int,
    points: Floats,
    bases: Ints,
    base_offsets: Ints,
    face_cells: Ints,
    faces: Ints,
    face_offsets: Ints,
    corners: Ints,
    offsets: Ints,
    measures: Floats,
    winds_twice: Bools,
) -> None:
    dim = points.shape[1]
    for cell in range(first, last):
        start, stop = offsets[cell], offsets[cell + 1]
        apex, row = len(points) - len(winds_twice) + cell, start
        own, total = 0, 0  # sums of the numbers of the first base's corners, and of all bases'
        for at in range(face_offsets[cell], face_offsets[cell + 1]):
            face = faces[at]
            opening = (dim - 1) * (face_cells[face, 0] != cell)  # an inward base is read backwards
            for base in range(base_offsets[face], base_offsets[face + 1]):
                head, tail = bases[base, opening], bases[base, dim - 1 - opening]
                middle = bases[base, 1] if dim == 3 else 0
                total += head + middle + tail
                if row < stop:
                    corners[row, 0], corners[row, 1], corners[row, 2] = apex, head, middle
                    corners[row, dim] = tail
                    own, row = total, row + 1
        if stop - start == 1 and total > own:  # the cell is a simplex
            corners[start, 0] = total // dim - own

        turns = 0
        for row in range(start, stop):
            a, b = _read(points, int(corners[row, 0])), _read(points, int(corners[row, 1]))
            c = _read(points, int(corners[row, 2]))
            area = _area(a, b, c)
            if dim == 2:
                measures[row] = abs(area[2])
                turns += (b[1] < a[1]) & (c[1] >= a[1])
            else:
                measures[row] = abs(_dot(area, _minus(_read(points, int(corners[row, 3])), a))) / 3
        winds_twice[cell] = dim == 2 and turns != 1
