"""Darcy's law along fractures: each of their faces is a cell of one dimension less.

Its unknowns, in storage order, each padded to the size of a trace:

    size_{dim-1}(k)           the mean of the fracture's pressure times ψ_i on the face
    joints x size_{dim-2}(k)  its moments on each joint, against Legendre polynomials in 3D

The rock needs the fracture's pressure to degree k as an unknown. So the cell is taken in mixed
form, whatever the rock's method, and its flow is eliminated.
"""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Floats, Ints, dots, lengths
from solver.mesh.geometry import plane_axes
from solver.mesh.mesh import Mesh
from solver.method.basis import Basis
from solver.method.batched_linalg import cholesky, invert_lower
from solver.method.cells import CellBatch
from solver.method.faces import face_basis
from solver.method.mvem import mixed_forms
from solver.method.polynomials import Frames, space_size
from solver.method.quadrature import Rule, batches, rule_on
from solver.problem.network import Network


def joint_rule(corners: Floats, order: int) -> tuple[Rule, Floats]:
    """Quadrature on joints (n, dim - 1, dim), and their orthonormal basis (size, points)."""
    if corners.shape[1] == 1:
        return Rule(corners.transpose(2, 0, 1), np.ones((len(corners), 1))), np.ones((1, 1))
    nodes, weights = np.polynomial.legendre.leggauss(order + 4)
    x = corners.transpose(2, 0, 1) @ np.array([1 - nodes, 1 + nodes]) / 2
    basis = np.polynomial.legendre.legvander(nodes, order) * np.sqrt(2 * np.arange(order + 1) + 1)
    return Rule(x, np.tile(weights / 2, (len(corners), 1))), basis.T


def face_runs(mesh: Mesh, network: Network, rows: Ints, order: int) -> Iterator[Ints]:
    """Some of the network's rows, in runs whose faces have the same number of joints."""
    sizes, numbers = network.joints.sizes[rows], 8 * space_size(mesh.dimension - 1, order + 1)
    for size in np.unique(sizes):
        faces = network.faces[rows[sizes == size]]
        for run in batches(mesh.geometry.face_simplices, faces, 2 * order + 2, numbers):
            yield np.searchsorted(network.faces, run)


def _planes_and_normals(mesh: Mesh, faces: Ints, corners: Floats) -> tuple[Floats, Floats]:
    """Axes (n, dim - 1, dim) in each face, and in those its joints' outward normals."""
    if mesh.dimension == 2:
        along = corners[:, 1] - corners[:, 0]
        return along / lengths(along)[..., None], np.tile([[-1.0], [1.0]], (len(faces), 1, 1))
    # Joints come in order round the face, but each runs from its lower point to its higher.
    following = np.roll(corners, -1, axis=1)
    is_forward = (corners[:, :, 1:] == following).all(axis=3).any(axis=2)
    along = (corners[:, :, 1] - corners[:, :, 0]) * np.where(is_forward, 1, -1)[..., None]
    planes = plane_axes(mesh.geometry.face_normals[faces])
    normals = np.cross(along, mesh.geometry.face_normals[faces, None]) @ planes.mT
    return planes, normals / lengths(normals)[..., None]


def fracture_batch(mesh: Mesh, network: Network, rows: Ints, order: int) -> CellBatch:
    """Its `cells` are faces of the mesh, and its `faces` are joints."""
    faces, joints = network.faces[rows], network.joints.take(rows).values.reshape(len(rows), -1)
    corners = network.joint_corners[joints]
    planes, normals = _planes_and_normals(mesh, faces, corners)
    basis = face_basis(mesh, faces, order + 1)
    rule = rule_on(mesh.geometry.face_simplices, faces, 2 * order + 2)

    on_joints, legendre = joint_rule(corners.reshape(-1, *corners.shape[2:]), order)
    values = basis.values(on_joints.x.reshape(mesh.dimension, len(faces), -1))
    values = values.reshape(*values.shape[:2], joints.shape[1], -1)
    traces = np.einsum("cjeq,iq->ceij", values, legendre * on_joints.weights[0])
    frames = Frames(basis.frames.centres, basis.frames.axes @ planes.mT)
    return CellBatch(
        order,
        faces,
        joints,
        mesh.face_measures[faces],
        network.joint_measures[joints],
        normals,
        Basis(order + 1, frames, planes @ basis.spread, basis.from_monomials, basis.to_monomials),
        rule,
        basis.values(rule.x)[:, : space_size(mesh.dimension - 1, order)],
        traces.reshape(len(faces), -1, values.shape[1]),
    )


def least_width(batch: CellBatch) -> Floats:
    """(faces,): a segment's length, or about that of a polygon's shorter side."""
    arms = batch.basis.spread.mT
    return np.sqrt(12 * dots(arms, arms).min(axis=1))


def stiffness(batch: CellBatch, transmissivity: Floats, resistances: Floats) -> Floats:
    """The matrix of a `LinearTerm` on each face's own trace and its joints.

    `transmissivity` is (faces, points), and `resistances` (faces, joints) act in series with it.
    """
    forms = mixed_forms(batch, transmissivity[None, None])
    count, size, unknowns = forms.divergence.shape
    measures, ends = batch.per_moment(batch.face_measures), np.arange(batch.traces.shape[1])
    mass = batch.measures[:, None, None] * forms.mass
    mass[:, ends, ends] += measures * batch.per_moment(resistances)

    # What the flow's unknowns take from the face, and from each joint.
    taken = np.zeros((count, (1 + batch.faces.shape[1]) * size, unknowns))
    taken[:, :size] = batch.measures[:, None, None] * forms.divergence
    slots = size * (1 + ends // batch.moments) + ends % batch.moments
    taken[:, slots, ends] = -measures
    half = invert_lower(cholesky(mass)) @ taken.mT
    matrix = half.mT @ half

    padding = np.setdiff1d(np.arange(size, matrix.shape[1]), slots)
    means = padding - padding % size
    matrix[:, padding, padding] = matrix[:, means, means]  # so the unused unknowns stay zero
    return matrix
