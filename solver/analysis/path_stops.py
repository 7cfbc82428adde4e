"""Where the kernel must stop a path, and what each place at which one ends is called."""

import numpy as np

from solver.analysis import point_sinks
from solver.analysis.paths import PathEnd
from solver.analysis.places import bore_wall, held_cells, is_shared, marked
from solver.analysis.submesh import submesh
from solver.arrays import Bools, Floats, Ints
from solver.method.solution import Solution, condition_outflow, side_moments
from solver.problem.model import Model


def is_open_water(model: Model) -> Bools:
    """(cells,): bores, and cells of a given pressure. A path ends on reaching one."""
    return marked(model.mesh.cell_count, [model.bore_cells, held_cells(model)])


def river_faces(model: Model) -> Bools:
    """(faces,): the inner ones at which a condition takes or gives water."""
    faces = [c.faces for c in model.conditions if not c.is_wall and c.held_cells is None]
    return marked(model.mesh.face_count, faces) & (model.mesh.face_cells[:, 1] >= 0)


def passages(solution: Solution) -> tuple[Ints, Bools]:
    """For each side of each simplex: the simplex beyond, or -1 to stop; and whether it is closed.

    It stops at rivers and fractures too, where the path may go on.
    """
    mesh, model, links = solution.mesh, solution.model, submesh(solution.mesh)
    may_be_closed = np.concatenate([mesh.boundary_faces, model.wall_faces])
    is_closed = np.zeros((mesh.face_count + 1, 2), bool)  # the last answers to no face
    for side in (0, 1):
        is_closed[may_be_closed, side] = ~side_moments(solution, side)[may_be_closed].any(axis=1)
    if not len(solution.second_sides.faces) and not len(model.bore_cells):
        return links.neighbour, is_closed[links.face, 0]
    is_stop = np.append(river_faces(model), False)
    if solution.fracture_flow is not None:
        is_stop[solution.fracture_flow.faces] = True
    stops = is_stop[links.face] | is_open_water(model)[links.cell[links.neighbour]]
    sides = np.where(mesh.face_cells[links.face, 0] == links.cell[:, None], 0, 1)
    return np.where(stops, -1, links.neighbour), is_closed[links.face, sides]


def outlet_names(solution: Solution, sign: float) -> np.ndarray:
    """What leaving by each face is called, and last what leaving by no face is."""
    mesh, model = solution.mesh, solution.model
    names = np.full(mesh.face_count + 1, PathEnd.UNSPLIT_CELL.value, object)
    shared, most = is_shared(model), np.full(mesh.face_count, -np.inf)
    for condition in model.conditions:
        faces = condition.faces
        if condition.is_wall:
            continue
        if shared[faces].any():  # the one that takes most gives its name
            taken = sign * condition_outflow(solution, condition)[: len(faces)]
            most[faces] = np.maximum(most[faces], taken)
            faces = faces[taken == most[faces]]
        names[faces] = condition.name
    if model.has_default_boundary:
        for name, faces in mesh.face_groups.items():
            names[faces[mesh.face_cells[faces, 1] < 0]] = name
    for name, well in model.wells.items():
        if well.bore is not None:
            names[bore_wall(model, well.cells)[0]] = name
    return names


def resting_names(solution: Solution, sign: float) -> np.ndarray:
    """(cells,): the bore, held cells or leakage that takes a path which rests there; or ""."""
    model, names = solution.model, np.full(solution.mesh.cell_count, "", object)
    most = np.zeros(len(names))
    for condition in model.conditions:
        if condition.is_on_cells:
            cells, taken = condition.members, sign * condition_outflow(solution, condition)
            names[cells[taken > most[cells]]] = condition.name
            most[cells] = np.maximum(most[cells], taken)
    for condition in model.conditions:
        if condition.held_cells is not None:
            names[condition.held_cells.cells] = condition.name
    for name, well in model.wells.items():
        if well.bore is not None:
            names[well.cells] = name
    return names


def drains(solution: Solution, sign: float) -> Floats:
    """What leakage and wells with no radius take from each cell, over its measure."""
    rates = np.zeros(solution.mesh.cell_count)
    wells = point_sinks.point_wells(solution).values()
    for well in wells:
        np.add.at(rates, well.cells, -sign * well.rates)
    if solution.cell_withdrawal is not None:
        rates += np.maximum(sign * solution.cell_withdrawal, 0)
    for well in wells:
        if sign * well.rates.sum() < 0:  # a token rate has paths recorded beside the well too
            near = point_sinks.surroundings(solution, well)
            rates[near] = np.maximum(rates[near], 1e-12 * abs(well.rates.sum()))
    return rates / solution.mesh.cell_measures
