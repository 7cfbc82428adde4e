"""Take patches of a mesh to scene coordinates, flat or lifted into a surface."""

from dataclasses import dataclass

import numpy as np

from mvvm_gui.scene.placement import Placement
from mvvm_gui.scene.primitives import Patch
from solver import Solution
from solver.arrays import Floats
from solver.facade.results import mean_pressures, water_depth

_LIFT = 0.45  # the height of a lifted surface, in scene units
_HIGHEST_GROUND = 1.05  # of that height


@dataclass(frozen=True)
class SceneTransform:
    """Call it on a patch for the patch's points (n, 3) in the scene."""

    placement: Placement
    lifted_by: Solution | None = None  # whose pressure gives a 2D mesh its height

    def __call__(self, patch: Patch) -> Floats:
        points = self.placement.to_scene(patch.points)
        if self.lifted_by is not None:
            lowest, span = self._mean_range
            pressure = self.lifted_by.pressure_field.at(patch.cells, patch.points)[:, 0]
            if self.lifted_by.model.can_dry:
                # Dry ground lies at its own height, but hills would dwarf the water's relief.
                depth = water_depth(self.lifted_by, patch.cells, patch.points)
                ground = np.minimum(pressure - depth, lowest + _HIGHEST_GROUND * span)
                pressure = np.where(depth < 0, ground, pressure)
            points[:, 2] = _LIFT * ((pressure - lowest) / span - 0.5)
        return points

    @property
    def _mean_range(self) -> tuple[float, float]:
        """The lowest of the cells' mean pressures, and their span."""
        assert self.lifted_by is not None
        means = np.asarray(self.placement.pressures or mean_pressures(self.lifted_by))
        return float(means.min()), float(max(np.ptp(means), 1e-9 * np.abs(means).max(), 1e-300))

    def box_around(self, surface: Floats) -> Floats:
        """The box, as tall as a lifted surface's points need."""
        box = self.box
        if self.lifted_by is not None:
            box[:, 2] = surface[:, 2].min(initial=box[0, 2]), surface[:, 2].max(initial=box[1, 2])
        return box

    def heights(self, box: Floats) -> tuple[float, float] | None:
        """The pressures at the foot and top of a box, if the surface is lifted and not level."""
        if self.lifted_by is None:
            return None
        lowest, span = self._mean_range
        low, high = lowest + span * (box[:, 2] / _LIFT + 0.5)
        return (low, high) if high - low > max(1e-8 * abs(high), 1e-200) else None

    @property
    def is_flat(self) -> bool:
        return self.placement.dimension == 2 and self.lifted_by is None

    @property
    def box(self) -> Floats:
        """(2, 3): the corners of all that is drawn."""
        if self.lifted_by is None:
            return self.placement.box
        return self.placement.box + np.array([[0, 0, -_LIFT / 2], [0, 0, _LIFT / 2]])
