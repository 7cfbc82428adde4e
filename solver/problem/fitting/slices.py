"""The edges of a `where` condition in space, as planes in the cells that they pass through."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, dots, lengths, ranges, sum_by
from solver.mesh.cut.shapes import Slices, rounding_distance, snapping_distance
from solver.mesh.geometry import area_vectors
from solver.mesh.mesh import Mesh
from solver.problem.fitting.levels import Formula, switching_points
from solver.progress import stop_if_cancelled

_EDGES = np.array(list(combinations(range(4), 2)))  # of a tetrahedron
# Its eighths, by its corners and then the middles of its edges.
_EIGHTHS = np.array(
    [[0, 4, 5, 6], [1, 4, 7, 8], [2, 5, 7, 9], [3, 6, 8, 9]]
    + [[5, 8, 4, 6], [5, 8, 6, 9], [5, 8, 9, 7], [5, 8, 7, 4]]
)
_DEPTH, _MANY = 2, 20_000  # tetrahedra are divided this often, while there are no more than these
_STEPS = 2**16  # across the mesh, in the search for layers
_MOST_PLANES = 32  # of one level in one cell: finer layers would swamp the mesh
_PARALLEL = 0.9  # the cosine between a plane and a side that it runs beside
_LEAST_OPENNESS = 0.5  # of its area that a curved zero shows from one side, if a plane can do


@dataclass(frozen=True, eq=False)
class _Facets:
    """Triangles that tile a level's zero."""

    middles: Floats  # (n, 3)
    areas: Floats  # (n, 3): as vectors, towards the positive side
    cells: Ints  # (n,)


def slices_of(condition: Formula, level: Formula, cells: Ints) -> Slices:
    """Planes for the level's zero in each of `cells`: exact where that is flat, and elsewhere one
    that keeps the volume on each side.
    """
    mesh = level.scope.mesh
    corners, owner = _tetrahedra(condition, cells)
    if not len(owner):
        return Slices()
    if (direction := level.direction()) is not None:
        slices = _parallel_planes(level, direction, np.unique(owner))
    else:
        slices = _mean_planes(_facets(level, *_finer(level, corners, owner)), mesh)
    if not len(slices.cells):
        return slices
    # A plane that all but lies on a face still counts, as the face is then moved onto it.
    return _only(slices, np.minimum(*_depths(mesh, slices)) > rounding_distance(mesh))


def off_the_sides(mesh: Mesh, slices: Slices, least_share: float) -> Slices:
    """Without those that run beside the boundary."""
    return _only(slices, ~run_beside_boundary(mesh, slices, least_share))


def run_beside_boundary(mesh: Mesh, slices: Slices, least_share: float) -> Bools:
    """Which planes do, within `least_share` of their cell's width."""
    if not len(slices.cells):
        return np.zeros(0, bool)
    faces = mesh.cell_faces.take(slices.cells)
    corners = mesh.face_points.take(faces.values)
    point, plane = corners.values, faces.rows[corners.rows]
    heights = dots(mesh.geometry.points[point] - slices.points[plane], slices.normals[plane])
    is_near = np.abs(heights) <= least_share * np.add(*_depths(mesh, slices))[plane]
    point, plane = point[is_near], plane[is_near]

    outer = mesh.face_points.take(mesh.boundary_faces)
    uses = Ragged.grouping(outer.values, len(mesh.points)).take(point)
    normals = mesh.face_normals[mesh.boundary_faces[outer.rows[uses.values]]]
    is_parallel = np.abs(dots(normals, slices.normals[plane[uses.rows]])) > _PARALLEL
    return np.isin(np.arange(len(slices.cells)), plane[uses.rows[is_parallel]])


def _only(slices: Slices, is_kept: Bools) -> Slices:
    return Slices(slices.cells[is_kept], slices.points[is_kept], slices.normals[is_kept])


def _depths(mesh: Mesh, slices: Slices) -> tuple[Floats, Floats]:
    """How far each plane's cell reaches above it, and below it."""
    own = mesh.simplices.of(slices.cells)
    vertices = mesh.simplices.points[mesh.simplices.corners[own.values]]
    heights = dots(vertices - slices.points[own.rows, None], slices.normals[own.rows, None])
    return own.reduce(np.maximum, heights.max(axis=1)), own.reduce(np.maximum, -heights.min(axis=1))


def _parallel_planes(level: Formula, direction: Floats, cells: Ints) -> Slices:
    """All the zeros of a level that varies in one `direction`, however many a cell holds."""

    def is_positive(heights: Floats) -> Bools:
        return level.is_positive(np.zeros(len(heights), np.int64), heights * direction)

    mesh = level.scope.mesh
    centroids = mesh.geometry.cell_centroids[cells]
    normals, middles = np.tile(direction, (len(cells), 1)), centroids @ direction
    above, below = _depths(mesh, Slices(cells, centroids, normals))
    lows, highs = middles - below, middles + above
    samples = np.linspace(lows.min(), highs.max(), _STEPS)[:, None]
    signs = is_positive(samples)
    at = np.flatnonzero(signs[:-1] != signs[1:])
    if not len(at):
        return Slices()
    inside, outside = np.where(signs[at], [at, at + 1], [at + 1, at])
    zeros = switching_points(is_positive, samples[inside], samples[outside])[:, 0]

    first, last = np.searchsorted(zeros, [lows, highs])
    met = ranges(first, np.where(last - first > _MOST_PLANES, 0, last - first))
    points = centroids[met.rows] + np.outer(zeros[met.values] - middles[met.rows], direction)
    return Slices(cells[met.rows], points, normals[met.rows])


def _mean_planes(facets: _Facets, mesh: Mesh) -> Slices:
    if not len(facets.cells):
        return Slices()
    cells, row = np.unique(facets.cells, return_inverse=True)
    total, shown = np.bincount(row, lengths(facets.areas)), sum_by(row, facets.areas, len(cells))
    normals = shown / lengths(shown).clip(1e-300)[:, None]
    # Weighed by what each facet shows along the normal, the bulges on the two sides cancel.
    weights = np.abs(dots(facets.areas, normals[row])).clip(1e-300)
    centres = sum_by(row, weights[:, None] * facets.middles, len(cells))
    is_fit = total > snapping_distance(mesh) ** 2  # or else it only touches a corner or an edge
    is_fit &= lengths(shown) > _LEAST_OPENNESS * total
    return _only(Slices(cells, centres / np.bincount(row, weights)[:, None], normals), is_fit)


def _tetrahedra(condition: Formula, cells: Ints) -> tuple[Floats, Ints]:
    """Those (n, 4, 3) of the `cells` in which the condition may change, and the cell of each."""
    simplices = condition.scope.mesh.simplices
    listed = simplices.of(cells)
    corners, owner = simplices.points[simplices.corners[listed.values]], cells[listed.rows]
    if not condition.calls_python and len(owner):
        is_kept = np.isin(owner, owner[condition.may_change(owner, corners)])
        corners, owner = corners[is_kept], owner[is_kept]
    return corners, owner


def _finer(level: Formula, corners: Floats, owner: Ints) -> tuple[Floats, Ints]:
    """Small tetrahedra that hold the level's zero."""
    for _ in range(_DEPTH):
        stop_if_cancelled()
        if level.calls_python:  # it can only be sampled, so whole cells are kept
            signs = level.is_positive(np.repeat(owner, 4), corners.reshape(-1, 3)).reshape(-1, 4)
            is_kept = np.isin(owner, owner[signs.sum(axis=1) % 4 > 0])
        else:
            is_kept = level.may_change(owner, corners)
        corners, owner = corners[is_kept], owner[is_kept]
        if not 0 < len(owner) <= _MANY:
            break
        nodes = np.concatenate([corners, corners[:, _EDGES].mean(axis=2)], axis=1)
        corners, owner = nodes[:, _EIGHTHS].reshape(-1, 4, 3), np.repeat(owner, 8)
    return corners, owner


def _facets(level: Formula, corners: Floats, owner: Ints) -> _Facets:
    none = _Facets(np.zeros((0, 3)), np.zeros((0, 3)), owner[:0])
    if not len(owner):
        return none
    is_positive = level.is_positive(np.repeat(owner, 4), corners.reshape(-1, 3)).reshape(-1, 4)
    simplex, edge = np.nonzero(is_positive[:, _EDGES[:, 0]] != is_positive[:, _EDGES[:, 1]])
    if not len(simplex):
        return none
    ends = np.where(
        is_positive[simplex, _EDGES[edge, 0]][:, None], _EDGES[edge], _EDGES[edge, ::-1]
    )
    inside, outside = corners[simplex, ends[:, 0]], corners[simplex, ends[:, 1]]
    zeros = switching_points(partial(level.is_positive, owner[simplex]), inside, outside)

    # Of four zeros in the order of their edges, the middle two lie on a diagonal.
    first = np.flatnonzero(simplex[:-2] == simplex[2:])
    triangles = zeros[first[:, None] + np.arange(3)]
    areas = area_vectors(triangles)
    areas *= np.sign(dots(areas, (inside - outside)[first]))[:, None]
    return _Facets(triangles.mean(axis=1), areas, owner[simplex[first]])
