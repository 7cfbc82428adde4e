"""The part of a scene that a camera has zoomed in on, where arrows are then placed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mvvm_gui.scene.camera import box_corners, camera_axes
from mvvm_gui.scene.cutting import below_zero
from mvvm_gui.scene.primitives import Patch
from solver.arrays import Bools, Floats
from solver.facade.cases import Camera

_MARGIN = 1.3  # times what is on the screen, so that a short drag finds arrows waiting


@dataclass(frozen=True)
class Sight:
    """A rectangle of the screen, and all that lies behind it."""

    axes: tuple[tuple[float, ...], ...]  # right and up, in the scene
    centre: tuple[float, ...]  # along those
    half_size: tuple[float, ...]
    shrinkage: float  # the side of what is seen, as a share of the whole picture's

    @staticmethod
    def of(camera: Camera | None, box: Floats, is_flat: bool) -> Sight | None:
        """None unless the camera is zoomed in on the box."""
        if camera is None or camera.size is None:
            return None
        axes = np.eye(3)[:2] if is_flat else camera_axes(camera)[:2]
        extent = np.ptp(box_corners(box) @ axes.T, axis=0)
        share_seen = np.prod(camera.size / np.maximum(extent, camera.size))
        # In steps of √2, so that arrows hold still through a small zoom.
        steps = round(-np.log2(max(share_seen, 1e-18)))
        if steps == 0:
            return None
        return Sight(
            tuple(map(tuple, axes.tolist())),
            tuple((axes @ camera.focus).tolist()),
            tuple(_MARGIN * side / 2 for side in camera.size),
            2 ** (-steps / 2),
        )

    def _on_screen(self, scene: Floats) -> Floats:
        """From -1 to 1 across the rectangle."""
        return np.asarray((scene @ np.transpose(self.axes) - self.centre) / self.half_size)

    def sees(self, scene: Floats) -> Bools:
        return np.asarray((np.abs(self._on_screen(scene)) <= 1).all(axis=1))

    def clipped(self, triangles: Patch) -> Patch:
        """What it sees of triangles whose points are in the scene."""
        for side, way in ((0, 1), (0, -1), (1, 1), (1, -1)):
            triangles = below_zero(triangles, way * self._on_screen(triangles.points)[:, side] - 1)
        return triangles
