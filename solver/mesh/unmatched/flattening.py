"""Put the points of a contact back into the plane that rounding took them out of.

Otherwise every overlap would be warped, and a sliver of one could face any way at all.
"""

import numpy as np
import shapely

from solver.arrays import Floats, Ints, Ragged, dots, label_equal, lengths, sum_by
from solver.mesh.draft import Draft
from solver.mesh.graphs import connected_components
from solver.mesh.unmatched.facing import Contacts, Overlaps

_FLAT = 1e-10  # of a face's width
_PARALLEL = 0.995  # the cosine between the normals of sheets that may be one plane
_DISTINCT = 1e-2  # tan² of half the least angle at which a point is moved into both of two planes
_NARROW = 0.05  # of a face's width


def flatten(draft: Draft, contacts: Contacts, overlaps: Overlaps) -> float:
    """Move the draft's points. Returns how far the furthest was from its plane."""
    # An overlap no wider than the rounding may join two planes at a bend.
    widths = 2 * shapely.area(overlaps.polygons) / shapely.length(overlaps.polygons)
    perimeters = draft.survey.shapes.perimeters[contacts.loop]
    narrow = np.minimum(contacts.slack, _NARROW * 2 * contacts.areas / perimeters)
    pairs = overlaps.pairs[widths > narrow[overlaps.pairs].min(axis=1)]
    if not len(pairs):
        return 0.0
    faces, links = np.unique(pairs, return_inverse=True)
    rings = draft.loops.take(contacts.loop[faces])
    corners, face = draft.points[rings.values], faces[rings.rows]
    vectors = contacts.normals[faces] * contacts.areas[faces, None]

    def misfits(plane: Ints, allowed: Floats) -> Ints:
        heights = _fit(corners, rings, vectors, plane)[1]
        return np.unique(plane[rings.rows[np.abs(heights) > allowed]])

    # Faces that overlap form a sheet. Sheets side by side are one plane, if they fit one.
    sheet = connected_components(links.reshape(-1, 2), len(faces))
    noise = 2 * np.spacing(np.abs(corners).max())
    uneven = misfits(sheet, _FLAT * np.sqrt(contacts.areas[face]) + noise)
    if not len(uneven):
        return 0.0
    near = contacts.pairs[np.isin(contacts.pairs, faces).all(axis=1)]
    neighbours = sheet[np.searchsorted(faces, near)]
    plane = _side_by_side(neighbours, _fit(corners, rings, vectors, sheet)[0])[sheet]
    allowed = np.full(len(face), 2 * contacts.slack[faces].max())
    is_one = np.isin(plane, plane[np.isin(sheet, uneven)]) & ~np.isin(
        plane, misfits(plane, allowed)
    )
    plane = label_equal(np.where(is_one, plane, -1 - sheet))[0]

    normals, heights = _fit(corners, rings, vectors, plane)
    is_curved = np.isin(plane, misfits(plane, allowed))
    once = label_equal(rings.values * len(faces) + plane[rings.rows])[1]
    once = once[~is_curved[rings.rows[once]]]
    if not len(once):
        return 0.0
    _move(draft, rings.values[once], normals[plane[rings.rows[once]]], heights[once])
    return float(np.abs(heights[once]).max())


def _fit(corners: Floats, rings: Ragged, vectors: Floats, plane: Ints) -> tuple[Floats, Floats]:
    """The normal of each plane, and the height of each corner above its face's `plane`."""
    first = np.unique(plane, return_index=True)[1]
    signs = np.sign(dots(vectors, vectors[first[plane]]))
    normals = sum_by(plane, signs[:, None] * vectors, len(first))
    normals /= lengths(normals)[:, None]
    at = plane[rings.rows]
    heights = dots(corners - corners[rings.offsets[first]][at], normals[at])
    return normals, heights - (np.bincount(at, heights) / np.bincount(at))[at]


def _side_by_side(neighbours: Ints, normals: Floats) -> Ints:
    """A label for each sheet, equal for `neighbours` (n, 2) that are parallel."""
    is_parallel = np.abs(dots(normals[neighbours[:, 0]], normals[neighbours[:, 1]])) > _PARALLEL
    return connected_components(neighbours[is_parallel], len(normals))


def _move(draft: Draft, nodes: Ints, normals: Floats, heights: Floats) -> None:
    """Move each node the least way into all the planes that it has `heights` above."""
    nodes, at = np.unique(nodes, return_inverse=True)
    products = (normals[:, :, None] * normals[:, None]).reshape(-1, 9)
    matrices = sum_by(at, products, len(nodes)).reshape(-1, 3, 3)
    loads = -sum_by(at, normals * heights[:, None], len(nodes))

    def solved(matrices: Floats) -> Floats:
        return dots(np.linalg.pinv(matrices, _DISTINCT, hermitian=True), loads[:, None])

    # Where it can, a node stays in its faces that lie across an axis, such as the sides of a box.
    areas = np.abs(draft.survey.shapes.areas)
    loop, axis = np.nonzero(areas > (1 - 1e-12) * lengths(areas)[:, None])
    level = draft.loops.take(loop)
    is_free = np.ones(draft.points.shape, bool)
    is_free[level.values, axis[level.rows]] = False
    is_free = is_free[nodes]
    shortest = solved(matrices)
    along = solved(matrices * is_free[:, :, None] * is_free[:, None]) * is_free
    does_as_well = lengths(dots(matrices, (along - shortest)[:, None])) <= 1e-6 * lengths(loads)
    does_as_well &= lengths(along) <= 4 * lengths(shortest)

    points = draft.points.copy()
    points[nodes] += np.where(does_as_well[:, None], along, shortest)
    draft.points = points
