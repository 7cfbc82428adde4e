"""The Budget tab: flows in and out, and the effective permeability."""

from dataclasses import replace

from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QCheckBox, QWidget

from mvvm_gui.scene.captions import time_caption
from mvvm_gui.summary import gathered_wells, run_in_words
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.studies import Studies
from mvvm_gui.views.tab_parts import export_table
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
from solver.facade.results import (
    Table,
)


class BudgetTab(QWidget):
    def __init__(self, session: Session, studies: Studies) -> None:
        super().__init__()
        self._session, self._studies = session, studies
        self._tabulated: object = None  # the solution whose budget is on show
        self.note = Note(" ")
        self.table = TableView()
        self.run = Note(role=Role.WindowText)
        self.tensor = TableView(fit_to_rows=True)
        self.tensor_note = Note()
        self.exports = [
            button("Copy", self.table.copy, "For pasting into a spreadsheet."),
            button(
                "Export Table…",
                lambda: export_table(self, session, self.table.table, "budget"),
                "As CSV or LaTeX.",
            ),
        ]
        self.each_well = QCheckBox("Each well")
        self.each_well.setToolTip("A row for each well of a layer, in place of their sum.")
        self.each_well.hide()
        self.each_well.toggled.connect(self._tabulate)
        self.upscale = button(
            "Effective Permeability",
            studies.upscale,
            "Drive a flow along each axis through this K.",
        )
        layout = column(
            self.note,
            self.table,
            self.run,
            self.tensor_note,
            self.tensor,
            row(self.upscale, None, self.each_well, *self.exports),
            margin=8,
        )
        self.setLayout(column(scrolling(widget_with(layout))))  # for a small screen
        studies.changed.connect(self.refresh)

    def showEvent(self, event: QEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        if not self.isVisible():
            return
        result, solution = self._session.result, self._session.solution
        if solution is not self._tabulated:
            self._tabulated = solution
            self._tabulate()
        stale = "" if self._session.is_current else " Out of date: the set-up has changed."
        when = f" at {time}" if (time := time_caption(solution)) else ""
        self.run.say(run_in_words(result.simulation) if result and result.simulation else "")
        self.note.say(
            f"Flows into and out of the domain and each region{when}, from the face fluxes.{stale}"
            if solution
            else "Solve to see the budget."
        )
        for widget in self.exports:
            widget.setEnabled(solution is not None)
        self._show_permeability()

    def _tabulate(self) -> None:
        table, has_sums = Table([], []), False
        if result := self._session.result:
            flows = result.budget
            short = replace(flows, wells=gathered_wells(flows, result.solution.model))
            has_sums = len(short.wells) < len(flows.wells)
            table = (flows if self.each_well.isChecked() else short).table()
        self.each_well.setVisible(has_sums)
        self.table.show_table(table)
        for i in range(self.table.columnCount()):
            self.table.setColumnWidth(i, max(self.table.columnWidth(i) + 16, 100))

    def _show_permeability(self) -> None:
        permeability = self._studies.permeability
        self.tensor.setVisible(permeability is not None)
        if permeability is None:
            self.tensor_note.say("")
        else:
            self.tensor_note.say(f"Effective permeability, with {permeability.sides} sides:")
            self.tensor.show_table(permeability.table())
