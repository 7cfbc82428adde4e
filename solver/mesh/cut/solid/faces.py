"""Divide faces along planes, and split those that are not flat."""

from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Floats, Ints, Ragged, dots, lengths
from solver.mesh.cut.solid.polyhedra import Polyhedra, Uncuttable
from solver.mesh.cut.solid.sheets import Sheets
from solver.mesh.draft import insert_after
from solver.mesh.geometry import area_vectors, edge_keys, loop_areas, loop_edges, loop_means
from solver.mesh.graphs import cycles
from solver.mesh.hanging_nodes import with_nodes_on_edges
from solver.mesh.shells import nodes_left_out
from solver.mesh.triangulation import SelfCrossing, face_triangles

_MOST_ROUNDS = 20  # a node put on one edge may be missing from the next cell
_WARPED = 1e-9  # of a face's width


@dataclass(frozen=True, eq=False)
class Division:
    """What became of some faces that planes went through."""

    sides: Ints  # (points,): 1, 0 or -1 for their points above, on or below the plane
    parents: Ints  # (faces,): the number that each face, or the one it is part of, had before


def add_hanging_nodes(solid: Polyhedra, cells: Ints) -> None:
    """Make the faces of `cells` meet edge to edge, so that a plane crosses each edge once."""
    for _ in range(_MOST_ROUNDS):
        shells = solid.shells(cells)
        at, nodes, _ = nodes_left_out(solid.points, shells.loops, shells.faces.rows)
        if not len(at):
            return
        edges = loop_edges(shells.loops)[at]
        grown = with_nodes_on_edges(solid.points, solid.faces.loops, edges, nodes)[0]
        solid.faces = replace(solid.faces, loops=grown)


def divide_faces(solid: Polyhedra, sheets: Sheets, sheet_of: Ints) -> Division:
    """Divide each face by the plane of `sheet_of` it (faces,), unless that is -1.

    Faces that share a point must have the same sheet.
    """
    parents = _replace(solid, *_fans(solid, _partly_in_plane(solid, sheets, sheet_of)))
    sheet_of = sheet_of[parents]
    chosen = np.flatnonzero(sheet_of >= 0)
    sides = _divide_edges(solid, sheets, solid.faces.loops.take(chosen), sheet_of[chosen])
    loops = solid.faces.loops.take(chosen)
    own = sides[loops.values]
    crossed = chosen[(loops.reduce(np.maximum, own) > 0) & (loops.reduce(np.minimum, own) < 0)]
    if len(crossed):
        loops = solid.faces.loops.take(crossed)
        along = np.cross(sheets.normals[sheet_of[crossed]], loop_areas(solid.points, loops))
        row, parts = _parts(solid.points, loops, sides, along)
        parents = parents[_replace(solid, crossed[row], parts)]
    return Division(sides, parents)


def flatten(solid: Polyhedra) -> None:
    """Split into triangles the faces that snapping has warped."""
    loops = solid.faces.loops
    areas, means = loop_areas(solid.points, loops), loop_means(solid.points, loops)
    size = lengths(areas)
    heights = dots(solid.points[loops.values] - means[loops.rows], areas[loops.rows])
    warp = loops.reduce(np.maximum, np.abs(heights)) / size
    is_warped = (loops.sizes > 3) & (warp > _WARPED * np.sqrt(size) + solid.noise)
    _replace(solid, *_fans(solid, np.flatnonzero(is_warped)))


def _replace(solid: Polyhedra, parents: Ints, parts: Ragged) -> Ints:
    """Put `parts` in place of their `parents`. Returns the old number of every face."""
    numbers = np.arange(len(solid.faces))
    if not len(parents):
        return numbers
    solid.faces = solid.faces.divided(parents, parts)
    return np.concatenate([np.delete(numbers, parents), parents])


def _partly_in_plane(solid: Polyhedra, sheets: Sheets, sheet_of: Ints) -> Ints:
    """Faces so nearly parallel to their plane that it snaps to a whole stretch of them.

    As triangles, each lies in the plane or meets it in a line.
    """
    chosen = np.flatnonzero(sheet_of >= 0)
    loops = solid.faces.loops.take(chosen)
    snapped = loops.where(sheets.sides(sheet_of[chosen][loops.rows], solid, loops.values)[0] == 0)
    some = np.flatnonzero((snapped.sizes >= 3) & (snapped.sizes < loops.sizes))
    snapped = snapped.take(some)
    rim = lengths(np.diff(solid.points[loop_edges(snapped)], axis=1)[:, 0])
    least_area = snapped.reduce(np.add, rim * solid.slack[snapped.values])
    return chosen[some[lengths(loop_areas(solid.points, snapped)) > least_area]]


def _fans(solid: Polyhedra, faces: Ints) -> tuple[Ints, Ragged]:
    """The parent of each of some triangles that tile `faces`, and those triangles.

    A fan about a new point has no slivers at hanging nodes. It folds only on non-convex faces.
    """
    if not len(faces):
        return faces, Ragged.from_lists([])
    loops = solid.faces.loops.take(faces)
    slack = loops.reduce(np.minimum, solid.slack[loops.values])
    hubs = solid.add_points(loop_means(solid.points, loops), slack)
    triangles, face = np.column_stack([hubs[loops.rows], loop_edges(loops)]), loops.rows
    areas = loop_areas(solid.points, loops)
    shares = dots(area_vectors(solid.points[triangles]), areas[face]) / dots(areas, areas)[face]
    folded = np.unique(face[shares <= 1e-9])
    if len(folded):
        try:
            ears, which = face_triangles(solid.points, loops.take(folded))
        except SelfCrossing as error:
            cell = solid.faces.cells[faces[folded[error.loop]], 0]
            raise Uncuttable(int(solid.inputs[cell])) from None
        stays = ~np.isin(face, folded)
        triangles = np.concatenate([triangles[stays], ears])
        face = np.concatenate([face[stays], folded[which]])
    return faces[face], Ragged.from_matrix(triangles)


def _divide_edges(solid: Polyhedra, sheets: Sheets, loops: Ragged, sheet: Ints) -> Ints:
    """Put a point where an edge of `loops` crosses their plane, in every face round that edge.

    Returns the side of each point.
    """
    count = len(solid.points)
    sides, heights = np.zeros(count, np.int8), np.zeros(count)
    sides[loops.values], heights[loops.values] = sheets.sides(
        sheet[loops.rows], solid, loops.values
    )
    edges = loop_edges(loops)
    crossed = np.flatnonzero(sides[edges[:, 0]] * sides[edges[:, 1]] < 0)
    keys, first = np.unique(edge_keys(edges[crossed], count), return_index=True)
    a, b = np.divmod(keys, count)
    share = (heights[a] / (heights[a] - heights[b]))[:, None]
    crossings = solid.points[a] + share * (solid.points[b] - solid.points[a])
    slack = np.minimum(solid.slack[a], solid.slack[b])
    slack = np.minimum(slack, sheets.point_slack[sheet[loops.rows[crossed[first]]]])
    new = solid.add_points(crossings, slack)

    everywhere = solid.faces.loops
    after, own = everywhere.next_positions(), sides[everywhere.values]
    at = np.flatnonzero(own * own[after] < 0)
    wanted = edge_keys(everywhere.values[np.column_stack([at, after[at]])], count)
    found = np.isin(wanted, keys)
    grown = insert_after(everywhere, at[found], new[np.searchsorted(keys, wanted[found])])
    solid.faces = replace(solid.faces, loops=grown)
    return np.concatenate([sides, np.zeros(len(new), np.int8)])


def _parts(points: Floats, loops: Ragged, sides: Ints, along: Floats) -> tuple[Ints, Ragged]:
    """Divide polygons, convex or not, by the lines through their points of side 0.

    Side 1 is on the left of each line, which runs `along` (loops, 3). Returns the loop that each
    part is of, and the parts.
    """
    side, after = sides[loops.values], loops.next_positions()
    before = np.argsort(after)
    on = np.flatnonzero(side == 0)
    row = loops.rows[on]
    distance = dots(points[loops.values[on]] - points[loops.firsts[row]], along[row])
    on = on[np.lexsort((distance, row))]

    # A chord joins two points in a row wherever the polygon lies on both sides of the line.
    comes, goes = side[before[on]], side[after[on]]
    is_on_left = np.cumsum((comes > 0).astype(int) - (goes > 0)) > 0
    is_on_right = np.cumsum((goes < 0).astype(int) - (comes < 0)) > 0
    chords = np.flatnonzero(is_on_left & is_on_right)
    start, end = on[chords], on[chords + 1]
    is_new = (after[start] != end) & (after[end] != start)
    start, end = start[is_new], end[is_new]

    # The parts run along the old edges, the chords forwards, and the chords backwards. Those
    # are numbered in that order, and an old edge by the position that it leaves.
    count = len(side)
    forward, backward = np.full((2, count), -1)  # the chord that leaves each position
    forward[start] = count + np.arange(len(start))
    backward[end] = count + len(start) + np.arange(len(start))
    turns_forward = (forward[after] >= 0) & ((backward[after] < 0) | (side > 0))
    turn = np.where(turns_forward, forward[after], backward[after])
    # A chord goes on into the next one where a notch touches the line from the other side.
    after_forward = np.where((forward[end] >= 0) & (side[after[end]] < 0), forward[end], end)
    goes_on = (backward[start] >= 0) & (side[after[start]] > 0)
    after_backward = np.where(goes_on, backward[start], start)
    parts = cycles(np.concatenate([np.where(turn < 0, after, turn), after_forward, after_backward]))
    position = np.concatenate([np.arange(count), start, end])
    return loops.rows[position[parts.firsts]], parts.with_values(
        loops.values[position[parts.values]]
    )
