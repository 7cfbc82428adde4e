"""What the conditions on cells, such as leakage, take at a known pressure."""

import numpy as np

from solver.analysis.places import held_cells, joined, marked
from solver.arrays import Floats, Ints, Ragged
from solver.problem.model import Model


class CellExchange:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._conditions = [condition for condition in model.conditions if condition.is_on_cells]
        lists = [condition.members for condition in self._conditions]
        owners = np.repeat(np.arange(len(lists)), [len(cells) for cells in lists])
        by_cell = Ragged.grouping(joined(lists), model.mesh.cell_count)
        self._of_cells = by_cell.with_values(owners[by_cell.values])
        self.is_held = marked(model.mesh.cell_count, [held_cells(model)])  # those have no law

    def withdrawal(self, cells: Ints, x: Floats, pressure: Floats) -> Floats | float:
        """(cells, points) per unit of measure, at x (dim, cells, points) and that `pressure`."""
        if not self._conditions:
            return 0.0
        total, listed = np.zeros(x.shape[1:]), self._of_cells.take(cells)
        for number in np.unique(listed.values):
            condition, some = self._conditions[number], listed.rows[listed.values == number]
            data = [
                self._model.values(term, cells[some], x[:, some])[0]
                for term in condition.expressions
            ]
            if condition.flux:
                total[some] += data[0]
            else:
                outside, conductance = data
                inside = pressure[some]
                if condition.floor:
                    floor = self._model.values(condition.floor, cells[some], x[:, some])[0]
                    inside = np.maximum(inside, floor)
                if condition.ceiling:
                    ceiling = self._model.values(condition.ceiling, cells[some], x[:, some])[0]
                    inside = np.minimum(inside, ceiling)
                total[some] += conductance * (inside - outside)
        return total
