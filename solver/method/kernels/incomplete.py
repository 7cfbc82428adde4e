"""An incomplete factorisation L D Lᵀ that drops small entries, and the solves with it."""

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import compiled

Links = tuple[Ints, Ints, Ints]  # of a triangle's rows: starts, columns, and the blocks' numbers
Rows = tuple[Ints, Ints, Floats]  # starts, indices, values
_Index = np.uint64  # spares the test for a negative index


@compiled
def _sort(values: Ints, count: int) -> None:
    """By insertion, since they are few and nearly in order."""
    for end in range(1, count):
        value, at = values[end], end
        while at > 0 and values[_Index(at - 1)] > value:
            values[_Index(at)] = values[_Index(at - 1)]
            at -= 1
        values[_Index(at)] = value


@compiled
def factorise(
    triangles: tuple[Links, Links],
    diagonal: Floats,
    blocks: Floats,
    order: Ints,
    place: Ints,
    tolerance: float,
    compensation: float,
    pivots: Floats,
    factor: Rows,
) -> int:
    """Fill the columns of L, and return how many are done: all, unless a pivot or the room fails.

    Block rows are taken in `order`, whose inverse is `place`. `pivots` comes as the diagonal in
    that order, and leaves as D. An entry is dropped if it is under `tolerance` of the geometric
    mean of its two pivots. Those then rise by `compensation` times what keeps them positive.
    """
    starts, rows, values = factor
    count, m = len(pivots), blocks.shape[1]
    work, listed = np.empty(count), np.empty(count, np.int32)
    # Each earlier column waits, in a linked list, at the row of its next entry.
    seen, waiting = np.empty(count, np.int32), np.empty(count, np.int32)
    next_waiting, next_entry = np.empty(count, np.int32), np.empty(count, np.int64)
    seen[:], waiting[:], starts[0] = -1, -1, 0
    for column in range(count):
        own, moment, found = order[column // m], column % m, 0
        for i in range(column + 1, column + m - moment):
            seen[i], work[i], listed[found] = column, diagonal[own, moment, i % m], i
            found += 1
        for link_starts, others, numbers in triangles:
            for link in range(link_starts[own], link_starts[own + 1]):
                other, number = others[link], numbers[link]
                if place[other] > place[own]:
                    for j in range(m):
                        row = place[other] * m + j
                        if seen[row] != column:
                            seen[row], work[row], listed[found] = column, 0.0, row
                            found += 1
                        is_stored = other < own
                        work[row] += (
                            blocks[number, moment, j] if is_stored else blocks[number, j, moment]
                        )

        earlier = waiting[column]
        while earlier >= 0:
            following, entry, end = next_waiting[earlier], next_entry[earlier], starts[earlier + 1]
            scale = values[entry] * pivots[earlier]
            for below in range(_Index(entry + 1), _Index(end)):
                at = _Index(rows[below])
                if seen[at] != column:
                    seen[at], work[at], listed[_Index(found)] = column, 0.0, at
                    found += 1
                work[at] -= scale * values[below]
            if entry + 1 < end:
                next_entry[earlier], next_waiting[earlier] = entry + 1, waiting[rows[entry + 1]]
                waiting[rows[entry + 1]] = earlier
            earlier = following

        pivot, kept, start = pivots[column], 0, starts[column]
        for index in range(found):
            row = listed[index]
            size, mean = abs(work[row]), np.sqrt(abs(pivot * pivots[row]))
            if size > tolerance * mean:
                listed[kept] = row
                kept += 1
            else:
                pivots[column] += compensation * size / mean * pivot
                pivots[row] *= 1 + compensation * size / mean
        if not pivot > 0 or start + kept > len(rows):
            return column
        _sort(listed, kept)
        for index in range(kept):
            row = listed[index]
            rows[start + index], values[start + index] = row, work[row] / pivots[column]
            pivots[row] -= work[row] * values[start + index]
        starts[column + 1] = start + kept
        if kept:
            next_entry[column], next_waiting[column] = start, waiting[listed[0]]
            waiting[listed[0]] = column
    return count


@compiled
def solve_lower(
    factor: Rows, unknowns: Ints, right: Floats, y: Floats, first: int, last: int
) -> None:
    """Some rows of L y = right[unknowns]. `factor` holds the rows of L."""
    starts, columns, values = factor
    for row in range(_Index(first), _Index(last)):
        total = right[_Index(unknowns[row])]
        for entry in range(_Index(starts[row]), _Index(starts[row + _Index(1)])):
            total -= values[entry] * y[_Index(columns[entry])]
        y[row] = total


@compiled
def solve_upper(factor: Rows, unknowns: Ints, y: Floats, x: Floats, first: int, last: int) -> None:
    """Add to x[unknowns] some rows of the solution of Lᵀ z = y, which is overwritten."""
    starts, columns, values = factor
    for step in range(last - 1, first - 1, -1):
        row = _Index(step)
        value = y[row]
        x[_Index(unknowns[row])] += value
        for entry in range(starts[row + _Index(1)] - 1, starts[row] - 1, -1):
            y[_Index(columns[_Index(entry)])] -= values[_Index(entry)] * value
