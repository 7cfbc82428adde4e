"""Barriers that multiply the transmissibility between the cells of a corner-point grid."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import InputError, counted
from solver.mesh.grid_indices import INDICES, WIDTHS
from solver.mesh.mesh import Mesh
from solver.problem.placed import Condition
from solver.problem.scope import Scope

_OPEN = 1 - 1e-6  # nearer to 1, a barrier would only make the system stiff

Conductivity = Callable[[Ints, Floats], Floats]  # as `Model.conductivity`


def face_conductances(
    scope: Scope, conditions: Sequence[Condition], conductivity: Conductivity
) -> tuple[Floats | None, list[str]]:
    """Of each face, from the product of its multipliers; infinite where nothing resists.

    None if no condition has a multiplier. Also returns warnings.
    """
    mesh, product = scope.mesh, np.ones(0)
    for condition in conditions:
        if (given := condition.multiplier) is None:
            continue
        product = product if len(product) else np.ones(mesh.face_count)
        faces = condition.faces
        x = mesh.geometry.face_centroids[faces].T[..., None]
        values = scope.evaluate(given.key, given.nodes, crossings(mesh, faces)[1], x)[0]
        if (values < 0).any():
            raise InputError(given.key, f"is negative at {scope.place(x, values < 0)}")
        product[faces] *= np.broadcast_to(values, (len(faces), 1))[:, 0]
    if not len(product):
        return None, []
    conductances, faces = np.full(mesh.face_count, np.inf), np.flatnonzero(product < _OPEN)
    m = product[faces]
    if len(faces):
        conductances[faces] = m / ((1 - m) * _rock_resistances(mesh, faces, conductivity))
    if not (raised := int((product > 1 / _OPEN).sum())):
        return conductances, []
    return conductances, [
        f"barriers cannot raise the flow, so a multiplier over 1 counts as 1 on "
        f"{counted(raised, 'face')}"
    ]


def with_face_conductances(condition: Condition, conductances: Floats | None) -> Condition:
    if condition.multiplier is None or conductances is None:
        return condition
    faces = condition.faces[np.isfinite(conductances[condition.faces])]
    return replace(condition, members=faces, face_factors=conductances)


def crossings(mesh: Mesh, faces: Ints) -> tuple[Ints, Ints]:
    """The grid's axis that each inner face lies across, and its cell with the lower index there."""
    first, second = mesh.face_cells[faces].T
    steps = np.array([mesh.fields[name][second] - mesh.fields[name][first] for name in INDICES])
    inside_a_cell = np.where(np.abs(mesh.face_normals[faces, 2]) > 0.7, 2, 0)
    axes = np.where(steps.any(axis=0), (steps != 0).argmax(axis=0), inside_a_cell)
    return axes, np.where(steps[axes, np.arange(len(faces))] < 0, second, first)


def _rock_resistances(mesh: Mesh, faces: Ints, conductivity: Conductivity) -> Floats:
    """Area over the two-point transmissibility: half of each cell's width, over its K."""
    axes, normals = crossings(mesh, faces)[0], mesh.face_normals[faces]
    total = np.zeros(len(faces))
    for cells in mesh.face_cells[faces].T:
        K = conductivity(cells, mesh.geometry.cell_centroids[cells].T[..., None])[..., 0]
        K = np.broadcast_to(np.moveaxis(K, -1, 0), (len(faces), *K.shape[:2]))
        K = K * np.eye(3) if K.shape[1] == 1 else K
        # Faces are a little off K's axes. Each form ignores that where K is least across layers.
        along = 1 / np.einsum("fi,fij,fj->f", normals, K, normals)
        across = np.einsum("fi,fij,fj->f", normals, np.linalg.inv(K), normals)
        widths = np.choose(axes, [mesh.fields[name][cells] for name in WIDTHS])
        total += widths / 2 * np.where(axes == 2, across, along)
    return total
