"""Whether the exact pressure keeps the laws on faces: conditions, walls, and continuity."""

from dataclasses import dataclass

import numpy as np

from solver.analysis.exact_samples import ExactSamples, points_on, thinned
from solver.analysis.followed_edges import FollowedEdge
from solver.analysis.places import is_shared, marked
from solver.arrays import Floats, Ints
from solver.checks import shown
from solver.problem.item_kind import Support
from solver.problem.placed import Condition, Expression


def check_faces(exact: ExactSamples, edges: list[FollowedEdge]) -> None:
    checker = _FaceChecker(exact, edges)
    for condition in exact.model.conditions:
        checker.check_condition(condition)
    checker.check_closed_faces()
    checker.check_inner_faces()


@dataclass(frozen=True, eq=False)
class _Side:
    """The exact solution just inside the cells on one side of some faces."""

    exact: ExactSamples
    cells: Ints  # (faces,)
    x: Floats  # (dim, faces, points)
    normals: Floats  # likewise; they leave the first side

    @property
    def pressure(self) -> Floats:
        return self.exact.pressure(self.cells, self.x)

    @property
    def flux(self) -> Floats:
        return self.exact.flux(self.cells, self.x, self.normals)

    def values(self, term: Expression) -> Floats:
        return self.exact.values(term.nodes[0], self.cells, self.x)


class _FaceChecker:
    def __init__(self, exact: ExactSamples, edges: list[FollowedEdge]) -> None:
        self.exact, self.model, self.mesh, self.edges = exact, exact.model, exact.mesh, edges
        cells = self.mesh.face_cells
        self.is_inner = cells[:, 1] >= 0
        self.is_in_ground = np.asarray((exact.is_ground[cells] | (cells < 0)).all(axis=1))
        self.is_free = ~marked(self.mesh.face_count, [c.faces for c in self.model.conditions])
        self.is_shared = is_shared(self.model)

    def _beside(self, faces: Ints, side: int) -> _Side:
        """Where the faces follow a curve, it is the curve that is sampled."""
        mesh, cells = self.mesh, self.mesh.face_cells[faces, side]
        x = points_on(mesh.geometry.face_simplices, faces)
        normals = np.repeat(mesh.face_normals[faces].T[..., None], x.shape[2], axis=2)
        for edge in self.edges:
            some = np.isin(faces, edge.faces)
            x[:, some], own = edge.feet(cells[some], x[:, some])
            normals[:, some] = own * np.sign((own * normals[:, some]).sum(axis=0))
        depth = 1e-9 * mesh.cell_measures[cells] ** (1 / mesh.dimension)
        depth = np.maximum(depth, 8 * np.spacing(np.abs(mesh.bounds).max()))[:, None]
        return _Side(self.exact, cells, x + normals * (depth if side else -depth), normals)

    def check_condition(self, condition: Condition) -> None:
        """Where it acts alone, since the laws of several add up."""
        if condition.pressure is self.model.exact_pressure:
            return
        faces = condition.faces
        faces = thinned(faces[self.is_in_ground[faces] & ~self.is_shared[faces]])
        if not len(faces):
            return
        exact, first = self.exact, self._beside(faces, side=0)
        table = (
            "boundary" if condition.kind.support is Support.OUTER_FACES else condition.kind.table
        )
        what = f"{table} {shown(condition.name)} disagrees with the exact pressure"
        if condition.pressure and condition.holds_pressure:
            miss = first.values(condition.pressure) - first.pressure
            exact.compare(what, miss, np.zeros(miss.shape), exact.pressure_scale, first.x)
        elif self.model.has_exact_velocity:
            self._check_law(condition, faces, first, what)

    def _check_law(self, condition: Condition, faces: Ints, first: _Side, what: str) -> None:
        exact, is_inner = self.exact, self.is_inner[faces]
        flux, scale = first.flux, exact.speed_scale + np.zeros(first.x.shape[1:])
        law = first.values(condition.flux) if condition.flux else np.zeros(flux.shape)
        second = self._beside(faces[is_inner], side=1) if is_inner.any() else None
        if condition.conductance:
            conductance = first.values(condition.conductance) * condition.factors_on(faces)
            if condition.pressure:
                floor = first.values(condition.floor) if condition.floor else -np.inf
                law = conductance * (
                    np.maximum(first.pressure, floor) - first.values(condition.pressure)
                )
            elif second is not None:
                law = conductance * (first.pressure - second.pressure)
            scale += conductance * exact.pressure_scale
        if second is not None and condition.filling:  # what the sides differ by flows along it
            flux = (flux + second.flux) / 2
        elif second is not None and condition.is_wall:
            exact.compare(what, law, second.flux, scale, first.x)
        elif second is not None:  # the law is for what the two sides bring together
            scale += np.abs(flux)
            flux[is_inner] -= second.flux
        exact.compare(what, law, flux, scale, first.x)

    def check_closed_faces(self) -> None:
        closed = thinned(np.flatnonzero(self.is_free & self.is_in_ground & ~self.is_inner))
        if len(closed) and self.model.has_exact_velocity:
            inside = self._beside(closed, side=0)
            what = "the exact pressure drives flow through closed faces, which have no condition"
            flux = inside.flux
            self.exact.compare(what, np.zeros(flux.shape), flux, self.exact.speed_scale, inside.x)

    def check_inner_faces(self) -> None:
        """Where K jumps or a formula changes, pressure and flux must stay continuous."""
        exact, inner = self.exact, np.flatnonzero(self.is_free & self.is_in_ground & self.is_inner)
        materials = self.model.material_of[self.mesh.face_cells[inner]]
        faces = np.union1d(thinned(inner), thinned(inner[materials[:, 0] != materials[:, 1]]))
        if not len(faces):
            return
        first, second = self._beside(faces, side=0), self._beside(faces, side=1)
        jump = first.pressure - second.pressure
        what = "the exact pressure jumps between cells"
        exact.compare(what, jump, np.zeros(jump.shape), exact.pressure_scale, first.x)
        if self.model.has_exact_velocity:
            what = "with this K, the flux of the exact pressure jumps between cells"
            exact.compare(what, first.flux, second.flux, exact.speed_scale, first.x)
