"""Cut a mesh to follow a problem's geometry, and lay the problem on it."""

import hashlib
import pickle
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from weakref import ReferenceType, WeakKeyDictionary, ref

import numpy as np

from solver.arrays import Ints, hash64, label_equal
from solver.mesh.cut.plan import cut_plan
from solver.mesh.cut.solid import cut_solid, has_folds
from solver.mesh.mesh import INPUT_CELL, Mesh
from solver.problem.fields import plan_counts, value_counts
from solver.problem.fitting.gathering import has_geometry, shapes_of
from solver.problem.map_system import crs_in_force
from solver.problem.model import Model
from solver.problem.problem import Problem
from solver.problem.scope import Scope
from solver.problem.timing import require_fixed

# While a mesh's last cut is in use, the same geometry gets it again, with all that was assembled.
_last_cuts: WeakKeyDictionary[Mesh, tuple[bytes, ReferenceType[Mesh]]] = WeakKeyDictionary()


def laid_out(mesh: Mesh, problem: Problem, order: int, time: float | None = None) -> Model:
    """The model's mesh is cut as finely as `order` needs."""
    return Model(fitted(mesh, problem, order, time), problem, time=time)


def fitted(mesh: Mesh, problem: Problem, order: int, time: float | None = None) -> Mesh:
    """The mesh itself, if the problem has no geometry to follow and no layer folds."""
    if not has_geometry(problem, mesh.fit) and not has_folds(mesh):
        return mesh
    scope = Scope(mesh, problem.fields, time, crs_in_force(mesh, problem))
    require_fixed(scope, problem)
    shapes, material = shapes_of(scope, problem, order), _materials(scope, problem)
    digest = hashlib.blake2b(pickle.dumps((shapes, order, material))).digest()
    last_digest, last = _last_cuts.get(mesh, (b"", lambda: None))
    if last_digest == digest and (cut := last()) is not None:
        return cut
    cut_along = cut_plan if mesh.dimension == 2 else cut_solid
    cut = cut_along(mesh, shapes, order, material).labelled_like(mesh)
    _last_cuts[mesh] = digest, ref(cut)
    return cut


def _materials(scope: Scope, problem: Problem) -> Ints:
    """(cells,): equal for cells that no array or group tells apart."""
    mesh = scope.mesh
    counts = value_counts(mesh) | plan_counts(mesh)
    arrays: list[np.ndarray] = [
        values for name, values in mesh.fields.items() if name != INPUT_CELL
    ]
    arrays += [own.values for name, own in scope.fields.items() if name not in scope.interpolated]
    arrays += [scope.per_cell("", own) for own in _arrays_in(problem) if len(own) in counts]
    arrays += [np.bincount(cells, minlength=mesh.cell_count) for cells in mesh.cell_groups.values()]
    keys = np.zeros(mesh.cell_count, np.uint64)
    for values in arrays:
        for column in np.asarray(values, float).reshape(mesh.cell_count, -1).T:
            keys = hash64(keys.view(np.int64) ^ (column + 0.0).view(np.int64))
    return label_equal(keys)[0]


def _arrays_in(value: object) -> Iterator[np.ndarray]:
    """Those that a problem gives as values, such as a K for each cell."""
    if isinstance(value, np.ndarray) and value.ndim and value.dtype.kind in "biuf":
        yield value
    elif isinstance(value, list | tuple):
        for entry in value:
            yield from _arrays_in(entry)
    elif is_dataclass(value):
        for entry in fields(value):
            if entry.name not in ("polygon", "line", "at", "to", "picked", "file"):
                yield from _arrays_in(getattr(value, entry.name))
