"""The back end of a cluster: each rank has a piece of the mesh, and PETSc has the matrix."""

from typing import Any

import numpy as np

from solver.arrays import Ints
from solver.cluster.petsc_system import PetscSystem
from solver.cluster.piece import Piece
from solver.cluster.team import Team
from solver.cluster.unknowns import Unknowns, add_shared
from solver.limits import require_memory
from solver.mesh.mesh import Mesh
from solver.method.backend import Array, Stiffness
from solver.method.polynomials import space_size
from solver.method.schemes import Method
from solver.method.size import face_counts, memory_for
from solver.problem.model import Model


class PetscBackend:
    """A `Backend`. All ranks make each of its calls together."""

    def __init__(self, team: Team, piece: Piece) -> None:
        self._team, self._piece = team, piece

    def load(self, model: Model, order: int) -> None:
        """The team has loaded PETSc already."""

    def require_memory(self, mesh: Mesh, order: int, method: Method) -> None:
        # PETSc stores both triangles, with an index for each entry, and a copy while it assembles.
        entries = (
            mesh.cell_count * face_counts(mesh)[1] * space_size(mesh.dimension - 1, order) ** 2
        )
        needed = self._team.total_on_node(memory_for(mesh, order, method) + 24 * entries)
        require_memory(needed, "mpiexec", f"use more nodes: this node's share of order {order}")

    def assemble(self, stiffness: Stiffness) -> PetscSystem:
        return PetscSystem(self._team, Unknowns(self._team, self._piece, stiffness), stiffness)

    def over_ranks(self, values: Any, combine: np.ufunc = np.add) -> Any:
        return self._team.combined(values, combine)

    def add_shared(self, values: Array, faces: Ints) -> Array:
        return add_shared(self._team, self._piece, values, faces)
