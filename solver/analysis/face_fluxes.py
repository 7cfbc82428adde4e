"""The solution's u·n on the faces, as the simplices of the cells see it."""

from functools import cached_property

import numpy as np

from solver.analysis.reference import nodes
from solver.analysis.submesh import SimplexBatch, submesh
from solver.arrays import Floats, Ints
from solver.method.faces import face_polynomials
from solver.method.normal_velocity import NormalVelocity
from solver.method.solution import Solution, side_moments
from solver.method.traces import sides_of


class FaceFluxes:
    def __init__(self, solution: Solution, added: Floats | None = None) -> None:
        """With the flows `added` (faces, 2) along each face's normal, on its two sides."""
        self._mesh, self._order = mesh, order = solution.mesh, solution.order
        self._has_second_sides = len(solution.second_sides.faces) > 0
        sides = (0, 1 if self._has_second_sides else 0)
        self._moments = np.stack([side_moments(solution, side) for side in sides], axis=1)
        if added is not None:
            self._moments[..., 0] += added[:, sides] / mesh.face_measures[:, None]
        self._nodes = nodes(mesh.dimension - 1, order)
        submesh(mesh)  # built once here, rather than by each thread
        # The faces' bases are costly to build, and only polygons each have one of their own.
        self._on_polygons = self.polynomials if mesh.dimension == 3 and order > 0 else None

    @cached_property
    def polynomials(self) -> NormalVelocity:
        first = face_polynomials(self._mesh, self._order, self._moments[:, 0])
        if not self._has_second_sides:
            return NormalVelocity(first, first)
        return NormalVelocity(first, face_polynomials(self._mesh, self._order, self._moments[:, 1]))

    def traces(self, batch: SimplexBatch) -> Floats:
        """(dim + 1, face nodes, n): the outward u·n on sides that lie on faces, and else zero."""
        traces = np.zeros((self._mesh.dimension + 1, self._nodes.shape[1], len(batch.simplices)))
        for side, faces in enumerate(submesh(self._mesh).face.take(batch.simplices, axis=0).T):
            if len(outer := np.flatnonzero(faces >= 0)):
                face_sides = sides_of(
                    self._mesh, faces[outer], batch.cells[outer // batch.per_cell]
                )
                values = self._at_nodes(batch, side, outer, face_sides)
                traces[side][:, outer] = values * (1 - 2 * (face_sides & 1))
        return traces

    def _at_nodes(self, batch: SimplexBatch, side: int, some: Ints, face_sides: Ints) -> Floats:
        """(face nodes, some): u·n on that side of some of the simplices."""
        mesh, order = self._mesh, self._order
        if self._on_polygons is not None:
            return self._on_polygons.on(face_sides, batch.side_points(side, some, self._nodes)).T
        moments = self._moments.reshape(2 * mesh.face_count, -1).take(face_sides, axis=0).T
        if order == 0:
            return moments
        # A segment's basis is Legendre's, from the face's first point to its second.
        start = mesh.simplices.corners[:, 1 if side == 0 else 0][batch.simplices[some]]
        moments[1::2] *= np.where(start == mesh.face_points.values[2 * (face_sides // 2)], 1, -1)
        legendre = np.polynomial.legendre.legvander(2 * self._nodes[1] - 1, order)
        return np.asarray(legendre * np.sqrt(2 * np.arange(order + 1) + 1) @ moments)
