"""A problem laid on a mesh: which data hold in each cell and on each face."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import FieldPath, InputError
from solver.gis.systems import distortion_warnings
from solver.mesh.geometry import Simplices
from solver.mesh.graphs import connected_components
from solver.mesh.mesh import Mesh
from solver.problem.doubts import bore_clashes
from solver.problem.enclosures import enclosure_warnings
from solver.problem.fields import scalar_fields
from solver.problem.formula import ZERO, Known, number
from solver.problem.held import held_one_by_one, parting_faces
from solver.problem.item_kind import ListedItem
from solver.problem.items.boundary import BOUNDARY
from solver.problem.layer_items import resolved_items, with_layers_inside
from solver.problem.layers import leakance_limit
from solver.problem.map_system import crs_in_force
from solver.problem.materials import Material, assign_materials
from solver.problem.model_checks import check_values, storage_warnings, unresolved_observations
from solver.problem.multipliers import face_conductances, with_face_conductances
from solver.problem.network import Network, fracture_network
from solver.problem.overlaps import Sharing, without_overlaps
from solver.problem.placed import Condition, Expression, Gauge, Placed, Zone, compile_value
from solver.problem.placer import Placer
from solver.problem.problem import Problem
from solver.problem.scope import Scope
from solver.problem.seepage import with_conductance
from solver.problem.strata import strata_of
from solver.problem.timing import require_fixed
from solver.problem.wall_sides import faces_forward
from solver.problem.wells import WellPoints

Wetness = Callable[[Ints, Floats], Floats]  # (cells, points) for cells and x


class Model:
    """Points are given as x (dim, cells, points), relative to the mesh's origin."""

    def __init__(
        self,
        mesh: Mesh,
        problem: Problem,
        staircases: Sequence[str] = (),
        time: float | None = None,
    ) -> None:
        """`staircases` are caveats from an earlier mesh, whose cells the groups follow.

        The data are those at `time`. A steady problem has none.
        """
        self.mesh, self.problem, self.staircases = mesh, problem, tuple(staircases)
        self.crs = crs_in_force(mesh, problem)
        self.scope = Scope(mesh, problem.fields, time, self.crs)
        require_fixed(self.scope, problem)
        self.resolved = resolved_items(mesh, problem)
        self.items = self.resolved.items  # a layer of points gives one for each
        self.strata = strata_of(self.scope, problem)
        self.wetness: Wetness | None = None  # multiplies K, once the pressure is known
        self.placer = self._make_placer()
        if self.strata is not None:
            self.placer.fixed_thickness = self.strata.fixed_thickness
        self._lay_data()
        self._check_values()

    def at(self, time: float) -> Self:
        """The same items in the same places, with their data at another time."""
        other = copy(self)
        other.scope = self.scope.at(time)
        other.placer = self.placer.with_scope(other.scope)
        for name in ("sharing", "held_apart", "wall_faces"):
            vars(other).pop(name, None)
        other._lay_data()
        return other

    def wetted(self, wetness: Wetness | None) -> Self:
        other = copy(self)
        other.wetness = wetness
        return other

    @property
    def time(self) -> float | None:
        return self.scope.time

    @property
    def can_dry(self) -> bool:
        return self.strata is not None and self.strata.can_dry

    @property
    def is_layered(self) -> bool:
        """Whether it is an aquifer in 3D, whose pressure does not vary with z inside a cell."""
        return self.strata is not None and self.strata.layers is not None

    @property
    def cell_simplices(self) -> Simplices:
        """What the method integrates over."""
        return (self.strata and self.strata.layers) or self.mesh.simplices

    @property
    def is_nonlinear(self) -> bool:
        return self.can_dry or any(condition.floor for condition in self.conditions)

    def _lay_data(self) -> None:
        mesh, problem = self.mesh, self.problem
        self.exact_pressure = compile_value(self.scope, "exact_pressure", problem.exact_pressure)
        items = self.items
        placed = [listed.kind.place(self.placer, listed) for listed in items]
        for listed, own in zip(items, placed, strict=True):
            if isinstance(own, Condition):
                own.require_whole_law(listed.key)
        self.placed: dict[FieldPath, Placed] = {
            listed.key.path: own for listed, own in zip(items, placed, strict=True)
        }
        self.wells = {
            listed.name: own
            for listed, own in zip(items, placed, strict=True)
            if isinstance(own, WellPoints)
        }
        self.gauges = {
            listed.name: own
            for listed, own in zip(items, placed, strict=True)
            if isinstance(own, Gauge)
        }
        self.zones = [own for own in placed if isinstance(own, Zone)]
        self.region_of = np.full(mesh.cell_count, -1)  # the last zone that holds each cell
        for region, zone in enumerate(self.zones):
            self.region_of[zone.cells] = region
        self.materials, self.material_of = assign_materials(
            self.scope, problem, self.zones, self.exact_pressure, self.strata
        )
        self._share_rates_by_K()
        self.stated_conditions, self._overlaps = self._conditions(items)
        self.conditions = list(self.stated_conditions)
        self.has_default_boundary = all(
            own.is_wall or (own.is_on_cells and own.flux) for own in self.conditions
        )
        if self.has_default_boundary:
            pressure = self.exact_pressure or Expression("pressure", (ZERO,))
            self.conditions.insert(
                0, self._off_bores(Condition("boundary", BOUNDARY, mesh.boundary_faces, pressure))
            )

    def _share_rates_by_K(self) -> None:
        """Of wells through a whole column, so that a tight layer is not forced to yield.

        The placer keeps the shares, for later times and for a cluster's ranks.
        """
        for listed in self.items:
            path = listed.key.path
            if (well := self.placer.sources.get(path)) is not None and well.awaits_K:
                inside = self.placer.inner_points[well.cells].T[..., None]
                K = self.conductivity(well.cells, inside)[:2, :2, :, 0].transpose(2, 0, 1)
                self.placer.sources[path] = well.weighted(np.linalg.det(K) ** (1 / K.shape[1]))
                placed = listed.kind.place(self.placer, listed)
                assert isinstance(placed, WellPoints)
                self.placed[path] = self.wells[listed.name] = placed

    def _make_placer(self) -> Placer:
        return Placer(self.scope, self.items)

    def _conditions(self, items: list[ListedItem[Any]]) -> tuple[list[Condition], list[str]]:
        """Those of the items, then those of wells at a pressure; and warnings of overlaps."""
        paths = [path for path, own in self.placed.items() if isinstance(own, Condition)]
        conditions = [own for own in self.placed.values() if isinstance(own, Condition)]
        clashes = bore_clashes(self.mesh, self.wells, conditions)
        self.face_conductances, raised = self._face_conductances(conditions)
        conditions = [with_face_conductances(own, self.face_conductances) for own in conditions]
        conditions = [
            with_conductance(self.scope, self._off_bores(own), self.largest_conductivity)
            for own in conditions
        ]
        for listed in items:
            well = self.placed[listed.key.path]
            if isinstance(well, WellPoints) and well.pressure is not None:
                held = self.placer.held_cells(listed.key, well.cells)
                pressure = Expression(listed.key / "pressure", (number(well.pressure),))
                conditions.append(
                    Condition(listed.name, listed.kind, held.faces, pressure, held_cells=held)
                )
        conditions, warnings = without_overlaps(self.mesh, conditions)
        self.placed.update(zip(paths, conditions, strict=False))
        return conditions, warnings + clashes + raised

    def _face_conductances(self, conditions: list[Condition]) -> tuple[Floats | None, list[str]]:
        return face_conductances(self.scope, conditions, self.conductivity)

    @cached_property
    def bore_cells(self) -> Ints:
        """Ascending. They are open water, so errors are not measured in them."""
        bores = [well.cells for well in self.wells.values() if well.bore is not None]
        return np.unique(np.concatenate([np.zeros(0, np.int64), *bores]))

    @cached_property
    def faces_in_bores(self) -> Ints:
        """Those that only a bore's cells have: inside it, or where it ends on the boundary."""
        faces = np.unique(self.mesh.cell_faces.take(self.bore_cells).values)
        cells = self.mesh.face_cells[faces]
        return np.asarray(faces[(np.isin(cells, self.bore_cells) | (cells < 0)).all(axis=1)])

    def _off_bores(self, condition: Condition) -> Condition:
        """A bore is open from end to end, and no pressure of a face reaches into it."""
        if condition.is_on_cells or condition.flux or condition.held_cells is not None:
            return condition
        if not len(self.faces_in_bores):
            return condition
        is_in_bore = np.isin(condition.members, self.faces_in_bores)
        return replace(condition, members=condition.members[~is_in_bore])

    @property
    def warnings(self) -> list[str]:
        """About input that is used, but perhaps not as it was meant."""
        of_fields = [
            f"fields.{name}: {warning}"
            for name, field in self.scope.fields.items()
            for warning in field.warnings
        ]
        return (
            of_fields
            + self._distortion
            + self.resolved.warnings
            + self.placer.warnings
            + self._overlaps
            + self._enclosures
            + storage_warnings(self)
            + unresolved_observations(self)
        )

    @cached_property
    def _distortion(self) -> list[str]:
        return distortion_warnings(self.mesh.bounds, self.crs) if self.crs else []

    @property
    def notes(self) -> list[str]:
        """What was done to layers and rasters to make them fit."""
        of_fields = [note for field in self.scope.fields.values() for note in field.notes]
        return list(dict.fromkeys(of_fields + self.resolved.notes))

    @property
    def standalone_problem(self) -> Problem:
        """With its layers as they lie on this mesh, in place of their files."""
        return with_layers_inside(self.problem, self.resolved, self.crs)

    @cached_property
    def _enclosures(self) -> list[str]:
        if not any(condition.is_wall and not condition.filling for condition in self.conditions):
            return []
        return enclosure_warnings(self.mesh, self.conditions, self.connected_components())

    @property
    def field_values(self) -> dict[str, Floats]:
        """The problem's own fields, in each cell."""
        return {name: field.values for name, field in self.scope.fields.items()}

    @property
    def cell_arrays(self) -> dict[str, Floats]:
        """The mesh's arrays and the problem's fields, by the names that expressions use."""
        return scalar_fields({**self.mesh.fields, **self.field_values})

    @cached_property
    def sharing(self) -> Sharing:
        return Sharing(self.mesh, self.conditions)

    @cached_property
    def network(self) -> Network | None:
        """Of the fractures, if there are any."""
        own = [condition.faces for condition in self.conditions if condition.filling]
        faces = np.sort(np.concatenate([np.zeros(0, np.int64), *own]))
        if not len(faces):
            return None
        rock_K = self.largest_conductivity(self.mesh.face_cells[faces].ravel())
        rock_K = rock_K.reshape(-1, 2).max(axis=1)
        return fracture_network(self.scope, self.conditions, faces, rock_K, self.bore_cells)

    @cached_property
    def held_apart(self) -> list[Condition]:
        return held_one_by_one(self.conditions, self.is_layered)

    @property
    def stated_walls(self) -> Ints:
        """The faces of barriers and fractures."""
        walls = [condition.faces for condition in self.conditions if condition.is_wall]
        return np.concatenate([np.zeros(0, np.int64), *walls])

    @cached_property
    def wall_faces(self) -> Ints:
        """The inner faces whose two sides have pressures of their own."""
        between, to_other_layers = parting_faces(self.mesh, self.held_apart, self.is_layered)
        return np.unique(np.concatenate([self.stated_walls, between, to_other_layers // 2]))

    @cached_property
    def forward_faces(self) -> Ints:
        """Those of barriers whose normals point the way that budgets count as inflow."""
        forward: list[Ints] = [np.zeros(0, np.int64)]
        for listed in self.items:
            wall = self.placed[listed.key.path]
            if (
                isinstance(wall, Condition)
                and wall.is_wall
                and wall.conductance
                and not wall.filling
            ):
                forward.append(wall.faces[faces_forward(self.mesh, listed, wall.faces)])
        return np.concatenate(forward)

    def connected_components(self) -> Ints:
        """For each cell, the number of the set of cells that water can reach from it."""
        mesh = self.mesh
        is_open = mesh.face_cells[:, 1] >= 0
        is_open[self.stated_walls] = False
        for condition in self.conditions:
            if condition.filling:
                is_open[condition.faces] = True
            elif condition.is_wall and condition.conductance:
                faces = condition.faces
                centroids = mesh.geometry.face_centroids[faces].T[..., None]
                values = self.values(condition.conductance, mesh.face_cells[faces, 0], centroids)
                is_open[faces] = (values[0] * condition.factors_on(faces))[:, 0] > 0
        return connected_components(mesh.face_cells.compress(is_open, axis=0), mesh.cell_count)

    def cell_numbers(self, cells: Ints) -> Ints:
        """In the whole mesh, of which this model's may be a piece."""
        return cells

    def owned(self, faces: Ints) -> Ints:
        """Of a face that two pieces share, the piece with its first cell has the conditions."""
        return faces[self.mesh.face_cells[faces, 0] < self.mesh.cell_count]

    def _check_values(self) -> None:
        check_values(self)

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
