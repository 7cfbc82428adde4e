"""Colour scales, and round ticks with plain-text labels."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.ticker import MaxNLocator

from solver.arrays import Bools, Floats

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SLACK = 0.005  # of a scale: a difference that its colours hardly show
_LOG_DECADES = 12  # what lies further below the top is rounding, or zero


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_RAISED)


def scientific(value: float, digits: int = 0) -> str:
    mantissa, exponent = f"{value:.{digits}e}".split("e")
    lead = "" if mantissa == "1" else mantissa.replace("-", "−") + "×"
    return lead + power_of_ten(int(exponent))


def short_number(value: float) -> str:
    """To three digits, with none that is idle."""
    rounded = float(f"{value:.3g}")
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e5:
        return f"{rounded:g}".replace("-", "−")
    mantissa = f"{abs(rounded):.2e}".split("e")[0].replace(".", "").rstrip("0")
    return scientific(rounded, len(mantissa) - 1)


def linear_ticks(low: float, high: float, count: int = 6) -> list[tuple[float, str]]:
    unit = 10.0 ** np.floor(np.log10(high - low))
    ticks = MaxNLocator(max(count, 2), steps=[1, 2, 5, 10]).tick_values(low / unit, high / unit)
    step = (ticks[1] - ticks[0]) * unit
    top = max(abs(low), abs(high))
    ticks = [t for t in np.asarray(ticks) * unit if low - 1e-6 * step <= t <= high + 1e-6 * step]
    last = int(np.floor(np.log10(step) + 1e-6))  # the power of ten of the last digit shown
    plain_below = 1e9 if last < 4 else 1e6  # large numbers stay plain if their last digits matter

    def label(value: float) -> str:
        if abs(value) < 1e-6 * step:
            return "0"
        if 1e-3 <= top < plain_below:
            return f"{value:.{max(0, -last)}f}".replace("-", "−")
        return scientific(value, max(0, int(np.floor(np.log10(abs(value)) + 1e-9)) - last))

    return [(float(tick), label(tick)) for tick in ticks]


def log_ticks(low: float, high: float, count: int = 6) -> list[tuple[float, str]]:
    decades = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    for factors in ((1,), (1, 2, 5)):
        ticks = [f * 10.0**d for d in decades for f in factors]
        ticks = [t for t in ticks if low * (1 - 1e-9) <= t <= high * (1 + 1e-9)]
        if len(ticks) >= 3:
            ticks = ticks[:: math.ceil(len(ticks) / (count + 2))]
            plain = ticks[0] >= 1e-3 and ticks[-1] <= 1e4
            return [(t, f"{t:g}" if plain else scientific(t)) for t in ticks]
    return [(t, text) for t, text in linear_ticks(low, high, min(count, 4)) if t > 0]


@dataclass(frozen=True)
class ColourScale:
    title: str
    low: float
    high: float
    log: bool = False
    colours: str | tuple[str, ...] = "viridis"  # a colour map's name, or one colour per class
    is_exceeded: tuple[bool, bool] = (False, False)  # by values below it, and above it
    level: float | None = field(default=None, compare=False)  # of a constant, which it surrounds

    @staticmethod
    def spanning(title: str, values: Floats, log: bool, colours: str) -> ColourScale:
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        log = log and high > 0
        if log:
            low = max(float(values[values > 0].min(initial=high)), high / 10**_LOG_DECADES)
        level = None
        if high - low <= 1e-9 * max(abs(low), abs(high)):  # constant but for rounding
            level, margin = high, 0.1 * abs(high)
            if margin > 0:
                low, high = low - margin, high + margin
            else:
                high = 1.0
        if abs(low) < 1e-9 * abs(high) and not log:
            low = 0.0
        return ColourScale(title, low, high, log, colours, level=level)

    @staticmethod
    def of_classes(colours: tuple[str, ...]) -> ColourScale:
        return ColourScale("", -0.5, len(colours) - 0.5, colours=colours)

    def is_of(self, title: str) -> bool:
        """Whether it shows that quantity. Its own title may add a remark."""
        return self.title == title or self.title.startswith(f"{title} (linear")

    def joined(self, other: ColourScale) -> ColourScale:
        """Wide enough for both, if they show the same quantity."""
        if (self.title, self.log) != (other.title, other.log):
            return self
        ends = [(own.low, own.high) for own in (self, other) if own.level is None]
        if len(ends) == 1:  # the room round a constant is not needed
            ends += [(own.level, own.level) for own in (self, other) if own.level is not None]
        lows, highs = zip(*ends or [(self.low, self.high), (other.low, other.high)], strict=True)
        low, high = min(lows), max(highs)
        below, above = np.logical_or(self.is_exceeded, other.is_exceeded).tolist()
        return replace(self, low=low, high=high, is_exceeded=(below, above), level=None)

    def marked_for(self, values: Floats) -> ColourScale:
        """Its bar gets a point at each end that some of the values pass."""
        shades = self.shades(values)
        below, above = (shades < -_SLACK).any(), (shades > 1 + _SLACK).any()
        return replace(self, is_exceeded=(bool(below), bool(above)))

    @property
    def reach(self) -> tuple[float, float]:
        """Of a log scale: the values that its colours still stand for, a little past its ends."""
        slack = (self.high / self.low) ** _SLACK
        return self.low / slack, self.high * slack

    def can_show(self, values: Floats) -> Bools:
        """A linear scale gives the values past an end that end's colour."""
        if not self.log:
            return ~np.isnan(values)
        return (self.reach[0] <= values) & (values <= self.reach[1])

    def shades(self, values: Floats) -> Floats:
        """Positions from 0 to 1. They are not clipped, so that they interpolate rightly."""
        if self.log:
            values = np.log(np.maximum(values, self.low / 10) / self.low)
            shades = values / np.log(self.high / self.low)
        else:
            shades = (values - self.low) / (self.high - self.low)
        return np.asarray(np.clip(np.nan_to_num(shades), -1e6, 1e6), np.float32)

    def ticks(self, count: int = 6) -> list[tuple[float, str]]:
        """Each tick's position from 0 to 1, and its label."""
        ticks = (log_ticks if self.log else linear_ticks)(self.low, self.high, count)
        return [(float(self.shades(np.array(value))), text) for value, text in ticks]

    @property
    def colour_map(self) -> Colormap:
        if isinstance(self.colours, str):
            return colormaps[self.colours]
        return ListedColormap(list(self.colours))
