"""The orientation triad, painted in the lower left corner of a solid view."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPalette, QPen

from mvvm_gui.scene.camera import Projection
from mvvm_gui.scene.triad import RADIUS, triad_arms, triad_letters


def paint_triad(
    painter: QPainter, projection: Projection, is_lifted: bool, palette: QPalette
) -> None:
    em = painter.fontMetrics().ascent()
    if min(projection.width, projection.height) < 8 * RADIUS * em:
        em = round(0.8 * em)
    corner = np.array([RADIUS * em, projection.height - RADIUS * em])
    backing = palette.base().color()  # for when the picture is zoomed in behind it
    backing.setAlphaF(0.75)
    painter.save()
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(backing)
    painter.drawEllipse(QPointF(*corner), RADIUS * em, RADIUS * em)
    for arm in triad_arms(projection.camera, triad_letters(is_lifted)):
        tip, letter = corner + em * np.array([arm.tip, arm.letter_at]) * [1, -1]
        painter.setPen(QPen(QColor(arm.colour), 2.2, c=Qt.PenCapStyle.RoundCap))
        painter.drawLine(QLineF(*corner, *tip))
        painter.setPen(palette.text().color())
        area = QRectF(letter[0] - em, letter[1] - em, 2 * em, 2 * em)
        painter.drawText(area, Qt.AlignmentFlag.AlignCenter, arm.letter)
    painter.restore()
