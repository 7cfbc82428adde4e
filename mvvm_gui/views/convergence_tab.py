"""The Convergence tab: studies and refinement, with their plot and table."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QMenu, QPushButton, QSplitter, QWidget

from mvvm_gui.summary import adapt_table, doubts_in_words
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.studies import Studies
from mvvm_gui.viewmodels.study_fields import refinement_fields, study_fields
from mvvm_gui.views.dialogs import MESH_FILTER, ask_files
from mvvm_gui.views.form import Form, commit_editors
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
from solver import Study
from solver.facade.results import (
    STUDY_COLUMNS,
    Abscissa,
    ErrorQuantity,
    MeshSize,
)

# h has two entries, which also choose what the table's h and its rates mean.
_ABSCISSAS = {h.value: (Abscissa.MESH_SIZE, h) for h in MeshSize} | {
    other.value: (other, MeshSize.MEAN) for other in Abscissa if other is not Abscissa.MESH_SIZE
}
_ABSCISSA_TITLES = {key: against.axis(h).title for key, (against, h) in _ABSCISSAS.items()}


def _error_titles(study: Study) -> dict[str, str]:
    """Of the errors that can be plotted. Before any run, the list shows what is to come."""
    titles = {}
    for quantity in study.quantities() or [ErrorQuantity.VELOCITY]:
        if quantity.display.is_plotted_alone:
            titles[quantity.value] = quantity.display.title
    return titles


def _short_heading(heading: str) -> str:
    """An error's has its norm on a second line."""
    if heading in list(ErrorQuantity):
        display = ErrorQuantity(heading).display
        subject = "Bound" if heading == ErrorQuantity.BOUND else display.subject
        return f"{subject}\n{display.norm}"
    return "rate" if heading.endswith(" rate") else heading


class ConvergenceTab(QWidget):
    def __init__(
        self,
        session: Session,
        studies: Studies,
        run_example: Callable[[str], None],
        refine: Callable[[], None],
        export_plot: Callable[[], None],
    ) -> None:
        super().__init__()
        self._session, self._studies = session, studies
        self._natural: str | None = None  # what the study on show is best plotted against
        self._settings: object = None  # of the table on show
        self.forms = [
            Form(session, study_fields(session), checks_per_row=4),
            Form(session, refinement_fields()),
        ]
        self.run = button("Run Study", self._run, "Solve on each mesh at each order.")
        self.refine = button(
            "Refine to Tolerance",
            refine,
            "Refine where the error bound is largest, until it is under the tolerance.",
        )
        self.examples = [
            button(
                f"Example {n}",
                partial(run_example, f"paper-{n}"),
                f"Open the paper's Example {n}, and run its study.",
            )
            for n in (1, 2)
        ]
        self.files = button("Mesh Files…", self._choose_meshes, "Study a series of mesh files.")
        self.quantity = Picker("Error", self._draw)
        self.against = Picker("Against", self._choose_abscissa)
        self.against.offer(_ABSCISSA_TITLES)
        clear_label_on_choice(self.quantity, session, "convergence", "y_label")
        clear_label_on_choice(self.against, session, "convergence", "x_label")
        self.canvas = PlotCanvas()
        self.table = TableView()
        self.table.setMinimumHeight(7 * self.fontMetrics().height())  # its heads and a few rows
        self.columns = QPushButton("Columns")
        self.columns.setToolTip("Choose the table's columns, here and when it is exported.")
        self.column_menu = QMenu(self.columns)
        self.column_menu.aboutToShow.connect(self._offer_columns)
        self.columns.setMenu(self.column_menu)
        self.exports = [
            button("Export Plot…", export_plot),
            button(
                "Export Table…",
                lambda: export_table(self, session, self.table.table, "study"),
                "As CSV or LaTeX.",
            ),
        ]
        self.state = Note(role=Role.BrightText)
        plan = column(self.forms[0], row(self.run, self.files, *self.examples, None))
        plan.addSpacing(14)
        plan.addLayout(column(self.forms[1], row(self.refine, None), None))
        above = row()
        above.addLayout(plan, 2)
        above.addWidget(self.canvas, 3)
        # The table has the whole width, which its columns need.
        split = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        split.addWidget(widget_with(above))
        split.addWidget(self.table)
        split.setSizes([620, 380])
        layout = column(margin=8)
        layout.addWidget(split, 1)
        axes = self.quantity, QLabel("against"), self.against
        layout.addLayout(row(*axes, None, self.columns, *self.exports))
        self.state.setContentsMargins(8, 4, 8, 0)
        self.setLayout(column(self.state, scrolling(widget_with(layout))))  # for a small screen
        studies.changed.connect(self._show)
        self._show()

    def _run(self) -> None:
        if commit_editors(self.window()) is None:
            self._studies.run()

    def _choose_meshes(self) -> None:
        if paths := ask_files(
            self, "Choose the meshes", [MESH_FILTER, "All files (*)"], several=True
        ):
            meshes = tuple(sorted(paths, key=lambda path: path.stat().st_size))
            self._session.attempt(
                "Choose meshes",
                lambda case: replace(
                    case, study=replace(case.study, cells=(), refinements=(), meshes=meshes)
                ),
            )

    @property
    def _study(self) -> Study:
        return replace(self._studies.study, h=self._session.case.study.h)

    def _change_plan(self, label: str, **changes: Any) -> None:
        self._session.attempt(
            label, lambda case: replace(case, study=replace(case.study, **changes))
        )

    def _choose_abscissa(self) -> None:
        against, h = _ABSCISSAS[self.against.currentData()]
        if against is Abscissa.MESH_SIZE:
            self._change_plan("Choose h", h=h)
        self._draw()

    def _offer_columns(self) -> None:
        self.column_menu.clear()
        shown, every = self.table.table.headings, self._study.table(STUDY_COLUMNS).headings
        for name in every:
            toggled = tuple(other for other in every if (other in shown) != (other == name))
            action = self.column_menu.addAction(name)
            action.setCheckable(True)
            action.setChecked(name in shown)
            action.setEnabled(bool(toggled))
            action.triggered.connect(
                lambda _, own=toggled: self._change_plan("Columns", columns=own)
            )

    def refresh(self) -> None:
        changed = self._studies.changed_input
        doubts = doubts_in_words(self._studies.study.runs)
        self.state.say(f"Out of date: the {changed} has changed." if changed else doubts)
        for form in self.forms:
            form.refresh()
        for widget in (self.forms[1], self.refine):  # only a steady flow can be refined
            widget.setVisible(self._session.case.time is None)
        plan = self._session.case.study
        if self._settings != (plan.h, plan.columns):
            self._settings = plan.h, plan.columns
            self._show()

    def _show(self) -> None:
        self.refresh()
        study, adaptive = self._study, self._studies.is_adaptive
        natural = Abscissa.UNKNOWNS if adaptive else study.natural_abscissa
        if natural != self._natural:
            self._natural = natural
            self.against.offer(_ABSCISSA_TITLES, natural.value)
        if _ABSCISSAS[self.against.currentData()][0] is Abscissa.MESH_SIZE:
            self.against.offer(_ABSCISSA_TITLES, study.h.value)
        starts_refining = adaptive and len(study.runs) == 1
        self.quantity.offer(
            _error_titles(study), ErrorQuantity.BOUND.value if starts_refining else None
        )
        chosen = self._session.case.study.columns
        table = adapt_table(study.runs) if adaptive else study.table(chosen, labelled=True)
        self.table.show_table(table, list(map(_short_heading, table.headings)))
        if adaptive:
            self.table.scrollToBottom()
        for widget in (*self.exports, self.against, self.quantity):
            widget.setEnabled(bool(study.runs))
        self.columns.setEnabled(bool(study.runs) and not adaptive)
        self._draw()

    def _draw(self) -> None:
        study = self._study
        if not study.runs:
            self.canvas.show_plot(
                None,
                "Run a study, or one of the paper's examples. Errors are drawn here as the runs "
                "finish.",
            )
            return
        from mvvm_gui.scene.error_plot import plot_errors

        self.canvas.show_plot(
            partial(
                plot_errors,
                study=study,
                quantity=ErrorQuantity(self.quantity.currentData()),
                against=_ABSCISSAS[self.against.currentData()][0],
            )
        )
