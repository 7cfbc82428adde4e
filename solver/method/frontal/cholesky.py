"""Factorise front by front, in dense blocks that LAPACK works on at full speed."""

import numpy as np
from scipy.linalg import blas, lapack

from solver.arrays import Floats
from solver.blas import serial_blas
from solver.kernel_loading import FRONT_KERNELS, load_kernels
from solver.method.frontal.fronts import Fronts
from solver.progress import report


class FrontalCholesky:
    """Call it to solve. It raises a RuntimeError if the matrix is not positive definite."""

    def __init__(self, fronts: Fronts) -> None:
        load_kernels(FRONT_KERNELS)
        from solver.method.kernels.fronts import add_fill, add_matrix

        matrix, m = fronts.matrix, fronts.matrix.moments
        self._unknowns = (m * fronts.order[:, None] + np.arange(m)).ravel()
        self._steps: list[tuple[slice, np.ndarray, Floats, Floats]] = []
        stored = matrix.diagonal, matrix.blocks, fronts.order, fronts.links
        fills: dict[int, Floats] = {}
        slot, done = np.empty(matrix.rows, np.int64), np.cumsum(fronts.operations)
        for front, border in enumerate(fronts.borders):
            report("Factorising", done[front] / done[-1])
            start, stop = fronts.starts[front : front + 2].tolist()
            own, rest = m * (stop - start), m * len(border)
            slot[start:stop] = np.arange(0, own, m)
            slot[border] = np.arange(own, own + rest, m)
            # By columns, as LAPACK has them, so the kernels see their transposes.
            parts = np.zeros((own, own)), np.zeros((own, rest)), np.zeros((rest, rest))
            add_matrix(*stored, start, stop, slot, *parts[:2])
            for child in fronts.children[front]:
                places = (slot[fronts.borders[child], None] + np.arange(m)).ravel()
                add_fill(fills.pop(child), places, *parts)
            pivots, below, fill = (part.T for part in parts)
            pivots, failed_at = lapack.dpotrf(pivots, lower=1, clean=0, overwrite_a=1)
            if failed_at:
                raise RuntimeError("it is not positive definite")
            if rest:
                below = blas.dtrsm(1, pivots, below, side=1, lower=1, trans_a=1, overwrite_b=1)
                fill = blas.dsyrk(-1, below, 1, fill, lower=1, overwrite_c=1)
            fills[front] = fill.T
            later = (m * border[:, None] + np.arange(m)).ravel()
            self._steps.append((slice(m * start, m * stop), later, pivots, below))

    def __call__(self, right: Floats) -> Floats:
        x = right[self._unknowns]
        with serial_blas():
            for own, later, pivots, below in self._steps:
                x[own] = blas.dtrsv(pivots, x[own], lower=1)
                x[later] -= below @ x[own]
            for own, later, pivots, below in reversed(self._steps):
                x[own] = blas.dtrsv(pivots, x[own] - x[later] @ below, lower=1, trans=1)
        solution = np.empty_like(x)
        solution[self._unknowns] = x
        return solution
