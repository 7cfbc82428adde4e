"""A Matplotlib plot in the window's colours. Matplotlib is loaded when one is first shown."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtWidgets import QStackedLayout, QWidget

from mvvm_gui.views.theme import colour
from mvvm_gui.views.widgets import Note, Role
from solver.facade.cases import Figure

Plot = Callable[[Any, float], Any]

_FONT_SIZE = 9.0


class PlotCanvas(QWidget):
    changed = Signal()

    def __init__(self, kind: str = "convergence") -> None:
        """`kind` is the key in [view.figure] of its exported labels."""
        super().__init__()
        self.kind = kind
        self.plot: Plot | None = None
        self.canvas: Any = None
        self._legend: Any = None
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
        self.changed.emit()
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
            from matplotlib.figure import Figure as Page

            self.canvas = FigureCanvasQTAgg(Page(dpi=96, layout="constrained"))
            self.canvas.mpl_connect("resize_event", lambda _: self._fit_legend())
            self._stack.addWidget(self.canvas)
        page = self.canvas.figure
        ink = colour(Role.Text)
        page.clear()
        page.set_facecolor(colour(Role.Base))
        axes = page.add_subplot(facecolor=colour(Role.Base))
        axes.xaxis.label.set_color(ink)  # which plots take their own ink from
        self._legend = self.plot(axes, _FONT_SIZE)
        axes.tick_params(which="both", colors=ink)
        axes.spines[:].set_color(ink)
        axes.yaxis.label.set_color(ink)
        self._fit_legend()
        self._stack.setCurrentWidget(self.canvas)
        self.canvas.draw_idle()

    def _fit_legend(self) -> None:
        from mvvm_gui.scene.legend import add_legend
        from mvvm_gui.scene.lettering import Lettering

        page = self.canvas.figure
        page.legends.clear()
        if self._legend and self._legend.groups:
            legend = add_legend(page, Lettering(Figure(font_size=_FONT_SIZE)), self._legend)
            for text in (legend.get_title(), *legend.get_texts()):
                text.set_color(colour(Role.Text))
