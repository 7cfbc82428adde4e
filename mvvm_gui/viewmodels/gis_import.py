"""Read GIS files in the background, and then have the user say what each dataset is."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal

from mvvm_gui.viewmodels import file_io, gis_files
from mvvm_gui.viewmodels.fields import Field
from mvvm_gui.viewmodels.gis_files import Dataset
from mvvm_gui.viewmodels.gis_roles import Role
from mvvm_gui.viewmodels.layer_roles import OUTLINE, layer_roles
from mvvm_gui.viewmodels.map_setup import crs_of
from mvvm_gui.viewmodels.raster_roles import raster_roles
from mvvm_gui.viewmodels.session import Session
from solver import InputError
from solver.facade.files import OUTLINE_PATTERNS
from solver.facade.gis import Layer

_MOST_FAULTS = 3  # that the banner names


class Draft:
    """The case as it would be with one dataset in one role."""

    def __init__(self, session: Session, dataset: Dataset) -> None:
        self._session, self.dataset = session, dataset
        contents, mesh = dataset.contents, session.mesh
        self.is_on_mesh = dataset.lies_on(mesh, crs_of(session))
        if isinstance(contents, Layer):
            self.roles = layer_roles(contents, has_mesh=mesh is not None)
        else:
            self.roles = raster_roles(session)
        self.role: Role | None = None
        self.case = session.case
        if self.roles:
            self.choose(self._likeliest_role())

    def _likeliest_role(self) -> Role:
        others = [role for role in self.roles if role is not OUTLINE]
        source, document = self._session.case.mesh, self._session.document
        is_own_site = source.file or source.outline is not None or document.has_own_problem
        if OUTLINE in self.roles and not (self.is_on_mesh and is_own_site and others):
            return OUTLINE
        if called := [role for role in others if role.suits_name(self.dataset)]:
            return called[-1]
        is_outline = gis_files.has_areas(self.dataset) and gis_files.is_called_outline(self.dataset)
        return OUTLINE if is_outline else others[0]

    def choose(self, role: Role) -> None:
        self.role, self.case = role, role.draft(self._session, self.dataset)

    def fields(self) -> list[Field]:
        return self.role.fields(self._session, self.dataset, lambda: self.case) if self.role else []

    @property
    def warning(self) -> str:
        if self.role is None:
            return "There is no mesh to put it on. Open an outline first."
        if self.is_on_mesh or self.role is OUTLINE:
            return ""
        return "It lies outside the mesh. Open the outline of its site first."

    def apply(self) -> None:
        """Raises InputError."""
        if self.role is not None:
            self.role.apply(self._session, self.dataset, self.case)


class GisImport(QObject):
    """The datasets that wait for their turn."""

    question = Signal()  # the next can be asked about

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.waiting: list[Dataset] = []
        self._is_asking = False
        self._opened = session.document.openings
        for runner in (session.opening, session.computing):
            runner.changed.connect(self._ask_if_ready, Qt.ConnectionType.QueuedConnection)

    def read(self, paths: Sequence[Path]) -> None:
        def done(outcome: tuple[list[Dataset], list[InputError]]) -> None:
            datasets, errors = outcome
            self.waiting = gis_files.in_working_order(datasets)
            self._opened = self._session.document.openings
            if errors and len(paths) == 1 and f"*{paths[0].suffix.lower()}" in OUTLINE_PATTERNS:
                file_io.open_mesh(self._session, paths[0])  # an outline's text may be less strict
            elif errors:
                self._session.failed.emit(_as_one(errors))

        self._session.opening.start(
            f"Reading {paths[0].name}",
            lambda _: gis_files.read_datasets(paths),
            done,
            self._session.failed.emit,
        )

    def _ask_if_ready(self) -> None:
        """Each needs the mesh and the flow that the last one leaves."""
        session = self._session
        if session.is_shut_down or self._opened != session.document.openings:
            self.waiting = []
        is_busy = session.opening.is_busy or session.computing.is_busy
        if self.waiting and not self._is_asking and not is_busy:
            self._is_asking = True
            self.question.emit()

    def answered(self, dataset: Dataset | None) -> None:
        """With None, the rest are dropped."""
        self.waiting = [own for own in self.waiting if dataset and own is not dataset]
        self._is_asking = False
        self._ask_if_ready()


def _as_one(errors: list[InputError]) -> InputError:
    """The banner holds one failure. It has room only for the files' names."""
    first, *others = (InputError(Path(own.key).name, own.cause) for own in errors)
    causes = [first.cause, *map(str, others[: _MOST_FAULTS - 1])]
    if len(errors) > _MOST_FAULTS:
        causes.append(f"{len(errors) - _MOST_FAULTS:,} more cannot be read")
    return InputError(first.key, ". ".join(cause.removesuffix(".") for cause in causes))
