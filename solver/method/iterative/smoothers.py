"""The product with a `SymmetricMatrix`, and Gauss-Seidel as the multigrid's usual smoother."""

from typing import Protocol

import numpy as np

from solver.arrays import Floats
from solver.kernel_loading import UNROLLED_UP_TO
from solver.method.iterative.threads import backwards, even_bounds, forwards, in_ranges
from solver.method.kernels import sweeps
from solver.method.symmetric import SymmetricMatrix


def _lower(matrix: SymmetricMatrix) -> sweeps.Lower:
    m = matrix.moments
    size = (0,) * m if m <= UNROLLED_UP_TO else np.zeros(m)
    return size, matrix.starts, matrix.columns, matrix.blocks.reshape(-1)


def multiply(matrix: SymmetricMatrix, x: Floats, result: Floats) -> None:
    arrays = _lower(matrix), matrix.diagonal.reshape(-1), x, result
    forwards(matrix.bounds, matrix.rows, sweeps.product, *arrays)


class Smoother(Protocol):
    """Its two steps are each other's transposes. `spare` is theirs, from one to the other."""

    def before(self, right: Floats, x: Floats, mean_residual: Floats, spare: Floats) -> None:
        """Fill x with a rough solution, and give the leading entry of each block's residual."""

    def after(self, right: Floats, x: Floats, spare: Floats) -> None:
        """Improve x."""


class GaussSeidel:
    """On whole blocks: forwards, and then backwards."""

    def __init__(self, matrix: SymmetricMatrix) -> None:
        self._rows = matrix.bounds, matrix.rows
        self._arrays = _lower(matrix), _inverses(matrix.diagonal).reshape(-1)

    def before(self, right: Floats, x: Floats, mean_residual: Floats, spare: Floats) -> None:
        forwards(*self._rows, sweeps.sweep_forwards, *self._arrays, right, x, mean_residual, spare)

    def after(self, right: Floats, x: Floats, spare: Floats) -> None:
        backwards(*self._rows, sweeps.sweep_backwards, *self._arrays, spare, x)


def _inverses(blocks: Floats) -> Floats:
    inverses = np.empty_like(blocks)
    in_ranges(even_bounds(len(blocks), blocks.size), sweeps.invert, blocks, inverses)
    return inverses
