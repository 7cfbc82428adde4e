"""Keep pieces star-shaped: then their simplices are found quickly, and meet side to side."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, dots
from solver.mesh.cut.solid.faces import flatten
from solver.mesh.cut.solid.polyhedra import Polyhedra, Shells, loop_normals
from solver.mesh.cut.solid.rounds import cut_cells
from solver.mesh.cut.solid.sheets import Sheets
from solver.mesh.geometry import loop_means
from solver.mesh.non_star_shaped import kernel_points

_LEAST_HEIGHT = 2e-3  # of a cell's thickness: of its apex above each face; twice what a mesh asks
_LEAST_SHARE = 1e-3  # of a cell's width, that a cut must take off
_MOST_PASSES = 8


def blind_cells(points: Floats, shells: Shells) -> tuple[Bools, Bools]:
    """Those in which no point sees every face; and the uses that their centroids do not see."""
    volumes, centroids, areas = shells.measures(points)
    row = shells.faces.rows
    normals = loop_normals(points, shells.loops)
    thickness = volumes / shells.faces.reduce(np.add, areas)
    heights = dots(loop_means(points, shells.loops) - centroids[row], normals) / thickness[row]
    is_hidden = heights <= _LEAST_HEIGHT
    is_blind = shells.faces.reduce(np.logical_or, is_hidden)
    if is_blind.any():
        uses = shells.faces.positions(np.flatnonzero(is_blind))
        depths = kernel_points(normals[uses.values], heights[uses.values], uses.rows)[1]
        is_blind[is_blind] = depths < _LEAST_HEIGHT
    return is_blind, is_hidden


def split_until_star_shaped(solid: Polyhedra, cells: Ints) -> None:
    """Cut the blind ones among `cells` along their own faces' planes."""
    reach = 2 * float(np.ptp(solid.points, axis=0).max())
    for _ in range(_MOST_PASSES):
        shells = solid.shells(cells)
        is_blind, is_hidden = blind_cells(solid.points, shells)
        if not is_blind.any():
            return
        # Of the faces that turn their backs on the centroid, the one that best halves the cell.
        uses = np.flatnonzero(is_blind[shells.faces.rows] & is_hidden)
        row = shells.faces.rows[uses]
        loops = shells.loops.take(uses)
        middles, normals = loop_means(solid.points, loops), loop_normals(solid.points, loops)
        planes = Sheets.unbounded(middles, normals, reach)
        shares = planes.shares(np.arange(len(uses)), solid.points, shells.points.take(row))
        order = np.lexsort((-shares, row))
        best = order[np.unique(row[order], return_index=True)[1]]
        sheets = Sheets.unbounded(middles[best], normals[best], reach, _LEAST_SHARE)
        cells, count = cells[is_blind], solid.cell_count
        cut_cells(solid, sheets, cells, np.arange(len(cells)))
        if solid.cell_count == count:
            return
        cells = np.concatenate([cells, np.arange(count, solid.cell_count)])
        flatten(solid)
