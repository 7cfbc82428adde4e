"""Find text that leaves a page, or lies on other text."""

import re
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from shapely import Polygon, affinity, box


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


def _outline_in_svg(node):
    """Of a line of plain text, with y downwards."""
    style = dict(entry.split(": ") for entry in node.get("style").split("; "))
    family, size = style["font-family"].split("'")[1], float(style["font-size"].removesuffix("px"))
    font = FontProperties(family=[family], size=size)
    width, height, descent = text_to_path.get_text_width_height_descent(node.text, font, False)
    share_before = {"start": 0, "middle": 0.5, "end": 1}[style.get("text-anchor", "start")]
    left, foot = float(node.get("x", 0)) - share_before * width, float(node.get("y", 0)) + descent
    outline = box(left, foot - height, left + width, foot)
    for move, arguments in reversed(re.findall(r"(\w+)\((.*?)\)", node.get("transform", ""))):
        numbers = [float(word) for word in arguments.split()]
        if move == "rotate":
            outline = affinity.rotate(outline, numbers[0], tuple(numbers[1:]) or (0, 0))
        else:
            assert move == "translate"
            outline = affinity.translate(outline, *numbers)
    return outline


def read_svg(path):
    """Each line of text with its outline, and the page, in points."""
    root = ElementTree.parse(path).getroot()
    assert root.find(".//{*}tspan") is None, "mathematics is not measured"
    nodes = [node for node in root.iterfind(".//{*}text") if (node.text or "").strip()]
    sheet = box(*map(float, root.get("viewBox").split()))
    return [(node.text, _outline_in_svg(node)) for node in nodes], sheet


def text_faults(page):
    return faults_among(written(page), box(*page.bbox.extents))


def faults_among(lines, sheet):
    faults = [f"{text!r} is cut off" for text, shape in lines if not sheet.contains(shape)]
    for (first, a), (second, b) in combinations(lines, 2):
        if a.intersects(b):
            faults.append(f"{first!r} is on {second!r}")
    return faults
