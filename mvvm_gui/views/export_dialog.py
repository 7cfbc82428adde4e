"""Export a figure, with a live preview."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure as Page
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QBrush, QColor, QGuiApplication, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QComboBox, QDialog, QLabel, QWidget

from mvvm_gui.scene.camera import Projection
from mvvm_gui.scene.figure import field_figure, keys_in_use
from mvvm_gui.scene.lettering import BUNDLED_FONTS, installed_fonts
from mvvm_gui.scene.page import MM_PER_INCH, check_pixels, page_pixels, save_page
from mvvm_gui.scene.plot_figure import plot_figure
from mvvm_gui.scene.primitives import Picture
from mvvm_gui.scene.vtk_renderer import render_image
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.figure_fields import size_fields, text_fields
from mvvm_gui.viewmodels.jobs import Post, on_window_thread
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.views.dialogs import ask_destination
from mvvm_gui.views.form import Form, commit_editors
from mvvm_gui.views.plot_canvas import PlotCanvas
from mvvm_gui.views.widgets import Note, Role, button, column, row, widget_with
from solver import InputError
from solver.facade.cases import Figure, View

_FILTERS = ["PDF (*.pdf)", "PNG (*.png)", "SVG (*.svg)", "TIFF (*.tif)"]
_LABEL_WIDTH = 80


def _image(pixels: np.ndarray) -> QImage:
    return QImage(
        pixels.data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGBA8888
    ).copy()


class Preview(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image: QImage | None = None
        self.placeholder = "Drawing…"
        self.setMinimumSize(480, 400)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().mid())
            if self.image is None:
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.placeholder)
            else:
                area = self.rect()
                area.setSize(
                    self.image.size().scaled(self.size() * 0.95, Qt.AspectRatioMode.KeepAspectRatio)
                )
                area.moveCenter(self.rect().center())
                painter.fillRect(area, Qt.GlobalColor.white)
                painter.fillRect(area, QBrush(QColor("#d0d0d0"), Qt.BrushStyle.DiagCrossPattern))
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
                painter.drawImage(area, self.image)


class ExportDialog(QDialog):
    """Of the view, or of a canvas's plot. Its settings are the case's, and are saved with it."""

    def __init__(
        self, parent: QWidget, session: Session, display: Display, canvas: PlotCanvas | None
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export figure")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session, self._display, self._canvas = session, display, canvas
        self.runner = session.previewing
        self._previewed: tuple[object, ...] | None = None
        self._pending: Callable[[], None] | None = None  # an export that waits for the picture
        self._error: Exception | None = None  # of the last preview
        self._has_legend = True  # of a plot, until it has been drawn without one
        self.units = QComboBox()
        self.units.addItem("Millimetres", 1.0)
        self.units.addItem("Inches", MM_PER_INCH)
        fonts = {name: name.capitalize() for name in BUNDLED_FONTS}
        fonts |= {name: name for name in installed_fonts()}
        fields = text_fields(canvas.kind if canvas else None, fonts, self._keys_in_use)
        self.form = Form(session, size_fields(self.units.currentData) + fields, _LABEL_WIDTH)
        self.preview = Preview()
        self.size_note = Note()
        self.error = Note(role=Role.BrightText)
        self.save = button("Save…", self._save, "As PDF, PNG, SVG or TIFF.")
        self.copy = button("Copy", self._copy, "To the clipboard, as an image.")
        self.save.setDefault(True)
        label = QLabel("Units")
        label.setFixedWidth(_LABEL_WIDTH + 1)
        side = widget_with(
            column(
                row(label, self.units),
                self.form,
                self.size_note,
                self.error,
                None,
                row(self.copy, button("Close", self.reject), self.save),
            )
        )
        side.setFixedWidth(310)
        layout = row(self.preview, side, margin=10)
        layout.setSpacing(12)
        self.setLayout(layout)
        self.resize(960, 600)
        self.units.currentIndexChanged.connect(self._refresh)
        session.changed.connect(self._refresh)
        (canvas or display).changed.connect(self._refresh)
        # The stages that lead to the picture. One starts the next, so look when that has happened.
        self._sources = [session.opening, session.computing, session.framing, session.drawing]
        if canvas is not None and canvas.kind == "convergence":
            self._sources = [session.studying]
        for runner in self._sources:
            runner.changed.connect(self._refresh, Qt.ConnectionType.QueuedConnection)
        self._is_open = True
        self.finished.connect(self._stop)
        self.form.refresh()
        QTimer.singleShot(0, self, self._refresh)

    def _stop(self) -> None:
        self._is_open = False
        self.runner.cancel()

    @property
    def _view(self) -> View:
        return replace(self._session.case.view, camera=self._display.camera)

    def _keys_in_use(self) -> set[str]:
        if self._canvas is None:
            return keys_in_use([scene.picture for scene in self._display.scenes], self._view)
        wants_legend = self._session.case.view.figure.has_legend(is_field=False)
        return {"x_label", "y_label"} | (
            {"legend"} if self._has_legend or not wants_legend else set()
        )

    def _maker(self) -> Callable[[Figure, Post], Page]:
        """Fixed now, for a job to call later."""
        if self._canvas is not None:
            plot, kind = self._canvas.plot, self._canvas.kind
            assert plot is not None
            return lambda settings, _: plot_figure(plot, settings, kind)
        scenes, view = self._display.scenes, self._view
        captions = [scene.caption for scene in scenes]

        def make(settings: Figure, post: Post) -> Page:
            def render(picture: Picture, projection: Projection, thickness: float) -> np.ndarray:
                return on_window_thread(post, partial(render_image, picture, projection, thickness))

            return field_figure(
                [scene.picture for scene in scenes],
                replace(view, figure=settings),
                captions,
                render,
            )

        return make

    def _refresh(self) -> None:
        if not self._is_open:
            return
        self.form.refresh(self._error)
        if any(runner.is_busy for runner in self._sources):
            self._show_waiting()
        elif self._canvas is not None and self._canvas.plot is None:
            self._pending = None
            self._fail(InputError("plot", "there is nothing left to draw"))
        elif self._pending is not None:
            export, self._pending = self._pending, None
            export()
            self.accept()
        else:
            self._preview()

    def _show_waiting(self) -> None:
        self.runner.cancel()
        self._previewed = self.preview.image = None
        self.preview.update()
        self.size_note.say("It is exported as soon as it is drawn." if self._pending else "")

    def _preview(self) -> None:
        settings = self._session.case.view.figure
        subject = self._canvas.plot if self._canvas else self._display.scenes
        if (settings, subject) == self._previewed:
            return
        self._previewed = settings, subject
        make = self._maker()
        preview_pixels = 1.4 * self.preview.width() * self.devicePixelRatioF()
        dpi = int(np.clip(preview_pixels * MM_PER_INCH / settings.width, 30, 1200))

        def work(post: Post) -> tuple[np.ndarray, Page]:
            page = make(replace(settings, dpi=dpi), post)
            check_pixels(page.get_size_inches(), settings.dpi)
            return page_pixels(page, settings.transparent), page

        def done(result: tuple[np.ndarray, Page]) -> None:
            rgba, page = result
            inches = page.get_size_inches()
            self._has_legend = bool(page.legends) or not settings.has_legend(is_field=False)
            self.preview.image = _image(rgba)
            self.preview.update()
            width, height = inches * MM_PER_INCH
            pixels = (inches * settings.dpi).round()
            self.size_note.say(
                f"{width:.0f} × {height:.0f} mm; {pixels[0]:,.0f} × {pixels[1]:,.0f} pixels"
            )
            self._fail(None)

        self.runner.start("Drawing the preview", work, done, self._fail)

    def _fail(self, error: Exception | None) -> None:
        self._error = error
        self.preview.placeholder = (
            "It cannot be drawn with these settings." if error else "Drawing…"
        )
        self.preview.update()
        is_beside_its_field = self.form.refresh(error)
        is_named = isinstance(error, InputError) and not is_beside_its_field
        self.error.say(str(error).removeprefix("view.figure.") if is_named else "")
        for widget in (self.save, self.copy):
            widget.setEnabled(error is None)
        if error is not None and not isinstance(error, InputError):
            self._session.failed.emit(error)

    def _when_drawn(self, export: Callable[[], None]) -> None:
        self._pending = export
        self._refresh()

    def _save(self) -> None:
        name = Path(self._session.document.path or "figure").stem
        if commit_editors(self) is None and (
            path := ask_destination(self, "Export figure", _FILTERS, name)
        ):
            self._when_drawn(partial(self._write, path))

    def _write(self, path: Path) -> None:
        settings, make = self._session.case.view.figure, self._maker()
        self._session.write(
            path, lambda post: save_page(make(settings, post), path, settings.transparent)
        )

    def _copy(self) -> None:
        if commit_editors(self) is None:
            self._when_drawn(self._to_clipboard)

    def _to_clipboard(self) -> None:
        session = self._session
        settings = session.case.view.figure
        make = self._maker()

        def done(pixels: np.ndarray) -> None:
            image = _image(pixels)
            image.setDotsPerMeterX(round(1000 * settings.dpi / MM_PER_INCH))
            image.setDotsPerMeterY(image.dotsPerMeterX())
            QGuiApplication.clipboard().setImage(image)
            session.say("Copied the figure")

        session.writing.start(
            "Copying the figure",
            lambda post: page_pixels(make(settings, post), settings.transparent),
            done,
            session.failed.emit,
        )
