"""The part of the mesh's editor that describes it: its origin, repairs, facts and quality."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from mvvm_gui.summary import mesh_facts
from mvvm_gui.viewmodels.map_setup import crs_in_words
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.views.widgets import FactList, Note, Role, Section, column
from solver import Mesh
from solver.facade.meshes import INPUT_CELL, cell_quality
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


class MeshDescription(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._counts = ""
        self._described: Mesh | None = None
        self._graded: Mesh | None = None
        self.summary = Note(role=Role.WindowText)
        self.repairs = Note()
        self.facts = FactList()
        self.histogram = QualityHistogram()
        self._worst = Note()
        self.details = Section("Details", self.facts, self.histogram, self._worst, is_open=False)
        self.details.body.setContentsMargins(0, 0, 0, 4)
        self.details.heading.clicked.connect(self._grade)
        self.setLayout(column(self.summary, self.repairs, self.details))

    def refresh(self) -> None:
        session = self._session
        if session.mesh is not None and session.mesh is not self._described:
            self._described = session.mesh
            facts = mesh_facts(mesh_report(session.mesh))
            self._counts = facts[0][1]
            self.facts.show_facts([fact for fact in facts[1:] if fact[0] != "Repair"])
            self.repairs.say(
                "" if session.mesh.crs else "\n".join(session.mesh.repairs)
            )  # or in Notes
            self._grade()
        if self._described is not None:
            system = f", in {title}" if (title := crs_in_words(session)) else ""
            self.summary.say(self._counts + self._origin(self._described) + system)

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
