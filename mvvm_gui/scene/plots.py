"""Profiles, small plots and their axes, on any Matplotlib axes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from mvvm_gui.scene.legend import LegendContents
from mvvm_gui.scene.primitives import DRY_LABEL, palette
from mvvm_gui.scene.scale import linear_ticks, log_ticks
from solver import Profile, Study
from solver.facade.results import (
    Abscissa,
    ProfileQuantity,
)

# Draws with text of a given size, and returns what belongs in its legend.
Plot = Callable[[Axes, float], LegendContents]


def plot_refinement(axes: Axes, font: float, study: Study) -> LegendContents:
    """The falling curve alone, small enough to stand beside the mesh."""
    points = [(run["unknowns"], 100 * run["relative_bound"]) for run in study.runs]
    x, y = np.array([point for point in points if min(point) > 0]).reshape(-1, 2).T
    if len(x):
        axes.loglog(x, y, "o-", color=palette(0), markersize=font / 3, linewidth=font / 7)
    x_title = Abscissa.UNKNOWNS.axis().title
    label_axes(axes, 0.9 * font, x_title, "Error bound, %", counts=(1, 4))
    return LegendContents()


def plot_profile(
    axes: Axes, font: float, profiles: Sequence[tuple[str, Profile]], quantity: ProfileQuantity
) -> LegendContents:
    """Each with its label, the current one last; and that one's exact solution, if it has one."""
    *compared, (label, current) = profiles
    draw = partial(axes.plot, linewidth=font / 6)
    for name, kept in compared:
        draw(
            kept.distance,
            kept.values[quantity],
            dashes=(5, 1),
            color=palette(1),
            label=name,
            linewidth=font / 8,
        )
    draw(current.distance, current.values[quantity], color=palette(0), label=label or "Computed")
    if quantity in current.exact:
        ink = axes.xaxis.label.get_color()
        draw(
            current.distance,
            current.exact[quantity],
            color=ink,
            dashes=(2, 2),
            label="Exact",
            linewidth=font / 12,
        )
    shown = np.concatenate([np.asarray(line.get_ydata()) for line in axes.lines])
    values = shown[np.isfinite(shown)]
    if len(values) and np.ptp(values) <= 1e-9 * np.abs(values).max():  # constant but for rounding
        margin = 0.1 * abs(values[0]) if values[0] else 1
        axes.set_ylim(values[0] - margin, values[0] + margin)
    if current.is_dry.any():  # which has no curve to set the limits
        axes.set_xlim(current.distance[0], current.distance[-1])
    label_axes(axes, font, "Distance along the line", quantity.label)
    rows = [(line, str(line.get_label())) for line in axes.lines]
    rows = rows if label or len(rows) > 1 else []
    if current.is_dry.any():
        rows.append((_shade_dry_ground(axes, font, current), DRY_LABEL))
    return LegendContents.of(rows)


def _shade_dry_ground(axes: Axes, font: float, profile: Profile) -> Line2D:
    """Returns its swatch for the legend."""
    shade: dict[str, Any] = {"color": "#b8a888", "alpha": 0.35}
    band = axes.get_xaxis_transform()  # from the foot of the plot to its top
    axes.fill_between(
        profile.distance, 0, 1, where=profile.is_dry.tolist(), transform=band, linewidth=0, **shade
    )
    return Line2D([], [], linestyle="", marker="s", markersize=font, markeredgewidth=0, **shade)


def label_axes(
    axes: Axes, font: float, x_title: str, y_title: str, counts: tuple[int, int] = (5, 7)
) -> None:
    def set_ticks(axis: Axis, limits: tuple[float, float], count: int) -> None:
        ticks = (log_ticks if axis.get_scale() == "log" else linear_ticks)(*limits, count)
        axis.set_ticks([at for at, _ in ticks], [text for _, text in ticks])
        axis.set_minor_formatter(NullFormatter())

    x_limits, y_limits = axes.get_xlim(), axes.get_ylim()
    set_ticks(axes.xaxis, x_limits, counts[0])
    set_ticks(axes.yaxis, y_limits, counts[1])
    axes.set(xlim=x_limits, ylim=y_limits)
    axes.set_xlabel(x_title, fontsize=font)
    axes.set_ylabel(y_title, fontsize=font)
    axes.tick_params(labelsize=font)
    axes.grid(color="#808080", alpha=0.25, linewidth=font / 15)
