"""Make lines that nearly touch each other, the boundary or a vertex do so exactly.

A line gives way only to another line, or where the boundary cannot. Other vertices move onto the
line instead, so that a straight interface stays straight.
"""

import numpy as np

from solver.arrays import Floats, Ints, cross_2d, dots, lengths, sum_by
from solver.mesh.cut.noding import divided_at, touches, weld
from solver.mesh.cut.segments import distance_to_segments, nearby_pairs
from solver.mesh.mesh import Mesh

_ALONG = 0.01  # the sine under which a line runs along a face
_LARGEST_MOVE = 0.01  # of the shortest face at a vertex, and of the thinnest cell there


def snapped_lines(mesh: Mesh, segments: Floats, tolerance: float, step: float) -> Floats:
    """The segments, each divided where others or the boundary touch it, and none of them twice."""
    if not len(segments):
        return segments
    ends = mesh.face_points.values.reshape(-1, 2)[mesh.boundary_faces]
    ends = ends[np.unique(nearby_pairs(segments, mesh.geometry.points[ends], tolerance, step)[1])]
    sides, is_corner = mesh.geometry.points[ends], ~_tangents(mesh)[ends.ravel()].any(axis=1)
    points = np.concatenate([sides, segments]).reshape(-1, 2)
    first = 2 * len(sides)  # of the lines' own points
    edges = np.append(np.arange(first), first + weld(points[first:], tolerance)).reshape(-1, 2)

    line, other = nearby_pairs(points[edges[len(sides) :]], points[edges], tolerance, step)
    pairs = np.column_stack([other, line + len(sides)])[other < line + len(sides)]
    pair, edge, node = touches(points, edges, pairs, tolerance)
    lands = (edge < len(sides)) & (node >= first)
    points[node[lands]] = _nearest_on(points[node[lands]], sides[edge[lands]])
    # It bends to the boundary's corners, and to all its vertices where it runs along it.
    a, b = np.diff(points[edges[pairs[pair]]], axis=2)[:, :, 0].transpose(1, 0, 2)
    is_along = np.abs(cross_2d(a, b)) < _ALONG * lengths(a) * lengths(b)
    bends = is_along | np.append(is_corner, np.ones(len(points) - first, bool))[node]
    parts, source = divided_at(points, edges, edge[bends], node[bends])
    parts = weld(points, 0.0)[parts[source >= len(sides)]]
    return np.asarray(points[np.unique(np.sort(parts[parts[:, 0] != parts[:, 1]]), axis=0)])


def snapped_tips(tips: Floats, lines: Floats, tolerance: float, step: float) -> Floats:
    """The tips, each at the end of its line and along it, now that the `lines` are snapped.

    A spoke that ran beside the line would leave a needle.
    """
    ends = np.concatenate([lines, lines[:, ::-1]])
    tip, end = nearby_pairs(tips[:, [0, 0]], ends[:, [0, 0]], tolerance, step)
    arms, spans = tips[tip, 1] - tips[tip, 0], ends[end, 1] - ends[end, 0]
    slants = np.abs(np.arctan2(cross_2d(arms, spans), dots(arms, spans)))
    is_near = lengths(tips[tip, 0] - ends[end, 0]) <= tolerance
    fits = np.flatnonzero(is_near & (slants < _ALONG) & arms.any(axis=1))
    order = fits[np.argsort(-slants[fits], kind="stable")]  # the best is set last
    snapped = tips.copy()
    snapped[tip[order]] = ends[end[order]]
    return snapped


def _tangents(mesh: Mesh) -> Floats:
    """(points, 2): the direction of the boundary where it runs straight on, and else zero."""
    faces, count = mesh.boundary_faces, len(mesh.points)
    ends = mesh.face_points.values.reshape(-1, 2)[faces]
    leaving, arriving = (sum_by(end, mesh.face_normals[faces], count) for end in ends.T)
    is_straight = lengths(leaving - arriving) < 1e-9
    is_straight &= np.bincount(ends.ravel(), minlength=count) == 2
    return np.where(is_straight[:, None], leaving[:, ::-1] * [-1, 1], 0)


def _nearest_on(points: Floats, segments: Floats) -> Floats:
    along = distance_to_segments(points, segments)[1][:, None]
    return np.asarray(segments[:, 0] + along * (segments[:, 1] - segments[:, 0]))


def snapped_vertices(mesh: Mesh, faces: Ints, segments: Floats, tolerance: float) -> Floats:
    """The mesh's points, each moved onto a segment that passes within `tolerance`, if it may.

    Each of `faces` is near its own one of `segments`.
    """
    points, ends = mesh.geometry.points.copy(), mesh.face_points.values.reshape(-1, 2)
    vertices, segments = ends[faces].ravel(), np.repeat(segments, 2, axis=0)
    is_near = distance_to_segments(points.take(vertices, axis=0), segments)[0] <= tolerance
    vertices, segments = vertices[is_near], segments[is_near]
    if not len(vertices):
        return points

    targets = _nearest_on(points[vertices], segments)
    is_corner = np.zeros(len(vertices), bool)
    for corners in (segments[:, 0], segments[:, 1]):
        is_at = lengths(corners - points[vertices]) <= tolerance
        targets[is_at], is_corner[is_at] = corners[is_at], True
    # A vertex of the boundary only slides along it.
    outer = np.flatnonzero(np.isin(vertices, ends[mesh.boundary_faces]))
    tangents, spans = _tangents(mesh)[vertices[outer]], np.diff(segments[outer], axis=1)[:, 0]
    slant, at = cross_2d(tangents, spans), points[vertices[outer]]
    slant[np.abs(slant) < _ALONG * lengths(spans)] = np.inf
    targets[outer] = at + tangents * (cross_2d(segments[outer, 0] - at, spans) / slant)[:, None]

    moves = lengths(targets - points[vertices])
    order = np.lexsort((moves, ~is_corner, vertices))
    best = order[np.unique(vertices[order], return_index=True)[1]]

    thickness = mesh.cell_measures / mesh.cell_faces.reduce(
        np.add, mesh.face_measures[mesh.cell_faces.values]
    )
    beside = np.flatnonzero(np.isin(ends.ravel(), vertices))
    faces = beside // 2
    at_faces = np.minimum(mesh.face_measures[faces], thickness[mesh.face_cells[faces]].min(axis=1))
    room = np.full(len(points), np.inf)
    np.minimum.at(room, ends.ravel()[beside], at_faces)
    best = best[moves[best] <= _LARGEST_MOVE * room[vertices[best]]]
    points[vertices[best]] = targets[best]
    return points
