"""Where a `where` condition starts and stops holding along lines, and up curtains."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Bools, Floats, Ints, lengths, ranges
from solver.mesh.cut.segments import parts_of
from solver.problem.fitting.levels import Formula, switching_points

_SAMPLES_PER_CELL = 8


def _switches(
    holds: Callable[[Ints, Floats], Bools], segments: Floats, steps: Ints
) -> tuple[Ints, Floats, Bools]:
    """The segment of each switch, how far along that it is, and whether the test holds beyond it.

    `holds` takes points, after the segment of each. A segment is sampled in so many `steps`.
    """

    def holds_at(segment: Ints, shares: Floats) -> Bools:
        return holds(segment, parts_of(segments[segment], shares)[:, 0])

    samples = ranges(np.zeros_like(steps), steps + 1)
    segment, shares = samples.rows, (samples.values / steps[samples.rows])[:, None]
    is_held = holds_at(segment, shares)
    at = np.flatnonzero((is_held[1:] != is_held[:-1]) & (segment[1:] == segment[:-1]))
    if not len(at):
        return at, np.zeros(0), is_held[at]
    inside, outside = np.where(is_held[at], [at, at + 1], [at + 1, at])
    found = switching_points(lambda x: holds_at(segment[at], x), shares[inside], shares[outside])
    return segment[at], found[:, 0], is_held[at + 1]


def held_parts(condition: Formula, segments: Floats, cell_width: float) -> Floats:
    """The parts of segments in plan on which it holds. In 3D it must be the same at all heights."""

    def holds(_: Ints, points: Floats) -> Bools:
        cells = np.zeros(len(points), np.int64)
        if not condition.is_in_plan:
            cells = condition.scope.mesh.locator.cells_at(points).clip(0)
        return condition.is_positive(cells, points)

    sizes, every = lengths(segments[:, 1] - segments[:, 0]), np.arange(len(segments))
    steps = np.ceil(_SAMPLES_PER_CELL * sizes / cell_width).astype(np.int64)
    segment, share, _ = _switches(holds, segments, steps)
    segment = np.concatenate([every, segment, every])
    share = np.concatenate([np.zeros(len(every)), share, np.ones(len(every))])
    order = np.lexsort((share, segment))
    segment, share = segment[order], share[order]
    at = np.flatnonzero(share[1:] > share[:-1])
    parts = parts_of(segments[segment[at]], np.column_stack([share[at], share[at + 1]]))
    return np.asarray(parts[holds(at, parts.mean(axis=1))])


def ends_on_faces(condition: Formula, faces: Ints) -> Floats:
    """(n, 2, 2): where it switches on faces of a 2D mesh, then a point on the side that holds."""
    mesh = condition.scope.mesh
    sides = mesh.geometry.points[mesh.face_points.values.reshape(-1, 2)[faces]]
    side, share, holds_beyond = _switches(
        lambda side, points: condition.is_positive(mesh.face_cells[faces[side], 0], points),
        sides,
        np.full(len(faces), _SAMPLES_PER_CELL),
    )
    return parts_of(sides[side], np.column_stack([share, share + np.where(holds_beyond, 1, -1)]))


def curtain_rims(condition: Formula, level: Formula, segments: Floats) -> Floats:
    """(n, 3, 3): the top or bottom edges that a level of z alone gives a curtain, as `rims`."""
    mesh = condition.scope.mesh
    if not level.names_only("z"):
        return np.zeros((0, 3, 3))
    upright = (mesh.bounds - mesh.origin)[None]
    _, shares, _ = _switches(lambda at, x: level.is_positive(0 * at, x), upright, np.array([256]))
    low, high = upright[0, :, 2]
    heights = np.repeat(low + shares * (high - low), len(segments))
    ends = np.dstack([np.tile(segments, (len(shares), 1, 1)), np.column_stack([heights, heights])])
    beside = ends.mean(axis=1)[:, None] + np.outer([1, -1], [0, 0, 1e-4 * (high - low)])
    cells = mesh.locator.cells_at(beside.reshape(-1, 3)).clip(0) if len(ends) else 0 * shares
    above, below = condition.is_positive(cells.astype(int), beside.reshape(-1, 3)).reshape(-1, 2).T
    inner = np.where(above[:, None], beside[:, 0], beside[:, 1])
    return np.concatenate([ends, inner[:, None]], axis=1)[above != below]
