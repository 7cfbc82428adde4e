"""The faults of a solid: its named groups of inner faces, with the barriers on them."""

from dataclasses import replace

import numpy as np

from mvvm_gui.scene.cutting import below_zero, joined, level_set
from mvvm_gui.scene.primitives import (
    DARK_LINE,
    Layer,
    LegendEntry,
    Patch,
    Primitive,
    Swatch,
    Tag,
)
from mvvm_gui.scene.surfaces import Cutaway, face_outlines, face_patch
from mvvm_gui.scene.tags import short_name
from mvvm_gui.scene.transform import SceneTransform
from solver import Mesh
from solver.arrays import Floats, Ints, lengths
from solver.errors import counted
from solver.facade.cases import Cut, View
from solver.facade.files import printable
from solver.facade.meshes import grid_indices, is_grid
from solver.facade.problems import Model, listed_items

_OPEN, _BETWEEN_LAYERS = "#e8352e", "#ff8ad8"
_CASING, _BARRIER_SHEET = "#ffffff", "#6b7380"
_SHEET_OPACITY = 0.4


def fault_groups(mesh: Mesh) -> dict[str, Ints]:
    """The inner faces of each. A group may also hold the scarps that a throw lays bare."""
    if mesh.dimension == 2:
        return {}
    inner = {name: own[mesh.face_cells[own, 1] >= 0] for name, own in mesh.named_faces.items()}
    return {name: faces for name, faces in inner.items() if len(faces)}


def shows_faults(mesh: Mesh, view: View) -> bool:
    return is_grid(mesh) if view.faults is None else view.faults and mesh.dimension == 3


def barriers_on_faults(model: Model) -> frozenset[str]:
    """The names of those that lie on one of the groups."""
    groups = {name.lower() for name in fault_groups(model.mesh)}
    barriers = (own for own in listed_items(model.problem) if own.kind.table == "barrier")
    return frozenset(own.name for own in barriers if (own.item.group or "").lower() in groups)


def fault_layer(
    mesh: Mesh,
    model: Model | None,
    to_scene: SceneTransform,
    cutaway: Cutaway,
    is_see_through: bool,
) -> Layer:
    """Their traces on what is shown, and see-through sheets where the rock has been taken away."""
    has_barrier = np.zeros(mesh.face_count, bool)
    names = barriers_on_faults(model) if model else frozenset()
    for condition in model.stated_conditions if model else ():
        has_barrier[condition.faces] |= condition.is_wall and condition.name in names
    styles: dict[str, dict[str, Ints]] = {_OPEN: {}, DARK_LINE: {}, _BETWEEN_LAYERS: {}}
    for name, faces in fault_groups(mesh).items():
        is_barrier = has_barrier[faces].any()
        if not _lies_between_layers(mesh, faces):
            styles[DARK_LINE if is_barrier else _OPEN][name] = faces
        elif is_barrier:
            styles[_BETWEEN_LAYERS][name] = faces

    primitives, legend, tags = [], [], []
    for colour, groups in styles.items():
        if not groups:
            continue
        traces = [
            _trace(mesh, faces, cutaway, colour != _BETWEEN_LAYERS) for faces in groups.values()
        ]
        lines = joined(traces)
        core = Primitive(to_scene(lines), lines.simplices, colour, width=2.4, level=9)
        legend.append(LegendEntry(_label(colour, list(groups)), colour, Swatch.LINE))
        if colour == _BETWEEN_LAYERS:  # a sheet would veil the whole field
            primitives.append(replace(core, width=1.6, level=2))
            continue
        primitives += [replace(core, colour=_CASING, width=4.4, level=2), core]
        sheets = [_sheet(mesh, faces, cutaway, is_see_through) for faces in groups.values()]
        sheet, tint = joined(sheets), _BARRIER_SHEET if colour == DARK_LINE else colour
        primitives.append(Primitive(to_scene(sheet), sheet.simplices, tint, opacity=_SHEET_OPACITY))
        for name, trace, own in zip(groups, traces, sheets, strict=True):
            if seen := next((part for part in (trace, own) if len(part.simplices)), None):
                tags.append(Tag(_crest(to_scene(seen)), short_name(printable(name))))
    return Layer(tuple(primitives), tuple(legend), tags=tuple(tags))


def _lies_between_layers(mesh: Mesh, faces: Ints) -> bool:
    if not is_grid(mesh):
        return False
    first, second = (grid_indices(mesh, cells)[:, :2] for cells in mesh.face_cells[faces].T)
    return bool((first == second).all())


def _label(colour: str, names: list[str]) -> str:
    if colour == _BETWEEN_LAYERS:
        return f"{names[0]} (barrier)" if len(names) == 1 else "barriers between layers"
    return f"{counted(len(names), 'fault')} ({'open' if colour == _OPEN else 'barrier'})"


def _trace(mesh: Mesh, faces: Ints, cutaway: Cutaway, with_bared: bool) -> Patch:
    """The rim of the part between cells on show, and perhaps of the part that is laid bare.

    The solid hides what is buried of them.
    """
    sides = cutaway.keeps(mesh, mesh.face_cells[faces]).sum(axis=1)
    sheet = face_patch(mesh, faces[sides > 0])
    lines = []
    if cutaway.cut not in (Cut.SLICE, Cut.SLICES):
        lines += [
            cutaway.clipped(face_outlines(mesh, faces[sides == count], rim_only=True))
            for count in ((1, 2) if with_bared else (2,))
        ]
    if cutaway.cut is not Cut.CELLS:
        lines += [level_set(sheet, plane.heights(sheet.points)) for plane in cutaway.planes]
    return joined(lines)


def _sheet(mesh: Mesh, faces: Ints, cutaway: Cutaway, is_see_through: bool) -> Patch:
    """Only what can be seen, since see-through things are slow to draw."""
    if cutaway.cut is Cut.SLICE:
        return face_patch(mesh, faces[:0])
    if is_see_through or cutaway.cut is Cut.SLICES:
        return face_patch(mesh, faces)
    is_bare = ~cutaway.keeps(mesh, mesh.face_cells[faces]).any(axis=1)
    parts = [face_patch(mesh, faces[is_bare])]
    if cutaway.cut is Cut.CLIP:
        rest = face_patch(mesh, faces[~is_bare])
        parts.append(below_zero(rest, -cutaway.planes[0].heights(rest.points)))
    return joined(parts)


def _crest(points: Floats) -> Floats:
    """A high point of a trace, near its middle in plan."""
    gaps = lengths(points[:, :2] - points[:, :2].mean(axis=0))
    near = points[gaps <= gaps.min() + 0.1 * np.ptp(gaps)]
    return np.asarray(near[near[:, 2].argmax()])
