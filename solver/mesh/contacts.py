"""Find polyhedra that overlap, or that touch in faces which they do not share."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, dots, lengths
from solver.mesh.draft import Draft, near_pairs
from solver.mesh.finish import cells_beyond
from solver.mesh.hanging import face_slack
from solver.mesh.mesh import Mesh
from solver.progress import stop_if_cancelled

_TRIANGLES_AT_ONCE = 2**12


def refuse_contacts(draft: Draft, mesh: Mesh, thickness: Floats) -> None:
    faces = mesh.boundary_faces
    owner = mesh.face_cells[faces, 0]
    slack = face_slack(draft, mesh.face_normals[faces], thickness[owner])
    face, cell = cells_beyond(mesh, np.minimum(slack, 0.02 * np.sqrt(mesh.face_measures[faces])))
    cells = [mesh.face_cells[face[0], 0], cell[0]] if len(face) else _crossing_cells(mesh, slack)
    if len(cells):
        fault = "overlap, or meet in faces that do not match, as across a fault"
        raise draft.overlap(np.sort(cells), fault)


def _crossing_cells(mesh: Mesh, slack: Floats) -> Ints:
    """Two cells, if a boundary triangle's rim, drawn in and lifted a little, pierces another."""
    parts, faces = mesh.geometry.face_simplices, mesh.boundary_faces
    pieces = parts.of(faces)
    numbers = parts.corners[pieces.values]
    corners = parts.points[numbers]
    lows, highs = corners.min(axis=1), corners.max(axis=1)
    # Nothing can pass through a side of the bounding box.
    inner = np.flatnonzero(~((highs == lows.min(axis=0)) | (lows == highs.max(axis=0))).any(axis=1))
    if not len(inner):
        return inner
    numbers, corners, lows, highs = numbers[inner], corners[inner], lows[inner], highs[inner]
    face, slack = faces[pieces.rows[inner]], slack[pieces.rows[inner]]
    owner = mesh.face_cells[face, 0]

    sides = lengths(np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1))
    incentres = np.einsum("tc,tcd->td", sides / sides.sum(axis=1, keepdims=True), corners)[:, None]
    inradii = 2 * parts.measures[pieces.values[inner]] / sides.sum(axis=1)
    scale = (1 - 10 * slack / np.maximum(inradii, 10 * slack))[:, None, None]
    rims = incentres + scale * (corners - incentres)
    rims += (slack[:, None] * mesh.face_normals[face])[:, None]

    unit = np.maximum((highs - lows).mean(axis=0), 1e-9 * np.ptp(mesh.bounds, axis=0))
    middles, radii = (lows + highs) / (2 * unit), lengths((highs - lows) / (2 * unit))
    for start in range(0, len(inner), _TRIANGLES_AT_ONCE):
        stop_if_cancelled()
        some = slice(start, start + _TRIANGLES_AT_ONCE)
        a, b = near_pairs(middles, middles[some], 2 * radii[some])
        a = a + start
        keep = (radii[b] <= radii[a]) & (owner[a] != owner[b])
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
