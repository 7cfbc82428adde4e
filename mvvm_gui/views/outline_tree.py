"""The tree that shows the outline."""

from PySide6.QtCore import QEvent, QSignalBlocker, QSize, Qt
from PySide6.QtGui import QBrush, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QSizePolicy, QTreeWidget, QTreeWidgetItem

from mvvm_gui.viewmodels.outline import Entry, Outline, Place
from mvvm_gui.views.widgets import Role, plain_tip

_FEWEST_ROWS = 7  # so that the first few items do not move the editor
_MOST_UNFOLDED = 8  # items of one kind; more would hide the headings below them
_LONGEST_DETAIL = 200  # letters


class OutlineTree(QTreeWidget):
    def __init__(self, outline: Outline) -> None:
        super().__init__()
        self._outline = outline
        self._entries: list[Entry] = []
        self.rows: dict[Place, QTreeWidgetItem] = {}
        self.setAccessibleName("Outline")
        self.setColumnCount(2)
        self.setHeaderHidden(True)
        self.setIndentation(14)
        self.setUniformRowHeights(True)
        self.setAllColumnsShowFocus(True)
        self.setFrameShape(QTreeWidget.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Fixed)
        self.currentItemChanged.connect(self._choose)
        self.itemClicked.connect(self._choose)  # a click in the view may have let its item go
        self.expanded.connect(self.updateGeometry)
        self.collapsed.connect(self.updateGeometry)

    @property
    def row_height(self) -> int:
        return self.fontMetrics().height() + 6

    def sizeHint(self) -> QSize:
        headings = [row for place, row in self.rows.items() if place.row is None]
        count = sum(1 + row.childCount() * row.isExpanded() for row in headings)
        return QSize(200, max(count, _FEWEST_ROWS) * self.row_height)

    def minimumSizeHint(self) -> QSize:
        return QSize(100, 3 * self.row_height)

    def _choose(self, item: QTreeWidgetItem | None) -> None:
        for place, row in self.rows.items():
            if row is item:
                self._outline.choose(place)
                return

    def refresh(self) -> None:
        entries = self._outline.entries()
        with QSignalBlocker(self):
            if [entry.place for entry in entries] != list(self.rows):
                self._make_rows(entries)
            if entries != self._entries:
                self._entries = entries
                self._write_rows()
            chosen = self.rows.get(self._outline.chosen)
            if chosen is not None and chosen is not self.currentItem():
                self.setCurrentItem(chosen)
                self.scrollToItem(chosen)
                self.updateGeometry()

    def _make_rows(self, entries: list[Entry]) -> None:
        was_open = {place: row.isExpanded() for place, row in self.rows.items() if row.childCount()}
        self.rows = {}
        self.clear()
        for entry in entries:
            table, number = entry.place
            parent = self.invisibleRootItem() if number is None else self.rows[Place(table)]
            row = self.rows[entry.place] = QTreeWidgetItem(parent)
            row.setSizeHint(0, QSize(0, self.row_height))
        for place, row in self.rows.items():
            row.setExpanded(was_open.get(place, True) and row.childCount() <= _MOST_UNFOLDED)
        self.updateGeometry()

    def _write_rows(self) -> None:
        palette, widest = self.palette(), 0
        for entry in self._entries:
            row, detail = self.rows[entry.place], entry.detail[:_LONGEST_DETAIL]
            fault = palette.brush(Role.BrightText) if entry.is_at_fault else None
            for column, text, brush in (
                (0, entry.title, fault or QBrush()),
                (1, "has an error" if fault else detail, fault or palette.placeholderText()),
            ):
                row.setText(column, text)
                row.setForeground(column, brush)
                row.setToolTip(column, plain_tip(text))
            depth = 1 if entry.place.row is None else 2
            width = self.fontMetrics().horizontalAdvance(entry.title)
            widest = max(widest, depth * self.indentation() + width)
        self.setColumnWidth(0, min(widest + 14, 10 * self.fontMetrics().height()))

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange:
            self._write_rows()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.currentIndex().isValid():
            self.scrollTo(self.currentIndex())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self._outline.remove_chosen()
        else:
            super().keyPressEvent(event)
