"""The global unknowns: the pressure's traces, each a polynomial of degree k on a face.

A face has two sides. Side 0 is that of its first cell, and side 1 that of its second, if it has
one. Sides are numbered 2 x face + side. Traces are numbered:

    faces        the trace of each face, which both its sides share
    wall faces   a trace of its own for the second side of each face on a wall
    fractures    the pressure inside each face that is a fracture, and so also a wall
    joints       the pressure where those faces meet or end, padded to the size of the others
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.arrays import Floats, Ints
from solver.mesh.mesh import Mesh
from solver.problem.network import Network


@dataclass(frozen=True, eq=False)
class TraceMap:
    """The map from the sides of faces to traces."""

    mesh: Mesh
    wall_faces: Ints  # ascending
    network: Network | None = None

    @property
    def count(self) -> int:
        return len(self.faces)

    @property
    def count_in_rock(self) -> int:
        """Of those that cells see, which come first."""
        return self.mesh.face_count + len(self.wall_faces)

    @cached_property
    def faces(self) -> Ints:
        """(traces,): the face that each lies on, or -1 for a joint."""
        faces = [np.arange(self.mesh.face_count), self.wall_faces]
        if self.network is not None:
            faces += [self.network.faces, np.full(len(self.network.joint_faces), -1)]
        return np.concatenate(faces)

    def of_fractures(self, rows: Ints) -> Ints:
        """For some rows of the network."""
        return self.count_in_rock + rows

    def of_joints(self, joints: Ints) -> Ints:
        assert self.network is not None
        return self.count_in_rock + len(self.network.faces) + joints

    def of_every_side(self) -> Ints:
        """(2 x faces,): the trace that each side sees."""
        traces = np.repeat(np.arange(self.mesh.face_count, dtype=np.int32), 2)
        traces[2 * self.wall_faces + 1] = np.arange(self.mesh.face_count, self.count_in_rock)
        return traces

    @cached_property
    def _of_every_side(self) -> Ints:
        return self.of_every_side()

    def of_sides(self, sides: Ints) -> Ints:
        return self._of_every_side[sides] if len(self.wall_faces) else sides // 2

    def of_cell_faces(self) -> Ints:
        """The trace of each entry of the mesh's `cell_faces`."""
        mesh = self.mesh
        if not len(self.wall_faces):
            return mesh.cell_faces.values
        return self.of_sides(sides_of(mesh, mesh.cell_faces.values, mesh.cell_faces.rows))

    def total(self, by_side: Floats) -> Floats:
        """(traces, moments): the sums of `by_side` (faces, 2, moments) over each one's sides."""
        totals = by_side[:, 0] + by_side[:, 1]
        if not len(self.wall_faces):
            return totals
        totals[self.wall_faces] = by_side[self.wall_faces, 0]
        in_fractures = np.zeros((self.count - self.count_in_rock, totals.shape[1]))
        return np.concatenate([totals, by_side[self.wall_faces, 1], in_fractures])


def sides_of(mesh: Mesh, faces: Ints, cells: Ints) -> Ints:
    """The number of the side from which each of `cells` sees its face."""
    return 2 * faces + np.where(mesh.face_cells[:, 0][faces] == cells, 0, 1)
