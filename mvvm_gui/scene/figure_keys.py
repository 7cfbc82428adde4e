"""The colour bars and the legend of a field's figure. Lengths are in inches."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from mvvm_gui.scene.annotations import Label
from mvvm_gui.scene.figure_axes import NAME_PAD, TICK_ROOM, thin_frame
from mvvm_gui.scene.legend import LegendContents, blank_handle
from mvvm_gui.scene.lettering import Lettering
from mvvm_gui.scene.primitives import LegendEntry, Swatch
from mvvm_gui.scene.scale import ColourScale
from mvvm_gui.scene.scale_marks import colour_beyond
from solver.facade.files import printable

BAR_GAP, BAR_WIDTH, BAR_OVERHANG = 0.9, 1.1, 0.7  # in ems
_MOST_ENTRIES = 24
_BANDS = 128


class ColourBar:
    def __init__(
        self, lettering: Lettering, scale: ColourScale, name: Label, length: float
    ) -> None:
        self._lettering, self._scale, self._length = lettering, scale, length
        self._name = lettering.wrapped(name, length + lettering.em)
        ticks = scale.ticks(int(np.clip(length / (2.1 * lettering.em), 2, 7)))
        self._ticks = lettering.thinned([(at * length, text) for at, text in ticks], 1)

    @property
    def room(self) -> float:
        """Its width, with its text and the gap before it."""
        lettering = self._lettering
        text = lettering.widest(self._ticks) + float(lettering.extent(self._name)[1])
        return text + (BAR_GAP + BAR_WIDTH + TICK_ROOM + NAME_PAD) * lettering.em

    def draw(self, axes: Axes) -> None:
        lettering, scale, font = self._lettering, self._scale, self._lettering.size
        point_length = 0.6 * lettering.em / self._length  # of the bar
        feet = np.arange(_BANDS) / _BANDS
        band = np.array([[0, 0], [1, 0], [1, 2], [0, 2]]) / [1, _BANDS]  # overlapping: no seams
        bands = [band + [0, foot] for foot in feet]
        colours = scale.colour_map(feet + 0.5 / _BANDS)
        axes.add_collection(PolyCollection(bands, facecolors=colours, linewidths=0), autolim=False)
        for end, way in ((0.0, -1), (1.0, 1)):
            if scale.is_exceeded[int(end)]:
                point = [(0, end), (1, end), (0.5, end + way * point_length)]
                colour = colour_beyond(scale, end)
                axes.add_patch(Polygon(point, fc=colour, ec="black", lw=font / 15, clip_on=False))
        axes.yaxis.tick_right()
        axes.yaxis.set_label_position("right")
        thin_frame(axes, font)
        places = [at / self._length for at, _ in self._ticks]
        axes.set_yticks(places, [text for _, text in self._ticks], fontproperties=lettering.font())
        axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[])
        axes.set_ylabel(self._name.text, **lettering.style(self._name))


def field_legend(entries: list[LegendEntry], font: float) -> LegendContents:
    def handle(entry: LegendEntry) -> Line2D:
        if entry.shape is Swatch.LINE:
            return Line2D([], [], color=entry.colour, linewidth=font / 4)
        marker = "o" if entry.shape is Swatch.DOT else "s"
        return Line2D(
            [], [], color=entry.colour, linestyle="", marker=marker, markersize=0.7 * font
        )

    shown = entries if len(entries) <= _MOST_ENTRIES else entries[: _MOST_ENTRIES - 1]
    rows = [(handle(entry), shortened(entry.text)) for entry in shown]
    if len(shown) < len(entries):
        rows.append((blank_handle(), f"and {len(entries) - len(shown):,} more"))
    return LegendContents.of(rows)


def shortened(text: str) -> str:
    return printable(text if len(text) <= 48 else text[:47] + "…")
