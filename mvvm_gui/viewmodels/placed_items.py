"""Where items lie on the mesh: their borders, for highlighting, and which one a click is on."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mvvm_gui.scene.surfaces import face_outlines
from mvvm_gui.viewmodels.picking import Hit, Picker, distances_to_segments
from mvvm_gui.viewmodels.reshaping import ItemRow
from solver import Mesh
from solver.arrays import Floats, Ints, dots
from solver.errors import FieldPath
from solver.facade.meshes import loop_edges
from solver.facade.problems import OBSERVATION, Condition, ListedItem, Model, Support, listed_items

_ON_A_FACE = 6  # pixels; less than a tool's reach, so that the cells beside it can be picked
_FLAT = 0.9  # the cosine between two faces whose common edge is no crease

_borders: WeakKeyDictionary[Model, dict[FieldPath, Floats]] = WeakKeyDictionary()


def _members(model: Model, listed: ListedItem[Any]) -> Ints:
    """The cells or the faces that an item has kept, as its kind's support says."""
    if listed.kind.support is Support.POINTS:
        return np.zeros(0, int)
    placed = model.placed[listed.key.path]
    if isinstance(placed, Condition):
        return placed.held_cells.cells if placed.held_cells else placed.members
    return placed.cells


def _faces_round(mesh: Mesh, cells: Ints) -> Ints:
    faces, uses = np.unique(mesh.cell_faces.take(cells).values, return_counts=True)
    return np.asarray(faces[uses == 1])


def _creases(mesh: Mesh, faces: Ints) -> Floats:
    """The rim of a surface, and the edges where it folds."""
    loops = mesh.face_points.take(faces)
    ends = np.sort(loop_edges(loops))
    _, first, edge, uses = np.unique(
        ends @ [len(mesh.points), 1], return_index=True, return_inverse=True, return_counts=True
    )
    normals = mesh.face_normals[faces[loops.rows]]
    is_crease = uses == 1
    is_crease[edge[np.abs(dots(normals, normals[first][edge])) < _FLAT]] = True
    return np.asarray(mesh.geometry.points[ends[first[is_crease]]])


def _segments(mesh: Mesh, faces: Ints) -> Floats:
    if mesh.dimension == 3:
        return _creases(mesh, faces)
    edges = face_outlines(mesh, faces)
    return np.asarray(edges.points[edges.simplices])


def border_of(model: Model, row: ItemRow) -> Floats:
    """Segments (n, 2, dim), relative to the mesh's origin. A well's is its screen."""
    kind, index = row
    items = listed_items(model.problem, kind)
    return _border(model, items[index]) if index < len(items) else _no_segments(model.mesh)


def _no_segments(mesh: Mesh) -> Floats:
    return np.zeros((0, 2, mesh.dimension))


def _border(model: Model, listed: ListedItem[Any]) -> Floats:
    mesh, support, known = model.mesh, listed.kind.support, _borders.setdefault(model, {})
    if listed.kind is OBSERVATION:
        return model.gauges[listed.name].points[[0, 0]][None]
    if support is Support.POINTS:
        return model.wells[listed.name].ends[None]
    if listed.key.path not in known:
        members = _members(model, listed)
        faces = members if support.is_faces else _faces_round(mesh, members)
        known[listed.key.path] = _segments(mesh, faces) if len(faces) else _no_segments(mesh)
    return known[listed.key.path]


def item_at(picker: Picker, pixel: Floats, hit: Hit | None) -> ItemRow | None:
    """One on faces comes before one on cells, and a later one before an earlier."""
    model = picker.scene.subject.model
    if model is None:
        return None
    items = listed_items(model.problem)[::-1]
    for listed in sorted(items, key=lambda listed: not listed.kind.support.is_faces):
        if not listed.kind.support.is_faces:
            is_on = hit is not None and hit.cell in _members(model, listed)
        elif picker.scene.picture.flat and model.mesh.dimension == 2:
            ends = picker.pixels(_border(model, listed).reshape(-1, 2))
            is_on = bool((distances_to_segments(pixel, ends[::2], ends[1::2]) <= _ON_A_FACE).any())
        else:
            is_on = hit is not None and hit.face in _members(model, listed)
        if is_on:
            return listed.kind, listed.index
    return None
