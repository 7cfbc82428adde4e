"""What a solve needs of the machine that it runs on: one process, or the ranks of a cluster."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from solver.arrays import Bools, Floats, Ints
from solver.mesh.mesh import Mesh
from solver.method.cell_terms import CellTerms
from solver.method.responses import CellResponse, Responses
from solver.method.schemes import Method
from solver.method.terms import LinearTerm
from solver.method.traces import TraceMap
from solver.problem.model import Model

Array = TypeVar("Array", bound=np.ndarray)


@dataclass(frozen=True, eq=False)
class Stiffness:
    """The global matrix, as the local blocks that a back end assembles."""

    traces: TraceMap
    moments: int  # of a trace
    is_held: Bools  # (traces,): these have no row
    responses: Responses
    cell_terms: CellTerms | None
    trace_terms: Sequence[LinearTerm]  # each with a matrix
    # A spring ties the mean of each of these traces to zero. That holds a floating component in
    # place and, since its data balance, carries no flow.
    tethered: Ints
    # Only a matrix that is not symmetric has this: what gives a positive definite one that is near.
    symmetric_part: Callable[[], "Stiffness"] | None = None
    is_layered: bool = False

    @property
    def linked(self) -> Ints:
        """The traces that terms link to others, ascending. Such links may be very stiff."""
        places = [term.places.ravel() for term in self.trace_terms if term.is_link]
        return np.unique(np.concatenate([np.zeros(0, np.int64), *places]))

    def outflows(self, response: CellResponse) -> Floats:
        """Minus the cells' matrices, as the leading columns of an array like their `flux`."""
        if self.cell_terms is None and not len(self.tethered):
            return response.flux
        flux = response.flux.copy()
        if self.cell_terms is not None:
            flux[:, :, : flux.shape[1]] -= self.cell_terms.stiffness(response)
        cell, face = np.nonzero(np.isin(self.traces.of_sides(response.sides), self.tethered))
        flux[cell, face * self.moments, face * self.moments] *= 2
        return flux

    def of_cells(self, response: CellResponse) -> tuple[Ints, Floats]:
        """The traces (cells, faces), and their blocks (cells, faces, moments, faces, moments)."""
        traces = self.traces.of_sides(response.sides)
        count, faces = traces.shape
        blocks = -self.outflows(response)[:, :, : faces * self.moments]
        return traces, blocks.reshape(count, faces, self.moments, faces, self.moments)

    def of_term(self, term: LinearTerm) -> tuple[Ints, Floats]:
        """The same, for the places of a term."""
        assert term.matrix is not None
        count, slots = term.places.shape
        return term.places, term.matrix.reshape(count, slots, self.moments, slots, self.moments)


class LinearSystem(Protocol):
    """An assembled matrix, with its factors or preconditioner."""

    @property
    def iterations(self) -> int:
        """In all its solves so far."""

    @property
    def is_direct(self) -> bool: ...

    def solve(self, residual: Floats, tolerance: float) -> Floats | None:
        """The change of the traces that cancels a residual; both are (traces, moments).

        None if it can do no more.
        """

    def expect_more(self) -> None:
        """A hint that it will be solved again and again."""

    def failure(self, mismatch: float) -> str:
        """Why fluxes still disagree by that share of the largest."""

    def close(self) -> None: ...


class Backend(Protocol):
    def load(self, model: Model, order: int) -> None:
        """Load whatever code a solve of this size needs."""

    def require_memory(self, mesh: Mesh, order: int, method: Method) -> None: ...

    def assemble(self, stiffness: Stiffness) -> LinearSystem: ...

    def over_ranks(self, values: Any, combine: np.ufunc = np.add) -> Any:
        """A number or a small array, combined with those of the other ranks."""

    def add_shared(self, values: Array, faces: Ints) -> Array:
        """With what other ranks have for the same rows added. Row i belongs to `faces[i]`."""
