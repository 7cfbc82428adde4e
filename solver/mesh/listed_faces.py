"""The faces that a file lists by their points, and where they are in the repaired mesh."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from solver.arrays import Bools, Ints, Ragged, dots, ranges
from solver.mesh.draft import Draft, Labels
from solver.mesh.geometry import area_vectors, loop_areas
from solver.mesh.mesh import Mesh

NO_GROUP = -1
EITHER_SIDE = -1


@dataclass(frozen=True, eq=False)
class RepairedMesh:
    """A repaired mesh that has no arrays or groups yet."""

    mesh: Mesh
    draft: Draft
    old_fingerprints: np.ndarray  # fingerprints of the faces before any was divided
    new_faces: Ints  # for each of those, a face that it became
    # (n, 2): a boundary face, and a cell that lies against it
    contacts: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))


@dataclass(frozen=True, eq=False)
class ListedFaces:
    """One row for each face of each group, and then for each wall."""

    loops: Ragged  # in the file's numbering of points
    group: Ints  # (rows,): its place among the groups, or NO_GROUP for a wall
    is_seam: Bools  # (rows,)

    @staticmethod
    def of(labels: Labels) -> ListedFaces:
        blocks = list(labels.face_groups.values())
        group = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
        if labels.walls is not None:
            blocks.append(labels.walls)
            group = np.append(group, np.full(len(labels.walls), NO_GROUP))
        loops = Ragged.stack(blocks)
        filled = np.flatnonzero(loops.sizes)
        loops, group = loops.take(filled), group[filled]
        is_seam = np.zeros(len(loops), bool)
        if labels.seams is not None:
            is_seam = np.isin(loops.fingerprints(), labels.seams.fingerprints())
        return ListedFaces(loops, group, is_seam)


@dataclass(frozen=True, eq=False)
class Matches:
    """Listed row `row[i]` is the mesh's face `face[i]`, or was divided into it and others."""

    row: Ints
    face: Ints
    strays: Ints  # rows that are no face of any cell


def match_faces(listing: ListedFaces, built: RepairedMesh) -> Matches:
    """Find the listed faces by their points."""
    if not len(listing.loops):
        nothing = np.zeros(0, np.int64)
        return Matches(nothing, nothing, nothing)
    mesh = built.mesh
    loops = _without_repeats(_renumbered(listing.loops, built.draft))
    rows = np.flatnonzero(loops.sizes >= mesh.dimension)
    wanted = loops.take(rows).fingerprints()

    fingerprints = np.concatenate([mesh.face_points.fingerprints(), built.old_fingerprints])
    faces = np.concatenate([np.arange(mesh.face_count), built.new_faces])
    listed = np.flatnonzero(np.isin(fingerprints, wanted))
    listed = listed[np.argsort(fingerprints[listed])]
    first = np.searchsorted(fingerprints[listed], wanted)
    counts = np.searchsorted(fingerprints[listed], wanted, side="right") - first
    found = ranges(first, counts)
    pairs = np.unique(rows[found.rows] * mesh.face_count + faces[listed[found.values]])
    return Matches(pairs // mesh.face_count, pairs % mesh.face_count, rows[counts == 0])


def named_fingerprints(labels: Labels, draft: Draft) -> np.ndarray:
    """Of the faces that are a wall wherever they lie against others."""
    listing = ListedFaces.of(labels)
    return fingerprints_now(listing.loops, draft)[~listing.is_seam]


def fingerprints_now(loops: Ragged, draft: Draft) -> np.ndarray:
    """Of loops in the file's numbering of points, as the draft numbers them; 0 if none is left."""
    loops = _without_repeats(_renumbered(loops, draft))
    fingerprints, filled = np.zeros(len(loops), np.uint64), np.flatnonzero(loops.sizes)
    fingerprints[filled] = loops.take(filled).fingerprints()
    return fingerprints


def in_input_numbers(loops: Ragged, draft: Draft) -> Ragged:
    """Loops of the draft's points in the file's numbering, which later repairs do not change."""
    kept = np.flatnonzero(draft.new_point >= 0)
    numbers = np.full(len(draft.points), -1)
    numbers[draft.new_point[kept]] = kept
    return loops.with_values(numbers[loops.values])


def _without_repeats(loops: Ragged) -> Ragged:
    return loops.where(loops.values != loops.values[loops.next_positions()])


def _renumbered(loops: Ragged, draft: Draft) -> Ragged:
    """The loops in the draft's numbering of points, with -1 for a point that it lacks."""
    known = (loops.values >= 0) & (loops.values < len(draft.new_point))
    return loops.with_values(np.where(known, draft.new_point[np.where(known, loops.values, 0)], -1))


def owning_sides(loops: Ragged, faces: Ints, built: RepairedMesh) -> Ints:
    """For inner faces as listed: which of the two cells, 0 or 1, has all those very points in
    the file. EITHER_SIDE where both do.
    """
    draft = built.draft
    cells = draft.input_cells[built.mesh.face_cells[faces]]
    theirs = np.flatnonzero(np.isin(draft.input_owner, cells))
    given = draft.input_loops.take(theirs)
    point_count = len(draft.new_point)
    used = draft.input_owner[theirs][given.rows] * point_count + given.values
    first_has, second_has = (
        loops.reduce(np.logical_and, np.isin(cell[loops.rows] * point_count + loops.values, used))
        for cell in cells.T
    )
    side = np.where(first_has, 0, 1)
    return np.where(first_has == second_has, EITHER_SIDE, side)


def sides_by_turning(loops: Ragged, faces: Ints, built: RepairedMesh) -> Ints:
    """For faces as listed: which of the two cells, 0 or 1, their own normal leaves."""
    points = built.mesh.points
    loops = _renumbered(loops, built.draft)
    if built.mesh.dimension == 2:
        ends = np.column_stack([loops.firsts, loops.values[loops.offsets[1:] - 1]])
        normals = area_vectors(points[ends])
    else:
        normals = loop_areas(points, loops)
    return np.where(dots(normals, built.mesh.face_normals[faces]) > 0, 0, 1)
