"""The dialog that asks what a GIS layer or a raster is."""

from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QGridLayout, QLabel, QWidget

from mvvm_gui.viewmodels.causes import error_in_words
from mvvm_gui.viewmodels.gis_import import Draft, GisImport
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.views.entry_editor import label_width
from mvvm_gui.views.form import Form, commit_editors
from mvvm_gui.views.widgets import Note, Role, button, column, heading, separator
from solver import Case, InputError

_WIDTH = 430


class GisDialog(QDialog):
    """It asks about one of the waiting datasets. Nothing changes until that is added."""

    def __init__(self, parent: QWidget, session: Session, imports: GisImport) -> None:
        super().__init__(parent)
        self.setWindowTitle("Add GIS data")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session, self._imports, self._waiting = session, imports, list(imports.waiting)
        self.draft = Draft(session, self._waiting[0])
        self.dataset, self.role = _list("Dataset"), _list("Use as")
        self.dataset.addItems([own.title for own in self._waiting])
        self.dataset.currentIndexChanged.connect(self._choose_dataset)
        self.role.currentIndexChanged.connect(self._choose_role)
        self.description, self.explanation = Note(), Note()
        self.warning = Note(role=Role.BrightText)
        self.form = Form(self, [])
        self._slot = column(self.form)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.add = self.buttons.addButton("Add", QDialogButtonBox.ButtonRole.AcceptRole)
        self.skip = button("Skip", self.accept, "Leave this one out, and go on to the next.")
        self.buttons.addButton(self.skip, QDialogButtonBox.ButtonRole.ResetRole)
        self.buttons.accepted.connect(self._add)
        self.buttons.rejected.connect(self.reject)
        self.finished.connect(self._answer)
        self._lay_out()
        self._offer_roles()

    def _lay_out(self) -> None:
        title, label, use = heading(self._waiting[0].title), QLabel("Use as"), QGridLayout()
        label.setBuddy(self.role)
        use.addWidget(label, 0, 0)
        use.addWidget(self.role, 0, 1)
        use.setColumnMinimumWidth(0, label_width(self))
        use.setColumnStretch(1, 1)
        top = title, self.dataset, self.description, separator()
        notes = self.explanation, self.warning
        self.setLayout(column(*top, use, self._slot, *notes, None, self.buttons, margin=12))
        are_several = len(self._waiting) > 1
        title.setVisible(not are_several)
        self.dataset.setVisible(are_several)
        self.skip.setVisible(are_several)
        self.setMinimumWidth(_WIDTH)
        self.add.setDefault(True)
        self.role.setFocus()

    def _choose_dataset(self, number: int) -> None:
        self.draft = Draft(self._session, self._waiting[number])
        self._offer_roles()

    def _offer_roles(self) -> None:
        draft = self.draft
        self.description.say(draft.dataset.description)
        self.role.blockSignals(True)
        self.role.clear()
        self.role.addItems([role.title for role in draft.roles])
        self.role.setCurrentIndex(draft.roles.index(draft.role) if draft.role else -1)
        self.role.blockSignals(False)
        self._show_form()

    def _choose_role(self, number: int) -> None:
        self.draft.choose(self.draft.roles[number])
        self._show_form()

    @property
    def case(self) -> Case:
        return self.draft.case

    def edit(self, label: str, case: Case, ongoing: bool = False) -> None:
        self.draft.case = case
        self.form.refresh()

    def _show_form(self) -> None:
        draft, old = self.draft, self.form
        for editor in old.editors:
            editor.retire()
        old.hide()
        old.deleteLater()
        self.form = Form(self, draft.fields(), label_width(self))
        self._slot.addWidget(self.form)
        self.form.refresh()
        self.form.show()
        for before, after in pairwise([self.role, *(e.widget for e in self.form.editors)]):
            QWidget.setTabOrder(before, after)
        self.explanation.say(draft.role.explanation if draft.role else "")
        self.warning.say(draft.warning)
        self.add.setEnabled(draft.role is not None)
        width = max(self.width(), _WIDTH) if self.isVisible() else _WIDTH
        self.resize(width, self.heightForWidth(width))

    def _add(self) -> None:
        if (refused := commit_editors(self.form)) is not None:
            refused.widget.setFocus()
            return
        try:
            self.draft.apply()
        except InputError as error:
            self.warning.say(error_in_words(self.draft.case.problem, error))
        else:
            self.accept()

    def _answer(self, result: int) -> None:
        is_cancelled = result == QDialog.DialogCode.Rejected
        self._imports.answered(None if is_cancelled else self.draft.dataset)


def _list(name: str) -> QComboBox:
    box = QComboBox(maxVisibleItems=24)
    box.setAccessibleName(name)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return box
