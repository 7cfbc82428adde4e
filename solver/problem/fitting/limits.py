"""Where a `where` condition starts and stops holding along lines, and on flat surfaces."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from solver.arrays import Bools, Floats, Ints, dots, lengths, ranges
from solver.mesh.cut.segments import parts_of
from solver.mesh.cut.shapes import Slices, snapping_distance
from solver.mesh.mesh import AXES
from solver.problem.fitting.levels import Formula, switching_points
from solver.problem.fitting.slices import run_beside_boundary
from solver.problem.item_geometry import plane_of, segments_of
from solver.problem.on_shapes import TRACING_SLACK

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
    return _parts_where(lambda _, points: _holds_at(condition, points), segments, cell_width)[0]


def _holds_at(condition: Formula, points: Floats) -> Bools:
    cells = np.zeros(len(points), np.int64)
    if not condition.names_only(*AXES):
        cells = condition.scope.mesh.locator.cells_at(points).clip(0)
    return condition.is_positive(cells, points)


def _parts_where(
    holds: Callable[[Ints, Floats], Bools], segments: Floats, cell_width: float
) -> tuple[Floats, Ints]:
    """The parts of segments on which a test holds, and the segment of each."""
    sizes, every = lengths(segments[:, 1] - segments[:, 0]), np.arange(len(segments))
    steps = np.ceil(_SAMPLES_PER_CELL * sizes / cell_width).astype(np.int64)
    segment, share, _ = _switches(holds, segments, steps)
    segment = np.concatenate([every, segment, every])
    share = np.concatenate([np.zeros(len(every)), share, np.ones(len(every))])
    order = np.lexsort((share, segment))
    segment, share = segment[order], share[order]
    at = np.flatnonzero(share[1:] > share[:-1])
    parts = parts_of(segments[segment[at]], np.column_stack([share[at], share[at + 1]]))
    is_held = holds(segment[at], parts.mean(axis=1))
    return parts[is_held], segment[at[is_held]]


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


def limiting_rims(
    condition: Formula, level: Formula, surfaces: Sequence[Sequence[Floats]], cell_width: float
) -> Floats:
    """(n, 3, 3): the edges that a flat level gives some flat polygons in space, as `rims`."""
    mesh, slope = condition.scope.mesh, level.slope()
    if slope is None or not slope.any():
        return np.zeros((0, 3, 3))
    found = [_chords(level, slope, rings) for rings in surfaces]
    chords = np.concatenate([np.zeros((0, 2, 3)), *(own for own, _ in found)])
    if not len(chords):
        return np.zeros((0, 3, 3))
    aside = 10 * snapping_distance(mesh) * np.concatenate([own for _, own in found])

    holds = partial(_holds_at, condition)

    def changes(chord: Ints, points: Floats) -> Bools:
        return holds(points + aside[chord]) != holds(points - aside[chord])

    edges, chord = _parts_where(changes, chords, cell_width)
    if not len(edges):
        return np.zeros((0, 3, 3))
    middles = edges.mean(axis=1)
    inward = np.where(holds(middles + aside[chord])[:, None], aside[chord], -aside[chord])
    return np.concatenate([edges, (middles + inward)[:, None]], axis=1)


def faces_crossed_by(level: Formula, faces: Ints) -> list[list[Floats]]:
    """As polygons, the outer `faces` on which a flat level's zero lies, other than at a corner."""
    mesh, slope = level.scope.mesh, level.slope()
    if slope is None or not slope.any():
        return []
    loops = mesh.face_points.take(faces)
    corners = mesh.geometry.points[loops.values]
    values = level.at(np.zeros(len(corners), np.int64), corners)
    is_crossed = (loops.reduce(np.maximum, values) > 0) & (loops.reduce(np.minimum, values) <= 0)
    firsts = loops.offsets[:-1][is_crossed]
    zeros = corners[firsts] - np.outer(values[firsts], slope / (slope @ slope))
    normals = np.tile(slope / lengths(slope), (len(zeros), 1))
    planes = Slices(mesh.face_cells[faces[is_crossed], 0], zeros, normals)
    crossed = faces[is_crossed][~run_beside_boundary(mesh, planes, TRACING_SLACK)]
    return [[mesh.geometry.points[mesh.face_points[face]]] for face in crossed]


def _chords(level: Formula, slope: Floats, rings: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Where a flat level's zero crosses a polygon (n, 2, 3), and unit vectors across those."""
    sides = np.concatenate([segments_of(ring, is_closed=True) for ring in rings])
    values = level.at(np.zeros(2 * len(sides), np.int64), sides.reshape(-1, 3)).reshape(-1, 2)
    is_crossed = (values[:, 0] > 0) != (values[:, 1] > 0)
    values = values[is_crossed]
    zeros = parts_of(sides[is_crossed], values[:, :1] / (values[:, :1] - values[:, 1:]))[:, 0]
    normal = np.cross(*plane_of(rings)[1])
    along = np.cross(slope, normal)
    if lengths(along) <= 1e-6 * lengths(slope):
        return np.zeros((0, 2, 3)), np.zeros((0, 3))
    chords = zeros[np.argsort(dots(zeros, along))].reshape(-1, 2, 3)
    chords = chords[lengths(chords[:, 1] - chords[:, 0]) > snapping_distance(level.scope.mesh)]
    return chords, np.tile(np.cross(normal, along) / lengths(along), (len(chords), 1))
