"""How large a solve is, and whether it is allowed."""

import numpy as np

from solver import checks
from solver.errors import InputError
from solver.limits import MAX_ORDER
from solver.mesh.mesh import Mesh
from solver.method.polynomials import space_size
from solver.method.responses import METHODS
from solver.problem.model import Model


def checked_choice(order: object, method: object, dim: int = 2) -> tuple[int, str]:
    k = checks.whole_number("order", order, 0, max(MAX_ORDER.values()))
    if k > MAX_ORDER[dim]:
        raise InputError("order", f"must be from 0 to {MAX_ORDER[dim]} in {dim}D, not {k}")
    name = checks.choice("method", method, METHODS)
    if name == "mvvm-bdm" and k == 0:
        raise InputError("order", "the method mvvm-bdm needs order 1 or more")
    return k, name


def count_unknowns(model: Model, order: int, method: str) -> int:
    """The size of the method's global system: for MVEM, the saddle point."""
    mesh, dim = model.mesh, model.mesh.dimension
    held = [c for c in model.conditions if c.pressure]
    if method != "mvem":
        given = sum(len(c.faces) for c in held if not c.conductance)
        return (mesh.face_count - given) * space_size(dim - 1, order)
    faces = mesh.face_count - len(mesh.boundary_faces) + sum(len(c.faces) for c in held)
    inside = (dim + 2) * space_size(dim, order) - space_size(dim, order + 1)
    return faces * space_size(dim - 1, order) + mesh.cell_count * inside


def memory_needed(dim: int, order: int, cells: float, faces: float, faces_squared: float) -> float:
    """Bytes at the peak of a solve, given the mean number of faces of a cell and of its square."""
    moments, size, top = (
        space_size(*s) for s in ((dim - 1, order), (dim, order), (dim, order + 1))
    )
    coupled, fields = faces_squared * moments**2, top + dim * size
    responses = coupled + faces * moments * (size + fields) + fields * size + top**2
    return cells * (8 * responses + 21 * coupled + 40 * faces_squared + 100 * faces * moments)


def memory_for(mesh: Mesh, order: int) -> float:
    sizes = mesh.cell_faces.sizes
    return memory_needed(
        mesh.dimension, order, len(sizes), sizes.mean(), float(np.mean(sizes**2.0))
    )
