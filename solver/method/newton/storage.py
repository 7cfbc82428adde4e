"""The water that the ground stores, and how much that is at the start."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.arrays import Bools, Floats, Ints
from solver.method.quadrature import rule_on
from solver.method.responses import Operators
from solver.problem.model import Model
from solver.progress import in_threads


def storing_cells(model: Model) -> Bools:
    """(cells,): all but those of a given pressure."""
    is_storing = np.ones(model.mesh.cell_count, bool)
    for condition in model.conditions:
        if condition.held_cells is not None:
            is_storing[condition.held_cells.cells] = False
    return is_storing


@dataclass(frozen=True, eq=False)
class Storage:
    """Of ground that stays wet. It acts on the pressure's projection, as leakage does."""

    mass: Floats  # (cells, sources, sources): the means of S φ_i φ_j

    @classmethod
    def of(cls, model: Model, operators: Operators, sources: int) -> Self:
        mass = np.empty((model.mesh.cell_count, sources, sources))

        def fill(cells: Ints) -> None:
            rule = rule_on(model.cell_simplices, cells, 2 * operators.order + 2)
            storage = model.capacities(cells, rule.x)[0]
            if storage.shape[1] == 1:
                mass[cells] = storage[..., None] * np.eye(sources)
            else:
                phi = operators.basis_values(cells, rule.x)[:, :sources]
                mass[cells] = (phi * (storage * rule.weights)[:, None]) @ phi.mT

        in_threads(fill, operators.responses.batches)
        return cls(mass * storing_cells(model)[:, None, None])

    def stored(self, pressure: Floats) -> Floats:
        """(cells, sources), for the coefficients of a pressure."""
        return np.asarray(np.einsum("cij,cj->ci", self.mass, pressure[:, : self.mass.shape[1]]))
