"""The compiled form of the product in `continuous.lower_energy`, for large meshes."""

from functools import cache

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import compiled


@cache
def load_kernels() -> None:
    one = np.ones((1, 1))
    add_products(one, one, np.zeros((1, 1), np.int64), one[0], np.zeros(1))


@compiled
def add_products(
    stiffnesses: Floats, metric: Floats, nodes: Ints, values: Floats, image: Floats
) -> None:
    """Each simplex's matrix is its column of `metric` times the flattened `stiffnesses`."""
    count = nodes.shape[1]
    own, matrix = np.empty(count), np.empty(count * count)
    for simplex in range(len(nodes)):
        matrix[:] = 0
        for term in range(len(metric)):
            weight = metric[term, simplex]
            for entry in range(count * count):
                matrix[entry] += weight * stiffnesses[term, entry]
        for i in range(count):
            own[i] = values[nodes[simplex, i]]
        for i in range(count):
            total = 0.0
            for j in range(count):
                total += matrix[i * count + j] * own[j]
            image[nodes[simplex, i]] += total
