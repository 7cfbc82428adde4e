"""Cells of a given pressure, where each has a value of its own."""

from collections.abc import Sequence

import numpy as np

from solver.arrays import Ints
from solver.mesh.mesh import Mesh
from solver.problem.formula import names_in
from solver.problem.layers import are_level
from solver.problem.placed import Condition
from solver.problem.scope import CellArray


def held_one_by_one(conditions: Sequence[Condition], is_layered: bool) -> list[Condition]:
    """The conditions that hold cells, if a pressure may jump from one such cell to the next.

    Each of those cells then holds its own side of its faces.
    """
    held = [own for own in conditions if own.held_cells is not None and not own.is_of_well]
    names = names_in([node for own in held if own.pressure for node in own.pressure.nodes])
    return held if is_layered or any(isinstance(name, CellArray) for name in names) else []


def parting_faces(mesh: Mesh, held: Sequence[Condition], is_layered: bool) -> tuple[Ints, Ints]:
    """Of cells that are held one by one: the faces between two, which carry no flow.

    Then their sides of the faces to free cells in other layers. Half their own thickness still
    resists that flow, so the pressure on such a face is not theirs.
    """
    sides = [own.held_cells.sides for own in held if own.held_cells]
    own = np.unique(np.concatenate([np.zeros(0, np.int64), *sides]))
    is_paired = np.isin(own ^ 1, own)
    lone = own[~is_paired & (mesh.face_cells[own // 2, 1] >= 0)]
    return np.unique(own[is_paired] // 2), lone[are_level(mesh, lone // 2)] if is_layered else own[
        :0
    ]
