"""Triangles that show the slopes of theory on logarithmic axes, clear of the lines."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from solver.arrays import Floats

# As shares of the plot's width and height:
_WIDTHS, _GAP, _CLEARANCE = (0.16, 0.11), 0.045, 0.025
_LETTER = np.array([0.032, 0.06])


def draw_slope_triangles(axes: Axes, font: float, lines: Sequence[tuple[float, Floats]]) -> None:
    """Each of the lines' slopes gets a triangle under a line that has it, if one fits."""
    if not lines:
        return
    logarithms = np.log(np.concatenate([xy for _, xy in lines]))
    origin, span = logarithms.min(axis=0), np.ptp(logarithms, axis=0)
    if not span.all():
        return
    shares = [(slope, (np.log(xy) - origin) / span) for slope, xy in lines]
    taken: list[shapely.Geometry] = [shapely.LineString(xy) for _, xy in shares]
    for slope in dict.fromkeys(slope for slope, _ in shares if slope):
        text = f"{slope:.3g}".replace("-", "−")
        lowest_first = sorted((xy for s, xy in shares if s == slope), key=lambda xy: xy[:, 1].min())
        for corners in _candidates(lowest_first, slope * span[0] / span[1]):
            covered = _with_label(corners, text)
            if shapely.distance(covered, np.array(taken)).min() > _CLEARANCE:
                taken.append(covered)
                _draw(axes, font, np.exp(origin + corners * span), text)
                break
    axes.autoscale_view()


def _candidates(lines: Sequence[Floats], slope: float) -> Iterator[Floats]:
    """Corners, from the lower acute one by way of the right angle. The fine end is tried first."""
    for width, line, along in product(_WIDTHS, lines, np.linspace(0.06, 0.94, 12)):
        x, y = line.T
        run = np.sign(slope) * width
        fine, coarse = (x[0], x[-1]) if slope > 0 else (x[-1], x[0])
        ends = fine + along * (coarse - fine - run) + np.array([0, run])
        level = (np.interp(ends, x, y) - [0, slope * run]).min() - _GAP * np.hypot(1, slope) ** 0.5
        yield np.array([[ends[0], level], [ends[1], level], [ends[1], level + slope * run]])


def _with_label(corners: Floats, text: str) -> shapely.Geometry:
    x, y = corners[1:].mean(axis=0)
    width, height = _LETTER * [len(text) * np.sign(x - corners[0, 0]), 0.5]
    label = shapely.box(x, y - height, x + width, y + height)
    return shapely.GeometryCollection([shapely.Polygon(corners), label])


def _draw(axes: Axes, font: float, corners: Floats, text: str) -> None:
    ink, is_rising = axes.xaxis.label.get_color(), corners[1, 0] > corners[0, 0]
    triangle = Polygon(corners, fill=False, color=ink, linewidth=font / 16)
    axes.add_patch(triangle)
    axes.annotate(
        text,
        (1 if is_rising else 0, 0.5),
        (font / 4 if is_rising else -font / 4, 0),
        xycoords=triangle,
        textcoords="offset points",
        ha="left" if is_rising else "right",
        va="center_baseline",
        fontsize=0.85 * font,
        color=ink,
    )
