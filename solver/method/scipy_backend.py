"""The back end of one process: SciPy's sparse matrices, with SuperLU or our multigrid."""

from functools import partial
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints
from solver.kernel_loading import load_kernels, sweep_kernels
from solver.limits import require_memory_to_solve
from solver.mesh.mesh import Mesh
from solver.method.assembly import assemble
from solver.method.backend import Array, LinearSystem, Stiffness
from solver.method.frontal.dissection import face_nodes
from solver.method.layered_system import LayeredSystem
from solver.method.linear import LinearSolver, is_large
from solver.method.polynomials import space_size
from solver.method.schemes import Method
from solver.method.size import count_trace_unknowns, memory_for
from solver.method.traces import TraceMap
from solver.method.unsymmetric import UnsymmetricSystem
from solver.problem.model import Model

_LEAF = 120  # unknowns, at most, for the cells of a dissection's smallest parts


class SciPySystem:
    """A `LinearSystem`."""

    def __init__(self, stiffness: Stiffness) -> None:
        self._dimension = stiffness.traces.mesh.dimension
        unknowns = int((~stiffness.is_held).sum()) * stiffness.moments
        self.matrix, self._free = assemble(stiffness, is_large(unknowns, self._dimension))
        self._linked_rows: Ints | None = None
        self._dissect = partial(_row_nodes, stiffness.traces, self._free, stiffness.moments)
        if len(linked := stiffness.linked) or stiffness.traces.mesh.uncut is not None:
            self._linked_rows = np.flatnonzero(np.isin(self._free, linked))
        self.solver: LinearSolver | None = None  # made by the first solve, whose time it is

    def _made_solver(self) -> LinearSolver:
        if self.solver is None:
            self.solver = LinearSolver(
                self.matrix, self._dimension, self._linked_rows, self._dissect
            )
        return self.solver

    @property
    def iterations(self) -> int:
        return self.solver.iterations if self.solver else 0

    @property
    def is_direct(self) -> bool:
        return self._made_solver().is_direct

    def solve(self, residual: Floats, tolerance: float) -> Floats:
        solution = self._made_solver().solve(residual.take(self._free, axis=0).ravel(), tolerance)
        change = np.zeros_like(residual)
        change[self._free] = solution.reshape(-1, change.shape[1])
        return change

    def expect_more(self) -> None:
        self._made_solver().expect_more()

    def failure(self, mismatch: float) -> str:
        return (
            "the pressure system could not be solved accurately: fluxes disagree by "
            f"{mismatch:.1e} of the largest. K may vary too much, or some cells be too thin"
        )

    def close(self) -> None:
        """Its memory goes with the last reference to it."""


def _row_nodes(traces: TraceMap, free: Ints, moments: int) -> Ints:
    most_cells = max(2, _LEAF * traces.mesh.cell_count // (len(free) * moments))
    # A joint of fractures has no face. It moves up from any leaf, as far as its links need.
    nodes = face_nodes(traces.mesh, most_cells)
    return np.asarray(np.append(nodes, nodes.max())[traces.faces[free]])


class SciPyBackend:
    """A `Backend` with no other ranks."""

    def load(self, model: Model, order: int) -> None:
        dim = model.mesh.dimension
        if not model.is_layered and is_large(count_trace_unknowns(model, order), dim):
            load_kernels(sweep_kernels(space_size(dim - 1, order)))

    def require_memory(self, mesh: Mesh, order: int, method: Method) -> None:
        require_memory_to_solve(memory_for(mesh, order, method), "order", order, mesh.cell_count)

    def assemble(self, stiffness: Stiffness) -> LinearSystem:
        if stiffness.is_layered:
            return LayeredSystem(stiffness)
        if stiffness.symmetric_part is None:
            return SciPySystem(stiffness)
        return UnsymmetricSystem(stiffness, SciPySystem)

    def over_ranks(self, values: Any, combine: np.ufunc = np.add) -> Any:
        return values

    def add_shared(self, values: Array, faces: Ints) -> Array:
        return values
