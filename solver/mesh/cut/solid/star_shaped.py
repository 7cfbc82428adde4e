"""Keep pieces star-shaped: then their simplices are found quickly, and meet side to side."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, dots
from solver.mesh.cut.solid.faces import flatten
from solver.mesh.cut.solid.polyhedra import Polyhedra, Shells
from solver.mesh.cut.solid.rounds import cut_cells
from solver.mesh.cut.solid.sheets import Sheets
from solver.mesh.geometry import loop_areas, loop_means
from solver.mesh.non_star_shaped import kernel_points

_LEAST_HEIGHT = 2e-3  # of a cell's thickness: of its apex above each face; twice what a mesh asks
_LEAST_SHARE = 1e-3  # of a cell's width, that a cut must take off
_MOST_PASSES = 8


def blind_cells(points: Floats, shells: Shells) -> tuple[Bools, Floats]:
    """Those in which no point sees every face; and the height of each use above the centroid."""
    volumes, centroids, areas = shells.measures(points)
    row = shells.faces.rows
    normals = loop_areas(points, shells.loops) / areas[:, None]
    thickness = volumes / shells.faces.reduce(np.add, areas)
    heights = dots(loop_means(points, shells.loops) - centroids[row], normals) / thickness[row]
    is_blind = shells.faces.reduce(np.minimum, heights) <= _LEAST_HEIGHT
    if is_blind.any():
        uses = shells.faces.positions(np.flatnonzero(is_blind))
        depths = kernel_points(normals[uses.values], heights[uses.values], uses.rows)[1]
        is_blind[is_blind] = depths < _LEAST_HEIGHT
    return is_blind, heights


def split_until_star_shaped(solid: Polyhedra, cells: Ints) -> None:
    """Cut the blind ones among `cells` along their own faces' planes."""
    reach = 2 * float(np.ptp(solid.points, axis=0).max())
    for _ in range(_MOST_PASSES):
        shells = solid.shells(cells)
        is_blind, heights = blind_cells(solid.points, shells)
        if not is_blind.any():
            return
        # The face that turns its back on the centroid the most.
        worst = np.lexsort((heights, shells.faces.rows))[shells.faces.offsets[:-1]][is_blind]
        middles = loop_means(solid.points, shells.loops.take(worst))
        sheets = Sheets.unbounded(middles, shells.normals[worst], reach, _LEAST_SHARE)
        cells, count = cells[is_blind], solid.cell_count
        cut_cells(solid, sheets, cells, np.arange(len(cells)))
        if solid.cell_count == count:
            return
        cells = np.concatenate([cells, np.arange(count, solid.cell_count)])
        flatten(solid)
