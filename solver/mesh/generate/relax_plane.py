"""The centroids of Voronoi cells in a rectangle, each cell cut out by its neighbours' bisectors.

A cell's vertices are numbered as they are made, and linked in a ring. A set of them is the bits of
one number, which saves the branches that no processor could predict here. Indices are unsigned,
so that they need no test for counting from the end.

Qhull's numbering of the mesh's points depends on the last bit of the seeds. So the order of the
cuts and sums, and which products are `fused`, are part of what a seeded mesh is.
"""

from functools import cache

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import compiled_strictly, inlined
from solver.mesh.generate.instructions import fused, lowest_bit

_ROOM = 62  # vertices, each with a bit of a signed number
_VERTEX = np.dtype([("x", "f8"), ("y", "f8"), ("height", "f8"), ("before", "u4"), ("after", "u4")])


@cache
def load_kernels() -> None:
    """Compile them, the first time ever, or else read them from the cache."""
    seeds, size, shape = np.full((1, 2), 0.5), np.ones(2), np.ones(2, np.int64)
    order, starts = sort_by_bin(seeds, size, shape)
    centroid_offsets(seeds, size, shape, order, starts, 0, 1, np.empty((1, 2)))


@compiled_strictly
def sort_by_bin(seeds: Floats, size: Floats, shape: Ints) -> tuple[Ints, Ints]:
    """The seeds in order of their bins, x fastest, and where each bin's start. It only counts."""
    bins, order = np.empty(len(seeds), np.int64), np.empty(len(seeds), np.int64)
    starts = np.zeros(shape[0] * shape[1] + 1, np.int64)
    for seed in range(len(seeds)):
        column, row = (
            _bin(seeds[seed, 0], size[0], shape[0]),
            _bin(seeds[seed, 1], size[1], shape[1]),
        )
        bins[seed] = row * shape[0] + column
        starts[bins[seed]] += 1
    for i in range(1, len(starts)):
        starts[i] += starts[i - 1]
    for seed in range(len(seeds) - 1, -1, -1):  # each bin fills from its end
        starts[bins[seed]] -= 1
        order[starts[bins[seed]]] = seed
    return order, starts


@inlined
def _bin(place: float, length: float, bins: int) -> int:
    return min(int(place / length * bins), bins - 1)


@inlined
def _start(cell: np.ndarray, size: Floats, x: float, y: float) -> tuple[int, int]:
    """Make the cell the whole box, seen from (x, y). Returns its `live` and `made`."""
    for i in range(4):
        cell[i]["x"], cell[i]["y"] = (i & 1) * size[0] - x, (i >> 1) * size[1] - y
        cell[i]["before"], cell[i]["after"] = (2, 0, 3, 1)[i], (1, 3, 0, 2)[i]
    return int(np.int64(0b1111)), int(np.int64(4))  # constants would be compiled for separately


@inlined
def _place(new: np.void, outer: np.void, inner: np.void) -> None:
    """Put the `new` vertex where the edge between two others has no height."""
    t = outer["height"] / (outer["height"] - inner["height"])
    new["x"] = fused(t, inner["x"], (1 - t) * outer["x"])
    new["y"] = fused(1 - t, outer["y"], t * inner["y"])


@inlined
def _cut(cell: np.ndarray, live: int, made: int, x: float, y: float) -> tuple[int, int]:
    """Keep what is nearer to the seed, at the origin, than to (x, y).

    `live` is the set of the cell's vertices, of `made` so far. Returns both anew.
    """
    half = fused(x, x, y * y) / 2
    beyond, after_beyond, rest = 0, 0, live
    while rest:
        number, rest = lowest_bit(rest), rest & (rest - 1)
        vertex = cell[number]
        vertex["height"] = fused(vertex["x"], x, vertex["y"] * y) - half
        is_beyond = int(vertex["height"] > 0)
        beyond |= is_beyond << number
        after_beyond |= is_beyond << vertex["after"]
    # The ring leaves and returns once, unless rounding makes it more.
    leaving, returning = beyond & ~after_beyond, after_beyond & ~beyond
    while leaving:
        if made + 2 > _ROOM:  # no cell of random seeds has so many sides
            return live, made
        first_lost, first_kept = lowest_bit(leaving), lowest_bit(returning)
        leaving, returning = leaving & (leaving - 1), returning & (returning - 1)
        last_kept, last_lost = cell[first_lost]["before"], cell[first_kept]["before"]
        # The ends of the new edge are numbered in the order of the edges that they lie on.
        ends_first = int(last_lost * 64 + first_kept < first_lost * 64 + last_kept)
        start, end = np.uint32(made + ends_first), np.uint32(made + 1 - ends_first)
        _place(cell[start], cell[first_lost], cell[last_kept])
        _place(cell[end], cell[last_lost], cell[first_kept])
        cell[last_kept]["after"], cell[start]["after"], cell[end]["after"] = start, end, first_kept
        cell[start]["before"], cell[end]["before"], cell[first_kept]["before"] = (
            last_kept,
            start,
            end,
        )
        live, made = live | 3 << made, made + 2
    return live & ~beyond, made


@inlined
def _renumber(cell: np.ndarray, live: int) -> tuple[int, int]:
    """Free the numbers of the lost vertices. Returns the new `live` and `made`."""
    made = 0
    while live:
        number, live = lowest_bit(live), live & (live - 1)
        cell[made] = cell[number]
        cell[cell[made]["before"]]["after"] = cell[cell[made]["after"]]["before"] = made
        made += 1
    return (1 << made) - 1, made


@inlined
def _reach(cell: np.ndarray, live: int) -> float:
    """The square of the distance beyond which no seed can cut the cell."""
    furthest = 0.0
    while live:
        vertex, live = cell[lowest_bit(live)], live & (live - 1)
        square = vertex["x"] * vertex["x"] + vertex["y"] * vertex["y"]
        furthest = square if square > furthest else furthest
    return 4 * furthest


@inlined
def _centroid(cell: np.ndarray, live: int) -> tuple[float, float]:
    """From the triangles between the seed and each edge, which counts at its later end."""
    area = x = y = 0.0
    while live:
        number, live = lowest_bit(live), live & (live - 1)
        a = cell[number]
        for other in (min(a["before"], a["after"]), max(a["before"], a["after"])):
            b = cell[other]
            weight = abs(fused(a["x"], b["y"], -(a["y"] * b["x"]))) * (other < number)
            area += weight
            x, y = fused(weight, a["x"] + b["x"], x), fused(weight, a["y"] + b["y"], y)
    return x / (3 * max(area, 1e-300)), y / (3 * max(area, 1e-300))


@inlined
def _clearance(place: float, home: int, ring: int, bins: int, width: float) -> float:
    """Along one axis, the distance to the nearest bin outside the ring."""
    below = place - (home - ring) * width if home - ring > 0 else np.inf
    above = (home + ring + 1) * width - place if home + ring + 1 < bins else np.inf
    return min(below, above)


@compiled_strictly
def centroid_offsets(
    seeds: Floats,
    size: Floats,
    shape: Ints,
    order: Ints,
    starts: Ints,
    first: int,
    last: int,
    offsets: Floats,
) -> None:
    """Store the step from each of the seeds `first` to `last` - 1 to its cell's centroid.

    `seeds` are in the `order` of their bins, and `offsets` in their own.
    """
    cell = np.empty(_ROOM, _VERTEX)
    columns, rows = shape[0], shape[1]
    width, height = size[0] / columns, size[1] / rows
    for seed in range(first, last):
        # Start from the whole box, and cut it by the seeds in ever wider rings of bins.
        x, y = seeds[seed, 0], seeds[seed, 1]
        live, made = _start(cell, size, x, y)
        column, row = _bin(x, size[0], columns), _bin(y, size[1], rows)
        ring, reach, clear = 0, np.inf, 0.0
        while clear * clear < reach:
            for line in range(max(0, row - ring), min(rows, row + ring + 1)):
                # The seeds of a line of bins are adjacent, but for those of earlier rings.
                start = starts[line * columns + max(0, column - ring)]
                stop = skip_from = skip_to = starts[
                    line * columns + min(columns, column + ring + 1)
                ]
                if abs(line - row) < ring:
                    skip_from = starts[line * columns + max(0, column - ring + 1)]
                    skip_to = starts[line * columns + min(columns, column + ring)]
                for at in range(start, stop - (skip_to - skip_from)):
                    other = np.uint64(at + (skip_to - skip_from) * (at >= skip_from))
                    dx, dy = seeds[other, 0] - x, seeds[other, 1] - y
                    if 0 < dx * dx + dy * dy < reach:
                        if made > _ROOM - 6:
                            live, made = _renumber(cell, live)
                        live, made = _cut(cell, live, made, dx, dy)
            reach = _reach(cell, live)
            clear = min(
                _clearance(x, column, ring, columns, width), _clearance(y, row, ring, rows, height)
            )
            ring += 1
        offsets[order[seed], 0], offsets[order[seed], 1] = _centroid(cell, live)
