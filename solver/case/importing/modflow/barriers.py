"""HFB as barriers."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Floats, Ints, dots
from solver.case.importing.modflow.cells import Cells, faces_between
from solver.case.importing.modflow.tables import merged, tables_of
from solver.case.importing.modflow.terms import Arrays, Term, in_time
from solver.errors import InputError
from solver.formats.modflow.simulation import FlowModel
from solver.formats.modflow.stresses import Entries, Stress
from solver.problem.items.barrier import Barrier

_MOST_KINDS = 8  # of barrier that are items with a plain number each
_OPEN = 1e-8  # of the ground's resistance: that of a barrier in the periods that lack it


def barriers_of(
    stress: Stress, model: FlowModel, cells: Cells, arrays: Arrays
) -> Iterator[Barrier]:
    history = [_by_face(stress, entries, model, cells) for entries in stress.history]
    for table in tables_of(stress.name, history):
        faces = table.nodes
        resistances = np.where(
            table.is_on, table.columns["resistance"], _OPEN * _of_ground(model, cells, faces)
        )
        values = 1 / resistances
        kinds = np.unique(values, axis=1, return_inverse=True)[1].ravel()
        pairs = cells.mesh.face_cells[faces]
        is_plain = kinds.max() < _MOST_KINDS
        sets = kinds if is_plain else _compatible_sets(pairs, kinds)
        for number in range(sets.max() + 1):
            name = f"{stress.name} ({number + 1})" if number else stress.name
            own = np.flatnonzero(sets == number)
            arrays.face_groups[name] = faces[own]
            terms: list[Term] = [float(f"{value:.15g}") for value in values[:, own[0]]]
            if not is_plain:
                beside, firsts = np.unique(pairs[own], return_index=True)
                terms = arrays.terms(f"{name}_hydchr", values[:, own[firsts // 2]], beside)
            conductance = in_time(table.times, "{}", terms)
            yield Barrier(group=name, conductance=conductance, per_thickness=conductance != 0)


def _by_face(stress: Stress, entries: Entries, model: FlowModel, cells: Cells) -> Entries:
    """With faces for its nodes, and the resistance of all that stands on each."""
    grid, pairs, values = model.grid, entries.nodes, entries.columns["HYDCHR"]
    faces = faces_between(cells.mesh, cells.of_node[pairs])
    is_level = np.ptp(pairs // grid.per_layer, axis=1) == 0
    if (is_apart := is_level & (faces.sizes == 0)).any():
        first, second = (grid.label(node) for node in pairs[is_apart.argmax()])
        cause = f"the cells ({first}) and ({second}) of a barrier are not neighbours"
        raise InputError(str(stress.path), cause)
    if not is_level.all():
        model.remarks.refuse("barriers between layers", stress.path)
    if (values < -1).any():
        model.remarks.refuse("barriers that raise the conductance", stress.path)
    kept = np.flatnonzero(is_level & (values > -1))
    faces = faces.take(kept)
    values = faces.spread(values[kept])
    with np.errstate(divide="ignore"):
        inverse = 1 / np.abs(values)
    # A negative value is a factor on the conductance between the two cells.
    resistances = np.where(
        values < 0, (inverse - 1) * _of_ground(model, cells, faces.values), inverse
    )
    return merged(Entries(entries.start, faces.values, {"resistance": resistances}), "resistance")


def _of_ground(model: FlowModel, cells: Cells, faces: Ints) -> Floats:
    """The resistance between the centres of the two cells of each face."""
    mesh, ground = cells.mesh, model.conduction
    normals, total = mesh.face_normals[faces], np.zeros(len(faces))
    for side in mesh.face_cells[faces].T:
        nodes = cells.nodes[side]
        turn = np.arctan2(normals[:, 1], normals[:, 0])
        turn -= np.radians(ground.angle[nodes] + model.grid.angle)
        resistivity = np.cos(turn) ** 2 / ground.k[nodes] + np.sin(turn) ** 2 / ground.k22[nodes]
        offsets = mesh.face_centroids[faces] - mesh.cell_centroids[side]
        total += resistivity * np.abs(dots(offsets, normals))
    return total


def _compatible_sets(pairs: Ints, kinds: Ints) -> Ints:
    """Sets of faces whose values one cell array can hold: each cell is beside only one kind."""
    sets = np.empty(len(pairs), np.int64)
    kind_in: dict[tuple[int, int], int] = {}  # by set and cell
    for face, (pair, kind) in enumerate(zip(pairs.tolist(), kinds.tolist(), strict=True)):
        number = 0
        while any(kind_in.get((number, cell), kind) != kind for cell in pair):
            number += 1
        kind_in.update({(number, cell): kind for cell in pair})
        sets[face] = number
    return sets
