"""Carry a vertical bore across the gaps in its column, such as a reservoir's inactive layers.

Each gap gets one more cell, which is the bore's alone. So its parts have one pressure.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from solver.arrays import Ints, Ragged, label_equal
from solver.errors import MeshError, point_text
from solver.mesh.cut.result import Cut
from solver.mesh.cut.shapes import Bore
from solver.mesh.draft import Draft
from solver.mesh.from_faces import mesh_from_faces
from solver.mesh.geometry import edge_keys, loop_edges
from solver.mesh.graphs import connected_components
from solver.mesh.mesh import Mesh


def bridged(cut: Cut, bores: Sequence[Bore]) -> Cut:
    mesh = cut.mesh
    gaps = [(bore, *gap) for bore in bores if bore.has_gaps for gap in _gaps(mesh, bore)]
    if not gaps:
        return cut
    loops, face_cells = [mesh.face_points], [mesh.face_cells.copy()]
    cell_faces, count = [], mesh.face_count
    for cell, (bore, ceiling, floor) in enumerate(gaps, mesh.cell_count):
        wall = _wall(mesh, bore, _rim(mesh, ceiling), _rim(mesh, floor))
        face_cells[0][np.append(ceiling, floor), 1] = cell
        loops.append(Ragged.from_matrix(wall))
        face_cells.append(np.tile([cell, -1], (len(wall), 1)))
        cell_faces.append(np.concatenate([ceiling, floor, count + np.arange(len(wall))]))
        count += len(wall)
    faces, sides = Ragged.stack(loops), np.concatenate(face_cells)
    cells = Ragged.stack([mesh.cell_faces, Ragged.from_lists(cell_faces)])
    whole = mesh_from_faces(Draft(mesh.points, faces, sides[:, 0], len(cells)), faces, sides, cells)
    above = mesh.face_cells[[ceiling[0] for _, ceiling, _ in gaps], 0]
    input_faces = np.append(cut.input_faces, np.full(count - mesh.face_count, -1))
    input_faces[np.concatenate(cell_faces)] = -1  # a group of the boundary has no inner face
    return Cut(whole, np.append(cut.input_cells, cut.input_cells[above]), input_faces)


def _gaps(mesh: Mesh, bore: Bore) -> Iterator[tuple[Ints, Ints]]:
    """The faces that close the bore above each gap, and those below it."""
    geometry, outer = mesh.geometry, mesh.boundary_faces
    longer = Bore(bore.ends + np.outer([-1, 1], np.diff(bore.ends, axis=0)), bore.radius)
    caps = outer[longer.holds(geometry.cell_centroids[mesh.face_cells[outer, 0]])]
    loops = mesh.face_points.take(caps)
    links = np.column_stack([loops.rows, len(caps) + label_equal(loops.values)[0]])
    patch = label_equal(connected_components(links, links.max() + 1)[: len(caps)])[0]
    areas = geometry.face_measures[caps] * geometry.face_normals[caps, 2]
    covered = np.bincount(patch, areas)
    heights = np.bincount(patch, areas * geometry.face_centroids[caps, 2]) / covered
    downwards = np.argsort(-heights)
    in_turn = covered[downwards] / (np.pi * bore.radius**2) * (-1) ** np.arange(len(downwards))
    if len(in_turn) % 2 or not (np.abs(in_turn - 1) < 0.1).all():
        place = point_text(bore.ends[0, :2] + mesh.origin[:2])
        raise MeshError("mesh", f"the bore at {place} grazes the edge of a gap: move it a little")
    for ceiling, floor in downwards[1:-1].reshape(-1, 2):
        yield caps[patch == ceiling], caps[patch == floor]


def _rim(mesh: Mesh, faces: Ints) -> Ints:
    edges = loop_edges(mesh.face_points.take(faces))
    edge = label_equal(edge_keys(edges, len(mesh.points)))[0]
    return np.unique(edges[np.bincount(edge)[edge] == 1])


def _wall(mesh: Mesh, bore: Bore, upper: Ints, lower: Ints) -> Ints:
    """Outward triangles (n, 3) between two rims: each point in turn round the axis ends one."""
    points, is_upper = np.append(upper, lower), np.arange(len(upper) + len(lower)) < len(upper)
    order = np.argsort(np.angle((mesh.geometry.points[points] - bore.ends[0])[:, :2] @ [1, 1j]))
    points, is_upper = points[order], is_upper[order]
    # The last point of each rim before each place, which for the first is that rim's very last.
    above, below = (points[own][np.cumsum(own) - own - 1] for own in (is_upper, ~is_upper))
    return np.column_stack([above, below, points])
