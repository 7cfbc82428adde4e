"""The banner above the view, with a row for each notice."""

from functools import partial

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QBoxLayout, QPushButton, QSizePolicy, QWidget

from mvvm_gui.viewmodels.notices import Notice, Notices, Severity
from mvvm_gui.views.widgets import Note, Role, button, column, plain_tip, row

_MOST_ROWS = 3  # the others wait their turn, so that the view keeps its room
_MOST_BUTTONS_BESIDE = 3  # more would squeeze the text, and go below it
_MOST_LETTERS = 400
_MARGIN = 32  # pixels, for the badge
_BADGES = {  # each has a sign as well as a colour
    Severity.ERROR: ("×", "#d93a30"),
    Severity.WARNING: ("!", "#c27c00"),
    Severity.INFORMATION: ("i", "#2f7fd6"),
}


def _looks(notice: Notice) -> object:
    return notice.text, notice.severity, [offer.label for offer in notice.buttons]


class _Row(QWidget):
    def __init__(self, notice: Notice) -> None:
        super().__init__()
        self.notice = notice
        self.note = Note(notice.text, Role.WindowText)
        if len(notice.text) > _MOST_LETTERS:
            self.note.setText(notice.text[:_MOST_LETTERS] + "…")
            self.note.setToolTip(plain_tip(notice.text))
        self.buttons = {
            offer.label: button(offer.label.replace("&", "&&"), partial(self._run, i), offer.tip)
            for i, offer in enumerate(notice.buttons)
        }
        buttons = row(*self.buttons.values())
        layout: QBoxLayout
        if len(self.buttons) > _MOST_BUTTONS_BESIDE:
            buttons.addStretch(1)
            layout = column(self.note, buttons)
        else:
            layout = row(self.note, buttons)
            layout.setStretch(0, 1)
        layout.setContentsMargins(_MARGIN, 4, 5, 4)
        self.setLayout(layout)
        self.setMinimumWidth(1)  # a notice must not widen the window

    def _run(self, number: int) -> None:
        self.notice.buttons[number].run()

    def paintEvent(self, event: QPaintEvent) -> None:
        sign, colour = _BADGES[self.notice.severity]
        tint = QColor(colour)
        tint.setAlpha(40)
        badge = QRectF(8, self.height() / 2 - 8, 16, 16)
        font = self.font()
        font.setBold(True)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), tint)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colour))
            painter.drawEllipse(badge)
            painter.setPen(QColor("white"))
            painter.setFont(font)
            painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, sign)


class NoticeBanner(QWidget):
    def __init__(self, notices: Notices) -> None:
        super().__init__()
        self._notices = notices
        self._rows: list[_Row] = []
        self._more = Note()
        self._more.setIndent(_MARGIN)
        self._layout = column(self._more)
        self._layout.setSpacing(1)
        self.setLayout(self._layout)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.hide()
        notices.changed.connect(self.refresh)

    def text(self) -> str:
        return "\n".join(shown.note.text() for shown in self._rows)

    @property
    def buttons(self) -> dict[str, QPushButton]:
        """By label, the topmost of each."""
        return {label: own for shown in self._rows[::-1] for label, own in shown.buttons.items()}

    def refresh(self) -> None:
        notices = self._notices.current()
        first, hidden = notices[:_MOST_ROWS], notices[_MOST_ROWS:]
        if list(map(_looks, first)) != [_looks(shown.notice) for shown in self._rows]:
            for old in self._rows:
                old.hide()
                old.deleteLater()
            self._rows = [_Row(notice) for notice in first]
            for place, new in enumerate(self._rows):
                self._layout.insertWidget(place, new)
                new.show()
        for shown, notice in zip(self._rows, first, strict=True):
            shown.notice = notice  # the same words may now stand for other callbacks
        self._more.say(f"And {len(hidden):,} more, after these." if hidden else "")
        self.setVisible(bool(notices))
