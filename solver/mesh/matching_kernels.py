"""Compiled forms of the steps that find which faces and cells of a large mesh belong together.

Each names the NumPy form that it stands in for, and gives the same results.
"""

from functools import cache

import numpy as np

from solver.arrays import Ints, Ragged
from solver.compiled import compiled_strictly, inlined

_MIXER = np.uint64(0x9E3779B97F4A7C15)


@cache
def load_kernels() -> None:
    """Compile them, the first time ever, or else read them from the cache."""
    loops = Ragged.from_lists([[0, 1, 2]])
    label_equal(loops.values, loops.values)
    matched_sides(loops, 3)
    connected_components(np.zeros((1, 2), np.int64), 1)


def _empty_table(key_count: int) -> Ints:
    """A hash table for faces. They go in by their lowest point, which keeps neighbours close."""
    return np.full(key_count * 5 // 4 + 8, -1, np.int32)


@inlined
def _next_slot(slot: int, tries: int, key: int, size: int) -> int:
    if tries >= 8:  # it is crowded here, so go on at random
        bits = (np.uint64(key ^ slot) + np.uint64(tries) * _MIXER) * _MIXER  # unsigned, to wrap
        return int(np.int64(bits >> np.uint64(20))) % size
    return slot + 1 if slot + 1 < size else 0


def label_equal(keys: np.ndarray, lowest_points: Ints) -> tuple[Ints, Ints]:
    """As `arrays.label_equal`, for the 64-bit keys of faces."""
    table = _empty_table(len(keys))
    labels, first = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64)
    lowest_points = np.asarray(lowest_points, np.int64)
    spacing = len(table) / (int(lowest_points.max()) + 1)
    count = _label_equal(keys.view(np.int64), lowest_points, spacing, table, labels, first)
    return labels, first[:count]


@compiled_strictly
def _label_equal(
    keys: Ints, lowest_points: Ints, spacing: float, table: Ints, labels: Ints, first: Ints
) -> int:
    count = 0
    for at in range(len(keys)):
        slot, tries = int(lowest_points[at] * spacing), 0
        while table[slot] >= 0 and keys[table[slot]] != keys[at]:
            slot, tries = _next_slot(slot, tries, keys[at], len(table)), tries + 1
        if table[slot] < 0:
            table[slot], labels[at], first[count] = at, count, at
            count += 1
        else:
            labels[at] = labels[table[slot]]
    return count


def matched_sides(loops: Ragged, point_count: int) -> tuple[Ints, Ints, Ints, Ints, bool]:
    """As `polygons._matched_sides`."""
    count = len(loops.values)
    face, first = np.empty(count, np.int64), np.empty(count, np.int64)
    edges, face_cells = np.empty((count, 2), np.int64), np.empty((count, 2), np.int64)
    vertices, offsets = (np.require(x, np.int64, ["C", "W"]) for x in (loops.values, loops.offsets))
    face_count, is_doubled = _match_sides(
        vertices, offsets, point_count, _empty_table(count), face, first, edges, face_cells
    )
    for array in (first, edges, face_cells):
        array.resize((face_count, *array.shape[1:]), refcheck=False)  # in place
    return face, first, edges, face_cells, is_doubled


@compiled_strictly
def _match_sides(
    vertices: Ints,
    offsets: Ints,
    point_count: int,
    table: Ints,
    faces: Ints,
    first: Ints,
    edges: Ints,
    face_cells: Ints,
) -> tuple[int, bool]:
    count, is_doubled, spacing = 0, False, len(table) / point_count
    for cell in range(len(offsets) - 1):
        for side in range(offsets[cell], offsets[cell + 1]):
            a = vertices[side]
            b = vertices[side + 1 if side + 1 < offsets[cell + 1] else offsets[cell]]
            key = min(a, b) * point_count + max(a, b)
            slot, tries = int(min(a, b) * spacing), 0
            while table[slot] >= 0:
                c, d = edges[table[slot], 0], edges[table[slot], 1]
                if min(c, d) * point_count + max(c, d) == key:
                    break
                slot, tries = _next_slot(slot, tries, key, len(table)), tries + 1
            face = table[slot]
            if face < 0:
                table[slot], faces[side], first[count] = count, count, side
                edges[count, 0], edges[count, 1] = a, b
                face_cells[count, 0], face_cells[count, 1] = cell, -1
                count += 1
            else:
                is_doubled |= (edges[face, 0] == a) | (face_cells[face, 1] >= 0)
                faces[side], face_cells[face, 1] = face, cell
    return count, is_doubled


def connected_components(pairs: Ints, count: int) -> Ints:
    """As `graphs.connected_components`."""
    return _connected_components(np.require(pairs, np.int64, ["C", "W"]), count)


@compiled_strictly
def _connected_components(pairs: Ints, count: int) -> Ints:
    """Each vertex leads to a lower one of its component, and in the end to the lowest."""
    leads, found = np.empty(count, np.int32), 0
    for vertex in range(count):
        leads[vertex] = vertex
    for pair in range(len(pairs)):
        a, b = pairs[pair, 0], pairs[pair, 1]
        while leads[a] != leads[b]:  # Rem's algorithm, which shortens the paths as it joins them
            if leads[a] < leads[b]:
                a, b = b, a
            leads[a], a = leads[b], leads[a]
    for vertex in range(count):
        is_lowest = leads[vertex] == vertex
        leads[vertex] = found if is_lowest else leads[leads[vertex]]
        found += is_lowest
    return leads
