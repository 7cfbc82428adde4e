"""The tiny cells round wells and tips. They are too small to see, so they must set no scale."""

import numpy as np

from solver import Mesh
from solver.arrays import Bools
from solver.facade.meshes import INPUT_CELL

_TINY = 0.02  # of the cell that it was cut from


def is_tiny(mesh: Mesh) -> Bools:
    """(cells,). A mesh that has not been cut has none."""
    nothing = np.zeros(mesh.cell_count, bool)
    if INPUT_CELL not in mesh.fields or mesh.fields[INPUT_CELL].ndim != 1:
        return nothing
    parents = np.unique(mesh.fields[INPUT_CELL], return_inverse=True)[1]
    measures = mesh.cell_measures
    tiny = measures < _TINY * np.bincount(parents, measures)[parents]
    is_most_of_the_picture = measures[tiny].sum() > 0.1 * measures.sum()  # as after refinement
    return nothing if is_most_of_the_picture else tiny
