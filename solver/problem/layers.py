"""The mesh of a layered aquifer: upright prisms, in layers of unit height."""

import numpy as np

from solver.arrays import Bools, Floats, Ints
from solver.errors import InputError, field_key, point_text
from solver.mesh.geometry import Simplices
from solver.mesh.mesh import Mesh

_TOLERANCE = 1e-6
_LOCKED = 1e7  # times what else conducts: a leakance under which two layers have one head
_NEEDED = (
    "in 3D it needs layers of upright prisms, each layer between two whole numbers of z that "
    "differ by 1, but the cell at {} {}. On a mesh at true heights, set `water_table` instead"
)


def are_level(mesh: Mesh, faces: Ints) -> Bools:
    """Whether each lies between layers, rather than within one."""
    return np.abs(mesh.geometry.face_normals[faces, 2]) > 0.5


def mid_planes(mesh: Mesh) -> Simplices:
    """Each cell's plan, as triangles at half its height. It refuses a mesh that is not layered."""
    geometry, listed = mesh.geometry, mesh.cell_faces
    heights = geometry.points[mesh.face_points.values, 2]
    low, high = (mesh.face_points.reduce(own, heights) for own in (np.minimum, np.maximum))
    bottoms = listed.reduce(np.minimum, low[listed.values])
    tops = listed.reduce(np.maximum, high[listed.values])
    upward = geometry.face_normals[listed.values, 2] * mesh.outward_signs()

    is_inside = (np.abs(upward) > 0.5) & (
        np.abs(
            np.where(upward > 0, listed.spread(tops), listed.spread(bottoms)) - low[listed.values]
        )
        > _TOLERANCE
    )
    is_sloping = np.abs(upward - upward.round()) > _TOLERANCE
    _refuse(mesh, listed.reduce(np.logical_or, is_inside | is_sloping), "is no such prism")
    whole = np.floor(bottoms + mesh.origin[2] + _TOLERANCE)
    _refuse(mesh, tops + mesh.origin[2] > whole + 1 + _TOLERANCE, "spans more than one layer")

    lids, split = listed.where(upward > 0.5), geometry.face_simplices
    chosen = split.of(lids.values)
    points = split.points[split.corners[chosen.values]]
    points[..., 2] = geometry.cell_centroids[lids.rows[chosen.rows], 2:]
    corners = np.arange(3 * len(points)).reshape(-1, 3)
    offsets = chosen.offsets[lids.offsets]
    return Simplices(points.reshape(-1, 3), corners, offsets, split.measures[chosen.values])


def leakance_limit(mesh: Mesh, transmissivity: Floats, leakance: Floats) -> float:
    """Models join layers by a K_z such as 1e20, which would drown all else in its rounding.

    The arrays are (cells, 1).
    """
    return _LOCKED * float(max((transmissivity[:, 0] / mesh.cell_measures).max(), leakance.min()))


def _refuse(mesh: Mesh, is_wrong: Bools, fault: str) -> None:
    if is_wrong.any():
        place = point_text(mesh.cell_centroids[is_wrong.argmax()])
        raise InputError(field_key("aquifer"), _NEEDED.format(place, fault))
