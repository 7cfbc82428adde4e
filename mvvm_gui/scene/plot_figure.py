"""Lay a plot out as a figure. Lengths are in inches."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure as Page
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from mvvm_gui.scene.figure_axes import Rulers, Ticks
from mvvm_gui.scene.lettering import Lettering
from mvvm_gui.scene.plots import Plot
from mvvm_gui.scene.sheet import Sheet
from solver.facade.cases import Figure

_SHAPE = 0.72  # a body of free height, in widths
_SMALLEST_FRAME = 4  # in ems


def plot_figure(plot: Plot, settings: Figure, kind: str) -> Page:
    """`kind` is the key of its labels in the settings, such as "profile"."""
    sheet = Sheet(settings)
    lettering = sheet.lettering
    axes = sheet.page.add_subplot()
    legend = plot(axes, lettering.size)
    if settings.has_legend(is_field=False):
        sheet.add_legend(legend, handle_length=2.0)
    labels = getattr(settings, kind)
    names = [
        lettering.typed(f"{kind}.x_label", labels.x_label, axes.get_xlabel()),
        lettering.typed(f"{kind}.y_label", labels.y_label, axes.get_ylabel()),
    ]
    ticks = [_ticks(axes.xaxis), _ticks(axes.yaxis)]
    free_height = max(_SHAPE * sheet.width + lettering.em, 12 * lettering.em)
    body = np.array([sheet.width, free_height if sheet.height is None else sheet.height])
    margins = np.zeros((2, 2))
    while True:  # a smaller frame wraps its names, which takes more room again
        size = body - margins.sum(axis=0)
        if size.min() < _SMALLEST_FRAME * lettering.em:
            raise sheet.too_small(int(size.argmin()))
        rulers = Rulers(lettering, size, ticks, names)
        if (rulers.margins <= margins).all():
            break
        margins = np.maximum(margins, rulers.margins + 0.05 * lettering.em)
    sheet.fix_height(body[1])
    axes.set_position(sheet.rectangle(margins[0], size))
    rulers.draw(axes)
    _keep_notes_that_fit(axes, lettering)
    return sheet.page


def _ticks(axis: Axis) -> Ticks:
    """At shares of the axis."""
    scale = axis.get_transform()
    low, high = scale.transform(np.array(axis.get_view_interval()))
    shares = (scale.transform(np.array(axis.get_majorticklocs(), float)) - low) / (high - low)
    texts = [label.get_text() for label in axis.get_majorticklabels()]
    return [(at, text) for at, text in zip(shares, texts, strict=True) if -1e-6 <= at <= 1 + 1e-6]


def _keep_notes_that_fit(axes: Axes, lettering: Lettering) -> None:
    """In a low frame slopes would overprint. One that goes takes its triangle with it."""
    taken: list[Bbox] = []
    for note in list(axes.texts):
        note.set_fontproperties(lettering.font(float(note.get_fontsize()) / lettering.size))
        box = note.get_window_extent()
        is_inside = axes.bbox.x0 <= box.x0 and box.x1 <= axes.bbox.x1
        if is_inside and not box.count_overlaps(taken):
            taken.append(box)
            continue
        note.remove()
        for patch in axes.patches:
            if isinstance(note, Annotation) and note.xycoords is patch:
                patch.remove()
                break
