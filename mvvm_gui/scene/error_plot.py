"""The errors of a study, on any Matplotlib axes.

An order has its own colour and marker, and a method its own dashes and fill, so that the lines
differ in grey too.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mvvm_gui.scene.legend import LegendContents, LegendGroup, Row
from mvvm_gui.scene.plots import label_axes
from mvvm_gui.scene.primitives import palette
from mvvm_gui.scene.slope_triangles import draw_slope_triangles
from solver import Study
from solver.arrays import Floats
from solver.facade.cases import Method
from solver.facade.results import Abscissa, ErrorQuantity, SolveReport, error_of, fitted_slope

_MARKERS = "os^DvPX<>p*"
# Dashes, fill and size. Two methods may give the same error, so a hollow marker rings a full one.
_BY_METHOD = dict(
    zip(Method, [("-", "full", 1.0), ("-.", "left", 1.15), ("--", "none", 1.7)], strict=True)
)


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
) -> LegendContents:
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
    title = ""
    for series, xy in lines:
        label = series.label
        if series.is_companion and study.compares_methods and series.method in rows:
            label = display.companion_label  # under its own order, in a narrow column
        if not over_orders and (slope := fitted_slope(*xy.T.tolist())) is not None:
            name = "" if study.compares_methods else f"{axis.slope_name} "
            label = f"{label}: {name}{slope:.2f}".replace(" -", " −")
            title = f"Fitted {axis.slope_name}s" if study.compares_methods else ""
        rows.setdefault(series.method, []).append((_draw(axes, font, series, xy, label), label))
    if lines:
        axes.set(xscale="linear" if against is Abscissa.ORDER else "log", yscale="log")
    if not over_orders and against in (Abscissa.MESH_SIZE, Abscissa.UNKNOWNS):
        sloped = [(_slope_of_theory(series, against), xy) for series, xy in lines if len(xy) > 1]
        draw_slope_triangles(axes, font, sloped)
    label_axes(axes, font, axis.title, display.title)
    if against is Abscissa.ORDER:
        orders = sorted({run["order"] for run in study.runs})
        axes.set_xticks(orders, list(map(str, orders)))
    return LegendContents([LegendGroup(method.label, own) for method, own in rows.items()], title)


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
    dashes, fill, size = _BY_METHOD[series.method]
    (line,) = axes.plot(
        *xy.T,
        linestyle=":" if series.is_companion else dashes,
        marker=_MARKERS[series.number % len(_MARKERS)],
        fillstyle=fill,
        color=palette(series.number),
        markersize=size * font / (3.4 if series.is_companion else 2.2),
        markeredgewidth=font / 12,
        linewidth=font / 8,
        label=label,
    )
    return line


def _slope_of_theory(series: _Series, against: Abscissa) -> float:
    run = series.runs[0]
    rate = series.quantity.expected_rate(run["order"], series.method)
    return rate if against is Abscissa.MESH_SIZE else -rate / run["dimension"]
