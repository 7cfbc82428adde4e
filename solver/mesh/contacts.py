"""Find polyhedra that overlap, or that touch in faces which they do not share."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, dots, lengths
from solver.mesh.draft import Labels
from solver.mesh.graphs import near_boxes
from solver.mesh.hanging_nodes import face_slack
from solver.mesh.listed_faces import ListedFaces, RepairedMesh, match_faces
from solver.mesh.mesh import Mesh
from solver.mesh.overlaps import DEEPEST_PROBE, cells_beyond, refuse_cells_behind
from solver.mesh.unmatched.pieces import MISMATCH

_TRIANGLES_AT_ONCE = 2**12
_OPPOSED = -0.9  # the cosine between the normals of faces that look at each other


def wall_contacts(built: RepairedMesh, labels: Labels, thickness: Floats) -> Ints:
    """(n, 2): the faces of walls, with the cells that lie against them.

    Any other contact is refused, and so is any overlap.
    """
    mesh, draft = built.mesh, built.draft
    faces = mesh.boundary_faces
    owner = mesh.face_cells[faces, 0]
    slack = face_slack(draft, mesh.face_normals[faces], thickness[owner])
    depth = np.minimum(slack, DEEPEST_PROBE * np.sqrt(mesh.face_measures[faces]))
    face, cell = cells_beyond(mesh, depth)
    if labels.weld and len(face):
        unnamed = ~_is_named(built, labels, face, cell)
        if unnamed.any():
            at = unnamed.argmax()
            raise draft.overlap(np.sort([mesh.face_cells[face[at], 0], cell[at]]), MISMATCH)
    may_touch = len(face) > 0 or not labels.weld
    if may_touch:
        refuse_cells_behind(draft, mesh, thickness)
    if len(cells := _crossing_cells(mesh, slack, may_touch)):
        raise draft.overlap(np.sort(cells), "overlap" if may_touch else MISMATCH)
    return np.column_stack([face, cell])


def _is_named(built: RepairedMesh, labels: Labels, face: Ints, cell: Ints) -> Bools:
    """Whether a group names each face, or a face of the cell against it that looks back."""
    mesh, listing = built.mesh, ListedFaces.of(labels)
    matches = match_faces(listing, built)
    named = np.zeros(mesh.face_count, bool)
    named[matches.face[~listing.is_seam[matches.row]]] = True
    named &= mesh.face_cells[:, 1] < 0
    theirs = mesh.cell_faces.take(cell)
    cosines = dots(mesh.face_normals[theirs.values], mesh.face_normals[face[theirs.rows]])
    looks_back = cosines < _OPPOSED
    return np.asarray(named[face] | theirs.reduce(np.logical_or, named[theirs.values] & looks_back))


def _crossing_cells(mesh: Mesh, slack: Floats, may_touch: bool) -> Ints:
    """Two cells, if a boundary triangle's rim, drawn in and lifted a little, pierces another.

    Where cells may touch, the rim is sunk into its own cell instead.
    """
    triangles, faces = mesh.geometry.face_simplices, mesh.boundary_faces
    by_face = triangles.of(faces)
    numbers = triangles.corners[by_face.values]
    corners = triangles.points[numbers]
    lows, highs = corners.min(axis=1), corners.max(axis=1)
    # Nothing can pass through a side of the bounding box.
    on_box = ((highs == lows.min(axis=0)) | (lows == highs.max(axis=0))).any(axis=1)
    inner = np.flatnonzero(~on_box)
    if not len(inner):
        return inner
    numbers, corners, lows, highs = numbers[inner], corners[inner], lows[inner], highs[inner]
    face, slack = faces[by_face.rows[inner]], slack[by_face.rows[inner]]
    owner = mesh.face_cells[face, 0]

    # Shrink each triangle about its incentre, so that its rim moves in by ten times the slack.
    sides = lengths(np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1))
    incentres = np.einsum("tc,tcd->td", sides / sides.sum(axis=1, keepdims=True), corners)[:, None]
    inradii = 2 * triangles.measures[by_face.values[inner]] / sides.sum(axis=1)
    scale = (1 - 10 * slack / np.maximum(inradii, 10 * slack))[:, None, None]
    rims = incentres + scale * (corners - incentres)
    lift = -slack if may_touch else slack
    rims += (lift[:, None] * mesh.face_normals[face])[:, None]

    # Test the pairs whose boxes meet, and that share neither a cell nor a corner.
    unit = np.maximum((highs - lows).mean(axis=0), 1e-9 * np.ptp(mesh.bounds, axis=0))
    for a, b in near_boxes(lows, highs, unit, _TRIANGLES_AT_ONCE):
        keep = owner[a] != owner[b]
        a, b = a[keep], b[keep]
        for low, high in zip(lows.T, highs.T, strict=True):
            keep = np.maximum(low[a], low[b]) - np.minimum(high[a], high[b]) <= slack[a] + slack[b]
            a, b = a[keep], b[keep]
        apart = ~(numbers[a][:, :, None] == numbers[b][:, None]).any(axis=(1, 2))
        a, b = np.concatenate([a[apart], b[apart]]), np.concatenate([b[apart], a[apart]])
        if (hit := _pierces(rims[a], corners[b])).any():
            return owner[[a[hit.argmax()], b[hit.argmax()]]]
    return inner[:0]


def _pierces(rims: Floats, triangles: Floats) -> Bools:
    """Whether a side of each rim (n, 3, 3) passes through the triangle beside it."""
    first = triangles[:, :1]
    normals = np.cross(triangles[:, 1:2] - first, triangles[:, 2:] - first)
    heights = dots(rims - first, normals)
    later = np.roll(heights, -1, axis=1)
    pair, side = np.nonzero(np.sign(heights) * np.sign(later) < 0)
    start, end = rims[pair, side], rims[pair, (side + 1) % 3]
    along = heights[pair, side] / (heights[pair, side] - later[pair, side])
    arms = triangles[pair] - (start + along[:, None] * (end - start))[:, None]
    inside = (dots(np.cross(arms, np.roll(arms, -1, axis=1)), normals[pair]) > 0).all(axis=1)
    return np.asarray(np.bincount(pair[inside], minlength=len(rims)) > 0)
