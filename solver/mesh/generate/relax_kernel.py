"""The centroids of Voronoi cells in a box, each cell cut out by its neighbours' bisectors.

A cell is a list of vertices, each with a bit for every plane that it lies on. Two vertices are
joined by an edge if they share all their planes but one. That holds in any dimension, but
`relax_plane.py` is faster in 2D. As there, the last bit of each result is part of a seeded mesh.
"""

from functools import cache

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import compiled

_ROOM = 512  # vertices


@cache
def load_kernels() -> None:
    """Compile them, the first time ever, or else read them from the cache."""
    centroid_offsets(np.full((1, 3), 0.5), np.ones(3), 3, np.ones(3, np.int64), np.arange(2), 0, 1)


@compiled
def _joined(a: int, b: int, dim: int) -> bool:
    """Whether two vertices, given by their planes' bits, share one plane in 2D or two in 3D."""
    common = a & b
    if dim == 2:
        return common != 0
    return (common & (common - 1)) != 0  # a bit is left once the lowest is cleared


@compiled
def _cut(vertices: Floats, planes: Ints, count: int, arm: Floats, dim: int) -> int:
    """Keep what is nearer to the seed, at the origin, than to `arm`. Returns the new count."""
    half = (arm[0] ** 2 + arm[1] ** 2 + arm[2] ** 2) / 2
    beyond = 0  # vertices that the bisector cuts off
    in_use = 0  # the bits of the cell's planes
    for i in range(count):
        height = vertices[i, 0] * arm[0] + vertices[i, 1] * arm[1] + vertices[i, 2] * arm[2] - half
        vertices[i, 3] = height
        beyond += 1 if height > 0 else 0
        in_use |= planes[i]
    bit = ~in_use & (in_use + 1)  # the lowest free one, for the new plane
    total = count
    if beyond == 0 or bit <= 0 or count + dim * beyond > _ROOM:
        return count
    for i in range(count):
        if vertices[i, 3] > 0:
            for j in range(count):
                if _joined(planes[i], planes[j], dim) and vertices[j, 3] <= 0 and total < _ROOM:
                    t = vertices[i, 3] / (vertices[i, 3] - vertices[j, 3])
                    for axis in range(3):
                        vertices[total, axis] = (1 - t) * vertices[i, axis] + t * vertices[j, axis]
                    vertices[total, 3] = 0.0
                    planes[total] = (planes[i] & planes[j]) | bit
                    total += 1
    kept = 0
    for i in range(total):
        if vertices[i, 3] <= 0:
            for axis in range(3):
                vertices[kept, axis] = vertices[i, axis]
            planes[kept] = planes[i]
            kept += 1
    return kept


@compiled
def _centroid(vertices: Floats, planes: Ints, count: int, dim: int, result: Floats) -> None:
    """From the cones on each edge: to the seed in 2D, and in 3D by way of a vertex of each face."""
    measure = 0.0
    v = vertices
    for i in range(count):
        for j in range(i):
            if not _joined(planes[i], planes[j], dim):
                continue
            faces = planes[i] & planes[j]
            # The cross product of the edge's ends.
            x = v[i, 1] * v[j, 2] - v[i, 2] * v[j, 1]
            y = v[i, 2] * v[j, 0] - v[i, 0] * v[j, 2]
            z = v[i, 0] * v[j, 1] - v[i, 1] * v[j, 0]
            while faces:
                face = faces & -faces  # the lowest bit
                faces ^= face
                first = 0
                while not planes[first] & face:
                    first += 1
                cone = abs(z if dim == 2 else x * v[first, 0] + y * v[first, 1] + z * v[first, 2])
                measure += cone
                for axis in range(dim):
                    third_corner = v[first, axis] if dim == 3 else 0.0
                    result[axis] += cone * (v[i, axis] + v[j, axis] + third_corner)
    for axis in range(dim):
        result[axis] /= (dim + 1) * max(measure, 1e-300)


@compiled
def centroid_offsets(
    seeds: Floats, size: Floats, dim: int, shape: Ints, starts: Ints, first: int, last: int
) -> Floats:
    """From each of the seeds `first` to `last` - 1 to its cell's centroid.

    Seeds have three coordinates, and are sorted by their bin in a grid of `shape`, x fastest.
    """
    offsets = np.zeros((last - first, 3))
    vertices, planes = np.zeros((_ROOM, 4)), np.zeros(_ROOM, np.int64)  # x, y, z and a height
    arm, home = np.zeros(3), np.zeros(3, np.int64)
    for seed in range(first, last):
        # Start from the whole box, and cut it by the seeds in ever wider rings of bins.
        count = 2**dim
        for i in range(count):
            planes[i] = 0
            for axis in range(dim):
                side = (i >> axis) & 1
                vertices[i, axis] = side * size[axis] - seeds[seed, axis]
                planes[i] |= 1 << (2 * axis + side)
        for axis in range(3):
            home[axis] = min(int(seeds[seed, axis] / size[axis] * shape[axis]), shape[axis] - 1)
        ring, reach = 0, np.inf  # no seed further than the root of `reach` can cut the cell
        while True:
            for z in range(max(0, home[2] - ring), min(shape[2], home[2] + ring + 1)):
                for y in range(max(0, home[1] - ring), min(shape[1], home[1] + ring + 1)):
                    on_shell = max(abs(z - home[2]), abs(y - home[1])) == ring
                    stride = 1 if on_shell else 2 * ring  # skip the bins of earlier rings
                    for x in range(home[0] - ring, home[0] + ring + 1, stride):
                        if not 0 <= x < shape[0]:
                            continue
                        box = (z * shape[1] + y) * shape[0] + x
                        for other in range(starts[box], starts[box + 1]):
                            for axis in range(3):
                                arm[axis] = seeds[other, axis] - seeds[seed, axis]
                            if 0 < arm[0] ** 2 + arm[1] ** 2 + arm[2] ** 2 < reach:
                                count = _cut(vertices, planes, count, arm, dim)
            reach, clear = 0.0, np.inf  # `clear` is the distance to the nearest unvisited bin
            for i in range(count):
                reach = max(
                    reach, 4 * (vertices[i, 0] ** 2 + vertices[i, 1] ** 2 + vertices[i, 2] ** 2)
                )
            for axis in range(dim):
                step = size[axis] / shape[axis]
                if home[axis] - ring > 0:
                    clear = min(clear, seeds[seed, axis] - (home[axis] - ring) * step)
                if home[axis] + ring + 1 < shape[axis]:
                    clear = min(clear, (home[axis] + ring + 1) * step - seeds[seed, axis])
            if clear**2 >= reach:
                break
            ring += 1
        _centroid(vertices, planes, count, dim, offsets[seed - first])
    return offsets
