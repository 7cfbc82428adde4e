"""The table of a layer's features, under its form or in a window of its own."""

from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QSignalBlocker,
    QSize,
    Qt,
    Signal,
)
from PySide6.QtGui import QFont
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QApplication,
    QDialog,
    QSizePolicy,
    QTableView,
    QWidget,
)

from mvvm_gui.viewmodels.chosen_layer import ChosenLayer
from mvvm_gui.viewmodels.feature_table import VARIOUS, FeatureTable
from mvvm_gui.views.tab_parts import Picker
from mvvm_gui.views.widgets import Note, Role, button, column, plain_tip, row
from solver import InputError
from solver.errors import counted

Index = QModelIndex | QPersistentModelIndex
_Data = Qt.ItemDataRole
_ROOT = QModelIndex()
_ROWS_WANTED = 5  # for which the outline gives way
_NARROWEST, _WIDEST = 58, 200  # pixels, of a column
_WINDOW = QSize(760, 460)
_TYPING_TIP = "Type a number here. It goes into all the selected rows."


class _Cells(QAbstractTableModel):
    """It makes a cell's text only when that is in sight, so a long table costs nothing."""

    refused = Signal(str)

    def __init__(self, chosen: ChosenLayer, parent: QWidget) -> None:
        super().__init__(parent)
        self._chosen = chosen
        self.table: FeatureTable | None = None

    def follow(self) -> bool:
        """Returns whether it has other rows or columns than before."""
        old, new = self.table, self._chosen.table
        if old and new and _layout(old) == _layout(new):
            self.table = new
            last = self.index(self.rowCount() - 1, self.columnCount() - 1)
            self.dataChanged.emit(self.index(0, 0), last)
            return False
        self.beginResetModel()
        self.table = new
        self.endResetModel()
        return True

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.table.rows) if self.table and not parent.isValid() else 0

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.table.columns) if self.table and not parent.isValid() else 0

    def flags(self, index: Index) -> Qt.ItemFlag:
        is_typed = self.table is not None and self.table.columns[index.column()].key is not None
        own = super().flags(index)
        return own | Qt.ItemFlag.ItemIsEditable if is_typed else own

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        is_numeric = self.table is not None and column > 0 and self.table.is_numeric(column)
        side = Qt.AlignmentFlag.AlignRight if is_numeric else Qt.AlignmentFlag.AlignLeft
        return side | Qt.AlignmentFlag.AlignVCenter

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if self.table is None or orientation == Qt.Orientation.Vertical:
            return None
        own = self.table.columns[section]
        if role == _Data.FontRole and own.key:
            font = QFont()
            font.setBold(True)
            return font
        if role == _Data.TextAlignmentRole:
            return self._alignment(section)
        return own.title if role == _Data.DisplayRole else None

    def data(self, index: Index, role: int = 0) -> Any:
        if (table := self.table) is None:
            return None
        at, is_typed = (index.row(), index.column()), bool(table.columns[index.column()].key)
        if role in (_Data.DisplayRole, _Data.EditRole):
            text = table.text(*at)
            return "" if role == _Data.EditRole and text == VARIOUS else text
        if role == _Data.ToolTipRole:
            count = counted(len(table.rows[index.row()]), "feature")
            count += ", not in the model" * self._chosen.is_unused(index.row())
            return plain_tip(_TYPING_TIP if is_typed else f"{table.text(*at)} ({count})")
        if role == _Data.ForegroundRole and self._chosen.is_unused(index.row()):
            return QApplication.palette().placeholderText()
        return self._alignment(index.column()) if role == _Data.TextAlignmentRole else None

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        if value == self.data(index, _Data.EditRole) and (len(self._chosen.rows) < 2 or not value):
            return False
        try:
            self._chosen.enter(index.row(), index.column(), value)
        except InputError as error:
            self.refused.emit(str(error))
            return False
        return True


def _layout(table: FeatureTable) -> object:
    return table.layer, len(table.rows), [own.title for own in table.columns]


class _Grid(QTableView):
    def __init__(self, cells: _Cells) -> None:
        super().__init__()
        self.setModel(cells)
        self.setAccessibleName("Features")
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        triggers = QTableView.EditTrigger
        self.setEditTriggers(
            triggers.DoubleClicked | triggers.EditKeyPressed | triggers.AnyKeyPressed
        )
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(10)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(40)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        """Enter goes on to the next row, as in a spreadsheet."""
        super().closeEditor(editor, hint)
        below = self.currentIndex().siblingAtRow(self.currentIndex().row() + 1)
        if hint == QAbstractItemDelegate.EndEditHint.SubmitModelCache and below.isValid():
            self.setCurrentIndex(below)

    def sizeHint(self) -> QSize:
        frame = self.horizontalHeader().sizeHint().height() + 2 * self.frameWidth()
        rows = min(self.model().rowCount() + 1, _ROWS_WANTED)
        return QSize(100, frame + rows * self.verticalHeader().defaultSectionSize())

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()


class FeatureView(QWidget):
    def __init__(self, chosen: ChosenLayer, is_compact: bool) -> None:
        """A compact one has only the columns that can be typed in, and a button for the rest."""
        super().__init__()
        self._chosen, self._is_compact = chosen, is_compact
        self._cells = _Cells(chosen, self)
        self.grid = _Grid(self._cells)
        self.grouping = Picker("Rows", lambda: chosen.group_by(self.grouping.currentData()))
        self.grouping.setToolTip("A row for each feature, or for each value in a column.")
        self.grouping.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.summary, self.error = Note(" "), Note(role=Role.BrightText)
        self.summary.setWordWrap(False)
        self.enlarge = button("All Columns…", self._open_window, "The whole table, in a window.")
        top = row(self.grouping, self.enlarge if is_compact else self.summary)
        top.setStretch(0, 1)
        top.setStretch(1, 0 if is_compact else 3)
        self.setLayout(column(top, self.grid, self.error))
        self._cells.refused.connect(self.error.say)
        self.grid.selectionModel().selectionChanged.connect(self._highlight)
        chosen.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        chosen, table = self._chosen, self._chosen.table
        self.error.say("")
        self.summary.setText(chosen.summary or "Choose a layer in the outline.")
        self.grouping.offer(chosen.groupings, table.by if table else None)
        if self._cells.follow() and table:
            self._size_columns(table)
            self.grid.updateGeometry()
        self._select(chosen.rows)

    def _size_columns(self, table: FeatureTable) -> None:
        header = self.grid.horizontalHeader()
        last = max(1, sum(own.key is not None for own in table.columns))
        for number in range(len(table.columns)):
            is_hidden = self._is_compact and number > last
            self.grid.setColumnHidden(number, is_hidden)
            if not is_hidden:
                width = max(self.grid.sizeHintForColumn(number), header.sectionSizeHint(number))
                self.grid.setColumnWidth(number, min(max(width + 8, _NARROWEST), _WIDEST))
        if self._is_compact:
            header.setMinimumSectionSize(_NARROWEST)
            header.setSectionResizeMode(0, header.ResizeMode.Stretch)

    def _select(self, rows: list[int]) -> None:
        selection = QItemSelection()
        for number in rows:
            selection.select(self._cells.index(number, 0), self._cells.index(number, 0))
        flags = QItemSelectionModel.SelectionFlag
        with QSignalBlocker(self.grid.selectionModel()):
            self.grid.selectionModel().select(selection, flags.ClearAndSelect | flags.Rows)
        self.grid.viewport().update()

    def _highlight(self) -> None:
        indexes = self.grid.selectionModel().selectedIndexes()
        self._chosen.highlight(sorted({index.row() for index in indexes}))

    def _open_window(self) -> None:
        if (window := self.findChild(FeatureWindow)) is None:
            window = FeatureWindow(self, self._chosen)
        window.show()
        window.raise_()


class FeatureWindow(QDialog):
    """It stays open beside the view, and follows the choice in the outline."""

    def __init__(self, parent: QWidget, chosen: ChosenLayer) -> None:
        super().__init__(parent)
        self.setWindowTitle("Features")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.view = FeatureView(chosen, is_compact=False)
        self.setLayout(column(self.view, margin=8))
        self.addActions(parent.window().actions())  # Undo and Solve work here too
        self.resize(_WINDOW.boundedTo(self.screen().availableSize()))
