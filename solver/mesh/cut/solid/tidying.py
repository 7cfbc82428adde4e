"""Leave pieces that are good to compute on: star-shaped, and not much flatter than their cells."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, dots
from solver.mesh.cut.solid.faces import flatten
from solver.mesh.cut.solid.polyhedra import Polyhedra, Shells
from solver.mesh.cut.solid.rounds import cut_cells
from solver.mesh.cut.solid.sheets import Sheets
from solver.mesh.geometry import loop_areas, loop_means
from solver.mesh.mesh import Mesh
from solver.mesh.non_star_shaped import kernel_points

_LEAST_HEIGHT = 2e-3  # of a cell's thickness: of its apex above each face; twice what a mesh asks
_LEAST_SHARE = 1e-3  # of a cell's width, that a cut to make it star-shaped must take off
_MOST_PASSES = 8
_SLIVER = 30  # times the `flatness` of its input cell


def flatness(volumes: Floats, surfaces: Floats) -> Floats:
    """Area over thickness: how strongly a cell ties its two broad sides together.

    It is that which slows the linear solver. Specks and needles have little, and do no harm.
    """
    return surfaces**2 / np.maximum(volumes, 1e-300)


def split_until_star_shaped(solid: Polyhedra, cells: Ints) -> None:
    """Cut those of `cells` in which no point sees every face, along their own faces' planes.

    The others' simplices meet side to side, which the error bound needs, and are found quickly.
    """
    reach = 2 * float(np.ptp(solid.points, axis=0).max())
    for _ in range(_MOST_PASSES):
        shells = solid.shells(cells)
        is_blind, heights = _blind_cells(solid.points, shells)
        if not is_blind.any():
            return
        # The face that turns its back on the centroid the most.
        worst = np.lexsort((heights, shells.faces.rows))[shells.faces.offsets[:-1]][is_blind]
        middles = loop_means(solid.points, shells.loops.take(worst))
        sheets = Sheets.unbounded(middles, shells.normals[worst], reach, least_share=_LEAST_SHARE)
        cells, count = cells[is_blind], solid.cell_count
        cut_cells(solid, sheets, cells, np.arange(len(cells)))
        if solid.cell_count == count:
            return
        cells = np.concatenate([cells, np.arange(count, solid.cell_count)])
        flatten(solid)


def merge_slivers(solid: Polyhedra, mesh: Mesh, material: Ints) -> None:
    """Join each sliver to the neighbour across its largest face that may be erased.

    `material` is by cell of the input `mesh`.
    """
    surfaces = mesh.cell_faces.reduce(np.add, mesh.face_measures[mesh.cell_faces.values])
    input_flatness = flatness(mesh.cell_measures, surfaces)
    cells = solid.pieces()
    for _ in range(_MOST_PASSES):
        shells = solid.shells(cells)
        volumes, _, areas = shells.measures(solid.points)
        own = flatness(volumes, shells.faces.reduce(np.add, areas))
        is_sliver = np.zeros(solid.cell_count, bool)
        is_sliver[cells] = own > _SLIVER * input_flatness[solid.inputs[cells]]

        face, cell = shells.faces.values, cells[shells.faces.rows]
        other = solid.faces.cells[face, 1 - shells.columns]
        may_join = is_sliver[cell] & (other >= 0) & ~is_sliver[other] & ~solid.faces.is_kept[face]
        may_join &= material[solid.inputs[cell]] == material[solid.inputs[other]]
        # Across a narrow face it would stay as thin as it is.
        may_join &= areas > 0.1 * shells.faces.reduce(np.maximum, areas)[shells.faces.rows]
        uses = np.flatnonzero(may_join)
        uses = uses[np.argsort(-areas[uses], kind="stable")]
        uses = uses[np.unique(cell[uses], return_index=True)[1]]
        merged = _merge(solid, cell[uses], other[uses])
        if not len(merged):
            return
        cells = np.setdiff1d(cells[is_sliver[cells]], merged)


def _merge(solid: Polyhedra, slivers: Ints, hosts: Ints) -> Ints:
    """Join each sliver to its host, unless that erases a kept face. Returns those it joined."""
    faces = solid.faces
    number = np.append(np.arange(solid.cell_count), -1)
    number[slivers] = hosts
    cells = number[faces.cells]
    spoilt = cells[(cells[:, 0] == cells[:, 1]) & faces.is_kept, 0]
    stay = np.isin(hosts, spoilt)
    number[slivers[stay]] = slivers[stay]
    faces.cells[:] = number[faces.cells]
    solid.faces = faces.take(np.flatnonzero(faces.cells[:, 0] != faces.cells[:, 1]))
    return slivers[~stay]


def _blind_cells(points: Floats, shells: Shells) -> tuple[Bools, Floats]:
    """Which cells are not star-shaped, and the height of each use's plane above the centroid."""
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
