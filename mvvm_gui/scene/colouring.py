"""Paint a surface with a quantity: numbers on a colour scale, or classes with a legend."""

from dataclasses import replace

import numpy as np

from mvvm_gui.scene.filtering import cell_values
from mvvm_gui.scene.fine_cells import is_tiny
from mvvm_gui.scene.item_colours import item_colours, paler
from mvvm_gui.scene.log_bands import split_where_steep
from mvvm_gui.scene.primitives import NEUTRAL, Layer, LegendEntry, Patch, Primitive, Swatch
from mvvm_gui.scene.scale import ColourScale
from mvvm_gui.scene.scale_marks import scale_marks
from solver.arrays import Floats, Ints
from solver.facade.cases import ColourMap, ItemColours
from solver.facade.results import Categories, Quantity, Sampler, Subject, VelocityKind, is_dry

_INTERIOR_SAMPLES = 50_000
_WIDEST_LINEAR = 30  # the ratio of the greatest value to the least
# These grow without limit towards a well or a tip, and would leave all the rest one colour.
_UNBOUNDED = ("speed", "ux", "uy", "uz", "gradient")


def values_on(sample: Sampler, patch: Patch) -> Floats:
    return values_at(sample, patch.cells, patch.points)


def values_at(sample: Sampler, cells: Ints, points: Floats) -> Floats:
    """There are no points where all is dry."""
    return sample(cells, points) if len(cells) else np.zeros(0)


def samples(
    subject: Subject,
    quantity: Quantity,
    sample: Sampler,
    surface: Patch,
    drawn: Floats,
    is_flat: bool,
) -> tuple[Floats, Floats]:
    """All the values, and those that the scale should span.

    They come from all over a volume, so that the scale holds still while a plane moves.
    """
    mesh, cells, values = subject.mesh, surface.cells, drawn
    if not is_flat:
        faces = np.arange(0, mesh.face_count, max(1, mesh.face_count // _INTERIOR_SAMPLES))
        beside, middles = mesh.face_cells[faces, 0], mesh.geometry.face_centroids[faces]
        if quantity.needs_water and subject.solution:
            is_wet = ~is_dry(subject.solution, beside, middles)
            beside, middles = beside[is_wet], middles[is_wet]
        cells = np.concatenate([cells, beside])
        values = np.concatenate([drawn, values_at(sample, beside, middles)])
    if not _has_spikes(subject, quantity):
        return values, values
    return values, values[~is_tiny(mesh)[cells]]


def _has_spikes(subject: Subject, quantity: Quantity) -> bool:
    if quantity.word in ("pressure", "drawdown", "pressure_head", "thickness") and subject.model:
        # Half a drawdown can lie under the marker.
        return any(well.bore is not None for well in subject.model.wells.values())
    return quantity.word in _UNBOUNDED


def scale_for(
    title: str,
    values: Floats,
    in_sight: Floats,
    log: bool,
    colour_map: str,
    locked_range: tuple[float, ...] | None,
) -> ColourScale:
    scale = ColourScale.spanning(title, in_sight, log, colour_map)
    if locked_range is not None:
        low, high = locked_range
        if log and low <= 0 < high:
            low = min(scale.low, high / 10) if scale.log else high / 1000
        scale = ColourScale(title, low, high, log and high > 0, colour_map)
    if log and not scale.log:
        scale = replace(scale, title=f"{title} (linear: none above 0)")
    return scale.marked_for(values)


def spans_decades(subject: Subject, word: str) -> bool:
    """Whether a linear scale would leave most of a quantity one colour."""
    values = cell_values(subject, word, VelocityKind.PROJECTION)
    positive = np.zeros(0) if values is None else values[values > 0]
    return bool(len(positive) and positive.max() > _WIDEST_LINEAR * positive.min())


def signed_scale(title: str, values: Floats, in_sight: Floats) -> ColourScale:
    """For a difference: zero is in the middle, and has no colour."""
    top = float(np.abs(in_sight[np.isfinite(in_sight)]).max(initial=0)) or 1.0
    return ColourScale(title, -top, top, colours=ColourMap.COOLWARM).marked_for(values)


def class_colours(
    subject: Subject, categories: Categories, surface: Patch, chosen: ItemColours
) -> tuple[Floats, ColourScale, tuple[LegendEntry, ...]]:
    """The class of each point of the surface, a scale with a colour for each, and the legend."""
    classes = categories.classify(subject, surface)
    colours = [NEUTRAL]
    legend = []
    of_item = item_colours(subject.model, chosen) if subject.model else {}
    for category in classes.categories:
        colour = of_item[category.item_number]
        colours.append(paler(colour) if category.surrounds_item else colour)
        if category.label:
            legend.append(LegendEntry(category.label, colour, Swatch.AREA))
    return classes.of_point, ColourScale.of_classes(tuple(colours)), tuple(legend)


def painted_layer(
    points: Floats,
    surface: Patch,
    values: Floats,
    scale: ColourScale,
    opacity: float,
    legend: tuple[LegendEntry, ...],
) -> Layer:
    simplices, sources = surface.simplices, None
    if scale.log:
        points, simplices, values, sources = split_where_steep(points, simplices, values)
    triangles = Primitive(
        points,
        simplices,
        shades=scale.shades(values),
        scale=scale,
        opacity=opacity,
        sources=sources,
    )
    if not scale.title:  # classes get no colour bar
        return Layer((triangles,), legend)
    marks = scale_marks(triangles, values)
    return Layer((triangles, *marks.primitives), marks.legend, scale)
