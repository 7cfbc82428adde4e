"""The colour bars and the legend of a figure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Page
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from mvvm_gui.scene.primitives import LegendEntry, Swatch
from mvvm_gui.scene.scale import ColourScale
from solver.facade.files import printable


def thin_frame(axes: Axes, font: float) -> None:
    axes.tick_params(labelsize=font, width=font / 15, length=font / 3, pad=font / 4)
    axes.xaxis.labelpad = axes.yaxis.labelpad = font / 3
    for spine in axes.spines.values():
        spine.set_linewidth(font / 15)


def draw_colour_bar(axes: Axes, scale: ColourScale, font: float, count: int) -> None:
    point_length = 0.6 * font / 72 / (axes.bbox.height / axes.figure.dpi)  # of the bar
    shades = np.linspace(0, 1, 129)
    colours = scale.colour_map(shades[:-1] + 1 / 256)
    axes.barh(
        shades[:-1], 1, 2 / 128, align="edge", color=colours, linewidth=0
    )  # overlapping: no seams
    for end, way in ((0.0, -1), (1.0, 1)):
        if scale.is_exceeded[int(end)]:
            point = [(0, end), (1, end), (0.5, end + way * point_length)]
            colour = scale.colour_map(end)
            axes.add_patch(Polygon(point, fc=colour, ec="black", lw=font / 15, clip_on=False))
    ticks = scale.ticks(count)
    axes.set_yticks([at for at, _ in ticks], [text for _, text in ticks])
    axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[])
    axes.yaxis.tick_right()
    axes.yaxis.set_label_position("right")
    axes.set_ylabel(shortened(scale.title), fontsize=font)
    thin_frame(axes, font)


def draw_legend(page: Page, entries: list[LegendEntry], columns: int, font: float) -> None:
    def handle(entry: LegendEntry) -> Line2D:
        if entry.shape is Swatch.LINE:
            return Line2D([], [], color=entry.colour, linewidth=font / 4)
        marker = "o" if entry.shape is Swatch.DOT else "s"
        return Line2D(
            [], [], color=entry.colour, linestyle="", marker=marker, markersize=0.7 * font
        )

    # Labels that start with an underscore would be dropped if given now.
    legend = page.legend(
        [handle(entry) for entry in entries],
        ["x"] * len(entries),
        loc="lower center",
        ncols=columns,
        frameon=False,
        fontsize=font,
        handlelength=1.3,
        handletextpad=0.5,
        columnspacing=1.5,
        borderaxespad=0.1,
    )
    for text, entry in zip(legend.get_texts(), entries, strict=True):
        text.set_text(shortened(entry.text))


def shortened(text: str) -> str:
    return printable(text if len(text) <= 48 else text[:47] + "…")
