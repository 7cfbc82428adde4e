"""Lloyd-relaxed Voronoi meshes of a box, in two or three dimensions.

Seeds near a wall are mirrored in it, which makes the wall a union of Voronoi faces.
"""

from dataclasses import dataclass
from functools import partial
from itertools import combinations, product

import numpy as np
from scipy.spatial import Delaunay, KDTree

from solver.arrays import Floats, Ints, Ragged, dots, label_equal, lengths, spatial_order, sum_by
from solver.mesh.draft import components
from solver.mesh.geometry import loop_means, tangents
from solver.mesh.mesh import Mesh
from solver.mesh.polygons import build_polygons
from solver.mesh.polyhedra import build_polyhedra
from solver.progress import abandonable, in_threads, report

_STAGE = "Generating the mesh"
_SEEDS_PER_TILE = {2: 4096, 3: 16384}


@dataclass(frozen=True, eq=False)
class _Dual:
    """The Delaunay simplices that touch the first `count` sites."""

    sites: Floats
    count: int
    simplices: Ints  # (n, dim + 1)
    centres: Floats  # (n, dim): their circumcentres, the Voronoi vertices


def voronoi(cells: int, box: Floats, seed: int, sweeps: int) -> Mesh:
    dim = box.shape[1]
    spacing = (np.prod(box[1] - box[0]) / cells) ** (1 / dim)
    size = (box[1] - box[0]) / spacing  # work in units of the mean spacing
    seeds = np.random.default_rng(seed).random((cells, dim)) * size
    seeds = seeds[spatial_order(seeds)]
    for sweep in range(sweeps):
        report(_STAGE, sweep / (sweeps + 1))
        seeds = _relax(seeds, size, reach=2.5 if sweep < 2 else 1.6)
    report(_STAGE, sweeps / (sweeps + 1))
    dual = abandonable(lambda: _dual(seeds, np.arange(cells), size, 2.5, jitter=0.0))

    vertex, first = label_equal(
        components(KDTree(dual.centres).query_pairs(1e-9, output_type="ndarray"), len(dual.centres))
    )
    points = dual.centres[first] / size
    points = np.where(
        points * size < 1e-9,
        box[0],
        np.where((1 - points) * size < 1e-9, box[1], box[0] + points * (box[1] - box[0])),
    )
    if dim == 2:
        return build_polygons(points, _polygons(dual, vertex, dual.centres[first]))
    return build_polyhedra(points, *_polyhedra(dual, vertex, dual.centres[first]))


def _relax(seeds: Floats, size: Floats, reach: float) -> Floats:
    """Move each seed to its cell's centroid. Tiles share the work, and keep Qhull in cache."""
    tiles = [np.arange(len(seeds))]
    while len(tiles[0]) > _SEEDS_PER_TILE[len(size)]:
        halves = (t[np.argsort(seeds[t, np.ptp(seeds[t], axis=0).argmax()])] for t in tiles)
        tiles = [np.sort(half) for whole in halves for half in np.array_split(whole, 2)]
    moved = np.empty_like(seeds)
    work = partial(_centroids, seeds, size=size, reach=reach)
    for tile, centroids in zip(tiles, in_threads(work, tiles), strict=True):
        moved[tile] = centroids
    return np.clip(moved, 1e-4 * np.minimum(size, 1), size - 1e-4 * np.minimum(size, 1))


def _dual(seeds: Floats, chosen: Ints, size: Floats, reach: float, jitter: float) -> _Dual:
    """Triangulate the `chosen` seeds with enough of their surroundings to get their cells right."""
    dim, own = len(size), seeds[chosen]
    while True:
        low, high = own.min(axis=0) - 2 * reach, own.max(axis=0) + 2 * reach
        near = np.ones(len(seeds), bool)
        for axis, x in enumerate(seeds.T):
            near &= (x >= low[axis]) & (x <= high[axis])
        near[chosen] = False
        local = np.concatenate([own, seeds[near]])
        mirrors = []
        for axis, side in product(range(dim), (0, 1)):
            wall = side * size[axis]
            image = local[np.abs(local[:, axis] - wall) < reach]
            image[:, axis] = 2 * wall - image[:, axis]
            mirrors.append(image)
        images = np.concatenate(mirrors)
        # Mirror images are cospherical with their seeds, which Qhull is slow to untangle.
        images += jitter * np.random.default_rng(0).uniform(-1, 1, images.shape)
        middle = (low + high) / 2
        fence = middle + 1.5 * lengths(high - low) * np.array(list(product((-1, 1), repeat=dim)))
        sites = np.concatenate([local, images, fence])
        triangulation = Delaunay(sites - middle)
        touches = triangulation.simplices.min(axis=1) < len(own)
        planes = triangulation.equations[touches]
        centres = middle - planes[:, :dim] / (2 * triangulation.paraboloid_scale * planes[:, [dim]])
        simplices = triangulation.simplices[touches].astype(np.int64)

        radii = lengths(centres - sites[simplices[:, 0]])[:, None]
        slack = 1e-8 + 1e4 * jitter
        in_box = (centres > -slack) & (centres < size + slack)
        seen = ((centres - radii >= low) | (low <= 0)) & (
            (centres + radii <= high) | (high >= size)
        )
        if (in_box.all() and seen.all()) or reach > size.max():
            return _Dual(sites, len(own), simplices, centres)
        reach *= 1.5


def _centroids(seeds: Floats, chosen: Ints, size: Floats, reach: float) -> Floats:
    """Each face of a cell is a fan about the foot of its seed; the cell is the cones over those."""
    dual = _dual(seeds, chosen, size, reach, jitter=1e-7 * min(1.0, size.min()))
    dim, count = len(size), len(dual.sites)
    corners = [dual.sites[column] for column in dual.simplices.T]
    totals = np.zeros((count, dim + 1))
    for i, j in combinations(range(dim + 1), 2):
        edge = corners[j] - corners[i]
        middle = corners[i] + edge / 2
        rise = dual.centres - middle
        others = [corners[m] - middle for m in range(dim + 1) if m not in (i, j)]
        # In the bisecting plane: unit vectors towards the simplex's other corners.
        squared = dots(edge, edge)
        towards = [arm - edge * (dots(arm, edge) / squared)[:, None] for arm in others]
        towards = [arm / lengths(arm)[:, None] for arm in towards]
        if dim == 2:
            area = dots(rise, towards[0])
            moment = area[:, None] * rise / 2
        else:
            area, moment = np.zeros(len(edge)), np.zeros_like(edge)
            turn = np.sign(dots(np.cross(towards[0], towards[1]), edge)) / np.sqrt(squared)
            for unit, sign in zip(towards, (0.5, -0.5), strict=True):
                foot = unit * dots(rise, unit)[:, None]
                part = sign * turn * dots(np.cross(foot, rise), edge)
                area += part
                moment += part[:, None] * (foot + rise) / 3
        cone = np.sqrt(squared) / (2 * dim)
        for site, sign in ((i, 0.5), (j, -0.5)):
            first = (moment + sign * area[:, None] * edge) * (cone * dim / (dim + 1))[:, None]
            totals += sum_by(dual.simplices[:, site], np.column_stack([first, cone * area]), count)
    own = totals[: dual.count]
    return dual.sites[: dual.count] + own[:, :dim] / own[:, dim:]


def _distinct_members(group: Ints, vertex: Ints, count: int) -> Ragged:
    keys = np.sort(group * (vertex.max() + 1) + vertex)
    group, vertex = np.divmod(keys[np.diff(keys, prepend=-1) > 0], vertex.max() + 1)
    return Ragged.from_sizes(vertex, np.bincount(group, minlength=count))


def _by_angle(loops: Ragged, flat: Floats) -> Ragged:
    angles = np.arctan2(flat[:, 1], flat[:, 0])
    return loops.holding(loops.values[np.lexsort((angles, loops.rows))])


def _polygons(dual: _Dual, vertex: Ints, points: Floats) -> Ragged:
    site = dual.simplices.ravel()
    own = site < dual.count
    loops = _distinct_members(site[own], np.repeat(vertex, 3)[own], dual.count)
    return _by_angle(loops, points[loops.values] - dual.sites[loops.rows])


def _polyhedra(dual: _Dual, vertex: Ints, points: Floats) -> tuple[Ragged, Ints]:
    ends = np.sort(dual.simplices)[:, list(combinations(range(4), 2))].reshape(-1, 2)
    own = ends[:, 0] < dual.count
    ends = ends[own]
    face, first = label_equal(ends[:, 0] * len(dual.sites) + ends[:, 1])
    loops = _distinct_members(face, np.repeat(vertex, 6)[own], len(first))
    real = np.flatnonzero(loops.sizes >= 3)
    loops, ends = loops.take(real), ends[first[real]]
    normals = dual.sites[ends[:, 1]] - dual.sites[ends[:, 0]]
    normals /= lengths(normals)[:, None]
    axes = tangents(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    spokes = points[loops.values] - loop_means(points, loops)[loops.rows]
    loops = abandonable(lambda: _by_angle(loops, np.einsum("nad,nd->na", axes[loops.rows], spokes)))
    uses = np.flatnonzero(ends.ravel() < dual.count)
    uses = uses[np.argsort(ends.ravel()[uses], kind="stable")]
    return loops.take(uses // 2).reversed(uses % 2 == 1), np.bincount(ends.ravel()[uses])
