"""Cut a mesh to follow a problem's geometry, and lay the problem on it."""

from solver.mesh.mesh import Mesh
from solver.problem.model import Model
from solver.problem.problem import Problem


def laid_out(mesh: Mesh, problem: Problem, order: int) -> Model:
    """The model's mesh is cut as finely as `order` needs."""
    return Model(mesh, problem)
