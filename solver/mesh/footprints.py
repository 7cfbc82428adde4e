"""The cells of a 3D mesh, seen from above."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Ints, Ragged, label_equal
from solver.mesh.geometry import edge_keys, loop_edges
from solver.mesh.graphs import cycles
from solver.mesh.mesh import Mesh

UPRIGHT = 1e-6  # the largest z of the normal of a face that is neither a floor nor a roof


@dataclass(frozen=True, eq=False)
class Rims:
    """The edges round the roofs of cells, or round their floors."""

    cells: Ints  # those whose rim is one loop
    loops: Ragged  # its points: anticlockwise from above for roofs, and clockwise for floors


def lid_uses(mesh: Mesh, upward: bool) -> Bools:
    """Which entries of `cell_faces` look up, or else down."""
    rise = mesh.face_normals[mesh.cell_faces.values, 2] * mesh.outward_signs()
    return rise > UPRIGHT if upward else rise < -UPRIGHT


def rims_of(mesh: Mesh, is_lid: Bools) -> Rims:
    """Of the entries of `cell_faces` that are marked."""
    uses = mesh.cell_faces
    loops = mesh.face_points.take(uses.values[is_lid]).reversed(mesh.outward_signs()[is_lid] < 0)
    edges, cell = loop_edges(loops), loops.spread(uses.rows[is_lid])
    if not len(edges):
        return Rims(cell, loops)
    count = len(mesh.points)
    edge = label_equal(label_equal(edge_keys(edges, count))[0] * mesh.cell_count + cell)[0]
    is_outer = np.bincount(edge)[edge] == 1
    edges, cell = edges[is_outer], cell[is_outer]

    starts, ends = (cell[:, None] * count + edges).T
    by_start, by_end = np.argsort(starts), np.argsort(ends)
    after = np.empty(len(edges), np.int64)
    after[by_end] = by_start
    rings = cycles(after)
    owner = cell[rings.firsts]
    is_simple = np.bincount(owner, minlength=mesh.cell_count) == 1
    is_simple[cell[by_start[1:][np.diff(starts[by_start]) == 0]]] = False
    is_simple[cell[starts[after] != ends]] = False
    chosen = np.flatnonzero(is_simple[owner])
    chosen = chosen[np.argsort(owner[chosen])]
    rings = rings.take(chosen)
    return Rims(owner[chosen], rings.with_values(edges[rings.values, 0]))
