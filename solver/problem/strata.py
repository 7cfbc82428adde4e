"""A problem's aquifer or water table on a mesh: the heights between which water stands."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import InputError, field_key
from solver.problem.formula import ONE, Node, apply
from solver.problem.placed import Expression, compile_value
from solver.problem.problem import Problem
from solver.problem.scope import Scope


@dataclass(frozen=True, eq=False)
class Strata:
    base: Expression  # the ground is dry where the pressure is below it
    top: Expression | None
    is_plan: bool  # or else a section or 3D, whose base is each point's own height
    can_dry: bool

    @property
    def fixed_thickness(self) -> Node:
        """What multiplies K and the porosity, whatever the pressure."""
        return ONE if self.can_dry or self.top is None else self.top.nodes[0] - self.base.nodes[0]

    def wet_thickness(self, pressure: Node) -> Node:
        """What multiplies them further, for a pressure that leaves nothing dry."""
        if not (self.is_plan and self.can_dry):
            return ONE
        level = pressure if self.top is None else apply("min", pressure, self.top.nodes[0])
        return level - self.base.nodes[0]

    def base_ranges(self, scope: Scope) -> tuple[Floats, Floats]:
        """(cells,) each: the lowest and the highest of the base, at each cell's corners."""
        mesh, listed = scope.mesh, scope.mesh.cell_faces
        loops = mesh.face_points.take(listed.values)
        cells, x = listed.rows[loops.rows], mesh.geometry.points[loops.values]
        x += 1e-6 * (mesh.geometry.cell_centroids[cells] - x)
        base = scope.evaluate(self.base.key, self.base.nodes, cells, x.T[..., None])[0][:, 0]
        lowest, highest = (
            listed.reduce(own, loops.reduce(own, base)) for own in (np.minimum, np.maximum)
        )
        return lowest, highest

    def heights(self, scope: Scope, cells: Ints, x: Floats) -> tuple[Floats, Floats]:
        """The base, and the most thickness above it: each (cells, points or 1)."""
        base = scope.evaluate(self.base.key, self.base.nodes, cells, x)[0]
        if self.top is None:
            return base, np.full((len(cells), 1), np.inf)
        thickness = scope.evaluate(self.top.key, self.top.nodes, cells, x)[0] - base
        if (is_wrong := thickness <= 0).any():
            low, high = (
                np.broadcast_to(own, is_wrong.shape)[is_wrong][0]
                for own in (base, base + thickness)
            )
            raise InputError(
                self.base.key,
                f"must be below the top, but at {scope.place(x, is_wrong, 6)} the bottom is "
                f"{low:g} and the top {high:g}",
            )
        return base, thickness


def strata_of(scope: Scope, problem: Problem) -> Strata | None:
    if problem.water_table:
        return Strata(Expression("water_table", (scope.height,)), None, False, True)
    if (aquifer := problem.aquifer) is None:
        return None
    key = field_key("aquifer")
    if scope.mesh.dimension != 2:
        raise InputError(key, "is for a 2D plan; in 3D, set `water_table`")
    base = Expression(key / "bottom", (scope.compile(key / "bottom", aquifer.bottom),))
    return Strata(base, compile_value(scope, key / "top", aquifer.top), True, aquifer.unconfined)
