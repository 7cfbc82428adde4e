"""The Convergence, Profile and Budget tabs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QEvent, QSignalBlocker
from PySide6.QtWidgets import QComboBox, QLabel, QSplitter, QWidget

from mvvm_gui.summary import adapt_table, doubts_in_words
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.studies import Studies
from mvvm_gui.viewmodels.study_fields import refinement_fields, study_fields
from mvvm_gui.viewmodels.view_fields import profile_fields
from mvvm_gui.views.dialogs import MESH_FILTER, TABLE_FILTERS, ask_destination, ask_files
from mvvm_gui.views.form import Form, commit_editors
from mvvm_gui.views.plot_canvas import PlotCanvas
from mvvm_gui.views.widgets import Note, Role, TableView, button, column, row
from solver import Profile, Study, budget
from solver.facade.files import write_table
from solver.facade.results import Abscissa, ErrorQuantity, ProfileQuantity, Table

_ABSCISSA_TITLES = {abscissa.value: abscissa.axis.title for abscissa in Abscissa}


def _error_titles(study: Study) -> dict[str, str]:
    """Of the errors that can be plotted. Before any run, the list shows what is to come."""
    titles = {}
    for quantity in study.quantities() or [ErrorQuantity.VELOCITY]:
        if quantity.display.axis_title:
            titles[quantity.value] = quantity.display.axis_title
    return titles


def export_table(parent: QWidget, session: Session, table: Table, name: str) -> None:
    if path := ask_destination(parent, "Export the table", TABLE_FILTERS, name):
        session.write(path, lambda _: write_table(table, path))


class Picker(QComboBox):
    """A list whose options change, and which keeps its choice while that is on offer."""

    def __init__(self, name: str, changed: Callable[[], None]) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.currentIndexChanged.connect(lambda: changed())

    def offer(self, options: Mapping[str, str], chosen: str | None = None) -> None:
        chosen = chosen or self.currentData()
        with QSignalBlocker(self):
            if list(options) != [self.itemData(i) for i in range(self.count())]:
                self.clear()
                for key, title in options.items():
                    self.addItem(title, key)
            self.setCurrentIndex(max(0, self.findData(chosen)))
        self.setEnabled(bool(options))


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
        self._was_adaptive = False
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
        self.keep = button(
            "Save Mesh…", self.save_refined, "Save the refined mesh, and make it the case's mesh."
        )
        self.quantity = Picker("Error", self._draw)
        self.against = Picker("Against", self._draw)
        self.against.offer(_ABSCISSA_TITLES)
        self.canvas = PlotCanvas()
        self.table = TableView()
        self.exports = [
            button("Export Plot…", export_plot),
            button(
                "Export Table…",
                lambda: export_table(self, session, self.table.table, "study"),
                "As CSV or LaTeX.",
            ),
        ]
        self._split = QSplitter()
        self._split.addWidget(self.canvas)
        self._split.addWidget(self.table)
        self._split.setChildrenCollapsible(False)
        self._split.setSizes([460, 540])
        plan = row()
        plan.addLayout(
            column(self.forms[0], None, row(self.run, self.files, *self.examples, None)), 3
        )
        plan.addSpacing(14)
        plan.addLayout(column(self.forms[1], None, row(self.refine, self.keep, None)), 2)
        self.state = Note(role=Role.BrightText)
        layout = column(plan, self.state, margin=8)
        layout.addWidget(self._split, 1)
        layout.addLayout(row(self.quantity, QLabel("against"), self.against, None, *self.exports))
        self.setLayout(layout)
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
                lambda case: replace(case, study=replace(case.study, cells=(), meshes=meshes)),
            )

    def save_refined(self) -> None:
        if path := ask_destination(self, "Save the refined mesh", ["VTK (*.vtu)"], "refined"):
            self._studies.keep_refined(path)

    def refresh(self) -> None:
        changed = self._studies.changed_input
        doubts = doubts_in_words(self._studies.study.runs)
        self.state.say(f"Out of date: the {changed} has changed." if changed else doubts)
        for form in self.forms:
            form.refresh()

    def _show(self) -> None:
        self.refresh()
        study, adaptive = self._studies.study, self._studies.is_adaptive
        if adaptive != self._was_adaptive:
            self._was_adaptive = adaptive
            abscissa = Abscissa.UNKNOWNS if adaptive else Abscissa.MESH_SIZE
            self.against.offer(_ABSCISSA_TITLES, abscissa.value)
        starts_refining = adaptive and len(study.runs) == 1
        self.quantity.offer(
            _error_titles(study), ErrorQuantity.BOUND.value if starts_refining else None
        )
        table = adapt_table(study.runs) if adaptive else study.table()
        self.table.show_table(table, ["rate" if h.endswith(" rate") else h for h in table.headings])
        if adaptive:
            self.table.scrollToBottom()
        self.keep.setVisible(self._studies.refined is not None)
        for widget in (*self.exports, self.against, self.quantity):
            widget.setEnabled(bool(study.runs))
        self._draw()

    def _draw(self) -> None:
        study = self._studies.study
        if not study.runs:
            self.canvas.show_plot(
                None,
                "Run a study, or one of the paper's examples. Errors are drawn here as the runs "
                "finish.",
            )
            return
        from mvvm_gui.scene.plots import plot_errors

        self.canvas.show_plot(
            partial(
                plot_errors,
                study=study,
                quantity=ErrorQuantity(self.quantity.currentData()),
                against=Abscissa(self.against.currentData()),
            )
        )


class ProfileTab(QWidget):
    def __init__(
        self,
        session: Session,
        display: Display,
        draw_line: Callable[[], None],
        export_plot: Callable[[], None],
    ) -> None:
        super().__init__()
        self._session, self._display = session, display
        self.form = Form(session, profile_fields())
        self.flux = Note(role=Role.WindowText)
        self.quantity = Picker("Quantity", self._show)
        self.canvas = PlotCanvas()
        self.exports = [
            button("Export Plot…", export_plot),
            button("Export Table…", self._export, "As CSV or LaTeX."),
        ]
        layout = column(row(self.form, button("Draw a Profile", draw_line)), self.flux, margin=8)
        layout.addWidget(self.canvas, 1)
        layout.addLayout(row(self.quantity, None, *self.exports))
        self.setLayout(layout)
        display.profile_changed.connect(self._show)
        self._show()

    def _export(self) -> None:
        if isinstance(profile := self._display.profile, Profile):
            export_table(self, self._session, profile.table(), "profile")

    def _show(self) -> None:
        profile = self._display.profile
        for widget in self.exports:
            widget.setEnabled(isinstance(profile, Profile))
        if not isinstance(profile, Profile):
            self.flux.say("")
            self.quantity.offer({ProfileQuantity.PRESSURE.value: ProfileQuantity.PRESSURE.label})
            self.quantity.setEnabled(False)
            if profile is None:
                hint = "Draw a line across a solved field to see the values along it."
            else:
                hint = f"The line {profile.cause.removeprefix('the line ')}."
            self.canvas.show_plot(None, hint)
            return
        from mvvm_gui.scene.plots import plot_profile

        if profile.flux is None:
            self.flux.say("")
        else:
            self.flux.say(f"Flow through the line, from its left to its right: {profile.flux:.6g}")
        self.quantity.offer({name: ProfileQuantity(name).label for name in profile.values})
        chosen = ProfileQuantity(self.quantity.currentData())
        self.canvas.show_plot(partial(plot_profile, profile=profile, quantity=chosen))


class BudgetTab(QWidget):
    def __init__(self, session: Session, studies: Studies) -> None:
        super().__init__()
        self._session, self._studies = session, studies
        self._tabulated: object = None  # the solution whose budget is on show
        self.note = Note(" ")
        self.table = TableView()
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
        self.upscale = button(
            "Effective Permeability",
            studies.upscale,
            "Drive a flow along each axis through this K.",
        )
        layout = column(
            self.note,
            self.table,
            self.tensor_note,
            self.tensor,
            row(self.upscale, None, *self.exports),
            margin=8,
        )
        self.setLayout(layout)
        studies.changed.connect(self.refresh)

    def showEvent(self, event: QEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        if not self.isVisible():
            return
        solution = self._session.solution
        if solution is not self._tabulated:
            self._tabulated = solution
            self.table.show_table(budget(solution).table() if solution else Table([], []))
            for i in range(self.table.columnCount()):
                self.table.setColumnWidth(i, max(self.table.columnWidth(i) + 16, 100))
        stale = "" if self._session.is_current else " Out of date: the set-up has changed."
        self.note.say(
            f"Flows into and out of the domain and each region, from the face fluxes.{stale}"
            if solution
            else "Solve to see the budget."
        )
        for widget in self.exports:
            widget.setEnabled(solution is not None)
        self._show_permeability()

    def _show_permeability(self) -> None:
        permeability = self._studies.permeability
        self.tensor.setVisible(permeability is not None)
        if permeability is None:
            self.tensor_note.say("")
        else:
            self.tensor_note.say(f"Effective permeability, with {permeability.sides} sides:")
            self.tensor.show_table(permeability.table())
