"""The left panel: mesh, coefficient, sources, boundaries and order."""

import re
from functools import partial

import numpy as np
from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from mvvm_gui.summary import mesh_facts
from mvvm_gui.viewmodels import edits, mesh_fields, setup_fields
from mvvm_gui.viewmodels.listings import (
    FieldListing,
    ItemListing,
    item_listings,
)
from mvvm_gui.viewmodels.reshaping import Reshaping
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.views.dialogs import ask_files
from mvvm_gui.views.form import Form
from mvvm_gui.views.list_section import LABEL_WIDTH, ListSection
from mvvm_gui.views.widgets import (
    FactList,
    Note,
    Role,
    Section,
    column,
    row,
    scrolling,
    separator,
    widget_with,
)
from solver import GriddedTable, Mesh, RandomField, ValueFile
from solver.errors import FieldPath
from solver.facade.cases import count_unknowns
from solver.facade.meshes import INPUT_CELL, cell_quality
from solver.facade.problems import BOUNDARY, RESERVED
from solver.facade.results import mesh_report


class QualityHistogram(QWidget):
    _BINS = 25

    def __init__(self) -> None:
        super().__init__()
        self.counts = np.zeros(self._BINS, int)
        self.setFixedHeight(64)
        self.setToolTip(
            "Cells by the ρ of the paper's regularity conditions. A square has 0.35; 0 is not "
            "star-shaped."
        )

    def show_values(self, quality: np.ndarray) -> None:
        self.counts = np.histogram(quality.clip(0, 0.5), self._BINS, (0, 0.5))[0]
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            floor = self.height() - self.fontMetrics().height() - 2
            step = self.width() / self._BINS
            for i in np.flatnonzero(self.counts):
                tall = max(2.0, floor * self.counts[i] / self.counts.max())
                painter.fillRect(
                    QRectF(i * step, floor - tall, step - 1, tall), self.palette().highlight()
                )
            painter.setPen(self.palette().color(Role.PlaceholderText))
            painter.drawLine(0, floor, self.width(), floor)
            flags = Qt.AlignmentFlag
            for text, side in (
                ("0", flags.AlignLeft),
                ("cell quality ρ", flags.AlignHCenter),
                ("0.5", flags.AlignRight),
            ):
                painter.drawText(self.rect(), side | flags.AlignBottom, text)


class SetupPanel(QWidget):
    def __init__(self, session: Session, reshaping: Reshaping) -> None:
        super().__init__()
        self._session, self._reshaping = session, reshaping
        self._counts = ""
        self._described: Mesh | None = None
        self._graded: Mesh | None = None
        self.summary = Note(role=Role.WindowText)
        self.repairs = Note()
        self.unknowns = Note()
        self.facts = FactList()
        self.histogram = QualityHistogram()
        self._worst = Note()
        self.details = Section(
            "Mesh details", self.facts, self.histogram, self._worst, is_open=False
        )
        self.details.heading.clicked.connect(self._grade)
        self.forms = [
            Form(session, fields, LABEL_WIDTH)
            for fields in (
                [
                    *mesh_fields.size_fields(lambda: session.case.mesh, live=False),
                    mesh_fields.fit_field(lambda: edits.has_conditions(session.case)),
                ],
                setup_fields.coefficient_fields(session),
                setup_fields.source_fields(session),
                setup_fields.order_fields(),
            )
        ]
        self.items: dict[str, ListSection] = {}  # by the kind's table, such as "well"
        self.add_menu = QMenu(self)
        for listing in item_listings(session):
            section = self.items[listing.kind.table] = ListSection(session, listing)
            section.add.clicked.connect(partial(self._add, listing))
            section.row_chosen.connect(partial(self._choose, listing))
            self.add_menu.addAction(listing.noun.capitalize(), partial(self._add, listing))
        self.add = QPushButton("Add")
        self.add.setMenu(self.add_menu)
        self.add.setToolTip(
            "A region, a well or another item. Shapes can also be drawn in the view."
        )
        reshaping.item_chosen.connect(self._show_chosen)
        self.fields = ListSection(session, FieldListing(session))
        self._lists = [*self.items.values(), self.fields]
        self._wire_adding()
        mesh, coefficient, sources, order = self.forms
        sections = [
            Section("Mesh", self.summary, mesh, self.repairs),
            self.details,
            Section("Coefficient", coefficient),
            Section("Sources", sources),
        ]
        self.scroller = scrolling(
            widget_with(column(*sections, *self._lists, row(self.add, None, margin=8), None))
        )
        pinned = column(order, self.unknowns, margin=8)
        self.setLayout(column(self.scroller, separator(), pinned))
        self.setMinimumWidth(250)
        for section in self._lists:
            section.grown.connect(partial(self._reveal, section))

    def _add(self, listing: ItemListing) -> None:
        count = len(listing.names())
        listing.add()
        if len(listing.names()) > count:
            self._choose(listing, count)

    def _choose(self, listing: ItemListing, row: int) -> None:
        self._reshaping.choose((listing.kind, row))

    def _show_chosen(self) -> None:
        if self._reshaping.chosen:
            kind, row = self._reshaping.chosen
            section = self.items[kind.table]
            section.list.setCurrentRow(row)
            section.set_open(True)
            self._scroll_to(section)

    def reveal(self, path: FieldPath) -> None:
        if path[0] in self.items and isinstance(path[1], int):
            self.items[str(path[0])].list.setCurrentRow(path[1])
            self._scroll_to(self.items[str(path[0])])
        else:
            self.scroller.ensureVisible(0, 0)

    def _scroll_to(self, section: ListSection) -> None:
        """Once the layout has made room for it."""
        QTimer.singleShot(30, self, lambda: self.scroller.ensureWidgetVisible(section, 0, 0))

    def _reveal(self, section: ListSection) -> None:
        if self._session.document.undo_label:  # not for a case that was only opened
            self._scroll_to(section)

    def _wire_adding(self) -> None:
        menu = QMenu(self)
        menu.addAction("One Value per Cell, from a File…", lambda: self._add_file(ValueFile))
        menu.addAction("Gridded Table, from a File…", lambda: self._add_file(GriddedTable))
        menu.addAction("Log-normal Random Field", self._add_random_field)
        # The button's own menu would bring an arrow, and a style sheet to hide that ignores themes.
        self.field_menu, button = menu, self.fields.add
        button.clicked.connect(lambda: menu.popup(button.mapToGlobal(button.rect().bottomLeft())))

    def _add_random_field(self) -> None:
        if mesh := self._session.editable_mesh:
            length = float(f"{0.1 * (mesh.bounds[1] - mesh.bounds[0]).max():.2g}")
            self._session.attempt(
                "Add random field",
                lambda case: edits.with_field(case, "random", RandomField(lengths=length)),
            )

    def _add_file(self, kind: type[ValueFile] | type[GriddedTable]) -> None:
        for path in ask_files(
            self, "Choose the values", ["Values (*.txt *.csv *.npy)", "All files (*)"]
        ):
            name = re.sub(r"\W+", "_", path.stem)
            if not name.isidentifier() or name.lower() in RESERVED or len(name) >= 16:
                name = "values"
            # Added even if it does not fit yet: a column or a shape may be all that it lacks.
            self._session.document.edit(
                "Add cell values", edits.with_field(self._session.case, name, kind(path))
            )

    def refresh(self) -> bool:
        """Returns whether the session's error is shown beside a field."""
        session, case = self._session, self._session.case
        shown = [form.refresh(session.error) for form in self.forms]
        shown += [section.refresh(session.error) for section in self._lists]
        for table, section in self.items.items():  # the boundary has a condition even with none
            section.setVisible(section.list.count() > 0 or table == BOUNDARY.table)
        model = session.model if session.shows_own_mesh else None
        everywhere = "p = 0" if case.problem.exact_pressure is None else "The exact pressure"
        is_default = model.has_default_boundary if model else not case.problem.boundaries
        self.items[BOUNDARY.table].note.say(
            f"{everywhere} all round." if is_default else "Other faces are closed."
        )
        self.unknowns.say(
            f"{count_unknowns(model, case.order, case.chosen_method):,} unknowns" if model else " "
        )
        if session.mesh is not None and session.mesh is not self._described:
            self._described = session.mesh
            facts = mesh_facts(mesh_report(session.mesh))
            self._counts = facts[0][1]
            self.facts.show_facts([fact for fact in facts[1:] if fact[0] != "Repair"])
            self.repairs.say("\n".join(session.mesh.repairs))
            self._grade()
        if self._described is not None:
            self.summary.say(self._counts + self._origin(self._described))
        return any(shown)

    def _origin(self, mesh: Mesh) -> str:
        session = self._session
        file, uncut = session.case.mesh.file, session.input_mesh
        if uncut is None or not session.shows_own_mesh:
            return ""
        if INPUT_CELL in mesh.fields and mesh.cell_count != uncut.cell_count:
            return f", cut from {uncut.cell_count:,}" + (f" in {file.name}" if file else "")
        return f", from {file.name}" if file else ""

    def _grade(self) -> None:
        mesh = self._described
        if mesh is None or mesh is self._graded or self.details.body.isHidden():
            return

        def done(quality: np.ndarray) -> None:
            self._graded = mesh
            self.histogram.show_values(quality)
            self._worst.say(
                f"Median {np.median(quality):.2f}; worst {quality.min():.2g}, in cell "
                f"{quality.argmin()}."
            )

        self._session.grading.start(
            "Grading the cells", lambda _: cell_quality(mesh), done, self._session.failed.emit
        )
