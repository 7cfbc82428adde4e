"""A problem laid on a mesh: which data hold in each cell and on each face."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import FieldPath
from solver.gis.systems import distortion_warnings
from solver.mesh.geometry import Simplices
from solver.mesh.graphs import connected_components
from solver.mesh.mesh import Mesh
from solver.problem.coefficients import Coefficients, Wetness
from solver.problem.doubts import bore_clashes
from solver.problem.enclosures import enclosure_warnings
from solver.problem.fields import scalar_fields
from solver.problem.formula import ZERO, number
from solver.problem.held import held_one_by_one, parting_faces
from solver.problem.item_kind import ListedItem
from solver.problem.items.boundary import BOUNDARY
from solver.problem.layer_items import resolved_items, with_layers_inside
from solver.problem.map_system import crs_in_force
from solver.problem.materials import assign_materials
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


class Model(Coefficients):
    """With its items placed, and its conditions settled where they overlap."""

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
