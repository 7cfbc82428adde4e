"""How large a solve is, and whether it is allowed."""

import numpy as np

from solver import checks
from solver.errors import InputError
from solver.limits import MAX_ORDER
from solver.mesh.mesh import Mesh
from solver.method.basis import LAST_CHOLESKY_DEGREE
from solver.method.polynomials import space_size
from solver.method.schemes import SCHEMES, Method
from solver.problem.held import parting_faces
from solver.problem.model import Model

# Bytes. Responses are kept while a solve stays under this. Kernels compute the rest at each use.
_KEPT_WITHIN = 10**9


def checked_order_and_method(order: object, method: object, dim: int = 2) -> tuple[int, Method]:
    k = checks.whole_number("order", order, 0, max(MAX_ORDER.values()))
    if k > MAX_ORDER[dim]:
        raise InputError("order", f"must be from 0 to {MAX_ORDER[dim]} in {dim}D, not {k}")
    chosen = Method(checks.choice("method", method, Method))
    if k < (lowest := SCHEMES[chosen].lowest_order):
        raise InputError("order", f"the method {chosen} needs order {lowest} or more")
    return k, chosen


def count_trace_unknowns(model: Model, order: int) -> int:
    """The size of the system that is solved, whatever the method."""
    held = sum(len(c.faces) for c in model.conditions if c.holds_pressure)
    held += len(parting_faces(model.mesh, model.held_apart, model.is_layered)[0])
    traces = model.mesh.face_count + len(model.wall_faces)
    in_rock = (traces - held) * space_size(model.mesh.dimension - 1, order)
    return in_rock + _count_in_fractures(model, order)


def _count_in_fractures(model: Model, order: int) -> int:
    if (network := model.network) is None:
        return 0
    held = [np.zeros(0, np.int64), *(c.faces for c in model.conditions if c.holds_pressure)]
    joints = int((~np.isin(network.joint_faces, np.concatenate(held))).sum())
    dim = model.mesh.dimension
    return len(network.faces) * space_size(dim - 1, order) + joints * space_size(dim - 2, order)


def count_unknowns(model: Model, order: int, method: Method) -> int:
    """The size of the method's own global system, as reports give it."""
    if not SCHEMES[method].is_saddle_point:
        return count_trace_unknowns(model, order)
    mesh, dim = model.mesh, model.mesh.dimension
    # The flux is unknown on inner faces, and on each side from which a pressure acts.
    with_pressure = sum(len(c.faces) for c in model.conditions if c.pressure)
    faces = mesh.face_count - len(mesh.boundary_faces) + with_pressure
    inside = (dim + 2) * space_size(dim, order) - space_size(dim, order + 1)
    in_rock = faces * space_size(dim - 1, order) + mesh.cell_count * inside
    return in_rock + _count_in_fractures(model, order)


def has_kernels(order: int, method: Method) -> bool:
    """Higher orders need QR for their bases, and their matrices are large enough for BLAS."""
    return SCHEMES[method].is_compiled and order < LAST_CHOLESKY_DEGREE


def _response_bytes(dim: int, order: int, faces: float, faces_squared: float) -> float:
    """Of one cell, given the mean number of faces of a cell and of its square."""
    moments, size = space_size(dim - 1, order), space_size(dim, order)
    fields = space_size(dim, order + 1) + dim * size
    return 8 * (faces_squared * moments**2 + faces * moments * (size + fields) + fields * size)


def _lean_bytes(dim: int, order: int, faces: float, faces_squared: float) -> float:
    """The same for all else that a solve needs."""
    moments, size, top = (
        space_size(*s) for s in ((dim - 1, order), (dim, order), (dim, order + 1))
    )
    bases, matrix = 8 * (top**2 + size**2), 5 * faces_squared * moments**2
    multigrid, vectors = 14 * faces_squared, faces * moments * (50 + 12 * moments)
    return bases + matrix + multigrid + vectors


def kept_share(dim: int, order: int, cells: float, faces: float, faces_squared: float) -> float:
    """Of the responses that kernels compute."""
    room = _KEPT_WITHIN / cells - _lean_bytes(dim, order, faces, faces_squared)
    return min(max(room / _response_bytes(dim, order, faces, faces_squared), 0.0), 1.0)


def memory_needed(
    dim: int,
    order: int,
    cells: float,
    faces: float,
    faces_squared: float,
    method: Method = Method.MVVM,
) -> float:
    """Bytes at the peak of a solve."""
    responses = _response_bytes(dim, order, faces, faces_squared)
    if has_kernels(order, method):
        responses *= kept_share(dim, order, cells, faces, faces_squared)
    return cells * (responses + _lean_bytes(dim, order, faces, faces_squared))


def face_counts(mesh: Mesh) -> tuple[float, float]:
    """The mean number of faces of a cell, and of its square."""
    sizes = mesh.cell_faces.sizes
    return float(sizes.mean()), float(sizes @ sizes / len(sizes))


def memory_for(mesh: Mesh, order: int, method: Method = Method.MVVM) -> float:
    return memory_needed(mesh.dimension, order, mesh.cell_count, *face_counts(mesh), method)
