"""Lloyd-relaxed Voronoi meshes of a box, in two or three dimensions.

Seeds near a wall are mirrored in it, which makes the wall a union of Voronoi faces.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations, product

import numpy as np
from scipy.spatial import Delaunay, KDTree

from solver.arrays import (
    Floats,
    Ints,
    Ragged,
    cross_2d,
    label_equal,
    lengths,
    spatial_order,
    sum_by,
)
from solver.kernel_loading import PLANE_RELAXATION_KERNELS, SPACE_RELAXATION_KERNELS, load_kernels
from solver.mesh.geometry import loop_means, plane_axes
from solver.mesh.graphs import connected_components
from solver.mesh.mesh import Mesh
from solver.mesh.polygons import build_polygons
from solver.mesh.polyhedra import build_polyhedra
from solver.progress import abandonable, in_threads, report

_STAGE = "Generating the mesh"
_SMALL = 2048  # up to this many polygons are relaxed without compiled code
_SAME_PLACE = 1e-9  # in mean spacings
_SEEDS_AT_ONCE = 4096
_BIN = 1.25  # in mean spacings
_OVERSHOOT = 1.8  # of the step to the centroid: it takes half the sweeps to the same regularity
_QHULL_OPTIONS = "Qbb Qc Qz Q12 Q5"  # SciPy's, and no last pass to measure the hull's thickness


@dataclass(frozen=True, eq=False)
class _Dual:
    """The Delaunay simplices that touch the first `count` sites."""

    sites: Floats
    count: int
    simplices: Ints  # (n, dim + 1)
    centres: Floats  # (n, dim): their circumcentres, the Voronoi vertices


def voronoi(cells: int, box: Floats, seed: int, sweeps: int) -> Mesh:
    """`cells` cells in `box` (2, dim), from random seeds after `sweeps` of Lloyd's method."""
    dim = box.shape[1]
    spacing = (np.prod(box[1] - box[0]) / cells) ** (1 / dim)
    size = (box[1] - box[0]) / spacing  # work in units of the mean spacing
    seeds = np.random.default_rng(seed).random((cells, dim)) * size
    seeds = seeds[spatial_order(seeds)]
    margin = 1e-3 * np.minimum(size, 1)  # keeps a seed apart from its mirror image
    for sweep in range(sweeps):
        report(_STAGE, sweep / (sweeps + 1))
        stretch = _OVERSHOOT if 2 <= sweep < sweeps - 3 else 1  # plain steps at the start and end
        seeds = seeds + _centroid_offsets(seeds, size) * stretch
        for x, low, high in zip(seeds.T, margin, size - margin, strict=True):
            x.clip(low, high, out=x)
    report(_STAGE, sweeps / (sweeps + 1))
    dual = abandonable(lambda: _dual(seeds, size))

    # Simplices on one sphere give the same vertex, and vertices on a wall must lie on it exactly.
    tree = KDTree(dual.centres, balanced_tree=False, compact_nodes=False)  # the quickest to build
    same = tree.query_pairs(_SAME_PLACE, output_type="ndarray")
    vertex, first = label_equal(connected_components(same, len(dual.centres)))
    in_unit_box = dual.centres[first] / size
    points = box[0] + in_unit_box * (box[1] - box[0])
    points = np.where((1 - in_unit_box) * size < _SAME_PLACE, box[1], points)
    points = np.where(in_unit_box * size < _SAME_PLACE, box[0], points)
    if dim == 2:
        return build_polygons(points, _polygons(dual, vertex, dual.centres[first]))
    return build_polyhedra(points, *_polyhedra(dual, vertex, dual.centres[first]))


def _centroid_offsets(seeds: Floats, size: Floats) -> Floats:
    """From each seed to its cell's centroid."""
    if len(size) == 3:
        return _offsets_in_space(seeds, size)
    if len(seeds) > _SMALL:
        return _offsets_in_plane(seeds, size)
    return _offsets_by_triangulating(seeds, size)


def _bin_counts(size: Floats, seed_count: int) -> Ints:
    """Along each axis."""
    shape = np.maximum(1, size / _BIN).astype(np.int64)
    # A thin box could have far more bins than seeds.
    bins_per_seed = max(1, shape.prod() / seed_count)
    divided_axes = max(1, (shape > 1).sum())
    return np.asarray(np.maximum(1, shape / bins_per_seed ** (1 / divided_axes)), np.int64)


def _offsets_in_space(seeds: Floats, size: Floats) -> Floats:
    load_kernels(SPACE_RELAXATION_KERNELS)
    from solver.mesh.generate.relax_kernel import centroid_offsets

    shape = _bin_counts(size, len(seeds))
    bins = np.minimum((seeds / size * shape).astype(np.int64), shape - 1)
    by_bin = Ragged.grouping(bins @ [1, shape[0], shape[0] * shape[1]], int(shape.prod()))
    ordered = seeds.take(by_bin.values, axis=0)
    offsets = np.empty_like(seeds)

    def work(first: int) -> Floats:
        last = min(first + _SEEDS_AT_ONCE, len(seeds))
        return centroid_offsets(ordered, size, 3, shape, by_bin.offsets, first, last)

    offsets[by_bin.values] = np.concatenate(in_threads(work, range(0, len(seeds), _SEEDS_AT_ONCE)))
    return offsets


def _offsets_in_plane(seeds: Floats, size: Floats) -> Floats:
    load_kernels(PLANE_RELAXATION_KERNELS)
    from solver.mesh.generate.relax_plane import centroid_offsets, sort_by_bin

    shape = _bin_counts(size, len(seeds))
    order, starts = sort_by_bin(seeds, size, shape)
    ordered, offsets = seeds.take(order, axis=0), np.empty_like(seeds)

    def work(first: int) -> None:
        last = min(first + _SEEDS_AT_ONCE, len(seeds))
        centroid_offsets(ordered, size, shape, order, starts, first, last, offsets)

    in_threads(work, range(0, len(seeds), _SEEDS_AT_ONCE))
    return offsets


def _offsets_by_triangulating(seeds: Floats, size: Floats) -> Floats:
    """The same in 2D with no compiled code, which a small mesh should not have to wait for."""
    # Mirror images share circles with their seeds, which Qhull is slow to untangle.
    dual = _dual(seeds, size, jitter=1e-7 * min(1.0, size.min()))
    totals = np.zeros((len(dual.sites), 3))  # of each cell: its two moments and its area
    for site, ahead, behind in (np.roll(dual.simplices, turn, axis=1).T for turn in range(3)):
        centre = dual.centres - dual.sites[site]
        arms = [(dual.sites[other] - dual.sites[site]) / 2 for other in (ahead, behind)]
        for arm, sign in zip(arms, np.outer([1, -1], np.sign(cross_2d(*arms))), strict=True):
            area = sign * cross_2d(arm, centre)
            totals += sum_by(
                site, np.column_stack([area[:, None] * (arm + centre) / 3, area]), len(totals)
            )
    return totals[: len(seeds), :2] / totals[: len(seeds), 2:]


def _dual(seeds: Floats, size: Floats, jitter: float = 0.0) -> _Dual:
    """Triangulate the seeds with their mirror images, enough of them to keep cells in the box."""
    dim = len(size)
    reach = 2.0  # seeds this close to a wall are mirrored
    while True:
        mirrors = []
        for axis, side in product(range(dim), (0, 1)):
            wall = side * size[axis]
            image = seeds[np.abs(seeds[:, axis] - wall) < reach]
            image[:, axis] = 2 * wall - image[:, axis]
            mirrors.append(image)
        images = np.concatenate(mirrors)
        images += jitter * np.random.default_rng(0).uniform(-1, 1, images.shape)
        corners = np.array(list(product((-1, 1), repeat=dim)))
        fence = size / 2 + 1.5 * lengths(size + reach) * corners  # distant sites close the cells
        sites = np.concatenate([seeds, images, fence])
        triangulation = Delaunay(sites - size / 2, qhull_options=_QHULL_OPTIONS)
        touches = reduce(np.minimum, triangulation.simplices.T) < len(seeds)
        # Each simplex is a facet of the lifted sites' hull, whose plane gives the circumcentre.
        planes = triangulation.equations.compress(touches, axis=0)
        centres = size / 2 - planes[:, :dim] / (
            2 * triangulation.paraboloid_scale * planes[:, [dim]]
        )
        slack = 1e-8 + 1e4 * jitter
        if ((centres > -slack) & (centres < size + slack)).all() or reach > size.max():
            return _Dual(
                sites, len(seeds), triangulation.simplices[touches].astype(np.int64), centres
            )
        reach *= 1.5


def _distinct_members(group: Ints, vertex: Ints, count: int) -> Ragged:
    """Row i lists, once each, the vertices that are paired with group i."""
    keys = np.sort(group * (vertex.max() + 1) + vertex)
    group, vertex = np.divmod(keys[np.diff(keys, prepend=-1) > 0], vertex.max() + 1)
    return Ragged.from_sizes(vertex, np.bincount(group, minlength=count))


def _by_angle(loops: Ragged, flat: Floats) -> Ragged:
    """Each row sorted anticlockwise, by its points' offsets `flat` from a centre."""
    angles = np.arctan2(flat[:, 1], flat[:, 0])
    # Complex numbers sort by their real part first, and rows that are in order make that quick.
    return loops.with_values(loops.values[np.argsort(loops.rows + 1j * angles, kind="stable")])


def _polygons(dual: _Dual, vertex: Ints, points: Floats) -> Ragged:
    """Each cell's loop. `vertex` is the Voronoi vertex of each Delaunay triangle."""
    site = dual.simplices.ravel()
    own = site < dual.count
    loops = _distinct_members(site[own], np.repeat(vertex, 3)[own], dual.count)
    return _by_angle(loops, points.take(loops.values, axis=0) - dual.sites.take(loops.rows, axis=0))


def _polyhedra(dual: _Dual, vertex: Ints, points: Floats) -> tuple[Ragged, Ints]:
    """The cells' face loops and face counts. Each Delaunay edge is dual to a face."""
    ends = np.sort(dual.simplices)[:, list(combinations(range(4), 2))].reshape(-1, 2)
    own = ends[:, 0] < dual.count
    ends = ends[own]
    face, first = label_equal(ends[:, 0] * len(dual.sites) + ends[:, 1])
    loops = _distinct_members(face, np.repeat(vertex, 6)[own], len(first))
    with_area = np.flatnonzero(loops.sizes >= 3)
    loops, ends = loops.take(with_area), ends[first[with_area]]
    normals = dual.sites[ends[:, 1]] - dual.sites[ends[:, 0]]
    normals /= lengths(normals)[:, None]
    axes = plane_axes(normals)
    spokes = points[loops.values] - loop_means(points, loops)[loops.rows]
    loops = abandonable(lambda: _by_angle(loops, np.einsum("nad,nd->na", axes[loops.rows], spokes)))
    uses = np.flatnonzero(ends.ravel() < dual.count)
    uses = uses[np.argsort(ends.ravel()[uses], kind="stable")]
    return loops.take(uses // 2).reversed(uses % 2 == 1), np.bincount(ends.ravel()[uses])
