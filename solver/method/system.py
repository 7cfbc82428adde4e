"""The assembled system, and its reuse when only sources, wells or boundary values change."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from solver.arrays import Floats, Ints
from solver.limits import release_freed_memory, require_memory_to_solve
from solver.method.assembly import assemble, free_faces
from solver.method.boundary import BoundaryData, Parts
from solver.method.linear import LinearSolver
from solver.method.responses import Operators, build_operators
from solver.method.size import memory_for
from solver.problem.formula import Node, names_in
from solver.problem.model import Material, Model
from solver.problem.scope import PythonFunction


@dataclass(frozen=True, eq=False)
class System:
    operators: Operators
    free: Ints  # the faces whose pressure is unknown, in the matrix's order
    matrix: sparse.bsr_array

    @cached_property
    def linear(self) -> LinearSolver:
        return LinearSolver(self.matrix, self.operators.frames.centres.shape[1])


class Workspace:
    """Keeps the last system, for as long as it holds."""

    def __init__(self) -> None:
        # One tuple, replaced whole, since a superseded solve may still be using this object.
        self._kept: tuple[Any, System, Any, Floats] | None = None

    @property
    def system(self) -> System | None:
        return self._kept[1] if self._kept else None

    def prepare(
        self, model: Model, order: int, method: str, data: BoundaryData, parts: Parts
    ) -> tuple[System, Floats]:
        """The system, and Π_k f."""
        mesh = model.mesh
        kinds = [array.tobytes() for array in (np.packbits(data.given), data.leaky, data.leakage)]
        key = mesh, order, method == "mvem", kinds, _formulas(model, lambda m: m.K.entries)
        source_key = _formulas(model, lambda m: m.source.nodes)
        if (kept := self._kept) and kept[0] == key:
            _, system, old_source_key, source = kept
            system.linear.expect_more()
            if source_key != old_source_key:
                source = system.operators.project_source(model)
        else:
            self._kept = kept = None  # its memory is needed
            require_memory_to_solve(memory_for(mesh, order), "order", order, mesh.cell_count)
            release_freed_memory()
            operators, source = build_operators(model, order, method)
            free = free_faces(mesh, data.given)
            matrix = assemble(mesh, operators.responses, free, data, parts.first_faces())
            system = System(operators, free, matrix)
            release_freed_memory()
        self._kept = key, system, source_key, source
        return system, source


def _formulas(model: Model, of: Callable[[Material], tuple[Node, ...]]) -> object:
    """Equal results mean equal values in every cell, as equal formulas are the same object."""
    nodes = [of(material) for material in model.materials]
    if any(isinstance(name, PythonFunction) for name in names_in(sum(nodes, ()))):
        return object()  # a function may answer differently each time
    return nodes, model.material_of.tobytes()
