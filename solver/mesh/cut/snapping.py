"""Make lines that nearly touch each other, the boundary or a vertex do so exactly.

A line gives way only to another line or to the boundary. An inner vertex moves onto the line
instead, so that a straight interface stays straight.
"""

import numpy as np

from solver.arrays import Floats, Ints, lengths
from solver.mesh.cut.noding import divided_at, touches, weld
from solver.mesh.cut.segments import distance_to_segments, nearby_pairs
from solver.mesh.mesh import Mesh

_LARGEST_MOVE = 0.01  # of the shortest face at a vertex, and of the thinnest cell there


def snapped_lines(mesh: Mesh, segments: Floats, tolerance: float, step: float) -> Floats:
    """The segments, each divided where others or the boundary touch it, and none of them twice."""
    if not len(segments):
        return segments
    sides = mesh.geometry.points[mesh.face_points.values.reshape(-1, 2)[mesh.boundary_faces]]
    sides = sides[np.unique(nearby_pairs(segments, sides, tolerance, step)[1])]
    points = np.concatenate([sides, segments]).reshape(-1, 2)
    edges = weld(points, tolerance).reshape(-1, 2)
    edges[: len(sides)] = np.arange(2 * len(sides)).reshape(-1, 2)  # the boundary stays as it is

    line, other = nearby_pairs(points[edges[len(sides) :]], points[edges], tolerance, step)
    pairs = np.column_stack([other, line + len(sides)])
    _, edge, node = touches(points, edges, pairs[pairs[:, 0] < pairs[:, 1]], tolerance)
    lands = (edge < len(sides)) & (node >= 2 * len(sides))
    points[node[lands]] = _nearest_on(points[node[lands]], sides[edge[lands]])
    parts, source = divided_at(points, edges, edge, node)
    parts = weld(points, 0.0)[parts[source >= len(sides)]]
    return np.asarray(points[np.unique(np.sort(parts[parts[:, 0] != parts[:, 1]]), axis=0)])


def _nearest_on(points: Floats, segments: Floats) -> Floats:
    along = distance_to_segments(points, segments)[1][:, None]
    return np.asarray(segments[:, 0] + along * (segments[:, 1] - segments[:, 0]))


def snapped_vertices(mesh: Mesh, faces: Ints, segments: Floats, tolerance: float) -> Floats:
    """The mesh's points, with inner ones moved onto a segment that passes within `tolerance`.

    Each of `faces` is near its own one of `segments`.
    """
    points, ends = mesh.geometry.points.copy(), mesh.face_points.values.reshape(-1, 2)
    vertices, segments = ends[faces].ravel(), np.repeat(segments, 2, axis=0)
    is_near = distance_to_segments(points[vertices], segments)[0] <= tolerance
    is_near &= ~np.isin(vertices, ends[mesh.boundary_faces])
    vertices, segments = vertices[is_near], segments[is_near]
    if not len(vertices):
        return points

    targets = _nearest_on(points[vertices], segments)
    is_corner = np.zeros(len(vertices), bool)
    for corners in (segments[:, 0], segments[:, 1]):
        is_at = lengths(corners - points[vertices]) <= tolerance
        targets[is_at], is_corner[is_at] = corners[is_at], True
    moves = lengths(targets - points[vertices])
    order = np.lexsort((moves, ~is_corner, vertices))
    best = order[np.unique(vertices[order], return_index=True)[1]]

    thickness = mesh.cell_measures / mesh.cell_faces.reduce(
        np.add, mesh.face_measures[mesh.cell_faces.values]
    )
    at_faces = np.minimum(mesh.face_measures, thickness[mesh.face_cells].min(axis=1))
    room = np.full(len(points), np.inf)
    np.minimum.at(room, ends.ravel(), np.repeat(at_faces, 2))
    best = best[moves[best] <= _LARGEST_MOVE * room[vertices[best]]]
    points[vertices[best]] = targets[best]
    return points
