"""Linear terms on cells, eliminated cell by cell.

What they withdraw, w = R (p - level) - load, is taken from the source f. The cell's pressure is
p = P_λ λ + P_f (f - w), for its traces λ. So (I + R P_f) w = R (P_λ λ + P_f f - level) - load.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.mesh.mesh import Mesh
from solver.method.responses import CellResponse
from solver.method.terms import LinearTerm


@dataclass(frozen=True, eq=False)
class CellTerms:
    """The sum of the terms on each cell, per unit of its measure."""

    matrix: Floats  # R: (cells, size(k), size(k))
    level: Floats  # (cells,): a pressure near the terms' references
    load: Floats  # (cells, size(k))

    def withdrawal_at(self, pressure: Floats) -> Floats:
        """w, for the coefficients of a pressure that is known."""
        above = pressure[:, : self.load.shape[1]].copy()
        above[:, 0] -= self.level
        return np.asarray(np.einsum("cij,cj->ci", self.matrix, above) - self.load)

    def stiffness(self, response: CellResponse) -> Floats:
        """What they add to the cells' matrices on their traces."""
        n, size = response.flux.shape[1], self.load.shape[1]
        drive = self.matrix[response.cells] @ response.fields[:, :size, :n]
        return response.flux[:, :, n:] @ self._solve(response, drive)

    def withdrawal(
        self, response: CellResponse, inputs: Floats, constant: Floats, is_change: bool
    ) -> Floats:
        """w (cells, size(k)), for the inputs and the constant of `CellResponse.inputs`."""
        cells, size = response.cells, self.load.shape[1]
        pressure = np.einsum("cij,cj->ci", response.fields[:, :size], inputs)
        pressure[:, 0] += constant if is_change else constant - self.level[cells]
        drive = np.einsum("cij,cj->ci", self.matrix[cells], pressure)
        if not is_change:
            drive -= self.load[cells]
        return self._solve(response, drive[..., None])[..., 0]

    def _solve(self, response: CellResponse, right: Floats) -> Floats:
        n, size = response.flux.shape[1], self.load.shape[1]
        feedback = self.matrix[response.cells] @ response.fields[:, :size, n:]
        return np.linalg.solve(np.eye(size) + feedback, right)


def summed_cell_terms(mesh: Mesh, terms: Sequence[LinearTerm], size: int) -> CellTerms | None:
    """None if no term is on cells."""
    terms = [term for term in terms if term.is_on_cells]
    if not terms:
        return None
    count = mesh.cell_count
    matrix, level, load = np.zeros((count, size, size)), np.zeros(count), np.zeros((count, size))
    for term in terms:
        if term.reference is not None:
            level[term.places[:, 0]] = term.reference[:, 0]
    for term in terms:
        cells = term.places[:, 0]
        if term.load is not None:
            load[cells] += term.load
        if term.matrix is not None:
            matrix[cells] += term.matrix
            above_level = -level[cells, None] * np.eye(1, size)
            if term.reference is not None:
                above_level = above_level + term.reference
            load[cells] += np.einsum("cij,cj->ci", term.matrix, above_level)
    measures = mesh.cell_measures
    return CellTerms(matrix / measures[:, None, None], level, load / measures[:, None])
