"""Tell the edges of a corner-point grid's cells from the seams inside their split sides."""

import numpy as np

from solver import Mesh
from solver.arrays import Bools, Ints, dots, lengths, sum_by
from solver.facade.meshes import grid_indices, loop_edges

_LEVEL = 0.9  # the cosine between two faces that are taken for one side of a cell
_CENTRED = 1e-6  # of the length of its spokes: how far a fan's hub may be from their mean


def cell_edges(mesh: Mesh, faces: Ints, cells: Ints) -> tuple[Ints, Ints]:
    """Of a closed surface, whose `faces` bound `cells`: the ends of each edge, and a face of it."""
    loops = mesh.face_points.take(faces)
    ends = np.sort(loop_edges(loops))
    keys = ends @ [len(mesh.points), 1]
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    uses = np.diff(starts, append=len(keys))
    first, last = loops.rows[order[starts]], loops.rows[order[starts + uses - 1]]
    ends = ends[order[starts]]

    indices = grid_indices(mesh, cells)
    is_in_one_cell = (uses == 2) & (indices[first] == indices[last]).all(axis=1)
    sides = _sides(mesh, faces, cells)
    are_known = (sides[first] != 0) & (sides[last] != 0)
    normals = mesh.face_normals[faces]
    is_level = np.abs(dots(normals[first], normals[last])) > _LEVEL
    is_spoke = _hubs(mesh, ends, is_in_one_cell)[ends].any(axis=1)
    is_seam = is_in_one_cell & np.where(are_known, sides[first] == sides[last], is_level | is_spoke)
    return ends[~is_seam], first[~is_seam]


def _sides(mesh: Mesh, faces: Ints, cells: Ints) -> Ints:
    """±1, ±2 or ±3 as the cell beyond lies along i, j or k; 0 on the boundary."""
    beyond = mesh.face_cells[faces].sum(axis=1) - cells
    steps = np.sign(grid_indices(mesh, beyond) - grid_indices(mesh, cells))
    axis = np.abs(steps).argmax(axis=1)  # across a fault, k differs too
    return np.where(beyond < 0, 0, (axis + 1) * steps[np.arange(len(faces)), axis])


def _hubs(mesh: Mesh, ends: Ints, is_in_one_cell: Bools) -> Bools:
    """(points,): those about which a warped face was split into a fan.

    A thin side may be so twisted that the normals of its pieces say nothing.
    """
    count, points = len(mesh.points), mesh.geometry.points
    here, there = ends.ravel(), ends[:, ::-1].ravel()
    spokes = points[there] - points[here]
    is_centred = lengths(sum_by(here, spokes, count)) <= _CENTRED * sum_by(
        here, lengths(spokes), count
    )
    is_centred[ends[~is_in_one_cell]] = False
    return np.asarray(is_centred)
