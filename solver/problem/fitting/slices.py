"""The edges of a `where` condition in space, as a plane in each cell that one passes through."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from solver.arrays import Floats, Ints, dots, lengths, sum_by
from solver.mesh.cut.shapes import Slices, rounding_distance, snapping_distance
from solver.mesh.geometry import area_vectors
from solver.problem.fitting.levels import Formula, switching_points
from solver.progress import stop_if_cancelled

_EDGES = np.array(list(combinations(range(4), 2)))  # of a tetrahedron
# Its eighths, by its corners and then the middles of its edges.
_EIGHTHS = np.array(
    [[0, 4, 5, 6], [1, 4, 7, 8], [2, 5, 7, 9], [3, 6, 8, 9]]
    + [[5, 8, 4, 6], [5, 8, 6, 9], [5, 8, 9, 7], [5, 8, 7, 4]]
)
_DEPTH, _MANY = 2, 20_000  # tetrahedra are divided this often, while there are no more than these
_LEVEL_SHARE = 0.7  # of a zero's area in a cell: if so much is parallel, it is made of planes
_LEAST_OPENNESS = 0.5  # of its area that a curved zero shows from one side, if a plane can do


@dataclass(frozen=True, eq=False)
class _Facets:
    """Triangles that tile a level's zero."""

    corners: Floats  # (n, 3, 3)
    areas: Floats  # (n, 3): as vectors, towards the positive side
    cells: Ints  # (n,)


def slices_of(condition: Formula, level: Formula, cells: Ints, least_share: float) -> Slices:
    """Planes for the level's zero in each of `cells`: exact where that is flat, and elsewhere one
    that keeps the volume on each side.

    A plane must leave `least_share` of its cell's width on each side.
    """
    mesh = level.scope.mesh
    facets = _facets(level, *_tetrahedra(condition, level, cells))
    if not len(facets.cells):
        return Slices()
    sheet = _sheets(facets, rounding_distance(mesh))
    used = np.flatnonzero(sheet >= 0)
    _, first, row = np.unique(sheet[used], return_index=True, return_inverse=True)
    sliced, areas = facets.cells[used[first]], facets.areas[used]
    sizes, count = lengths(areas), len(first)
    total, shown = sum_by(row, sizes, count), sum_by(row, areas, count)
    normals = shown / lengths(shown).clip(1e-300)[:, None]
    # Weighed by what each facet shows along the normal, the bulges on the two sides cancel.
    weights = np.abs(dots(areas, normals[row])).clip(1e-300)
    centres = sum_by(row, weights[:, None] * facets.corners[used].mean(axis=1), count)
    centres /= sum_by(row, weights, count)[:, None]

    own = mesh.simplices.of(sliced)
    vertices = mesh.simplices.points[mesh.simplices.corners[own.values]]
    heights = dots(vertices - centres[own.rows, None], normals[own.rows, None])
    above = own.reduce(np.maximum, heights.max(axis=1))
    below = own.reduce(np.maximum, -heights.min(axis=1))
    # A plane that all but lies on a face still counts, as the face is then moved onto it.
    cuts = np.minimum(above, below) > np.maximum(
        rounding_distance(mesh), least_share * (above + below)
    )
    cuts &= total > snapping_distance(mesh) ** 2  # or else it only touches a corner or an edge
    cuts &= lengths(shown) > _LEAST_OPENNESS * total
    return Slices(sliced[cuts], centres[cuts], normals[cuts])


def _tetrahedra(condition: Formula, level: Formula, cells: Ints) -> tuple[Floats, Ints]:
    """Some (n, 4, 3) that hold the zero where the condition may change, and the cell of each."""
    simplices = level.scope.mesh.simplices
    listed = simplices.of(cells)
    corners, owner = simplices.points[simplices.corners[listed.values]], cells[listed.rows]
    if not condition.calls_python and len(owner):
        is_kept = np.isin(owner, owner[condition.may_change(owner, corners)])
        corners, owner = corners[is_kept], owner[is_kept]
    for _ in range(_DEPTH if level.slope() is None and len(owner) else 0):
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
    none = _Facets(np.zeros((0, 3, 3)), np.zeros((0, 3)), owner[:0])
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
    has_area = areas.any(axis=1)
    return _Facets(triangles[has_area], areas[has_area], owner[simplex[first[has_area]]])


def _sheets(facets: _Facets, tolerance: float) -> Ints:
    """Equal for the facets that one plane stands for, and -1 for those that are left out.

    Where a cell's facets are parallel, as in thin layers, each height is a sheet of its own.
    """
    sizes = lengths(facets.areas)
    by_size = np.argsort(-sizes, kind="stable")
    cells, largest = np.unique(facets.cells[by_size], return_index=True)
    row = np.searchsorted(cells, facets.cells)
    seed = by_size[largest][row]
    normals = facets.areas[seed] / sizes[seed, None]
    heights = dots(facets.corners - facets.corners[seed, :1], normals[:, None])
    is_level = np.ptp(heights, axis=1) <= tolerance
    is_layered = (np.bincount(row, sizes * is_level) > _LEVEL_SHARE * np.bincount(row, sizes))[row]

    layers = np.flatnonzero(is_layered & is_level)
    layers = layers[np.lexsort((heights[layers, 0], row[layers]))]
    is_first = np.diff(row[layers], prepend=-1) > 0
    is_first[1:] |= np.diff(heights[layers, 0]) > tolerance
    sheet = np.where(is_layered, -1, row)
    sheet[layers] = len(cells) + np.cumsum(is_first)
    return sheet
