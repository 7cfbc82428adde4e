"""Paint the tools' lines and handles over the view, in two tones that read on any colour."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from mvvm_gui.scene.primitives import HIGHLIGHT
from mvvm_gui.viewmodels.highlights import Pen
from solver.arrays import Floats

_FURTHEST = 1e5  # pixels; Qt would lay out every dash of a line that reaches far off the screen


def paint_stroke(painter: QPainter, pixels: Floats, pen: Pen) -> None:
    points = [QPointF(x, y) for x, y in pixels.tolist()]
    white, bright = QColor("white"), QColor(HIGHLIGHT)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    if pen in (Pen.LINE, Pen.DASHES):
        is_dashed = pen is Pen.DASHES and abs(pixels).max() < _FURTHEST
        painter.setPen(QPen(white, 2 if is_dashed else 3.5))
        painter.drawPolyline(QPolygonF(points))
        painter.setPen(QPen(bright, 2, Qt.PenStyle.DotLine if is_dashed else Qt.PenStyle.SolidLine))
        painter.drawPolyline(QPolygonF(points))
        return
    for point in points:
        if pen is Pen.HANDLES:
            painter.setPen(QPen(bright, 1.5))
            painter.setBrush(white)
            painter.drawRect(QRectF(point.x() - 4, point.y() - 4, 8, 8))
        elif pen is Pen.DOTS:
            painter.setPen(QPen(white, 1))
            painter.setBrush(bright)
            painter.drawEllipse(point, 3.5, 3.5)
        else:
            for colour, width in ((white, 4), (bright, 2)):
                painter.setPen(QPen(colour, width))
                painter.drawEllipse(point, 5, 5)
