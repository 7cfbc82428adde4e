"""A legend along the foot of a page, in as many columns as fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure as Page
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from mvvm_gui.scene.annotations import Label
from mvvm_gui.scene.lettering import Lettering

Row = tuple[Line2D, str]

_SCALE = 0.92  # of its text
_HANDLE_PAD, _COLUMN_GAP = 0.4, 0.9  # in ems of that text


@dataclass(frozen=True)
class LegendGroup:
    """Among several groups, each stays in one column under its heading."""

    heading: str
    rows: Sequence[Row]


@dataclass(frozen=True)
class LegendContents:
    groups: Sequence[LegendGroup] = ()
    title: str = ""

    @staticmethod
    def of(rows: Sequence[Row]) -> "LegendContents":
        return LegendContents([LegendGroup("", rows)] if rows else [])


def blank_handle() -> Line2D:
    return Line2D([], [], linestyle="")


def add_legend(
    page: Page, lettering: Lettering, contents: LegendContents, handle_length: float = 2.0
) -> Legend:
    """`handle_length` is in ems. Dashes need more of it than a swatch."""
    groups, em = contents.groups, _SCALE * lettering.em
    room = page.get_figwidth() - em
    handle = (handle_length + _HANDLE_PAD) * em

    def width(column: list[Row]) -> float:
        return handle + max(float(lettering.extent(Label(text, _SCALE))[0]) for _, text in column)

    for count in range(len(groups) if len(groups) > 1 else len(groups[0].rows), 0, -1):
        columns = _in_columns(groups, count)
        if sum(map(width, columns)) + _COLUMN_GAP * em * (len(columns) - 1) <= room:
            break
    depth = max(map(len, columns))
    rows = [row for c in columns for row in c + [(blank_handle(), "")] * (depth - len(c))]
    # Labels that start with an underscore would be dropped if given now.
    legend = page.legend(
        [line for line, _ in rows],
        ["x"] * len(rows),
        loc="outside lower center" if page.get_layout_engine() else "lower center",
        ncols=len(columns),
        frameon=False,
        title=contents.title or None,
        title_fontproperties=lettering.font(_SCALE),
        prop=lettering.font(_SCALE),
        handlelength=handle_length,
        handletextpad=_HANDLE_PAD,
        columnspacing=_COLUMN_GAP,
        labelspacing=0.35,
        borderpad=0.3,
        borderaxespad=0,
    )
    for text, (_, words) in zip(legend.get_texts(), rows, strict=True):
        text.set_text(lettering.wrapped(Label(words, _SCALE), room - handle).text)
    return legend


def _in_columns(groups: Sequence[LegendGroup], count: int) -> list[list[Row]]:
    if len(groups) == 1:
        blocks = [[row] for row in groups[0].rows]
    else:
        blocks = [[(blank_handle(), group.heading), *group.rows] for group in groups]
    each = math.ceil(len(blocks) / count)
    return [
        [row for block in blocks[start : start + each] for row in block]
        for start in range(0, len(blocks), each)
    ]
