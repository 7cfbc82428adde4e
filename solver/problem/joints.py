"""Where faces meet: at points in 2D, and along edges in 3D."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, dots, lengths
from solver.mesh.cut.shapes import rounding_distance
from solver.mesh.geometry import edge_keys, loop_edges
from solver.mesh.graphs import connected_components, near_pairs
from solver.mesh.hanging_nodes import with_nodes_on_edges
from solver.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Joints:
    """The points or edges of some faces, and all the faces that meet there.

    An *end* is one face's use of a joint.
    """

    corners: Floats  # (joints, dim - 1, dim), relative to the mesh's origin
    of_faces: Ragged  # each chosen face's joints, in order round it
    # Every face of the mesh that has a joint, the chosen ones too, as pairs:
    touched: Ints
    touching_faces: Ints

    @staticmethod
    def of(mesh: Mesh, faces: Ints) -> "Joints":
        """`faces` ascend."""
        near = _faces_near(mesh, faces)
        loops, points = mesh.face_points.take(near), mesh.geometry.points
        ends, keys = loops.values[:, None], loops.values
        if mesh.dimension == 3:
            loops = _with_hanging_nodes(mesh, loops)
            ends = np.sort(loop_edges(loops))
            keys = edge_keys(ends, len(points))
        own = loops.positions(np.searchsorted(near, faces))
        joints, first, number = np.unique(keys[own.values], return_index=True, return_inverse=True)
        touching = np.flatnonzero(np.isin(keys, joints))
        return Joints(
            points[ends[own.values[first]]],
            own.with_values(number),
            np.searchsorted(joints, keys[touching]),
            near[loops.rows[touching]],
        )

    def sectors(self, mesh: Mesh, faces: Ints, is_divider: Bools) -> tuple[Ints, Ints]:
        """Dividers, which are marked among all faces, split the cells round a joint into sectors.

        Returns the sector of each end of the chosen `faces`, and of each touching face.
        """
        touched, touching = self.touched, self.touching_faces
        is_divided = np.zeros(len(self.corners), bool)
        is_divided[touched[is_divider[touching]]] = True

        def keys(joints: Ints, cells: Ints) -> Ints:
            return joints * mesh.cell_count + np.where(is_divided[joints], cells, 0)

        first, second = mesh.face_cells[touching].T
        second = np.where((second < 0) | is_divider[touching], first, second)
        nodes, pairs = np.unique([keys(touched, first), keys(touched, second)], return_inverse=True)
        pairs = pairs.reshape(2, -1).T
        sector = connected_components(pairs, len(nodes)).astype(np.int64)
        own = keys(self.of_faces.values, mesh.face_cells[faces[self.of_faces.rows], 0])
        return sector[np.searchsorted(nodes, own)], sector[pairs[:, 0]]


def _faces_near(mesh: Mesh, faces: Ints) -> Ints:
    """Ascending: those of the cells that have a point of `faces`."""
    is_marked = np.zeros(len(mesh.points), bool)
    is_marked[mesh.face_points.take(faces).values] = True
    has_point = mesh.face_points.reduce(np.logical_or, is_marked[mesh.face_points.values])
    cells = np.unique(mesh.face_cells[has_point])
    return np.unique(mesh.cell_faces.take(cells[cells >= 0]).values)


def _with_hanging_nodes(mesh: Mesh, loops: Ragged) -> Ragged:
    """A face may leave out a node that its neighbours have on their common edge."""
    points, nodes, edges = mesh.geometry.points, np.unique(loops.values), loop_edges(loops)
    edges = edges[np.unique(edge_keys(edges, len(points)), return_index=True)[1]]
    start, span = points[edges[:, 0]], points[edges[:, 1]] - points[edges[:, 0]]
    size, rounding = lengths(span), rounding_distance(mesh)
    edge, node = near_pairs(points[nodes], start + span / 2, np.maximum(size / 2 - rounding, 0))
    arms, along = points[nodes[node]] - start[edge], span[edge] / size[edge, None]
    is_on = lengths(arms - dots(arms, along)[:, None] * along) <= rounding
    if not is_on.any():
        return loops
    return with_nodes_on_edges(points, loops, edges[edge[is_on]], nodes[node[is_on]])[0]
