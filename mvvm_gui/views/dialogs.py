"""Questions for the user: file names, a new mesh, unsaved changes, and unexpected errors."""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QInputDialog,
    QMessageBox,
    QWidget,
)

from mvvm_gui.viewmodels import edits, file_io
from mvvm_gui.viewmodels.gis_files import GIS_PATTERNS
from mvvm_gui.viewmodels.mesh_fields import generator_fields
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.views.form import Form, commit_editors
from mvvm_gui.views.widgets import Note, Role, button, column
from solver import Case, ChoiceNeeded, InputError
from solver.errors import counted
from solver.facade.cases import MODEL_PATTERNS
from solver.facade.files import MESH_PATTERNS, OUTLINE_PATTERNS
from solver.facade.gis import LAYER_PATTERNS

MESH_FILTER = f"Meshes ({' '.join(MESH_PATTERNS)})"
OUTLINE_FILTER = f"Outlines ({' '.join(dict.fromkeys([*LAYER_PATTERNS, *OUTLINE_PATTERNS]))})"
GIS_FILTER = f"GIS layers and rasters ({' '.join(GIS_PATTERNS)})"
_ALL_DATA = " ".join((*MODEL_PATTERNS, *MESH_PATTERNS, *GIS_PATTERNS))
OPEN_FILTERS = [
    f"Cases, models, meshes and GIS data (*.toml {_ALL_DATA} *.pvd)",
    "Cases (*.toml)",
    f"Other programs' models ({' '.join(MODEL_PATTERNS)})",
    MESH_FILTER,
    OUTLINE_FILTER,
    GIS_FILTER,
    "All files (*)",
]
TABLE_FILTERS = ["CSV (*.csv)", "LaTeX (*.tex)"]


def _file_dialog(parent: QWidget, title: str, filters: list[str]) -> QFileDialog:
    dialog = QFileDialog(parent, title, str(QSettings().value("folder", "")))
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails, len(filters[0]) > 60)
    dialog.setNameFilters(filters)
    return dialog


def _chosen(dialog: QFileDialog) -> list[Path]:
    paths = [Path(name) for name in dialog.selectedFiles()] if dialog.exec() else []
    if paths:
        QSettings().setValue("folder", str(paths[0].parent))
    dialog.deleteLater()
    return paths


def ask_files(parent: QWidget, title: str, filters: list[str], several: bool = False) -> list[Path]:
    dialog = _file_dialog(parent, title, filters)
    dialog.setFileMode(
        QFileDialog.FileMode.ExistingFiles if several else QFileDialog.FileMode.ExistingFile
    )
    return _chosen(dialog)


def ask_destination(parent: QWidget, title: str, filters: list[str], name: str) -> Path | None:
    """A name typed with no ending takes that of the chosen filter."""
    dialog = _file_dialog(parent, title, filters)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)

    def follow(chosen: str) -> None:
        dialog.setDefaultSuffix(chosen.rpartition("*.")[2].rstrip(")"))

    follow(filters[0])
    dialog.filterSelected.connect(follow)
    dialog.selectFile(name)
    return next(iter(_chosen(dialog)), None)


def ask_part(parent: QWidget, choice: ChoiceNeeded) -> str | None:
    question = "The file can be read in more than one way. Which is meant?"
    part, accepted = QInputDialog.getItem(
        parent, Path(choice.key).name, question, list(choice.options), 0, False
    )
    return part if accepted else None


def message_box(
    parent: QWidget | None, icon: QMessageBox.Icon, title: str, text: str
) -> QMessageBox:
    box = QMessageBox(icon, title, text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    return box


def may_discard(parent: QWidget, title: str, save: Callable[[], bool]) -> bool:
    buttons = QMessageBox.StandardButton
    box = message_box(
        parent, QMessageBox.Icon.Question, "Unsaved changes", f"Save the changes to {title}?"
    )
    box.setStandardButtons(buttons.Save | buttons.Discard | buttons.Cancel)
    answer = box.exec()
    box.deleteLater()
    if answer == buttons.Save:
        return save()
    return answer == buttons.Discard


def may_replace(parent: QWidget, paths: Sequence[Path]) -> bool:
    """For files whose names the user has not typed."""
    existing = [path for path in paths if path.exists()]
    if not existing:
        return True
    others = f" and {counted(len(existing) - 1, 'other file')}" if len(existing) > 1 else ""
    text = f"Replace {existing[0].name}{others}?"
    box = message_box(parent, QMessageBox.Icon.Question, "Replace files", text)
    box.setStandardButtons(QMessageBox.StandardButton.Yes | QMessageBox.StandardButton.No)
    answer = box.exec()
    box.deleteLater()
    return answer == QMessageBox.StandardButton.Yes


def show_unexpected(parent: QWidget, error: BaseException) -> None:
    if any(
        box.objectName() == "unexpected" and box.isVisible()
        for box in parent.findChildren(QMessageBox)
    ):
        return  # one that repeats, as in drawing, must not bury the window
    details = "".join(traceback.format_exception(error))
    text = f"Something went wrong that should not have. Your case is unchanged.\n\n{error!r}"[:600]
    box = message_box(parent, QMessageBox.Icon.Warning, "Unexpected error", text)
    box.setObjectName("unexpected")
    box.setDetailedText(details)
    box.addButton(QMessageBox.StandardButton.Close)
    copy = box.addButton("Copy Details", QMessageBox.ButtonRole.ActionRole)
    copy.clicked.connect(lambda: QGuiApplication.clipboard().setText(details))
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


class GenerateDialog(QDialog):
    """Edits a draft, so that nothing is generated until it is accepted."""

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self.setWindowTitle("Generate a mesh")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session = session
        source = session.case.mesh
        self.case = replace(session.case, order=0, method=Case.method, mesh=source)
        self.form = Form(self, generator_fields(lambda: self.case.mesh))
        self._error = Note(role=Role.BrightText)
        self._from_file = Note(
            f"The mesh is from {source.file.name}. It can be extruded, or replaced."
            if source.file
            else ""
        )
        self._replace = button("Replace It by a Generated Mesh", self._generate_instead)
        self._browse = button("Outline from a File…", self._choose_outline)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.generate = self.buttons.addButton("Generate", QDialogButtonBox.ButtonRole.AcceptRole)
        self.buttons.addButton(self._browse, QDialogButtonBox.ButtonRole.ResetRole)
        self.buttons.accepted.connect(self._finish)
        self.buttons.rejected.connect(self.reject)
        self.setLayout(
            column(
                self._from_file,
                self._replace,
                self.form,
                self._error,
                None,
                self.buttons,
                margin=12,
            )
        )
        self.setMinimumWidth(460)
        self.generate.setDefault(True)
        self.edit("", self.case)
        if source.file and session.mesh and session.mesh.dimension == 3 and not source.is_extruded:
            self._generate_instead()

    def edit(self, label: str, case: Case, ongoing: bool = False) -> None:
        self.case = case
        for widget in (self._from_file, self._replace):
            widget.setVisible(case.mesh.file is not None)
        self._error.say("")
        self.form.refresh()

    def _generate_instead(self) -> None:
        self.edit(
            "", replace(self.case, mesh=edits.generated_like(self.case.mesh, self._session.mesh))
        )

    def _choose_outline(self) -> None:
        for path in ask_files(self, "Choose an outline", [OUTLINE_FILTER, "All files (*)"]):
            self.edit("", replace(self.case, mesh=edits.with_outline(self.case.mesh, path)))

    def _finish(self) -> None:
        if commit_editors(self) is None:
            outline = self.case.mesh.outline
            if isinstance(outline, Path) and outline != self._session.case.mesh.outline:
                file_io.open_outline(self._session, self.case.mesh)
                self.accept()
                return
            if self.case.mesh.file is None:
                self._session.forget(self.case.mesh)
            try:
                self._session.edit(
                    "Generate mesh", replace(self._session.case, mesh=self.case.mesh)
                )
            except InputError as error:
                self._error.say(str(error))
                return
            if (
                self._session.mesh_of(self.case.mesh) is None
                and not self._session.computing.is_busy
            ):
                self._session.solve()  # the same mesh again, after it was cancelled
            self.accept()
