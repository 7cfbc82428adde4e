"""The editor of the entry that is chosen in the outline."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from mvvm_gui.viewmodels.fields import FileEdit
from mvvm_gui.viewmodels.outline import MESH, Outline
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.views.dialogs import ask_files
from mvvm_gui.views.feature_view import FeatureView
from mvvm_gui.views.form import Editor, Form
from mvvm_gui.views.mesh_description import MeshDescription
from mvvm_gui.views.theme import icon
from mvvm_gui.views.widgets import Note, button, column, heading, row


def label_width(widget: QWidget) -> int:
    """The same for each form of the left panel, so that the boxes line up."""
    return widget.fontMetrics().horizontalAdvance("Conductance") + 2


class EntryEditor(QWidget):
    content_changed = Signal()
    form_replaced = Signal()

    def __init__(self, session: Session, outline: Outline, generate: Callable[[], None]) -> None:
        super().__init__()
        self._session, self._outline = session, outline
        self._identity: object = None
        self.title = heading(" ")
        self.title.setWordWrap(False)
        self.explanation = Note()
        self.form = Form(session, [])
        self.generate = button("Generate…", generate, "A new mesh, with all the settings.")
        self.mesh = MeshDescription(session)
        self.features = FeatureView(outline.layer, is_compact=True)
        self._slot = column(self.form)
        top = row(self.title, None, self.generate)
        layout = column(top, self.explanation, self._slot, self.mesh, margin=8)
        layout.addWidget(self.features, 100)
        layout.addStretch(1)
        self.setLayout(layout)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self.content_changed.emit()
        elif event.type() == QEvent.Type.PaletteChange and self._identity is not None:
            self._identity = None  # the icons in its boxes have the old theme's colour
            QTimer.singleShot(0, self, self.refresh)
        return super().event(event)

    @property
    def controls(self) -> list[QWidget]:
        """In the order in which Tab should visit them."""
        fields = [editor.widget for editor in self.form.editors]
        table = self.features.grouping, self.features.enlarge, self.features.grid
        return [self.generate, *fields, self.mesh.details.heading, *table]

    def refresh(self) -> None:
        outline = self._outline
        outline.layer.follow(outline.chosen_item)
        self.features.setVisible(outline.layer.table is not None)
        self.features.grid.viewport().update()  # the model may use other features by now
        if self._identity != outline.form_identity:
            self._identity = outline.form_identity
            self._replace_form()
        self.title.say(outline.title)
        self.explanation.say(outline.explanation)
        self.form.refresh(self._session.error)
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
        for editor in self.form.editors:
            if isinstance(kind := editor.field.kind, FileEdit):
                browse = editor.widget.addAction(
                    icon("open"), QLineEdit.ActionPosition.TrailingPosition
                )
                browse.setToolTip("Choose the file…")
                browse.setShortcut("Alt+Down")
                browse.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
                browse.triggered.connect(partial(self._choose_file, editor, kind))
        self._slot.addWidget(self.form)
        self.form.setVisible(bool(self.form.editors))
        self.form_replaced.emit()

    def _choose_file(self, editor: Editor, kind: FileEdit) -> None:
        for path in ask_files(self, f"Choose the {editor.field.label.lower()}", list(kind.filters)):
            editor.enter(path)
