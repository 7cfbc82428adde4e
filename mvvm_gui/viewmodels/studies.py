"""Convergence studies, adaptive refinement and upscaling, run in the background."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from mvvm_gui.viewmodels.edits import has_conditions, with_groups_of
from mvvm_gui.viewmodels.jobs import Post
from mvvm_gui.viewmodels.notices import Notice, Severity
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.study_inputs import Inputs, inputs_of_solve, inputs_of_study
from mvvm_gui.viewmodels.study_plans import completed_plan
from solver import Case, EffectivePermeability, Mesh, Step, Study
from solver.facade.cases import Result, StudyPlan, mesh_case


class Studies(QObject):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.study = Study()
        self.is_adaptive = False
        self._shortfall = ""  # why the last refinement stopped above its tolerance
        self.refined: Step | None = None  # the last step of a refinement that is on show
        self.permeability: EffectivePermeability | None = None
        self._upscaled: Inputs | None = None  # what the permeability was found from
        self._inputs_of: Callable[[Case], Inputs] = inputs_of_solve
        self._studied: list[Inputs] = []  # the study holds for any of these
        self._opened = session.document.openings
        session.changed.connect(self._forget_outdated)

    def _forget_outdated(self) -> None:
        case = self._session.case
        if self._opened != self._session.document.openings:
            self._opened = self._session.document.openings
            self._show(Study(), adaptive=False)
        if self.permeability is not None and self._upscaled != inputs_of_solve(case):
            self.permeability = None
            self.changed.emit()
        if self.refined and self.refined.solution is not self._session.solution:
            self.refined = None
            self.changed.emit()

    @property
    def plan(self) -> StudyPlan:
        case = self._session.case
        return completed_plan(case, self._session.mesh_of(case.mesh))

    @property
    def changed_input(self) -> str:
        """What has changed since the study ran, such as "problem" or "mesh"; else nothing."""
        if not self.study.runs:
            return ""
        now = self._inputs_of(self._session.case)
        changes = [[name for name in now if now[name] != then[name]] for then in self._studied]
        fewest = min(changes, key=len)
        return fewest[0] if fewest else ""

    def _start(self, stage: str, job: Callable[[Post], str], adaptive: bool) -> None:
        case = self._session.case
        if adaptive:
            self._inputs_of = inputs_of_solve
        else:
            self._inputs_of = partial(inputs_of_study, plan=self.plan)
        self._studied = [self._inputs_of(case)]
        self._show(Study(), adaptive)
        self._session.studying.start(stage, job, self._session.say, self._session.failed.emit)

    def _show(self, study: Study, adaptive: bool) -> None:
        self.study = study
        self.is_adaptive = adaptive
        self._shortfall = ""
        self.changed.emit()

    def run(self) -> None:
        case = replace(self._session.case, study=self.plan)
        mesh = self._session.mesh_of(case.mesh)

        def job(post: Post) -> str:
            for study in case.run_study(mesh):
                post(partial(self._show, study, adaptive=False))
            return f"The study's {len(study.runs)} runs are done"

        self._start("Running the study", job, adaptive=False)

    def adapt(self) -> None:
        """Refine the mesh to the plan's tolerance. Each step is shown, and becomes the case's."""
        session = self._session
        case = expected = session.case
        mesh = session.mesh_of(case.mesh)
        session.computing.cancel()
        session.document.end_ongoing_edit()
        reports = []

        def show(step: Step, result: Result, own_mesh: Mesh, path: Path | None) -> None:
            nonlocal expected
            if not session.asks_for(expected):
                session.studying.cancel()
                return
            reports.append(step.report)
            self.refined = step
            expected = session.case if path is None else session.case.on_refined_mesh(path)
            self._studied.append(self._inputs_of(expected))
            session.show_refined(result, own_mesh, path)
            self._show(Study(tuple(reports)), adaptive=True)

        def job(post: Post) -> str:
            meshed = mesh_case(case, mesh)
            for number, step in enumerate(meshed.adapt()):
                result = Result.of(case, step.solution, step.report).with_bound()
                if number == 0:
                    post(partial(show, step, result, meshed.mesh, None))
                else:
                    finer = with_groups_of(step.solution.mesh, meshed.mesh)
                    post(partial(show, step, result, finer, session.refined_meshes.keep(finer)))
            if number and has_conditions(case):
                post(session.solve)  # the case's conditions choose anew among the finer cells
            if not step.has_reached_tolerance:
                post(partial(self._fall_short, step.stopped))
            return f"Refinement stopped: {step.stopped}"

        self._start("Refining", job, adaptive=True)

    def _fall_short(self, reason: str) -> None:
        self._shortfall = reason

    def notices(self) -> Iterator[Notice]:
        """That a refinement missed its tolerance, for as long as its mesh is the case's."""
        if self._shortfall and not self.changed_input:
            text = f"The refinement has not reached its tolerance: {self._shortfall}."
            yield Notice(text, Severity.WARNING)

    def upscale(self) -> None:
        session = self._session
        case = session.case
        mesh = session.mesh_of(case.mesh)

        def job(_: Post) -> EffectivePermeability:
            return mesh_case(case, mesh).upscale()

        def done(permeability: EffectivePermeability) -> None:
            if session.asks_for(case):
                self.permeability = permeability
                self._upscaled = inputs_of_solve(case)
                self.changed.emit()
                session.say("Found the effective permeability")

        session.upscaling.start("Upscaling", job, done, session.failed.emit)
