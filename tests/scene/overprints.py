"""Find text that leaves a page, or lies on other text."""

from itertools import combinations

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from shapely import Polygon, box


class _TextRecorder(RendererAgg):
    """Notes where each line of text is really drawn, and paints nothing."""

    def __init__(self, dpi):
        super().__init__(1, 1, dpi)
        self.lines = []

    def flipy(self):
        return False

    def draw_text(self, gc, x, y, s, prop, angle, ismath=False, mtext=None):
        width, height, descent = self.get_text_width_height_descent(s, prop, ismath)
        corners = np.array([[0, 0], [width, 0], [width, height], [0, height]]) - [0, descent]
        cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        if s.strip():
            self.lines.append((s, Polygon(corners @ [[cos, sin], [-sin, cos]] + [x, y])))


def written(page):
    """Each line of text, with its outline in pixels."""
    recorder = _TextRecorder(page.dpi)
    page.draw(recorder)
    return recorder.lines


def text_faults(page):
    lines, sheet = written(page), box(*page.bbox.extents)
    faults = [f"{text!r} is cut off" for text, shape in lines if not sheet.contains(shape)]
    for (first, a), (second, b) in combinations(lines, 2):
        if a.intersects(b):
            faults.append(f"{first!r} is on {second!r}")
    return faults
