"""Where items lie on the mesh: their borders, for highlighting, and which one a click is on."""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from mvvm_gui.scene.surfaces import face_outlines
from mvvm_gui.viewmodels.picking import Hit, Picker, distances_to_segments
from mvvm_gui.viewmodels.point_edits import layer_point_near
from mvvm_gui.viewmodels.reshaping import ItemRow
from solver import Mesh
from solver.arrays import Floats, Ints, dots
from solver.errors import FieldPath
from solver.facade.gis import FEATURE
from solver.facade.meshes import loop_edges
from solver.facade.problems import OBSERVATION, Condition, ListedItem, Model, Support

_ON_A_FACE = 6  # pixels; less than a tool's reach, so that the cells beside it can be picked
_FLAT = 0.9  # the cosine between two faces whose common edge is no crease

_borders: WeakKeyDictionary[Model, dict[FieldPath, Floats]] = WeakKeyDictionary()


def _members(model: Model, listed: ListedItem[Any]) -> Ints:
    """The cells or the faces that an item has kept, as its kind's support says."""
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


def border_of(model: Model, row: ItemRow, numbers: Sequence[float] = ()) -> Floats:
    """Segments (n, 2, dim), relative to the mesh's origin. A well's is its screen.

    A layer's are in plan: those of the features with these `numbers`, or of all.
    """
    if (listed := stated_item(model, row)) is None:
        return _no_segments(model.mesh)
    if (features := listed.features) is None:
        return _border(model, listed)
    if listed.kind.support is Support.POINTS:
        points, owners = shapely.get_coordinates(features.layer.geometries, return_index=True)
        segments = np.stack([points, points], axis=1)
    else:
        segments, owners = features.finder.segments
    if numbers:
        segments = segments[np.isin(features.layer.columns[FEATURE][owners], numbers)]
    return np.asarray(segments - model.mesh.origin[:2])


def stated_item(model: Model, row: ItemRow) -> ListedItem[Any] | None:
    """With its layer's features. None if the model is older than the item."""
    return next((own for own in model.resolved.stated if (own.kind, own.index) == row), None)


def polygons_of(model: Model, row: ItemRow, numbers: Sequence[float] = ()) -> np.ndarray:
    """Of an item that covers a layer's areas: those with these `numbers`, or all."""
    listed = stated_item(model, row)
    if listed is None or listed.features is None or listed.kind.support is not Support.CELLS:
        return np.zeros(0, object)
    layer = listed.features.layer
    chosen = layer.take(np.isin(layer.columns[FEATURE], numbers)) if numbers else layer
    return np.asarray(shapely.get_parts(chosen.geometries))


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
    """A layer's point comes first, then one on faces; and a later one before an earlier."""
    model = picker.scene.subject.model
    if model is None:
        return None
    if point := layer_point_near(picker, pixel):
        return point.kind, point.index
    items = [own for own in model.items[::-1] if own.kind.support is not Support.POINTS]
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
