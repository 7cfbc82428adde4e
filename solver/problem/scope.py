"""Turn a problem's values into formulas on one mesh, and evaluate those."""

import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from solver import checks
from solver.arrays import Floats, Ints
from solver.errors import InputError, point_text, suggestion
from solver.mesh.mesh import AXES, Mesh
from solver.problem import formula
from solver.problem.formula import Node
from solver.problem.parser import parse
from solver.problem.problem import FieldSource, Value
from solver.problem.random_field import RandomField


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


_samples: WeakKeyDictionary[Mesh, dict[FieldSource, Floats]] = WeakKeyDictionary()


def sampled(source: FieldSource, mesh: Mesh) -> Floats:
    """Random fields are slow to draw and never change, so a mesh remembers its last few."""
    if not isinstance(source, RandomField):
        return source.sample(mesh)
    known = _samples.setdefault(mesh, {})
    if (values := known.get(source)) is None:
        if len(known) >= 4:
            known.clear()
        values = known[source] = source.sample(mesh)
    return values


class Scope:
    """The coordinates and cell arrays that expressions may name."""

    def __init__(self, mesh: Mesh, fields: Mapping[str, np.ndarray | FieldSource]) -> None:
        self.mesh = mesh
        self.own_fields = {name: self._sampled(name, entry) for name, entry in fields.items()}
        arrays = scalar_fields({**mesh.fields, **self.own_fields})
        self._names: dict[str, Floats | str] = {**arrays, **{a: a for a in AXES[: mesh.dimension]}}

    def _sampled(self, name: str, source: np.ndarray | FieldSource) -> Floats:
        key = f"fields.{name}"
        if not isinstance(source, FieldSource):
            return self.per_cell(key, source)
        try:
            return sampled(source, self.mesh)
        except InputError as error:
            raise InputError(key, str(error)) from None

    def per_cell(self, key: str, values: np.ndarray) -> Floats:
        """Accept one value for each cell, as the mesh has them or as its file did."""
        try:
            values = np.asarray(values, float)
        except (TypeError, ValueError):
            raise InputError(key, "must hold numbers") from None
        return in_mesh_order(self.mesh, key, np.atleast_1d(values))

    def compile(self, key: str, value: Value) -> Node:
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
        alike = [name for name in self._names if name.lower() == word.lower()]
        if word in self._names or len(alike) == 1:
            meant = self._names[word if word in self._names else alike[0]]
            return formula.name(meant if isinstance(meant, str) else CellArray.of(meant))
        if word.lower() == "z":
            raise InputError(key, "unknown name 'z': the mesh is two-dimensional")
        known = [*self._names, "pi"]
        raise InputError(key, f"unknown name {checks.shown(word)}{suggestion(word, known)}")

    def evaluate(
        self, key: str, nodes: Sequence[Node], cells: Ints, x: Floats, strict: bool = True
    ) -> list[Floats]:
        """Values at x (dim, cells, points), which is relative to the mesh's origin.

        Each is (cells, points), or (cells, 1) if it does not vary inside cells.
        """
        origin = self.mesh.origin
        world = x + origin[:, None, None] if origin.any() else x

        def look_up(name: str | CellArray | PythonFunction) -> Floats:
            if isinstance(name, CellArray):
                return np.asarray(name.values[cells, None], float)
            if isinstance(name, PythonFunction):
                return np.broadcast_to(np.asarray(name.function(*world), float), x.shape[1:])
            return world[AXES.index(name)]

        results = []
        for values in formula.evaluate(nodes, look_up):
            values = np.broadcast_to(values, np.broadcast_shapes(values.shape, (len(cells), 1)))
            if strict and not np.isfinite(values).all():
                raise InputError(key, f"is not finite at {self.place(x, ~np.isfinite(values))}")
            results.append(values)
        return results

    def place(self, x: Floats, marked: np.ndarray) -> str:
        """The first point of x (dim, cells, points) that is marked, as text."""
        cell, point = np.unravel_index(marked.argmax(), marked.shape)
        return point_text(np.round(x[:, cell, point], 12) + self.mesh.origin)

    def at_points(self, key: str, value: Value, cells: Ints, points: Floats) -> Floats:
        """One value for each of `points` (n, dim), which lie in `cells`."""
        return self.evaluate(key, [self.compile(key, value)], cells, points.T[..., None])[0][:, 0]


def in_mesh_order(mesh: Mesh, key: str, values: Floats) -> Floats:
    if mesh.kept_cells is not None and len(values) == len(mesh.kept_cells):
        return values[mesh.kept_cells]
    if len(values) != mesh.cell_count:
        raise InputError(
            key, f"has {len(values):,} values, but the mesh has {mesh.cell_count:,} cells"
        )
    return values
