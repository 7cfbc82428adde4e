"""Thin lines on a field: dark where it is light, and light where it is dark."""

from dataclasses import replace

import numpy as np

from mvvm_gui.scene.primitives import INK, Layer, Patch, Primitive
from mvvm_gui.scene.scale import ColourScale
from solver.arrays import Bools, Floats
from solver.facade.results import Sampler

LIGHT_LINE = "#f2f4f7"
_DARK = 0.36  # the luma below which a light line shows better than a dark one
_FAINT = 0.5  # the opacity below which a surface is mostly its background


def is_dark(scale: ColourScale, values: Floats) -> Bools:
    colours = scale.colour_map(np.linspace(0, 1, 256))[:, :3]
    is_dark_shade = colours @ [0.299, 0.587, 0.114] < _DARK
    shown = is_dark_shade[(255 * scale.shades(values).clip(0, 1)).astype(int)]
    return np.asarray(shown & scale.can_show(values))  # the marks are light


def contrasting(
    dark_lines: Primitive,
    lines: Patch,
    sample: Sampler | None,
    scale: ColourScale,
    surface_opacity: float,
) -> Layer:
    """`sample` gives the field under the lines, or is None if it is one of classes."""
    if surface_opacity < _FAINT:
        return Layer((replace(dark_lines, colour=INK),))
    if sample is None or not len(lines.simplices):
        return Layer((dark_lines,))
    first, second = lines.simplices.T
    middles = (lines.points[first] + lines.points[second]) / 2
    on_dark = is_dark(scale, sample(lines.cells[first], middles))
    parts = (
        replace(dark_lines, simplices=lines.simplices[~on_dark]),
        # A light line catches the eye more than a dark one.
        replace(
            dark_lines,
            simplices=lines.simplices[on_dark],
            colour=LIGHT_LINE,
            opacity=0.7 * dark_lines.opacity,
        ),
    )
    return Layer(tuple(part for part in parts if len(part.simplices)))
