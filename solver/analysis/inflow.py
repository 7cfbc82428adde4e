"""Samples of the water that enters the ground, in an order in which seeds can share it out."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from solver.analysis.fracture_pieces import band_width, fracture_pieces
from solver.analysis.path_stops import is_open_water, river_faces
from solver.analysis.places import marked
from solver.arrays import Bools, Floats, Ints, dots, spatial_order
from solver.mesh.mesh import Mesh
from solver.method.normal_velocity import NormalVelocity
from solver.method.solution import Solution

_SAMPLES = 32  # to a face


@dataclass(frozen=True, eq=False)
class Samples:
    points: Floats  # (n, dim), relative to the mesh's origin
    flows: Floats  # (n,)
    spans: Floats  # (n, dim): the stretch that each stands for, if it is a segment; or else zero

    @staticmethod
    def joined(parts: list["Samples"]) -> "Samples":
        return Samples(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    def at_shares(self, shares: Floats) -> Floats:
        """The points before which those shares of the whole flow have entered."""
        totals, levels = np.cumsum(self.flows), shares * self.flows.sum()
        at = np.searchsorted(totals, levels)
        slide = 0.5 - (totals[at] - levels) / self.flows[at]
        return np.asarray(self.points[at] + slide[:, None] * self.spans[at])


def even_sequence(count: int, dim: int) -> Floats:
    """Points in the unit box, by the generalised golden ratio."""
    ratio = max(np.roots([1, *[0] * (dim - 1), -1, -1]).real)
    return np.asarray(
        (0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, dim + 1))) % 1
    )


def inflow_samples(solution: Solution) -> Samples:
    """Through the boundary, from rivers, bores and held cells, and by leakage."""
    mesh, is_water = solution.mesh, is_open_water(solution.model)
    u, outer = NormalVelocity.of(solution), mesh.boundary_faces
    outer = outer[solution.face_moments[outer].any(axis=1) & ~is_water[mesh.face_cells[outer, 0]]]
    faces, points, areas, spans = _on_faces(mesh, _round_boundary(mesh, outer))
    on_boundary = Samples(points, np.maximum(-u.first.at(faces, points)[:, 0], 0) * areas, spans)
    first, second = is_water[mesh.face_cells].T
    is_inlet = river_faces(solution.model) | ((first != second) & (mesh.face_cells[:, 1] >= 0))
    on_faces = Samples.joined([on_boundary, _from_inside(solution, u, np.flatnonzero(is_inlet), 1)])
    on_faces = _with_fractures(solution, on_faces, np.arange(mesh.face_count), 1)
    return Samples.joined([on_faces, _of_leakage(solution)])


def wall_samples(solution: Solution, faces: Ints, sign: float) -> Samples:
    """Of what a bore gives through the faces of its wall; or takes, if `sign` is -1."""
    samples = _from_inside(solution, NormalVelocity.of(solution), faces, sign)
    return _with_fractures(solution, samples, faces, sign)


def _from_inside(solution: Solution, u: NormalVelocity, faces: Ints, sign: float) -> Samples:
    """What inner faces add to the ground: all along their left, and then along their right."""
    mesh, is_water = solution.mesh, is_open_water(solution.model)
    faces, is_reversed = _in_chains(mesh, faces)
    turned = marked(mesh.face_count, [faces[is_reversed]])
    faces, points, areas, spans = _on_faces(mesh, faces, is_reversed)
    into = sign * np.hstack([-u.first.at(faces, points), u.second.at(faces, points)])
    into[is_water[mesh.face_cells[faces]]] = 0
    added = np.maximum(into.sum(axis=1), 0)  # the rest only passes through
    samples, rows = [], np.arange(len(faces))
    for sides in (turned[faces].astype(int), 1 - turned[faces]):
        measures = mesh.cell_measures[mesh.face_cells[faces, sides]]
        depth = np.minimum(measures / mesh.face_measures[faces], measures ** (1 / mesh.dimension))
        inside = points + (1e-6 * (2 * sides - 1) * depth)[:, None] * mesh.face_normals[faces]
        samples.append(Samples(inside, np.clip(into[rows, sides], 0, added) * areas, spans))
    return Samples.joined(samples)


def _with_fractures(solution: Solution, samples: Samples, faces: Ints, sign: float) -> Samples:
    """With what fractures' ends take in at some faces, each put after the sample nearest to it."""
    mesh, flow = solution.mesh, solution.fracture_flow
    if flow is None:
        return samples
    joints, pieces = flow.joints.values, fracture_pieces(mesh, flow)
    is_inlet = (sign * flow.joint_outflow < 0) & np.isin(flow.joint_faces, faces)
    taken = np.where(is_inlet[joints], np.maximum(-sign * flow.end_flow, 0), 0)
    ends = np.flatnonzero(taken)
    # Other fractures may bring part of it.
    fresh = -sign * flow.joint_outflow[joints[ends]] / np.bincount(joints, taken)[joints[ends]]
    corners, band = pieces.corners[ends], band_width(mesh)
    nearest, across = np.zeros(len(ends), np.int64), band * mesh.face_normals[pieces.faces[ends]]
    if len(samples.points):
        nearest = KDTree(samples.points).query(corners[:, 1:].mean(axis=1))[1]
        across[dots(across, samples.spans[nearest]) < 0] *= -1
    depths, along = (np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5, even_sequence(_SAMPLES, 1)
    points = corners[:, 1:2] + along * (corners[:, -1:] - corners[:, 1:2])
    points += 1e-4 * (corners[:, :1] - points) + depths[:, None] * across[:, None]
    at = np.repeat(np.minimum(nearest + 1, len(samples.points)), _SAMPLES)
    return Samples(
        np.insert(samples.points, at, points.reshape(-1, mesh.dimension), axis=0),
        np.insert(samples.flows, at, np.repeat(taken[ends] * fresh / _SAMPLES, _SAMPLES)),
        np.insert(samples.spans, at, np.repeat(across / _SAMPLES, _SAMPLES, axis=0), axis=0),
    )


def _of_leakage(solution: Solution) -> Samples:
    """One in each simplex of the cells that it feeds."""
    mesh, withdrawal = solution.mesh, solution.cell_withdrawal
    supply = np.zeros(mesh.cell_count) if withdrawal is None else -withdrawal
    cells = np.flatnonzero((supply > 0) & ~is_open_water(solution.model))
    cells = cells[spatial_order(mesh.cell_centroids[cells])]
    split, listed = mesh.simplices, mesh.simplices.of(cells)
    points = split.points[split.corners[listed.values]].mean(axis=1)
    flows = (supply / mesh.cell_measures)[cells[listed.rows]] * split.measures[listed.values]
    return Samples(points, flows, np.zeros(points.shape))


def _round_boundary(mesh: Mesh, faces: Ints) -> Ints:
    """Along the boundary in 2D, and close to one another in 3D."""
    if mesh.dimension == 3:
        return faces[spatial_order(mesh.face_centroids[faces])]
    start, end = mesh.face_points.values.reshape(-1, 2)[faces].T.tolist()
    waiting = {point: face for face, point in enumerate(start)}
    order = []
    for point in [*sorted(set(start) - set(end)), *start]:
        while point in waiting:
            order.append(waiting.pop(point))
            point = end[order[-1]]
    return faces[np.concatenate([order, np.setdiff1d(np.arange(len(faces)), order)]).astype(int)]


def _in_chains(mesh: Mesh, faces: Ints) -> tuple[Ints, Bools]:
    """The same for inner faces, which may point either way; and which of them point backwards."""
    if mesh.dimension == 3:
        return faces[spatial_order(mesh.face_centroids[faces])], np.zeros(len(faces), bool)
    ends = mesh.face_points.values.reshape(-1, 2)[faces].tolist()
    waiting = defaultdict(list)
    for face, pair in enumerate(ends):
        for point in pair:
            waiting[point].append(face)
    order, is_reversed = [], []
    for point in sorted(waiting, key=lambda point: len(waiting[point]) == 2):  # loose ends first
        while waiting[point]:
            order.append(face := waiting[point].pop())
            is_reversed.append(ends[face][1] == point)
            point = ends[face][0 if is_reversed[-1] else 1]
            waiting[point].remove(face)
    return faces[np.array(order, int)], np.array(is_reversed, bool)


def _on_faces(
    mesh: Mesh, faces: Ints, is_reversed: Bools | None = None
) -> tuple[Ints, Floats, Floats, Floats]:
    """Even samples: the face of each, its place, the measure that it stands for, and its span."""
    dim, pieces = mesh.dimension, mesh.geometry.face_simplices
    simplices = pieces.of(faces)
    corners = pieces.points[pieces.corners[simplices.values]]
    if is_reversed is not None:
        corners = np.where(is_reversed[simplices.rows, None, None], corners[:, ::-1], corners)
    if dim == 3:
        cuts, spans = np.sort(even_sequence(_SAMPLES, 2)), np.zeros((len(corners), 3))
    else:
        cuts = (np.arange(_SAMPLES)[:, None] + 0.5) / _SAMPLES
        spans = (corners[:, 1] - corners[:, 0]) / _SAMPLES
    weights = np.diff(cuts, prepend=0, append=1)[:, ::-1]
    return (
        np.repeat(faces[simplices.rows], _SAMPLES),
        (weights @ corners).reshape(-1, dim),
        np.repeat(pieces.measures[simplices.values], _SAMPLES) / _SAMPLES,
        np.repeat(spans, _SAMPLES, axis=0),
    )
