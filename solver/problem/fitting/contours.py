"""The edges of a `where` condition in plan, as segments that are fine enough for the order."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from solver.arrays import Bools, Floats, Ints, cross_2d, dots, lengths
from solver.mesh.cut.noding import divide
from solver.mesh.cut.shapes import rounding_distance
from solver.mesh.mesh import Mesh
from solver.problem.fitting.levels import Formula, switching_points
from solver.problem.item_geometry import segments_of
from solver.progress import stop_if_cancelled

# Triangles are quartered this often while there are not too many, and further while there are
# few, which finds a shape far smaller than a cell.
_DEPTH, _MANY = 4, 200_000
_GREATEST_DEPTH, _FEW = 16, 1000
_QUARTERS = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]])  # of corners, then middles


@dataclass(frozen=True, eq=False)
class Triangles:
    """They cover the mesh in plan."""

    corners: Floats  # (n, 3, 2)
    cells: Ints  # (n,)
    cell_widths: Floats  # (cells,)

    @staticmethod
    def of(mesh: Mesh) -> "Triangles":
        """A 3D mesh gets those of a grid, for formulas that name no cell array."""
        if mesh.dimension == 2:
            split = mesh.simplices
            cells = np.repeat(np.arange(mesh.cell_count), split.counts)
            return Triangles(split.points[split.corners], cells, np.sqrt(mesh.cell_measures))
        width = float(np.median((mesh.locator.highs - mesh.locator.lows)[:, :2]))
        low, high = (mesh.bounds - mesh.origin)[:, :2]
        shape = np.ceil((high - low) / width).astype(int).clip(1, 512)
        tiles = np.indices(shape).reshape(2, -1).T[:, None, None]
        halves = np.array([[[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 1], [0, 1]]])
        corners = (low + (high - low) * (tiles + halves) / shape).reshape(-1, 3, 2)
        return Triangles(corners, np.zeros(len(corners), np.int64), np.array([width]))


def edges_in_plan(
    condition: Formula, levels: list[Formula], triangles: Triangles, order: int
) -> Floats:
    """(segments, 2, 2), along the zeros of `levels`. In 2D, only where the condition changes."""
    mesh, found = condition.scope.mesh, [_zeros(level, triangles) for level in levels]
    fine = np.concatenate([np.zeros((0, 2, 2)), *(segments for segments, _ in found)])
    if not len(fine):
        return fine
    cells = np.concatenate([own for _, own in found])
    level_of = np.repeat(np.arange(len(levels)), [len(own) for _, own in found])
    rounding, step = rounding_distance(mesh), float(triangles.cell_widths.max())
    parts = divide(fine.reshape(-1, 2), np.arange(2 * len(fine)).reshape(-1, 2), 0, rounding, step)

    edges = [fine[:0]]
    for number, level in enumerate(levels):
        own = np.flatnonzero(level_of[parts.source] == number)
        if mesh.dimension == 2:
            source = parts.source[own]
            middles = parts.points[parts.edges[own]].mean(axis=1)
            own = own[_is_edge(condition, level, cells[source], middles, fine[source])]
        # Each point takes its cell's width along, as its z.
        widths = triangles.cell_widths[cells[parts.source[own]]]
        tagged = np.dstack([parts.points[parts.edges[own]], np.column_stack([widths, widths])])
        chains = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(tagged)))
        for chain in shapely.simplify(shapely.get_parts(chains), rounding, preserve_topology=False):
            stop_if_cancelled()
            points = shapely.get_coordinates(chain, include_z=True)
            edges.append(segments_of(_coarsened(points[:, :2], points[:, 2], order)))
    return np.concatenate(edges)


def _zeros(level: Formula, triangles: Triangles) -> tuple[Floats, Ints]:
    """Short segments between points at which a level changes sign, and the cell of each."""

    def signs() -> Bools:
        return level.is_positive(np.repeat(cells, 3), corners.reshape(-1, 2)).reshape(-1, 3)

    corners, cells = triangles.corners, triangles.cells
    for depth in range(_GREATEST_DEPTH):
        stop_if_cancelled()
        if level.calls_python:  # it can only be sampled, so whole cells are kept
            is_kept = np.isin(cells, cells[signs().sum(axis=1) % 3 > 0])
        else:
            is_kept = level.may_change(cells, corners)
        corners, cells = corners[is_kept], cells[is_kept]
        if not 0 < len(cells) <= (_MANY if depth < _DEPTH else _FEW):
            break
        middles = (corners + np.roll(corners, -1, axis=1)) / 2
        corners = np.concatenate([corners, middles], axis=1)[:, _QUARTERS].reshape(-1, 3, 2)
        cells = np.repeat(cells, 4)
    if not len(cells):
        return np.zeros((0, 2, 2)), cells

    is_positive = signs()
    triangle, side = np.nonzero(is_positive != np.roll(is_positive, -1, axis=1))
    start, end = corners[triangle, side], corners[triangle, (side + 1) % 3]
    starts_inside = is_positive[triangle, side][:, None]
    inside, outside = np.where(starts_inside, start, end), np.where(starts_inside, end, start)
    points = switching_points(partial(level.is_positive, cells[triangle]), inside, outside)
    return points.reshape(-1, 2, 2), cells[triangle[::2]]


def _is_edge(
    condition: Formula, level: Formula, cells: Ints, near: Floats, chords: Floats
) -> Bools:
    """Whether the condition changes across the level's zero, beside points `near` on chords."""
    across = (chords[:, 1] - chords[:, 0])[:, ::-1] * [-1, 1]
    across *= np.where(level.is_positive(cells, near + across), 1, -1)[:, None]
    on_zero = switching_points(partial(level.is_positive, cells), near + across, near - across)
    step = across * (rounding_distance(level.scope.mesh) / lengths(across))[:, None]
    return condition.is_positive(cells, on_zero + step) != condition.is_positive(
        cells, on_zero - step
    )


def _coarsened(points: Floats, widths: Floats, order: int) -> Floats:
    """Fewer points of a curve, moved off it so that the area on each side stays the same."""
    if len(points) < 3:
        return points
    per_cell = max(1, 2 * order)
    largest_turn = np.radians(30) / per_cell
    spans = np.diff(points, axis=0)
    sizes = lengths(spans)
    turns = np.abs(np.arctan2(cross_2d(spans[:-1], spans[1:]), dots(spans[:-1], spans[1:])))
    need = per_cell * sizes / widths[1:]
    need[:-1] = np.maximum(need[:-1], turns / largest_turn)
    needed = np.append(0, np.cumsum(need))
    marks = np.linspace(0, needed[-1], int(np.ceil(needed[-1])) + 1)[:-1]
    kept = np.union1d(np.searchsorted(needed, marks), len(points) - 1)

    chords = np.diff(points[kept], axis=0)
    start = points[kept[np.searchsorted(kept, np.arange(len(spans)), side="right") - 1]]
    bulges = np.add.reduceat(cross_2d(points[:-1] - start, spans), kept[:-1]) / 2  # to the right
    # Moving a point adds a triangle on the chord between its neighbours.
    reach = chords + np.roll(chords, 1, axis=0)
    sizes = lengths(chords)
    fair = (sizes + np.roll(sizes, 1)) ** 2
    shifts = reach[:, ::-1] * [1, -1] * ((bulges + np.roll(bulges, 1)) / fair)[:, None]
    if (points[0] != points[-1]).any():
        shifts[0] = 0
    return np.asarray(points[kept] + np.concatenate([shifts, shifts[:1]]))
