"""What the tools draw over the picture. None of it is exported."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import shapely

from mvvm_gui.scene.primitives import HIGHLIGHT, Layer, Patch, Primitive
from mvvm_gui.scene.surfaces import cell_patch, face_outlines, face_patch
from mvvm_gui.scene.transform import SceneTransform
from mvvm_gui.viewmodels.display import Scene
from mvvm_gui.viewmodels.placed_items import border_of, polygons_of
from mvvm_gui.viewmodels.plan import in_scene
from mvvm_gui.viewmodels.reshaping import Reshaping
from mvvm_gui.viewmodels.shapes import Shape
from mvvm_gui.viewmodels.sketch import Sketch
from mvvm_gui.viewmodels.tools import Tools
from solver import Case, Mesh
from solver.arrays import Floats
from solver.facade.problems import listed_items

_MOST_SEGMENTS = 5000  # of a halo, which is painted again as the camera moves
_MOST_FILLED = 50_000  # vertices


class Pen(Enum):
    LINE = auto()
    DASHES = auto()  # a shape that the picture does not follow yet, or cannot
    DOTS = auto()
    HANDLES = auto()
    RINGS = auto()
    HALO = auto()  # round the chosen item; each pair of points is a segment
    BORDERS = auto()  # the same for a layer's polygons, whose halos would hide the field
    FILL = auto()  # inside rings, by the even-odd rule


@dataclass(frozen=True, eq=False)
class Stroke:
    points: Floats  # (n, 3), in the scene
    pen: Pen


Marks = Iterator[tuple[Floats, Pen]]  # in the case file's coordinates


def selection_layer(tools: Tools, scene: Scene) -> Layer:
    """The picked cell and the selection."""
    mesh, picture = scene.subject.mesh, scene.picture
    if mesh is not tools.mesh:
        return Layer()
    lifted_by = scene.subject.solution if picture.is_lifted else None
    to_scene = SceneTransform(picture.placement, lifted_by)
    primitives = []
    if tools.cell >= 0:
        edges = face_outlines(mesh, mesh.cell_faces[tools.cell])
        primitives.append(Primitive(to_scene(edges), edges.simplices, HIGHLIGHT, width=3, level=11))
    if len(tools.selection):
        patch = _selected_patch(tools, mesh)
        primitives.append(
            Primitive(
                to_scene(patch),
                patch.simplices,
                HIGHLIGHT,
                width=7,
                opacity=0.55 if tools.selects_cells and picture.flat else 1.0,
                level=11 if picture.flat else 1,
            )
        )
    return Layer(tuple(primitives))


def _selected_patch(tools: Tools, mesh: Mesh) -> Patch:
    if not tools.selects_cells:
        return face_patch(mesh, tools.selection)
    if mesh.dimension == 2:
        return cell_patch(mesh, tools.selection)
    return face_patch(mesh, np.unique(mesh.cell_faces.take(tools.selection).values))


def strokes(tools: Tools, case: Case, scene: Scene) -> list[Stroke]:
    """The shapes that are being drawn or edited, and those that the picture lacks."""
    placement = scene.picture.placement
    if scene.picture.is_lifted:
        return []
    # While the picture lacks a shape, a halo would show where that used to be.
    marks = list(_missing(tools.reshaping, case, scene)) or list(_halo(tools.reshaping, scene))
    marks += _edited(tools.reshaping, case.view.markers)
    if tools.sketch:
        marks += _sketched(tools.sketch)
    *closed_rings, open_ring = tools.rings
    for line in (*(ring + ring[:1] for ring in closed_rings), open_ring, case.view.profile):
        if line and len(line[0]) == placement.dimension:
            marks += [(np.array(line), Pen.LINE), (np.array(line), Pen.DOTS)]
    return [
        Stroke(in_scene(placement, points), pen)
        for points, pen in marks
        if points.shape[1] <= placement.dimension
    ]


def _outlined(shape: Shape, pen: Pen) -> Marks:
    return ((path, pen) for path in shape.paths)


def _halo(reshaping: Reshaping, scene: Scene) -> Marks:
    model = scene.subject.model
    if not model or not reshaping.chosen or reshaping.preview:
        return
    segments = border_of(model, reshaping.chosen, reshaping.features)
    polygons = polygons_of(model, reshaping.chosen, reshaping.features)
    if len(polygons) and reshaping.features and len(segments) <= _MOST_FILLED:
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]
        # Each leads back to the start, so the lines between them enclose nothing.
        yield np.concatenate([own for ring in rings for own in (ring, rings[0][:1])]), Pen.FILL
    if len(segments):
        some, size = segments[:: 1 + len(segments) // _MOST_SEGMENTS], segments.shape[-1]
        pen = Pen.BORDERS if len(polygons) else Pen.HALO
        yield some.reshape(-1, size) + model.mesh.origin[:size], pen


def _missing(reshaping: Reshaping, case: Case, scene: Scene) -> Marks:
    """While the mesh is being cut, or the case has an error."""
    model = scene.subject.model
    if not case.view.markers or (model and model.problem == case.problem):
        return
    drawn = [listed.item for listed in listed_items(model.problem)] if model else []
    # An edit leaves the shapes that it does not change as the same objects.
    known = {id(getattr(item, key, None)) for item in drawn for key in ("line", "polygon", "at")}
    for entry in reshaping.shapes:
        if id(getattr(entry.listed.item, entry.shape.key)) not in known:
            yield from _outlined(entry.shape, Pen.DASHES)
    for listed in listed_items(case.problem):
        if (at := getattr(listed.item, "at", None)) is not None and id(at) not in known:
            yield np.array([at], float), Pen.RINGS


def _edited(reshaping: Reshaping, are_drawn: bool) -> Marks:
    gripped = reshaping.grip.of if reshaping.grip else None
    for entry in reshaping.shapes:
        if entry is gripped or entry.row == reshaping.chosen:
            shape = reshaping.preview if entry is gripped and reshaping.preview else entry.shape
            if shape is not entry.shape or not are_drawn:
                yield from _outlined(shape, Pen.DASHES)
            if shape.is_in_plan:
                yield shape.handles, Pen.HANDLES


def _sketched(sketch: Sketch) -> Marks:
    if shape := sketch.rubber_band:
        yield from _outlined(shape, Pen.LINE)
        yield np.array(sketch.points), Pen.DOTS
    if sketch.pointer is not None:
        yield sketch.pointer[None], Pen.RINGS
