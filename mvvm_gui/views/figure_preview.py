"""A figure as it would be exported, on a pattern that shows where it is transparent."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget


class Preview(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image: QImage | None = None
        self.placeholder = "Drawing…"
        self.setMinimumSize(480, 400)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().mid())
            if self.image is None:
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.placeholder)
            else:
                area = self.rect()
                area.setSize(
                    self.image.size().scaled(self.size() * 0.95, Qt.AspectRatioMode.KeepAspectRatio)
                )
                area.moveCenter(self.rect().center())
                painter.fillRect(area, Qt.GlobalColor.white)
                painter.fillRect(area, QBrush(QColor("#d0d0d0"), Qt.BrushStyle.DiagCrossPattern))
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
                painter.drawImage(area, self.image)
