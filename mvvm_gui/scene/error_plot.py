"""The errors of a study, on any Matplotlib axes.

An order has its own colour and marker, and a method its own dashes and fill, so that the lines
differ in grey too.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from mvvm_gui.scene.legend import LegendGroup, Row
from mvvm_gui.scene.plots import label_axes
from mvvm_gui.scene.primitives import palette
from solver import Study
from solver.arrays import Floats
from solver.facade.cases import Method
from solver.facade.results import Abscissa, ErrorQuantity, SolveReport, error_of, fitted_slope

_MARKERS = "os^DvPX<>p*"
_BY_METHOD = dict(zip(Method, [("-", "full"), ("-.", "left"), ("--", "none")], strict=True))
# As shares of the plot's width and height:
_TRIANGLE_WIDTH, _TRIANGLE_GAP, _LABEL_ROOM = 0.16, 0.035, 0.07


@dataclass(frozen=True)
class _Series:
    label: str
    number: int  # which gives its colour and marker
    method: Method
    runs: Sequence[SolveReport]
    quantity: ErrorQuantity
    is_companion: bool = False


def plot_errors(
    axes: Axes, font: float, study: Study, quantity: ErrorQuantity, against: Abscissa
) -> list[LegendGroup]:
    """Each line has its fitted slope in the legend, and a triangle with the slope of theory."""
    axis, display = against.axis(study.h), quantity.display
    over_orders = Abscissa.ORDER in (against, study.natural_abscissa)
    lines: list[tuple[_Series, Floats]] = []
    for series in _by_mesh(study, quantity) if over_orders else _by_order(study, quantity):
        versions = [series]
        if display.companion is not None:
            label = f"{series.label}, {display.companion_label}"
            versions.append(
                replace(series, label=label, quantity=display.companion, is_companion=True)
            )
        for own in versions:
            points = [(axis.value_of(run), error_of(run, own.quantity) or 0) for run in own.runs]
            points = [(x, y) for x, y in points if y > 0 and (x > 0 or against is Abscissa.ORDER)]
            if points:
                lines.append((own, np.array(sorted(points))))
    rows: dict[Method, list[Row]] = {}
    for series, xy in lines:
        label = series.label
        if not over_orders and (slope := fitted_slope(*xy.T.tolist())) is not None:
            label = f"{label}: {axis.slope_name} {slope:.2f}".replace(" -", " −")
        rows.setdefault(series.method, []).append((_draw(axes, font, series, xy, label), label))
    if lines:
        axes.set(xscale="linear" if against is Abscissa.ORDER else "log", yscale="log")
    if not over_orders and against in (Abscissa.MESH_SIZE, Abscissa.UNKNOWNS):
        _draw_triangles(axes, font, [line for line in lines if len(line[1]) > 1], against)
    label_axes(axes, font, axis.title, display.title)
    if against is Abscissa.ORDER:
        orders = sorted({run["order"] for run in study.runs})
        axes.set_xticks(orders, list(map(str, orders)))
    return [LegendGroup(method.label, own) for method, own in rows.items()]


def _by_order(study: Study, quantity: ErrorQuantity) -> list[_Series]:
    return [
        _Series(f"k = {order}", order, method, runs, quantity)
        for (method, order), runs in study.series().items()
    ]


def _by_mesh(study: Study, quantity: ErrorQuantity) -> list[_Series]:
    groups: dict[tuple[Method, int], list[SolveReport]] = {}
    for (method, _), runs in study.series().items():
        for number, run in enumerate(runs):
            groups.setdefault((method, number), []).append(run)
    found = []
    for (method, number), runs in groups.items():
        cells = f"{runs[0].get('uncut_cells', runs[0]['cells']):,} cells"
        found.append(_Series(cells, number, method, runs, quantity))
    return found


def _draw(axes: Axes, font: float, series: _Series, xy: Floats, label: str) -> Line2D:
    dashes, fill = _BY_METHOD[series.method]
    (line,) = axes.plot(
        *xy.T,
        linestyle=":" if series.is_companion else dashes,
        marker=_MARKERS[series.number % len(_MARKERS)],
        fillstyle=fill,
        color=palette(series.number),
        markersize=font / (3.2 if series.is_companion else 1.8),
        linewidth=font / 7,
        label=label,
    )
    return line


def _draw_triangles(
    axes: Axes, font: float, lines: Sequence[tuple[_Series, Floats]], against: Abscissa
) -> None:
    """One under the fine end of the lowest line that has each slope, if there is room for it."""
    if not lines:
        return
    width, height = np.ptp(np.log(np.concatenate([xy for _, xy in lines])), axis=0)
    is_rising = against is Abscissa.MESH_SIZE
    corners: dict[float, Floats] = {}  # by slope: the triangle's lowest acute one, in logarithms
    for series, xy in lines:
        run = series.runs[0]
        rate = series.quantity.expected_rate(run["order"], series.method)
        slope = rate if is_rising else -rate / run["dimension"]
        x, y = np.log(xy).T
        start = x[0] + 0.05 * width if is_rising else x[-1] - 0.05 * width
        along = start + np.array([0, 1 if is_rising else -1]) * _TRIANGLE_WIDTH * width
        level = (np.interp(along, x, y) - slope * (along - start)).min() - _TRIANGLE_GAP * height
        if rate and (slope not in corners or level < corners[slope][1]):
            corners[slope] = np.array([start, level])
    ink, labels = axes.xaxis.label.get_color(), np.zeros(0)
    for slope, corner in corners.items():
        run_x = _TRIANGLE_WIDTH * width * (1 if is_rising else -1)
        points = corner + np.array([[0, 0], [run_x, 0], [run_x, slope * run_x]])
        middle = points[1:].mean(axis=0)
        if not width or (np.abs(labels - middle[1]) <= _LABEL_ROOM * height).any():
            continue
        labels = np.append(labels, middle[1])
        triangle = Polygon(np.exp(points), fill=False, color=ink, linewidth=font / 14)
        axes.add_patch(triangle)
        axes.annotate(
            f"{slope:.3g}".replace("-", "−"),
            (1 if is_rising else 0, 0.5),
            (font / 4 * np.sign(run_x), 0),
            xycoords=triangle,
            textcoords="offset points",
            ha="left" if is_rising else "right",
            va="center",
            fontsize=0.85 * font,
            color=ink,
        )
    axes.autoscale_view()
