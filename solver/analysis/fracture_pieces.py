"""The fractures, split into simplices with a linear flow in each, for paths to follow.

There is one *piece* for each end of `FractureFlow`. Its corner 0 is the centroid of the face, and
its other corners are those of the joint. Side i is opposite corner i, so side 0 is the joint.
"""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints, Ragged, dots, in_3d, lengths, sum_by
from solver.mesh.geometry import area_vectors
from solver.mesh.mesh import Mesh
from solver.method.fracture_flow import FractureFlow

_BAND = 1e-7  # of the domain's width


def band_width(mesh: Mesh) -> float:
    """Points this near to each other across a fracture stand for its two walls.

    The mesh leaves no room for a fracture, yet a path's start must say how deep in it it is.
    """
    return _BAND * float(np.ptp(mesh.bounds, axis=0).max())


@dataclass(frozen=True, eq=False)
class FracturePieces:
    of_rows: Ragged  # the pieces of each of the fractures' faces
    faces: Ints  # (pieces,)
    corners: Floats  # (pieces, dim, dim), relative to the mesh's origin
    measures: Floats  # (pieces,)
    apertures: Floats  # (pieces,)
    outflow: Floats  # (pieces, dim): through each side
    neighbours: Ints  # (pieces, dim): the piece beyond each side; -1 at the joint
    slopes: Floats  # (pieces, dim, dim): the gradient of each barycentric coordinate

    def barycentric(self, pieces: Ints, points: Floats) -> Floats:
        """(n, dim), of points (n, dim) as projected on their pieces."""
        places = np.einsum("nid,nd->ni", self.slopes[pieces], points - self.corners[pieces, 0])
        places[:, 0] += 1
        return np.asarray(places)


def fracture_pieces(mesh: Mesh, flow: FractureFlow) -> FracturePieces:
    ends = flow.joints
    rows, own = ends.rows, np.arange(len(ends.values))
    faces, rims = flow.faces[rows], flow.joint_corners[ends.values]
    following = ends.next_positions()
    if mesh.dimension == 3:  # turn each joint to run round its face
        is_forward = (rims[:, 1:] == rims[following]).all(axis=2).any(axis=1)
        rims = np.where(np.reshape(is_forward, (-1, 1, 1)), rims, rims[:, ::-1])
    corners = np.concatenate([mesh.geometry.face_centroids[faces, None], rims], axis=1)
    measures = np.maximum(lengths(area_vectors(corners)), 1e-12 * mesh.face_measures[faces])
    slopes = np.linalg.pinv(corners[:, 1:] - corners[:, :1]).mT
    slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)

    # The rock feeds a face evenly. What a piece does not send to its joint goes to its neighbours.
    shares = measures / sum_by(rows, measures, len(ends))[rows]
    surplus = shares * sum_by(rows, flow.end_flow, len(ends))[rows] - flow.end_flow
    if mesh.dimension == 2:
        outflow, neighbours = [flow.end_flow, surplus], [following]
    else:
        preceding = np.argsort(following)
        onward = _flows_round(ends, corners, flow.end_flow, surplus, measures)
        outflow, neighbours = [flow.end_flow, onward, surplus - onward], [following, preceding]
    return FracturePieces(
        ends.with_values(own),
        faces,
        corners,
        measures,
        flow.aperture[rows],
        np.column_stack(outflow),
        np.column_stack([np.full(len(own), -1), *neighbours]),
        slopes,
    )


def _flows_round(
    ends: Ragged, corners: Floats, end_flow: Floats, surplus: Floats, measures: Floats
) -> Floats:
    """From each triangle to the next round its face. Balance leaves a circulation free: none."""
    rows, count = ends.rows, len(ends)
    onward, carried = np.zeros(len(surplus)), np.zeros(count)
    for rank in range(ends.sizes.max()):  # a running sum over all faces would lose the small ones
        some = np.flatnonzero(ends.sizes > rank)
        carried[some] += surplus[ends.offsets[some] + rank]
        onward[ends.offsets[some] + rank] = carried[some]
    arms = (corners.mean(axis=1, keepdims=True) - corners) / measures[:, None, None]
    rim = corners[:, 2] - corners[:, 1]
    along_rim = dots(arms, rim[:, None])  # of the velocity that a unit outflow by each side gives
    outflow = np.column_stack([end_flow, onward, surplus - onward])
    circulation = sum_by(rows, dots(outflow, along_rim), count)
    of_unit_flow = sum_by(rows, along_rim[:, 1] - along_rim[:, 2], count)
    return np.asarray(onward - (circulation / of_unit_flow)[rows])


class Junctions:
    """Routes paths through joints, so that they do not cross and each way out gets its share.

    Going round a joint, the flows that its branches bring add up to a stream function. A path
    keeps its value, and leaves by the next branch in which the function falls back through it.
    """

    def __init__(self, mesh: Mesh, flow: FractureFlow, pieces: FracturePieces, sign: float) -> None:
        """`sign` is -1 to go backwards."""
        count, joints = len(flow.joint_faces), flow.joints.values
        rims = in_3d(flow.joint_corners)
        axes = rims[:, -1] - rims[:, 0] if mesh.dimension == 3 else np.tile([0, 0, 1.0], (count, 1))
        axes /= lengths(axes)[:, None]
        round_it = np.cross(axes[joints], in_3d(pieces.corners[:, 0]) - rims[joints, 0])
        round_it /= np.maximum(lengths(round_it), 1e-300)[:, None]
        # Depth runs along the face's normal, which may or may not be the way round the joint.
        self._is_turned = dots(round_it, in_3d(mesh.face_normals[pieces.faces])) < 0

        # Each joint has one more branch, out of the fractures, which lies opposite to the others.
        branch_joints = np.concatenate([joints, np.arange(count)])
        directions = np.concatenate([round_it, -sum_by(joints, round_it, count)])
        zero = np.zeros((count, 3))
        zero[joints] = round_it
        sines = dots(directions, np.cross(axes, zero)[branch_joints])
        angles = np.arctan2(sines, dots(directions, zero[branch_joints]))
        order = np.lexsort((angles, branch_joints))
        round_joints = Ragged.from_sizes(order, np.bincount(branch_joints))
        self._next = np.empty(len(order), np.int64)
        self._next[order] = order[round_joints.next_positions()]
        self._inflow = sign * np.concatenate([flow.end_flow, -flow.joint_outflow])
        self._most_branches = int(round_joints.sizes.max())

    def route(self, pieces: Ints, depths: Floats) -> tuple[Ints, Floats]:
        """The piece that each path goes on in, or -1 if it leaves the fractures; and its depth."""
        count = len(self._is_turned)
        shares = np.where(self._is_turned[pieces], 1 - depths, depths)
        above = (1 - shares.clip(1e-9, 1 - 1e-9)) * self._inflow[
            pieces
        ]  # the function, less its own
        branch, chosen = pieces, np.full(len(pieces), -1)
        is_waiting = np.ones(len(pieces), bool)
        for _ in range(self._most_branches - 1):
            branch = self._next[branch]
            outflow = -self._inflow[branch]
            # The last way out also takes what rounding leaves over.
            takes = is_waiting & (outflow > 0)
            chosen[takes], shares[takes] = branch[takes], above[takes] / outflow[takes]
            above = above - outflow
            is_waiting &= above > 0
        chosen[chosen >= count] = -1
        shares = shares.clip(0, 1)
        return chosen, np.where(self._is_turned[chosen], 1 - shares, shares)
