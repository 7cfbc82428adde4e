"""The bore of a well that has a radius: where it lies, and whether there is room for it."""

from collections.abc import Sequence

import numpy as np
import shapely

from solver.arrays import Floats, dots, lengths
from solver.errors import FieldKey, InputError, point_text
from solver.mesh.cut.shapes import BORE_SIDES, Bore, regular_polygon, rounding_distance
from solver.mesh.mesh import Mesh
from solver.problem.wells import column_at, has_gap, place_well

_CLEARANCE = 1.02  # radii: the corners of its polygon stand a little outside the circle
_SMALLEST = 1000  # times the rounding distance: a smaller bore would lose its shape
_STATIONS = 33  # along a screen, at which its wall must be inside the domain


def bore_of(
    mesh: Mesh, key: FieldKey, at: Sequence[float], to: Sequence[float] | None, radius: float
) -> Bore:
    """In 3D, x and y alone mean a vertical well through the whole mesh."""
    if mesh.dimension == 2 and to is not None and not np.array_equal(at, to):
        raise InputError(key / "to", "a well with a radius is a circle in 2D, and has no screen")
    if mesh.dimension == 3 and len(at) == 2 and to is None:
        return Bore(column_at(mesh, key, at), radius, has_gap(mesh, at))
    if len(at) != mesh.dimension:
        raise InputError(key / "at", f"needs {mesh.dimension} coordinates, as the mesh has")
    ends = np.array([at, at if to is None else to], float) - mesh.origin
    if mesh.dimension == 3 and lengths(ends[1] - ends[0]) < radius:
        cause = "a bore in 3D needs a screen longer than its radius; or give `at` only x and y"
        raise InputError(key / "to", cause)
    return Bore(ends, radius)


def require_room(mesh: Mesh, bores: Sequence[tuple[FieldKey, Bore]]) -> None:
    """Refuse a bore that meets the boundary or another bore."""
    if not bores:
        return
    for key, bore in bores:
        at, to = bore.ends + mesh.origin
        if not bore.has_gaps:
            place_well(mesh, key, at.tolist(), to.tolist(), 0.0)  # for its errors
        if bore.radius < _SMALLEST * rounding_distance(mesh):
            raise InputError(key / "radius", f"{bore.radius:g} is too small for a mesh this large")
    for key, bore in bores:
        if (place := _boundary_contact(mesh, bore)) is not None:
            cause = f"the bore meets the boundary at {point_text(place + mesh.origin)}"
            raise InputError(key / "radius", cause)
    ends = np.array([bore.ends for _, bore in bores])
    radii = _CLEARANCE * np.array([bore.radius for _, bore in bores])
    for later, (key, _) in enumerate(bores):
        meets = _distances(ends[later], ends[:later]) < radii[later] + radii[:later]
        if meets.any():
            raise InputError(key / "radius", f"the bore meets that of {bores[meets.argmax()][0]}")


def _boundary_contact(mesh: Mesh, bore: Bore) -> Floats | None:
    radius = _CLEARANCE * bore.radius
    if mesh.dimension == 2:
        faces = mesh.boundary_faces
        reach = mesh.face_measures[faces] + radius
        faces = faces[lengths(mesh.geometry.face_centroids[faces] - bore.ends[0]) <= reach]
        sides = mesh.geometry.points[mesh.face_points.values.reshape(-1, 2)[faces]]
        link = shapely.shortest_line(
            shapely.MultiLineString(list(sides)), shapely.Point(bore.ends[0])
        )
        return np.array(link.coords[0]) if link and link.length < radius else None
    # A screen may end on the top or the bottom, and a slanted one then stands out a little.
    margin = min(0.5, 5 * radius / bore.length)
    axis = bore.ends[0] + np.outer(
        np.linspace(margin, 1 - margin, _STATIONS), np.diff(bore.ends, axis=0)
    )
    if bore.has_gaps:
        nearby = axis[:, None] + np.outer([-5, 0, 5], [0, 0, radius])
        axis = axis[(mesh.locator.cells_at(nearby.reshape(-1, 3)) >= 0).reshape(-1, 3).all(axis=1)]
    wall = (axis[:, None] + radius * regular_polygon(BORE_SIDES) @ bore.axes).reshape(-1, 3)
    is_outside = mesh.locator.cells_at(wall) < 0
    return wall[is_outside.argmax()] if is_outside.any() else None


def _distances(screen: Floats, others: Floats) -> Floats:
    """From one segment (2, dim) to each of some others (n, 2, dim). Any may be a point."""
    u, v, w = screen[1] - screen[0], others[:, 1] - others[:, 0], screen[0] - others[:, 0]
    uu, uv, vv, uw, vw = max(u @ u, 1e-300), v @ u, dots(v, v).clip(1e-300), w @ u, dots(v, w)
    skew = uu * vv - uv**2
    s = np.divide(uv * vw - vv * uw, skew, out=np.zeros(len(v)), where=skew > 1e-12 * uu * vv)
    t = np.clip((uv * s.clip(0, 1) + vw) / vv, 0, 1)
    s = np.clip((uv * t - uw) / uu, 0, 1)
    return lengths(w + s[:, None] * u - t[:, None] * v)
