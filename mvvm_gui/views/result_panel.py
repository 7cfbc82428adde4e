"""The right panel: the display settings, above tabs for the results, a cell and notes."""

from functools import partial

from PySide6.QtWidgets import QSizePolicy, QTabWidget, QWidget

from mvvm_gui.scene.captions import time_caption
from mvvm_gui.summary import sentence
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.map_setup import map_notes
from mvvm_gui.viewmodels.picking import cell_facts, face_table
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.solid_fields import is_solid
from mvvm_gui.viewmodels.studies import Studies
from mvvm_gui.viewmodels.view_fields import ViewFields
from mvvm_gui.views.form import Form
from mvvm_gui.views.notes_tab import NotesTab
from mvvm_gui.views.plot_canvas import PlotCanvas
from mvvm_gui.views.result_figures import ResultFigures
from mvvm_gui.views.widgets import (
    FactList,
    Note,
    Role,
    Section,
    TableView,
    button,
    column,
    heading,
    scrolling,
    widget_with,
)
from solver.facade.cases import CellFilter
from solver.facade.results import Subject

_LABELS = 72
_LEAST_TAB_LINES = 11  # of text, which the display settings leave to the tabs


class ResultPanel(QWidget):
    def __init__(self, session: Session, display: Display, studies: Studies) -> None:
        super().__init__()
        self._session, self._studies = session, studies
        self.curve = PlotCanvas()
        self.curve.setMinimumWidth(0)
        self.curve.setFixedHeight(200)
        self.refinement = widget_with(column(heading("Refinement"), self.curve))
        self.refinement.hide()
        studies.changed.connect(self._show_refinement)
        fields = ViewFields(session, display)
        groups = (
            fields.colouring(),
            fields.cutting(),
            fields.lines(),
            fields.details(),
            fields.filtering(),
        )
        self.forms = [Form(session, group, _LABELS) for group in groups]
        self.cutting = Section("Inside", self.forms[1])
        self.filter = Section("Filter cells", self.forms[4], is_open=False)
        self.lines = Section("Contours and streamlines", self.forms[2], is_open=False)
        self.more = Section("More display", self.forms[3], is_open=False)
        self.state = Note(role=Role.BrightText)
        self.time = heading("")
        self.results = ResultFigures()
        self.bound = Note(role=Role.WindowText)
        self.caveats = Note()
        self.bound_button = button(
            "Bound the Error",
            session.bound_error,
            "An upper bound on the velocity's error that needs no exact solution.",
        )
        self.hint = Note("Click a cell in the view.")
        self.cell = FactList()
        self.faces = TableView(fit_to_rows=True)
        self.faces.hide()
        display_parts = (
            Section("Display", self.forms[0]),
            self.cutting,
            self.filter,
            self.lines,
            self.more,
        )
        self.settings = scrolling(widget_with(column(*display_parts, None)))
        bounds = self.bound, self.caveats, self.bound_button
        self.result_tab = scrolling(
            widget_with(
                column(
                    self.state, self.time, *bounds, self.refinement, self.results, None, margin=8
                )
            )
        )
        self.cell_tab = scrolling(
            widget_with(column(self.hint, self.cell, self.faces, None, margin=8))
        )
        self.tabs = QTabWidget(documentMode=True)
        self.tabs.addTab(self.result_tab, "Results")
        self.tabs.addTab(self.cell_tab, "Cell")
        self.notes = NotesTab()
        self._notes_place = self.tabs.addTab(scrolling(self.notes), "Notes")
        self.tabs.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.tabs.setMinimumHeight(_LEAST_TAB_LINES * self.fontMetrics().lineSpacing())
        layout = column(self.settings)
        layout.addWidget(self.tabs, 1)
        self.setLayout(layout)
        self.setMinimumWidth(270)  # an error and its relative size, beside a scroll bar

    def show_results(self) -> None:
        self.tabs.setCurrentWidget(self.result_tab)
        self.result_tab.ensureVisible(0, 0)

    def refresh(self) -> None:
        session, result = self._session, self._session.result
        for form in self.forms:
            form.refresh()
        for section in (self.cutting, self.filter):
            section.setVisible(is_solid(session))
        is_filtered = session.case.view.filter != CellFilter()  # it must not be hidden by folding
        self.filter.heading.setText("Filter cells (on)" if is_filtered else "Filter cells")
        self.lines.setVisible(result is not None)
        self._show_notes()
        waiting = session.computing.is_busy or session.framing.is_busy
        self.state.setForegroundRole(
            Role.PlaceholderText if waiting or not result else Role.BrightText
        )
        if result is None:
            self.state.say("Not solved yet.")
        else:
            self.state.say("" if session.is_current else "Out of date: the set-up has changed.")
        time = time_caption(session.solution)
        self.time.say(time and f"At {time}")
        self.results.show_result(result)
        self.results.setEnabled(session.is_current)
        bound = result.bound if result else None
        self.bound.setEnabled(session.is_current)
        self.caveats.setEnabled(session.is_current)
        if bound:
            self.bound.say(str(bound).capitalize().replace(" error", " error in energy", 1))
        else:
            self.bound.say("Bounding the error…" if session.bounding.is_busy else "")
        self.caveats.say(sentence("; ".join(bound.caveats).replace("`", "")) if bound else "")
        self.bound_button.setVisible(
            session.is_current and bound is None and not session.bounding.is_busy
        )

    def _show_notes(self) -> None:
        notes = map_notes(self._session)
        self.notes.show_notes(notes)
        self.tabs.setTabText(self._notes_place, f"Notes ({sum(map(len, notes.values()))})")
        if not notes and self.tabs.currentIndex() == self._notes_place:
            self.show_results()  # Qt would turn to its neighbour, the empty Cell tab
        if bool(notes) != self.tabs.isTabVisible(self._notes_place):
            self.tabs.setTabVisible(self._notes_place, bool(notes))

    def _show_refinement(self) -> None:
        self.refinement.setVisible(self._studies.refined is not None)
        if self._studies.refined is not None and self._studies.study.runs:
            from mvvm_gui.scene.plots import plot_refinement

            self.curve.show_plot(partial(plot_refinement, study=self._studies.study))

    def show_cell(self, subject: Subject | None, cell: int, reveal: bool) -> None:
        picked = subject if cell >= 0 else None
        if picked is None and self.cell.facts:  # the cell was let go, or went with its mesh
            self.tabs.setCurrentWidget(self.result_tab)
        self.hint.setVisible(picked is None)
        self.cell.show_facts(cell_facts(picked, cell) if picked else [])
        self.faces.setVisible(picked is not None and picked.solution is not None)
        if picked:
            self.faces.show_table(face_table(picked, cell))
        if picked and reveal:
            self.tabs.setCurrentWidget(self.cell_tab)
