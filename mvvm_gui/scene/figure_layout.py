"""Share a figure's body among its drawings, their axes and captions, and the colour bars.

Lengths are in inches. Text keeps its size, and the drawings take the room that it leaves.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mvvm_gui.scene.annotations import Label
from mvvm_gui.scene.figure_axes import FigureAxes
from mvvm_gui.scene.figure_keys import BAR_GAP, BAR_OVERHANG, ColourBar
from mvvm_gui.scene.scale import ColourScale
from mvvm_gui.scene.sheet import Sheet
from solver import InputError
from solver.arrays import Floats

_TALLEST = 1.35  # a body of free height, in widths
# In ems:
_GAP, _CAPTION_PAD, _SHORTEST_BAR, _SMALLEST_DRAWING, _SMALLEST_IN_A_ROW = 0.8, 0.35, 6, 2.5, 8


@dataclass(frozen=True)
class Contents:
    shape: Floats  # of each drawing, at any scale
    captions: Sequence[Label]  # one for each drawing, if only an empty one
    scales: Sequence[tuple[ColourScale, Label]]
    axes_for: Callable[[int, Floats, bool], FigureAxes]  # by number, size and being leftmost


@dataclass(frozen=True)
class Panel:
    corner: Floats
    axes: FigureAxes
    caption: Label
    caption_foot: Floats


@dataclass(frozen=True)
class Layout:
    height: float
    size: Floats  # of each drawing
    panels: list[Panel]
    bars: list[tuple[ColourBar, Floats]]  # each with its lower left corner
    bar_length: float


def lay_out(sheet: Sheet, contents: Contents) -> Layout:
    """In a row, or in a column if a row would make the drawings small."""
    if len(contents.captions) == 1:
        return _arranged(sheet, contents, in_a_row=True)
    layouts, refusals = [], []
    for in_a_row in (True, False):
        try:
            layouts.append(_arranged(sheet, contents, in_a_row))
        except InputError as error:
            refusals.append(error)
            continue
        is_large = np.sqrt(layouts[0].size.prod()) >= _SMALLEST_IN_A_ROW * sheet.lettering.em
        if is_large and sheet.height is None:
            break
    if not layouts:
        raise refusals[-1]
    return max(layouts, key=lambda layout: float(layout.size[0]))


def _arranged(sheet: Sheet, contents: Contents, in_a_row: bool) -> Layout:
    """The text depends on the drawings' size, so they shrink until all of it fits."""
    em = sheet.lettering.em
    room = np.array([sheet.width, sheet.height or _TALLEST * sheet.width])
    counts = np.array([len(contents.captions), 1] if in_a_row else [1, len(contents.captions)])
    if room[1] <= 0:
        raise sheet.too_small(1)
    scale = (room / counts / contents.shape).min()
    while True:
        size = scale * contents.shape
        layout, needed = _at_size(sheet, contents, size, in_a_row)
        excess = (needed - room) / counts / contents.shape
        if sheet.height is None and size.max() < _SMALLEST_IN_A_ROW * em:
            excess[1] = 0  # the page grows instead
        if excess.max() <= 1e-9:
            return layout
        # In short steps, since a smaller drawing may do with less text.
        scale -= np.clip(excess.max(), 0.004 * scale, 0.15 * scale)
        if scale * contents.shape.max() < _SMALLEST_DRAWING * em:
            raise sheet.too_small(int(excess.argmax()))


def _at_size(
    sheet: Sheet, contents: Contents, size: Floats, in_a_row: bool
) -> tuple[Layout, Floats]:
    """Centred on the body; and the width and height that it needs."""
    lettering, em = sheet.lettering, sheet.lettering.em
    panels, low, high = _panels(sheet, contents, size, in_a_row)
    bottom, top = panels[-1].corner[1], panels[0].corner[1] + size[1]
    names = [float(lettering.extent(name)[0]) for _, name in contents.scales]
    longest = 0.45 * sheet.width if sheet.height is None else sheet.height - 2 * BAR_OVERHANG * em
    shortest = max(min(max(names, default=0), longest), min(_SHORTEST_BAR * em, longest), 2 * em)
    length = max(min(top - bottom, max(0.8 * sheet.width, size[1])), shortest)
    foot = (bottom + top - length) / 2
    if length > top - bottom:  # it may as well stand beside the axes' text
        foot = (low[1] + high[1] - length) / 2
    bars = []
    for scale, name in contents.scales:
        bar = ColourBar(lettering, scale, name, length)
        bars.append((bar, np.array([high[0] + BAR_GAP * em, foot])))
        low[1] = min(low[1], foot - BAR_OVERHANG * em)
        high = np.array([high[0] + bar.room, max(high[1], foot + length + BAR_OVERHANG * em)])
    needed = high - low
    height = sheet.height or float(needed[1])
    shift = (np.array([sheet.width, height]) - needed) / 2 - low
    panels = [Panel(p.corner + shift, p.axes, p.caption, p.caption_foot + shift) for p in panels]
    return Layout(height, size, panels, [(bar, at + shift) for bar, at in bars], length), needed


def _panels(
    sheet: Sheet, contents: Contents, size: Floats, in_a_row: bool
) -> tuple[list[Panel], Floats, Floats]:
    """From the left or from the top; and the corners of all that they cover."""
    lettering, em = sheet.lettering, sheet.lettering.em
    panels: list[Panel] = []
    low, high = np.zeros(2), np.zeros(2)
    pad = _CAPTION_PAD * em
    caption_width = max(size[0] + em, 7 * em if in_a_row else 0.6 * sheet.width)
    for number, caption in enumerate(contents.captions):
        axes = contents.axes_for(number, size, number == 0 or not in_a_row)
        before, after = axes.margins
        caption = lettering.wrapped(caption, caption_width)
        pad = max(pad, after[1])  # which keeps the captions of a row level
        caption_foot = np.array([size[0] / 2, size[1] + pad])
        if caption.text:
            width, height = lettering.extent(caption)
            before[0], after[0] = np.maximum([before[0], after[0]], (width - size[0]) / 2)
            after[1] = caption_foot[1] + height - size[1]
        corner = np.zeros(2)
        if panels and in_a_row:
            corner[0] = high[0] + _GAP * em + before[0]
        elif panels:
            corner[1] = low[1] - _GAP * em - after[1] - size[1]
        panels.append(Panel(corner, axes, caption, corner + caption_foot))
        low, high = np.minimum(low, corner - before), np.maximum(high, corner + size + after)
    return panels, low, high
