"""Write the names beside points in a figure. Lengths are in inches."""

import numpy as np
from matplotlib.axes import Axes

from mvvm_gui.scene.annotations import Label
from mvvm_gui.scene.camera import camera_axes
from mvvm_gui.scene.lettering import Lettering
from mvvm_gui.scene.primitives import DARK_LINE, Picture
from mvvm_gui.scene.tags import tag_centres
from solver.arrays import Floats
from solver.facade.cases import Camera

_SCALE = 0.85  # of the font's size
_PAD, _GAP = 0.15, 0.3  # in ems


def draw_tags(
    axes: Axes, picture: Picture, camera: Camera, size: Floats, lettering: Lettering
) -> None:
    if not (tags := picture.tags):
        return
    labels = [Label(tag.text, _SCALE) for tag in tags]
    seen = (np.array([tag.point for tag in tags]) - camera.focus) @ camera_axes(camera)[:2].T
    points = (seen / np.array(camera.size) + 0.5) * size
    sizes = np.array([lettering.extent(label) for label in labels]) + 2 * _PAD * lettering.em
    plate = {"boxstyle": f"round,pad={_PAD}", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
    for number, centre in tag_centres(points, sizes, size, _GAP * lettering.em):
        x, y = centre / size
        label = labels[number]
        style = {"color": DARK_LINE, "ha": "center", "va": "center", **lettering.style(label)}
        axes.text(x, y, label.text, transform=axes.transAxes, bbox=plate, **style)
