"""Write the names beside points over the view."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from mvvm_gui.scene.camera import Projection
from mvvm_gui.scene.primitives import DARK_LINE, Tag
from mvvm_gui.scene.tags import tag_centres

_PAD, _GAP = 3, 5  # pixels
_PLATE = QColor(255, 255, 255, 215)


def paint_tags(painter: QPainter, projection: Projection, tags: Sequence[Tag]) -> None:
    if not tags:
        return
    metrics, frame = painter.fontMetrics(), np.array([projection.width, projection.height])
    points = projection.to_pixels(np.array([tag.point for tag in tags])) * [1, -1] + [0, frame[1]]
    sizes = np.array(
        [(metrics.horizontalAdvance(tag.text) + 2 * _PAD, metrics.height()) for tag in tags], float
    )
    for number, (x, y) in tag_centres(points, sizes, frame, _GAP):
        width, height = sizes[number]
        plate = QRectF(x - width / 2, frame[1] - y - height / 2, width, height)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(_PLATE)
        painter.drawRoundedRect(plate, _PAD, _PAD)
        painter.setPen(QColor(DARK_LINE))
        painter.drawText(plate, Qt.AlignmentFlag.AlignCenter, tags[number].text)
