"""What the File menu does."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QWidget

from mvvm_gui.viewmodels import file_io
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.gis_files import is_gis_file
from mvvm_gui.viewmodels.gis_import import GisImport
from mvvm_gui.viewmodels.model_imports import ModelImports
from mvvm_gui.viewmodels.notices import Button
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.views import dialogs
from mvvm_gui.views.form import commit_editors
from mvvm_gui.views.gis_dialog import GisDialog
from mvvm_gui.views.gis_exports import GisExports
from solver import write_mesh, write_paths
from solver.errors import Unsupported
from solver.facade.cases import (
    case_script,
    is_bare_grid,
    is_case_file,
    is_model,
    is_result,
    write_result,
)
from solver.facade.cluster import cluster_command, slurm_script
from solver.facade.files import write_text

_MOST_RECENT = 10


def recent_files() -> list[Path]:
    recent = QSettings().value("recent", [])
    if isinstance(recent, str):  # Qt reads a list of one back as its entry
        return [Path(recent)]
    return [Path(name) for name in recent] if isinstance(recent, list) else []


def _remember(path: Path) -> None:
    others = [str(old) for old in recent_files() if old != path]
    QSettings().setValue("recent", [str(path), *others][:_MOST_RECENT])


class FileActions:
    def __init__(self, window: QWidget, session: Session, display: Display) -> None:
        self._window, self._session, self._display = window, session, display
        self.models = ModelImports(session)
        self.for_gis = GisExports(window, session, display, self._export)
        self._gis = GisImport(session)
        self._gis.question.connect(lambda: GisDialog(window, session, self._gis).open())

    def may_discard(self) -> bool:
        commit_editors(self._window)
        document = self._session.document
        return not document.is_modified or dialogs.may_discard(
            self._window, document.title, self.save
        )

    def new(self) -> None:
        if self.may_discard():
            file_io.new_case(self._session)

    def choose_and_open(self) -> None:
        for path in dialogs.ask_files(
            self._window, "Open a case, a model or a mesh", dialogs.OPEN_FILTERS
        ):
            self.open(path)

    def choose_gis_data(self) -> None:
        filters = [dialogs.GIS_FILTER, "All files (*)"]
        if paths := dialogs.ask_files(self._window, "Add GIS data", filters, several=True):
            self._add_gis_data(paths)

    def _add_gis_data(self, paths: Sequence[Path]) -> None:
        commit_editors(self._window)
        self._gis.read(paths)

    def open_dropped(self, paths: Sequence[Path]) -> None:
        """A case or a model, which names its own data; or all the GIS data; or the first file."""
        case = next((path for path in paths if is_case_file(path) or is_model(path)), None)
        maps = list(filter(is_gis_file, paths))
        if case is None and len(maps) > 1:
            self._add_gis_data(maps)
        else:
            self.open(case or (maps or paths)[0])

    def open(self, path: Path, part: str | None = None) -> None:
        if path.exists():
            _remember(path)
        if is_gis_file(path):
            self._add_gis_data([path])
        elif is_result(path):
            if self.may_discard():
                file_io.open_result(self._session, path)
        elif is_model(path) and not is_bare_grid(path):
            self._open_model(path)
        elif not is_case_file(path):
            file_io.open_mesh(self._session, path, part)
        elif self.may_discard():
            file_io.open_case(self._session, path)

    def _open_model(self, path: Path, skip_unsupported: bool = False) -> None:
        if self.may_discard():
            self.models.open(path, skip_unsupported)

    def ways_past(self, failure: BaseException) -> list[Button]:
        if not isinstance(failure, Unsupported):
            return []
        label = "Open Without It" if len(failure.parts) == 1 else "Open Without Them"
        run = partial(self._open_model, Path(failure.key), skip_unsupported=True)
        return [Button(label, run, "The flow will then differ from the model's.")]

    def open_example(self, name: str, then: Callable[[], None] | None = None) -> None:
        if self.may_discard():
            file_io.open_example(self._session, name, then)

    def save(self, ask: bool = False) -> bool:
        commit_editors(self._window)
        path = self._session.document.path
        if ask or path is None:
            path = dialogs.ask_destination(
                self._window, "Save the case", ["Cases (*.toml)"], self._stem
            )
        if path is None or not file_io.save_case(self._session, path, self._display.camera):
            return False
        _remember(path)
        return True

    @property
    def _stem(self) -> str:
        return Path(self._session.document.path or "case").stem

    def _export(self, what: str, filters: list[str], write: Callable[[Path], None]) -> None:
        if path := dialogs.ask_destination(
            self._window, f"Export the {what}", filters, f"{self._stem}-{what}"
        ):
            self._session.write(path, lambda _: write(path))

    def export_mesh(self) -> None:
        if mesh := self._session.mesh:
            self._export("mesh", ["VTK (*.vtu)"], lambda path: write_mesh(mesh, path))

    def export_result(self) -> None:
        case = file_io.with_camera(self._session.case, self._display.camera)
        if solution := self._session.solution:
            self._export("result", ["VTK (*.vtu)"], lambda path: write_result(solution, path, case))

    def export_series(self) -> None:
        if (result := self._session.result) and (run := result.simulation):
            view = replace(self._session.case.view, camera=self._display.camera)
            case = replace(result.case, view=view)
            self._export("result", ["ParaView (*.pvd)"], lambda path: write_result(run, path, case))

    def export_streamlines(self) -> None:
        view, solution = self._session.case.view, self._session.solution
        assert solution is not None

        def write(path: Path) -> None:
            write_paths(view.paths(solution), path)

        self._export("streamlines", ["CSV (*.csv)", "VTK (*.vtp)"], write)

    def export_script(self) -> None:
        case, meshes = self._session.case, self._session.refined_meshes

        def write(path: Path) -> None:
            write_text(path, case_script(meshes.beside(case, path)))

        self._export("script", ["Python (*.py)"], write)

    def _saved_path(self) -> Path | None:
        """A cluster needs the case as a file."""
        document = self._session.document
        is_saved = document.path is not None and not document.is_modified
        return document.path if is_saved or self.save() else None

    def copy_cluster_command(self, needed: float) -> None:
        if path := self._saved_path():
            line = cluster_command(path.name, needed)
            QGuiApplication.clipboard().setText(line)
            self._session.say(f"Copied: {line}")

    def export_slurm_script(self, needed: float) -> None:
        if case := self._saved_path():
            self._export(
                "job",
                ["Slurm script (*.sh)"],
                lambda path: write_text(path, slurm_script(case, needed)),
            )
