"""Put the points of a contact into the plane that rounding or a slight twist took them out of.

Otherwise every overlap would be warped, and a sliver of one could face any way at all.
"""

import numpy as np
import shapely

from solver.arrays import Bools, Floats, Ints, Ragged, dots, label_equal, lengths, sum_by
from solver.mesh.draft import Draft
from solver.mesh.graphs import connected_components
from solver.mesh.shells import cell_centres
from solver.mesh.unmatched.facing import Contacts, Overlaps

_FLAT = 1e-10  # of a face's width
_PARALLEL = 0.995  # the cosine between the normals of sheets that may be one plane
_DISTINCT = 1e-2  # tan² of half the least angle at which a point is moved into both of two planes
_FURTHEST = 0.03  # of the size of its cells, in that direction: a point is not moved further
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
    """Move each node the least way into all the planes that it has `heights` above.

    The way is measured against the node's cells, so it runs along thin layers and not across.
    """
    nodes, at = np.unique(nodes, return_inverse=True)
    metrics = _cell_metrics(draft, nodes)

    def moves(is_free: Bools) -> tuple[Floats, Floats, Floats]:
        """Along the free axes only: the moves, their sizes, and how far they miss the planes."""
        values, axes = np.linalg.eigh(metrics * is_free[:, :, None] * is_free[:, None])
        is_real = values > 1e-14 * values[:, -1:]
        frames = axes * is_free[:, :, None] / np.sqrt(np.where(is_real, values, np.inf))[:, None]
        seen = np.einsum("nda,nd->na", frames[at], normals)
        weights = 1 / dots(seen, seen).clip(1e-200)
        matrices = _sum_of_squares(at, seen * np.sqrt(weights)[:, None])
        loads = -sum_by(at, seen * (weights * heights)[:, None], len(nodes))
        steps = dots(np.linalg.pinv(matrices, _DISTINCT, hermitian=True), loads[:, None])
        misses = sum_by(at, np.abs(heights + dots(seen, steps[at])), len(nodes))
        return dots(frames, steps[:, None]), lengths(steps), misses

    shortest, size, miss = moves(np.ones((len(nodes), 3), bool))
    # Where it can, a node stays in its faces that lie across an axis, such as the sides of a box.
    areas = np.abs(draft.survey.shapes.areas)
    loop, axis = np.nonzero(areas > (1 - 1e-12) * lengths(areas)[:, None])
    level = draft.loops.take(loop)
    is_free = np.ones(draft.points.shape, bool)
    is_free[level.values, axis[level.rows]] = False
    along, size_along, miss_along = moves(is_free[nodes])
    does_as_well = miss_along <= 2 * miss + 1e-6 * np.bincount(at, np.abs(heights))
    does_as_well &= size_along <= np.minimum(4 * size, _FURTHEST)

    shortest[size > _FURTHEST] = 0
    points = draft.points.copy()
    points[nodes] += np.where(does_as_well[:, None], along, shortest)
    draft.points = points


def _cell_metrics(draft: Draft, nodes: Ints) -> Floats:
    """(nodes, 3, 3): quadratic forms that are about 1 for a step as long as the node's cells."""
    loops = draft.loops
    owner = draft.owner[loops.rows]
    is_at_node = np.isin(loops.values, nodes)
    cells = np.unique(owner[is_at_node])
    corners = np.flatnonzero(np.isin(owner, cells))
    cell, places = np.searchsorted(cells, owner[corners]), draft.points[loops.values[corners]]
    arms = places - cell_centres(cell, places)[cell]
    of_cells = np.linalg.pinv(_sum_of_squares(cell, 2 * arms), hermitian=True).reshape(-1, 9)
    of_cells *= np.bincount(cell)[:, None]
    node = np.searchsorted(nodes, loops.values[is_at_node])
    sums = sum_by(node, of_cells[np.searchsorted(cells, owner[is_at_node])], len(nodes))
    return (sums / np.bincount(node)[:, None]).reshape(-1, 3, 3)


def _sum_of_squares(labels: Ints, vectors: Floats) -> Floats:
    """(labels, 3, 3): the sum of v vᵀ over the vectors with each label."""
    products = (vectors[:, :, None] * vectors[:, None]).reshape(-1, 9)
    return sum_by(labels, products, int(labels.max()) + 1).reshape(-1, 3, 3)
