"""Find the simplex in which each path starts."""

import numpy as np

from solver.analysis.places import is_ground
from solver.analysis.submesh import submesh
from solver.arrays import Bools, Floats, Ints, dots, lengths
from solver.mesh.cut.shapes import BORE_SIDES, Bore, regular_polygon
from solver.mesh.draft import ALWAYS_SAME, rounding_step
from solver.mesh.graphs import near_pairs
from solver.mesh.mesh import Mesh
from solver.mesh.quality import cell_thickness
from solver.problem.model import Model

_FURTHEST = 0.05  # of a cell's thickness: no rounding is believed beyond it


def located(mesh: Mesh, points: Floats, avoided: Bools | None = None) -> tuple[Floats, Ints]:
    """The points relative to the mesh's origin, and the simplex of each, or -1 outside.

    A point that misses the boundary only by its rounding is moved onto it. One on the rim of
    the cells that `avoided` marks counts as outside those.
    """
    local, simplices = points - mesh.origin, np.full(len(points), -1)
    point, cell, simplex = mesh.locator.hits(local)
    simplices[point] = simplex
    if avoided is not None:
        simplices[point[~avoided[cell]]] = simplex[~avoided[cell]]
    if len(outside := np.flatnonzero(simplices < 0)):
        moved = _onto_boundary(mesh, local[outside], rounding_step(points))
        point, _, simplex = mesh.locator.hits(moved, touch=1e-7)
        local[outside[point]], simplices[outside[point]] = moved[point], simplex
    return local, simplices


def out_of_bores(model: Model, points: Floats, simplices: Ints) -> tuple[Floats, Ints]:
    """Points in a well's bore are moved straight out to its wall, and get the simplex there."""
    mesh, cell_of = model.mesh, submesh(model.mesh).cell
    cells, is_outside = cell_of[simplices], is_ground(model)
    inside = np.flatnonzero(~is_outside[cells])
    if not len(inside):
        return points, simplices
    points, simplices, moved = points.copy(), simplices.copy(), points[inside]
    for well in model.wells.values():
        if well.bore is not None and (own := np.isin(cells[inside], well.cells)).any():
            moved[own] = _on_wall(well.bore, moved[own])
    point, cell, simplex = mesh.locator.hits(moved)
    point, simplex = point[is_outside[cell]], simplex[is_outside[cell]]
    points[inside[point]], simplices[inside[point]] = moved[point], simplex
    return points, simplices


def _on_wall(bore: Bore, points: Floats) -> Floats:
    corners = bore.radius * regular_polygon(BORE_SIDES)
    middles = (corners + np.roll(corners, 1, axis=0)) / 2
    across = (points - bore.ends[0]) @ bore.axes.T
    is_on_axis = lengths(across) < 1e-9 * bore.radius
    outward = np.where(is_on_axis[:, None], middles[1], across)
    to_wall = (1 + 1e-8) * (middles[0] @ middles[0]) / (outward @ middles.T).max(axis=1)
    return np.asarray(points + (to_wall[:, None] * outward - across) @ bore.axes)


def _onto_boundary(mesh: Mesh, points: Floats, rounding: float) -> Floats:
    split, faces = mesh.geometry.face_simplices, mesh.boundary_faces
    listed = split.of(faces)
    corners, face = split.points[split.corners[listed.values]], faces[listed.rows]
    thickness = cell_thickness(mesh, mesh.face_cells[face, 0])
    # Rounding moves a point by half a step along each axis, and a slanted face's corners likewise.
    normals = np.abs(mesh.face_normals[face])
    steps = np.where(
        normals.max(axis=1) < 1 - 1e-12, rounding + rounding_step(mesh.points), rounding
    )
    slack = np.clip(
        0.501 * steps * normals.sum(axis=1), ALWAYS_SAME * thickness, _FURTHEST * thickness
    )

    middles = corners.mean(axis=1)
    piece, point = near_pairs(
        points, middles, lengths(corners - middles[:, None]).max(axis=1) + 2 * slack
    )
    nearest = _nearest_on(corners[piece], points[point])
    gaps = lengths(nearest - points[point])
    order = np.argsort(-gaps)  # so that the nearest is written last
    order = order[(gaps <= np.sqrt(mesh.dimension) * slack[piece])[order]]
    across = np.abs(dots(nearest - points[point], mesh.face_normals[face[piece]]))
    order = order[(across <= slack[piece])[order]]
    moved = points.copy()
    moved[point[order]] = nearest[order]
    return moved


def _nearest_on(corners: Floats, points: Floats) -> Floats:
    """The nearest point of each segment (n, 2, dim) or triangle (n, 3, 3)."""
    start, span = corners, np.roll(corners, -1, axis=1) - corners
    along = np.clip(dots(points[:, None] - start, span) / dots(span, span), 0, 1)
    on_edges = start + along[..., None] * span
    nearest = on_edges[np.arange(len(points)), lengths(on_edges - points[:, None]).argmin(axis=1)]
    if corners.shape[1] == 2:
        return np.asarray(nearest)
    normals = np.cross(span[:, 0], span[:, 1])
    is_above = (dots(np.cross(span, points[:, None] - start), normals[:, None]) >= 0).all(axis=1)
    heights = dots(points - corners[:, 0], normals) / dots(normals, normals)
    return np.where(np.reshape(is_above, (-1, 1)), points - heights[:, None] * normals, nearest)
