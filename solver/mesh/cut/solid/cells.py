"""Cut cells, convex or not, whose faces are already divided. New faces, the *caps*, close them."""

import numpy as np
import shapely

from solver.arrays import Bools, Floats, Ints, Ragged, cross_2d, dots, hash64, label_equal
from solver.mesh.cut.solid.polyhedra import Faces, Polyhedra, Shells, loop_normals
from solver.mesh.geometry import loop_areas, loop_edges, plane_axes
from solver.mesh.graphs import connected_components, cycles

_REFLEX = 1e-6  # the sine of the angle by which two faces must fold inward


def split_cells(solid: Polyhedra, cells: Ints, normals: Floats, sides: Ints) -> tuple[Ints, Ints]:
    """Cut `cells` by planes with these `normals`, given the side of each point.

    Returns the cell that each new one was cut from, and the cells that could not be cut.
    """
    shells = solid.shells(cells)
    row, own = shells.faces.rows, sides[shells.loops.values]
    has_above = shells.loops.reduce(np.maximum, own) > 0
    has_below = shells.loops.reduce(np.minimum, own) < 0
    # A face that lies in the plane belongs to the piece behind it.
    outward = loop_normals(solid.points, shells.loops)
    is_above = np.where(has_above | has_below, has_above, dots(outward, normals[row]) < 0)
    failed = np.zeros(len(cells), bool)
    failed[row[has_above & has_below]] = True

    edges, edge_row = _cap_edges(solid.points, shells, outward, is_above, sides)
    caps, cap_row = _caps(solid.points, edges, edge_row, normals)

    # A cap faces up, out of the piece below it; the piece above it uses it the other way round.
    loops = Ragged.stack([shells.loops, caps, caps.reversed(np.ones(len(caps), bool))])
    rows = np.concatenate([row, cap_row, cap_row])
    halves = 2 * rows + np.concatenate([is_above, np.repeat([False, True], len(caps))])
    piece, first = label_equal(_shells_of(loops, halves, len(row)))
    failed[rows[first[~_are_solid(solid.points, loops, piece, first)]]] = True

    piece_row = rows[first]
    is_new = ~failed[piece_row]
    is_new[np.unique(piece_row, return_index=True)[1]] = False
    number = np.where(is_new, solid.cell_count + np.cumsum(is_new) - 1, cells[piece_row])
    solid.faces.cells[shells.faces.values, shells.columns] = number[piece[: len(row)]]
    cap_cells = number[piece[len(row) :]].reshape(2, -1).T
    count = len(caps)
    new = Faces(caps, cap_cells, np.full(count, -1), np.zeros(count, bool))
    solid.faces = solid.faces.joined(new.take(np.flatnonzero(~failed[cap_row])))
    parents = cells[piece_row[is_new]]
    solid.add_cells(parents)
    return parents, cells[failed]


def _edge_labels(edges: Ints, groups: Ints) -> Ints:
    """Equal for one edge within one group, whichever way it runs."""
    if not len(edges):
        return groups
    return label_equal(hash64(hash64(edges).sum(axis=1).view(np.int64) + groups))[0]


def _cap_edges(
    points: Floats, shells: Shells, outward: Floats, is_above: Bools, sides: Ints
) -> tuple[Ints, Ints]:
    """The edges (n, 2) that have a cap on their left, seen from above, and their cells' rows."""
    edges, use = loop_edges(shells.loops), shells.loops.rows
    in_plane = (sides[edges] == 0).all(axis=1)
    edges, use = edges[in_plane], use[in_plane]
    row = shells.faces.rows[use]
    label = _edge_labels(edges, 2 * row + is_above[use])
    uses = np.bincount(label)[label]
    is_rim = (uses == 1) & is_above[use]

    # Where a notch touches the plane along an edge, there is a cap on both sides of that edge.
    paired = np.flatnonzero(uses == 2)
    first, second = paired[np.argsort(label[paired], kind="stable")].reshape(-1, 2).T
    along = points[edges[first, 1]] - points[edges[first, 0]]
    fold = dots(np.cross(outward[use[first]], outward[use[second]]), along)
    is_notch = fold < -_REFLEX * np.sqrt(dots(along, along))
    is_rim[first[is_notch]] = is_rim[second[is_notch]] = True
    return edges[is_rim], row[is_rim]


def _caps(points: Floats, edges: Ints, row: Ints, normals: Floats) -> tuple[Ragged, Ints]:
    """Loops that turn about their cells' `normals`, and the row of the cell of each."""
    starts, ends = (row[:, None] * len(points) + edges).T
    by_start, by_end = np.argsort(starts), np.argsort(ends)
    is_tangled = np.zeros(len(normals), bool)
    is_tangled[row[by_start[1:][np.diff(starts[by_start]) == 0]]] = True
    after = np.empty(len(edges), np.int64)
    after[by_end] = by_start
    rings = cycles(after)
    caps, cap_row = rings.with_values(edges[rings.values, 0]), row[rings.firsts]
    is_tangled[cap_row[dots(loop_areas(points, caps), normals[cap_row]) <= 0]] = True

    plain = np.flatnonzero(~is_tangled[cap_row])
    blocks, rows = [caps.take(plain)], [cap_row[plain]]
    for cell in np.flatnonzero(is_tangled):  # rare, even among cells that are not convex
        blocks.append(_tangled_caps(points, edges[row == cell], normals[cell]))
        rows.append(np.full(len(blocks[-1]), cell))
    return Ragged.stack(blocks), np.concatenate(rows)


def _tangled_caps(points: Floats, edges: Ints, normal: Floats) -> Ragged:
    """Simple polygons that tile a section with holes, or whose parts touch."""
    edges_once = np.unique(np.sort(edges), axis=0)
    axes = plane_axes(normal[None])[0]
    origin = points[edges[0, 0]]
    # z carries the point's number through GEOS.
    tagged = np.dstack([(points[edges_once] - origin) @ axes.T, edges_once])
    ends = (points[edges] - origin) @ axes.T
    loops = []
    for area in shapely.get_parts(shapely.polygonize(shapely.linestrings(tagged))):
        a, b = (ends - shapely.get_coordinates(area.point_on_surface())).transpose(1, 0, 2)
        if np.arctan2(cross_2d(a, b), dots(a, b)).sum() < np.pi:
            continue  # a hole
        tiles = shapely.constrained_delaunay_triangles(area) if area.interiors else area
        for tile in shapely.orient_polygons(shapely.get_parts(tiles)):
            loops.append(shapely.get_coordinates(tile, include_z=True)[:-1, 2].astype(np.int64))
    return Ragged.from_lists(loops)


def _shells_of(loops: Ragged, halves: Ints, first_cap: int) -> Ints:
    """Label alike the `loops` that are joined by edges within one half of one cell."""
    edges, use = loop_edges(loops), loops.rows
    label = _edge_labels(edges, halves[use])
    # Two pieces may touch along an edge. There an old face goes with the cap it runs against.
    is_shared = np.bincount(label)[label] > 2
    label = 2 * label + (is_shared & ((edges[:, 0] < edges[:, 1]) ^ (use >= first_cap)))
    label, first = label_equal(label)
    return connected_components(np.column_stack([use, use[first[label]]]), len(loops))


def _are_solid(points: Floats, loops: Ragged, piece: Ints, first: Ints) -> Bools:
    """Whether each piece is closed and has a volume. `first` is the first loop of each."""
    a, b = loop_edges(loops).T
    balance = np.zeros(len(first), np.uint64)  # hashes cancel if each edge is run both ways
    np.add.at(balance, piece[loops.rows], hash64(a * len(points) + b) - hash64(b * len(points) + a))
    arms = points[loops.firsts] - points[loops.firsts[first[piece]]]
    volumes = np.bincount(piece, dots(arms, loop_areas(points, loops)))
    return np.asarray((balance == 0) & (volumes > 0))
