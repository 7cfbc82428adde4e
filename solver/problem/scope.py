"""Turn a problem's values into formulas on one mesh, and evaluate those."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from solver import checks
from solver.arrays import Floats, Ints
from solver.errors import InputError, NoDataError, field_key, point_text, suggestion
from solver.mesh.mesh import AXES, Mesh
from solver.problem import formula
from solver.problem.feature_values import FeatureValue
from solver.problem.fields import (
    CellField,
    FieldSource,
    field_on_mesh,
    in_mesh_order,
    scalar_fields,
)
from solver.problem.formula import Node
from solver.problem.intervals import Enclosure, enclose, may_be_rough
from solver.problem.parser import parse
from solver.problem.raster import Raster, RasterValue
from solver.problem.raster_bounds import enclose_raster
from solver.problem.stepped import NO_TIME, TIME, value_at
from solver.problem.values import Value


@dataclass(frozen=True)
class CellArray:
    """Arrays with the same content are equal, so formulas made of them are too."""

    values: Floats = field(compare=False)
    digest: bytes

    @staticmethod
    def of(values: Floats) -> "CellArray":
        values = np.array(values, float)
        return CellArray(values, hashlib.blake2b(values.data).digest())


@dataclass(frozen=True)
class PythonFunction:
    function: Callable[..., Any]


_Name = str | CellArray | RasterValue | FeatureValue | PythonFunction


def calls_python(nodes: Sequence[Node]) -> bool:
    return any(isinstance(name, PythonFunction) for name in formula.names_in(nodes))


class Scope:
    """The coordinates, cell arrays and time that expressions may name."""

    def __init__(
        self,
        mesh: Mesh,
        fields: Mapping[str, np.ndarray | FieldSource],
        time: float | None = None,
        crs: str | None = None,
    ) -> None:
        """A steady problem has no `time`."""
        self.mesh, self.time, self.crs = mesh, time, crs or mesh.crs
        self.fields = {name: self._on_mesh(name, entry) for name, entry in fields.items()}
        own = {name: field.values for name, field in self.fields.items()}
        self._names: dict[str, Floats | str | RasterValue | FeatureValue | CellArray] = {
            **scalar_fields({**mesh.fields, **own}),
            **{name: RasterValue(raster) for name, raster in self.interpolated.items()},
            **{axis: axis for axis in AXES[: mesh.dimension]},
        }

    def at(self, time: float) -> Self:
        other = copy(self)
        other.time = time
        return other

    def with_names(self, names: Mapping[str, FeatureValue | CellArray]) -> Self:
        """For the values of one item, which may name its layer's columns."""
        other = copy(self)
        other._names = {**self._names, **names}
        return other

    @property
    def height(self) -> Node:
        """In a section or in 3D, the last axis is up."""
        return formula.name(AXES[self.mesh.dimension - 1])

    @property
    def has_time(self) -> bool:
        """Whether `t` names it."""
        return self.time is not None and TIME not in self._names

    @cached_property
    def interpolated(self) -> dict[str, Raster]:
        """The fields that are taken at each point, and not once for each cell."""
        of_mesh = {
            name: Raster(values, box, is_interpolated=True)
            for name, (values, box) in self.mesh.grids.items()
            if name not in self.fields
        }
        return of_mesh | {
            name: field.raster
            for name, field in self.fields.items()
            if field.raster is not None and field.raster.is_interpolated
        }

    def _on_mesh(self, name: str, source: np.ndarray | FieldSource) -> CellField:
        key = field_key("fields", name)
        if not isinstance(source, FieldSource):
            return CellField(self.per_cell(key, source))
        try:
            return field_on_mesh(source, self.mesh, self.crs)
        except InputError as error:
            raise InputError(key, str(error)) from None

    def fields_in(self, nodes: Sequence[Node]) -> dict[str, CellField]:
        """Those of the problem's fields that some formulas use."""
        used = {
            name.raster if isinstance(name, RasterValue) else name
            for name in formula.names_in(nodes)
        }
        return {
            name: field
            for name, field in self.fields.items()
            if (field.raster if name in self.interpolated else CellArray.of(field.values)) in used
        }

    def per_cell(self, key: str, values: np.ndarray) -> Floats:
        """Accept one value for each cell, as the mesh has them or as its file did."""
        try:
            values = np.asarray(values, float)
        except (TypeError, ValueError):
            raise InputError(key, "must hold numbers") from None
        return in_mesh_order(self.mesh, key, np.atleast_1d(values))

    def compile(self, key: str, value: Value) -> Node:
        return self.now(self.compile_in_time(key, value))

    def now(self, node: Node) -> Node:
        return (
            node
            if self.time is None
            else formula.substitute(node, {TIME: formula.number(self.time)})
        )

    def compile_in_time(self, key: str, value: Value) -> Node:
        """With `t` left as a name."""
        value = value_at(key, value, self.time)
        if isinstance(value, str):
            node = parse(value, key)
            meanings = {word: self._meaning(key, word) for word in formula.names_in([node])}
            return formula.substitute(node, meanings)
        if callable(value):
            return formula.name(PythonFunction(value))
        if isinstance(value, np.ndarray) and value.ndim > 0:
            if value.ndim > 1:
                raise InputError(key, f"needs one number per cell, not shape {value.shape}")
            return formula.name(CellArray.of(self.per_cell(key, value)))
        return formula.number(checks.number(key, np.asarray(value).item()))

    def _meaning(self, key: str, word: str) -> Node:
        if word == TIME and self.has_time:
            return formula.name(TIME)
        alike = [name for name in self._names if name.lower() == word.lower()]
        if word in self._names or len(alike) == 1:
            meant = self._names[word if word in self._names else alike[0]]
            return formula.name(CellArray.of(meant) if isinstance(meant, np.ndarray) else meant)
        if word.lower() == "z":
            raise InputError(key, "unknown name 'z': the mesh is two-dimensional")
        if word == TIME:
            raise InputError(key, f"unknown name 't': it is the time, {NO_TIME}")
        known = [*self._names, "pi"]
        raise InputError(key, f"unknown name {checks.shown(word)}{suggestion(word, known)}")

    def evaluate(
        self,
        key: str,
        nodes: Sequence[Node],
        cells: Ints,
        x: Floats,
        strict: bool = True,
        known: formula.Known | None = None,
    ) -> list[Floats]:
        """Values at x (dim, cells, points), which is relative to the mesh's origin.

        Each is (cells, points), or (cells, 1) if it does not vary inside cells.
        """
        origin = self.mesh.origin
        world = x + origin[:, None, None] if origin.any() else x

        def look_up(name: _Name) -> Floats:
            if isinstance(name, RasterValue):
                return name.raster.at(world, name.derivatives)
            if isinstance(name, FeatureValue):
                return name.at(world.mean(axis=2).T)[:, None]
            if isinstance(name, CellArray):
                return np.asarray(name.values[cells, None], float)
            if isinstance(name, PythonFunction):
                return np.broadcast_to(np.asarray(name.function(*world), float), x.shape[1:])
            return world[AXES.index(name)]

        results = []
        for values in formula.evaluate(nodes, look_up, known):
            values = np.broadcast_to(values, np.broadcast_shapes(values.shape, (len(cells), 1)))
            if strict and not np.isfinite(values).all():
                raise self._not_finite(key, nodes, cells, x, ~np.isfinite(values))
            results.append(values)
        return results

    def _not_finite(
        self, key: str, nodes: Sequence[Node], cells: Ints, x: Floats, marked: np.ndarray
    ) -> InputError:
        """Blame a gap in a field's file, if there is one at the first point that is marked."""
        row, column = np.unravel_index(marked.argmax(), marked.shape)
        cell, point, place = cells[row], x[:, row, column] + self.mesh.origin, self.place(x, marked)
        for name, used in self.fields_in(nodes).items():
            if name in self.interpolated:
                value, taken_at = self.interpolated[name].at(point[:, None]), point
            else:
                value, taken_at = used.values[cell], self.mesh.cell_centroids[cell]
            if used.gap is not None and np.isnan(value).any():
                gap = used.gap(int(cell), taken_at)
                if isinstance(gap, NoDataError):
                    cause = f"{key} needs {gap.key} at {place}, but {gap.cause}"
                    return NoDataError(field_key("fields", name), cause)
                return InputError(
                    field_key("fields", name), f"{gap}, and {key} needs it at {place}"
                )
        return InputError(key, f"is not finite at {place}")

    def may_be_rough(self, nodes: Sequence[Node]) -> bool:
        """Whether `enclose` could find anything."""
        if any(isinstance(name, RasterValue) for name in formula.names_in(nodes)):
            return True
        return may_be_rough(nodes, lambda name: isinstance(name, str))

    def enclose(
        self, nodes: Sequence[Node], cells: Ints, corners: Floats, are_boxes: bool = False
    ) -> list[Enclosure]:
        """Bounds over simplices, or boxes by two corners: (cells, corners, dim) from the origin.

        A Python function cannot be looked into, and counts as its value at one corner.
        """
        world = np.ascontiguousarray((corners + self.mesh.origin).T)
        low, high = world.min(axis=1), world.max(axis=1)

        def look_up(name: _Name) -> Enclosure:
            if isinstance(name, RasterValue):
                return enclose_raster(name, low, high)
            if isinstance(name, FeatureValue):
                return Enclosure.constant(name.at(world.mean(axis=1).T))
            if isinstance(name, CellArray):
                return Enclosure.constant(name.values[cells])
            if isinstance(name, PythonFunction):
                values = np.asarray(name.function(*world[:, :1].mT), float)
                return Enclosure.constant(np.broadcast_to(values, (len(cells), 1))[:, 0])
            axis = AXES.index(name)
            if are_boxes:
                return Enclosure(low[axis], high[axis], np.zeros(()))
            return Enclosure.affine(world[axis])

        return enclose(nodes, look_up)

    def place(self, x: Floats, marked: np.ndarray, digits: int = 12) -> str:
        """The first point of x (dim, cells, points) that is marked, as text."""
        cell, point = np.unravel_index(marked.argmax(), marked.shape)
        return self.rounded(x[:, cell, point], digits)

    def rounded(self, point: Floats, digits: int) -> str:
        """A point from the mesh's origin as text, to so many digits of the mesh's size."""
        decimals = digits - int(np.ceil(np.log10(np.ptp(self.mesh.bounds, axis=0).max())))
        return point_text((point + self.mesh.origin).round(decimals) + 0.0)

    def at_points(self, key: str, value: Value, cells: Ints, points: Floats) -> Floats:
        """One value for each of `points` (n, dim), which lie in `cells`."""
        return self.evaluate(key, [self.compile(key, value)], cells, points.T[..., None])[0][:, 0]
