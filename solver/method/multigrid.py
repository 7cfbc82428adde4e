"""The preconditioner: Gauss-Seidel on all moments, and smoothed aggregation on the face means."""

import numpy as np
from pyamg import smoothed_aggregation_solver
from pyamg.relaxation.relaxation import gauss_seidel
from scipy import sparse

from solver.arrays import Floats


class Multigrid:
    def __init__(self, matrix: sparse.bsr_array) -> None:
        self._moments = matrix.blocksize[0]
        self._matrix = matrix.tocsr()
        means = sparse.csr_array((matrix.data[:, 0, 0], matrix.indices, matrix.indptr), copy=True)
        means.sum_duplicates()
        self._coarse = smoothed_aggregation_solver(
            means, strength=("symmetric", {"theta": 0.08}), max_coarse=500
        ).aspreconditioner()

    def product(self, x: Floats) -> Floats:
        return np.asarray(self._matrix @ x)

    def cycle(self, residual: Floats) -> Floats:
        if self._moments == 1:
            return np.asarray(self._coarse @ residual)
        x = np.zeros_like(residual)
        gauss_seidel(self._matrix, x, residual)
        x[:: self._moments] += self._coarse @ (residual - self.product(x))[:: self._moments]
        gauss_seidel(self._matrix, x, residual, sweep="backward")
        return x
