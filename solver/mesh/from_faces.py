"""The last steps from a repaired draft to a mesh."""

from dataclasses import replace

import numpy as np

from solver.arrays import Ints, Ragged
from solver.mesh.draft import Draft
from solver.mesh.geometry import compute_geometry, local_origin
from solver.mesh.large import are_many
from solver.mesh.mesh import Mesh
from solver.mesh.triangulation import SelfCrossing, split_cells, split_faces
from solver.progress import stop_if_cancelled


def mesh_from_faces(
    draft: Draft, face_points: Ragged, face_cells: Ints, cell_faces: Ragged
) -> Mesh:
    """A mesh with its geometry and simplices, but no arrays or groups.

    A cell whose simplices do not add up to its measure crosses itself, and is refused.
    """
    is_large = are_many(face_points)
    origin = local_origin(draft.points)
    points = draft.points - origin if origin.any() else draft.points
    try:
        corners, offsets = split_faces(points, face_points)
    except SelfCrossing as error:
        cell = face_cells[error.loop, :1]
        raise draft.refusal(cell, "has a face that crosses itself") from None
    stop_if_cancelled()
    geometry = compute_geometry(points, corners, offsets, face_cells, cell_faces, is_large)
    stop_if_cancelled()
    try:
        simplices = split_cells(geometry, face_cells, cell_faces, is_large)
    except SelfCrossing as error:
        raise draft.refusal([error.loop], "crosses or touches itself") from None
    filled = np.add.reduceat(simplices.measures, simplices.offsets[:-1])
    broken = ~(np.abs(filled - geometry.cell_measures) <= 1e-5 * filled)
    if broken.any():
        raise draft.refusal([int(broken.argmax())], "crosses itself")

    # The simplices' points start with the vertices, so one copy of those will do.
    points = simplices.points[: len(points)]
    faces = replace(geometry.face_simplices, points=points)
    geometry = replace(geometry, points=points, face_simplices=faces)
    given = draft.points if origin.any() else points
    return Mesh(given, face_points, face_cells, cell_faces, geometry, simplices)
