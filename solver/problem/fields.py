"""Named values in each cell, and where they come from."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, TypeVar, cast, runtime_checkable
from weakref import WeakKeyDictionary

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import InputError
from solver.mesh.mesh import INPUT_CELL, Mesh
from solver.problem.random_field import RandomField
from solver.problem.raster import Raster

Array = TypeVar("Array", bound=np.ndarray)


@runtime_checkable
class FieldSource(Protocol):
    """Cell values that are made or read for whichever mesh is used."""

    def sample(self, mesh: Mesh) -> Floats: ...


@runtime_checkable
class MapSource(Protocol):
    """A field that has a coordinate system of its own."""

    def place(self) -> tuple[str | None, Floats]: ...

    def on_map(self, mesh: Mesh, crs: str | None) -> "CellField": ...


@dataclass(frozen=True, eq=False)
class CellField:
    """A field on one mesh."""

    values: Floats  # in each cell; NaN where its file has none
    raster: Raster | None = None  # the grid that they were sampled from
    gap: Callable[[int, Floats], InputError] | None = None  # why a cell's point has no value
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what was done to its file's values

    def complete_values(self, mesh: Mesh) -> Floats:
        """The values, of which none may be missing."""
        missing = np.flatnonzero(np.isnan(self.values))
        if len(missing) and self.gap is not None:
            raise self.gap(int(missing[0]), mesh.cell_centroids[missing[0]])
        return self.values

    def following(self, input_cells: Ints) -> "CellField":
        """On a mesh whose cells are pieces of these."""
        gap = self.gap and partial(_gap_of_piece, self.gap, input_cells)
        return replace(self, values=self.values[input_cells], gap=gap)


def _gap_of_piece(
    gap: Callable[[int, Floats], InputError], input_cells: Ints, cell: int, point: Floats
) -> InputError:
    return gap(int(input_cells[cell]), point)


_random_samples: WeakKeyDictionary[Mesh, dict[RandomField, Floats]] = WeakKeyDictionary()


def field_on_mesh(source: FieldSource, mesh: Mesh, crs: str | None = None) -> CellField:
    """A cut mesh takes the values of the mesh that it was cut from."""
    if mesh.uncut is not None:
        before = field_on_mesh(source, mesh.uncut, crs)
        return before.following(mesh.fields[INPUT_CELL].astype(int))
    if isinstance(source, MapSource):
        return source.on_map(mesh, crs)
    if isinstance(source, Raster):
        return CellField(source.sample(mesh), source)
    if hasattr(source, "on_mesh"):
        field: CellField = source.on_mesh(mesh)
        return field
    if not isinstance(source, RandomField):
        return CellField(source.sample(mesh))
    # Random fields are slow to draw and never change, so a mesh remembers its last few.
    known = _random_samples.setdefault(mesh, {})
    if (values := known.get(source)) is None:
        if len(known) >= 4:
            known.clear()
        values = known[source] = source.sample(mesh)
    return CellField(values)


def in_mesh_order(mesh: Mesh, key: str, values: Array) -> Array:
    """Accept one value for each cell, as the mesh has them or as its file did, before any cut."""
    if mesh.uncut is not None and (
        len(values) != mesh.cell_count or len(values) == mesh.uncut.cell_count
    ):
        return in_mesh_order(mesh.uncut, key, values)[mesh.fields[INPUT_CELL].astype(int)]
    if mesh.kept_cells is not None and len(values) == len(mesh.kept_cells):
        return values[mesh.kept_cells]
    if len(values) != mesh.cell_count and len(values) in plan_counts(mesh):
        assert mesh.extruded_from is not None
        plan, columns = mesh.extruded_from
        positions: Ints = in_mesh_order(plan, key, np.arange(len(values)))[columns]
        return cast(Array, values[positions])
    if len(values) != mesh.cell_count:
        raise InputError(
            key, f"has {len(values):,} values, but the mesh has {mesh.cell_count:,} cells"
        )
    return values


def value_counts(mesh: Mesh) -> set[int]:
    """The numbers of its cells, as it has them and as its file did."""
    return {mesh.cell_count, *([] if mesh.kept_cells is None else [len(mesh.kept_cells)])}


def plan_counts(mesh: Mesh) -> set[int]:
    """Those of its plan, if it was extruded. Values for a plan serve every layer."""
    return set() if mesh.extruded_from is None else value_counts(mesh.extruded_from[0])


def scalar_fields(fields: Mapping[str, Floats]) -> dict[str, Floats]:
    """Cell arrays under names that expressions can spell; component i of `a` is `a_i`."""
    named = {name: values for name, values in fields.items() if values.ndim == 1}
    named = {name: values for name, values in named.items() if name.isidentifier()}
    for name, values in fields.items():
        word = re.sub(r"\W+", "_", name).strip("_")
        word = word if word.isidentifier() else f"_{word}"
        if values.ndim == 1 and name not in named:
            named.setdefault(word, values)
        elif values.ndim > 1:
            for i, column in enumerate(values.reshape(len(values), -1).T):
                named.setdefault(f"{word}_{i}", column)
    return named
