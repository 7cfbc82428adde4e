"""Lines and sheets of equal pressure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mvvm_gui.scene.colouring import painted_layer, values_on
from mvvm_gui.scene.cutting import joined, level_set, subdivided
from mvvm_gui.scene.primitives import DARK_LINE, Layer, Patch, Primitive
from mvvm_gui.scene.scale import ColourScale
from mvvm_gui.scene.surfaces import cell_patch
from mvvm_gui.scene.transform import SceneTransform
from mvvm_gui.scene.water_table import wet_part
from solver import Solution
from solver.arrays import Floats, Ints
from solver.facade.results import Sampler, mean_pressures
from solver.progress import stop_if_cancelled

_MOST_TETRAHEDRA = 4e5  # that isosurfaces are cut from
_PLAIN_SHEET = "#9aa3af"
_MOST_NAMED = 6  # levels in a warning


def pressure_contours(solution: Solution, patch: Patch, levels: Sequence[float]) -> Patch:
    """Lines on triangles, or sheets in tetrahedra."""
    if not len(patch.simplices):
        return level_set(patch, np.zeros(len(patch.points)))
    pressure = solution.pressure_field.at(patch.cells, patch.points)[:, 0]
    at_corners = pressure[patch.simplices]
    low, high = at_corners.min(axis=1), at_corners.max(axis=1)
    pieces = []
    for level in levels:
        stop_if_cancelled()
        is_crossed = (low < level) & (level <= high)
        near = Patch(
            patch.points, patch.cells, patch.simplices[is_crossed], patch.faces[is_crossed]
        )
        pieces.append(level_set(near, pressure - level))
    return joined(pieces)


def contour_lines(lines: Patch, to_scene: SceneTransform) -> Primitive:
    return Primitive(to_scene(lines), lines.simplices, DARK_LINE, width=1.3, level=2)


def with_levels(layer: Layer, levels: tuple[float, ...]) -> Layer:
    return replace(layer, levels=levels)


def _corner_pressures(solution: Solution) -> tuple[Floats, Ints]:
    """At the corners of each cell's faces, and where each cell's begin."""
    mesh = solution.mesh
    corners = mesh.face_points.take(mesh.cell_faces.values)
    cell = mesh.cell_faces.rows[corners.rows]
    pressure = solution.pressure_field.at(cell, mesh.geometry.points[corners.values])[:, 0]
    return pressure, corners.offsets[mesh.cell_faces.offsets[:-1]]


def missed_levels(solution: Solution, levels: Sequence[float], *drawn: Patch) -> str:
    """A warning of those that the pressure never reaches, or nothing.

    `drawn` adds its points to the cells' corners, since a curved field may peak between those.
    """
    if solution.model.can_dry:
        samples = [mean_pressures(solution)]
    else:
        samples = [_corner_pressures(solution)[0], solution.cell_pressure]
    samples += [
        solution.pressure_field.at(own.cells, own.points)[:, 0] for own in drawn if len(own.points)
    ]
    pressure = np.concatenate(samples)
    low, high = pressure.min(), pressure.max()
    rounding = 1e-9 * max(abs(low), abs(high))
    missed = [f"{level:.10g}" for level in levels if not low - rounding <= level <= high + rounding]
    if not missed:
        return ""
    if len(missed) > _MOST_NAMED:
        missed[_MOST_NAMED - 1 :] = [f"{len(missed) - _MOST_NAMED + 1:,} more values"]
    values = missed[0] if len(missed) == 1 else f"{', '.join(missed[:-1])} or {missed[-1]}"
    thing = "isosurface" if solution.mesh.dimension == 3 else "contour"
    ends = [f"{end if abs(end) > rounding else 0:.6g}" for end in (low, high)]
    return f"no {thing} at {values}: the pressure runs from {ends[0]} to {ends[1]}"


def isosurfaces(solution: Solution, levels: Sequence[float]) -> Patch:
    """At ascending levels."""
    mesh = solution.mesh
    pressure, starts = _corner_pressures(solution)
    low = np.minimum(np.minimum.reduceat(pressure, starts), solution.cell_pressure)
    high = np.maximum(np.maximum.reduceat(pressure, starts), solution.cell_pressure)
    margin = 0.2 * (high - low)  # a curved field may pass the level between corners
    is_crossed = np.searchsorted(levels, high + margin) > np.searchsorted(levels, low - margin)
    solid = cell_patch(mesh, np.flatnonzero(is_crossed))
    affordable = int((_MOST_TETRAHEDRA / max(len(solid.simplices), 1)) ** (1 / 3))
    divisions = max(1, min(2 * solution.order + 1, affordable))
    return wet_part(solution, pressure_contours(solution, subdivided(solid, divisions), levels))


def isosurface_layer(
    sheets: Patch,
    sample: Sampler | None,
    scale: ColourScale,
    opacity: float,
    to_scene: SceneTransform,
) -> Layer:
    """Coloured as the surface is, if that shows numbers."""
    points = to_scene(sheets)
    if sample is None or not len(points):
        return Layer((Primitive(points, sheets.simplices, _PLAIN_SHEET, opacity=opacity),))
    painted = painted_layer(points, sheets, values_on(sample, sheets), scale, opacity, ())
    return Layer(painted.primitives, painted.legend)  # the surface has the colour bar
