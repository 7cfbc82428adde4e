"""Turn declared fields into editors, checked as they are typed."""

from collections.abc import Callable
from typing import Any, Protocol

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QSizePolicy,
    QSlider,
    QSpinBox,
    QTableView,
    QWidget,
)

from mvvm_gui.viewmodels.fields import CheckBox, ComboBox, Field, LineEdit, SpinBox
from mvvm_gui.views.choice_menu import ChoiceMenu
from mvvm_gui.views.widgets import Note, Role, plain_tip
from solver import Case, InputError

TYPING_PAUSE_MS = 450
_SLIDER_STEPS = 200


class Target(Protocol):
    """What a form edits: the session, or a dialog's draft."""

    @property
    def case(self) -> Case: ...

    def edit(self, label: str, case: Case, ongoing: bool = False) -> None: ...


class Editor(QObject):
    """One field's widgets. A value that is refused stays in the field, with the cause below it."""

    def __init__(self, field: Field, target: Target, form: QWidget) -> None:
        super().__init__(form)
        self.field, self._target = field, target
        self.label = QLabel(field.label)
        self.error = Note(role=Role.BrightText)
        self.is_refused = False
        self._shown: tuple[Any] | None = None  # the case's value that the widget stands for
        self._options: dict[Any, str] = {}
        self._pause = QTimer(self, singleShot=True, interval=TYPING_PAUSE_MS)
        self._pause.timeout.connect(self._paused)
        self.menu: ChoiceMenu | None = None
        self.widget: Any = self._make_widget()
        self.widget.setObjectName(field.key)
        self.widget.setAccessibleName(field.label)
        self.widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.widget.installEventFilter(self)
        self.label.setBuddy(self.widget)
        for widget in (self.widget, self.label):
            widget.setToolTip(plain_tip(field.tip))

    def _make_widget(self) -> QWidget:
        kind = self.field.kind
        if isinstance(kind, LineEdit):
            line = QLineEdit(maxLength=10**6)
            line.textEdited.connect(lambda: self._pause.start())
            line.editingFinished.connect(self.finish)
            if kind.choices:
                self.menu = ChoiceMenu(line, kind.choices, self.enter)
            return line
        if isinstance(kind, ComboBox):
            box = QComboBox(maxVisibleItems=24)
            box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            box.currentIndexChanged.connect(lambda i: self._apply(lambda: list(self._options)[i]))
            return box
        if isinstance(kind, CheckBox):
            check_box = QCheckBox(self.field.label)
            check_box.toggled.connect(lambda on: self._apply(lambda: on))
            return check_box
        if isinstance(kind, SpinBox):
            spin = QSpinBox(minimum=kind.low, maximum=kind.high)
            spin.setKeyboardTracking(False)
            spin.valueChanged.connect(lambda n: self._apply(lambda: n))
            return spin
        slider = QSlider(Qt.Orientation.Horizontal)
        slider.setMaximum(_SLIDER_STEPS)
        slider.valueChanged.connect(
            lambda n: self._apply(lambda: n / _SLIDER_STEPS, slider.isSliderDown())
        )
        slider.sliderReleased.connect(lambda: self._apply(lambda: slider.value() / _SLIDER_STEPS))
        return slider

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Wheel and not self.widget.hasFocus():
            event.ignore()  # scrolling the panel must not change what passes under the pointer
            return True
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            return self._leaves_to_window(event)
        return False

    def _leaves_to_window(self, event: QKeyEvent) -> bool:
        """A text box would keep keys such as Ctrl+E and Ctrl+K, to move its cursor or to delete."""
        keys = QKeySequence.StandardKey
        if event.matches(keys.Undo) or event.matches(keys.Redo):
            # Once what was typed is applied, undo belongs to the document.
            return not self.is_refused and not self._pause.isActive()
        pressed = QKeySequence(event.keyCombination())
        return any(pressed in action.shortcuts() for action in self.widget.window().actions())

    def retire(self) -> None:
        self._pause.stop()
        self.is_refused = False
        self.widget.blockSignals(True)
        if isinstance(self.widget, QLineEdit):
            self.widget.setModified(False)

    def _typed(self) -> Any:
        assert isinstance(self.field.kind, LineEdit)
        return self.field.kind.read(self.widget.text(), self.field.key)

    def _paused(self) -> None:
        assert isinstance(self.field.kind, LineEdit)
        self._apply(self._typed, ongoing=True, only_check=not self.field.kind.live)

    def finish(self) -> None:
        """Apply what has been typed, without waiting for a pause."""
        if isinstance(self.field.kind, LineEdit) and (self.widget.isModified() or self.is_refused):
            self._pause.stop()
            self.widget.setModified(False)
            self._apply(self._typed)

    def enter(self, value: Any) -> None:
        """As if it had been typed, though the field then shows it in its own way."""
        self._apply(lambda: value)
        self._write(self.field.get(self._target.case), force=not self.is_refused)

    def _apply(
        self, value: Callable[[], Any], ongoing: bool = False, only_check: bool = False
    ) -> None:
        before = self._shown
        try:
            case = self.field.put(self._target.case, value())
            self.is_refused = False
            self.error.say("")
            if not only_check:
                self._shown = (
                    (self.field.get(case),) if isinstance(self.field.kind, LineEdit) else None
                )
                self._target.edit(f"Change {self.field.label}", case, ongoing)
        except InputError as error:
            self._shown = before
            self.is_refused = isinstance(self.field.kind, LineEdit)
            self._write(self.field.get(self._target.case), force=not self.is_refused)
            self.error.say(self._worded(error))
        else:
            if not isinstance(self.field.kind, LineEdit) and self.field.applies():
                self._write(self.field.get(self._target.case), force=True)

    def _worded(self, error: InputError) -> str:
        return f"{self.field.label}: {error.cause}" if self.field.owns(error) else str(error)

    def refresh(self, error: InputError | None) -> bool:
        """Returns whether it shows the error."""
        applies = bool(self.field.applies())
        if applies:
            self._write(self.field.get(self._target.case))
            if self.menu:
                self.menu.refresh()
        self.widget.setVisible(applies)
        self.label.setVisible(applies and not isinstance(self.field.kind, CheckBox))
        if not applies:
            self.is_refused = False
        mine = applies and error is not None and self.field.owns(error)
        if not self.is_refused:
            self.error.say(self._worded(error) if mine and error else "")
        return mine

    def _write(self, value: Any, force: bool = False) -> None:
        kind, widget = self.field.kind, self.widget
        with QSignalBlocker(widget):
            if isinstance(kind, LineEdit):
                widget.setPlaceholderText(kind.hint() if callable(kind.hint) else kind.hint)
                if force or self._shown != (value,):
                    self._pause.stop()
                    self.is_refused = False
                    widget.setText(kind.write(value))
                    widget.setCursorPosition(0)
            elif isinstance(kind, ComboBox):
                options = dict(kind.options() if callable(kind.options) else kind.options)
                options.setdefault(value, str(value))
                if options != self._options:
                    self._options = options
                    widget.clear()
                    widget.addItems(list(options.values()))
                widget.setCurrentIndex(list(self._options).index(value))
            elif isinstance(kind, CheckBox):
                widget.setChecked(value)
            elif force or self._shown != (value,):
                widget.setValue(
                    value if isinstance(kind, SpinBox) else round(value * _SLIDER_STEPS)
                )
        self._shown = (value,)


class Form(QWidget):
    def __init__(
        self, target: Target, fields: list[Field], label_width: int = 0, checks_per_row: int = 2
    ) -> None:
        super().__init__()
        self.editors = [Editor(field, target, self) for field in fields]
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(4)
        grid.setColumnStretch(1, 1)
        grid.setColumnMinimumWidth(0, label_width)
        self._check_rows: dict[QGridLayout, list[QWidget]] = {}
        line = 0
        check_row = None  # the row of check boxes that is being filled
        for editor in self.editors:
            if not isinstance(editor.field.kind, CheckBox):
                grid.addWidget(editor.label, line, 0)
                grid.addWidget(editor.widget, line, 1)
                check_row = None
            else:
                editor.label.setParent(self)
                wide = len(editor.field.label) > 14
                if check_row is None or wide or check_row.count() == checks_per_row:
                    check_row = QGridLayout()
                    grid.addLayout(check_row, line, 0, 1, 2)
                    for place in range(1 if wide else checks_per_row):
                        check_row.setColumnStretch(place, 1)
                editor.widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
                check_row.addWidget(editor.widget, 0, check_row.count())
                self._check_rows.setdefault(check_row, []).append(editor.widget)
                check_row = None if wide else check_row
            grid.addWidget(editor.error, line + 1, 0, 1, 2)
            line += 2

    def refresh(self, error: Exception | None = None) -> bool:
        """Returns whether one of its fields shows the error."""
        shown = [
            editor.refresh(error if isinstance(error, InputError) else None)
            for editor in self.editors
        ]
        self._close_gaps()
        return any(shown)

    def _close_gaps(self) -> None:
        """Those that hidden check boxes would leave in their rows."""
        for check_row, boxes in self._check_rows.items():
            for place, box in enumerate(sorted(boxes, key=QWidget.isHidden)):
                if check_row.getItemPosition(check_row.indexOf(box)) != (0, place, 1, 1):
                    check_row.removeWidget(box)
                    check_row.addWidget(box, 0, place)


def commit_editors(parent: QWidget) -> Editor | None:
    """Apply all typing under a widget. Returns a field whose value is refused, if there is one."""
    for table in parent.findChildren(QTableView):
        if cell := table.indexWidget(table.currentIndex()):
            table.commitData(cell)
    editors = parent.findChildren(Editor)
    for editor in editors:
        editor.finish()
    return next((editor for editor in editors if editor.is_refused), None)
