"""Plans whose polygons are known to match."""

import numpy as np

from solver.arrays import Floats, Ints, Ragged, label_equal
from solver.errors import MeshError
from solver.mesh.draft import Draft, pair_faces
from solver.mesh.from_faces import mesh_from_faces
from solver.mesh.geometry import edge_keys, loop_edges
from solver.mesh.mesh import Mesh


def plan_of(points: Floats, rings: Ragged) -> Mesh:
    """From anticlockwise `rings`, just as they are."""
    edges = loop_edges(rings)
    face, first = label_equal(edge_keys(edges, len(points)))
    if np.bincount(2 * face + (edges[:, 0] < edges[:, 1])).max() > 1:
        raise MeshError("mesh", "its columns overlap")
    face_points, face_cells = Ragged.from_matrix(edges[first]), pair_faces(face, rings.rows, first)
    draft = Draft(points, rings, np.arange(len(rings)), len(rings))
    return mesh_from_faces(draft, face_points, face_cells, rings.with_values(face))


def faces_between(plan: Mesh, ends: Ints) -> Ints:
    """The face that joins each pair of points (n, 2), or -1."""
    count = max(len(plan.points), int(ends.max()) + 1)
    keys, wanted = edge_keys(plan.face_points.values.reshape(-1, 2), count), edge_keys(ends, count)
    order = np.argsort(keys)
    found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)
