"""Paint the tools' lines and handles over the view, in two tones that read on any colour."""

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPolygonF

from mvvm_gui.scene.markers import MOST_LARGE_DOTS
from mvvm_gui.scene.primitives import HIGHLIGHT
from mvvm_gui.viewmodels.highlights import Pen
from solver.arrays import Floats

_FURTHEST = 1e5  # pixels; Qt would lay out every dash of a line that reaches far off the screen


def _paint_halo(painter: QPainter, pixels: Floats) -> None:
    """Hollow, so that the item's own colour shows. That needs a sheet of its own to erase on."""
    ratio = painter.device().devicePixelRatioF()
    sheet = QImage(painter.window().size() * ratio, QImage.Format.Format_ARGB32_Premultiplied)
    sheet.setDevicePixelRatio(ratio)
    sheet.fill(Qt.GlobalColor.transparent)
    lines = [QLineF(*ends) for ends in pixels.reshape(-1, 4).tolist()]
    are_points = (pixels[::2] == pixels[1::2]).all() or (len(lines) == 1 and lines[0].length() < 1)
    hollow = 6 if not are_points else 17 if len(lines) <= MOST_LARGE_DOTS else 9
    with QPainter(sheet) as own:
        own.setRenderHint(QPainter.RenderHint.Antialiasing)
        for colour, width in (("white", hollow + 6), (HIGHLIGHT, hollow + 4), ("black", hollow)):
            if width == hollow:
                own.setCompositionMode(QPainter.CompositionMode.CompositionMode_DestinationOut)
            own.setPen(QPen(QColor(colour), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
            if are_points:
                own.drawPoints(QPolygonF([line.p1() for line in lines]))
            else:
                own.drawLines(lines)
    painter.drawImage(0, 0, sheet)


def paint_stroke(painter: QPainter, pixels: Floats, pen: Pen) -> None:
    if pen is Pen.HALO:
        _paint_halo(painter, pixels)
        return
    points = [QPointF(x, y) for x, y in pixels.tolist()]
    white, bright = QColor("white"), QColor(HIGHLIGHT)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    if pen is Pen.FILL:
        bright.setAlpha(110)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(bright)
        painter.drawPolygon(QPolygonF(points), Qt.FillRule.OddEvenFill)
        return
    if pen is Pen.BORDERS:
        painter.setPen(QPen(bright, 1.6))
        painter.drawLines([QLineF(*ends) for ends in zip(points[::2], points[1::2], strict=True)])
        return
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
