"""Export a figure, with a live preview."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure as Page
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QComboBox, QDialog, QLabel, QWidget

from mvvm_gui.scene.animation import SaveAll, numbered_paths, save_animation, save_frames
from mvvm_gui.scene.camera import Projection
from mvvm_gui.scene.figure import field_figure, keys_in_use
from mvvm_gui.scene.lettering import BUNDLED_FONTS, installed_fonts
from mvvm_gui.scene.page import MM_PER_INCH, check_pixels, page_pixels, save_page
from mvvm_gui.scene.plot_figure import plot_figure
from mvvm_gui.scene.primitives import Picture
from mvvm_gui.scene.vtk_renderer import render_image
from mvvm_gui.viewmodels.display import Display, Scene
from mvvm_gui.viewmodels.figure_fields import size_fields, text_fields
from mvvm_gui.viewmodels.jobs import Post, on_window_thread
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.views.dialogs import ask_destination, may_replace
from mvvm_gui.views.figure_preview import Preview
from mvvm_gui.views.form import Form, commit_editors
from mvvm_gui.views.plot_canvas import PlotCanvas
from mvvm_gui.views.widgets import Note, Role, button, column, row, widget_with
from solver import InputError
from solver.facade.cases import Figure, View

_FILTERS = ["PDF (*.pdf)", "PNG (*.png)", "SVG (*.svg)", "TIFF (*.tif)"]
_FRAME_FILTERS = [_FILTERS[1], _FILTERS[0], *_FILTERS[2:]]
_ANIMATION_FILTERS = ["GIF (*.gif)", "Animated PNG (*.apng)", "WebP (*.webp)"]
_LABEL_WIDTH = 80


def _image(pixels: np.ndarray) -> QImage:
    return QImage(
        pixels.data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGBA8888
    ).copy()


def _field_page(scenes: list[Scene], view: View, post: Post) -> Page:
    def render(picture: Picture, projection: Projection, thickness: float) -> np.ndarray:
        return on_window_thread(post, partial(render_image, picture, projection, thickness))

    pictures, titles = [scene.picture for scene in scenes], [scene.title for scene in scenes]
    return field_figure(pictures, view, titles, render)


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
        self.frames = button("Frames…", self._save_frames, "A numbered file for each output.")
        self.animation = button(
            "Animation…", self._save_animation, "All the outputs, as GIF, animated PNG or WebP."
        )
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
                row(self.frames, self.animation),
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
        return lambda settings, post: _field_page(scenes, replace(view, figure=settings), post)

    def _refresh(self) -> None:
        if not self._is_open:
            return
        self.form.refresh(self._error)
        for widget in (self.frames, self.animation):
            widget.setVisible(self._canvas is None and self._session.simulation is not None)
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
        for widget in (self.save, self.copy, self.frames, self.animation):
            widget.setEnabled(error is None)
        if error is not None and not isinstance(error, InputError):
            self._session.failed.emit(error)

    def _when_drawn(self, export: Callable[[], None]) -> None:
        self._pending = export
        self._refresh()

    def _destination(self, title: str, filters: list[str]) -> Path | None:
        name = Path(self._session.document.path or "figure").stem
        return None if commit_editors(self) else ask_destination(self, title, filters, name)

    def _save(self) -> None:
        if path := self._destination("Export figure", _FILTERS):
            self._when_drawn(partial(self._write, path))

    def _save_frames(self) -> None:
        path, plan = self._destination("Export frames", _FRAME_FILTERS), self._session.case.time
        if path and plan and may_replace(self, numbered_paths(path, len(plan.times))):
            self._when_drawn(partial(self._write_all, save_frames, path))

    def _save_animation(self) -> None:
        if path := self._destination("Export animation", _ANIMATION_FILTERS):
            self._when_drawn(partial(self._write_all, save_animation, path))

    def _write_all(self, save: SaveAll, path: Path) -> None:
        session, view = self._session, self._view
        if (run := session.simulation) is None:  # the run that it waited for has failed
            session.failed.emit(InputError(str(path), "there are no outputs to draw"))
            return
        scenes_at = self._display.scenes_in_time()

        def export(post: Post) -> str:
            def page_at(frame: int) -> Page:
                return _field_page(scenes_at(frame), view, post)

            return save(run.times, page_at, path, view.figure.transparent)

        session.writing.start(f"Writing {path.name}", export, session.say, session.failed.emit)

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
