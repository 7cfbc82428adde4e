"""Sample the exact solution, and note where it disagrees with the problem's data."""

import numpy as np

from solver.analysis.places import is_ground
from solver.arrays import Floats, Ints
from solver.mesh.geometry import Simplices
from solver.method.quadrature import rule_on
from solver.problem.formula import Node
from solver.problem.model import Model

AGREES = 1e-5  # of the data's own size: constants are often typed to six digits
_MOST_SAMPLED = 5000  # cells or faces, for each check


def thinned(regions: Ints) -> Ints:
    return regions[:: 1 + len(regions) // _MOST_SAMPLED]


def points_on(split: Simplices, regions: Ints) -> Floats:
    """x (dim, regions, points)."""
    return rule_on(split, regions, 2).x


class ExactSamples:
    """Its values are (cells, points) at x (dim, cells, points), and need not be finite."""

    def __init__(self, model: Model) -> None:
        self.model, self.mesh = model, model.mesh
        self.findings: dict[str, str] = {}
        self.is_ground = is_ground(model)
        cells = thinned(np.flatnonzero(self.is_ground))
        x = points_on(self.mesh.simplices, cells)
        self.extent = float(np.ptp(self.mesh.bounds, axis=0).max())
        pressure = self.pressure(cells, x)
        self.pressure_scale = float(np.ptp(pressure) + 1e-6 * np.abs(pressure).max())
        self.speed_scale = 0.0
        if model.has_exact_velocity:
            self.speed_scale = float(np.abs(model.exact_velocity(cells, x)).mean())

    def pressure(self, cells: Ints, x: Floats) -> Floats:
        assert self.model.exact_pressure is not None
        return self.values(self.model.exact_pressure.nodes[0], cells, x)

    def values(self, node: Node, cells: Ints, x: Floats) -> Floats:
        values = self.model.scope.evaluate("", [node], cells, x, strict=False)[0]
        return np.broadcast_to(values, x.shape[1:])

    def flux(self, cells: Ints, x: Floats, normals: Floats) -> Floats:
        """u·n, for `normals` (dim, cells, points or 1)."""
        velocity = np.zeros(x.shape)
        material_of = self.model.material_of[cells]
        for number in np.unique(material_of):
            some, term = material_of == number, self.model.materials[number].exact_velocity
            assert term is not None
            velocity[:, some] = [self.values(node, cells[some], x[:, some]) for node in term.nodes]
        with np.errstate(invalid="ignore"):
            return np.asarray((velocity * normals).sum(axis=0))

    def compare(
        self, what: str, given: Floats, exact: Floats, scale: Floats | float, x: Floats
    ) -> None:
        with np.errstate(invalid="ignore"):
            gap = np.abs(given - exact)
            differs = gap > AGREES * (scale + np.abs(given) + np.abs(exact))
        if differs.any():
            gap = np.where(differs, gap, 0)
            place = self.model.scope.place(x, gap == gap.max(), digits=4)
            self.findings.setdefault(what, f"{what}, by {gap.max():.3g} at {place}")
