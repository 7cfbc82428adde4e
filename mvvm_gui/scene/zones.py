"""The outlines of capture zones, each in a tint of its well's colour."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from mvvm_gui.scene.cutting import joined, loose_patch
from mvvm_gui.scene.features import cased
from mvvm_gui.scene.item_colours import outlet_colours, paler
from mvvm_gui.scene.point_layers import gathered
from mvvm_gui.scene.primitives import DARK_LINE, Layer, LegendEntry, Patch, Primitive, Swatch
from mvvm_gui.scene.scale import short_number
from mvvm_gui.scene.transform import SceneTransform
from solver import CaptureZone, Mesh, Solution
from solver.facade.cases import ItemColours
from solver.facade.results import FoundZones

_PALEST = 0.65  # of the way to white, for the longest time
_WIDTH = 2.6  # pixels
_LONGEST_SEGMENT = 0.01  # of the mesh's width, so that a line follows a lifted surface


def zone_layer(
    solution: Solution, found: FoundZones, to_scene: SceneTransform, chosen: ItemColours
) -> Layer:
    mesh, colours = solution.mesh, outlet_colours(solution.model, chosen)
    times = sorted({zone.time for zone in found.zones})
    area_name = "area in plan" if mesh.dimension == 3 else "area"
    primitives, legend = [], []
    wells = gathered(solution.model, dict.fromkeys(zone.well for zone in found.zones))
    titles = {name: title for title, names in wells.items() for name in names}
    alike: dict[tuple[str, float], list[CaptureZone]] = defaultdict(list)
    for zone in found.zones:
        alike[titles[zone.well], zone.time].append(zone)
    for (title, time), zones in alike.items():
        colour = paler(colours[zones[0].well], _PALEST * times.index(time) / max(len(times) - 1, 1))
        total = sum(zone.area for zone in zones)
        area = f"{total:,.0f}" if 100 <= total < 1e9 else short_number(total)
        text = f"{title} within {time:g}: {area_name} {area}"
        legend.append(LegendEntry(text, colour, Swatch.LINE))
        if not (zones := [zone for zone in zones if not zone.polygon.is_empty]):
            continue
        outline = joined([_outline(mesh, zone, to_scene.lifted_by is not None) for zone in zones])
        line = Primitive(to_scene(outline), outline.simplices, colour, width=_WIDTH, level=7)
        casing, core = cased(line, to_scene.is_flat)
        primitives += [replace(casing, colour=DARK_LINE, width=_WIDTH + 1.4), core]
    return Layer(tuple(primitives), tuple(legend), warning="; ".join(found.caveats))


def _outline(mesh: Mesh, zone: CaptureZone, needs_cells: bool) -> Patch:
    """Its segments. In 3D they lie level with the top of the mesh."""
    import shapely

    longest = _LONGEST_SEGMENT * np.ptp(mesh.bounds, axis=0).max()
    rings = shapely.get_rings(shapely.get_parts(zone.polygon.segmentize(longest)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    if mesh.dimension == 3:
        points = np.column_stack([points, np.full(len(points), mesh.bounds[1, 2])])
    segments = np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]]
    cells = mesh.locate(segments.mean(axis=1)) if needs_cells else np.zeros(len(segments), int)
    return loose_patch(segments[cells >= 0] - mesh.origin, cells[cells >= 0])
