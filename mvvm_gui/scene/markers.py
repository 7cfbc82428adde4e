"""Show what is assigned where: boundaries, regions, features, wells and observations."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mvvm_gui.scene.cutting import joined
from mvvm_gui.scene.features import FacePainter, cased, cased_lines
from mvvm_gui.scene.item_colours import item_colours, outlet_colours
from mvvm_gui.scene.placement import Placement
from mvvm_gui.scene.point_layers import gathered, well_layers
from mvvm_gui.scene.primitives import (
    DARK_LINE,
    NEUTRAL,
    Layer,
    LegendEntry,
    Patch,
    Primitive,
    Swatch,
    Tag,
)
from mvvm_gui.scene.surfaces import Cutaway, face_outlines
from mvvm_gui.scene.tags import short_name
from mvvm_gui.scene.transform import SceneTransform
from solver.arrays import Floats
from solver.facade.cases import ItemColours
from solver.facade.files import printable
from solver.facade.problems import REGION, Condition, Model, Support, is_drain, listed_items
from solver.facade.results import region_number

# By the kinds' tables, in pixels.
_WIDTHS = {"river": 4.5, "recharge": 2.4, "leakage": 3.0, "barrier": 4.5, "fracture": 2.4}
_AREA_WIDTH = 2.2
_MAP_WIDTH = 1.2  # of the many borders between the polygons of a layer
MOST_LARGE_DOTS = 60
_MOST_LISTED_WELLS = 12

Marker = tuple[list[Primitive], LegendEntry]


def well_heads(feet: Floats, placement: Placement) -> Floats:
    """Above points (..., 3) of a solid scene: where their wells can be seen and grabbed."""
    heads = feet.copy()
    heads[..., 2] = placement.box[1, 2] + 0.06
    return heads


def _dot_width(count: int, usual: float) -> float:
    """In pixels. Hundreds of large dots would hide the field."""
    return usual if count <= MOST_LARGE_DOTS else 0.55 * usual


def _ringed_dots(points: Floats, colour: str, count: int) -> list[Primitive]:
    dots = np.arange(len(points))[:, None]
    return [
        Primitive(points, dots, "#ffffff", width=_dot_width(count, 15), level=10),
        Primitive(points, dots, colour, width=_dot_width(count, 11), level=30),
    ]


def _well_markers(
    model: Model, names: list[str], colour: str, to_scene: SceneTransform
) -> list[Primitive]:
    """Dots, or lines for screens. In 3D a stem rises from each."""
    wells, count = [model.wells[name] for name in names], len(model.wells)
    ends = np.array([well.ends for well in wells])
    cells = np.array([well.cells[[0, min(1, len(well.cells) - 1)]] for well in wells])
    is_point = (ends[:, 0] == ends[:, 1]).all(axis=1)
    pairs = np.arange(cells.size).reshape(-1, 2)
    points = to_scene(Patch(ends.reshape(cells.size, -1), cells.ravel(), pairs, pairs[:, 0]))
    primitives = []
    if model.mesh.dimension == 3:
        tops = points[pairs[:, 0] + points[pairs, 2].argmax(axis=1)]
        heads = well_heads(tops, to_scene.placement)
        stems = np.stack([tops, heads], axis=1).reshape(-1, 3)
        stem = Primitive(stems, pairs, colour, width=_dot_width(count, 2.5), level=1)
        primitives += [*cased(stem, is_flat=False), *_ringed_dots(heads, colour, count)]
    if is_point.any():
        primitives += _ringed_dots(points[pairs[is_point, 0]], colour, count)
    if not is_point.all():
        width = _dot_width(count, 7)
        primitives.append(Primitive(points, pairs[~is_point], colour, width=width, level=9))
    return primitives


def _drawn(model: Model) -> set[tuple[str, str]]:
    """The table and the name of each item that has a polygon, or a layer of them."""
    return {
        (listed.kind.table, listed.name)
        for listed in listed_items(model.problem)
        if getattr(listed.item, "polygon", None) is not None or getattr(listed.item, "file", None)
    }


def _regions(model: Model, painter: FacePainter, colours: dict[int, str]) -> Iterator[Marker]:
    drawn = _drawn(model)
    for region, listed in enumerate(own for own in model.items if own.kind is REGION):
        name, cells = listed.name, np.flatnonzero(model.region_of == region)
        parts, width = np.zeros(len(cells), int), _AREA_WIDTH
        if listed.features and len(listed.features.layer) > 1:
            inside = model.placer.inner_points[cells] + model.mesh.origin
            parts, width = listed.features.finder.at(inside), _MAP_WIDTH
        border = painter.border(cells, ("region", name) in drawn, parts)
        colour = colours[region_number(model, region)]
        lines = cased_lines(painter.to_scene, border, colour, width, level=4)
        yield lines, LegendEntry(name, colour, Swatch.LINE)


def _labels(model: Model) -> dict[str, str]:
    """Of the conditions, by name: with their variant, such as "flux", or else their kind."""
    labels = {}
    for listed in listed_items(model.problem):
        if listed.kind.carries_flow:
            variant = listed.kind.variant_of(listed.item)
            word = variant.title.lower() if variant else listed.kind.table
            if getattr(listed.item, "seepage", False):
                word = "seepage"
            elif is_drain(listed.item):
                word = "drain"
            labels[listed.name] = listed.name if word in listed.name else f"{listed.name} ({word})"
    return labels


def _conditions(
    model: Model, painter: FacePainter, colours: dict[str, str], left_out: frozenset[str]
) -> Iterator[Marker]:
    labels, to_scene = _labels(model), painter.to_scene
    features: dict[tuple[str, str], list[Condition]] = defaultdict(list)
    for condition in model.stated_conditions:
        colour, support = colours[condition.name], condition.kind.support
        if support is Support.OUTER_FACES:
            entry = LegendEntry(labels[condition.name], colour, Swatch.LINE)
            rim = face_outlines(model.mesh, condition.faces, rim_only=True)
            yield [Primitive(to_scene(rim), rim.simplices, colour, width=5, level=8)], entry
        elif support is not Support.POINTS and condition.name not in left_out:
            features[condition.kind.table, colour].append(condition)
    for (table, colour), alike in features.items():
        label = labels[alike[0].name]
        if len(alike) > 1:
            are_all = sum(kind == table for kind, _ in features) == 1
            label = f"{len(alike):,} {table}s" if are_all else f"{len(alike):,} other {table}s"
        yield _feature(model, alike, colour, painter), LegendEntry(label, colour, Swatch.LINE)


def _feature(
    model: Model, alike: list[Condition], colour: str, painter: FacePainter
) -> list[Primitive]:
    """Of conditions that share a kind and a colour."""
    kind = alike[0].kind
    width = _WIDTHS.get(kind.table, 4.0)
    if kind.support is not Support.CELLS:
        return painter.feature([own.faces for own in alike], colour, width)
    drawn = _drawn(model)
    borders = [
        painter.border(
            own.held_cells.cells if own.held_cells else own.members, (kind.table, own.name) in drawn
        )
        for own in alike
    ]
    return cased_lines(painter.to_scene, joined(borders), colour, width, level=9)


def _wells(model: Model, to_scene: SceneTransform, colours: dict[str, str]) -> Iterator[Marker]:
    """Many share one entry of the legend, where their colours would repeat and crowd the view."""
    titled, everything = gathered(model, model.wells), None
    if len(titled) > _MOST_LISTED_WELLS:
        everything = _well_entry(model, f"{len(model.wells):,} wells", list(model.wells), NEUTRAL)
    for title, names in titled.items():
        colour = colours[names[0]]
        entry = everything or _well_entry(model, title, names, colour)
        yield _well_markers(model, names, colour, to_scene), entry


def _well_entry(model: Model, title: str, names: list[str], colour: str) -> LegendEntry:
    wells = [model.wells[name] for name in names]
    held = {well.pressure for well in wells} - {None}
    drive = f"rate {sum(well.rates.sum() for well in wells):.4g}"
    if held:
        drive = f"pressure {held.pop():.4g}" if len(held) == 1 else "held"
    return LegendEntry(f"{title} ({drive})", colour, Swatch.DOT)


def _observations(model: Model, to_scene: SceneTransform) -> Layer:
    """Black dots, smaller than the wells'. In 3D a stem rises from each."""
    if not (gauges := model.gauges):
        return Layer()
    dots = np.arange(len(gauges))[:, None]
    at = np.array([gauge.points[0] for gauge in gauges.values()])
    cells = np.array([gauge.cells[0] for gauge in gauges.values()])
    heads = points = to_scene(Patch(at, cells, dots, dots[:, 0]))
    primitives = []
    if model.mesh.dimension == 3:
        heads = well_heads(points, to_scene.placement)
        points = np.concatenate([points, heads])
        ends = np.arange(len(points)).reshape(2, -1).T
        stems = Primitive(points, ends, DARK_LINE, width=1.5, level=1)
        primitives += cased(stems, is_flat=False)
        dots = np.arange(len(points))[:, None]
    primitives += [
        Primitive(points, dots, "#ffffff", width=_dot_width(len(gauges), 13), level=9.5),
        Primitive(points, dots, DARK_LINE, width=_dot_width(len(gauges), 9), level=29),
    ]
    names = (short_name(printable(name)) for name in gauges)
    return Layer(tuple(primitives), tags=tuple(map(Tag, heads, names)))


def _well_tags(model: Model, to_scene: SceneTransform) -> tuple[Tag, ...]:
    """The wells of a layer share a colour, so those that the legend names need their names."""
    names = [own[0] for own in gathered(model, well_layers(model)).values() if len(own) == 1]
    if not names:
        return ()
    at = np.array([model.wells[name].ends[0] for name in names])
    cells, dots = np.array([model.wells[name].cells[0] for name in names]), np.arange(len(names))
    points = to_scene(Patch(at, cells, dots[:, None], dots))
    heads = points if model.mesh.dimension == 2 else well_heads(points, to_scene.placement)
    return tuple(map(Tag, heads, (short_name(printable(name)) for name in names)))


def marker_layer(
    model: Model,
    to_scene: SceneTransform,
    outline_regions: bool,
    cutaway: Cutaway,
    chosen: ItemColours,
    left_out: frozenset[str],
) -> Layer:
    """`left_out` names the barriers that are drawn as faults."""
    colours = outlet_colours(model, chosen)
    painter = FacePainter(model.mesh, to_scene, cutaway)
    markers = [
        *(_regions(model, painter, item_colours(model, chosen)) if outline_regions else ()),
        *_conditions(model, painter, colours, left_out),
        *_wells(model, to_scene, colours),
    ]
    primitives = tuple(primitive for own, _ in markers for primitive in own)
    observed, legend = _observations(model, to_scene), tuple(entry for _, entry in markers)
    tags = observed.tags + _well_tags(model, to_scene)
    return Layer(observed.primitives + primitives, legend, tags=tags)
