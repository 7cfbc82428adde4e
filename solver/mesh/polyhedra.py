"""From points and polyhedra to a repaired, checked 3D mesh with flat faces."""

import time

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, dots, label_equal, lengths, sum_by
from solver.errors import MeshError
from solver.mesh.draft import (
    ALWAYS_SAME,
    ROUNDED_ON_EDGE,
    Draft,
    Labels,
    pair_faces,
    rounding_step,
    runs,
)
from solver.mesh.finish import bare_mesh, cells_beyond, labelled
from solver.mesh.geometry import area_vectors, loop_areas, loop_edges, loop_means
from solver.mesh.mesh import Mesh
from solver.mesh.shells import orient_shells
from solver.mesh.split import SelfCrossing, face_triangles
from solver.progress import report

_STAGE = "Checking the mesh"
_WARPED = 1e-9  # of the cell's thickness


def build_polyhedra(
    points: Floats, loops: Ragged, face_counts: Ints, labels: Labels | None = None
) -> Mesh:
    """`loops` holds the first cell's faces, then the second's, and so on, turning either way."""
    started = time.perf_counter()
    report(_STAGE)
    count = len(face_counts)
    draft = Draft(points, loops, np.repeat(np.arange(count), face_counts), count)
    if draft.points.shape[1] != 3:
        raise MeshError("mesh", "the points of polyhedra need three coordinates")
    draft.drop_unused_points()
    draft.drop_repeated_vertices()
    _drop_degenerate(draft)
    report(_STAGE, 0.15)
    face, _ = label_equal(draft.loops.fingerprints())
    exposed = draft.loops.take(np.flatnonzero(np.bincount(face)[face] == 1))
    if draft.weld(np.unique(exposed.values), _rough_thickness(draft)):
        _drop_degenerate(draft)
    report(_STAGE, 0.3)
    thickness = orient_shells(draft)
    draft.drop_unused_points(announce=False)

    prints = draft.loops.fingerprints()  # of the faces as given, which their parts remember
    report(_STAGE, 0.45)
    prints = prints[_split_warped(draft, thickness)]
    mesh, face = _connect(draft)
    report(_STAGE, 0.8)
    parents = _match_hanging_faces(draft, mesh, face, thickness)
    if parents is not None:
        prints = prints[parents]
        mesh, face = _connect(draft)
    return labelled(mesh, draft, labels or Labels(), started, (prints, face))


def _drop_degenerate(draft: Draft) -> None:
    """Collapsed hexahedra are how many files spell prisms and pyramids."""
    draft.keep_loops(draft.loops.sizes >= 3)
    corners = draft.points[draft.loops.values]
    perimeters = np.bincount(draft.loops.rows, lengths(corners[draft.loops.following()] - corners))
    draft.keep_loops(lengths(loop_areas(draft.points, draft.loops)) > 1e-15 * perimeters**2)
    draft.drop_cells(np.bincount(draft.owner, minlength=draft.cell_count) < 4, "with no volume")
    by_cell = runs(draft.owner, draft.cell_count)
    draft.drop_repeated_cells(
        by_cell.holding(draft.loops.fingerprints().view(np.int64)).fingerprints()
    )


def _rough_thickness(draft: Draft) -> Floats:
    """Volume over surface, as if the cells were convex; it needs no orientation."""
    areas, means = loop_areas(draft.points, draft.loops), loop_means(draft.points, draft.loops)
    centres = sum_by(draft.owner, means, draft.cell_count) / np.bincount(draft.owner)[:, None]
    cones = np.abs(dots(means - centres[draft.owner], areas))
    return np.asarray(np.bincount(draft.owner, cones) / np.bincount(draft.owner, lengths(areas)))


def _split_warped(draft: Draft, thickness: Floats) -> Ints:
    """Cut faces that are not flat into triangles. Returns the old loop of each new one."""
    face, first = label_equal(draft.loops.fingerprints())
    points, faces = draft.points, draft.loops.take(first)
    areas, means = loop_areas(points, faces), loop_means(points, faces)
    heights = dots(points[faces.values] - means[faces.rows], areas[faces.rows])
    warp = faces.reduce(np.maximum, np.abs(heights)) / lengths(areas)
    noise = 8 * np.spacing(np.abs(points).max())
    warped = (faces.sizes > 3) & (warp > _WARPED * thickness[draft.owner[first]] + noise)
    if not warped.any():
        return np.arange(len(face))
    draft.note(warped.sum(), "Split {} into flat triangles.", "warped face")

    # A fan about the mean of the vertices favours no diagonal; it folds only on non-convex faces.
    rings = faces.take(np.flatnonzero(warped))
    draft.points = np.concatenate([points, means[warped]])
    triangles = np.column_stack([len(points) + rings.rows, loop_edges(rings)])
    ring = rings.rows
    upright = dots(area_vectors(draft.points[triangles]), areas[warped][ring]) > 0
    folded = np.unique(ring[~upright])
    if len(folded):
        try:
            ears, which = face_triangles(points, rings.take(folded))
        except SelfCrossing as error:
            cell = draft.owner[first[warped][folded[error.loop]]]
            raise draft.refusal([cell], "has a face that crosses itself") from None
        keep = ~np.isin(ring, folded)
        triangles = np.concatenate([triangles[keep], ears])
        ring = np.concatenate([ring[keep], folded[which]])
    parts = Ragged.grouping(np.flatnonzero(warped)[ring], len(first)).take(face)
    new = Ragged.from_matrix(triangles[parts.values]).reversed(
        first[face][parts.rows] != parts.rows
    )
    return _substitute(draft, warped[face], new, parts.rows)


def _substitute(draft: Draft, old: Bools, new: Ragged, parent: Ints) -> Ints:
    """Replace the loops marked `old` by their `new` parts. Returns each loop's parent."""
    kept = np.flatnonzero(~old)
    parents = np.concatenate([kept, parent])
    order = np.argsort(parents, kind="stable")
    draft.loops = Ragged.stack([draft.loops.take(kept), new]).take(order)
    draft.owner = draft.owner[parents[order]]
    return parents[order]


def _connect(draft: Draft) -> tuple[Mesh, Ints]:
    """The mesh, and the face that each loop became."""
    face, first = label_equal(draft.loops.fingerprints())
    areas = loop_areas(draft.points, draft.loops)
    directed = 2 * face + (dots(areas, areas[first][face]) < 0)
    uses = np.bincount(directed)
    if uses.max() > 1:
        raise draft.refusal(np.unique(draft.owner[directed == uses.argmax()][:2]), "overlap")
    face_cells = pair_faces(face, draft.owner, first)
    folded = face_cells[:, 0] == face_cells[:, 1]
    if folded.any():
        raise draft.refusal(face_cells[folded.argmax(), :1], "lists a face twice")
    cell_faces = runs(draft.owner, draft.cell_count).holding(face)
    return bare_mesh(draft, draft.loops.take(first), face_cells, cell_faces), face


def _match_hanging_faces(draft: Draft, mesh: Mesh, face: Ints, thickness: Floats) -> Ints | None:
    """Give a coarse cell the small faces that cover one of its own; refuse other contacts."""
    boundary = mesh.boundary_faces
    owner = mesh.face_cells[:, 0]
    slanted = np.abs(mesh.face_normals).max(axis=1) < 1 - 1e-12
    rounding = np.where(slanted, 3 * rounding_step(draft.points), 0)
    slack = np.clip(rounding, ALWAYS_SAME * thickness[owner], ROUNDED_ON_EDGE * thickness[owner])
    width = np.sqrt(mesh.face_measures[boundary])
    small, cell = cells_beyond(mesh, np.minimum(slack[boundary], 0.02 * width))
    if not len(small):
        return None

    # Of the neighbour's unshared faces, those that look at this one from its own plane.
    beyond = mesh.cell_faces.take(cell)
    fine, coarse = small[beyond.rows], beyond.values
    normals, centroids = mesh.face_normals, mesh.geometry.face_centroids
    facing = (mesh.face_cells[coarse, 1] < 0) & (dots(normals[fine], normals[coarse]) < -0.99)
    facing &= np.abs(dots(centroids[fine] - centroids[coarse], normals[coarse])) <= slack[coarse]
    fine, coarse = fine[facing], coarse[facing]
    fine, coarse = _only_contained(mesh, fine, coarse)
    covered = np.bincount(coarse, mesh.face_measures[fine], mesh.face_count)
    leeway = 4 * slack * np.sqrt(mesh.face_measures)
    complete = (covered > 0) & (np.abs(covered - mesh.face_measures) <= leeway)
    fine, coarse = fine[complete[coarse]], coarse[complete[coarse]]

    unsettled = ~np.isin(small, np.concatenate([fine, coarse]))
    if unsettled.any():
        at = unsettled.argmax()
        cells = np.sort([owner[small[at]], cell[at]])
        raise draft.refusal(cells, "overlap, or meet in faces that do not match, as across a fault")
    loop_of = np.empty(mesh.face_count, np.int64)
    loop_of[face] = np.arange(len(face))
    new = mesh.face_points.take(fine).reversed(np.ones(len(fine), bool))
    draft.note(complete.sum(), "Divided {} to match hanging nodes.", "coarse face")
    return _substitute(draft, complete[face], new, loop_of[coarse])


def _only_contained(mesh: Mesh, fine: Ints, coarse: Ints) -> tuple[Ints, Ints]:
    """The pairs in which the smaller face lies within the larger."""
    smaller = mesh.face_measures[fine] < mesh.face_measures[coarse] * (1 - 1e-9)
    fine, coarse = fine[smaller], coarse[smaller]
    if not len(fine):
        return fine, coarse
    parts = mesh.geometry.face_simplices
    loops = mesh.face_points.take(fine)
    middle = parts.points[parts.corners[parts.offsets[fine]]].mean(axis=1)[loops.rows]
    probes = parts.points[loops.values] * 0.98 + 0.02 * middle
    pieces = parts.of(coarse[loops.rows])
    triangles = parts.points[parts.corners[pieces.values]]
    normals = mesh.face_normals[coarse[loops.rows[pieces.rows]]]
    arms = triangles - probes[pieces.rows, None]
    turns = dots(np.cross(arms, np.roll(arms, -1, axis=1)), normals[:, None])
    inside = turns.min(axis=1) >= -1e-9 * parts.measures[pieces.values]
    contained = loops.reduce(np.logical_and, pieces.reduce(np.logical_or, inside))
    return fine[contained], coarse[contained]
