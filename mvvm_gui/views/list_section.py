"""A section of the left panel that lists the entries of one kind."""

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QListWidget, QToolButton

from mvvm_gui.viewmodels.fields import Field
from mvvm_gui.viewmodels.listings import Listing, row_at_fault
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.views.form import Form
from mvvm_gui.views.widgets import Note, Role, Section, column
from solver import InputError

LABEL_WIDTH = 62  # pixels, so that the sections line up


class ListSection(Section):
    """Regions, boundaries, wells or fields: a list, and the form of the chosen one."""

    grown = Signal()
    row_chosen = Signal(int)  # by the user

    def __init__(self, session: Session, listing: Listing) -> None:
        self.list = QListWidget()
        self.note = Note()
        self.error = Note(role=Role.BrightText)
        self._slot = column()
        super().__init__(listing.title, self.note, self.list, self._slot, self.error)
        self._session, self._listing = session, listing
        self.form: Form | None = None
        self._form_for: object = None
        self.add, self.remove = QToolButton(), QToolButton()
        for tool, text, verb in ((self.add, "+", "Add a"), (self.remove, "−", "Remove the chosen")):
            tool.setText(text)
            tool.setAutoRaise(True)
            tool.setToolTip(f"{verb} {listing.noun}")
            tool.setAccessibleName(tool.toolTip())
            self.title_row.addWidget(tool)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(lambda: self.refresh(session.error))
        self.list.currentRowChanged.connect(self.row_chosen)
        self.list.clicked.connect(lambda index: self.row_chosen.emit(index.row()))
        self.remove.clicked.connect(lambda: listing.remove(self.list.currentRow()))

    def refresh(self, error: Exception | None) -> bool:
        """Returns whether the error belongs here."""
        names = self._listing.names()
        chosen = self.list.currentRow()
        at_fault = row_at_fault(self._listing, error.path if isinstance(error, InputError) else ())
        if len(names) == self.list.count() + 1:
            chosen = len(names) - 1
            self.grown.emit()
            self.set_open(True)
        with QSignalBlocker(self.list):
            if names != [self.list.item(i).text() for i in range(self.list.count())]:
                self.list.clear()
                self.list.addItems(names)
                self.list.setFixedHeight(
                    min(len(names), 5) * max(self.list.sizeHintForRow(0), 1) + 6
                )
            chosen = min(max(chosen, 0), len(names) - 1)
            self.list.setCurrentRow(chosen)
        self.list.setVisible(bool(names))
        self.remove.setVisible(bool(names))
        wanted = (len(names), self._listing.form_identity(chosen)) if names else None
        if wanted != self._form_for:
            self._form_for = wanted
            self._replace_form(self._listing.form(chosen) if names else None)
        shown = self.form is not None and self.form.refresh(error)
        self.error.say(str(error) if at_fault is not None and not shown else "")
        if at_fault is not None:
            self.set_open(True)
        return at_fault is not None

    def _replace_form(self, fields: list[Field] | None) -> None:
        if (old := self.form) is not None:
            for editor in old.editors:  # losing focus must not apply their text to another entry
                editor.retire()
            old.hide()
            old.deleteLater()
        self.form = Form(self._session, fields, LABEL_WIDTH) if fields else None
        if self.form:
            self._slot.addWidget(self.form)
