"""The triad and the reference arrow, in a strip under a figure. Lengths are in inches."""

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from mvvm_gui.scene import arrows
from mvvm_gui.scene.annotations import Label
from mvvm_gui.scene.arrow_scale import ArrowScale
from mvvm_gui.scene.primitives import Picture
from mvvm_gui.scene.sheet import Sheet
from mvvm_gui.scene.triad import triad_arms, triad_letters
from solver.arrays import Floats
from solver.facade.cases import Camera

# In ems:
_ARROW_ROW, _LONGEST_ARROW, _GAP, _LETTER_HALF = 1.7, 4.0, 0.5, 0.65
_STOUT_BELOW = 1.2  # a shorter reference arrow would be too thin to print


class Guides:
    """Made before the figure is laid out, so as to claim their room."""

    def __init__(self, sheet: Sheet, picture: Picture, camera: Camera, has_triad: bool) -> None:
        self._sheet = sheet
        self._arrow_scale = (
            picture.arrow_scale if sheet.settings.has_legend(is_field=True) else None
        )
        self._arms = triad_arms(camera, triad_letters(picture.is_lifted)) if has_triad else []
        self._low, self._high = np.zeros(2), np.zeros(2)  # of the triad, in ems
        if self._arms:
            places = np.array([[0, 0], *(arm.letter_at for arm in self._arms)])
            self._low = places.min(axis=0) - _LETTER_HALF
            self._high = places.max(axis=0) + _LETTER_HALF
        ems = max(self._high[1] - self._low[1], _ARROW_ROW if self._arrow_scale else 0)
        self._height = ems * sheet.lettering.em
        sheet.reserve_below(self._height)

    def draw(self, inches_per_unit: float) -> None:
        """`inches_per_unit` is the scale at which the scene is drawn."""
        self._draw_triad()
        if self._arrow_scale:
            self._draw_reference(self._arrow_scale, inches_per_unit)

    def _on_page(self, at: Floats) -> Floats:
        """From the strip's lower left corner, as shares of the page."""
        return self._sheet.shares(at - [0, self._height])

    def _write(self, text: str, at: Floats, alignment: str) -> None:
        x, y = self._on_page(at)
        style = self._sheet.lettering.style(Label(text))
        self._sheet.page.text(x, y, text, ha=alignment, va="center", **style)

    def _draw_triad(self) -> None:
        lettering = self._sheet.lettering
        for arm in self._arms:
            places = (np.array([[0, 0], arm.tip, arm.letter_at]) - self._low) * lettering.em
            x, y = self._on_page(places[:2]).T
            line = Line2D(x, y, color=arm.colour, lw=lettering.size / 7, solid_capstyle="round")
            self._sheet.page.add_artist(line)
            self._write(arm.letter, places[2], "center")

    def _draw_reference(self, scale: ArrowScale, inches_per_unit: float) -> None:
        lettering, em = self._sheet.lettering, self._sheet.lettering.em
        left = (self._high[0] - self._low[0]) * em
        room = min(_LONGEST_ARROW * em, (self._sheet.width - left) / 4)
        length, text = scale.reference(room / inches_per_unit)
        length *= inches_per_unit
        if left + length + _GAP * em + lettering.extent(text)[0] > self._sheet.width:
            text = text.rpartition(" ")[2]  # the number matters more than its name
        width = length + _GAP * em + lettering.extent(text)[0]
        tail = np.array([max(left, (self._sheet.width - width) / 2), self._height / 2])
        [shape] = arrows.outlines(np.array([length]), max(length, _STOUT_BELOW * em))
        # Filled with ink: a white one, as small as those of a solid view, is lost on the page.
        outline = self._on_page(tail + shape + [length / 2, 0])
        self._sheet.page.add_artist(Polygon(outline, fc=arrows.OUTLINE, lw=0))
        self._write(text, tail + [length + _GAP * em, 0], "left")
