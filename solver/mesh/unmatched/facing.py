"""Which unshared faces lie against each other, and where they overlap."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from solver.arrays import Bools, Floats, Ints, Ragged, dots, lengths
from solver.mesh.draft import ROUNDED_ON_EDGE, Draft
from solver.mesh.graphs import near_boxes
from solver.mesh.shells import face_cones
from solver.progress import stop_if_cancelled

Shapes = NDArray[np.object_]  # of Shapely's

_AT_ONCE = 2**11
_WARPS = 4  # the gap that two faces on one twisted surface may show, in warps of either
_OPPOSED = -0.9  # the cosine between the normals of faces that lie against each other


@dataclass(frozen=True, eq=False)
class Contacts:
    """Faces that may lie against each other. Their planes stay as found while they are cut."""

    loop: Ints  # (faces,): in the draft
    normals: Floats  # (faces, 3)
    means: Floats  # (faces, 3)
    areas: Floats  # (faces,)
    slack: Floats  # (faces,): how far from its plane another face may be
    pairs: Ints  # (n, 2) of these faces, the larger first


@dataclass(frozen=True, eq=False)
class Overlaps:
    """The polygons that pairs of faces have in common, as seen in `view_axes` of the first."""

    pairs: Ints  # (n, 2), of the contacts' faces
    polygons: Shapes  # (n,)


def find_contacts(draft: Draft, thickness: Floats, may_join: Bools) -> Contacts:
    """Among the nearly flat, unshared loops that `may_join` marks."""
    shapes, loop = draft.survey.shapes, draft.unshared_loops()
    loop = loop[may_join[loop] & shapes.areas[loop].any(axis=1)]
    areas = lengths(shapes.areas[loop])
    normals = shapes.areas[loop] / areas[:, None]
    # A thin layer's end can take a gap that is wide beside its thickness, if not beside its length.
    thickness = thickness[draft.owner[loop]]
    depth = np.maximum(3 * np.abs(face_cones(draft)[loop]) / areas, thickness)
    is_slanted = np.abs(normals).max(axis=1) < 1 - 1e-12
    rounding = np.where(is_slanted, 3 * draft.rounding, 0)
    # A face that is a little warped does not say where it lies, to within its warp.
    doubt = np.maximum(rounding, _WARPS * shapes.warps[loop])
    slack = np.clip(doubt, draft.least_slack * thickness, ROUNDED_ON_EDGE * depth)
    slack = slack.clip(max=draft.widest_seam)

    means, low, high = shapes.means[loop], draft.points.min(axis=0), draft.points.max(axis=0)
    is_on_box = ((means == low) | (means == high)).any(axis=1)
    keep = np.flatnonzero((shapes.warps[loop] <= slack) & ~is_on_box)
    keep = keep[np.argsort(-areas[keep], kind="stable")]
    loop, normals, means, slack = loop[keep], normals[keep], means[keep], slack[keep]
    pairs = _facing_pairs(draft, loop, normals, means, slack)
    return Contacts(loop, normals, means, areas[keep], slack, pairs)


def _facing_pairs(draft: Draft, loop: Ints, normals: Floats, means: Floats, slack: Floats) -> Ints:
    """(n, 2): faces of two cells that look at each other, and each reach the other's plane."""
    found = [np.zeros((0, 2), np.int64)]
    if not len(loop):
        return found[0]
    loops, owner = draft.loops.take(loop), draft.owner[loop]
    corners = draft.points[loops.values]
    lows = loops.reduce(np.minimum, corners) - slack[:, None]
    highs = loops.reduce(np.maximum, corners) + slack[:, None]

    def reaches(face: Ints, plane: Ints, gap: Floats) -> Bools:
        rings = loops.take(face)
        at = plane[rings.rows]
        heights = dots(draft.points[rings.values] - means[at], normals[at])
        lowest, highest = rings.reduce(np.minimum, heights), rings.reduce(np.maximum, heights)
        return np.asarray((lowest <= gap) & (highest >= -gap))

    unit = (highs - lows).mean(axis=0)  # makes thin layers round
    unit = unit.clip(1e-6 * unit.max())
    for a, b in near_boxes(lows, highs, unit, _AT_ONCE):
        keep = (owner[a] != owner[b]) & (dots(normals[a], normals[b]) < _OPPOSED)
        keep &= ((lows[a] <= highs[b]) & (lows[b] <= highs[a])).all(axis=1)
        a, b = a[keep], b[keep]
        gap = np.maximum(slack[a], slack[b])
        found.append(np.column_stack([a, b])[reaches(a, b, gap) & reaches(b, a, gap)])
    return np.unique(np.sort(np.concatenate(found)), axis=0)


def view_axes(normals: Floats) -> Ints:
    """(n, 2): the two coordinates in which each face looks largest and runs anticlockwise.

    Leaving a coordinate out rounds nothing, so that all faces agree on where a point lies.
    """
    across = np.abs(normals).argmax(axis=1)
    axes = (across[:, None] + [1, 2]) % 3
    is_backward = normals[np.arange(len(normals)), across] < 0
    return np.where(is_backward[:, None], axes[:, ::-1], axes)


def in_view(points: Floats, rings: Ragged, axes: Ints) -> Floats:
    """(values, 2): the points of each ring in its own `view_axes`."""
    return points[rings.values[:, None], axes[rings.rows]]


def polygons_in(shapes: Shapes) -> tuple[Shapes, Ints]:
    """The polygons among the parts of `shapes`, and the shape that each is part of."""
    parts, whole = shapely.get_parts(shapes, return_index=True)
    has_area = shapely.area(parts) > 0
    return parts[has_area], whole[has_area]


def find_overlaps(draft: Draft, contacts: Contacts) -> Overlaps:
    """Of the faces as they are now, less those overlaps that are not in both planes."""
    pairs = contacts.pairs[(draft.loops.sizes[contacts.loop[contacts.pairs]] >= 3).all(axis=1)]
    found_pairs, found_polygons = [pairs[:0]], [np.zeros(0, object)]
    for start in range(0, len(pairs), _AT_ONCE):
        stop_if_cancelled()
        some = pairs[start : start + _AT_ONCE]
        rings = draft.loops.take(contacts.loop[some.ravel()])
        flat = in_view(draft.points, rings, view_axes(contacts.normals[some[:, 0]]).repeat(2, 0))
        faces = shapely.polygons(shapely.linearrings(flat, indices=rings.rows)).reshape(-1, 2)
        is_simple = shapely.is_valid(faces).all(axis=1)
        polygons, pair = polygons_in(shapely.intersection(*faces[is_simple].T))
        some = some[is_simple][pair]
        touch = _widest_gaps(contacts, some, polygons) <= contacts.slack[some].max(axis=1)
        found_pairs.append(some[touch])
        found_polygons.append(polygons[touch])
    return Overlaps(np.concatenate(found_pairs), np.concatenate(found_polygons))


def _widest_gaps(contacts: Contacts, pairs: Ints, polygons: Shapes) -> Floats:
    """Between the planes of each pair, over its polygon."""
    flat, polygon = shapely.get_coordinates(polygons, return_index=True)
    first, second = pairs[polygon].T
    normals, corner = contacts.normals[first], np.arange(len(flat))
    axes = view_axes(normals)
    across = 3 - axes.sum(axis=1)
    arms = np.zeros((len(flat), 3))  # from the first face's mean, in its plane
    arms[corner[:, None], axes] = flat - contacts.means[first[:, None], axes]
    arms[corner, across] = -dots(arms, normals) / normals[corner, across]
    gaps = dots(contacts.means[first] - contacts.means[second] + arms, contacts.normals[second])
    widest = np.zeros(len(polygons))
    np.maximum.at(widest, polygon, np.abs(gaps))
    return widest
