"""Compile the kernels of a large system, or read them from disk, by runs on a tiny one."""

from functools import cache

import numpy as np

from solver.method.iterative.multigrid import Multigrid
from solver.method.iterative.smoothers import multiply
from solver.method.kernels import scatter, sweeps
from solver.method.symmetric import SymmetricMatrix


def two_rows(moments: int) -> SymmetricMatrix:
    unit, starts, columns = np.eye(moments), np.array([0, 0, 1], np.int32), np.zeros(1, np.int32)
    return SymmetricMatrix(np.array([2 * unit] * 2), starts, columns, -unit[None], (0, 2))


@cache
def load_kernels(moments: int) -> None:
    """For blocks of so many rows."""
    if moments > 1:
        load_kernels(1)
    matrix = two_rows(moments)
    x, image = np.ones((2, matrix.unknowns))
    multiply(matrix, x, image)
    Multigrid(matrix).cycle()(x)
    sweeps.advance(0.0, x, x, x, x, 0, 0)
    sweeps.turn(0.0, x, x, 0, 0)
    none, short = np.zeros(0, np.int64), np.zeros(0, np.int32)
    pairs, blocks = short.reshape(0, 2), matrix.blocks
    scatter.count_blocks(none, np.zeros(1, np.int64), none.reshape(0, 2), short, short, pairs)
    scatter.write_blocks(pairs, pairs, blocks, pairs, short, short, blocks, blocks[None])
