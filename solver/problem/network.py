"""All the fractures of a model as one network: faces, joined to each other at joints."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, lengths, sum_by
from solver.errors import InputError
from solver.mesh.mesh import Mesh
from solver.problem.joints import Joints
from solver.problem.placed import Condition, Expression
from solver.problem.scope import Scope


@dataclass(frozen=True, eq=False)
class Network:
    """A joint is a point in 2D and an edge in 3D. An *end* is one face's use of a joint.

    A piece of a mesh has the rows of its own faces, but every joint of the whole.
    """

    faces: Ints  # (n,), ascending
    conditions: Ints  # (n,): the number of each one's fracture among the model's conditions
    rock_K: Floats  # (n,): the largest K beside each
    joints: Ragged  # each face's, in order round it
    resistances: Floats  # (ends,): on the way into the joint, for a unit of its measure
    joint_corners: Floats  # (joints, dim - 1, dim), relative to the mesh's origin
    # (joints,): the face whose conditions act at each, or through which it feeds a bore; or -1.
    joint_faces: Ints
    joint_transmissivity: Floats  # (joints,): the largest aperture times K at each
    face_width: float  # a typical one

    @property
    def joint_measures(self) -> Floats:
        """Lengths in 3D, and ones in 2D."""
        corners = self.joint_corners
        return (
            lengths(corners[:, 1] - corners[:, 0])
            if corners.shape[1] == 2
            else np.ones(len(corners))
        )


class _Claim(IntEnum):
    """Of the faces at a joint, the one with the highest acts on it."""

    NONE = 0
    OUTER = 1
    BORE = 2
    INNER_HELD = 3
    OUTER_HELD = 4


def values_by_owner(
    scope: Scope, expressions: Sequence[Expression | None], owners: Ints, cells: Ints, x: Floats
) -> Floats:
    """(n, points): row i is `expressions[owners[i]]` at x (dim, n, points) in `cells[i]`."""
    values, groups = np.empty(x.shape[1:]), Ragged.grouping(owners, len(expressions))
    for owner in np.flatnonzero(groups.sizes).tolist():
        rows, expression = groups[owner], expressions[owner]
        assert expression is not None
        if (node := expression.nodes[0]).operation == "number":
            values[rows] = node.value
        else:
            values[rows] = scope.evaluate(expression.key, [node], cells[rows], x[:, rows])[0]
    return values


def filling_values(
    scope: Scope, conditions: Sequence[Condition], owners: Ints, faces: Ints, x: Floats
) -> tuple[Floats, Floats]:
    """The aperture and K (n, points) at x (dim, n, points), on faces of `conditions[owners]`."""
    fillings, cells = (
        [condition.filling for condition in conditions],
        scope.mesh.face_cells[faces, 0],
    )

    def positive(expressions: list[Expression | None]) -> Floats:
        values = values_by_owner(scope, expressions, owners, cells, x)
        if (is_wrong := values <= 0).any():
            blamed = expressions[owners[is_wrong.any(axis=1).argmax()]]
            assert blamed is not None
            raise InputError(blamed.key, f"is not positive at {scope.place(x, is_wrong)}")
        return values

    return (
        positive([filling.aperture if filling else None for filling in fillings]),
        positive([filling.K if filling else None for filling in fillings]),
    )


def fracture_network(
    scope: Scope, conditions: Sequence[Condition], faces: Ints, rock_K: Floats, bore_cells: Ints
) -> Network:
    """`faces` are all those of the conditions that have a filling."""
    mesh, joints = scope.mesh, Joints.of(scope.mesh, faces)
    wall_of = np.full(mesh.face_count, -1)
    for number, condition in enumerate(conditions):
        if condition.is_wall:
            wall_of[condition.faces] = number
    ends, touching = joints.of_faces, joints.touching_faces
    # A little way into the face, since an aperture may close at a tip.
    places = joints.corners.mean(axis=1)[ends.values]
    places += 1e-6 * (mesh.geometry.face_centroids[faces[ends.rows]] - places)
    aperture, K = filling_values(
        scope, conditions, wall_of[faces[ends.rows]], faces[ends.rows], places.T[..., None]
    )

    # A sealed barrier makes separate joints of one. A leaky one only resists.
    is_barrier = wall_of >= 0
    is_barrier[faces] = False
    leak = _barrier_conductance(scope, conditions, np.where(is_barrier, wall_of, -1), touching)
    end_sectors, face_sectors = joints.sectors(mesh, faces, is_barrier & (leak <= 0))
    sectors, first, joint_of = np.unique(end_sectors, return_index=True, return_inverse=True)
    between_barriers = joints.sectors(mesh, faces, is_barrier)[0]
    is_cut = _largest(joint_of, between_barriers != between_barriers[first[joint_of]])[joint_of] > 0
    leak_at = _largest(joints.touched, leak[touching])[ends.values]
    resistances = _crossing_resistances(joint_of, K[:, 0])
    resistances[is_cut] += 1 / (2 * leak_at * aperture[:, 0])[is_cut]

    has_ends = np.isin(face_sectors, sectors)
    touched, touching = np.searchsorted(sectors, face_sectors[has_ends]), touching[has_ends]
    return Network(
        faces,
        wall_of[faces],
        rock_K,
        ends.with_values(joint_of),
        resistances,
        joints.corners[ends.values[first]],
        _acting_faces(mesh, conditions, faces, bore_cells, touched, touching),
        _largest(joint_of, (aperture * K)[:, 0]),
        float(mesh.face_measures[faces].mean() ** (1 / (mesh.dimension - 1))),
    )


def _largest(labels: Ints, values: Floats | Bools) -> Floats:
    """For each label, the largest of its values, or zero."""
    largest = np.zeros(labels.max() + 1)
    np.maximum.at(largest, labels, values)
    return largest


def _barrier_conductance(
    scope: Scope, conditions: Sequence[Condition], barrier_of: Ints, touching: Ints
) -> Floats:
    """(faces,): that of the barriers among `touching`, and otherwise zero."""
    mesh, laws = scope.mesh, [condition.conductance for condition in conditions]
    faces = np.unique(touching[barrier_of[touching] >= 0])
    faces = faces[np.array([law is not None for law in laws])[barrier_of[faces]]]
    x = mesh.geometry.face_centroids[faces].T[..., None]
    values = values_by_owner(scope, laws, barrier_of[faces], mesh.face_cells[faces, 0], x)
    return sum_by(faces, values[:, 0], mesh.face_count)


def _crossing_resistances(joint_of: Ints, K: Floats) -> Floats:
    """Three ends or more each join by 2 k, the harmonic mean of the highest K and the lowest."""
    resistance = (_largest(joint_of, 1 / K) + 1 / _largest(joint_of, K)) / 4
    return np.where(np.bincount(joint_of) > 2, resistance, 0)[joint_of]


def _acting_faces(
    mesh: Mesh,
    conditions: Sequence[Condition],
    faces: Ints,
    bore_cells: Ints,
    touched: Ints,
    touching: Ints,
) -> Ints:
    """`Network.joint_faces`, from all pairs of a joint and a face that has it."""
    claims, last = np.zeros((2, mesh.face_count), np.int64)
    held_sides = np.zeros(2 * mesh.face_count, bool)
    claims[touching[np.isin(mesh.face_cells[touching], bore_cells).sum(axis=1) == 1]] = _Claim.BORE
    for number, condition in enumerate(conditions):
        own = condition.faces
        is_outer = mesh.face_cells[own, 1] < 0
        if condition.holds_pressure:
            is_boundary = is_outer & (condition.held_cells is None)
            claims[own] = np.where(is_boundary, _Claim.OUTER_HELD, _Claim.INNER_HELD)
            last[own] = number
        elif not condition.is_wall:
            claims[own[is_outer]], last[own] = _Claim.OUTER, number
        if condition.held_cells is not None:
            held_sides[condition.held_cells.sides] = True
    claim = claims[touching]
    # A fracture along the edge of held cells keeps its resistance to them.
    is_half_held = np.isin(touching, faces) & (
        held_sides[2 * touching] != held_sides[2 * touching + 1]
    )
    claim[(_largest(touched, is_half_held)[touched] > 0) & (claim == _Claim.INNER_HELD)] = (
        _Claim.NONE
    )
    order = np.lexsort((last[touching], claim, touched))
    best = order[np.cumsum(np.bincount(touched)) - 1]
    return np.where(claim[best] > _Claim.NONE, touching[best], -1)
