"""A problem laid on a mesh: which data hold in each cell and on each face."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solver import checks
from solver.arrays import Floats, Ints
from solver.errors import InputError, suggestion
from solver.mesh.mesh import AXES, Mesh
from solver.problem.conductivity import Tensor, compile_conductivity
from solver.problem.derivative import derivative
from solver.problem.formula import ZERO, Node, names_in, switches_in
from solver.problem.problem import Boundary, Problem, Region, keyed
from solver.problem.scope import PythonFunction, Scope
from solver.problem.wells import WellPoints, place_well


@dataclass(frozen=True, eq=False)
class Term:
    """Formulas, with the key that errors in their values are reported under."""

    key: str
    nodes: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Material:
    K: Tensor
    source: Term
    porosity: Term
    exact_velocity: Term | None


@dataclass(frozen=True, eq=False)
class Condition:
    name: str
    faces: Ints
    pressure: Term | None = None
    flux: Term | None = None
    conductance: Term | None = None


class Model:
    """Points are given as x (dim, cells, points), relative to the mesh's origin."""

    def __init__(self, mesh: Mesh, problem: Problem) -> None:
        self.mesh, self.problem = mesh, problem
        self.scope = Scope(mesh, problem.fields)
        self.exact_pressure = self._term("exact_pressure", problem.exact_pressure)
        self.region_of = np.full(mesh.cell_count, -1)  # the last region that holds each cell
        self.region_cells: list[Ints] = []
        self.materials, self.material_of = self._materials()
        self.conditions = self._conditions()
        self.wells: dict[str, WellPoints] = {
            name: place_well(mesh, key, well)
            for name, (key, well) in zip(
                problem.well_names, keyed("well", problem.wells), strict=True
            )
        }
        self._check_values()

    def _term(self, key: str, value: Any) -> Term | None:
        return None if value is None else Term(key, (self.scope.compile(key, value),))

    def _select(
        self, key: str, part: Region | Boundary, groups: Mapping[str, Ints], on_faces: bool
    ) -> Ints:
        mesh, noun = self.mesh, "boundary face" if on_faces else "cell"
        chosen = mesh.boundary_faces if on_faces else np.arange(mesh.cell_count)
        if part.group is not None:
            alike = [name for name in groups if name.lower() == part.group.lower()]
            if part.group not in groups and len(alike) != 1:
                hint = suggestion(part.group, groups)
                cause = f"the mesh has no {noun} group {checks.shown(part.group)}{hint}"
                raise InputError(f"{key}.group", cause)
            chosen = np.intersect1d(
                chosen, groups[part.group if part.group in groups else alike[0]]
            )
        if part.where is not None:
            cells = mesh.face_cells[chosen, 0] if on_faces else chosen
            centroids = mesh.geometry.face_centroids if on_faces else mesh.geometry.cell_centroids
            chosen = chosen[
                self.scope.at_points(f"{key}.where", part.where, cells, centroids[chosen]) != 0
            ]
        if part.picked is not None:
            centroids = mesh.face_centroids if on_faces else mesh.cell_centroids
            chosen = chosen[part.picked.holds(f"{key}.picked", centroids[chosen])]
        if not len(chosen):
            field = "picked" if part.picked else "group" if part.where is None else "where"
            raise InputError(f"{key}.{field}", f"the selection matches no {noun}")
        return chosen

    def _materials(self) -> tuple[list[Material], Ints]:
        """A region overrides only what it sets, so each cell draws on up to three of them."""
        problem = self.problem
        parts = [("", problem), *((f"{key}.", r) for key, r in keyed("region", problem.regions))]
        setters = np.zeros((3, self.mesh.cell_count), np.int64)
        for number, (key, region) in enumerate(keyed("region", problem.regions), 1):
            cells = self._select(key, region, self.mesh.cell_groups, on_faces=False)
            self.region_of[cells] = number - 1
            self.region_cells.append(cells)
            for row, value in enumerate((region.K, region.source, region.porosity)):
                if value is not None:
                    setters[row, cells] = number
        tensors = [
            None if part.K is None else compile_conductivity(self.scope, f"{prefix}K", part.K)
            for prefix, part in parts
        ]
        sources = [self._term(f"{prefix}source", part.source) for prefix, part in parts]
        porosities = [self._term(f"{prefix}porosity", part.porosity) for prefix, part in parts]
        shape = (len(parts),) * 3
        codes, material_of = np.unique(
            np.ravel_multi_index(tuple(setters), shape), return_inverse=True
        )
        materials = []
        for k, s, p in zip(*np.unravel_index(codes, shape), strict=True):
            K, porosity = tensors[k], porosities[p]
            assert K is not None and porosity is not None
            velocity = self._exact_velocity(K)
            materials.append(
                Material(K, sources[s] or self._derived_source(velocity), porosity, velocity)
            )
        return materials, material_of

    def _exact_velocity(self, K: Tensor) -> Term | None:
        axes, given = AXES[: self.mesh.dimension], self.problem.exact_velocity
        if given is not None:
            parts: Any = checks.items("exact_velocity", given, (len(axes),), f"{len(axes)} values")
            return Term(
                "exact_velocity", tuple(self.scope.compile("exact_velocity", v) for v in parts)
            )
        if self.exact_pressure is None or _calls_python(self.exact_pressure.nodes):
            return None
        gradient = [derivative(self.exact_pressure.nodes[0], axis) for axis in axes]
        return Term("exact_pressure (its velocity)", tuple(-v for v in K.times(gradient)))

    def _derived_source(self, velocity: Term | None) -> Term:
        if self.exact_pressure is None and velocity is None:
            return Term("source", (ZERO,))
        if velocity is None or _calls_python(velocity.nodes):
            raise InputError("source", "must be given: it cannot be derived from Python functions")
        return Term(
            "exact_pressure (its source)", (sum(map(derivative, velocity.nodes, AXES), ZERO),)
        )

    def _conditions(self) -> list[Condition]:
        mesh, problem = self.mesh, self.problem
        if not problem.boundaries:
            pressure = self.exact_pressure or Term("pressure", (ZERO,))
            return [Condition("boundary", mesh.boundary_faces, pressure)]
        parts = keyed("boundary", problem.boundaries)
        holder = np.full(mesh.face_count, -1)
        for number, (key, boundary) in enumerate(parts):
            holder[self._select(key, boundary, mesh.face_groups, on_faces=True)] = number
        return [
            Condition(
                problem.boundary_names[number],
                np.flatnonzero(holder == number),
                self._term(f"{key}.pressure", boundary.pressure),
                self._term(f"{key}.flux", boundary.flux),
                self._term(f"{key}.conductance", boundary.conductance),
            )
            for number, (key, boundary) in enumerate(parts)
        ]

    def _check_values(self) -> None:
        """A quick look before any long work. The solver checks every point that it uses."""
        mesh, simplices = self.mesh, self.mesh.simplices
        cells = np.arange(0, mesh.cell_count, max(1, mesh.cell_count // 4096))
        # Off the simplex's centre, which singularities placed on purpose tend to hit.
        mix = np.array(
            [0.2618, 0.3127, 0.4255] if mesh.dimension == 2 else [0.19, 0.2318, 0.2727, 0.3055]
        )
        x = (mix @ simplices.points[simplices.corners[simplices.offsets[cells]]]).T[..., None]
        self.conductivity(cells, x)
        self.source(cells, x)
        self.porosity(cells, x)
        if self.exact_pressure is not None:
            self.values(self.exact_pressure, cells, x)

        # Quadrature points keep off the boundary, where a smooth K is often lowest.
        loops = mesh.face_points.take(mesh.boundary_faces)
        cells = mesh.face_cells[mesh.boundary_faces, 0][loops.rows]
        x = mesh.geometry.points[loops.values]
        x = (x + 1e-6 * (mesh.geometry.cell_centroids[cells] - x)).T[..., None]
        self.conductivity(cells, x, strict=False)

    def values(self, term: Term, cells: Ints, x: Floats) -> Floats:
        """(components, cells, points or 1)."""
        return np.array(np.broadcast_arrays(*self.scope.evaluate(term.key, term.nodes, cells, x)))

    def _by_material(
        self, compute: Callable[[Material, Ints, Floats], Floats], cells: Ints, x: Floats
    ) -> Floats:
        material = self.material_of[cells]
        if not len(cells) or (material == material[0]).all():
            return compute(self.materials[material[0] if len(cells) else 0], cells, x)
        masks = {m: material == m for m in np.unique(material)}
        parts = [compute(self.materials[m], cells[some], x[:, some]) for m, some in masks.items()]
        leading = max(part.shape[:-2] for part in parts)
        result = np.empty((*leading, len(cells), max(part.shape[-1] for part in parts)))
        for some, part in zip(masks.values(), parts, strict=True):
            scalar_among_tensors = part.shape[:-2] != leading
            result[..., some, :] = (
                part * np.eye(len(x))[..., None, None] if scalar_among_tensors else part
            )
        return result

    def conductivity(self, cells: Ints, x: Floats, strict: bool = True) -> Floats:
        """(n, n, cells, points or 1), with n = 1 if K is a scalar in all these cells."""
        return self._by_material(lambda m, c, x: m.K.evaluate(self.scope, c, x, strict), cells, x)

    def source(self, cells: Ints, x: Floats) -> Floats:
        """(cells, points or 1), without the wells."""
        return np.asarray(
            self._by_material(lambda m, c, x: self.values(m.source, c, x), cells, x)[0]
        )

    def porosity(self, cells: Ints, x: Floats) -> Floats:
        def positive(material: Material, cells: Ints, x: Floats) -> Floats:
            values = self.values(material.porosity, cells, x)
            if (values <= 0).any():
                where = self.scope.place(x, values[0] <= 0)
                raise InputError(material.porosity.key, f"is not positive at {where}")
            return values

        return np.asarray(self._by_material(positive, cells, x)[0])

    def jumps_inside_cells(self) -> bool:
        """Whether a switch in K or f, such as a comparison, differs between a cell's corners."""
        roots = [node for m in self.materials for node in (*m.K.entries, *m.source.nodes)]
        if not (switches := [s for s in switches_in(roots) if set(names_in([s])) & set(AXES)]):
            return False
        split = self.mesh.simplices
        inset = 0.999 * np.eye(split.corners.shape[1]) + 0.001 / split.corners.shape[1]
        for cells in np.array_split(
            np.arange(self.mesh.cell_count), 1 + len(split.corners) // 2**16
        ):
            pieces = split.of(cells)
            x = split.points[split.corners[pieces.values]].transpose(2, 0, 1) @ inset
            for values in self.scope.evaluate("K", switches, cells[pieces.rows], x, strict=False):
                if (np.abs(values - values[pieces.offsets[pieces.rows], :1]) > 0).any():
                    return True
        return False

    @cached_property
    def has_exact_velocity(self) -> bool:
        return all(material.exact_velocity for material in self.materials)

    def exact_velocity(self, cells: Ints, x: Floats) -> Floats:
        """(dim, cells, points or 1)."""

        def velocity(material: Material, cells: Ints, x: Floats) -> Floats:
            assert material.exact_velocity is not None
            return self.values(material.exact_velocity, cells, x)

        return self._by_material(velocity, cells, x)


def _calls_python(nodes: Sequence[Node]) -> bool:
    return any(isinstance(name, PythonFunction) for name in names_in(nodes))
