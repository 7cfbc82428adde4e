"""Computed against measured, and the observations in time, on any Matplotlib axes."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mvvm_gui.scene.legend import LegendContents, Row
from mvvm_gui.scene.plots import label_axes
from mvvm_gui.scene.primitives import PALETTE, palette
from solver.arrays import Floats
from solver.facade.files import printable
from solver.facade.results import ObservationPlot, Observations

_MARKERS = "os^Dv"
_MOST_NAMED = 16  # in the legend
_MOST_MARKED = 2000  # readings of one observation; a logger's are drawn as an image in a PDF
_SAMPLES = 400
_DECADES = 3  # of drawdown, unless the readings go lower


def plot_observations(
    axes: Axes, font: float, observations: Observations, kind: ObservationPlot
) -> LegendContents:
    if kind is ObservationPlot.FIT:
        return LegendContents.of(_plot_fit(axes, font, observations))
    legend = LegendContents.of(_plot_in_time(axes, font, observations, kind))
    has_marks = observations.rms is not None
    return replace(legend, title="Lines computed, marks measured") if has_marks else legend


def _marks(font: float, number: int, count: int) -> dict[str, Any]:
    return {
        "color": palette(number),
        "marker": _MARKERS[(number + number // len(PALETTE)) % len(_MARKERS)],
        "markersize": font / (2 if count < 200 else 5),
        "markerfacecolor": "none",
        "markeredgewidth": font / 10,
        "linestyle": "",
        "rasterized": count > _MOST_MARKED,
    }


def _plot_fit(axes: Axes, font: float, observations: Observations) -> list[Row]:
    compared = [(n, own) for n, own in enumerate(observations.each) if len(own.times)]
    pairs, rows = np.hstack([(own.measured, own.computed) for _, own in compared]), []
    if len(compared) > _MOST_NAMED:
        axes.plot(*pairs, **_marks(font, 0, pairs.shape[1]))
    else:
        for number, own in compared:
            (line,) = axes.plot(own.measured, own.computed, **_marks(font, number, len(own.times)))
            rows.append((line, printable(own.name)))
    ends = _limits(pairs)
    ink = axes.xaxis.label.get_color()
    (diagonal,) = axes.plot(ends, ends, color=ink, linewidth=font / 12, dashes=(4, 2), zorder=1)
    axes.set(xlim=ends, ylim=ends)
    label_axes(axes, font, "Measured pressure", "Computed pressure", counts=(5, 5))
    return [*rows, (diagonal, "1:1")]


def _limits(values: Floats) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    is_constant = high - low <= 1e-9 * max(abs(low), abs(high))
    margin = (0.1 * abs(high) or 1.0) if is_constant else 0.05 * (high - low)
    return low - margin, high + margin


def _plot_in_time(
    axes: Axes, font: float, observations: Observations, kind: ObservationPlot
) -> list[Row]:
    history, is_drawdown = observations.history, kind is ObservationPlot.DRAWDOWN
    assert history is not None
    steps = history.times
    spaced = np.geomspace if is_drawdown else np.linspace
    times = np.union1d(steps[1:], spaced(steps[int(is_drawdown)], steps[-1], _SAMPLES))
    rows: list[Row] = []
    curves, readings = [], []
    for number, own in enumerate(observations.each):
        computed, measured = history.pressure(own.name, times), own.measured
        if is_drawdown:
            start = history.pressures[own.name][0]
            computed, measured = start - computed, start - measured
        marks = _marks(font, number, len(own.times))
        axes.plot(times, computed, color=marks["color"], linewidth=font / 6)
        axes.plot(own.times, measured, **marks)
        marks |= {"linestyle": "-", "marker": marks["marker"] if len(own.times) else ""}
        rows.append((Line2D([], [], linewidth=font / 6, **marks), printable(own.name)))
        curves.append(computed)
        readings.append(np.array([own.times, measured]))
    if is_drawdown:
        _use_log_axes(axes, times, np.array(curves), np.hstack(readings))
    else:
        shown = np.concatenate([*curves, np.hstack(readings)[1]])
        axes.set(xlim=(0, steps[-1]), ylim=_limits(shown))
    label_axes(axes, font, "Time", "Drawdown" if is_drawdown else "Pressure")
    return rows if len(rows) <= _MOST_NAMED else []


def _use_log_axes(axes: Axes, times: Floats, curves: Floats, readings: Floats) -> None:
    """The first drawdowns are vanishingly small, so the axes start where they begin to count."""
    read_times, read = readings[:, (readings > 0).all(axis=0)]
    high = max(curves.max(), read.max(initial=0))
    low = read.min() if len(read) else max(high / 10**_DECADES, curves[curves > 0].min())
    if curves.max() > 0:
        low = min(low, curves.max() / 2)
    first = read_times.min() if len(read) else times[(curves >= low).any(axis=0).argmax()]
    axes.set(xlim=(min(first, times[-1] / 10) / 1.5, 1.2 * times[-1]), ylim=(low / 1.5, 1.3 * high))
    axes.set_xscale("log", nonpositive="mask")
    axes.set_yscale("log", nonpositive="mask")
