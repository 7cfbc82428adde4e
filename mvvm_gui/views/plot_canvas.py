"""A Matplotlib plot in the window's colours. Matplotlib is loaded when one is first shown."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QStackedLayout, QWidget

from mvvm_gui.views.theme import colour
from mvvm_gui.views.widgets import Note, Role

Plot = Callable[[Any, float], None]


class PlotCanvas(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plot: Plot | None = None
        self.canvas: Any = None
        self.note = Note(" ")
        self.note.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.note.setMargin(30)
        self._stack = QStackedLayout(self)
        self._stack.addWidget(self.note)
        self.setAutoFillBackground(True)
        self.setBackgroundRole(Role.Base)
        self.setMinimumSize(260, 220)

    def show_plot(self, plot: Plot | None, otherwise: str = "") -> None:
        self.plot = plot
        self.note.setText(otherwise)
        if self.isVisible():
            self._draw()

    def showEvent(self, event: QEvent) -> None:
        self._draw()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.isVisible():
            self._draw()

    def _draw(self) -> None:
        if self.plot is None:
            self._stack.setCurrentWidget(self.note)
            return
        if self.canvas is None:
            from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
            from matplotlib.figure import Figure

            self.canvas = FigureCanvasQTAgg(Figure(dpi=96, layout="constrained"))
            self._stack.addWidget(self.canvas)
        page = self.canvas.figure
        ink = colour(Role.Text)
        page.clear()
        page.set_facecolor(colour(Role.Base))
        axes = page.add_subplot(facecolor=colour(Role.Base))
        axes.xaxis.label.set_color(ink)  # which plots take their own ink from
        self.plot(axes, 9.0)
        axes.tick_params(which="both", colors=ink)
        axes.spines[:].set_color(ink)
        for text in (
            axes.yaxis.label,
            *(label for legend in page.legends for label in legend.get_texts()),
        ):
            text.set_color(ink)
        self._stack.setCurrentWidget(self.canvas)
        self.canvas.draw_idle()
