"""What clicking and dragging in the view do, for each tool. Places are pixels of the view."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from mvvm_gui.scene.camera import PRESETS
from mvvm_gui.viewmodels import edits, probe_edits
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.item_edits import kinds_for, variants_for, with_new_item
from mvvm_gui.viewmodels.picking import REACH, Hit, Picker, toggled
from mvvm_gui.viewmodels.placed_items import item_at
from mvvm_gui.viewmodels.plan import Plan
from mvvm_gui.viewmodels.point_edits import point_near
from mvvm_gui.viewmodels.reshaping import Reshaping
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.sketch import Drawn, Sketch
from mvvm_gui.viewmodels.tool_kinds import Selection, Tool
from solver import Case, Mesh
from solver.arrays import Floats, Ints, lengths
from solver.facade.problems import (
    BOUNDARY,
    OBSERVATION,
    WELL,
    ItemKind,
    Variant,
    listed_items,
    whole_side,
)


class Tools(QObject):
    """The current tool, and what has been picked, selected or drawn with it."""

    changed = Signal()
    cell_picked = Signal()
    profile_drawn = Signal()
    abandoned = Signal()  # a drag under way must end

    def __init__(self, session: Session, display: Display) -> None:
        super().__init__()
        self._session, self._display = session, display
        self.current = Tool.INSPECT
        self.mesh = session.mesh  # whose cells and faces are picked
        self.cell = -1
        self.selection: Ints = np.zeros(0, int)  # faces or cells, by the tool
        self.rings: list[list[tuple[float, ...]]] = [[]]  # an outline being drawn; the last is open
        self.sketch: Sketch | None = None
        self.reshaping = Reshaping(session)
        self._input_mesh = session.input_mesh
        self._opened = session.document.openings
        display.changed.connect(self._follow_display)
        session.document.changed.connect(self._follow_document)

    def _follow_document(self) -> None:
        """A first click in a case that was just opened must add nothing to it."""
        if self._opened != self._session.document.openings:
            self._opened = self._session.document.openings
            self.choose(Tool.INSPECT)

    def _follow_display(self) -> None:
        scene = self._display.scene
        if scene and scene.subject.mesh is not self.mesh:
            self.mesh = scene.subject.mesh
            self.cell = -1
            self.selection = np.zeros(0, int)
            if self._input_mesh is not self._session.input_mesh:  # a drawing outlives a new cut
                self._input_mesh = self._session.input_mesh
                self.clear()
            self.changed.emit()
        if not self.is_usable(self.current):
            self.choose(Tool.INSPECT)

    @property
    def selects_cells(self) -> bool:
        return self.current.spec.selects is Selection.CELLS

    def is_usable(self, tool: Tool) -> bool:
        scene = self._display.scene
        if scene is None:
            return tool is Tool.INSPECT
        return tool.spec.is_usable(scene)

    def choose(self, tool: Tool) -> None:
        both_select_faces = tool.spec.selects is self.current.spec.selects is Selection.FACES
        self.current = tool
        self.reshaping.let_go()
        if not both_select_faces:
            self.clear()
        if tool.spec.draws and self.mesh and self.mesh.dimension == 3:
            self._display.look(PRESETS["Top"])
        self.changed.emit()

    def clear(self) -> None:
        self.selection = np.zeros(0, int)
        self.rings = [[]]
        drawn = self.current.spec.draws
        self.sketch = Sketch(drawn) if drawn else None
        self.changed.emit()

    @property
    def is_under_way(self) -> bool:
        """Whether a shape is being drawn or dragged."""
        return bool(self.sketch and self.sketch.points or self.reshaping.preview)

    def abandon(self) -> None:
        self.reshaping.let_go()
        self.clear()
        self.abandoned.emit()

    def hover(self, plan: Plan, pixel: Floats) -> None:
        """While drawing, only the handles of the chosen shape can be gripped."""
        if self.sketch and self.current.spec.draws:
            self.sketch.aim(plan, pixel, self.reshaping.snap_targets())
            if not self.sketch.points:
                self.reshaping.hover(plan, pixel, only_chosen_handles=True)
        elif self.current is Tool.INSPECT:
            self.reshaping.hover(plan, pixel)

    def click(self, picker: Picker, pixel: Floats) -> None:
        tool, plan = self.current, Plan.of(picker)
        mesh = picker.scene.subject.mesh
        hit = picker.hit(pixel)
        if tool is Tool.INSPECT:
            self._inspect(picker, pixel, hit)
        elif self.sketch and tool.spec.draws:
            self.reshaping.let_go()
            self.sketch.click(plan, pixel, self.reshaping.snap_targets())
        elif tool.spec.selects is Selection.FACES:
            self._toggle_faces(mesh, picker.boundary_face(pixel))
        elif tool is Tool.OUTLINE and hit:
            self._add_corner(picker, pixel, hit.point + mesh.origin)
        elif hit and hit.cell >= 0:
            point = hit.point + mesh.origin
            if tool is Tool.CELLS:
                self._select_boxed_cells(picker)
                self.selection = toggled(self.selection, np.array([hit.cell]))
            elif tool is Tool.WELL:
                self._add("Add well", WELL, plan.rounded(point[:2]))
            elif tool is Tool.OBSERVATION:
                is_solid = mesh.dimension == 3
                at = np.array(edits.point_in(mesh, point)) if is_solid else plan.rounded(point)
                self._add("Add observation", OBSERVATION, at)
            elif tool is Tool.SEEDS:
                self._session.attempt(
                    "Add streamline", lambda case: probe_edits.with_seed(case, mesh, point)
                )
        self.changed.emit()

    def _inspect(self, picker: Picker, pixel: Floats, hit: Hit | None) -> None:
        """Choose the item that is clicked, and pick the cell."""
        reshaping, case, model = self.reshaping, self._session.case, picker.scene.subject.model
        reshaping.hover(Plan.of(picker), pixel)
        was_chosen = reshaping.chosen
        if (item := point_near(case, picker, pixel, was_chosen)) is not None:
            reshaping.choose_in_view(item)
        elif reshaping.grip:
            reshaping.choose_gripped()
            if reshaping.chosen != was_chosen:  # a second click reaches the cell beneath
                return
        else:
            is_marked = case.view.markers and model is not None and model.problem == case.problem
            reshaping.choose_in_view(item_at(picker, pixel, hit) if is_marked else None)
        self.cell = hit.cell if hit else -1
        self.cell_picked.emit()

    def double_click(self, picker: Picker, pixel: Floats) -> None:
        plan = Plan.of(picker)
        if self.current is Tool.INSPECT:
            self.reshaping.hover(plan, pixel)
            self.reshaping.toggle_vertex(plan, pixel)
        elif self.sketch:
            self.sketch.end_at(plan, pixel, self.reshaping.snap_targets())
            self.changed.emit()

    def finish_sketch(self) -> None:
        if self.sketch:
            self.sketch.finish()
            self.changed.emit()

    def take_back_point(self) -> None:
        if self.sketch and self.current.spec.draws:
            self.sketch.take_back()
            self.changed.emit()

    def drag_sketch(self, plan: Plan, start: Floats, end: Floats, ongoing: bool) -> None:
        if self.sketch:
            self.sketch.drag(plan, start, end, self.reshaping.snap_targets(), ongoing)
        if not ongoing:
            self.changed.emit()

    def _select_boxed_cells(self, picker: Picker) -> None:
        """A box that is added to is a box no longer."""
        if self.sketch and self.sketch.finished:
            self.selection = picker.cells_in_box(
                *Plan.of(picker).pixels(self.sketch.finished.bounds)
            )
        self.sketch = None

    def _toggle_faces(self, mesh: Mesh, face: int) -> None:
        if face >= 0:
            faces = whole_side(mesh, face) if self.current is Tool.SIDE else np.array([face])
            self.selection = toggled(self.selection, faces)

    def _add_corner(self, picker: Picker, pixel: Floats, point: Floats) -> None:
        """A click on the first corner closes the ring."""
        mesh = picker.scene.subject.mesh
        ring = self.rings[-1]
        if len(ring) >= 3:
            first_corner = picker.pixels(np.array(ring[0]) - mesh.origin)
            if lengths(first_corner - pixel) <= REACH:
                self.rings.append([])
                return
        corner = edits.tidy_point(mesh, point)
        if corner not in ring:
            ring.append(corner)

    def finish_drag(self, picker: Picker, first: Floats, second: Floats) -> None:
        """Of a box or a line, between two pixels."""
        plan = Plan.of(picker)
        if self.selects_cells and plan.is_face_on and not (self.sketch or len(self.selection)):
            self.sketch = Sketch(Drawn.BOX)
            self.sketch.drag(plan, first, second, self.reshaping.snap_targets(), ongoing=False)
        elif self.selects_cells:
            self._select_boxed_cells(picker)
            self.selection = np.union1d(self.selection, picker.cells_in_box(first, second))
        elif self.current.spec.selects is Selection.FACES:
            self.selection = np.union1d(self.selection, picker.faces_in_box(first, second))
        elif line := probe_edits.dragged_line(picker, first, second):
            self._finish_line(line)
        self.changed.emit()

    def _finish_line(self, line: probe_edits.Ends) -> None:
        attempt = self._session.attempt
        if line[0] != line[1] and self.current is Tool.SEEDS:
            attempt("Add streamlines", lambda case: probe_edits.with_seed_line(case, line))
        elif attempt("Draw profile", lambda case: probe_edits.with_profile(case, line)):
            self.profile_drawn.emit()

    def assignments(self) -> dict[str, Callable[[], None]]:
        """What the selection or the finished sketch can be made into, by title."""
        if self.current.spec.selects is Selection.FACES:
            return {
                v.title: partial(self._assign, BOUNDARY, v)
                for v in variants_for(self._session.case, BOUNDARY)
            }
        shape = self.sketch.finished if self.sketch else None
        kinds = kinds_for(self._session.case, shape)
        return {kind.table.capitalize(): partial(self._assign, kind, None) for kind in kinds}

    def _assign(self, kind: ItemKind[Any], variant: Variant | None) -> None:
        shape = self.sketch.finished if self.sketch else None
        if shape is None and self.mesh is not self._session.mesh:
            return  # the selection is of a mesh that has just been replaced
        label = f"Assign {variant.title.lower()}" if variant else f"Add {kind.table}"
        if self._add(label, kind, shape or self.selection, variant):
            self.clear()

    def _add(
        self, label: str, kind: ItemKind[Any], place: Any, variant: Variant | None = None
    ) -> bool:
        session, mesh = self._session, self._session.editable_mesh
        is_added = mesh is not None and session.attempt(
            label, lambda case: with_new_item(case, kind, mesh, place, variant, session.subject)
        )
        if is_added:
            self.reshaping.choose((kind, len(listed_items(session.case.problem, kind)) - 1))
        return is_added

    def mesh_outline(self) -> None:
        rings = tuple(tuple(ring) for ring in self.rings if len(ring) >= 3)
        outline = rings[0] if len(rings) == 1 else rings
        is_saved = self._session.document.path is not None

        def meshed(case: Case) -> Case:
            return edits.with_new_domain(case, edits.with_outline(case.mesh, outline), is_saved)

        if self._session.attempt("Mesh the outline", meshed):
            self.choose(Tool.INSPECT)
