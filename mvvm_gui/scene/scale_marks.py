"""Mark the values that a colour scale cannot show, each sort in a colour with a key."""

from functools import cache

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgb

from mvvm_gui.scene.cutting import below_zero
from mvvm_gui.scene.primitives import Layer, LegendEntry, Patch, Primitive, Swatch
from mvvm_gui.scene.scale import ColourScale, short_number
from solver.arrays import Floats, Ints, lengths
from solver.facade.meshes import area_vectors

# For each sort, the first that the colour map has nothing like. All are light, for dark lines.
_NO_VALUE = ("#d4d7dc", "#c8a878")
_TOO_LOW = ("#d9a8ff", "#8ef0d8")
_TOO_HIGH = ("#ff7070", "#7ee06a", "#6fd8ff")
_UNLIKE = 0.4  # a distance in red, green and blue
_LEVEL = 0.25  # over the field, and under its edges
_LEAST_SHARE = 1e-4  # of the area; less would be a key with nothing to see

_Mark = tuple[Patch, str, tuple[str, ...]]  # where, its key, and the colours that it may take


@cache
def _unlike(colour_map: str | tuple[str, ...], colours: tuple[str, ...]) -> str:
    assert isinstance(colour_map, str)
    shades = colormaps[colour_map](np.linspace(0, 1, 64))[:, :3]
    return max(colours, key=lambda colour: min(lengths(shades - to_rgb(colour)).min(), _UNLIKE))


def colour_beyond(scale: ColourScale, end: float) -> str:
    """Of the values past the low end (0) or the high end (1), for the point on the colour bar."""
    if scale.log:
        return _unlike(scale.colours, _TOO_HIGH if end else _TOO_LOW)
    return to_hex(scale.colour_map(end))


def _area(patch: Patch) -> float:
    return float(lengths(area_vectors(patch.points[:, :3][patch.simplices])).sum())


def _part(patch: Patch, low: float, high: float) -> Patch:
    """Where the points' last coordinate is from `low` to under `high`."""
    if high < np.inf:
        patch = below_zero(patch, patch.points[:, 3] - high)
    return below_zero(patch, low - patch.points[:, 3]) if low > -np.inf else patch


def scale_marks(field: Primitive, values: Floats) -> Layer:
    """Over a field's triangles. A linear scale shows any number, so only gaps are marked."""
    scale = field.scale
    assert scale is not None
    is_unshown = ~scale.can_show(values)
    if not is_unshown.any():
        return Layer()
    # The values go with the points, so that each cut interpolates them too.
    points = np.column_stack([field.points, np.nan_to_num(values)])

    def triangles(simplices: Ints) -> Patch:
        return Patch(points, np.zeros(len(points), int), simplices, np.full(len(simplices), -1))

    touched = field.simplices[is_unshown[field.simplices].any(axis=1)]
    has_gap = np.isnan(values[touched]).any(axis=1)
    gaps, known = triangles(touched[has_gap]), triangles(touched[~has_gap])
    marks: list[_Mark] = [(gaps, "no value", _NO_VALUE)]
    if scale.log:  # whose zeros take the first choice of those colours
        others = tuple(each for each in _NO_VALUE if each != _unlike(scale.colours, _NO_VALUE))
        marks = [(gaps, "no value", others), *_log_marks(known, scale)]
    least = _LEAST_SHARE * _area(triangles(field.simplices))
    primitives, legend = [], []
    for patch, text, colours in marks:
        if _area(patch) > least:
            colour = _unlike(scale.colours, colours)
            primitives.append(
                Primitive(
                    patch.points[:, :3],
                    patch.simplices,
                    colour,
                    opacity=field.opacity,
                    level=_LEVEL,
                )
            )
            legend.append(LegendEntry(text, colour, Swatch.AREA))
    return Layer(tuple(primitives), tuple(legend))


def _log_marks(known: Patch, scale: ColourScale) -> list[_Mark]:
    low, high = scale.reach
    least_positive = 1e-30 * low
    return [
        (_part(known, -np.inf, least_positive), "zero or negative", _NO_VALUE),
        (_part(known, least_positive, low), f"below {short_number(scale.low)}", _TOO_LOW),
        (_part(known, high, np.inf), f"above {short_number(scale.high)}", _TOO_HIGH),
    ]
