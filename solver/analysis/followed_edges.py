"""Where a cut mesh follows a switch in the exact solution, such as the circle round a lens.

Its faces are chords of such a curve. In the slivers between the two, the exact solution is that
of the other side, and says nothing about the cell.
"""

from dataclasses import dataclass

import numpy as np

from solver.analysis.places import bore_wall, joined
from solver.arrays import Bools, Floats, Ints
from solver.mesh.mesh import AXES, INPUT_CELL
from solver.method.quadrature import rule_on
from solver.problem.derivative import derivative
from solver.problem.formula import Node, level_functions
from solver.problem.model import Model

_WIDEST_GAP = 0.1  # of a face's width, which the chords of a polygon of eight sides keep to
_REFINED_GAP = 2e-3  # of the domain's width, since refining shortens faces but leaves the gap
_ALIGNED = 0.9  # the cosine between the normals of a face and of a curve that it follows


@dataclass(frozen=True, eq=False)
class FollowedEdge:
    """The curve or surface on which `level` changes sign. Points are x (dim, n, points)."""

    model: Model
    level: Node
    faces: Ints  # those that follow it
    gap: float = 0.0  # the furthest that they stray from it

    def offsets(self, cells: Ints, x: Floats) -> tuple[Floats, Floats]:
        """The signed distance from it, to first order; and its unit normal (dim, n, points)."""
        slopes = [derivative(self.level, axis) for axis in AXES[: len(x)]]
        with np.errstate(all="ignore"):
            values = self.model.scope.evaluate("", [self.level, *slopes], cells, x, strict=False)
            level, *gradient = (np.broadcast_to(own, x.shape[1:]) for own in values)
            size = np.linalg.norm(gradient, axis=0)
            return level / size, np.array(gradient) / size

    def feet(self, cells: Ints, x: Floats) -> tuple[Floats, Floats]:
        """Its points next to x, by Newton's method, and its normal there."""
        for _ in range(5):
            distance, normal = self.offsets(cells, x)
            x = x - distance * normal
        return x, normal

    def in_slivers(self, cells: Ints, x: Floats) -> Bools:
        """(cells, points): whether it passes between a point and the bulk of its cell."""
        bulk = self.offsets(cells, self.model.placer.inner_points[cells].T[..., None])[0]
        distance = self.offsets(cells, x)[0]
        return np.asarray((distance * bulk < 0) & (np.abs(distance) < 2 * self.gap))


def followed_edges(model: Model) -> list[FollowedEdge]:
    """Of the exact pressure and velocity. Only a mesh that was cut has any."""
    mesh = model.mesh
    if INPUT_CELL not in mesh.fields or model.exact_pressure is None:
        return []
    velocities = [material.exact_velocity for material in model.materials]
    nodes = [node for term in (model.exact_pressure, *velocities) if term for node in term.nodes]
    levels = level_functions(nodes)
    if not levels or not len(faces := _interfaces(model)):
        return []
    cells, x = mesh.face_cells[faces, 0], rule_on(mesh.geometry.face_simplices, faces, 4).x
    widths = mesh.face_measures[faces] ** (1 / (mesh.dimension - 1))
    allowed = np.maximum(_WIDEST_GAP * widths, _REFINED_GAP * np.ptp(mesh.bounds, axis=0).max())
    edges = []
    for level in levels:
        distance, normal = FollowedEdge(model, level, faces).offsets(cells, x)
        gaps = np.abs(distance).max(axis=1)
        cosines = np.abs(np.einsum("dfq,fd->fq", normal, mesh.face_normals[faces])).min(axis=1)
        if (follows := (gaps < allowed) & (cosines > _ALIGNED)).any():
            edges.append(FollowedEdge(model, level, faces[follows], float(gaps[follows].max())))
    return edges


def _interfaces(model: Model) -> Ints:
    """The inner faces between materials, under conditions, and round bores."""
    first, second = model.mesh.face_cells.T
    faces = joined(
        [
            np.flatnonzero(model.material_of[first] != model.material_of[second]),
            *(condition.faces for condition in model.conditions),
            bore_wall(model, model.bore_cells)[0],
        ]
    )
    return np.unique(faces[second[faces] >= 0])
