"""Find cells that overlap or touch, by probing just either side of the boundary faces."""

import numpy as np

from solver.arrays import Floats, Ints
from solver.mesh.draft import ROUNDED_ON_EDGE, Draft
from solver.mesh.mesh import Mesh

DEEPEST_PROBE = 0.02  # of a face's width


def _probes(mesh: Mesh, faces: Ints, depth: Floats) -> Floats:
    """A point `depth` outside each face."""
    simplices = mesh.geometry.face_simplices
    by_face = simplices.of(faces)
    largest = by_face.values[np.lexsort((-simplices.measures[by_face.values], by_face.rows))]
    inside = simplices.points[simplices.corners[largest[by_face.offsets[:-1]]]].mean(axis=1)
    return np.asarray(inside + depth[:, None] * mesh.face_normals[faces])


def cells_beyond(mesh: Mesh, depth: Floats) -> tuple[Ints, Ints]:
    """(face, cell) wherever there is a cell just outside a boundary face, `depth` away."""
    faces = mesh.boundary_faces
    probes = _probes(mesh, faces, depth)
    low, high = mesh.bounds - mesh.origin
    in_box = ((low <= probes) & (probes <= high)).all(axis=1)  # there is no cell outside it
    if not in_box.any():
        return faces[:0], faces[:0]
    faces = faces[in_box]
    probe, cell, _ = mesh.locator.hits(probes[in_box], touch=1e-12)
    other = cell != mesh.face_cells[faces[probe], 0]
    face, cell = np.unique([faces[probe[other]], cell[other]], axis=1)
    return face, cell


def refuse_cells_behind(draft: Draft, mesh: Mesh, thickness: Floats) -> None:
    """The cell across a wall may touch it, but not reach into the cell on this side."""
    faces = mesh.boundary_faces
    owner = mesh.face_cells[faces, 0]
    probes = _probes(mesh, faces, -ROUNDED_ON_EDGE * thickness[owner])
    probe, cell, _ = mesh.locator.hits(probes, touch=1e-12)
    is_own = cell == owner[probe]
    # Beside a sharp corner a probe may leave its own cell, and then shows nothing.
    intrudes = ~is_own & np.isin(probe, probe[is_own])
    if intrudes.any():
        at = intrudes.argmax()
        raise draft.overlap(np.sort([owner[probe[at]], cell[at]]))
