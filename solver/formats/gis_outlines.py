"""The outline of a domain from a GIS layer, in a projected coordinate system."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from solver.errors import InputError, counted
from solver.formats.outlines import read_outline_and_units
from solver.gis.gdal import first_bytes
from solver.gis.layer import Layer, Shape, in_system
from solver.gis.reading import main_file, read_layer
from solver.gis.selecting import Selection, is_selected
from solver.gis.shapefile import SIGNATURE
from solver.gis.simplifying import simplified_borders
from solver.gis.site import OUTLINE_SIMPLIFIED, simplified_note
from solver.gis.systems import (
    DEGREES,
    could_be_degrees,
    is_geographic,
    local_system,
    require_projected,
)
from solver.gis.tidy_areas import valid_areas
from solver.mesh.degrees import looks_like_degrees
from solver.mesh.generate.domain import Outline

_NOWHERE = np.full((2, 2), np.inf)


@dataclass(frozen=True)
class OutlineRequest:
    file: Path
    layer: str | None = None
    select: Selection | None = None
    crs: str | None = None
    cells: float = 1024  # as many of its finest cells would fill it
    keeps_degrees: bool = False  # for a text file: they are lengths, unless there is a `crs`


@dataclass(frozen=True)
class PlacedOutline:
    outline: Outline
    crs: str | None = None
    is_in_degrees: bool = False  # as its file says, though they are taken as lengths


def placed_outline(request: OutlineRequest) -> PlacedOutline:
    file = main_file(request.file)
    is_binary = first_bytes(file).startswith((SIGNATURE, b"SQLite", b"PK\3\4"))
    if is_binary or request.layer or request.select or file.suffix.lower() in (".shp", ".gpkg"):
        return _from_layer(request)
    return _from_text(request)


def _target(request: OutlineRequest, layer: Layer) -> str | None:
    if request.crs is not None:
        return require_projected(request.crs)
    if layer.crs is None:
        is_degrees = looks_like_degrees(layer.bounds) and could_be_degrees(layer.bounds)
        return local_system(layer.bounds) if is_degrees else None
    return local_system(layer.bounds, layer.crs) if is_geographic(layer.crs) else layer.crs


def _projected(request: OutlineRequest, layer: Layer) -> tuple[Layer, str | None]:
    crs = _target(request, layer)
    return in_system(layer, crs, _NOWHERE), crs


def _from_text(request: OutlineRequest) -> PlacedOutline:
    """It keeps its named polygons and lines; and all its corners, unless it is projected."""
    outline, says_degrees = read_outline_and_units(request.file)
    lines = [shapely.LineString(line) for _, line in outline.lines]
    layer = Layer(str(request.file), np.array([*outline.shapes(), *lines]))
    is_geojson = first_bytes(request.file).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    is_implied = is_geojson and looks_like_degrees(layer.bounds)
    stated = DEGREES if (says_degrees or is_implied) and could_be_degrees(layer.bounds) else None
    if is_geojson:
        with suppress(InputError):  # an outline may have comments, which a layer may not
            stated = read_layer(request.file).crs or stated
    if request.crs is None:
        if stated is None or (request.keeps_degrees and is_geographic(stated)):
            return PlacedOutline(outline, None, says_degrees)
        if is_geographic(stated) and not could_be_degrees(layer.bounds):
            return PlacedOutline(outline)
    layer, crs = _projected(request, replace(layer, crs=stated))
    shapes = layer.geometries[: len(outline.polygons)]
    moved = layer.geometries[len(shapes) :]
    if layer.crs != stated and len(layer) == 1:
        area, simplifying = _simplified(shapes[0], float(np.sqrt(shapes[0].area / request.cells)))
        shapes, layer = shapely.get_parts(area), layer.noting(*simplifying)
    named = tuple((name, own.coords) for (name, _), own in zip(outline.lines, moved, strict=True))
    notes = (*outline.repairs, *layer.titled_notes)
    return PlacedOutline(Outline(_rings(shapes), outline.names, named, notes), crs)


def _from_layer(request: OutlineRequest) -> PlacedOutline:
    """Its polygons are merged into one domain."""
    layer = read_layer(request.file, request.layer)
    layer = layer.take(is_selected("mesh.select", layer, request.select))
    if layer.shapes == [Shape.POINTS]:
        raise InputError(layer.file, "it holds points, but an outline needs polygons")
    shape = Shape.AREAS if Shape.AREAS in layer.shapes else Shape.LINES
    layer, crs = _projected(request, layer.only(shape))
    shapes = shapely.force_2d(layer.geometries)
    if shape is Shape.LINES:
        shapes = np.array([shapely.build_area(shapely.union_all(shapes))])
        if shapes[0].is_empty:
            raise InputError(layer.file, "it holds open lines, but an outline needs polygons")
    shapes, notes = valid_areas(shapes)
    area = shapely.union_all(shapes)
    if not area.area > 0:
        raise InputError(layer.file, "its polygons have no area")
    if len(shapes) > 1:
        notes.append(f"Merged its {len(shapes):,} polygons.")
    cell_size = float(np.sqrt(area.area / request.cells))
    area, cleaning = _without_slivers(area, OUTLINE_SIMPLIFIED * cell_size, len(shapes) > 1)
    area, simplifying = _simplified(area, cell_size)
    repairs = tuple(layer.noting(*notes, *cleaning, *simplifying).titled_notes)
    try:
        return PlacedOutline(Outline(_rings(shapely.get_parts(area)), repairs=repairs), crs)
    except InputError as error:
        raise InputError(layer.file, error.cause) from None


def _without_slivers(
    area: shapely.Geometry, width: float, has_seams: bool
) -> tuple[shapely.Geometry, list[str]]:
    """Less the specks that GIS work leaves, and the gaps between polygons that were merged."""
    notes = []
    if has_seams:
        closed = area.buffer(width / 2, join_style="mitre").buffer(-width / 2, join_style="mitre")
        if (
            gained := closed.area - area.area
        ) > 1e-9 * area.area or closed.length < area.length - width:
            area = closed
            notes.append(
                f"Closed gaps narrower than {width:.3g}, with an area of {abs(gained):.3g}."
            )
    kept, specks = [], 0
    for part in shapely.get_parts(area):
        outer, *holes = shapely.get_rings(part)
        wide = [hole for hole in holes if shapely.Polygon(hole).area > width**2]
        is_speck = part.buffer(-width / 2).is_empty and part.area < 1e-3 * area.area
        specks += 1 if is_speck else len(holes) - len(wide)
        kept += [] if is_speck else [shapely.Polygon(outer, wide)]
    if specks:
        left_out = counted(specks, "island or hole", "islands or holes")
        notes.append(f"Left out {left_out} narrower than {width:.3g}.")
    return shapely.MultiPolygon(kept), notes


def _simplified(area: shapely.Geometry, cell_size: float) -> tuple[shapely.Geometry, list[str]]:
    rings, part = shapely.get_rings(shapely.get_parts(area), return_index=True)
    lines = np.array([shapely.LineString(ring) for ring in rings])
    widths = shapely.area(shapely.polygons(rings)) / shapely.length(rings)
    for share in (1, 1 / 4, 1 / 16):  # until no neck is pinched off
        tolerances = share * np.minimum(OUTLINE_SIMPLIFIED * cell_size, widths / 4)
        simpler = simplified_borders(lines, tolerances)
        before, after = (
            int(shapely.get_num_points(own).sum()) - len(own) for own in (lines, simpler)
        )
        if after > 0.9 * before:
            break
        closed = [shapely.LinearRing(line) for line in simpler]
        if (result := shapely.multipolygons(shapely.polygons(closed, indices=part))).is_valid:
            note = simplified_note(before, after, OUTLINE_SIMPLIFIED, cell_size)
            return result, [f"{note}, keeping its area."]
    return area, []


def _rings(polygons: np.ndarray) -> tuple:
    return tuple(tuple(ring.coords for ring in shapely.get_rings(own)) for own in polygons)
