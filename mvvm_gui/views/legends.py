"""The colour bars beside the view, and the legend under it. Neither can cover the mesh."""

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from mvvm_gui.scene import arrows
from mvvm_gui.scene.arrow_scale import ArrowScale
from mvvm_gui.scene.primitives import LegendEntry, Swatch
from mvvm_gui.scene.scale import ColourScale
from mvvm_gui.scene.scale_marks import colour_beyond
from mvvm_gui.views.widgets import Role

_BAR = 16
_MOST_ENTRIES = 24
_LEFT, _TOP = 12, 4
_LONGEST_ARROW = 48


class ColourBars(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.scales: list[ColourScale] = []
        self.setFixedWidth(0)

    def _width_of(self, scale: ColourScale) -> int:
        metrics = self.fontMetrics()
        labels = max((metrics.horizontalAdvance(text) for _, text in scale.ticks(7)), default=0)
        return 10 + _BAR + 7 + 16 * (labels // 16 + 1) + metrics.height() + 8

    def show_scales(self, scales: list[ColourScale]) -> None:
        self.scales = scales
        self.setFixedWidth(sum(map(self._width_of, scales)))
        self.setAccessibleName(
            "; ".join(f"{s.title} from {s.low:.4g} to {s.high:.4g}" for s in scales)
        )
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            painter.setPen(self.palette().color(Role.Text))
            for scale in self.scales:
                self._paint_bar(painter, scale)
                painter.translate(self._width_of(scale), 0)

    def _paint_bar(self, painter: QPainter, scale: ColourScale) -> None:
        line = self.fontMetrics().height()
        tall = int(min(0.8 * self.height(), 460))
        bar = QRect(10, (self.height() - tall) // 2, _BAR, tall)
        colours = np.ascontiguousarray(scale.colour_map(np.linspace(1, 0, 256), bytes=True))
        painter.drawImage(bar, QImage(colours.data, 1, 256, QImage.Format.Format_RGBA8888))
        painter.drawRect(bar)
        for end, base, way in ((0.0, bar.top() + tall, 1), (1.0, bar.top(), -1)):
            if scale.is_exceeded[int(end)]:
                corners = (0, base), (_BAR, base), (_BAR / 2, base + way * 0.7 * _BAR)
                painter.setBrush(QColor(colour_beyond(scale, end)))
                painter.drawPolygon([QPointF(bar.left() + x, y) for x, y in corners])
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for share, text in scale.ticks(min(7, tall // (3 * line))):
            y, x = bar.top() + (1 - share) * tall, bar.left() + _BAR
            painter.drawLine(QPointF(x, y), QPointF(x + 4, y))
            painter.drawText(
                QRectF(x + 7, y - line, 200, 2 * line), Qt.AlignmentFlag.AlignVCenter, text
            )
        painter.save()
        painter.translate(self._width_of(scale) - line - 6, self.height())
        painter.rotate(-90)
        title = self.fontMetrics().elidedText(
            scale.title, Qt.TextElideMode.ElideRight, self.height()
        )
        painter.drawText(QRect(0, 0, self.height(), line), Qt.AlignmentFlag.AlignCenter, title)
        painter.restore()


class Legend(QWidget):
    """It starts with the reference arrow, drawn at the scale of the view."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[LegendEntry] = []
        self._arrow_scale: ArrowScale | None = None
        self._pixel = 1.0
        self.setFixedHeight(0)

    def show_entries(self, entries: list[LegendEntry], arrow_scale: ArrowScale | None) -> None:
        if len(entries) > _MOST_ENTRIES:
            rest = f"and {len(entries) - _MOST_ENTRIES + 1:,} more"
            entries = [*entries[: _MOST_ENTRIES - 1], LegendEntry(rest, "transparent", Swatch.LINE)]
        self.entries, self._arrow_scale = entries, arrow_scale
        places = self._places()
        top = places[-1][1] if places else _TOP
        self.setFixedHeight(top + self.fontMetrics().height() + 6 if places or arrow_scale else 0)
        self.setAccessibleName("; ".join(entry.text for entry in self.entries))
        self.update()

    def follow_zoom(self, pixel: float) -> None:
        self._pixel = pixel
        self.update()

    @property
    def reference(self) -> tuple[float, str] | None:
        """The reference arrow's length in pixels, and its label."""
        if self._arrow_scale is None:
            return None
        length, text = self._arrow_scale.reference(_LONGEST_ARROW * self._pixel)
        return length / self._pixel, text

    def _places(self) -> list[tuple[int, int, str]]:
        metrics = self.fontMetrics()
        x, y = _LEFT, _TOP
        if self._arrow_scale:  # the same room at any zoom, or the view would change its size
            x += (
                _LONGEST_ARROW
                + metrics.horizontalAdvance(f"{self._arrow_scale.title} 1.5×10⁻¹⁰")
                + 12
            )
        places = []
        for entry in self.entries:
            text = metrics.elidedText(entry.text, Qt.TextElideMode.ElideRight, 240)
            width = 22 + metrics.horizontalAdvance(text) + 16
            if x + width > self.width() and x > _LEFT:
                x, y = _LEFT, y + metrics.height() + 2
            places.append((x, y, text))
            x += width
        return places

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_entries(self.entries, self._arrow_scale)

    def _paint_reference(self, painter: QPainter, length: float, text: str) -> None:
        line = self.fontMetrics().height()
        tip = _LEFT + _LONGEST_ARROW
        [shape] = arrows.outlines(np.array([length]), _LONGEST_ARROW / 2)
        outline = shape + [tip - length / 2, _TOP + line / 2]
        painter.setPen(QPen(self.palette().color(Role.Text), 0.9))
        painter.setBrush(QColor(arrows.FILL))
        painter.drawPolygon([QPointF(x, y) for x, y in outline])
        painter.setPen(self.palette().color(Role.Text))
        painter.drawText(QRect(tip + 6, _TOP, 400, line), Qt.AlignmentFlag.AlignVCenter, text)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            line = self.fontMetrics().height()
            if reference := self.reference:
                self._paint_reference(painter, *reference)
            for entry, (x, y, text) in zip(self.entries, self._places(), strict=True):
                width, height = (16, 4) if entry.shape is Swatch.LINE else (11, 11)
                swatch = QRectF(x + 8 - width / 2, y + (line - height) / 2, width, height)
                fill = QColor(entry.colour)
                is_dark = fill.alpha() > 0 and fill.lightness() < 100  # as a dark theme is
                painter.setPen(QColor("white") if is_dark else fill)
                painter.setBrush(fill)
                if entry.shape is Swatch.DOT:
                    painter.drawEllipse(swatch)
                else:
                    painter.drawRect(swatch)
                painter.setPen(self.palette().color(Role.Text))
                painter.drawText(QRect(x + 22, y, 260, line), Qt.AlignmentFlag.AlignVCenter, text)
