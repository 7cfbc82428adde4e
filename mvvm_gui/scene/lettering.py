"""The text of a figure: its font, its mathematics, and the room that it takes."""

import re
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Page
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.text import Text

from mvvm_gui.scene.annotations import Label
from mvvm_gui.scene.page import TYPESETTING
from solver import InputError
from solver.arrays import Floats
from solver.errors import suggestion
from solver.facade.cases import Figure
from solver.facade.files import printable

# These come with Matplotlib, so a figure is the same on any machine.
BUNDLED_FONTS = {
    "sans-serif": "DejaVu Sans",
    "serif": "STIXGeneral",
    "monospace": "DejaVu Sans Mono",
}
TITLE_SCALE = 1.15

_SYMBOL_FONTS = re.compile(r"cm[a-z]+10|STIX(Size|Non)|DejaVu .* Display|Last ?Resort|.*Emoji|\.")
_MATH_FONTS = {  # by a part of the text font's name
    "cm": ("CMU", "Latin Modern", "Computer Modern"),
    "stix": ("STIX", "Times", "Termes", "Liberation Serif", "Nimbus Roman"),
    "dejavuserif": ("DejaVu Serif",),
}
_DOLLAR = re.compile(r"(?<!\\)\$")
_WORD_OR_FORMULA = re.compile(r"(?:\\\$|\$(?:\\\$|[^$])*\$|\S)+")


def installed_fonts() -> list[str]:
    names = {font.name for font in fontManager.ttflist if not _SYMBOL_FONTS.match(font.name)}
    return sorted(names, key=str.lower)


def _family(name: str) -> str:
    known = BUNDLED_FONTS | {font: font for font in installed_fonts()}
    for word, family in known.items():
        if word.lower() == name.strip().lower():
            return family
    raise InputError("view.figure.font", f"{name!r} is not installed{suggestion(name, known)}")


def _font(family: str, size: float) -> FontProperties:
    matches = (name for name, parts in _MATH_FONTS.items() if any(p in family for p in parts))
    # The second has the signs and raised digits that the first may lack.
    families = [family, BUNDLED_FONTS["sans-serif"]]
    return FontProperties(family=families, size=size, math_fontfamily=next(matches, "dejavusans"))


def _style(label: Label, family: str, size: float) -> dict[str, Any]:
    style = {"fontproperties": _font(family, label.scale * size), "parse_math": label.is_math}
    return style | {"linespacing": 1.2} if "\n" in label.text else style


@cache
def _scratch() -> FigureCanvasAgg:
    return FigureCanvasAgg(Page((0.1, 0.1), dpi=720))


@lru_cache(maxsize=4096)  # a preview lays the same words out at each change
def _extent(label: Label, family: str, size: float) -> tuple[float, float]:
    canvas = _scratch()
    text = Text(text=label.text, figure=canvas.figure, **_style(label, family, size))
    # The window measures plain text, and must not wait for a file that is being written.
    with TYPESETTING if label.is_math else nullcontext():
        box = text.get_window_extent(canvas.get_renderer())
    return box.width / canvas.figure.dpi, box.height / canvas.figure.dpi


class Lettering:
    """Measures and writes labels in one font. Lengths are in inches."""

    def __init__(self, settings: Figure) -> None:
        self.size = settings.font_size
        self.em = self.size / 72
        self._math = settings.math
        self._family = _family(settings.font)

    def font(self, scale: float = 1.0) -> FontProperties:
        return _font(self._family, scale * self.size)

    def style(self, label: Label) -> dict[str, Any]:
        """As arguments for Matplotlib's text."""
        return _style(label, self._family, self.size)

    def typed(self, key: str, text: str, otherwise: str = "", scale: float = 1.0) -> Label:
        """What the user gave for a key of the figure. Only that can be mathematics."""
        text, key = printable(text).strip(), f"view.figure.{key}"
        if not text:
            return Label(printable(otherwise), scale)
        label = Label(text, scale, self._math, key)
        if self._math:
            self._check_math(label)
        return label

    def _check_math(self, label: Label) -> None:
        if len(_DOLLAR.findall(label.text)) % 2:
            raise InputError(label.key, "a $ is not closed; write \\$ for a dollar sign")
        try:
            self.extent(label)
        except Exception as error:  # the parser fails in many ways
            last_line = str(error).strip().rpartition("\n")[2]
            cause = re.sub(r"^\w+(Exception|Error): *|(, found .*)? *\(at char.*", "", last_line)
            if isinstance(error, RecursionError):
                cause = "it is nested too deep"
            raise InputError(label.key, f"its mathematics cannot be read: {cause[:100]}") from None

    def extent(self, label: Label | str) -> Floats:
        """Its width and height."""
        label = Label(label) if isinstance(label, str) else label
        if not label.text:
            return np.zeros(2)
        return np.array(_extent(label, self._family, self.size))

    def widest(self, ticks: list[tuple[float, str]]) -> float:
        return max((float(self.extent(text)[0]) for _, text in ticks), default=0.0)

    def wrapped(self, label: Label, width: float) -> Label:
        """In lines of about one length, none wider than `width`. A formula is never broken."""

        def length(text: str) -> float:
            return float(self.extent(replace(label, text=text))[0])

        def lines_within(limit: float) -> list[str]:
            lines = [pieces[0]]
            for piece in pieces[1:]:
                if length(joined := f"{lines[-1]} {piece}") <= limit:
                    lines[-1] = joined
                else:
                    lines.append(piece)
            return lines

        if length(label.text) <= width:
            return label
        pieces = _pieces(label, lambda text: length(text) <= width)
        lines, even = lines_within(width), lines_within(min(width, 0.62 * length(label.text)))
        return replace(label, text="\n".join(even if len(even) == len(lines) else lines))

    def thinned(self, ticks: list[tuple[float, str]], side: int) -> list[tuple[float, str]]:
        """Every so many of the ticks along a bottom (0) or upright axis, so that none touch."""
        gap = (0.7, 0.25)[side] * self.em
        for step in range(1, len(ticks)):
            kept = ticks[::step]
            sizes = np.array([self.extent(text)[side] for _, text in kept])
            if (np.abs(np.diff([at for at, _ in kept])) > (sizes[1:] + sizes[:-1]) / 2 + gap).all():
                return kept
        return ticks[:1]


def _pieces(label: Label, fits: Callable[[str], bool]) -> list[str]:
    """What stays together on a line: phrases such as "k = 1," if they all fit, or else words."""
    has_formulas = label.is_math and "$" in label.text
    phrases = re.split(r"(?<=,) ", label.text)
    if not has_formulas and all(map(fits, phrases)):
        return phrases
    pieces = []
    for word in _WORD_OR_FORMULA.findall(label.text) if has_formulas else label.text.split():
        if fits(word):
            pieces.append(word)
        elif has_formulas and "$" in word:
            raise InputError(label.key, "its formula is too long for a figure of this size")
        else:
            pieces.append("")
            for letter in word:
                if pieces[-1] and not fits(pieces[-1] + letter):
                    pieces.append("")
                pieces[-1] += letter
    return pieces
