"""Whole contour lines of a field on a sheet.

The field jumps a little between cells. It is averaged there, so that lines run on; but not across
a wall, where the jump is real.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from solver.analysis.plan.sheets import MappedField, Sheet, Soundings
from solver.arrays import Bools, Floats, Ints, Ragged, hash64, label_equal
from solver.mesh.geometry import edge_keys, loop_edges
from solver.mesh.graphs import connected_components
from solver.method.solution import Solution
from solver.progress import stop_if_cancelled

_MOST_TRIANGLES = 1e6  # after dividing
_MARGIN = 0.02  # of a step: a level this near the least or the greatest value would give specks
_INSET = 1e-7  # of a triangle: a node is sampled in its own cell


@dataclass(frozen=True, eq=False)
class Relief:
    """A field that is linear on each of many small triangles."""

    places: Floats  # (nodes, 2), in the mesh's own coordinates
    values: Floats  # (nodes,)
    triangles: Ints  # (n, 3): only those that have a value at each corner

    def lines(self, level: float) -> np.ndarray:
        """Shapely's, each as long as it can be."""
        stop_if_cancelled()
        is_below = (self.values < level)[self.triangles]
        is_crossed = is_below.any(axis=1) & ~is_below.all(axis=1)
        edges = loop_edges(Ragged.from_matrix(self.triangles[is_crossed]))
        is_low = self.values[edges] < level
        edges, is_low = (own[is_low[:, 0] != is_low[:, 1]] for own in (edges, is_low))
        # Both triangles of an edge find the same point, as each starts from its high end.
        low, high = edges[is_low], edges[~is_low]
        share = (self.values[high] - level) / (self.values[high] - self.values[low])
        ends = self.places[high] + share[:, None] * (self.places[low] - self.places[high])
        segments = ends.reshape(-1, 2, 2)
        segments = segments[(segments[:, 0] != segments[:, 1]).any(axis=1)]
        if not len(segments):
            return np.zeros(0, object)
        merged = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(segments)))
        return np.asarray(shapely.get_parts(merged))


def relief_of(field: MappedField, sheet: Sheet) -> Relief:
    tiles, order = sheet.roof, field.solution.order
    affordable = int(np.sqrt(_MOST_TRIANGLES / len(tiles.corners)))
    divisions = max(1, min(2 * field.quantity.degree(order) - 1, affordable))
    steps, small = _lattice(divisions)
    corners = tiles.points[tiles.corners, :2]
    places = steps / divisions @ corners
    inset = (places + _INSET * (corners.mean(axis=1, keepdims=True) - places)).reshape(-1, 2)
    if sheet.floor is None:
        values = field.at(Soundings(inset, np.repeat(tiles.cells, len(steps))))
    else:
        values = field.at(sheet.soundings(inset))

    # A node is known by the corners that it lies between, and by its steps from each.
    vertices = hash64(_parted_at_walls(field.solution, tiles.corners, tiles.cells))
    node, first = label_equal((vertices @ steps.T.astype(np.uint64)).ravel())
    has_value = np.isfinite(values)
    counts = np.bincount(node, has_value)
    means = np.bincount(node, np.where(has_value, values, 0)) / np.maximum(counts, 1)
    triangles = node.reshape(len(corners), -1)[:, small].reshape(-1, 3)
    return Relief(
        places.reshape(-1, 2)[first] + sheet.mesh.origin[:2],
        np.where(counts > 0, means, np.nan),
        triangles[(counts > 0)[triangles].all(axis=1)],
    )


def round_levels(low: float, high: float, count: int) -> Floats:
    """About `count` multiples of a round step between two values; none if those are the same."""
    if not high - low > 1e-9 * max(abs(low), abs(high)):
        return np.zeros(0)
    step = round_number((high - low) / count)
    multiples = np.arange(np.floor(low / step + _MARGIN) + 1, np.ceil(high / step - _MARGIN))
    return np.array([float(f"{level:.12g}") for level in step * multiples])


def round_number(size: float) -> float:
    """The nearest that is 1, 2 or 5 times a power of ten."""
    power = int(np.floor(np.log10(size)))
    choices = np.array([float(f"{digit}e{power}") for digit in (1, 2, 5, 10)])
    return float(choices[np.abs(np.log(choices / size)).argmin()])


def _lattice(divisions: int) -> tuple[Ints, Ints]:
    """A triangle's nodes (n, 3), as steps towards each corner, and its small triangles."""
    nodes = [(i, j) for i in range(divisions + 1) for j in range(divisions + 1 - i)]
    number = {node: index for index, node in enumerate(nodes)}
    small = [
        [number[corner] for corner in triangle]
        for i, j in nodes
        for triangle in (((i, j), (i + 1, j), (i, j + 1)), ((i + 1, j), (i + 1, j + 1), (i, j + 1)))
        if all(corner in number for corner in triangle)
    ]
    return np.array([(i, j, divisions - i - j) for i, j in nodes]), np.array(small)


def _parted_at_walls(solution: Solution, corners: Ints, cells: Ints) -> Ints:
    """New numbers for the `corners` (n, 3) of triangles, which differ on the sides of a wall."""
    second, mesh = solution.second_sides, solution.mesh
    jumps: Bools = np.any(second.pressure != solution.face_pressure[second.faces], axis=-1)
    if not jumps.any():
        return corners
    walls = edge_keys(mesh.face_cells[second.faces[jumps]], mesh.cell_count)
    ends = loop_edges(Ragged.from_matrix(np.arange(corners.size).reshape(-1, 3)))
    points = corners.ravel()[ends]
    ends = np.take_along_axis(ends, points.argsort(axis=1), axis=1)
    edge, first = label_equal(edge_keys(points, int(corners.max()) + 1))
    twin = first[edge]
    beside = np.column_stack([np.repeat(cells, 3), cells[twin // 3]])
    is_open = ~np.isin(edge_keys(beside, mesh.cell_count), walls)
    links = np.stack([ends, ends[twin]], axis=2)[is_open].reshape(-1, 2)
    return connected_components(links, corners.size).reshape(-1, 3)
