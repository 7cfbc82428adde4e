"""Coordinates written beside the drawing, for the window and for figures alike."""

from dataclasses import dataclass

import numpy as np

from mvvm_gui.scene.camera import camera_axes
from mvvm_gui.scene.placement import Placement
from mvvm_gui.scene.scale import linear_ticks
from solver.facade.cases import Camera


@dataclass(frozen=True)
class Label:
    text: str
    scale: float = 1.0  # of the font's size
    is_math: bool = False  # whether dollars enclose formulas
    key: str = ""  # where the user typed it, for errors


def axis_ticks(
    placement: Placement, camera: Camera, side: int, axis: int, count: int
) -> list[tuple[float, str]]:
    """Along the bottom (side 0) or left of a flat view: distances from the focus, and labels."""
    assert camera.size is not None
    along = camera_axes(camera)[side]
    ends = camera.focus + np.outer([-0.5, 0.5], along) * camera.size[side]
    start, stop = placement.to_world(ends)[:, axis]
    ticks = linear_ticks(min(start, stop), max(start, stop), count)
    return [
        (((value - start) / (stop - start) - 0.5) * camera.size[side], text)
        for value, text in ticks
    ]
