"""The editor of the entry that is chosen in the outline."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from mvvm_gui.viewmodels.causes import error_in_words
from mvvm_gui.viewmodels.outline import MESH, Outline
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.views.form import Form
from mvvm_gui.views.mesh_description import MeshDescription
from mvvm_gui.views.widgets import Note, Role, button, column, heading, row
from solver import InputError


def label_width(widget: QWidget) -> int:
    """The same for each form of the left panel, so that the boxes line up."""
    return widget.fontMetrics().horizontalAdvance("Conductance") + 2


class EntryEditor(QWidget):
    def __init__(self, session: Session, outline: Outline, generate: Callable[[], None]) -> None:
        super().__init__()
        self._session, self._outline = session, outline
        self._identity: object = None
        self.title = heading(" ")
        self.explanation = Note()
        self.form = Form(session, [])
        self.error = Note(role=Role.BrightText)  # one that belongs beside none of its fields
        self.generate = button("Generate…", generate, "A new mesh, with all the settings.")
        self.mesh = MeshDescription(session)
        self._slot = column(self.form)
        parts = self.explanation, self._slot, self.error, row(None, self.generate), self.mesh
        self.setLayout(column(self.title, *parts, None, margin=8))

    def refresh(self) -> None:
        outline, error = self._outline, self._session.error
        if self._identity != outline.form_identity:
            self._identity = outline.form_identity
            self._replace_form()
        self.title.say(outline.title)
        self.explanation.say(outline.explanation)
        is_beside_field = self.form.refresh(error)
        is_own = isinstance(error, InputError) and outline.place_of(error.path) == outline.chosen
        if error is not None and is_own and not is_beside_field:
            self.error.say(error_in_words(self._session.case.problem, error))
        else:
            self.error.say("")
        self.mesh.refresh()
        for widget in (self.generate, self.mesh):
            widget.setVisible(outline.chosen == MESH)

    def _replace_form(self) -> None:
        old = self.form
        for editor in old.editors:  # losing focus must not apply their text to another entry
            editor.retire()
        if old.isAncestorOf(self.window().focusWidget() or self):
            self.setFocus()  # or it would pass to Order, where a stray key would change the case
        old.hide()
        old.deleteLater()
        self.form = Form(self._session, self._outline.form(), label_width(self))
        self._slot.addWidget(self.form)
        self.form.setVisible(bool(self.form.editors))
