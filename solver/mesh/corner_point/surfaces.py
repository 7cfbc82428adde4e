"""All the faces of a grid's cells, flat and conforming, before any cell is checked."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, dots, label_equal, lengths
from solver.mesh.corner_point.columns import Columns
from solver.mesh.corner_point.flat_faces import (
    are_flat_quadrilaterals,
    diagonal_volumes,
    flat_faces,
    from_best_corner,
)
from solver.mesh.corner_point.lids import lids_of
from solver.mesh.corner_point.panels import crossing_points, panels_of
from solver.mesh.geometry import loop_areas, loop_edges, loop_means
from solver.mesh.graphs import connected_components
from solver.mesh.survey import Survey
from solver.progress import stop_if_cancelled

_AXIS_OF_SIDE = np.array([1, 0, 1, 0])
_IS_HIGH_SIDE = np.array([False, True, True, False])
_SHORT = 1e-3  # of the thinner cell: an edge to a crossing that is shorter is collapsed
_MOST_SHIFTED = 1e-3  # of a cell's volume, by the choice of a diagonal on one of its sides


@dataclass(frozen=True, eq=False)
class Surfaces:
    points: Floats
    loops: Ragged  # whose normals leave the first of their `cells`
    cells: Ints  # (faces, 2): at the low and the high index along the axis, or -1
    axes: Ints  # (faces,): 0, 1 or 2, across i, j or k
    eyes: Floats  # (cells, 3): from which a sound cell sees all its faces
    has_collapsed: Bools  # (cells,): whether one of its points was moved to another


def surfaces_of(columns: Columns, is_exact: Bools) -> Surfaces:
    """No edge is collapsed at the cells that `is_exact` marks."""
    panels = panels_of(columns)
    lids = lids_of(columns, panels)
    points = np.concatenate([columns.points, crossing_points(columns.points, panels)])
    stop_if_cancelled()
    is_front_low = _IS_HIGH_SIDE[panels.sides] == (panels.cells[:, 0] >= 0)
    is_upper_low = np.full(len(lids.cells), not columns.is_rising)
    is_turned = ~np.concatenate([is_front_low, is_upper_low])
    cells = np.concatenate([panels.cells, lids.cells])
    cells[is_turned] = cells[is_turned, ::-1]
    loops = Ragged.stack([panels.loops, lids.loops]).reversed(is_turned)
    axes = np.concatenate([_AXIS_OF_SIDE[panels.sides], np.full(len(lids.cells), 2)])
    thickness = np.append(columns.thickness, np.inf)[cells].min(axis=1)
    shortest = _SHORT * thickness * ~np.append(is_exact, False)[cells].any(axis=1)
    same = _collapsed(points, loops, shortest, len(columns.points))[loops.values]
    has_collapsed = np.isin(np.arange(len(is_exact)), cells[loops.rows[same != loops.values]])
    loops = loops.with_values(same)
    loops = loops.where(same != loops.next_values())
    kept = np.flatnonzero(loops.sizes >= 3)
    loops, cells, axes, thickness = loops.take(kept), cells[kept], axes[kept], thickness[kept]

    is_lid, hubs = axes == 2, loop_means(points, loops)
    lid = kept[is_lid] - len(panels.cells)
    hubs[is_lid] = lids.hubs[lid]
    own_eyes = lids.hubs[lids.of_cells].mean(axis=1)
    eyes = np.append(own_eyes, np.full((1, 3), np.nan), axis=0)[cells]
    cones = dots(loop_areas(points, loops)[:, None], hubs[:, None] - eyes)
    if np.nansum(cones * [1, -1]) < 0:  # the grid is a mirror image
        loops = loops.reversed(np.ones(len(loops), bool))
    loops = from_best_corner(points, loops, eyes)
    survey = Survey(points, loops)
    is_flat = are_flat_quadrilaterals(survey, thickness)
    volumes = np.append(np.abs(columns.volumes), np.inf)[cells].min(axis=1)
    is_fanned = ~is_flat & (diagonal_volumes(survey) > _MOST_SHIFTED * volumes)
    is_fanned = (loops.sizes > 4) | is_fanned & (loops.sizes == 4)
    # With a fan above and a fan below, a cell is star-shaped however thin and warped.
    is_fanned[is_lid] = np.isin(lids.column[lid], lids.column[lid[~is_flat[is_lid]]])
    is_halved = ~is_fanned & ~is_flat & (loops.sizes == 4)
    points, faces, parent = flat_faces(points, loops, hubs, is_fanned, is_halved)
    return Surfaces(points, faces, cells[parent], axes[parent], own_eyes, has_collapsed)


def _collapsed(points: Floats, loops: Ragged, shortest: Floats, first_crossing: int) -> Ints:
    """The point that each becomes. Tiny faces close their cells, so they cannot just be dropped."""
    edges = loop_edges(loops)
    least = np.full(len(points), np.inf)
    np.minimum.at(least, loops.values, loops.spread(shortest))
    edges = edges[edges.max(axis=1) >= first_crossing]
    is_short = lengths(points[edges[:, 1]] - points[edges[:, 0]]) < least[edges].min(axis=1)
    cluster, first = label_equal(connected_components(edges[is_short], len(points)))
    return np.append(np.arange(first_crossing), first[cluster][first_crossing:])
