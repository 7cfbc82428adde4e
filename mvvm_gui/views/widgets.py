"""Small widgets. Whatever text they are given is shown as it is, never as markup."""

import html
from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence, QPalette
from PySide6.QtWidgets import (
    QAbstractItemView,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from mvvm_gui.summary import Facts
from solver.facade.files import as_csv
from solver.facade.results import Table

Role = QPalette.ColorRole


class Note(QLabel):
    """Wrapped plain text that takes no room when it is empty."""

    def __init__(self, text: str = "", role: QPalette.ColorRole = Role.PlaceholderText) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setForegroundRole(role)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setMinimumWidth(40)
        self.setText(text)
        if not text:
            self.hide()

    def say(self, text: str) -> None:
        self.setText(text)
        self.setVisible(bool(text))


def heading(text: str) -> Note:
    title = Note(text, Role.WindowText)
    font = title.font()
    font.setBold(True)
    title.setFont(font)
    return title


def plain_tip(text: str) -> str:
    return f"<p>{html.escape(text)}</p>" if text else ""


def button(text: str, action: Callable[[], object], tip: str = "") -> QPushButton:
    result = QPushButton(text)
    result.setAutoDefault(False)
    result.setToolTip(plain_tip(tip))
    result.clicked.connect(lambda: action())
    return result


def _fill(
    layout: QHBoxLayout | QVBoxLayout, items: tuple[QWidget | QLayout | None, ...], margin: int
) -> None:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(5)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)


def row(*items: QWidget | QLayout | None, margin: int = 0) -> QHBoxLayout:
    """None is a stretch."""
    layout = QHBoxLayout()
    _fill(layout, items, margin)
    return layout


def column(*items: QWidget | QLayout | None, margin: int = 0) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, items, margin)
    return layout


def widget_with(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


class _Scroller(QScrollArea):
    """It asks for the height of its content, and scrolls when it gets less."""

    def sizeHint(self) -> QSize:
        content = self.widget()
        return content.sizeHint() if content else super().sizeHint()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self.updateGeometry()
        return super().eventFilter(watched, event)


def scrolling(content: QWidget) -> QScrollArea:
    area = _Scroller()
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    return area


def separator() -> QFrame:
    line = QFrame()
    line.setFixedHeight(1)
    line.setAutoFillBackground(True)
    line.setBackgroundRole(Role.Mid)
    return line


class Section(QWidget):
    """A heading that folds its content away."""

    def __init__(self, title: str, *content: QWidget | QLayout, is_open: bool = True) -> None:
        super().__init__()
        self.heading = QToolButton()
        self.body = widget_with(column(*content))
        self.heading.setText(title)
        self.heading.setAutoRaise(True)
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        font = self.heading.font()
        font.setBold(True)
        self.heading.setFont(font)
        self.heading.setIconSize(self.heading.iconSize() * 0.6)
        self.heading.clicked.connect(lambda: self.set_open(self.body.isHidden()))
        self.body.setContentsMargins(8, 0, 6, 4)
        title_row = row(self.heading, None)
        title_row.setContentsMargins(2, 0, 6, 0)
        layout = column(title_row, self.body, separator())
        layout.setSpacing(2)
        self.setLayout(layout)
        self.set_open(is_open)

    def set_open(self, is_open: bool) -> None:
        self.body.setVisible(is_open)
        self.heading.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)


class FactList(QWidget):
    """Names and values in two columns."""

    def __init__(self) -> None:
        super().__init__()
        self.facts: Facts = []
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setVerticalSpacing(2)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def show_facts(self, facts: Facts) -> None:
        if facts == self.facts:
            return
        self.facts = facts
        while self._rows.rowCount():
            self._rows.removeRow(0)
        for name, value in facts:
            label = Note(name if len(name) < 24 else name[:22] + "…")
            label.setWordWrap(False)
            label.setMinimumWidth(0)
            self._rows.addRow(label, Note(value or " ", Role.WindowText))


class TableView(QTableWidget):
    def __init__(self, fit_to_rows: bool = False) -> None:
        """With `fit_to_rows` it is as tall as its rows, and shares out its width."""
        super().__init__()
        self.table = Table([], [])
        self._fits_to_rows = fit_to_rows
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(10)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setHighlightSections(False)
        modes = QHeaderView.ResizeMode
        self.horizontalHeader().setSectionResizeMode(
            modes.Stretch if fit_to_rows else modes.Interactive
        )
        if fit_to_rows:
            self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_table(self, table: Table, headings: list[str] | None = None) -> None:
        self.table = table
        self.setRowCount(len(table.rows))
        self.setColumnCount(len(table.columns))
        self.setHorizontalHeaderLabels(headings or table.headings)
        for j, heading in enumerate(table.columns):
            side = Qt.AlignmentFlag.AlignRight if heading.style else Qt.AlignmentFlag.AlignLeft
            if header := self.horizontalHeaderItem(j):
                header.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
        for i, words in enumerate(table.formatted()):
            for j, word in enumerate(words):
                item = QTableWidgetItem(word)
                side = (
                    Qt.AlignmentFlag.AlignRight
                    if table.columns[j].style
                    else Qt.AlignmentFlag.AlignLeft
                )
                item.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
                self.setItem(i, j, item)
        if self._fits_to_rows:
            self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
            rows = len(table.rows) * self.verticalHeader().defaultSectionSize()
            self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows + 4)
        else:
            self.resizeColumnsToContents()

    def copy(self) -> None:
        """The selected rows, or all of them, with every digit."""
        chosen = sorted({index.row() for index in self.selectedIndexes()})
        rows = [self.table.rows[i] for i in chosen] or self.table.rows
        QGuiApplication.clipboard().setText(as_csv(Table(self.table.columns, rows), "\t"))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)


class Banner(QFrame):
    """A message with buttons, across the top of the view."""

    def __init__(self) -> None:
        super().__init__()
        self.note = Note(" ", Role.WindowText)
        self.buttons: dict[str, QPushButton] = {}
        self._row = row(margin=5)
        self._row.addWidget(self.note, 1)
        self.setLayout(self._row)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.hide()

    def say(self, text: str, actions: dict[str, Callable[[], object]] | None = None) -> None:
        for old in self.buttons.values():
            old.hide()
            old.deleteLater()
        self.buttons = {name: button(name, action) for name, action in (actions or {}).items()}
        for new in self.buttons.values():
            self._row.addWidget(new)
        self.note.setText(text)
        self.setVisible(bool(text))
