"""Geometry that can be solved, but probably not as it was meant."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import shapely

from solver.arrays import Floats, Ints
from solver.checks import shown
from solver.mesh.mesh import Mesh
from solver.problem.item_geometry import enclosed_area, plane_of
from solver.problem.placed import Condition
from solver.problem.wells import WellPoints

_LONG = 1000  # times the finest width: a thinner part this long is no mere sharp corner
_AREA_TOLERANCE = 0.005


def lost_part(area: shapely.Geometry, finest: float) -> Floats | None:
    """A point in a long part of a polygon, or of a gap in it, that is too thin to be cut."""
    if shapely.minimum_clearance(area) >= finest:
        return None
    opened = area.buffer(-finest / 2).buffer(2 * finest)
    closed = area.buffer(finest / 2).buffer(-2 * finest)
    parts = shapely.get_parts([area - opened, closed - area])
    parts = parts[shapely.length(parts) > 2 * _LONG * finest]
    return np.array(shapely.point_on_surface(parts[0]).coords[0]) if len(parts) else None


def covered_share(mesh: Mesh, faces: Ints, rings: Sequence[Floats]) -> float | None:
    """The area of `faces` over that of their flat polygon; None if that leaves the domain."""
    centre, axes = plane_of(rings)
    area = enclosed_area([(ring - centre) @ axes.T for ring in rings])
    share = float(mesh.face_measures[faces].sum() / area.area)
    if abs(share - 1) < _AREA_TOLERANCE:
        return 1.0
    x0, y0, x1, y1 = area.bounds
    grid = np.reshape(np.meshgrid(np.linspace(x0, x1, 40), np.linspace(y0, y1, 40)), (2, -1))
    inside = centre + grid.T[shapely.intersects_xy(area, *grid)] @ axes
    return share if (mesh.locator.cells_at(np.concatenate([inside, *rings])) >= 0).all() else None


def bore_clashes(
    mesh: Mesh, wells: Mapping[str, WellPoints], conditions: Iterable[Condition]
) -> list[str]:
    """Where a bore opens a wall, or meets a held pressure. `conditions` are as first placed."""
    owner = np.full(mesh.cell_count + 1, -1)  # the last answers to no cell
    for number, well in enumerate(wells.values()):
        if well.bore is not None:
            owner[well.cells] = number
    if owner.max() < 0:
        return []
    names, clashes = list(wells), []
    for condition in conditions:
        if condition.filling or not (condition.is_wall or condition.holds_pressure):
            continue
        if condition.multiplier:  # between layers or on a fault, which any well passes
            continue
        cells = mesh.face_cells[condition.faces]
        met = np.unique(owner[cells[cells[:, 1] >= 0]])
        for name in (shown(names[number]) for number in met[met >= 0]):
            clashes.append(
                f"the bore of well {name} makes an opening in {condition.title}"
                if condition.is_wall
                else f"the bore of well {name} meets the held pressure of {condition.title}, so "
                "what passes between them depends on the mesh: give that a conductance"
            )
    return clashes
