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
    def spanning(title: str, speeds: Floats, longest: float) -> ArrowScale | None:
        """Up to the fastest, unless a few are so fast that all the rest would be dots."""
        speeds = speeds[speeds > 0]
        if not len(speeds):
            return None
        usual = float(np.percentile(speeds, 95))
        if speeds.max() <= _OUTLIER * usual:
            return ArrowScale(title, float(speeds.max()), longest)
        return ArrowScale(title, float(f"{usual:.2g}"), longest)

    def joined(self, other: ArrowScale) -> ArrowScale:
        top_speed = max(self.top_speed, other.top_speed)
        return replace(self, top_speed=top_speed, longest=min(self.longest, other.longest))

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
