"""A problem's aquifer or water table on a mesh: the heights between which water stands."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Floats, Ints
from solver.errors import InputError, field_key
from solver.mesh.geometry import Simplices
from solver.problem.formula import ONE, Node, apply, name
from solver.problem.layers import mid_planes
from solver.problem.on_shapes import inner_points
from solver.problem.placed import Expression, compile_value
from solver.problem.problem import Problem
from solver.problem.scope import CellArray, Scope


@dataclass(frozen=True, eq=False)
class Strata:
    base: Expression  # the ground is dry where the pressure is below it
    top: Expression | None
    is_plan: bool  # or else a section or 3D, whose base is each point's own height
    can_dry: bool
    is_confined: Bools  # (cells,): those that stay wet whatever their pressure
    layers: Simplices | None = None  # of a plan in 3D: each cell's, at half its height

    @property
    def thickness(self) -> Node:
        """A surface that both follow cancels, or its roughness would be taken for K's."""
        assert self.top is not None
        top, base = self.top.nodes[0], self.base.nodes[0]
        if base.operation == "-" and base.operands[0] is top:
            return base.operands[1]
        if top.operation == "+" and top.operands[0] is base:
            return top.operands[1]
        return top - base

    @property
    def fixed_thickness(self) -> Node:
        """What multiplies K and the porosity, whatever the pressure."""
        return ONE if self.can_dry else self.thickness

    def wet_thickness(self, pressure: Node) -> Node:
        """What multiplies them further, for a pressure that leaves nothing dry."""
        if not (self.is_plan and self.can_dry):
            return ONE
        if self.top is None:
            return pressure - self.base.nodes[0]
        return apply("where", self.is_free(pressure), pressure - self.base.nodes[0], self.thickness)

    def is_free(self, pressure: Node) -> Node:
        """Whether a plan has a water table at that pressure."""
        if self.top is None:
            return ONE
        is_below = apply("<", pressure, self.top.nodes[0])
        if not self.is_confined.any():
            return is_below
        return is_below * name(CellArray.of(1.0 - self.is_confined))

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
    mesh = scope.mesh
    if problem.water_table:
        base = Expression("water_table", (scope.height,))
        return Strata(base, None, False, True, np.zeros(mesh.cell_count, bool))
    if (aquifer := problem.aquifer) is None:
        return None
    key = field_key("aquifer")
    layers = mid_planes(mesh) if mesh.dimension == 3 else None
    if layers is not None and aquifer.top is None:
        raise InputError(key / "top", "is needed in 3D, for the resistance between the layers")
    if layers is not None and problem.fractures:
        raise InputError(field_key("fracture", 0), "cannot lie in an aquifer of several layers")
    if isinstance(aquifer.unconfined, bool):
        is_confined = np.full(mesh.cell_count, not aquifer.unconfined)
    else:
        cells, points = np.arange(mesh.cell_count), inner_points(mesh)
        is_confined = scope.at_points(key / "unconfined", aquifer.unconfined, cells, points) == 0
    base = Expression(key / "bottom", (scope.compile(key / "bottom", aquifer.bottom),))
    top = compile_value(scope, key / "top", aquifer.top)
    return Strata(base, top, True, aquifer.unconfined is not False, is_confined, layers)
