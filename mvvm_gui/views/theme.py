"""Light and dark themes, and icons that follow them."""

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QColor, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from mvvm_gui.bundled import icon_path

Role = QPalette.ColorRole

THEMES = ("System", "Light", "Dark")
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


def apply_theme(name: str) -> None:
    hints = QGuiApplication.styleHints()
    hints.setColorScheme(getattr(Qt.ColorScheme, name, Qt.ColorScheme.Unknown))
    dark = name == "Dark" or name == "System" and hints.colorScheme() == Qt.ColorScheme.Dark
    palette = QPalette(QColor(_ROLES[Role.Window, Role.Button, Role.AlternateBase][dark]))
    for roles, colours in _ROLES.items():
        for role in roles:
            palette.setColor(role, QColor(colours[dark]))
    for role in (Role.WindowText, Role.Text, Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(("#a0a7b1", "#6d7581")[dark]))
    QApplication.setPalette(palette)


def colour(role: QPalette.ColorRole) -> str:
    return QApplication.palette().color(role).name()


def icon(name: str) -> QIcon:
    source, result = icon_path(name).read_text(encoding="utf-8"), QIcon()
    renderer = QSvgRenderer(
        QByteArray(source.replace("currentColor", colour(Role.WindowText)).encode())
    )
    for size in (20, 40, 128) if name == "mvvm" else (20, 40):
        pixmap = QPixmap(size, size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            renderer.render(painter)
        result.addPixmap(pixmap)
    return result
