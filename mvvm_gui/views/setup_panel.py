"""The left panel: the outline, the editor of its chosen entry, and the order and method."""

from collections.abc import Callable
from itertools import pairwise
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

_EDITOR_ROWS = 11  # kept for any form, so that the editor stays put as the choice changes
_FEWEST_OUTLINE_ROWS = 4
_RULES = 3  # pixels, for the lines between the parts


class SetupPanel(QWidget):
    def __init__(
        self,
        session: Session,
        outline: Outline,
        generate: Callable[[], None],
        add_gis_data: Callable[[], None],
    ) -> None:
        super().__init__()
        self._session, self.outline = session, outline
        self._gis_data = Addition("GIS Layer or Raster…", add_gis_data)
        self.tree = OutlineTree(outline)
        self.add = QPushButton("Add")
        self.add.setToolTip(
            "A boundary, a region, another item, an aquifer or time. Shapes can also be drawn."
        )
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
        layout = column(self.tree, separator(), self._buttons, separator())
        layout.addWidget(self.scroller, 1)
        layout.addWidget(separator())
        layout.addWidget(self._pinned)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.setMinimumWidth(230)
        outline.choice_changed.connect(self.refresh)
        self.editor.content_changed.connect(self._share_height)
        self.editor.form_replaced.connect(self._order_tabs)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_height()

    def _share_height(self) -> None:
        """The outline gives way to the editor, which should not have to scroll."""
        fixed = self._buttons.sizeHint().height() + self._pinned.sizeHint().height()
        field_height = self.order.editors[-1].widget.sizeHint().height() + 4
        editor, is_wrapped = self.editor, self.editor.hasHeightForWidth()
        own = editor.heightForWidth(self.width()) if is_wrapped else editor.sizeHint().height()
        needed = max(_EDITOR_ROWS * field_height, own)
        rows = (self.height() - fixed - needed - _RULES) // self.tree.row_height
        self.tree.setMaximumHeight(max(_FEWEST_OUTLINE_ROWS, rows) * self.tree.row_height)

    def _order_tabs(self) -> None:
        """Qt would put a new form after all else in the window."""
        last = [editor.widget for editor in self.order.editors]
        for first, second in pairwise(
            [self.tree, self.add, self.remove, *self.editor.controls, *last]
        ):
            QWidget.setTabOrder(first, second)

    def _offer_additions(self) -> None:
        def offer(menu: QMenu, addition: Addition) -> None:
            action = menu.addAction(addition.title.replace("&", "&&"))
            action.triggered.connect(lambda: addition.add())

        for old in self.add_menu.findChildren(QMenu):
            old.deleteLater()
        self.add_menu.clear()
        for entry in [*additions(self._session, self._ask_values), self._gis_data]:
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
