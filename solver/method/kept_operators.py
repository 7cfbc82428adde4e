"""The cells' operators and their source, kept while the data that they depend on stay the same."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.limits import release_freed_memory
from solver.method.backend import Backend
from solver.method.building import build_operators
from solver.method.open_bores import open_bores
from solver.method.responses import Operators
from solver.method.schemes import Method
from solver.problem.formula import Node
from solver.problem.materials import Material
from solver.problem.model import Model
from solver.problem.scope import calls_python


@dataclass(frozen=True, eq=False)
class _Kept:
    for_conductivity: object
    operators: Operators
    for_source: object
    source: Floats  # Π_k f


class KeptOperators:
    def __init__(self, order: int, method: Method, backend: Backend) -> None:
        self._order, self._method, self._backend = order, method, backend
        # It is replaced whole, since a superseded solve may still be using this object.
        self._kept: _Kept | None = None

    @property
    def last(self) -> Operators | None:
        return self._kept.operators if self._kept else None

    def with_source(
        self, model: Model, make_room: Callable[[], None], trusts_functions: bool = False
    ) -> tuple[Operators, Floats]:
        """`make_room` is called before new operators are built.

        A Python function may answer differently each time, unless it is trusted not to.
        """

        def formulas(of: Callable[[Material], tuple[Node, ...]]) -> object:
            """Equal results mean equal values in every cell, as equal formulas are one object."""
            nodes = [of(material) for material in model.materials]
            if not trusts_functions and any(map(calls_python, nodes)):
                return object()
            return nodes, model.material_of.tobytes()

        bores = open_bores(model, self._backend.over_ranks)
        for_conductivity = formulas(lambda material: material.K.entries), bores.fingerprint
        for_source = formulas(lambda material: material.source.nodes)
        kept = self._kept
        is_same = kept is not None and kept.for_conductivity == for_conductivity
        if self._backend.over_ranks(is_same, np.logical_and) and kept is not None:
            operators = kept.operators
            source = (
                kept.source if kept.for_source == for_source else operators.project_source(model)
            )
        else:
            self._kept = kept = None  # their memory is needed
            make_room()
            self._backend.require_memory(model.mesh, self._order, self._method)
            release_freed_memory()
            operators, source = build_operators(model, self._order, self._method, bores)
        self._kept = _Kept(for_conductivity, operators, for_source, source)
        return operators, source
