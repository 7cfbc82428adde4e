"""An incomplete LU factor with no fill, of a matrix in compressed rows whose columns ascend."""

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import compiled

_Index = np.uint64  # spares the test for a negative index
_LEAST_PIVOT = 1e-13  # of a matrix whose diagonal is of size one


@compiled
def factorise(starts: Ints, columns: Ints, values: Floats, diagonals: Ints) -> None:
    """In place, with each pivot inverted. It fills `diagonals` with their positions."""
    position = np.full(len(diagonals), -1, np.int32)
    for row in range(len(diagonals)):
        for at in range(starts[row], starts[row + 1]):
            position[columns[at]] = at
        diagonal = diagonals[row] = position[row]
        for at in range(starts[row], diagonal):
            earlier = columns[at]
            factor = values[at] = values[at] * values[diagonals[earlier]]
            for other in range(_Index(diagonals[earlier] + 1), _Index(starts[earlier + 1])):
                target = position[_Index(columns[other])]
                if target >= 0:
                    values[_Index(target)] -= factor * values[other]
        values[diagonal] = 1 / values[diagonal] if abs(values[diagonal]) > _LEAST_PIVOT else 1.0
        for at in range(starts[row], starts[row + 1]):
            position[columns[at]] = -1


@compiled
def substitute(starts: Ints, columns: Ints, values: Floats, diagonals: Ints, x: Floats) -> None:
    """Turn the right-hand side x into the solution."""
    for row in range(len(x)):
        total = x[row]
        for at in range(_Index(starts[row]), _Index(diagonals[row])):
            total -= values[at] * x[_Index(columns[at])]
        x[row] = total
    for row in range(len(x) - 1, -1, -1):
        total = x[row]
        for at in range(_Index(diagonals[row] + 1), _Index(starts[row + 1])):
            total -= values[at] * x[_Index(columns[at])]
        x[row] = total * values[diagonals[row]]


def load_kernels() -> None:
    factor = np.arange(2, dtype=np.int32), np.zeros(1, np.int32), np.ones(1), np.zeros(1, np.int32)
    factorise(*factor)
    substitute(*factor, np.ones(1))
