"""Evaluate several of a model's data in one go, so that what they have in common is done once."""

from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from solver.arrays import Floats, Ints
from solver.problem.formula import Node
from solver.problem.materials import Material
from solver.problem.model import Model
from solver.problem.scope import Scope


def evaluated(
    model: Model, formulas_of: Callable[[Material], Sequence[Node]], cells: Ints, x: Floats
) -> Model:
    """The same model, with some formulas' values at x (dim, cells, points) ready to hand.

    It still checks them when it is asked for them. Cells of several materials gain nothing.
    """
    material = model.material_of[cells]
    if not len(cells) or (material != material[0]).any():
        return model
    ready = copy(model)
    ready.scope = _ReadyScope(model.scope, formulas_of(model.materials[material[0]]), cells, x)
    return ready


class _ReadyScope(Scope):
    def __init__(self, scope: Scope, nodes: Sequence[Node], cells: Ints, x: Floats) -> None:
        vars(self).update(vars(scope))
        self._cells, self._x = cells, x
        values = scope.evaluate("", nodes, cells, x, strict=False)
        self._ready = {n: v for n, v in zip(nodes, values, strict=True) if np.isfinite(v).all()}

    def evaluate(
        self, key: str, nodes: Sequence[Node], cells: Ints, x: Floats, strict: bool = True
    ) -> list[Floats]:
        if cells is self._cells and x is self._x and all(node in self._ready for node in nodes):
            return [self._ready[node] for node in nodes]
        return super().evaluate(key, nodes, cells, x, strict)
