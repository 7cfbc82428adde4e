"""Follow the conservative field from simplex to simplex, in barycentric coordinates."""

import numpy as np

from solver.arrays import Bools, Floats, Ints
from solver.compiled import compiled

LEFT, STILL, CIRCLING, OUT_OF_TIME = 0, 1, 2, 3  # how a path ends

_ON_SIDE = 1e-10
_STEP_ERROR = 1e-9
# A path belongs to a well once the well has pumped this many times its cell's water meanwhile.
_CELL_VOLUMES_TO_CAPTURE = 6
# In 2D and in 3D, where a path may wind along an edge of a thin cell and then go on.
_MOST_TURNS = (40, 4000)
# The rows of `work`. The first six hold the rates of the Runge-Kutta stages.
_PLACE, _TRIAL, _MONOMIALS = 6, 7, 8
# Cash and Karp's embedded pair: the stages, the fifth-order weights, and the error's weights.
_TABLEAU = np.array(
    [
        [0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0],
        [3 / 10, -9 / 10, 6 / 5, 0, 0],
        [-11 / 54, 5 / 2, -70 / 27, 35 / 27, 0],
        [1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096],
    ]
)
_WEIGHTS = np.array([37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771])
_ERROR = _WEIGHTS - np.array([2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4])


@compiled
def _runge_kutta(
    field: Floats,
    recurrence: Ints,
    stretch: float,
    work: Floats,
    step: float,
    first: int,
    last: int,
) -> None:
    """Put the rates of the stages `first` to `last` - 1 into `work`."""
    dim = field.shape[0]
    for stage in range(first, last):
        for i in range(dim):
            t = work[_PLACE, i + 1]
            for before in range(stage):
                t += step * _TABLEAU[stage, before] * work[before, i + 1]
            work[_TRIAL, i] = stretch * (t - 1 / (dim + 1))
        work[_MONOMIALS, 0] = 1.0
        for m in range(1, field.shape[1]):
            work[_MONOMIALS, m] = (
                work[_MONOMIALS, recurrence[m, 0]] * work[_TRIAL, recurrence[m, 1]]
            )
        work[stage, 0] = 0.0
        for i in range(dim):
            rate = 0.0
            for m in range(field.shape[1]):
                rate += field[i, m] * work[_MONOMIALS, m]
            work[stage, i + 1] = rate
            work[stage, 0] -= rate


@compiled
def _advance(
    field: Floats,
    recurrence: Ints,
    stretch: float,
    work: Floats,
    step: float,
    sign: float,
    closed_bits: int,
) -> float:
    """Take the longest accurate step, up to `step`, that stays inside. Returns its length."""
    corners = field.shape[0] + 1
    for _ in range(60):
        _runge_kutta(field, recurrence, stretch, work, sign * step, 1, 6)
        error, cut = 0.0, 1.0
        for i in range(corners):
            moved, miss = 0.0, 0.0
            for stage in range(6):
                moved += sign * step * _WEIGHTS[stage] * work[stage, i]
                miss += step * _ERROR[stage] * work[stage, i]
            work[_TRIAL, i] = work[_PLACE, i] + moved
            error = max(error, abs(miss))
            if work[_TRIAL, i] < -_ON_SIDE and not (closed_bits >> i) & 1:
                # Aim between the secant and the tangent; a path that left this side turns back.
                share = work[_PLACE, i] / -moved
                slope = sign * step * work[0, i]
                root = slope * slope - 4 * (moved - slope) * work[_PLACE, i]
                if root > 0 and np.sqrt(root) > slope:
                    share = 2 * work[_PLACE, i] / (np.sqrt(root) - slope)
                cut = min(cut, share if 1e-3 < share < 1 else 0.5)
        if not error < 1:  # or not a number
            cut = 0.2
        elif error > _STEP_ERROR:
            cut = min(cut, max(0.2, 0.9 * (_STEP_ERROR / error) ** 0.2))
        if cut == 1.0:
            for i in range(corners):
                work[_PLACE, i] = work[_TRIAL, i]
            return step
        step *= cut
    return 0.0


@compiled
def _move_inside(work: Floats, corners: int, margin: float) -> None:
    total = 0.0
    for i in range(corners):
        work[_PLACE, i] = max(work[_PLACE, i], margin)
        total += work[_PLACE, i]
    for i in range(corners):
        work[_PLACE, i] /= total


@compiled
def follow(
    coefficients: Floats,
    recurrence: Ints,
    stretch: float,
    corner_points: Ints,
    neighbour: Ints,
    closed: Bools,
    pore_volume: Floats,
    drain: Floats,
    starts: Ints,
    places: Floats,
    durations: Floats,
    sign: float,
    record: bool,
) -> tuple[Floats, Ints]:
    """Returns rows (simplex, time, barycentric place), and for each path (rows, ending, side).

    `drain` is what wells take from each simplex. No path lasts longer than its duration.
    Unless `record`, a path has only its rows in wells' cells, and its last.
    """
    corners = corner_points.shape[1]
    rows, used = np.empty((64 * len(starts), corners + 2)), 0
    endings = np.zeros((len(starts), 3), np.int64)
    work = np.zeros((9, max(corners, coefficients.shape[2])))
    for path in range(len(starts)):
        simplex, time, ending, side, first_row = starts[path], 0.0, -1, -1, used
        for i in range(corners):
            work[_PLACE, i] = places[path, i]
        _move_inside(work, corners, 0.0)
        steps_here = idle_steps = crossings = returns = 0
        landmark = -1
        travelled, longest, cell_volumes_drained = 1.0, 0.4, 0.0
        while True:
            field = coefficients[simplex]
            _runge_kutta(field, recurrence, stretch, work, 0.0, 0, 1)
            speed, scale, closed_bits = 0.0, 0.0, 0
            for i in range(corners):
                speed = max(speed, abs(work[0, i]))
                closed_bits |= int(closed[simplex, i]) << i
            for i in range(corners - 1):
                for m in range(field.shape[1]):
                    scale = max(scale, abs(field[i, m]))
            is_captured = cell_volumes_drained > _CELL_VOLUMES_TO_CAPTURE
            if time >= (1 - 1e-12) * durations[path]:
                ending = OUT_OF_TIME
            elif is_captured or not speed > 1e-8 * scale or steps_here > 1000:
                ending = STILL
            elif returns > _MOST_TURNS[corners - 3] or idle_steps > 2000:
                ending = CIRCLING

            side, step, steepest = -1, min(longest / speed, 1 / scale), -1e-11 * speed
            for i in range(corners):
                rate = sign * work[0, i]
                if rate < -1e-11 * speed and not closed[simplex, i]:
                    step = min(step, work[_PLACE, i] / -rate)
                    if work[_PLACE, i] <= _ON_SIDE and rate < steepest:
                        side, steepest = i, rate
            if ending < 0 and side >= 0 and neighbour[simplex, side] < 0:
                ending = LEFT
            is_wanted = record or drain[simplex] > 0
            has_moved_on = travelled > 0.2 or (side >= 0 and travelled > 0)
            if ending >= 0 or (is_wanted and has_moved_on):
                if used == len(rows):
                    rows = np.concatenate((rows, np.empty_like(rows)))
                rows[used, 0], rows[used, 1] = simplex, time
                for i in range(corners):
                    rows[used, i + 2] = work[_PLACE, i]
                used, travelled = used + 1, 0.0
            if ending >= 0:
                break

            if side < 0:
                if time + step * pore_volume[simplex] > durations[path]:
                    step = (durations[path] - time) / pore_volume[simplex]
                if step * speed < 1e-5:  # Euler's error is under the tolerance
                    taken = step
                    for i in range(corners):
                        work[_PLACE, i] += sign * step * work[0, i]
                else:
                    taken = _advance(field, recurrence, stretch, work, step, sign, closed_bits)
                    longest = min(0.4, max(2 * taken * speed, 0.02))
                time += taken * pore_volume[simplex]
                travelled += taken * speed
                if drain[simplex] > 0:
                    cell_volumes_drained += taken * drain[simplex]
                else:
                    cell_volumes_drained = 0.0
                if taken * speed > 1e-3:
                    idle_steps = 0
                elif taken == 0:
                    idle_steps += 1
                steps_here += 1
                _move_inside(work, corners, 0.0 if taken > 0 else 1e-7)
                continue

            beyond = neighbour[simplex, side]
            # The cells round a well have a token drain, and its own a far larger one.
            if drain[beyond] > 100 * max(drain[simplex], 0.0):
                travelled = 1.0  # so that its entry is recorded
            for j in range(corners):
                work[_TRIAL, j] = 0.0
                for i in range(corners):
                    if corner_points[simplex, i] == corner_points[beyond, j]:
                        work[_TRIAL, j] = work[_PLACE, i]
            for j in range(corners):
                work[_PLACE, j] = work[_TRIAL, j]
            simplex, steps_here, longest = beyond, 0, 1.0
            idle_steps += 1
            crossings += 1
            # A path that only goes round a vertex or an edge is moved off it, ever further.
            margin = 0.0 if idle_steps < 64 else min(1e-9 * 1.2 ** (idle_steps - 64), 0.01)
            _move_inside(work, corners, margin)
            # Brent's test for a loop: renew a landmark at each power of two, and count the returns.
            if crossings & (crossings - 1) == 0:
                landmark, returns = simplex, 0
            elif simplex == landmark and idle_steps == 1:
                returns += 1
        endings[path, 0], endings[path, 1], endings[path, 2] = used - first_row, ending, side
    return rows[:used], endings
