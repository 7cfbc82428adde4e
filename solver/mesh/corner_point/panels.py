"""The faces between columns: where the cells on the two sides of a panel overlap.

A panel is the surface between two adjacent pillars, `a` and `b`. On each side of it, the tops and
bottoms of cells are lines from one pillar to the other, and a band lies between each line and the
next. Points are numbered down each pillar, so all is decided by comparing whole numbers.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, ranges
from solver.mesh.corner_point.columns import Columns


@dataclass(frozen=True, eq=False)
class Panels:
    """Crossing n is the point after all those on pillars, plus n."""

    lines: Ints  # (lines, 2): the points on `a` and on `b`
    edges: Ints  # (cells, 2, 4): the line of each side of a top and a bottom, or -1 if no length
    crossings: Ints  # (crossings, 2): a line of the front, and one of the back
    loops: Ragged  # of the faces, which turn as the rim of the front cell's top does along them
    cells: Ints  # (faces, 2): in front and at the back, or -1
    sides: Ints  # (faces,): which of its column's four the face is, for the first cell it has


def panels_of(columns: Columns) -> Panels:
    """A column is in front of a panel if its turn leads from `a` to `b`."""
    pillar = columns.pillar[columns.tops]
    cell, side = np.nonzero(pillar != np.roll(pillar, -1, axis=1))
    is_back = pillar[cell, side] > pillar[cell, (side + 1) % 4]
    corners = np.column_stack([side, (side + 1) % 4])
    corners[is_back] = corners[is_back, ::-1]
    tops, bottoms = columns.tops[cell[:, None], corners], columns.bottoms[cell[:, None], corners]
    pillars = columns.pillar[tops]
    panel = np.unique(pillars[:, 0] * len(columns.points) + pillars[:, 1], return_inverse=True)[1]

    # Both sides get a line over all others and one under them, so that their bands cover alike.
    count = int(panel.max()) + 1
    highest, lowest = np.full((count, 2), len(columns.points)), np.zeros((count, 2), np.int64)
    np.minimum.at(highest, panel, tops)
    np.maximum.at(lowest, panel, bottoms)
    ends = np.concatenate([tops, bottoms, highest, highest, lowest, lowest])
    sheets = np.concatenate([*[is_back * count + panel] * 2, *[np.arange(2 * count)] * 2])
    # Lines of one side never cross, so the sum of their ends tells them apart and orders them.
    keys = sheets * 2 * len(columns.points) + ends.sum(axis=1)
    _, first, line = np.unique(keys, return_index=True, return_inverse=True)
    lines, sheet = ends[first], sheets[first]

    edges = np.full((len(columns.tops), 2, 4), -1)
    edges[cell, 0, side], edges[cell, 1, side] = line[: 2 * len(cell)].reshape(2, -1)
    owner = np.full(len(lines), -1)  # of the band under each line, as a row of `cell` and `side`
    is_solid = (tops != bottoms).any(axis=1)
    owner[line[: len(cell)][is_solid]] = np.flatnonzero(is_solid)

    front, back = _overlapping_bands(lines, sheet, count, len(columns.points))
    owners = np.column_stack([owner[front], owner[back]])
    is_face = (owners >= 0).any(axis=1)
    front, back, owners = front[is_face], back[is_face], owners[is_face]
    loops, crossings = _outlines(lines, front, back, len(columns.points))
    sides = side[np.where(owners[:, 0] >= 0, owners[:, 0], owners[:, 1])]
    return Panels(lines, edges, crossings, loops, np.where(owners < 0, -1, cell[owners]), sides)


def _overlapping_bands(lines: Ints, sheet: Ints, count: int, point_count: int) -> tuple[Ints, Ints]:
    """Each by its upper line. Two bands overlap unless one is over the other at both pillars."""
    bands = np.flatnonzero(sheet[1:] == sheet[:-1])
    front, back = bands[sheet[bands] < count], bands[sheet[bands] >= count]
    a, b = (lines + (sheet % count * point_count)[:, None]).T
    start = np.minimum(*(np.searchsorted(end[back + 1], end[front], "right") for end in (a, b)))
    stop = np.maximum(*(np.searchsorted(end[back], end[front + 1], "left") for end in (a, b)))
    pairs = ranges(start, stop - start)
    return front[pairs.rows], back[pairs.values]


def _outlines(lines: Ints, front: Ints, back: Ints, point_count: int) -> tuple[Ragged, Ints]:
    """Up `a`, through the crossing of the tops, down `b`, and through that of the bottoms.

    Where an overlap misses a pillar, its tip is the crossing of a top and a bottom.
    """
    high = np.maximum(lines[front], lines[back])
    low = np.minimum(lines[front + 1], lines[back + 1])
    is_tip = high > low
    is_front_lower = lines[front] > lines[back + 1]
    # By the four stretches of the outline: the two lines that may cross there.
    one, other = (np.tile(own[:, None], 4) for own in (front, back))
    one[:, ::2] += ~is_front_lower
    other[:, ::2] += is_front_lower
    one[:, 3] += 1
    other[:, 3] += 1
    is_crossing = np.ones(one.shape, bool)
    is_crossing[:, ::2] = is_tip
    is_crossing[:, 1::2] = _do_cross(lines[one[:, 1::2]], lines[other[:, 1::2]])
    keys = one[is_crossing] * len(lines) + other[is_crossing]
    keys, crossing = np.unique(keys, return_inverse=True)

    starts, sizes = np.zeros((2, *one.shape), np.int64)
    starts[:, 0], starts[:, 2], sizes[:, ::2] = -low[:, 0], high[:, 1], low - high + 1
    starts[is_crossing], sizes[is_crossing] = point_count + crossing, 1
    points = np.abs(ranges(starts.ravel(), sizes.ravel()).values)  # from -low, it counts down
    return Ragged.from_sizes(points, sizes.sum(axis=1)), np.column_stack(divmod(keys, len(lines)))


def _do_cross(one: Ints, other: Ints) -> Bools:
    return np.asarray(np.sign(one - other).prod(axis=-1) < 0)


def crossing_points(points: Floats, panels: Panels) -> Floats:
    """(crossings, 3): midway between two lines, where they are equally deep.

    Between skew pillars they miss each other. On the panel itself, the point would fold cells.
    """
    ends = points[panels.lines[panels.crossings]]  # (crossings, front and back, a and b, 3)
    at_a, at_b = (ends[:, 1, :, 2:] - ends[:, 0, :, 2:]).transpose(1, 0, 2)
    start, end = ends.mean(axis=1).transpose(1, 0, 2)
    return np.asarray(start + at_a / (at_a - at_b) * (end - start))
