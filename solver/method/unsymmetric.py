"""The face system of a Newton step where the ground can dry, which is not symmetric."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gcrotmk

from solver.arrays import Floats, Ints
from solver.blas import serial_blas
from solver.method.backend import LinearSystem, Stiffness
from solver.method.factors import factorised, with_unit_diagonal
from solver.progress import abandonable, stop_if_cancelled

_DIRECT_UP_TO = {2: 150_000, 3: 8_000}  # unknowns, by dimension
_SKEW = 0.05  # of its diagonal: a row whose entries differ more from its column's is on the front
_INNER_TOLERANCE = 0.1
_RESTART, _MOST_RESTARTS = 30, 6


class ScaledSystem(ABC):
    """What the `LinearSystem`s that keep both triangles of their matrix have in common."""

    def __init__(self, stiffness: Stiffness) -> None:
        self._free = np.flatnonzero(~stiffness.is_held)
        self._shape = stiffness.traces.count, stiffness.moments
        # Dry rows are a million times smaller than wet ones, which would mislead the pivoting.
        self._matrix, self._scales = with_unit_diagonal(_assembled(stiffness, self._free))
        self.iterations = 0

    def _on_traces(self, values: Floats) -> Floats:
        whole = np.zeros(self._shape)
        whole[self._free] = values.reshape(-1, self._shape[1])
        return whole

    @abstractmethod
    def _solve_scaled(self, right: Floats, tolerance: float) -> Floats | None: ...

    def solve(self, residual: Floats, tolerance: float) -> Floats | None:
        solution = self._solve_scaled(self._scales * residual[self._free].ravel(), tolerance)
        return None if solution is None else self._on_traces(self._scales * solution)

    def expect_more(self) -> None:  # noqa: B027
        """Its factors are kept anyway."""

    def failure(self, mismatch: float) -> str:
        return (
            "the pressure system could not be solved accurately: fluxes disagree by "
            f"{mismatch:.1e} of the largest. K may vary too much, or some cells be too thin"
        )

    def close(self) -> None:  # noqa: B027
        """Its memory goes with the last reference to it."""


class UnsymmetricSystem(ScaledSystem):
    """A `LinearSystem`. A small one is factorised.

    A large one is solved by flexible GMRES. The multigrid of its symmetric part deals with most
    rows, and a direct solve with the few along the water table.
    """

    def __init__(self, stiffness: Stiffness, assemble: Callable[[Stiffness], LinearSystem]) -> None:
        assert stiffness.symmetric_part is not None
        super().__init__(stiffness)
        self.is_direct = len(self._scales) <= _DIRECT_UP_TO[stiffness.traces.mesh.dimension]
        if self.is_direct:
            self._factors = factorised_if_regular(self._matrix)
            return
        self._symmetric = assemble(stiffness.symmetric_part())
        skew = abs(self._matrix - self._matrix.T).max(axis=1).toarray()
        is_front = skew.reshape(-1, stiffness.moments).max(axis=1) > _SKEW
        self._front = np.flatnonzero(np.repeat(is_front, stiffness.moments))
        self._front_rows = self._matrix[self._front]
        on_front = self._front_rows[:, self._front]
        self._factors = factorised_if_regular(on_front) if is_front.any() else np.copy

    def _solve_scaled(self, right: Floats, tolerance: float) -> Floats | None:
        if self._factors is None:
            return None
        if self.is_direct:
            return self._factors(right)
        preconditioner = LinearOperator(self._matrix.shape, self._preconditioned, dtype=float)
        with serial_blas():
            # If it stops short, the search along the step judges what it has.
            solution = gcrotmk(
                self._matrix,
                right,
                rtol=tolerance,
                maxiter=_MOST_RESTARTS,
                M=preconditioner,
                m=_RESTART,
                k=2,
            )[0]
        return np.asarray(solution)

    def _preconditioned(self, right: Floats) -> Floats:
        stop_if_cancelled()
        self.iterations += 1
        change = self._symmetric.solve(self._on_traces(right / self._scales), _INNER_TOLERANCE)
        assert change is not None and self._factors is not None
        x = change[self._free].ravel() / self._scales
        x[self._front] += self._factors(right[self._front] - self._front_rows @ x)
        return x


def factorised_if_regular(matrix: sparse.csr_array) -> Callable[[Floats], Floats] | None:
    """None if it is singular."""
    try:
        return abandonable(lambda: factorised(matrix, pivoting=1e-3))
    except RuntimeError:
        return None


def _assembled(stiffness: Stiffness, free: Ints) -> sparse.csr_array:
    moments, row_of = stiffness.moments, np.full(stiffness.traces.count, -1, np.int32)
    row_of[free] = np.arange(len(free))
    elements = chain(
        map(stiffness.of_cells, stiffness.responses), map(stiffness.of_term, stiffness.trace_terms)
    )
    found = []
    for places, blocks in elements:
        own = moments * row_of[places][..., None] + np.arange(moments, dtype=np.int32)
        own = own.reshape(len(places), blocks.shape[1] * moments)
        rows, columns = np.broadcast_arrays(own[:, :, None], own[:, None])
        is_kept = (rows >= 0) & (columns >= 0)
        values = blocks.reshape(rows.shape)
        if stiffness.is_layered:  # many of its moments touch no other
            is_kept &= values != 0
        found.append((values[is_kept], rows[is_kept], columns[is_kept]))
    values, rows, columns = map(np.concatenate, zip(*found, strict=True))
    found.clear()  # its memory is needed
    return sparse.csr_array((values, (rows, columns)), (moments * len(free),) * 2)
