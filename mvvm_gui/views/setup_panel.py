"""The left panel: the outline, the editor of its chosen entry, and the order and method."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from mvvm_gui.viewmodels import setup_fields
from mvvm_gui.viewmodels.additions import Addition, additions
from mvvm_gui.viewmodels.outline import Outline
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.views.dialogs import ask_files
from mvvm_gui.views.entry_editor import EntryEditor, label_width
from mvvm_gui.views.form import Form
from mvvm_gui.views.outline_tree import OutlineTree
from mvvm_gui.views.widgets import Note, button, column, row, scrolling, separator, widget_with
from solver.errors import FieldPath
from solver.facade.cases import count_unknowns

_EDITOR_ROWS = 12  # its title and the longest form; a long outline scrolls to leave it this room


class SetupPanel(QWidget):
    def __init__(self, session: Session, outline: Outline, generate: Callable[[], None]) -> None:
        super().__init__()
        self._session, self.outline = session, outline
        self.tree = OutlineTree(outline)
        self.add = QPushButton("Add")
        self.add.setToolTip("A boundary, a region or another item. Shapes can also be drawn.")
        self.add_menu = QMenu(self)
        self.add_menu.aboutToShow.connect(self._offer_additions)
        self.add.setMenu(self.add_menu)
        self.remove = button("Remove", outline.remove_chosen, "Remove the chosen item. (Del)")
        self.editor = EntryEditor(session, outline, generate)
        self.scroller = scrolling(self.editor)  # for a small screen
        self.order = Form(session, setup_fields.order_fields(), label_width(self))
        self.unknowns = Note(" ")
        self._buttons = widget_with(row(self.add, None, self.remove, margin=6))
        self._pinned = widget_with(column(self.order, self.unknowns, margin=8))
        layout = column(separator(), self.tree, separator(), self._buttons, separator())
        layout.addWidget(self.scroller, 1)
        layout.addWidget(separator())
        layout.addWidget(self._pinned)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.setMinimumWidth(230)
        outline.choice_changed.connect(self.refresh)

    def resizeEvent(self, event: QResizeEvent) -> None:
        fixed = self._buttons.sizeHint().height() + self._pinned.sizeHint().height()
        field_height = self.order.editors[-1].widget.sizeHint().height() + 4
        room = self.height() - fixed - _EDITOR_ROWS * field_height - 12
        self.tree.setMaximumHeight(max(5, room // self.tree.row_height) * self.tree.row_height)

    def _offer_additions(self) -> None:
        def offer(menu: QMenu, addition: Addition) -> None:
            action = menu.addAction(addition.title.replace("&", "&&"))
            action.triggered.connect(lambda: addition.add())

        for old in self.add_menu.findChildren(QMenu):
            old.deleteLater()
        self.add_menu.clear()
        for entry in additions(self._session, self._ask_values):
            if isinstance(entry, Addition):
                offer(self.add_menu, entry)
            else:
                submenu = self.add_menu.addMenu(entry.title)
                for addition in entry.additions:
                    offer(submenu, addition)

    def _ask_values(self) -> Path | None:
        filters = ["Values (*.txt *.csv *.npy)", "All files (*)"]
        return next(iter(ask_files(self, "Choose the values", filters)), None)

    def reveal(self, path: FieldPath) -> None:
        """Choose the entry that has a field, and put the cursor in that."""
        if place := self.outline.place_of(path):
            self.outline.choose(place)
        for editor in (*self.editor.form.editors, *self.order.editors):
            if editor.field.path == path and editor.field.applies():
                editor.widget.setFocus()

    def refresh(self) -> None:
        session, case = self._session, self._session.case
        self.tree.refresh()
        self.editor.refresh()
        self.order.refresh(session.error)
        self.add.setEnabled(session.mesh is not None)
        self.remove.setEnabled(self.outline.can_remove)
        model = session.model if session.shows_own_mesh else None
        self.unknowns.say(
            f"{count_unknowns(model, case.order, case.chosen_method):,} unknowns" if model else " "
        )
