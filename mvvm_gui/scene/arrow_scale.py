"""How the length of an arrow follows the speed, and the reference arrow that says so."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from mvvm_gui.scene.scale import short_number
from solver.arrays import Floats

_OUTLIER = 1.6  # times the speed that a twentieth of the arrows exceed


@dataclass(frozen=True)
class ArrowScale:
    title: str
    top_speed: float  # faster arrows grow no longer, and are marked
    longest: float  # in scene units

    @staticmethod
    def spanning(title: str, speeds: Floats, usual_length: float) -> ArrowScale | None:
        """Up to the fastest, unless a few are so fast that all the rest would be dots.

        A twentieth of the arrows are longer than `usual_length`, or are cut short at it.
        """
        speeds = speeds[speeds > 0]
        if not len(speeds):
            return None
        usual = float(np.percentile(speeds, 95))
        top_speed = float(speeds.max())
        if top_speed > _OUTLIER * usual:
            top_speed = float(f"{usual:.2g}")
        return ArrowScale(title, top_speed, usual_length * top_speed / usual)

    def joined(self, other: ArrowScale) -> ArrowScale:
        """With room for the arrows of both."""
        top_speed = max(self.top_speed, other.top_speed)
        per_speed = min(self.longest / self.top_speed, other.longest / other.top_speed)
        return replace(self, top_speed=top_speed, longest=top_speed * per_speed)

    def lengths(self, speeds: Floats) -> Floats:
        return np.asarray(np.minimum(speeds / self.top_speed, 1) * self.longest)

    def reference(self, room: float) -> tuple[float, str]:
        """The length and the label of an arrow of a round speed, no longer than `room`."""
        fastest = self.top_speed * min(1.001, room / self.longest)
        decade = 10.0 ** math.floor(math.log10(fastest))
        speed = decade * max(
            (f for f in (1.5, 2, 3, 4, 5, 6, 8) if f * decade <= fastest), default=1
        )
        return self.longest * speed / self.top_speed, f"{self.title} {short_number(speed)}"
