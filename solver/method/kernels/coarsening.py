"""The steps of smoothed aggregation, on a scalar matrix that is given by its two triangles."""

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import compiled

Rows = tuple[Ints, Ints, Floats]  # row starts, columns, values
_Index = np.uint64  # spares the test for a negative index
_STEPS = 2.0**20  # into which the prolongation divides 1


@compiled
def strong_links(
    triangles: tuple[Rows, Rows], diagonal: Floats, strength: float, first: int, last: int
) -> tuple[Ints, Ints, Ints]:
    """Of some rows: how many each has, their columns, and if none, its strongest weak one."""
    room, used = 1, 0
    for starts, _, _ in triangles:
        room += starts[last] - starts[first]
    lengths, strongest = np.empty(last - first, np.int32), np.empty(last - first, np.int32)
    links = np.empty(room, np.int32)
    for row in range(first, last):
        start, threshold = used, strength**2 * diagonal[row]
        for starts, columns, values in triangles:
            for entry in range(_Index(starts[row]), _Index(starts[row + 1])):
                links[_Index(used)] = columns[entry]
                used += values[entry] ** 2 >= threshold * diagonal[_Index(columns[entry])]
        lengths[row - first], strongest[row - first], least = used - start, row, 0.0
        if used == start:
            for starts, columns, values in triangles:
                for at in range(starts[row], starts[row + 1]):
                    if values[at] < least:
                        least, strongest[row - first] = values[at], columns[at]
    return lengths, links[:used], strongest


@compiled
def smoothed_aggregates(
    triangles: tuple[Rows, Rows],
    steps: Floats,
    own: float,
    aggregates: Ints,
    least: float,
    first: int,
    last: int,
) -> tuple[Ints, Ints, Floats]:
    """Some rows of (I - damping D⁻¹ A) T, as their lengths, columns and values.

    T marks each row's aggregate. `steps` is damping / D, and `own` is 1 - damping.
    Entries under `least` go to the row's own aggregate, which keeps the coarse matrix sparse.
    The entries are exact in single precision and add up to 1 as they should: in a lens of high K,
    the least ripple in a constant would cost more energy than all the flow around it.
    """
    room = last - first
    for starts, _, _ in triangles:
        room += starts[last] - starts[first]
    lengths = np.empty(last - first, np.int32)
    found, sums, used = np.empty(room, np.int32), np.empty(room), 0
    place = np.empty(len(aggregates), np.int32)  # of each aggregate in `found`, if it is there
    for row in range(first, last):
        start = used
        place[aggregates[row]], found[used], sums[used] = used, aggregates[row], own
        used += 1
        for starts, columns, values in triangles:
            for entry in range(_Index(starts[row]), _Index(starts[row + 1])):
                aggregate = aggregates[_Index(columns[entry])]
                at = place[_Index(aggregate)]
                if not (start <= at < used and found[_Index(at)] == aggregate):
                    at, place[aggregate], found[used], sums[used] = used, used, aggregate, 0.0
                    used += 1
                sums[_Index(at)] -= steps[row] * values[entry]
        end, used, total, kept = used, start + 1, sums[start], 0.0
        for at in range(start + 1, end):
            total += sums[at]
            if abs(sums[at]) >= least:
                found[used], sums[used] = found[at], np.rint(sums[at] * _STEPS) / _STEPS
                kept += sums[used]
                used += 1
        sums[start] = np.rint(total * _STEPS) / _STEPS - kept
        lengths[row - first] = used - start
    return lengths, found[:used], sums[:used]


@compiled
def half_galerkin(
    left: Rows, lower: Rows, diagonal: Floats, right: Rows, first: int, last: int
) -> tuple[Ints, Ints, Floats]:
    """Some rows of Pᵀ (L + D / 2) P, as their lengths, columns and values.

    `left` is Pᵀ and `right` is P. No product of two is stored.
    """
    inner, outer = len(diagonal), len(left[0]) - 1
    sums, listed = np.empty(inner), np.empty(inner, np.int32)
    slot = np.empty(inner, np.int32)  # of each fine row in `listed`, if it is there
    place, lengths = np.empty(outer, np.int64), np.empty(last - first, np.int32)
    place[:] = -1
    room = outer + 4 * (left[0][last] - left[0][first])
    columns, values, used = np.empty(room, np.int32), np.empty(room), 0
    for row in range(first, last):
        if used + outer > len(columns):
            old_columns, old_values = columns, values
            columns, values = np.empty(2 * len(columns), np.int32), np.empty(2 * len(values))
            for at in range(used):
                columns[at], values[at] = old_columns[at], old_values[at]
        count, start = _Index(0), used
        for a in range(_Index(left[0][row]), _Index(left[0][row + 1])):
            between = _Index(left[1][a])
            slot[between], listed[count] = count, between
            sums[count] = left[2][a] * diagonal[between] / 2
            count += _Index(1)
        for a in range(_Index(left[0][row]), _Index(left[0][row + 1])):
            between, factor = left[1][a], left[2][a]
            for b in range(_Index(lower[0][between]), _Index(lower[0][between + 1])):
                j = lower[1][b]
                known = _Index(slot[_Index(j)])
                if known >= count or listed[known] != j:
                    known, slot[_Index(j)], listed[count], sums[count] = count, count, j, 0.0
                    count += _Index(1)
                sums[known] += factor * lower[2][b]
        for i in range(count):
            between, factor = listed[i], sums[i]
            for c in range(_Index(right[0][between]), _Index(right[0][between + 1])):
                coarse = _Index(right[1][c])
                if place[coarse] < start:
                    place[coarse], columns[_Index(used)], values[_Index(used)] = used, coarse, 0.0
                    used += 1
                values[_Index(place[coarse])] += factor * right[2][c]
        lengths[row - first] = used - start
    return lengths, columns[:used], values[:used]


@compiled
def separate(half: Rows, part: Ints, parts: int) -> None:
    """Where two parts touch, move the later row to the separator, which is numbered `parts`."""
    starts, columns, _ = half
    is_separator = np.zeros(len(part), np.bool_)
    for row in range(len(part)):
        for entry in range(_Index(starts[row]), _Index(starts[row + 1])):
            if part[_Index(columns[entry])] != part[row]:
                is_separator[max(row, columns[entry])] = True
    for row in range(len(part)):
        if is_separator[row]:
            part[row] = parts


@compiled
def folded(half: Rows, place: Ints) -> tuple[Floats, Rows]:
    """The diagonal and the lower triangle of half + halfᵀ, with each row moved to its `place`."""
    count = len(place)
    diagonal, ends = np.zeros(count), np.zeros(count + 1, np.int32)
    for row in range(count):
        for entry in range(_Index(half[0][row]), _Index(half[0][row + 1])):
            ends[_Index(max(place[row], place[_Index(half[1][entry])]) + 1)] += 1
    for row in range(count):  # each holds its row's start, and ends up at its end
        ends[row + 1] += ends[row]
    columns, values = np.empty(ends[count], np.int32), np.empty(ends[count])
    for row in range(count):
        for entry in range(_Index(half[0][row]), _Index(half[0][row + 1])):
            a, b = place[row], place[_Index(half[1][entry])]
            at = _Index(ends[_Index(max(a, b))])
            columns[at], values[at] = min(a, b), half[2][entry]
            ends[_Index(max(a, b))] += 1

    # Most entries have come twice. They are merged where they stand.
    starts, seen_at = np.zeros(count + 1, np.int32), np.zeros(count, np.int32)
    used, first = 0, 0
    for row in range(count):
        for entry in range(_Index(first), _Index(ends[row])):
            column, value = columns[entry], values[entry]
            known = seen_at[_Index(column)]
            if column == row:
                diagonal[row] = 2 * value
            elif starts[row] <= known < used and columns[_Index(known)] == column:
                values[_Index(known)] += value
            else:
                seen_at[_Index(column)], columns[used], values[used] = used, column, value
                used += 1
        starts[row + 1], first = used, ends[row]
    return diagonal, (starts, columns[:used], values[:used])
