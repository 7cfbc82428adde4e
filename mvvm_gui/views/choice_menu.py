"""The arrow in a text box that lists values to choose from."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QMenu

from mvvm_gui.viewmodels.fields import Choice
from mvvm_gui.views.theme import icon

_LONGEST_TITLE = 60  # letters


class ChoiceMenu(QMenu):
    def __init__(
        self, box: QLineEdit, choices: Callable[[], Sequence[Choice]], enter: Callable[[Any], None]
    ) -> None:
        super().__init__(box)
        self._choices, self._enter = choices, enter
        self.arrow = box.addAction(icon("choices"), QLineEdit.ActionPosition.TrailingPosition)
        self.arrow.setToolTip("Choose…")
        self.arrow.setShortcut("Alt+Down")
        self.arrow.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.arrow.triggered.connect(lambda: self.popup(box.mapToGlobal(box.rect().bottomLeft())))
        self.aboutToShow.connect(self._fill)

    def refresh(self) -> None:
        self.arrow.setVisible(bool(self._choices()))

    def _fill(self) -> None:
        for old in self.findChildren(QMenu):
            old.deleteLater()
        self.clear()
        menus: dict[str, QMenu] = {"": self}
        for choice in self._choices():
            if choice.submenu not in menus:
                menus[choice.submenu] = self.addMenu(_plain(choice.submenu))
            action = menus[choice.submenu].addAction(_plain(choice.title))
            action.setCheckable(choice.is_ticked)
            action.setChecked(choice.is_ticked)
            action.triggered.connect(partial(self._choose, choice))

    def _choose(self, choice: Choice) -> None:
        self._enter(choice.value)


def _plain(title: str) -> str:
    short = title if len(title) <= _LONGEST_TITLE else title[: _LONGEST_TITLE - 1] + "…"
    return " ".join(short.split()).replace("&", "&&")
