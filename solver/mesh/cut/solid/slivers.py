"""Merge thin pieces into their neighbours. They are accurate, but slow the linear solver."""

from dataclasses import replace

import numpy as np

from solver.arrays import Bools, Floats, Ints, lengths
from solver.mesh.cut.solid.polyhedra import Faces, Polyhedra, Shells
from solver.mesh.cut.solid.star_shaped import blind_cells
from solver.progress import stop_if_cancelled

_SLENDER = 3.0  # times the `slenderness` of the cell that it was cut from
_FLAT = 100.0  # times that cell's `flatness`: such a sliver must go, whatever shape that leaves
# Volume over surface, in its points' slack. A shape would claim both sides of a thinner cell.
_FILM = 2.0
_BROAD = 0.2  # of its largest face: across a smaller one a sliver would stay as thin as it is
_MOST_PASSES = 400  # a stack of wedges, as beside a gently curved wall, loses one in each


def proportions(points: Floats, shells: Shells) -> Floats:
    """(cells, 2): length over thickness, and area over thickness."""
    volumes, centroids, areas = shells.measures(points)
    surfaces, corners = shells.faces.reduce(np.add, areas), shells.points
    radii = corners.reduce(np.maximum, lengths(points[corners.values] - centroids[corners.rows]))
    return np.column_stack([radii, surfaces]) * (surfaces / np.maximum(volumes, 1e-300))[:, None]


def merge_slivers(solid: Polyhedra, before: Floats, is_graded: Bools, material: Ints) -> None:
    """Join each sliver to a neighbour of its `material` (input cells,), never across a kept face.

    `before` has the `proportions` of the cells before any plane cut them. Cells that `is_graded`
    marks are slender on purpose.
    """
    cells = solid.pieces()
    refused = np.zeros(0, np.int64)  # pairs of a sliver and a host, each as one number
    for _ in range(_MOST_PASSES):
        stop_if_cancelled()
        shells = solid.shells(cells)
        slenderness, flatness = (proportions(solid.points, shells) / before[solid.origins[cells]]).T
        is_flat, is_sliver = np.zeros((2, solid.cell_count), bool)
        volumes, _, areas = shells.measures(solid.points)
        slack = shells.points.reduce(np.minimum, solid.slack[shells.points.values])
        is_film = volumes < _FILM * slack * shells.faces.reduce(np.add, areas)
        is_flat[cells] = (flatness > _FLAT) | is_film
        is_sliver[cells] = is_flat[cells] | ((slenderness > _SLENDER) & ~is_graded[cells])

        face, cell = shells.faces.values, cells[shells.faces.rows]
        other = solid.faces.cells[face, 1 - shells.columns]
        may_join = is_sliver[cell] & (other >= 0) & ~is_sliver[other] & ~solid.faces.is_kept[face]
        may_join &= material[solid.inputs[cell]] == material[solid.inputs[other]]
        may_join &= areas > _BROAD * shells.faces.reduce(np.maximum, areas)[shells.faces.rows]
        may_join &= ~np.isin(cell * solid.cell_count + other, refused)
        uses = np.flatnonzero(may_join)
        if not len(uses):
            return
        for party in (cell, other):  # the largest face of each sliver, and then of each host
            uses = uses[np.argsort(-areas[uses], kind="stable")]
            uses = uses[np.unique(party[uses], return_index=True)[1]]
        slivers, hosts = cell[uses], other[uses]

        trial, erases_kept = _merged(solid, slivers, hosts)
        is_blind = blind_cells(solid.points, replace(solid, faces=trial).shells(hosts))[0]
        is_fit = ~erases_kept & (is_flat[slivers] | ~is_blind)
        solid.faces = _merged(solid, slivers[is_fit], hosts[is_fit])[0]
        refused = np.append(refused, (slivers * solid.cell_count + hosts)[~is_fit])
        cells = np.setdiff1d(cells[is_sliver[cells]], slivers[is_fit])


def _merged(solid: Polyhedra, slivers: Ints, hosts: Ints) -> tuple[Faces, Bools]:
    """The faces with each sliver joined to its host, and whether that erases a kept face."""
    number = np.append(np.arange(solid.cell_count), -1)
    number[slivers] = hosts
    faces = replace(solid.faces, cells=number[solid.faces.cells])
    is_erased = faces.cells[:, 0] == faces.cells[:, 1]
    erases_kept = np.isin(hosts, faces.cells[is_erased & faces.is_kept, 0])
    return faces.take(np.flatnonzero(~is_erased)), erases_kept
