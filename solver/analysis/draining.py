"""Carry the cells' small imbalances away, to where a pressure takes them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spsolve_triangular

from solver.analysis.places import joined, sides_under
from solver.arrays import Floats, Ints
from solver.mesh.graphs import connected_components
from solver.mesh.mesh import Mesh
from solver.method.solution import Solution


def _ways(solution: Solution) -> tuple[Ints, Ints]:
    """The inner faces that water may cross, and the sides of faces by which it may leave."""
    mesh, model = solution.mesh, solution.model
    is_flowing = np.asarray(solution.face_moments.any(axis=1))
    is_open = mesh.face_cells[:, 1] >= 0
    is_open[model.wall_faces] = is_flowing[model.wall_faces]
    outlets = []
    for condition in model.conditions:
        if condition.pressure:
            sides = sides_under(model, condition)
            outlets.append(sides[is_flowing[sides // 2]] if condition.conductance else sides)
    return np.flatnonzero(is_open), joined(outlets)


@dataclass(frozen=True, eq=False)
class Drains:
    """A forest in which each cell passes all that it gets to its parent, across one face."""

    mesh: Mesh
    rank: Ints  # (cells + 1,): an order with children before their parents; the last is the outside
    gather: sparse.csr_array  # in that order: what each passes on, less what it gets
    children: Ints  # (links,)
    faces: Ints  # (links,)
    ends: Ints  # (2, links): the cells on the two sides of the face

    def flows(self, excess: Floats) -> Floats:
        """(faces, 2): flows along each face's normal, on its two sides, that carry off `excess`."""
        carried = np.empty(len(self.rank))
        carried[self.rank] = np.append(excess, 0)
        carried = spsolve_triangular(self.gather, carried)[self.rank[self.children]]
        along = np.where(self.ends[0] == self.children, carried, -carried)
        flows = np.zeros((self.mesh.face_count, 2))
        for side, is_cell in enumerate(self.ends < self.mesh.cell_count):
            np.add.at(flows[:, side], self.faces[is_cell], along[is_cell])
        return flows


def easiest_drains(solution: Solution, typical_K: Floats) -> Drains:
    """Each cell's excess takes the way of least resistance."""
    mesh = solution.mesh
    count = mesh.cell_count
    inner, outlets = _ways(solution)
    faces = np.concatenate([inner, outlets // 2])
    cells = mesh.face_cells[faces].astype(np.int64)
    cells[len(inner) + np.arange(len(outlets)), 1 - outlets % 2] = count  # the outside
    first, second = cells.T
    hardness = np.append(mesh.cell_measures / typical_K, 0)
    cost = (hardness[first] + hardness[second]) / mesh.face_measures[faces] ** 2
    cost = np.maximum(cost, 1e-12 * cost.max(initial=0))  # so that every step adds distance
    keys = np.minimum(first, second) * (count + 1) + np.maximum(first, second)
    by_cost = np.argsort(cost)
    keys, unique = np.unique(keys[by_cost], return_index=True)
    faces, first, second, cost = (
        values[by_cost[unique]] for values in (faces, first, second, cost)
    )
    first, second = first.astype(np.int32), second.astype(np.int32)  # as older SciPy needs
    graph = sparse.csr_array((cost, (first, second)), shape=(count + 1,) * 2)
    component = connected_components(np.column_stack([first, second]), count + 1)
    # The last cell of each component is its root, so the outside is one.
    roots = count - np.unique(component[::-1], return_index=True)[1]
    distance, parent, _ = dijkstra(graph, False, roots, True, min_only=True)

    child = np.flatnonzero(parent >= 0)
    rank = np.argsort(np.argsort(-distance)).astype(np.int32)  # children before their parents
    gather = sparse.csr_array(
        (-np.ones(len(child)), (rank[parent[child]], rank[child])), shape=graph.shape
    )
    gather += sparse.eye_array(count + 1)
    up = parent[child].astype(np.int64)
    link = np.searchsorted(keys, np.minimum(child, up) * (count + 1) + np.maximum(child, up))
    return Drains(mesh, rank, gather, child, faces[link], np.array([first[link], second[link]]))
