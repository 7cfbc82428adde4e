"""What a kind of item may ask of the mesh that it is laid on."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from solver import checks
from solver.arrays import Bools, Floats, Ints
from solver.errors import FieldKey, FieldPath, InputError, counted, point_text, suggestion
from solver.mesh.cut.shapes import Bore, snapping_distance
from solver.mesh.mesh import AXES, Mesh
from solver.problem.conductivity import Tensor, compile_conductivity
from solver.problem.doubts import covered_share, lost_part
from solver.problem.feature_values import FeatureValue
from solver.problem.formula import ONE
from solver.problem.item_kind import SELECTING_KEYS, ListedItem, Support
from solver.problem.item_shapes import ItemShapes, item_shapes
from solver.problem.on_shapes import FacesInPlan, in_area, inner_points, on_surface
from solver.problem.placed import Expression, HeldCells, compile_value
from solver.problem.scope import CellArray, Scope
from solver.problem.wells import WellPoints, place_well

_NOUNS = {
    Support.CELLS: "cell",
    Support.OUTER_FACES: "boundary face",
    Support.INNER_FACES: "inner face",
    Support.ANY_FACES: "face",
}


def group_members(mesh: Mesh, listed: ListedItem[Any]) -> Ints:
    """The group has the item's name for it, or the only one that differs in letter case alone."""
    wanted, support = listed.item.group, listed.kind.support
    groups = mesh.face_groups if support.is_faces else mesh.cell_groups
    alike = [name for name in groups if name.lower() == wanted.lower()]
    if wanted not in groups and len(alike) != 1:
        hint = suggestion(wanted, groups)
        cause = f"the mesh has no {_NOUNS[support]} group {checks.shown(wanted)}{hint}"
        raise InputError(listed.key / "group", cause)
    return np.unique(groups[wanted if wanted in groups else alike[0]])


class Placer:
    """Compiles items' values and finds their places. It keeps the places, by the items' paths,
    and gives the same when it is asked again.
    """

    def __init__(self, scope: Scope, items: Sequence[ListedItem[Any]] = ()) -> None:
        """`items` are all those whose places it may be asked to find."""
        self.scope, self.mesh, self._items = scope, scope.mesh, items
        self.selections: dict[FieldPath, Ints] = {}
        self.sources: dict[FieldPath, WellPoints] = {}
        self.held: dict[FieldPath, HeldCells] = {}
        self.warnings: list[str] = []
        self._columns: dict[FieldPath, Mapping[str, FeatureValue | CellArray]] = {}
        self.fixed_thickness = ONE  # of a confined aquifer, which multiplies each K

    def with_scope(self, scope: Scope) -> Self:
        other = copy(self)
        other.scope = scope
        return other

    @cached_property
    def inner_points(self) -> Floats:
        return inner_points(self.mesh)

    @cached_property
    def _plan(self) -> FacesInPlan:
        return FacesInPlan(self.mesh)

    @cached_property
    def _shapes(self) -> dict[FieldPath, ItemShapes]:
        found = {listed.key.path: item_shapes(self.mesh, listed) for listed in self._items}
        return {path: shapes for path, shapes in found.items() if shapes is not None}

    @cached_property
    def _faces_along(self) -> dict[FieldPath, Ints]:
        """Those on each item's line. One search serves all, as there may be thousands."""
        lines = {path: own.segments for path, own in self._shapes.items() if len(own.segments)}
        faces = self._plan.along(list(lines.values()))
        return {path: faces[row] for row, path in enumerate(lines)}

    def scope_of(self, listed: ListedItem[Any]) -> Scope:
        """With the columns of its layer."""
        features, path = listed.features, listed.key.path
        if features is None or not features.columns:
            return self.scope
        if path not in self._columns:
            self._columns[path] = features.names
            if listed.kind.support is Support.CELLS:
                rows = features.finder.at(self.inner_points + self.mesh.origin)
                numbers = features.numbers.items()
                self._columns[path] = {word: CellArray.of(own[rows]) for word, own in numbers}
        return self.scope.with_names(self._columns[path])

    def expression(self, listed: ListedItem[Any], name: str) -> Expression | None:
        """The value of one of its keys, if that is set."""
        return compile_value(self.scope_of(listed), listed.key / name, getattr(listed.item, name))

    def conductivity(self, listed: ListedItem[Any], name: str) -> Tensor | None:
        value = getattr(listed.item, name)
        return (
            None
            if value is None
            else compile_conductivity(self.scope_of(listed), listed.key / name, value)
        )

    def point_sources(
        self, key: FieldKey, at: Sequence[float], to: Sequence[float] | None
    ) -> WellPoints:
        """For a rate of one."""
        if key.path not in self.sources:
            self.sources[key.path] = place_well(self.mesh, key, at, to, 1.0)
        return self.sources[key.path]

    def bore_sources(self, key: FieldKey, locate: Callable[[Mesh], Bore | None]) -> WellPoints:
        """A rate of one, spread evenly over the cells of the bore that `locate` gives."""
        if key.path in self.sources:
            return self.sources[key.path]
        bore = locate(self.mesh)
        assert bore is not None
        low, high = bore.ends.min(axis=0) - 2 * bore.radius, bore.ends.max(axis=0) + 2 * bore.radius
        x = self.inner_points[:, 0]
        cells = np.flatnonzero((x >= low[0]) & (x <= high[0]))
        cells = cells[bore.holds(self.inner_points[cells])]
        if not len(cells):
            raise InputError(key / "radius", "the mesh has not been cut round this bore")
        shares = self.mesh.cell_measures[cells] / self.mesh.cell_measures[cells].sum()
        points = self.inner_points[cells]
        self.sources[key.path] = WellPoints(cells, points, shares, bore.ends, bore)
        return self.sources[key.path]

    def held_cells(self, key: FieldKey, cells: Ints) -> HeldCells:
        if key.path in self.held:
            return self.held[key.path]
        faces = self.mesh.cell_faces.take(cells)
        is_second = self.mesh.face_cells[faces.values, 0] != cells[faces.rows]
        sides = 2 * faces.values + np.where(is_second, 1, 0)
        self.held[key.path] = HeldCells(cells, np.sort(sides))
        return self.held[key.path]

    def select(self, listed: ListedItem[Any]) -> Ints:
        """The cells or faces that its selecting keys choose. There must be some."""
        if listed.key.path in self.selections:
            return self.selections[listed.key.path]
        mesh, item, support = self.mesh, listed.item, listed.kind.support
        chosen = self.candidates(listed)
        if item.where is not None and len(chosen):
            if support.is_faces:
                cells, points = mesh.face_cells[chosen, 0], mesh.geometry.face_centroids[chosen]
            else:
                cells, points = chosen, self.inner_points[chosen]
            holds = self.scope_of(listed).at_points(listed.key / "where", item.where, cells, points)
            chosen = chosen[holds != 0]
        if not len(chosen):
            blamed = "group" if item.where is None else "where"
            key = listed.key / ("picked" if item.picked else blamed)
            is_curtain = mesh.dimension == 3 and item.line is not None
            hint = "; in 3D a line is a vertical curtain, with no level faces" if is_curtain else ""
            raise InputError(key, f"the selection matches no {_NOUNS[support]}{hint}")
        if support in (Support.OUTER_FACES, Support.INNER_FACES):
            chosen = self._on_support(listed, chosen)
        is_narrowed = any(getattr(item, name) is not None for name in SELECTING_KEYS[1:])
        if support.is_faces and item.group and not is_narrowed:
            self._check_side(listed, chosen)
        self.selections[listed.key.path] = chosen
        return chosen

    def candidates(self, listed: ListedItem[Any]) -> Ints:
        """What its `where` chooses from. A group's faces may lie off the kind's support."""
        mesh, item, support = self.mesh, listed.item, listed.kind.support
        if (shapes := self._shapes.get(listed.key.path)) is None:
            chosen = (
                self._whole_support(support) if item.group is None else group_members(mesh, listed)
            )
        else:
            chosen = self._on_shapes(listed, shapes)
            if item.group is not None:
                chosen = np.intersect1d(chosen, group_members(mesh, listed))
        if item.picked is not None:
            centroids = mesh.face_centroids if support.is_faces else mesh.cell_centroids
            chosen = chosen[item.picked.holds(listed.key / "picked", centroids[chosen])]
        return chosen

    def _on_shapes(self, listed: ListedItem[Any], shapes: ItemShapes) -> Ints:
        mesh, support = self.mesh, listed.kind.support
        if not len(shapes.segments):
            chosen: Ints = np.arange(mesh.face_count if support.is_faces else mesh.cell_count)
        elif support is Support.OUTER_FACES:
            chosen = self._plan.traced_by(shapes.segments)
        else:
            chosen = self._faces_along[listed.key.path]
        if shapes.surface:
            chosen = chosen[on_surface(mesh, chosen, shapes.surface)]
        elif shapes.area is not None and support.is_faces:
            centroids = mesh.geometry.face_centroids[chosen]
            chosen = chosen[in_area(shapes.area, centroids, snapping_distance(mesh))]
        elif shapes.area is not None:
            chosen = chosen[in_area(shapes.area, self.inner_points[chosen])]
        supported = chosen[self._is_on_support(support, chosen)]
        if len(supported):
            self._check_polygon(listed, shapes, chosen)
            return supported
        stated = "polygon" if listed.item.line is None else "line"
        key = listed.key / ("file" if listed.features else stated)
        if support is Support.OUTER_FACES:
            raise InputError(key, "it covers no part of the boundary")
        if len(chosen):
            cause = f"it lies on the boundary, where a {listed.kind.table} cannot lie"
            raise InputError(key, cause)
        corners = np.concatenate([shapes.borders, shapes.segments]).reshape(-1, 2)
        if len(corners) and mesh.dimension == 2 and (mesh.locator.cells_at(corners) >= 0).all():
            if listed.item.line is None or listed.item.polygon is None:
                cause = f"it is thinner than {snapping_distance(mesh):.2g}, the finest that is cut"
                raise InputError(key, cause)
            raise InputError(key, "no part of it lies in the polygon")
        low, high = (point_text(corner) for corner in mesh.bounds)
        raise InputError(key, f"it lies outside the domain, which reaches from {low} to {high}")

    def _check_polygon(self, listed: ListedItem[Any], shapes: ItemShapes, chosen: Ints) -> None:
        if listed.features or (shapes.area is None and not shapes.surface):
            return
        mesh, finest, doubt = self.mesh, snapping_distance(self.mesh), ""
        if shapes.area is not None and (point := lost_part(shapes.area, finest)) is not None:
            doubt = (
                f"its polygon is lost near {point_text(point + mesh.origin[:2])}, where it or a "
                f"gap in it is thinner than {finest:.2g}; a barrier or fracture can stand for that"
            )
        elif shapes.surface and not len(shapes.segments):
            share = covered_share(mesh, chosen, shapes.surface)
            if share not in (None, 1):
                doubt = (
                    f"its faces have {share:.1%} of its polygon's area, as that only just misses "
                    "faces of the mesh: put it exactly on them, or further off"
                )
        if doubt and f"{listed.key}: {doubt}" not in self.warnings:
            self.warnings.append(f"{listed.key}: {doubt}")

    def _is_on_support(self, support: Support, members: Ints) -> Bools:
        if support not in (Support.OUTER_FACES, Support.INNER_FACES):
            return np.ones(len(members), bool)
        is_outer = self.mesh.face_cells[members, 1] < 0
        return is_outer if support is Support.OUTER_FACES else ~is_outer

    def _whole_support(self, support: Support) -> Ints:
        mesh = self.mesh
        if support is Support.OUTER_FACES:
            return mesh.boundary_faces
        if support is Support.INNER_FACES:
            return np.flatnonzero(mesh.face_cells[:, 1] >= 0)
        return np.arange(mesh.face_count if support.is_faces else mesh.cell_count)

    def _on_support(self, listed: ListedItem[Any], faces: Ints) -> Ints:
        """Say so if a group has faces where the item cannot hold."""
        support = listed.kind.support
        kept = faces[self._is_on_support(support, faces)]
        if support is Support.OUTER_FACES:
            elsewhere, own = "inside the mesh, where a boundary condition cannot hold", "outer"
        else:
            elsewhere, own = f"on the boundary, where a {listed.kind.table} cannot lie", "inner"
        if not len(kept):
            cause = (
                f"the selection matches no {_NOUNS[support]}, only {counted(len(faces), 'face')}"
            )
            raise InputError(listed.key / "group", f"{cause} {elsewhere}")
        if len(kept) < len(faces):
            self.warnings.append(
                f"{listed.key}: {len(faces) - len(kept):,} of its {len(faces):,} faces are "
                f"{elsewhere}; it holds on the {own} ones only"
            )
        return kept

    def _check_side(self, listed: ListedItem[Any], chosen: Ints) -> None:
        """Say so if rounding keeps some faces out of a side of the bounding box, such as xmax."""
        mesh, group = self.mesh, listed.item.group.lower()
        if group in mesh.named_faces or group[1:] not in ("min", "max") or group[0] not in AXES:
            return
        axis, others = AXES.index(group[0]), mesh.boundary_faces
        others = others[~np.isin(others, chosen, kind="table")]
        end, outward = (0, -1) if group.endswith("min") else (1, 1)
        places = mesh.geometry.face_centroids[others, axis] + mesh.origin[axis]
        gaps = np.abs(places - mesh.bounds[end, axis])
        thickness = mesh.cell_measures[mesh.face_cells[others, 0]] / mesh.face_measures[others]
        # A tiny face, as at a fault, would make its cell seem far thicker than it is.
        thickness = np.minimum(thickness, np.ptp(mesh.bounds[:, axis]))
        is_missed = (outward * mesh.face_normals[others, axis] > 0.9999) & (gaps < 0.01 * thickness)
        if is_missed.any():
            self.warnings.append(
                f"{listed.key}: {group} leaves out {counted(int(is_missed.sum()), 'face')} within "
                f"{gaps[is_missed].max():.2g} of that side; `where` can choose them all"
            )
