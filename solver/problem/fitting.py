"""Cut a mesh to follow a problem's geometry, and lay the problem on it."""

import hashlib
import pickle
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any
from weakref import ReferenceType, WeakKeyDictionary, ref

import numpy as np

from solver.arrays import Floats, Ints, hash64, label_equal
from solver.mesh.cut.plan import cut_plan
from solver.mesh.cut.shapes import Shapes
from solver.mesh.mesh import INPUT_CELL, Mesh
from solver.problem.bores import require_room
from solver.problem.item_geometry import segments_of
from solver.problem.item_kind import ItemKind, Support
from solver.problem.item_shapes import item_shapes
from solver.problem.items.well import WELL, bore_of_well
from solver.problem.model import Model
from solver.problem.problem import Problem, listed_items
from solver.problem.scope import Scope
from solver.problem.tips import Outline, loose_ends, singular_tips

# While a mesh's last cut is in use, the same geometry gets it again, with all that was assembled.
_last_cuts: WeakKeyDictionary[Mesh, tuple[bytes, ReferenceType[Mesh]]] = WeakKeyDictionary()


def laid_out(mesh: Mesh, problem: Problem, order: int) -> Model:
    """The model's mesh is cut as finely as `order` needs."""
    return Model(fitted(mesh, problem, order), problem)


def fitted(mesh: Mesh, problem: Problem, order: int) -> Mesh:
    """The mesh itself, if the problem has no geometry to follow."""
    shapes = _shapes(mesh, problem, order)
    if shapes is None:
        return mesh
    material = _materials(mesh, problem)
    digest = hashlib.blake2b(pickle.dumps((shapes, order, material))).digest()
    last_digest, last = _last_cuts.get(mesh, (b"", lambda: None))
    if last_digest == digest and (cut := last()) is not None:
        return cut
    cut = cut_plan(mesh, shapes, order, material).labelled_like(mesh)
    _last_cuts[mesh] = digest, ref(cut)
    return cut


def _shapes(mesh: Mesh, problem: Problem, order: int) -> Shapes | None:
    bores = [
        (listed.key, bore)
        for listed in listed_items(problem, WELL)
        if (bore := bore_of_well(mesh, listed)) is not None
    ]
    own_shapes = [
        (listed.kind, shapes)
        for listed in listed_items(problem)
        if (shapes := item_shapes(mesh, listed)) is not None
    ]
    if not bores and not own_shapes:
        return None
    require_room(mesh, bores)

    segments: list[Floats] = [np.zeros((0, 2, 2))]
    lines: dict[ItemKind[Any], list[Floats]] = defaultdict(list)
    surfaces: list[Floats] = []
    for kind, shapes in own_shapes:
        segments += [segments_of(ring, is_closed=True) for ring in shapes.area]
        surfaces += shapes.surface
        lines[kind].append(shapes.segments)
        if kind.support is not Support.OUTER_FACES:  # whose line only picks out faces that exist
            segments.append(shapes.segments)
    outline = Outline(mesh)
    tips = [
        singular_tips(
            loose_ends(np.concatenate(own), outline),
            outline,
            is_on_boundary=kind.support is Support.OUTER_FACES,
        )
        for kind, own in lines.items()
    ]
    return Shapes(
        np.concatenate(segments),
        np.concatenate([np.zeros((0, 2, 2)), *tips]),
        tuple(bore for _, bore in bores),
        tuple(surfaces),
    )


def _materials(mesh: Mesh, problem: Problem) -> Ints:
    """(cells,): equal for cells that no array or group tells apart."""
    scope = Scope(mesh, problem.fields)
    counts = {mesh.cell_count, *([] if mesh.kept_cells is None else [len(mesh.kept_cells)])}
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
            if entry.name not in ("polygon", "line", "at", "to", "picked"):
                yield from _arrays_in(getattr(value, entry.name))
