"""Find the cells that fold, and mend them without leaving a hole."""

from dataclasses import replace

import numpy as np

from solver.arrays import Bools, Floats, Ints, dots, label_equal, lengths, sum_by
from solver.mesh.corner_point.columns import Columns
from solver.mesh.corner_point.surfaces import Surfaces, surfaces_of
from solver.mesh.geometry import edge_keys, local_origin, loop_areas, loop_means
from solver.mesh.graphs import connected_components
from solver.mesh.triangulation import LEAST_HEIGHT
from solver.progress import report

_SLIVER = 0.1  # of the volume of the cell above or below, which a folded one then joins
_EASINGS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, *[0.5] * 8)  # of the way to a pillar's neighbours


def unfolded(columns: Columns) -> tuple[Columns, Surfaces]:
    """Each round takes the mildest remedy that is left, for the cells that still fold."""
    is_exact = np.zeros(len(columns.source), bool)
    easings = iter(_EASINGS)
    while True:
        surfaces = surfaces_of(columns, is_exact[columns.origins])
        if not (is_folded := are_folded(surfaces)).any():
            return columns, surfaces
        report("Mending folded cells")
        is_new = is_folded & surfaces.has_collapsed & ~is_exact[columns.origins]
        is_exact[columns.origins[is_new]] = True
        if not (is_folded := is_folded & ~is_new).any():
            continue
        joins = _joins(columns, surfaces, is_folded & ~_are_twisted(columns))
        is_folded[joins] = False
        if is_folded.any() and (share := next(easings, None)) is None:
            columns = columns.without(is_folded)
            continue
        if is_folded.any() and share is not None:
            columns = _eased(columns, is_folded, share)
        columns = _merged(columns, joins)


def are_folded(surfaces: Surfaces) -> Bools:
    """(cells,): whether its eye fails to see each of its faces from inside."""
    origin = local_origin(surfaces.points)
    points, count = surfaces.points - origin, len(surfaces.eyes)
    areas, middles = loop_areas(points, surfaces.loops), loop_means(points, surfaces.loops)
    face, side = np.nonzero(surfaces.cells >= 0)
    cell, sizes = surfaces.cells[face, side], lengths(areas)[face]
    cones = dots(areas[face], middles[face] - (surfaces.eyes - origin)[cell]) * (1 - 2 * side)
    thickness = sum_by(cell, np.abs(cones) / 3, count) / sum_by(cell, sizes, count).clip(1e-300)
    is_blind = ~(cones > 2 * LEAST_HEIGHT * thickness[cell] * sizes)
    return (np.bincount(cell[is_blind], minlength=count) > 0) | (thickness == 0)


def _are_twisted(columns: Columns) -> Bools:
    """Whether a cell's pillars are out of order in plan, which no merging mends."""
    corners = columns.points[np.stack([columns.tops, columns.bottoms]), :2] @ [1, 1j]
    spokes = corners - corners.mean(axis=2, keepdims=True)
    turns = (spokes.conj() * np.roll(spokes, -1, axis=2)).imag
    return np.asarray((turns * turns.sum() < 0).any(axis=(0, 2)))


def _joins(columns: Columns, surfaces: Surfaces, is_folded: Bools) -> Ints:
    """(n, 2): folded slivers, each with the larger of the cells above and below it."""
    pairs = surfaces.cells[(surfaces.axes == 2) & (surfaces.cells >= 0).all(axis=1)]
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    own, other = np.abs(columns.volumes[pairs]).T
    pairs = pairs[is_folded[pairs[:, 0]] & (own <= _SLIVER * other)]
    pairs = pairs[np.argsort(-np.abs(columns.volumes[pairs[:, 1]]), kind="stable")]
    return np.asarray(pairs[np.unique(pairs[:, 0], return_index=True)[1]])


def _merged(columns: Columns, joins: Ints) -> Columns:
    if not len(joins):
        return columns
    group = connected_components(joins, len(columns.source))
    by_size = np.argsort(-np.abs(columns.volumes), kind="stable")
    heir = by_size[np.unique(group[by_size], return_index=True)[1]][group]
    tops, bottoms = columns.tops.copy(), columns.bottoms.copy()
    np.minimum.at(tops, heir, columns.tops)
    np.maximum.at(bottoms, heir, columns.bottoms)
    volumes = sum_by(heir, columns.volumes, len(heir))
    holder = np.append(heir, -1)[columns.holder]
    grown = replace(columns, tops=tops, bottoms=bottoms, volumes=volumes, holder=holder)
    return grown.without(heir != np.arange(len(heir)))


def _eased(columns: Columns, is_folded: Bools, share: float) -> Columns:
    """The pillars of folded cells move towards their neighbours; those on the rim, along it."""
    count = len(columns.pillars)
    around = columns.pillar[columns.tops[label_equal(columns.column)[1]]]
    edges = np.column_stack([around.ravel(), np.roll(around, -1, axis=1).ravel()])
    edge = label_equal(edge_keys(edges, count))[0]
    is_rim = np.tile((np.bincount(edge)[edge] == 1) & (edges[:, 0] != edges[:, 1]), 2)
    own, other = np.concatenate([edges, edges[:, ::-1]]).T
    is_used = is_rim | ~np.isin(own, own[is_rim])
    own, other = own[is_used], other[is_used]
    lines = columns.pillars.reshape(count, 6)
    pulls: Floats = sum_by(own, lines[other] - lines[own], count)
    pulls /= np.bincount(own, minlength=count).clip(1)[:, None]
    moved = np.unique(columns.pillar[columns.tops[is_folded]])
    pillars = columns.pillars.copy()
    pillars[moved] += share * pulls[moved].reshape(-1, 2, 3)
    return replace(columns, pillars=pillars)
