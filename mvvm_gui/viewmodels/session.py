"""Keep the mesh, the model and the solution in step with the document."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from mvvm_gui.scene.item_colours import carried_over
from mvvm_gui.viewmodels.document import Document
from mvvm_gui.viewmodels.edit_check import CutMesh, check_problem
from mvvm_gui.viewmodels.edits import with_groups_of
from mvvm_gui.viewmodels.first_setups import FirstSetups
from mvvm_gui.viewmodels.frames import FrameLoader, Run
from mvvm_gui.viewmodels.jobs import JobRunner, Post
from mvvm_gui.viewmodels.layer_store import LayerStore
from mvvm_gui.viewmodels.refined_meshes import RefinedMeshes
from mvvm_gui.viewmodels.solve_job import FIRST_SOLVE, STARTS_BY_ITSELF, SolveJob
from solver import Case, InputError, Mesh, Simulation, Solution, SolveError
from solver.errors import counted
from solver.facade.cases import DiscretisationCache, MeshSource, Result, mesh_case
from solver.facade.meshes import is_grid
from solver.facade.problems import Model
from solver.facade.results import Subject

_BOUNDED_BY_ITSELF = 50e6  # bytes that the solve needed


def _solve_inputs(case: Case) -> tuple[object, ...]:
    """What the solution depends on."""
    return case.mesh, case.problem, case.order, case.method, case.time


class Session(QObject):
    """What has been computed from the document, and the background work on it."""

    changed = Signal()
    drawing_cancelled = Signal()
    failed = Signal(object)  # an exception that belongs beside no field

    def __init__(self, document: Document, scratch_folder: Path | None = None) -> None:
        super().__init__()
        self.document = document
        self.refined_meshes = RefinedMeshes(scratch_folder)
        self.mesh: Mesh | None = None  # on show: cut along the model's shapes, or refined
        self.input_mesh: Mesh | None = None  # the one that it was made from
        self.model: Model | None = None
        self.result: Result | None = None  # the last good one on this mesh, at the view's time
        self.error: InputError | SolveError | None = None  # what stops the case as it stands
        self.first_setups: FirstSetups | None = None  # for the last mesh that was opened
        self.last_import: tuple[MeshSource, tuple[str, ...]] | None = None  # its mesh and notes
        self.waits = False  # for Solve, as the case is large
        self.is_offering_setups = False
        self.message = ""
        self.is_shut_down = False
        self.writing = JobRunner(queued=True)
        self.opening = JobRunner()
        self.computing = JobRunner()
        self.framing = JobRunner()
        self.studying = JobRunner()
        self.upscaling = JobRunner()
        self.drawing = JobRunner()
        self.bounding = JobRunner()
        self.grading = JobRunner()
        self.previewing = JobRunner()
        self.reading = JobRunner()
        self.layers = LayerStore(self.reading, self.changed.emit, self.failed.emit)
        self.runners = [runner for runner in vars(self).values() if isinstance(runner, JobRunner)]
        self._meshes: dict[MeshSource, Mesh] = {}  # the last two, uncut, so that undo is quick
        self._last_cut: CutMesh | None = None
        self._opened = document.openings
        self._requested: tuple[object, ...] | None = None  # the inputs of the last computation
        self._discretisations = DiscretisationCache()
        self._is_edit_ongoing = False
        self._started = 0.0  # when the last computation did
        self._frames = FrameLoader(
            self.framing,
            self.drawing,
            lambda: self.case.view,
            self._keeps_bound,
            self._show_frame,
            self.failed.emit,
        )
        self._has_outputs = False  # whether the last computation has given any
        document.changed.connect(self._on_document_changed)

    @property
    def case(self) -> Case:
        return self.document.case

    @property
    def solution(self) -> Solution | None:
        return self.result.solution if self.result else None

    @property
    def simulation(self) -> Simulation | None:
        """The run in time that the solution is an output of."""
        return self.result.simulation if self.result else None

    @property
    def stopped_at(self) -> float | None:
        """The last output of a run in time that failed, or that has not given them all."""
        run = self._frames.run
        if run is None or not self.asks_for(run.meshed.case):
            return None
        return None if run.is_whole and self.error is None else run.simulation.times[-1]

    @property
    def subject(self) -> Subject | None:
        """What is on show, all on one mesh."""
        return Subject(self.mesh, self.model, self.solution) if self.mesh else None

    @property
    def is_current(self) -> bool:
        return self.result is not None and self.asks_for(self.result.case)

    def asks_for(self, case: Case) -> bool:
        """Whether the document has the same solution as `case`."""
        return _solve_inputs(case) == _solve_inputs(self.case)

    def mesh_of(self, source: MeshSource) -> Mesh | None:
        """Before any cutting."""
        return self._meshes.get(source)

    @property
    def shows_own_mesh(self) -> bool:
        """Whether the mesh on show comes from the document's, and not from an earlier one."""
        return self.input_mesh is not None and self.input_mesh is self.mesh_of(self.case.mesh)

    @property
    def imported_notes(self) -> tuple[str, ...]:
        """Those on an imported model, for as long as the case has its mesh."""
        source, notes = self.last_import or (None, ())
        return notes if source == self.case.mesh else ()

    @property
    def is_busy(self) -> bool:
        return any(runner.is_busy for runner in self.runners)

    def say(self, message: str) -> None:
        self.message = message
        self.changed.emit()

    def edit(self, label: str, case: Case, ongoing: bool = False) -> None:
        """Raises InputError, and changes nothing, if the edit would break a case that works."""
        old = self.case
        mesh = self._meshes.get(case.mesh)
        if mesh is not None and case.mesh == old.mesh and not self.asks_for(case):
            try:
                mesh_case(case, mesh).check_order()
                if case.problem != old.problem:
                    check_problem(case, mesh, self._last_cut)
            except InputError:
                if self.error is None:
                    raise
        colours = carried_over(old.view.item_colours, old.problem, case.problem)
        if colours != old.view.item_colours:
            case = replace(case, view=replace(case.view, item_colours=colours))
        self._is_edit_ongoing = ongoing
        self.document.edit(label, case, ongoing)
        self._is_edit_ongoing = False

    def attempt(self, label: str, change: Callable[[Case], Case], ongoing: bool = False) -> bool:
        """An edit that has no field of its own to show an error beside."""
        try:
            self.edit(label, change(self.case), ongoing)
        except InputError as error:
            self.failed.emit(error)
            return False
        return True

    def adopt(self, source: MeshSource, mesh: Mesh) -> None:
        """Remember a mesh that was built elsewhere."""
        self._meshes.pop(source, None)
        self._meshes = dict([*self._meshes.items(), (source, mesh)][-2:])

    def start_on(self, mesh: Mesh, case: Case, label: str, title: str | None = None) -> None:
        """An edit that brings its mesh. A first picture is worth a longer wait than later ones."""
        if mesh.fit != case.mesh.fit:
            mesh = replace(mesh, fit=case.mesh.fit)
        self.adopt(case.mesh, mesh)
        self._requested = _solve_inputs(case)
        self.document.edit(label, case, title=title)
        self._compute(FIRST_SOLVE)
        self.changed.emit()

    def present(self, result: Result) -> None:
        """Take a result that was computed elsewhere. The document becomes its case next."""
        self.computing.cancel()
        mesh = result.solution.mesh
        self.adopt(result.case.mesh, mesh.uncut or mesh)
        self._last_cut = CutMesh(result.case, mesh)
        self._requested = _solve_inputs(result.case)
        self._take(result)

    def show_refined(self, result: Result, mesh: Mesh, path: Path | None) -> None:
        """A step of a refinement. With a `path`, its `mesh` becomes the case's, as one edit."""
        case = self.case if path is None else self.case.on_refined_mesh(path)
        self.adopt(case.mesh, mesh)
        self._last_cut = CutMesh(case, result.solution.mesh)
        self._requested = _solve_inputs(case)
        self._take(replace(result, case=case))
        self.document.edit("Refine the mesh", case, ongoing=True)
        self.changed.emit()

    def _take(self, result: Result) -> None:
        self.mesh = result.solution.mesh
        self.input_mesh = self.mesh_of(result.case.mesh)
        self.model = result.solution.model
        self.result = result
        self.error = None
        self._frames.rest_on(result)

    def _drop_result(self) -> None:
        self.result = None
        self._frames.start_on(None)

    def _show_frame(self, result: Result) -> None:
        if self.asks_for(result.case):  # or else the set-up on show is newer
            self.mesh, self.model = result.solution.mesh, result.solution.model
            self.input_mesh = self.mesh_of(result.case.mesh)
        elif result.solution.mesh is not self.mesh:
            return
        self.result = result
        self.bounding.cancel()
        if not (result.bound or self.computing.is_busy or self.framing.is_busy):
            self._bound_if_small()
        self.changed.emit()

    def _keeps_bound(self) -> bool:
        """Whether the next output comes with its bound, so that the panel does not flicker."""
        result, run = self.result, self._frames.run
        if result is None or result.bound is None or run is None:
            return False
        return result.simulation is run.simulation and result.memory_needed < _BOUNDED_BY_ITSELF

    def forget(self, source: MeshSource) -> None:
        """Have the next change of the document computed afresh, as its files may have changed."""
        self._requested = None
        if source.file or isinstance(source.outline, Path):
            self._meshes.pop(source, None)

    @property
    def editable_mesh(self) -> Mesh | None:
        """The mesh on show, without the groups that only refining it has added."""
        if self.mesh is None or self.input_mesh is None:
            return self.mesh
        return with_groups_of(self.mesh, self.input_mesh)

    def _on_document_changed(self) -> None:
        is_another_case = self._opened != self.document.openings
        self._opened = self.document.openings
        if _solve_inputs(self.case) != self._requested:
            if is_another_case:  # what is on show cannot stand in for it
                self.input_mesh = None
            # A case's first picture is worth a wait, which the size of its mesh does not foretell.
            problem = self.case.problem
            is_slow = self.case.time or problem.water_table or problem.aquifer
            self._compute(FIRST_SOLVE if is_another_case and is_slow else STARTS_BY_ITSELF)
        self._frames.follow()
        self.changed.emit()

    def solve(self) -> None:
        self._compute(math.inf)
        self.changed.emit()

    def _compute(self, largest: float) -> None:
        """Mesh the case, set it up, and solve it. A solve over `largest` waits to be asked for."""
        case = self.case
        built_mesh = self._meshes.get(case.mesh)
        self._requested = _solve_inputs(case)
        self.error, self.waits, self._has_outputs = None, False, False
        self._frames.rest_on(self.result)
        self._started = time.perf_counter()
        self.layers.expire()
        self.bounding.cancel()

        def laid_out(model: Model) -> None:
            self._last_cut = CutMesh(case, model.mesh)

        job = SolveJob(
            case,
            built_mesh,
            self.mesh,
            has_stand_in=self.shows_own_mesh and self.result is not None,
            largest=largest,
            is_edit_ongoing=self._is_edit_ongoing,
            discretisations=self._discretisations,
            meshed=partial(self.adopt, case.mesh),
            laid_out=laid_out,
            show=self._show_setup,
            arrived=self._take_outputs,
        )
        stage = "Solving" if built_mesh else "Making the mesh"
        self.computing.start(stage, job.run, self._solved, self._not_solved)

    def _take_outputs(self, run: Run) -> None:
        self._has_outputs = True
        self._frames.extend(run)

    def _show_setup(self, input_mesh: Mesh, model: Model | None) -> None:
        """With no model, the last good one on the same input mesh stays on show."""
        if model is not None:
            if model.mesh is not self.mesh:
                self._drop_result()
            self.mesh, self.model = model.mesh, model
        elif input_mesh is not self.input_mesh:
            self.mesh, self.model = input_mesh, None
            self._drop_result()
        self.input_mesh = input_mesh
        self.changed.emit()

    def _solved(self, result: Result | Run | None) -> None:
        if result is None:
            self.waits = True
            self.say("Press Solve to compute the flow")
        elif isinstance(result, Run):
            self._frames.start_on(result)
            self._frames.follow()
            seconds, steps = time.perf_counter() - self._started, result.simulation.steps
            self.say(f"Solved in {seconds:,.1f} s, with {counted(steps, 'step')} in time")
        else:
            self._take(result)
            self.say(f"Solved in {result.solving_seconds:.2g} s")
            self._bound_if_small()

    def _bound_if_small(self) -> None:
        """It says little on a grid, or where the head jumps between layers or fixed cells."""
        if self.result is None or self.result.memory_needed >= _BOUNDED_BY_ITSELF:
            return
        model = self.result.solution.model
        if not model.is_layered and not model.held_apart and not is_grid(model.mesh):
            self.bound_error()

    def _not_solved(self, error: Exception) -> None:
        if isinstance(error, MemoryError):
            error = SolveError("the machine ran out of memory")
        if self._has_outputs:
            self._frames.follow()
        elif isinstance(error, SolveError):
            self._drop_result()
        if isinstance(error, InputError | SolveError):
            self.error = error
        else:
            self.failed.emit(error)
        self.say("Stopped" if self._has_outputs else "Not solved")

    def bound_error(self) -> None:
        if (result := self.result) is None:
            return

        def done(bounded: Result) -> None:
            if self.result is result:
                self.result = bounded
                self.changed.emit()

        self.bounding.start(
            "Bounding the error", lambda _: result.with_bound(), done, self.failed.emit
        )

    def write(self, path: Path, export: Callable[[Post], None]) -> None:
        """Export in the background."""
        self.writing.start(
            f"Writing {path.name}", export, lambda _: self.say(f"Wrote {path}"), self.failed.emit
        )

    def cancel(self) -> None:
        if self.is_busy:
            only_drawing = [runner for runner in self.runners if runner.is_busy] == [self.drawing]
            for runner in self.runners:
                if runner not in (self.framing, self.drawing):  # the picture must keep up
                    runner.cancel()
            self._frames.follow()
            if only_drawing:
                self.say("Cancelled; the field is drawn without its lines")
                self.drawing_cancelled.emit()
            else:
                self.say("Cancelled")

    def shut_down(self) -> None:
        self.is_shut_down = True
        self._frames.start_on(None)
        for runner in self.runners:
            runner.cancel()
        for runner in self.runners:
            runner.join(5)
        self.refined_meshes.discard()
