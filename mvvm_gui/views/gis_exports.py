"""What File > Export > For GIS does. Each export is of the output on show."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.value_text import format_value, read_value
from mvvm_gui.views.widgets import Note, Role, column
from solver import InputError, Solution, write_contours, write_paths
from solver.facade.files import (
    PixelGrid,
    default_pixel,
    write_cell_layer,
    write_geotiff,
    write_zones,
)
from solver.facade.results import Subject, find_zones, mappable_quantities

_LAYER_FILTERS = ["GeoPackage (*.gpkg)", "GeoJSON (*.geojson)"]
# From what is exported, the file dialog's filters, and a function that writes the file.
Export = Callable[[str, list[str], Callable[[Path], None]], None]


class GisExports:
    def __init__(self, window: QWidget, session: Session, display: Display, export: Export) -> None:
        self._window, self._session, self._display, self._ask = window, session, display, export

    def _export(self, what: str, filters: list[str], write: Callable[[Path], None]) -> None:
        """A case's own layers and rasters have the same endings, and must not be written over."""
        inputs = self._session.case.files

        def unless_an_input(path: Path) -> None:
            if any(path.resolve() == own.resolve() for own in inputs):
                raise InputError(str(path), "the case reads it; choose another name")
            write(path)

        self._ask(what, filters, unless_an_input)

    @property
    def _solution(self) -> Solution:
        assert self._session.solution is not None
        return self._session.solution

    def cells(self) -> None:
        solution = self._solution
        self._export("cells", _LAYER_FILTERS, lambda path: write_cell_layer([solution], path))

    def contours(self) -> None:
        """Those on show, or else some at round values."""
        solution, scene = self._solution, self._display.scene
        shown = scene.picture.contour_levels if scene else ()
        self._export(
            "contours", _LAYER_FILTERS, lambda path: write_contours(solution, path, shown or 10)
        )

    def streamlines(self) -> None:
        solution, view = self._solution, self._session.case.view
        self._export(
            "streamlines", _LAYER_FILTERS, lambda path: write_paths(view.paths(solution), path)
        )

    def capture_zones(self) -> None:
        solution, times = self._solution, self._session.case.view.capture_times

        def write(path: Path) -> None:
            write_zones(find_zones(solution, times).zones, path, solution.model.crs)

        self._export("zones", _LAYER_FILTERS, write)

    def raster(self) -> None:
        solution, run, view = self._solution, self._session.simulation, self._session.case.view
        dialog = RasterDialog(self._window, solution, view.colour, len(run) if run else 1)

        def finish() -> None:
            field, pixel = dialog.field.currentData(), dialog.grid().size
            outputs = run if run and dialog.all_times.isChecked() else [solution]
            self._export(
                "raster",
                ["GeoTIFF (*.tif)"],
                lambda path: write_geotiff(outputs, path, field, pixel, view.velocity),
            )

        dialog.accepted.connect(finish)
        dialog.open()


class RasterDialog(QDialog):
    """Asks for a GeoTIFF's field, pixels and times."""

    def __init__(self, parent: QWidget, solution: Solution, shown: str, outputs: int) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export a GeoTIFF")
        self.finished.connect(self.deleteLater, Qt.ConnectionType.QueuedConnection)
        self._mesh, subject = solution.mesh, Subject(solution.mesh, solution.model, solution)
        self.field = QComboBox(maxVisibleItems=24)
        for word, quantity in mappable_quantities(subject).items():
            self.field.addItem(quantity.title_for(subject), word)
        self.field.setCurrentIndex(max(0, self.field.findData(shown)))
        self.pixel = QLineEdit(format_value(default_pixel(solution)))
        self.pixel.setToolTip("The width of a pixel, in the mesh's units.")
        self.all_times = QCheckBox(f"All {outputs:,} output times, each in its own bands")
        self._size, self._error = Note(), Note(role=Role.BrightText)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.save = buttons.addButton("Export…", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)

        form = QWidget()
        rows = QFormLayout(form)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.addRow("&Field", self.field)
        rows.addRow("&Pixel size", self.pixel)
        self.setLayout(
            column(form, self.all_times, self._size, self._error, None, buttons, margin=12)
        )
        self.all_times.setVisible(outputs > 1)
        self.setMinimumWidth(380)
        self.save.setDefault(True)
        self.pixel.textChanged.connect(self._check)
        self._check()

    def grid(self) -> PixelGrid:
        return PixelGrid.over(self._mesh, read_value(self.pixel.text(), "Pixel size"), "Pixel size")

    def _check(self) -> None:
        size = fault = ""
        try:
            grid = self.grid()
        except InputError as error:
            fault = f"{error}." if self.pixel.text().strip() else "A pixel size is needed."
        else:
            layers = ", with a band for each layer" if self._mesh.dimension == 3 else ""
            size = f"{grid.columns:,} × {grid.rows:,} pixels{layers}."
        self._size.say(size)
        self._error.say(fault)
        self.save.setEnabled(not fault)
