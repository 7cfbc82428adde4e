"""The Observations tab: computed against measured, as a plot and a table."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QSizePolicy, QSplitter, QWidget

from mvvm_gui.summary import fit_in_words
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.views.plot_canvas import PlotCanvas
from mvvm_gui.views.tab_parts import Picker, clear_label_on_choice, export_table
from mvvm_gui.views.widgets import (
    Note,
    Role,
    TableView,
    button,
    column,
    row,
    scrolling,
    widget_with,
)
from solver.facade.results import ObservationPlot, Observations, Table

_MOST_ROWS = 2000  # on show; a logger may have a hundred thousand
_COLUMN_WIDTH, _LEAST_TABLE = 100, 90  # pixels


class ObservationsTab(QWidget):
    def __init__(self, session: Session, export_plot: Callable[[], None]) -> None:
        super().__init__()
        self._session = session
        self._shown: object = self  # the run or the steady solution that the table is of
        self.note = Note(" ", Role.WindowText)
        self.canvas = PlotCanvas("observations")
        self.table = TableView()
        self.kind = Picker("Plot", self._plot)
        clear_label_on_choice(self.kind, session, "observations", "x_label")
        clear_label_on_choice(self.kind, session, "observations", "y_label")
        self.export_plot = button("Export Plot…", export_plot)
        self.exports = [
            button("Copy", self.table.copy, "For pasting into a spreadsheet."),
            button(
                "Export Table…",
                lambda: export_table(self, session, self.table.table, "observations"),
                "As CSV or LaTeX.",
            ),
        ]
        halves = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        halves.addWidget(self.canvas)
        halves.addWidget(self.table)
        halves.setSizes([2000, 1000])
        halves.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        halves.setMinimumHeight(self.canvas.minimumHeight() + _LEAST_TABLE)
        layout = column(self.note, margin=8)
        layout.addWidget(halves, 1)
        layout.addLayout(row(self.kind, None, self.export_plot, *self.exports))
        self.setLayout(column(scrolling(widget_with(layout))))  # for a small screen

    @property
    def _observations(self) -> Observations:
        result = self._session.result
        return result.observations if result else Observations()

    def showEvent(self, event: QEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        if not self.isVisible():
            return
        session, observations = self._session, self._observations
        if (source := session.simulation or session.solution) is not self._shown:
            self._shown = source
            self._tabulate(observations.table() if observations.each else Table([], []))
            self.kind.offer({plot.value: plot.heading for plot in observations.plots})
            self._plot()
        sentences = [fit_in_words(observations) if observations.each else "Solve to see them."]
        if (count := len(self.table.table.rows)) > _MOST_ROWS:
            sentences.append(f"Of {count:,} rows, the first are shown; all are exported.")
        if observations.each and not session.is_current:
            sentences.append("Out of date: the set-up has changed.")
        self.note.say(" ".join(sentences))
        for widget in self.exports:
            widget.setEnabled(bool(observations.each))

    def _tabulate(self, table: Table) -> None:
        self.table.show_table(Table(table.columns, table.rows[:_MOST_ROWS]))
        self.table.table = table
        for i in range(self.table.columnCount()):
            self.table.setColumnWidth(i, max(self.table.columnWidth(i) + 16, _COLUMN_WIDTH))

    def _plot(self) -> None:
        observations = self._observations
        for widget in (self.canvas, self.kind, self.export_plot):
            widget.setVisible(bool(observations.plots))
        if not observations.plots:
            self.canvas.show_plot(None)
            return
        from mvvm_gui.scene.observation_plots import plot_observations

        kind = ObservationPlot(self.kind.currentData())
        self.canvas.show_plot(partial(plot_observations, observations=observations, kind=kind))
