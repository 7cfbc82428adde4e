"""What the tabs with plots and tables share."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QComboBox, QWidget

from mvvm_gui.viewmodels.figure_fields import without_label
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.views.dialogs import TABLE_FILTERS, ask_destination
from solver.facade.files import write_table
from solver.facade.results import (
    Table,
)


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


def clear_label_on_choice(picker: Picker, session: Session, plot: str, key: str) -> None:
    """A typed label would be wrong for another quantity."""
    picker.currentIndexChanged.connect(
        lambda: session.attempt("Clear the label", lambda case: without_label(case, plot, key))
    )
