"""Recognise a mesh of upright prisms that stand in columns, and recover its plan."""

from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, dots, hash64, label_equal
from solver.errors import MeshError
from solver.mesh.cut.shapes import rounding_distance
from solver.mesh.geometry import edge_keys, loop_edges
from solver.mesh.mesh import Mesh
from solver.mesh.polygons import build_polygons

_UPRIGHT = 1e-6  # the largest z of a side's normal; its corners are checked exactly
_SAME_SLOPE = 1e-10


@dataclass(frozen=True, eq=False)
class Columns:
    """Each cell has one flat floor and one flat roof, which may slope. A column may have gaps.

    The plan names the faces that must stay: those under a named face or a crack, and those between
    columns whose layers differ.
    """

    plan: Mesh
    stacks: Ragged  # the cells of each column, lowest first. A cell's place there is its *rank*
    lids: Ints  # (cells, 2): the floor and the roof of each
    walls: Ragged  # the faces that stand on each face of the plan
    ranks: Ints  # (faces, 2): of a wall's cell on each side of its plan's face, or -1
    material: Ints  # (columns,): equal where two columns have the same materials all the way up


def columns_of(mesh: Mesh, material: Ints) -> Columns | None:
    """None unless the mesh is made of columns."""
    lids = _lids(mesh)
    if lids is None:
        return None
    places, place = np.unique(mesh.points[:, 0] + 1j * mesh.points[:, 1], return_inverse=True)
    outlines = mesh.face_points.with_values(place[mesh.face_points.values])
    prints = outlines.fingerprints()[lids]
    if (prints[:, 0] != prints[:, 1]).any():
        return None
    column, lowest = label_equal(prints[:, 0])
    plan = _plan(np.column_stack([places.real, places.imag]), outlines.take(lids[lowest, 0]))
    if plan is None:
        return None
    # By their roofs: on a slope, a wedge's centroid may be lower than that of the cell under it.
    order = np.lexsort((mesh.geometry.face_centroids[lids[:, 1], 2], column))
    stacks = Ragged.from_sizes(order, np.bincount(column))
    rank = np.empty(mesh.cell_count, np.int64)
    rank[order] = np.arange(mesh.cell_count) - stacks.offsets[stacks.rows]

    sides = np.delete(np.arange(mesh.face_count), lids.ravel())
    footing = _footings(plan, outlines.take(sides))
    if footing is None:
        return None
    cells = mesh.face_cells[sides]
    ranks = np.full((mesh.face_count, 2), -1)
    own = np.where(cells < 0, -1, rank[cells])
    agrees = column[cells[:, 0]] == plan.face_cells[footing, 0]
    ranks[sides] = np.where(agrees[:, None], own, own[:, ::-1])
    walls = Ragged.grouping(footing, plan.face_count)

    groups = group_codes(mesh)
    planes = [*_planes(mesh, lids[:, 0]), *_planes(mesh, lids[:, 1])]
    build = _alike(stacks, [rank, *groups[lids].T, *planes, mesh.face_cells[lids[:, 1], 1] < 0])
    left, right = plan.face_cells.T
    stays = (right >= 0) & (build[left] != build[right])
    stays[footing[(groups[sides] != 0) | ((cells[:, 1] < 0) & (right[footing] >= 0))]] = True
    plan = replace(plan, named_faces={"kept": np.flatnonzero(stays)})
    walls = walls.with_values(sides[walls.values])
    return Columns(plan, stacks, lids, walls, ranks, _alike(stacks, [rank, material]))


def lid_heights(mesh: Mesh, lids: Ints, places: Floats) -> Floats:
    """The z of each lid's plane at its place (n, 2)."""
    corners = mesh.geometry.points[mesh.face_points.firsts[lids]]
    normals = mesh.face_normals[lids]
    return corners[:, 2] - dots(places - corners[:, :2], normals[:, :2]) / normals[:, 2]


def _lids(mesh: Mesh) -> Ints | None:
    """(cells, 2): floors and roofs, if each cell has one of each, and four-cornered sides."""
    faces = mesh.cell_faces
    rise = mesh.face_normals[faces.values, 2] * mesh.outward_signs()
    lids = []
    for is_lid in (rise < -_UPRIGHT, rise > _UPRIGHT):
        if not np.array_equal(faces.rows[is_lid], np.arange(mesh.cell_count)):
            return None
        lids.append(faces.values[is_lid])
    sizes = mesh.face_points.sizes
    is_side: Bools = np.abs(rise) <= _UPRIGHT
    if (sizes[faces.values[is_side]] != 4).any() or (sizes[lids[0]] != faces.sizes - 2).any():
        return None
    return np.column_stack(lids)


def _plan(points: Floats, rings: Ragged) -> Mesh | None:
    """None unless the `rings` form a mesh just as they are."""
    try:
        plan = build_polygons(points, rings)
    except MeshError:  # columns that overlap, above and below a gap
        return None
    is_unchanged = np.array_equal(plan.cell_faces.sizes, rings.sizes)
    return plan if is_unchanged and np.array_equal(plan.points, points) else None


def _footings(plan: Mesh, sides: Ragged) -> Ints | None:
    """The face of the plan that each side stands on, given its corners as points of the plan."""
    edges = loop_edges(sides)
    edges = edges[edges[:, 0] != edges[:, 1]]
    if len(edges) != 2 * len(sides):
        return None
    keys = edge_keys(plan.face_points.values.reshape(-1, 2), len(plan.points))
    wanted = edge_keys(edges[::2], len(plan.points))
    order = np.argsort(keys)
    found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    return found if np.array_equal(keys[found], wanted) else None


def group_codes(mesh: Mesh) -> Ints:
    """(faces,): equal for faces in the same named groups, and 0 for those in none."""
    codes = np.zeros(mesh.face_count, np.int64)
    numbers = hash64(np.arange(len(mesh.named_faces))).view(np.int64)
    for number, members in zip(numbers, mesh.named_faces.values(), strict=True):
        codes[members] += number
    return codes


def _planes(mesh: Mesh, lids: Ints) -> list[Ints]:
    """Whole numbers that are equal for lids in one plane: two slopes, and a height."""
    normals = mesh.face_normals[lids]
    heights = lid_heights(mesh, lids, np.zeros((len(lids), 2))) / rounding_distance(mesh)
    slopes = normals[:, :2].T / normals[:, 2] / _SAME_SLOPE
    return [np.rint(values).astype(np.int64) for values in (*slopes, heights)]


def _alike(stacks: Ragged, traits: list[Ints | Bools]) -> Ints:
    """(columns,): equal for those whose cells have the same `traits`, each given by cell."""
    codes = np.zeros(len(stacks.values), np.int64)
    for trait in traits:
        codes = hash64(codes + trait).view(np.int64)
    return label_equal(stacks.reduce(np.add, codes[stacks.values]))[0]
