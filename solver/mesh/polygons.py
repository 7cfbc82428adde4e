"""From points and polygons to a repaired, checked 2D mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from solver.arrays import (
    Bools,
    Floats,
    Ints,
    Ragged,
    dots,
    hash64,
    label_equal,
    lengths,
)
from solver.mesh.draft import (
    ROUNDED_ON_EDGE,
    ROUNDED_SAME,
    Draft,
    Labels,
    insert_after,
    pair_faces,
    with_lenient_retry,
)
from solver.mesh.from_faces import mesh_from_faces
from solver.mesh.geometry import edge_keys, loop_areas, loop_edges
from solver.mesh.graphs import near_pairs
from solver.mesh.labelling import labelled_mesh
from solver.mesh.large import are_many, matching_kernels
from solver.mesh.listed_faces import RepairedMesh
from solver.mesh.mesh import AXES, Mesh
from solver.mesh.overlaps import DEEPEST_PROBE, cells_beyond, refuse_cells_behind
from solver.mesh.welding import weld
from solver.progress import report

_STAGE = "Checking the mesh"
_OFF_EDGE = 0.02  # of an edge's length: no node further from it lies on it
_OPPOSED = -0.99  # the cosine between sides that run back along each other


@dataclass(frozen=True, eq=False)
class _Sides:
    """The sides of all cells, in the order of their loops, matched into faces."""

    face: Ints  # (sides,)
    first: Ints  # (faces,): the first side on each
    edges: Ints  # (faces, 2): the points of that side
    face_cells: Ints  # (faces, 2)
    is_doubled: bool  # whether two sides run the same way along a face

    @cached_property
    def unshared(self) -> Ints:
        """The faces that have only one side."""
        return np.flatnonzero(self.face_cells[:, 1] < 0)


def build_polygons(points: Floats, loops: Ragged, labels: Labels | None = None) -> Mesh:
    """`loops` holds each cell's points in order, either way round."""

    def repair(labels: Labels) -> RepairedMesh:
        return with_lenient_retry(
            lambda: Draft(points, loops, np.arange(len(loops)), len(loops), labels),
            lambda draft: _repair(draft, labels),
        )

    return labelled_mesh(repair, labels or Labels())


def _repair(draft: Draft, labels: Labels) -> RepairedMesh:
    """Repair the cells, match their sides into faces, and refuse any overlap."""
    report(_STAGE)
    draft.drop_unused_points()
    _flatten(draft)
    draft.drop_repeated_vertices()
    thickness = _orient(draft)
    if draft.drop_repeated_cells(draft.survey.fingerprints):
        thickness = _orient(draft)
    report(_STAGE, 0.25)
    sides = _match_sides(draft)
    if weld(draft, np.unique(sides.edges[sides.unshared]), thickness):
        _orient(draft)
        draft.drop_repeated_cells(draft.survey.fingerprints)
        thickness = _orient(draft)
        sides = _match_sides(draft)
    if draft.cell_count < draft.input_count:
        draft.drop_unused_points(announce=False)
        sides = _match_sides(draft)
    report(_STAGE, 0.5)
    parents = _insert_hanging_nodes(draft, sides, thickness)
    if parents is None:
        old_fingerprints = np.zeros(0, np.uint64)
        new_faces = np.zeros(0, np.int64)
    else:  # a group may still name a divided side by its old ends
        old_fingerprints = hash64(sides.edges).sum(axis=1)[sides.face[parents]]
        sides = _match_sides(draft)
        new_faces = sides.face

    if sides.is_doubled:
        _refuse_doubled_edges(draft, sides.face)
    face_points, cell_faces = Ragged.from_matrix(sides.edges), draft.loops.with_values(sides.face)
    mesh = mesh_from_faces(draft, face_points, sides.face_cells, cell_faces)
    report(_STAGE, 0.75)
    if labels.is_checked:
        return RepairedMesh(mesh, draft, old_fingerprints, new_faces)
    if labels.weld:
        _refuse_overlaps(draft, mesh, thickness)
        return RepairedMesh(mesh, draft, old_fingerprints, new_faces)
    return RepairedMesh(
        mesh, draft, old_fingerprints, new_faces, _wall_contacts(draft, mesh, thickness)
    )


def _flatten(draft: Draft) -> None:
    """Drop the coordinate in which a mesh given in 3D is flat."""
    points = draft.points
    if points.shape[1] == 2:
        return
    extent = np.array([np.ptp(x) for x in points.T])
    axis = min((2, 1, 0), key=lambda axis: extent[axis])  # the thinnest; z if several are
    noise = 4 * np.spacing(np.abs(points[:, axis]).max())
    if extent[axis] > 1e-7 * np.median(extent) + noise:
        areas = loop_areas(points, draft.loops)
        axis = int(np.abs(areas).sum(axis=0).argmax())
        tilt = lengths(np.delete(areas, axis, axis=1))
        raise draft.refusal(
            [int(tilt.argmax())],
            "is not in a coordinate plane: the polygons form a curved or tilted surface",
        )
    draft.points = np.delete(points, axis, axis=1)
    if axis != 2:
        u, v = (name for name in AXES if name != AXES[axis])
        draft.repairs.append(f"The mesh is flat in {AXES[axis]}: its {u} and {v} are x and y here.")


def _orient(draft: Draft) -> Floats:
    """Drop cells with no area and turn the others anticlockwise. Returns their thickness."""
    draft.drop_cells(draft.loops.sizes < 3, "with fewer than three vertices")
    areas, perimeters = draft.survey.shapes.areas, draft.survey.shapes.perimeters
    flat = np.abs(areas) <= 1e-15 * perimeters**2
    for cell in np.flatnonzero(flat).tolist():
        ring = draft.points[draft.loops[cell]]
        spread = np.linalg.svd(ring - ring[0], compute_uv=False)
        if spread[1] > 1e-9 * spread[0]:  # its lobes cancel, as a bow tie's do
            raise draft.refusal([cell], "crosses itself")
    draft.drop_cells(flat, "with no area")
    areas, perimeters = areas[~flat], perimeters[~flat]
    draft.reverse_loops(areas < 0)
    draft.note((areas < 0).sum(), "Reversed {}.", "clockwise cell")
    return np.asarray(2 * np.abs(areas) / perimeters)


def _match_sides(draft: Draft) -> _Sides:
    match = matching_kernels().matched_sides if are_many(draft.loops) else _matched_sides
    return _Sides(*match(draft.loops, len(draft.points)))


def _matched_sides(loops: Ragged, point_count: int) -> tuple[Ints, Ints, Ints, Ints, bool]:
    """The fields of `_Sides`."""
    edges = loop_edges(loops)
    face, first = label_equal(edge_keys(edges, point_count))
    is_doubled = bool(np.bincount(_directed(loops, face)).max() > 1)
    return face, first, edges.take(first, axis=0), pair_faces(face, loops.rows, first), is_doubled


def _directed(loops: Ragged, face: Ints) -> Ints:
    """For each side, a number for its face and the way that it runs along it."""
    runs_upward = loops.values < loops.next_values()  # in the numbers of its points
    return 2 * face + np.where(runs_upward, 1, 0)


def _insert_hanging_nodes(draft: Draft, all_sides: _Sides, thickness: Floats) -> Ints | None:
    """Returns, if there were any, the old side that each new side lies on."""
    points, faces = draft.points, all_sides.unshared
    exposed, sides = all_sides.first[faces], all_sides.edges[faces]
    cell = all_sides.face_cells[faces, 0]
    nodes = np.unique(sides)
    span = points[sides[:, 1]] - points[sides[:, 0]]
    # Rounding cannot take a node off an edge that runs along an axis.
    rounding = np.where((span != 0).all(axis=1), 2 * draft.rounding, 0)
    direction = span / lengths(span)[:, None]
    least = np.where(_doubles_back(sides, direction, len(points)), ROUNDED_SAME, draft.least_slack)
    tolerance = np.clip(rounding, least * thickness[cell], ROUNDED_ON_EDGE * thickness[cell])
    tolerance = tolerance.clip(max=draft.widest_seam)
    side, node, distance = _points_on_edges(points, sides, nodes, tolerance)

    # A hanging node belongs to another cell, one of whose sides runs back along this one.
    touching = Ragged.grouping(sides.ravel(), len(points)).take(node)
    other, pair = touching.values // 2, touching.rows
    opposed = np.einsum("nd,nd->n", direction[other], direction[side[pair]]) < _OPPOSED
    opposed &= distance[pair] <= ROUNDED_ON_EDGE * thickness[cell[other]]
    hangs = np.bincount(pair, opposed, len(node)) > 0
    hangs &= np.bincount(pair, cell[other] == cell[side[pair]], len(node)) == 0
    side, node = side[hangs], node[hangs]
    tiled = _is_tiled(sides, side, node, len(points))
    if draft.may_sew:
        draft.is_sewn |= not tiled.all()
    else:
        side, node = side[tiled], node[tiled]
    if not len(side):
        return None
    positions = exposed[side]
    draft.loops = insert_after(draft.loops, positions, node)
    draft.note(len(node), "Inserted {} that coarser cells left out.", "hanging node")
    return np.sort(np.concatenate([np.arange(len(all_sides.face)), positions]))


def _points_on_edges(
    points: Floats, edges: Ints, candidates: Ints, tolerance: Floats
) -> tuple[Ints, Ints, Floats]:
    """(edge, point, distance) for candidates inside an edge, in order along each edge."""
    start = points[edges[:, 0]]
    span = points[edges[:, 1]] - points[edges[:, 0]]
    size = lengths(span)
    edge, found = near_pairs(points[candidates], start + span / 2, size / 2)
    point = candidates[found]
    arm = points[point] - start[edge]
    along = np.einsum("nd,nd->n", arm, span[edge]) / size[edge] ** 2
    distance = lengths(arm - along[:, None] * span[edge])
    on = (
        (along > 0)
        & (along < 1)
        & (distance <= np.minimum(tolerance[edge], _OFF_EDGE * size[edge]))
    )
    on &= (point != edges[edge, 0]) & (point != edges[edge, 1])
    order = np.flatnonzero(on)[np.lexsort((along[on], edge[on]))]
    return edge[order], point[order], distance[order]


def _is_tiled(sides: Ints, side: Ints, node: Ints, point_count: int) -> Bools:
    """For nodes in order along their sides: whether other sides run back through all of them,
    from the very point at one end to that at the other.
    """
    starts_side = np.diff(side, prepend=-1) != 0
    ends_side = np.diff(side, append=-1) != 0
    before = np.where(starts_side, sides[side, 0], np.roll(node, 1))
    after = np.where(ends_side, sides[side, 1], np.roll(node, -1))
    keys = sides @ [point_count, 1]
    linked = np.isin(node * point_count + before, keys) & np.isin(after * point_count + node, keys)
    return np.asarray(~np.isin(side, side[~linked]))


def _doubles_back(sides: Ints, direction: Floats, point_count: int) -> Bools:
    """The unshared sides at both of whose ends another one runs the opposite way."""
    closed = np.ones(len(sides), bool)
    for end in (0, 1):
        met = Ragged.grouping(sides[:, 1 - end], point_count).take(sides[:, end])
        opposed = dots(direction[met.values], direction[met.rows]) < _OPPOSED
        closed &= np.bincount(met.rows, opposed, len(sides)) > 0
    return closed


def _refuse_doubled_edges(draft: Draft, face: Ints) -> None:
    """Anticlockwise neighbours would run along their common edge in opposite directions."""
    directed = _directed(draft.loops, face)
    cells = np.unique(draft.loops.rows[directed == np.bincount(directed).argmax()][:2])
    for cell in cells:
        if not shapely.is_valid(shapely.Polygon(draft.points[draft.loops[cell]])):
            raise draft.refusal([cell], "crosses itself")
    raise draft.refusal(cells, "overlap")


def _refuse_overlaps(draft: Draft, mesh: Mesh, thickness: Floats) -> None:
    """No cell may lie just outside a boundary face, and no two such faces may cross."""
    faces = mesh.boundary_faces
    owner = mesh.face_cells[faces, 0]
    depth = 1e-6 * np.minimum(thickness[owner], mesh.face_measures[faces])
    face, cell = cells_beyond(mesh, depth)
    if len(face):
        raise draft.overlap(np.sort([mesh.face_cells[face[0], 0], cell[0]]))
    crossings, _ = _crossing_faces(mesh)
    if len(crossings):
        raise draft.overlap(np.sort(mesh.face_cells[crossings[0], 0]))


def _wall_contacts(draft: Draft, mesh: Mesh, thickness: Floats) -> Ints:
    """(n, 2): boundary faces with the cells that lie against them. True overlaps are refused."""
    faces = mesh.boundary_faces
    depth = ROUNDED_SAME * thickness[mesh.face_cells[faces, 0]]
    face, cell = cells_beyond(mesh, np.minimum(depth, DEEPEST_PROBE * mesh.face_measures[faces]))
    refuse_cells_behind(draft, mesh, thickness)
    crossings, depths = _crossing_faces(mesh)
    cells = mesh.face_cells[crossings, 0]
    deep = depths > ROUNDED_ON_EDGE * thickness[cells].min(axis=1)
    if deep.any():
        raise draft.overlap(np.sort(cells[deep.argmax()]))
    return np.column_stack([face, cell])


def _crossing_faces(mesh: Mesh) -> tuple[Ints, Floats]:
    """(n, 2) boundary faces that cross, and how far the one reaches through the other."""
    faces = mesh.boundary_faces
    edges = mesh.face_points.values.reshape(-1, 2)[faces]
    ends = mesh.geometry.points[edges]
    outline = shapely.linestrings(ends)
    pairs = shapely.STRtree(outline).query(outline).T
    # Most of those whose boxes meet have an end in common, and so cannot cross.
    pairs = pairs[(edges[pairs[:, 0], :, None] != edges[pairs[:, 1], None]).all(axis=(1, 2))]
    pairs = pairs[shapely.crosses(*outline[pairs.T])]
    others = pairs[:, ::-1]
    arms = ends[pairs] - ends[others][:, :, :1]
    heights = dots(arms, mesh.face_normals[faces[others]][:, :, None])
    return faces[pairs], np.abs(heights).min(axis=(1, 2))
