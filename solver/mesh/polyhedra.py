"""From points and polyhedra to a repaired, checked 3D mesh with flat faces."""

from dataclasses import replace

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, dots, lengths
from solver.errors import MeshError
from solver.mesh.contacts import wall_contacts
from solver.mesh.diagonals import common_refinement
from solver.mesh.draft import Draft, Labels, pair_faces, rows_by_owner, with_lenient_retry
from solver.mesh.from_faces import mesh_from_faces
from solver.mesh.geometry import area_vectors, loop_edges
from solver.mesh.hanging_nodes import are_torn, close_edges, covered_faces, with_nodes_on_edges
from solver.mesh.labelling import labelled_mesh
from solver.mesh.listed_faces import (
    RepairedMesh,
    fingerprints_now,
    in_input_numbers,
    named_fingerprints,
)
from solver.mesh.mesh import Mesh
from solver.mesh.shells import NOT_CLOSED, cell_centres, face_cones, orient_shells
from solver.mesh.triangulation import SelfCrossing, face_triangles
from solver.mesh.unmatched.attempts import Intersect, intersecting_if_needed
from solver.mesh.welding import weld
from solver.progress import report

_STAGE = "Checking the mesh"
_WARPED = 1e-9  # of the cell's thickness


def build_polyhedra(
    points: Floats, loops: Ragged, face_counts: Ints, labels: Labels | None = None
) -> Mesh:
    """`loops` holds the first cell's faces, then the second's, and so on, turning either way."""
    count = len(face_counts)

    def repair(labels: Labels) -> RepairedMesh:
        def make() -> Draft:
            return Draft(points, loops, np.repeat(np.arange(count), face_counts), count, labels)

        if labels.is_checked or not labels.weld:
            return with_lenient_retry(make, lambda draft: _repair(draft, labels))
        return intersecting_if_needed(make, lambda draft, how: _repair(draft, labels, how))

    return labelled_mesh(repair, labels or Labels())


def _repair(draft: Draft, labels: Labels, intersect: Intersect | None = None) -> RepairedMesh:
    """Repair the cells, make their faces conform, and refuse any overlap."""
    report(_STAGE)
    if draft.points.shape[1] != 3:
        raise MeshError("mesh", "the points of polyhedra need three coordinates")
    draft.drop_unused_points()
    draft.drop_repeated_vertices()
    _drop_degenerate(draft)
    report(_STAGE, 0.15)
    exposed = draft.loops.take(draft.unshared_loops())
    if weld(draft, np.unique(exposed.values), _rough_thickness(draft)):
        _drop_degenerate(draft)
    report(_STAGE, 0.3)
    thickness, cracked = orient_shells(draft)
    draft.drop_unused_points(announce=False)

    # Pieces remember the faces as given, by which groups name them.
    given, fingerprints = draft.loops, draft.survey.fingerprints
    parents = np.arange(len(given))
    report(_STAGE, 0.45)
    if not labels.is_checked:  # or else the faces match already, except across walls
        parents, coarse_cells = _divide_coarse_faces(draft, thickness, intersect is None)
        cracked = np.union1d(cracked, coarse_cells)
    close_edges(draft, cracked, thickness, even_harmless=intersect is not None)
    if not labels.is_checked:
        parents = parents[_match_diagonals(draft, thickness)]
    if intersect is not None:
        may_join = ~np.isin(fingerprints[parents], named_fingerprints(labels, draft))
        given = in_input_numbers(given, draft)
        parents = parents[_substitute(draft, *intersect(draft, thickness, may_join))]
        draft.drop_unused_points(announce=False)
        fingerprints = fingerprints_now(given, draft)
    report(_STAGE, 0.55)
    fingerprints = fingerprints[parents[_split_warped(draft, thickness)]]
    mesh, face = _connect(draft)
    report(_STAGE, 0.8)
    built = RepairedMesh(mesh, draft, fingerprints, face)
    if labels.is_checked:
        return built
    draft.is_torn = draft.is_sewn and are_torn(mesh, cracked)
    return replace(built, contacts=wall_contacts(built, labels, thickness))


def _divide_coarse_faces(draft: Draft, thickness: Floats, sews: bool) -> tuple[Ints, Ints]:
    """Returns the old loop of each new one, and the cells whose faces were divided."""
    fine, coarse = covered_faces(draft, thickness, sews)
    cells = draft.owner[coarse]
    if not len(fine):
        return np.arange(len(draft.loops)), cells
    divided = np.bincount(coarse, minlength=len(draft.loops)) > 0
    draft.note(divided.sum(), "Divided {} to match hanging nodes.", "coarse face")
    pieces = draft.loops.take(fine).reversed(np.ones(len(fine), bool))
    return _substitute(draft, divided, pieces, coarse), cells


def _match_diagonals(draft: Draft, thickness: Floats) -> Ints:
    """Returns the old loop of each new one."""
    overlay = common_refinement(draft, thickness)
    if overlay is None:
        return np.arange(len(draft.loops))
    divided = np.bincount(overlay.parent, minlength=len(draft.loops)) > 0
    draft.note(divided.sum(), "Divided {} where the diagonals of two sides cross.", "face")
    draft.points = overlay.points
    draft.loops, _ = with_nodes_on_edges(draft.points, draft.loops, overlay.edges, overlay.nodes)
    return _substitute(draft, divided, overlay.pieces, overlay.parent)


def _drop_degenerate(draft: Draft) -> None:
    """Drop faces with no area, cells with no volume, and repeated cells.

    Collapsed hexahedra are how many files spell prisms and pyramids.
    """
    draft.keep_loops(draft.loops.sizes >= 3)
    shapes = draft.survey.shapes
    draft.keep_loops(lengths(shapes.areas) > 1e-15 * shapes.perimeters**2)
    draft.drop_cells(np.bincount(draft.owner, minlength=draft.cell_count) == 0, "with no volume")
    counts = np.bincount(draft.owner)
    if (few := counts < 4).any():
        width = np.sqrt(np.bincount(draft.owner, lengths(draft.survey.shapes.areas)))
        gaping = few & ((counts == 1) | (_rough_thickness(draft) > 1e-6 * width))
        if gaping.any():
            raise draft.refusal([int(gaping.argmax())], NOT_CLOSED)
        draft.drop_cells(few, "with no volume")
    by_cell = rows_by_owner(draft.owner, draft.cell_count)
    draft.drop_repeated_cells(
        by_cell.with_values(draft.survey.fingerprints.view(np.int64)).fingerprints()
    )


def _rough_thickness(draft: Draft) -> Floats:
    """Volume over surface, as if the cells were convex; it needs no orientation."""
    cones, areas = np.abs(face_cones(draft)), lengths(draft.survey.shapes.areas)
    return np.asarray(3 * np.bincount(draft.owner, cones) / np.bincount(draft.owner, areas))


def _split_warped(draft: Draft, thickness: Floats) -> Ints:
    """Cut faces that are not flat into triangles. Returns the old loop of each new one."""
    face, first = draft.survey.faces
    points, shapes = draft.points, draft.survey.shapes
    noise = 8 * np.spacing(np.abs(points).max())
    warped = ((draft.loops.sizes > 3) & (shapes.warps > _WARPED * thickness[draft.owner] + noise))[
        first
    ]
    if not warped.any():
        return np.arange(len(face))
    draft.note(warped.sum(), "Split {} into flat triangles.", "warped face")

    # A fan about the mean of the vertices favours no diagonal; it folds only on non-convex faces.
    rings = draft.loops.take(first[warped])
    draft.points = np.concatenate([points, shapes.means[first[warped]]])
    triangles = np.column_stack([len(points) + rings.rows, loop_edges(rings)])
    ring = rings.rows
    upright = dots(area_vectors(draft.points[triangles]), shapes.areas[first[warped][ring]]) > 0
    try:
        triangles, ring = _with_ears(points, rings, triangles, ~upright)
    except SelfCrossing:
        # A face that is warped by more than its width crosses itself as seen along its normal.
        # Seen from its cells it need not, and no stretching of the mesh changes that view.
        centres = cell_centres(draft.owner, shapes.means)
        cells = pair_faces(face, draft.owner, first)[warped][ring]
        corners = draft.points[triangles]
        heights = dots(corners[:, :1] - centres[cells], area_vectors(corners)[:, None])
        is_hidden = (heights[:, 0] <= 0) | ((heights[:, 1] >= 0) & (cells[:, 1] >= 0))
        try:
            triangles, ring = _with_ears(points, rings, triangles, is_hidden & ~upright)
        except SelfCrossing as error:
            cell = draft.owner[first[warped][error.loop]]
            raise draft.refusal([cell], "has a face that crosses itself") from None
    pieces = Ragged.grouping(np.flatnonzero(warped)[ring], len(first)).take(face)
    is_second_side = first[face][pieces.rows] != pieces.rows
    new = Ragged.from_matrix(triangles[pieces.values]).reversed(is_second_side)
    return _substitute(draft, warped[face], new, pieces.rows)


def _with_ears(points: Floats, rings: Ragged, fans: Ints, is_folded: Bools) -> tuple[Ints, Ints]:
    """The triangles (n, 3) of `fans`, with true ones for each ring on which one of them folds,
    and the ring of each.
    """
    folded = np.unique(rings.rows[is_folded])
    if not len(folded):
        return fans, rings.rows
    try:
        ears, which = face_triangles(points, rings.take(folded))
    except SelfCrossing as error:
        raise SelfCrossing(int(folded[error.loop])) from None
    keep = ~np.isin(rings.rows, folded)
    return np.concatenate([fans[keep], ears]), np.concatenate([rings.rows[keep], folded[which]])


def _substitute(draft: Draft, old: Bools, new: Ragged, parent: Ints) -> Ints:
    """Replace the loops marked `old` by their `new` pieces. Returns each loop's parent."""
    kept = np.flatnonzero(~old)
    parents = np.concatenate([kept, parent])
    order = np.argsort(parents, kind="stable")
    draft.loops = Ragged.stack([draft.loops.take(kept), new]).take(order)
    draft.owner = draft.owner[parents[order]]
    return parents[order]


def _connect(draft: Draft) -> tuple[Mesh, Ints]:
    """The mesh, and the face that each loop became."""
    face, first = draft.survey.faces
    areas = draft.survey.shapes.areas
    is_reversed = dots(areas, areas.take(first[face], axis=0)) < 0  # against the face's first loop
    directed = 2 * face + np.where(is_reversed, 1, 0)
    uses = np.bincount(directed)
    if uses.max() > 1:
        raise draft.refusal(np.unique(draft.owner[directed == uses.argmax()][:2]), "overlap")
    face_cells = pair_faces(face, draft.owner, first)
    folded = face_cells[:, 0] == face_cells[:, 1]
    if folded.any():
        raise draft.refusal(face_cells[folded.argmax(), :1], "lists a face twice")
    cell_faces = rows_by_owner(draft.owner, draft.cell_count).with_values(face)
    return mesh_from_faces(draft, draft.loops.take(first), face_cells, cell_faces), face
