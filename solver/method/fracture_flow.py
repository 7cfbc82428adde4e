"""The pressure and the flow inside the fractures of a solution."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints, Ragged, sum_by


@dataclass(frozen=True, eq=False)
class FractureFlow:
    """The fractures' faces are joined at *joints*: points in 2D, and edges in 3D.

    An *end* is one face's use of a joint, so the ends are the positions in `joints.values`. Flows
    are totals, like `Solution.face_flux`. What the ends bring to a joint adds up to its
    `joint_outflow`. Where a sealed barrier cuts a fracture, each side has a joint of its own.

    Attributes
    ----------
    faces : ndarray of int, shape (n,)
        The mesh's faces that are fractures, in ascending order.
    pressure : ndarray, shape (n, moments)
        The fracture's own, as `Solution.face_pressure` has the rock's. Column 0 is the mean.
    aperture : ndarray, shape (n,)
        The mean on each face.
    exchange : ndarray, shape (n, 2)
        The flow into the fracture from the side of the face's first cell, and of its second.
    joints : Ragged
        `joints[i]` are those of face i. In 2D they are at its first point and its second. In 3D
        they go round it, and a hanging node splits an edge into two.
    end_flow : ndarray, shape (ends,)
        The flow out of the face and into the joint.
    joint_corners : ndarray, shape (joints, dimension - 1, dimension)
        Each joint's point, or the two ends of its edge, relative to `mesh.origin`.
    joint_pressure : ndarray, shape (joints,)
        The mean on each.
    joint_faces : ndarray of int, shape (joints,)
        The face by which water leaves the fractures there: on the boundary, at a held pressure or
        on the wall of a bore. The flow counts towards that face's groups and conditions. It is -1
        at all other joints.
    joint_outflow : ndarray, shape (joints,)
        The flow that leaves by that face, and otherwise zero.
    """

    faces: Ints
    pressure: Floats
    aperture: Floats
    exchange: Floats
    joints: Ragged
    end_flow: Floats
    joint_corners: Floats
    joint_pressure: Floats
    joint_faces: Ints
    joint_outflow: Floats

    @property
    def face_imbalance(self) -> Floats:
        """(n,): what leaves each face by its ends, less what its sides bring."""
        return sum_by(self.joints.rows, self.end_flow, len(self.faces)) - self.exchange.sum(axis=1)

    @property
    def joint_imbalance(self) -> Floats:
        """(joints,): what leaves at each, less what its ends bring."""
        arriving = sum_by(self.joints.values, self.end_flow, len(self.joint_outflow))
        return self.joint_outflow - arriving

    def outflow_by_face(self, face_count: int) -> Floats:
        """(all faces,): `joint_outflow`, on the faces that it leaves by."""
        leaving = np.flatnonzero(self.joint_faces >= 0)
        return sum_by(self.joint_faces[leaving], self.joint_outflow[leaving], face_count)
