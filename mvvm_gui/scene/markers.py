"""Show what is assigned where: boundaries, regions, features, wells and observations."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mvvm_gui.scene.cutting import joined
from mvvm_gui.scene.features import FacePainter, cased, cased_lines
from mvvm_gui.scene.item_colours import item_colours, outlet_colours
from mvvm_gui.scene.placement import Placement
from mvvm_gui.scene.primitives import DARK_LINE, Layer, LegendEntry, Patch, Primitive, Swatch, Tag
from mvvm_gui.scene.surfaces import Plane, face_outlines
from mvvm_gui.scene.tags import short_name
from mvvm_gui.scene.transform import SceneTransform
from solver.arrays import Floats
from solver.facade.cases import Cut, ItemColours
from solver.facade.files import printable
from solver.facade.problems import Condition, Model, Support, is_drain, listed_items
from solver.facade.results import region_number

# By the kinds' tables, in pixels.
_WIDTHS = {"river": 4.5, "recharge": 2.4, "leakage": 3.0, "barrier": 4.5, "fracture": 2.4}
_AREA_WIDTH = 2.2

Marker = tuple[list[Primitive], LegendEntry]


def well_heads(feet: Floats, placement: Placement) -> Floats:
    """Above points (..., 3) of a solid scene: where their wells can be seen and grabbed."""
    heads = feet.copy()
    heads[..., 2] = placement.box[1, 2] + 0.06
    return heads


def _ringed_dot(point: Floats, colour: str) -> list[Primitive]:
    dot = np.zeros((1, 1), int)
    return [
        Primitive(point, dot, "#ffffff", width=15, level=10),
        Primitive(point, dot, colour, width=11, level=30),
    ]


def _well_marker(model: Model, name: str, colour: str, to_scene: SceneTransform) -> list[Primitive]:
    """A dot, or a line for a screen. In 3D a stem rises from it."""
    well = model.wells[name]
    is_point = (well.ends[0] == well.ends[1]).all()
    ends = well.ends[:1] if is_point else well.ends
    dots = np.arange(len(ends))[:, None]
    points = to_scene(Patch(ends, well.cells[: len(ends)], dots, dots[:, 0]))
    primitives = []
    if model.mesh.dimension == 3:
        top = points[points[:, 2].argmax()]
        head = well_heads(top, to_scene.placement)
        stem = Primitive(np.array([top, head]), np.array([[0, 1]]), colour, width=2.5, level=1)
        primitives += cased(stem, is_flat=False)
        primitives += _ringed_dot(head[None], colour)
    if is_point:
        return primitives + _ringed_dot(points, colour)
    return [*primitives, Primitive(points, dots.T, colour, width=7, level=9)]


def _drawn(model: Model) -> set[tuple[str, str]]:
    """The table and the name of each item that has a polygon."""
    return {
        (listed.kind.table, listed.name)
        for listed in listed_items(model.problem)
        if getattr(listed.item, "polygon", None) is not None
    }


def _regions(model: Model, painter: FacePainter, colours: dict[int, str]) -> Iterator[Marker]:
    drawn = _drawn(model)
    for region, name in enumerate(model.problem.region_names):
        cells = np.flatnonzero(model.region_of == region)
        border = painter.border(cells, ("region", name) in drawn)
        colour = colours[region_number(model, region)]
        lines = cased_lines(painter.to_scene, border, colour, _AREA_WIDTH, level=4)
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


def _conditions(model: Model, painter: FacePainter, colours: dict[str, str]) -> Iterator[Marker]:
    labels, to_scene = _labels(model), painter.to_scene
    features: dict[tuple[str, str], list[Condition]] = defaultdict(list)
    for condition in model.stated_conditions:
        colour, support = colours[condition.name], condition.kind.support
        if support is Support.OUTER_FACES:
            entry = LegendEntry(labels[condition.name], colour, Swatch.LINE)
            rim = face_outlines(model.mesh, condition.faces, rim_only=True)
            yield [Primitive(to_scene(rim), rim.simplices, colour, width=5, level=8)], entry
        elif support is not Support.POINTS:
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
    for name, well in model.wells.items():
        is_held = well.pressure is not None
        drive = f"pressure {well.pressure:.4g}" if is_held else f"rate {well.rates.sum():.4g}"
        entry = LegendEntry(f"{name} ({drive})", colours[name], Swatch.DOT)
        yield _well_marker(model, name, colours[name], to_scene), entry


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
        Primitive(points, dots, "#ffffff", width=13, level=9.5),
        Primitive(points, dots, DARK_LINE, width=9, level=29),
    ]
    names = (short_name(printable(name)) for name in gauges)
    return Layer(tuple(primitives), tags=tuple(map(Tag, heads, names)))


def marker_layer(
    model: Model,
    to_scene: SceneTransform,
    outline_regions: bool,
    cut: Cut,
    planes: tuple[Plane, ...],
    chosen: ItemColours,
) -> Layer:
    colours = outlet_colours(model, chosen)
    painter = FacePainter(model.mesh, to_scene, cut, planes)
    markers = [
        *(_regions(model, painter, item_colours(model, chosen)) if outline_regions else ()),
        *_conditions(model, painter, colours),
        *_wells(model, to_scene, colours),
    ]
    primitives = tuple(primitive for own, _ in markers for primitive in own)
    observed, legend = _observations(model, to_scene), tuple(entry for _, entry in markers)
    return Layer(observed.primitives + primitives, legend, tags=observed.tags)
