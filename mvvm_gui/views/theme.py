"""Light and dark themes, and icons that follow them."""

from enum import Enum

from PySide6.QtCore import QByteArray, QSettings, Qt
from PySide6.QtGui import QColor, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from mvvm_gui.bundled import icon_path

Role = QPalette.ColorRole


class Theme(Enum):
    """By their titles, which the settings store too."""

    SYSTEM = "System"
    LIGHT = "Light"
    DARK = "Dark"


_SCHEMES = {
    Theme.SYSTEM: Qt.ColorScheme.Unknown,
    Theme.LIGHT: Qt.ColorScheme.Light,
    Theme.DARK: Qt.ColorScheme.Dark,
}
_ROLES = {  # light, dark
    (Role.Window, Role.Button, Role.AlternateBase): ("#f1f3f5", "#2b2f36"),
    (Role.Base, Role.ToolTipBase): ("#ffffff", "#1c1f24"),
    (Role.WindowText, Role.Text, Role.ButtonText, Role.ToolTipText): ("#1b1f24", "#e6e9ed"),
    (Role.PlaceholderText,): ("#6b7380", "#98a1ad"),
    (Role.Highlight, Role.Link, Role.Accent): ("#1769c2", "#4d9bea"),
    (Role.HighlightedText,): ("#ffffff", "#0e1114"),
    (Role.Mid,): ("#cfd4da", "#484f59"),
    (Role.BrightText,): ("#b3261e", "#ff9a8f"),  # errors
}


def stored_theme() -> Theme:
    title = QSettings().value("theme")
    return next((theme for theme in Theme if theme.value == title), Theme.SYSTEM)


def apply_theme(theme: Theme) -> None:
    hints = QGuiApplication.styleHints()
    hints.setColorScheme(_SCHEMES[theme])
    if theme is Theme.SYSTEM:
        is_dark = hints.colorScheme() == Qt.ColorScheme.Dark
    else:
        is_dark = theme is Theme.DARK

    def themed(light: str, dark: str) -> QColor:
        return QColor(dark if is_dark else light)

    palette = QPalette(themed(*_ROLES[Role.Window, Role.Button, Role.AlternateBase]))
    for roles, colours in _ROLES.items():
        for role in roles:
            palette.setColor(role, themed(*colours))
    for role in (Role.WindowText, Role.Text, Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, themed("#a0a7b1", "#6d7581"))
    QApplication.setPalette(palette)


def colour(role: QPalette.ColorRole) -> str:
    return QApplication.palette().color(role).name()


def icon(name: str, when_checked: str = "") -> QIcon:
    result = QIcon()
    _add_drawing(result, name, QIcon.State.Off)
    if when_checked:
        _add_drawing(result, when_checked, QIcon.State.On)
    return result


def _add_drawing(result: QIcon, name: str, state: QIcon.State) -> None:
    source = icon_path(name).read_text(encoding="utf-8")
    renderer = QSvgRenderer(
        QByteArray(source.replace("currentColor", colour(Role.WindowText)).encode())
    )
    for size in (20, 40, 128) if name == "mvvm" else (20, 40):
        pixmap = QPixmap(size, size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            renderer.render(painter)
        result.addPixmap(pixmap, state=state)
