"""The compiled form of the product in `continuous.lower_energy`, for large meshes."""

from functools import cache

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import compiled
from solver.method.kernels.sweeps import fetch

_AHEAD = 6  # simplices. Their nodes lie anywhere in memory


@cache
def load_kernels() -> None:
    one = np.ones((1, 1))
    products(one, one, np.zeros((1, 1), np.int64), one[0], 0, 1)


@compiled
def products(
    stiffnesses: Floats, metric: Floats, nodes: Ints, values: Floats, first: int, last: int
) -> Floats:
    """Of some simplices. Each one's matrix is a sum of `stiffnesses`, weighted by its `metric`.

    Those stand side by side, as (nodes of one, terms x nodes of one).
    """
    count, width = np.uint64(nodes.shape[1]), np.uint64(stiffnesses.shape[1])
    image, by_term = np.zeros(len(values)), np.empty(width)
    for simplex in range(np.uint64(first), np.uint64(last)):
        ahead = min(int(np.int64(simplex)) + _AHEAD, last - 1)
        for j in range(count):
            fetch(values, nodes[ahead, j])
            fetch(image, nodes[ahead, j])
        by_term[:] = 0
        for j in range(count):
            value = values[np.uint64(nodes[simplex, j])]
            for entry in range(width):
                by_term[entry] += value * stiffnesses[j, entry]
        for i in range(count):
            total = 0.0
            for term in range(np.uint64(len(metric))):
                total += metric[term, simplex] * by_term[term * count + i]
            image[np.uint64(nodes[simplex, i])] += total
    return image
