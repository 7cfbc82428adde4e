"""Cut faces into their overlaps and what is left, once their rims meet only in common points."""

import numpy as np
import shapely

from solver.arrays import Floats, Ints, Ragged, hash64, label_equal
from solver.mesh.draft import Draft
from solver.mesh.geometry import edge_keys, loop_edges
from solver.mesh.unmatched.facing import (
    Contacts,
    Overlaps,
    Shapes,
    in_view,
    polygons_in,
    view_axes,
)

MISMATCH = "overlap, or meet in faces that do not match and do not lie in one plane"


def cut_faces(draft: Draft, contacts: Contacts, overlaps: Overlaps) -> tuple[Ragged, Ints]:
    """The pieces of all faces that overlap another, and the loop that each is cut from."""
    pairs = overlaps.pairs
    corners = draft.loops.take(contacts.loop[pairs.ravel()])
    corners = Ragged(corners.values, corners.offsets[::2])  # of both faces together
    shared = _loops_of(overlaps.polygons, draft.points, corners, contacts.normals[pairs[:, 0]])
    if (is_new := shared.values < 0).any():
        raise _refusal(draft, contacts, pairs, pairs[shared.rows[is_new.argmax()], 0])
    pieces = Ragged.stack([shared, shared.reversed(np.ones(len(shared), bool))])
    face = pairs.T.ravel()

    edges, edge_face = _uncovered_edges(draft, contacts, pieces, face)
    if len(edges):
        rest, rest_face = _enclosed(draft.points, contacts, edges, edge_face)
        pieces, face = Ragged.stack([pieces, rest]), np.concatenate([face, rest_face])
        # The pieces fail to add up to a face where two cells lie against the same part of it.
        edges, edge_face = _uncovered_edges(draft, contacts, pieces, face)
        if len(edges):
            raise _refusal(draft, contacts, pairs, edge_face[0])
    return pieces, contacts.loop[face]


def _refusal(draft: Draft, contacts: Contacts, pairs: Ints, face: int) -> Exception:
    pair = pairs[(pairs == face).any(axis=1).argmax()]
    return draft.overlap(np.sort(draft.owner[contacts.loop[pair]]), MISMATCH)


def _uncovered_edges(
    draft: Draft, contacts: Contacts, pieces: Ragged, face: Ints
) -> tuple[Ints, Ints]:
    """The edges (n, 2) round what the pieces leave of their faces, and the face of each."""
    faces = np.unique(face)
    whole = draft.loops.take(contacts.loop[faces])
    edges = np.concatenate([loop_edges(whole), loop_edges(pieces)[:, ::-1]])
    face = np.concatenate([faces[whole.rows], face[pieces.rows]])
    edge = label_equal(edge_keys(edges, len(draft.points)))[0]
    use, first = label_equal(edge * len(contacts.loop) + face)
    left = first[np.bincount(use, np.sign(edges[:, 1] - edges[:, 0])) != 0]
    left = left[np.argsort(face[left], kind="stable")]
    return edges[left], face[left]


def _enclosed(points: Floats, contacts: Contacts, edges: Ints, face: Ints) -> tuple[Ragged, Ints]:
    """The loops that the edges of each face enclose, and the face of each."""
    faces, row = np.unique(face, return_inverse=True)
    ends = Ragged.from_sizes(edges.ravel(), 2 * np.bincount(row))
    lines = in_view(points, ends, view_axes(contacts.normals[faces])).reshape(-1, 2, 2)
    regions = shapely.build_area(shapely.multilinestrings(shapely.linestrings(lines), indices=row))
    polygons, row = polygons_in(regions)
    is_valid = shapely.is_valid(polygons)
    polygons, row = polygons[is_valid], row[is_valid]
    # A face has one rim, so a polygon with holes is cut into triangles.
    has_holes = shapely.get_num_interior_rings(polygons) > 0
    polygons[has_holes] = shapely.constrained_delaunay_triangles(polygons[has_holes])
    polygons, whole = polygons_in(polygons)
    row = row[whole]
    return _loops_of(polygons, points, ends.take(row), contacts.normals[faces[row]]), faces[row]


def _loops_of(polygons: Shapes, points: Floats, corners: Ragged, normals: Floats) -> Ragged:
    """Each polygon's rim, round its normal, as points of its row of `corners`; -1 for any other."""
    if not len(polygons):
        return Ragged.from_lists([])
    rims = shapely.get_exterior_ring(polygons)
    flat, row = shapely.get_coordinates(rims, return_index=True)
    known = _place_keys(in_view(points, corners, view_axes(normals)), corners.rows)
    label, first = label_equal(np.concatenate([known, _place_keys(flat, row)]))
    numbers = np.append(corners.values, np.full(len(flat), -1))[first[label[len(known) :]]]
    loops = Ragged.from_sizes(numbers, np.bincount(row))
    is_not_last = np.append(row[:-1] == row[1:], False)  # a ring ends with its first point again
    return loops.where(is_not_last).reversed(~shapely.is_ccw(rims))


def _place_keys(flat: Floats, row: Ints) -> Ints:
    """A hash of each place (n, 2) with its row."""
    keys = hash64(row).view(np.int64)
    for bits in (flat + 0.0).view(np.int64).T:  # adding 0.0 turns -0.0 into 0.0
        keys = hash64(keys ^ bits).view(np.int64)
    return keys
