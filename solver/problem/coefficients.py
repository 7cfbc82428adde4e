"""The part of a `Model` that evaluates K, the source and the other data of its materials."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import InputError
from solver.mesh.mesh import Mesh
from solver.problem.formula import Known
from solver.problem.layers import leakance_limit
from solver.problem.materials import Material
from solver.problem.placed import Expression
from solver.problem.placer import Placer
from solver.problem.problem import Problem
from solver.problem.scope import Scope
from solver.problem.strata import Strata

Wetness = Callable[[Ints, Floats], Floats]  # (cells, points) for cells and x


class Coefficients:
    """Points are given as x (dim, cells, points), relative to the mesh's origin."""

    mesh: Mesh
    problem: Problem
    scope: Scope
    placer: Placer
    strata: Strata | None
    wetness: Wetness | None
    materials: Sequence[Material]
    material_of: Ints  # (cells,)

    @property
    def can_dry(self) -> bool:
        return self.strata is not None and self.strata.can_dry

    @property
    def is_layered(self) -> bool:
        """Whether it is an aquifer in 3D, whose pressure does not vary with z inside a cell."""
        return self.strata is not None and self.strata.layers is not None

    def values(self, term: Expression, cells: Ints, x: Floats) -> Floats:
        """(components, cells, points or 1)."""
        return np.array(np.broadcast_arrays(*self.scope.evaluate(term.key, term.nodes, cells, x)))

    def _by_material(
        self, compute: Callable[[Material, Ints, Floats], Floats], cells: Ints, x: Floats
    ) -> Floats:
        material = self.material_of[cells]
        if not len(cells) or (material == material[0]).all():
            return compute(self.materials[material[0] if len(cells) else 0], cells, x)
        masks = {m: material == m for m in np.unique(material)}
        results = [compute(self.materials[m], cells[some], x[:, some]) for m, some in masks.items()]
        leading = max(values.shape[:-2] for values in results)
        joined = np.empty((*leading, len(cells), max(values.shape[-1] for values in results)))
        for some, values in zip(masks.values(), results, strict=True):
            scalar_among_tensors = values.shape[:-2] != leading
            joined[..., some, :] = (
                values * np.eye(len(x))[..., None, None] if scalar_among_tensors else values
            )
        return joined

    def conductivity(self, cells: Ints, x: Floats, strict: bool = True) -> Floats:
        """(n, n, cells, points or 1), with n = 1 if K is a scalar in all these cells."""
        K = self._by_material(lambda m, c, x: m.K.evaluate(self.scope, c, x, strict), cells, x)
        return self._in_force(K, cells, x)

    def _wetted(self, values: Floats, cells: Ints, x: Floats) -> Floats:
        return values if self.wetness is None else values * self.wetness(cells, x)

    def _in_force(self, K: Floats, cells: Ints, x: Floats) -> Floats:
        wet = self._wetted(K, cells, x)
        if self.is_layered:  # between layers, water crosses the whole thickness
            wet[2, 2] = np.minimum(K[2, 2], self.most_leakance)
        return wet

    @cached_property
    def most_leakance(self) -> float:
        cells, x = np.arange(self.mesh.cell_count), self.placer.inner_points.T[..., None]
        K = self._by_material(lambda m, c, x: m.K.evaluate(self.scope, c, x), cells, x)
        assert self.strata is not None
        thickness = self.strata.heights(self.scope, cells, x)[1] if self.can_dry else 1.0
        return leakance_limit(self.mesh, (K[0, 0] + K[1, 1]) * thickness, K[2, 2])

    def largest_conductivity(self, cells: Ints) -> Floats:
        """(cells,): K's largest entry, at one point of each."""
        K = self.conductivity(cells, self.placer.inner_points[cells].T[..., None])
        return np.asarray((K[:2, :2] if self.is_layered else K).max(axis=(0, 1, 3)))

    def capacities(self, cells: Ints, x: Floats) -> Floats:
        """(2, cells, points or 1): the storage, and the specific yield."""

        def of(material: Material, cells: Ints, x: Floats) -> Floats:
            both = []
            for datum in (material.storage, material.specific_yield):
                both.append(self.values(datum, cells, x)[0])
                if (is_negative := both[-1] < 0).any():
                    raise InputError(
                        datum.key, f"is negative at {self.scope.place(x, is_negative)}"
                    )
            if (is_too_much := both[1] > 1).any():
                cause = (
                    f"is a share of the ground, but over 1 at {self.scope.place(x, is_too_much)}"
                )
                raise InputError(material.specific_yield.key, cause)
            return np.array(np.broadcast_arrays(*both))

        return self._by_material(of, cells, x)

    def source(self, cells: Ints, x: Floats) -> Floats:
        """(cells, points or 1), without the wells."""
        return np.asarray(
            self._by_material(lambda m, c, x: self.values(m.source, c, x), cells, x)[0]
        )

    def conductivity_and_source(self, cells: Ints, x: Floats) -> tuple[Floats, Floats]:
        """A source that follows from an exact pressure repeats K's functions, which are dear."""
        known: defaultdict[Material, Known] = defaultdict(dict)

        def conductivity(material: Material, cells: Ints, x: Floats) -> Floats:
            return material.K.evaluate(self.scope, cells, x, known=known[material])

        def source(material: Material, cells: Ints, x: Floats) -> Floats:
            f = material.source
            return self.scope.evaluate(f.key, f.nodes, cells, x, known=known[material])[0]

        K = self._in_force(self._by_material(conductivity, cells, x), cells, x)
        return K, self._by_material(source, cells, x)

    def porosity(self, cells: Ints, x: Floats) -> Floats:
        """(cells, points or 1). In the plan of an aquifer, it includes the thickness."""

        def positive(material: Material, cells: Ints, x: Floats) -> Floats:
            values = self.values(material.porosity, cells, x)
            if (values <= 0).any():
                where = self.scope.place(x, values[0] <= 0)
                raise InputError(material.porosity.key, f"is not positive at {where}")
            return values

        values = np.asarray(self._by_material(positive, cells, x)[0])
        return values if self.problem.water_table else self._wetted(values, cells, x)

    @cached_property
    def has_exact_velocity(self) -> bool:
        return all(material.exact_velocity for material in self.materials)

    def exact_storing(self, cells: Ints, x: Floats) -> Floats:
        """(cells, points or 1): the rate at which the exact pressure stores water."""

        def storing(material: Material, cells: Ints, x: Floats) -> Floats:
            return self.scope.evaluate("exact_pressure", [material.exact_storing], cells, x)[0]

        return self._by_material(storing, cells, x)

    def exact_velocity(self, cells: Ints, x: Floats) -> Floats:
        """(dim, cells, points or 1)."""

        def velocity(material: Material, cells: Ints, x: Floats) -> Floats:
            assert material.exact_velocity is not None
            return self.values(material.exact_velocity, cells, x)

        return self._by_material(velocity, cells, x)
