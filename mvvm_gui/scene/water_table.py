"""The water table, and the dry ground above it, which is left pale."""

from dataclasses import dataclass, replace

import numpy as np

from mvvm_gui.scene.cutting import below_zero, joined, level_set, subdivided
from mvvm_gui.scene.features import cased_lines
from mvvm_gui.scene.primitives import (
    DRY_LABEL,
    Layer,
    LayerName,
    LegendEntry,
    Patch,
    Primitive,
    Swatch,
)
from mvvm_gui.scene.step_cache import StepCache
from mvvm_gui.scene.surfaces import Cutaway, cell_patch, face_patch, left_by_cut
from mvvm_gui.scene.transform import SceneTransform
from solver import Solution
from solver.arrays import Floats
from solver.facade.cases import Cut
from solver.facade.results import dry_cells, water_depth

_DRY = "#e9e1cf"
_WATER = "#12306b"
_DRY_SOLID_OPACITY = 0.25  # so that the water table shows through it
_SHEET_OPACITY = 0.35
_MOST_TETRAHEDRA = 1e5  # that the sheet is cut from


@dataclass(frozen=True, eq=False)
class Water:
    """A drawn surface, parted at the water table."""

    wet: Patch
    dry: Patch
    line: Patch  # between them
    name: str  # of that line
    sheet: Patch | None  # the water table inside a solid
    is_closed: bool  # the wet part is a body, and includes the sheet as its top


def _depths(solution: Solution, patch: Patch) -> Floats:
    if solution.model.is_layered:  # a cell is drawn as wet or dry all through
        return np.where(dry_cells(solution)[patch.cells], -1.0, 1.0)
    return water_depth(solution, patch.cells, patch.points)


def _part_below_zero(patch: Patch, values: Floats) -> Patch:
    """Whole triangles go on sharing their points, which keeps a figure's file small."""
    is_below = (values < 0)[patch.simplices]
    is_whole = is_below.all(axis=1)
    used, simplices = np.unique(patch.simplices[is_whole], return_inverse=True)
    whole = Patch(
        patch.points[used], patch.cells[used], simplices.reshape(-1, 3), patch.faces[is_whole]
    )
    is_cut = is_below.any(axis=1) & ~is_whole
    cut = replace(patch, simplices=patch.simplices[is_cut], faces=patch.faces[is_cut])
    return joined([whole, below_zero(cut, values)])


def wet_part(solution: Solution, triangles: Patch) -> Patch:
    if not solution.model.can_dry:
        return triangles
    return _part_below_zero(triangles, -_depths(solution, triangles))


def _sheet(solution: Solution) -> Patch:
    mesh = solution.mesh
    if solution.model.is_layered:
        is_dry = dry_cells(solution)[mesh.face_cells]
        faces = np.flatnonzero((is_dry[:, 0] != is_dry[:, 1]) & (mesh.face_cells[:, 1] >= 0))
        return face_patch(mesh, faces, mesh.face_cells[faces, is_dry[faces, 0].astype(int)])
    corners = mesh.face_points.take(mesh.cell_faces.values)
    cells = mesh.cell_faces.rows[corners.rows]
    is_wet = water_depth(solution, cells, mesh.geometry.points[corners.values]) >= 0
    wet_share = np.bincount(cells, is_wet) / np.bincount(cells)
    solid = cell_patch(mesh, np.flatnonzero((wet_share > 0) & (wet_share < 1)))
    affordable = int((_MOST_TETRAHEDRA / max(len(solid.simplices), 1)) ** (1 / 3))
    solid = subdivided(solid, max(1, min(solution.order + 1, affordable)))
    return level_set(solid, _depths(solution, solid))


def water_on(solution: Solution, surface: Patch, cutaway: Cutaway) -> Water:
    depths, sheet, cut = _depths(solution, surface), None, cutaway.cut
    wet, dry = _part_below_zero(surface, -depths), _part_below_zero(surface, depths)
    if solution.mesh.dimension == 3 and cut is not Cut.SLICE:
        sheet = left_by_cut(solution.mesh, _sheet(solution), cutaway)
    is_closed = sheet is not None and cut is not Cut.SLICES
    if sheet is not None and is_closed:
        wet = joined([wet, sheet])
    name = "water table" if solution.problem.water_table else "edge of dry ground"
    return Water(wet, dry, level_set(surface, depths), name, sheet, is_closed)


def water_layers(
    cached: StepCache, water: Water, to_scene: SceneTransform, painted: Layer | None, opacity: float
) -> dict[LayerName, Layer]:
    """`painted` is the surface's layer, if that covers only the wet part."""
    layers = {LayerName.WATER_TABLE: cached(_table_layer, water, to_scene, painted is not None)}
    if painted is not None:
        layers[LayerName.SURFACE] = cached(_with_dry, painted, water, to_scene, opacity)
    return layers


def _with_dry(painted: Layer, water: Water, to_scene: SceneTransform, opacity: float) -> Layer:
    """The layer of the wet part, with the dry part beside it."""
    if not len(water.dry.simplices):
        return painted
    if water.is_closed or to_scene.lifted_by is not None:
        opacity = min(opacity, _DRY_SOLID_OPACITY)
    pale = Primitive(to_scene(water.dry), water.dry.simplices, _DRY, opacity=opacity)
    return replace(
        painted,
        primitives=(*painted.primitives, pale),
        legend=(*painted.legend, LegendEntry(DRY_LABEL, _DRY, Swatch.AREA)),
    )


def _table_layer(water: Water, to_scene: SceneTransform, is_wet_painted: bool) -> Layer:
    """`is_wet_painted` if the field is drawn on the wet part, and so on a body's top."""
    primitives = []
    if len(water.line.simplices):
        primitives += cased_lines(to_scene, water.line, _WATER, width=2.2, level=7)
    sheet = water.sheet
    if sheet and len(sheet.simplices) and not (water.is_closed and is_wet_painted):
        points = to_scene(sheet)
        primitives.append(Primitive(points, sheet.simplices, _WATER, opacity=_SHEET_OPACITY))
    legend = (LegendEntry(water.name, _WATER, Swatch.LINE),) if primitives else ()
    return Layer(tuple(primitives), legend)


def unseen(points: Floats, surface: Patch) -> Layer:
    """For the pointer to hit."""
    return Layer((Primitive(points, surface.simplices, opacity=0.0),))
