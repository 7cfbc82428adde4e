"""Show what is assigned where: boundaries, regions and wells, with their legend."""

from collections.abc import Callable

import numpy as np

from mvvm_gui.scene.cutting import joined, level_set
from mvvm_gui.scene.parts import INK, NEUTRAL, Layer, LegendEntry, Part, Patch, palette
from mvvm_gui.scene.placement import Placement
from mvvm_gui.scene.surfaces import Plane, face_outlines, face_patch, kept_side
from solver.arrays import Floats
from solver.problem.model import Model

Draw = Callable[[Patch], Floats]  # to scene coordinates


def outlet_colours(model: Model) -> dict[str, str]:
    """The colour of each boundary and well, by name."""
    names = [*(condition.name for condition in model.conditions), *model.wells]
    return {name: palette(i) for i, name in enumerate(names)}


def region_colour(model: Model, region: int) -> str:
    return palette(len(model.conditions) + len(model.wells) + region)


def setup_classes(
    model: Model | None, surface: Patch
) -> tuple[Floats, tuple[str, ...], tuple[LegendEntry, ...]]:
    """The class of each point of the surface, each class's colour, and the regions' legend."""
    classes = np.zeros(len(surface.points))
    if model is None:
        return classes, (NEUTRAL,), ()
    names = model.problem.region_names
    colours = [NEUTRAL, *(region_colour(model, i) for i in range(len(names)))]
    legend = tuple(LegendEntry(name, colours[i + 1], "area") for i, name in enumerate(names))
    classes = model.region_of[surface.cells] + 1.0
    for condition in model.conditions if model.problem.boundaries else ():
        classes[surface.simplices[np.isin(surface.faces, condition.faces)]] = len(colours)
        colours.append(outlet_colours(model)[condition.name])
    return classes, tuple(colours), legend


def _ringed_dot(point: Floats, colour: str) -> list[Part]:
    dot = np.zeros((1, 1), int)
    return [
        Part(point, dot, "#ffffff", width=15, level=9),
        Part(point, dot, colour, width=11, level=30),
    ]


def marker_layer(
    model: Model, placement: Placement, draw: Draw, outline_regions: bool, clip: tuple[Plane, ...]
) -> Layer:
    mesh, problem, colours = model.mesh, model.problem, outlet_colours(model)
    parts, legend = [], []
    for number, name in enumerate(problem.region_names if outline_regions else ()):
        inside = np.append(model.region_of == number, False)[mesh.face_cells]
        border = np.flatnonzero((inside[:, 0] != inside[:, 1]) & (mesh.face_cells[:, 1] >= 0))
        lines, colour = face_outlines(mesh, border, rim_only=True), region_colour(model, number)
        if clip:  # add its outline on the cut
            walls = face_patch(mesh, border)
            lines = joined(
                [kept_side(lines, clip), level_set(walls, clip[0].heights(walls.points))]
            )
        parts.append(Part(draw(lines), lines.simplices, colour, width=2.2, level=4))
        legend.append(LegendEntry(name, colour, "line"))
    for condition in model.conditions if problem.boundaries else ():
        lines, colour = face_outlines(mesh, condition.faces, rim_only=True), colours[condition.name]
        kind = "flux" if condition.flux else "leaky" if condition.conductance else "pressure"
        parts.append(Part(draw(lines), lines.simplices, colour, width=5, level=8))
        legend.append(LegendEntry(f"{condition.name} ({kind})", colour, "line"))
    for (name, placed), well in zip(model.wells.items(), problem.wells, strict=True):
        ends = np.array([well.at] if well.to is None else [well.at, well.to], float) - mesh.origin
        dots = np.arange(len(ends))[:, None]
        points = draw(Patch(ends, placed.cells[: len(ends)], dots, dots[:, 0]))
        if mesh.dimension == 3:  # a stem up to the top, where the well can be seen and grabbed
            head = points[points[:, 2].argmax()] * [1, 1, 0] + [0, 0, placement.box[1, 2] + 0.06]
            stem = np.array([points[points[:, 2].argmax()], head])
            parts.append(Part(stem, np.array([[0, 1]]), INK, width=2))
            parts += _ringed_dot(head[None], colours[name])
        if len(ends) == 2:
            parts.append(Part(points, dots.T, colours[name], width=7, level=9))
        else:
            parts += _ringed_dot(points, colours[name])
        legend.append(LegendEntry(f"{name} (rate {placed.rates.sum():.4g})", colours[name], "dot"))
    return Layer(tuple(parts), tuple(legend))
