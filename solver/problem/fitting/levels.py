"""A `where` condition as level functions, whose zeros hold all its edges."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from solver.arrays import Bools, Floats, Ints, lengths
from solver.mesh.mesh import AXES
from solver.problem.formula import OPERATORS, Node, apply, in_order, names_in
from solver.problem.scope import CellArray, PythonFunction, Scope

_MOST_BRANCHES = 32  # of one comparison; with more, its corners are only approximated
_BISECTIONS = 54


@dataclass(frozen=True, eq=False)
class Formula:
    """A formula on a mesh. Points (n, dim) are relative to the origin, and lie in `cells`."""

    scope: Scope
    node: Node

    def at(self, cells: Ints, points: Floats) -> Floats:
        """A point in plan may stand for one in space, if the formula `is_in_plan`."""
        x = np.zeros((self.scope.mesh.dimension, len(points), 1))
        x[: points.shape[1], :, 0] = points.T
        return self.scope.evaluate("", [self.node], cells, x, strict=False)[0][:, 0]

    def is_positive(self, cells: Ints, points: Floats) -> Bools:
        return self.at(cells, points) > 0

    def may_change(self, cells: Ints, corners: Floats) -> Bools:
        """Whether `is_positive` may differ within each simplex (n, corners, dim)."""
        missing = self.scope.mesh.dimension - corners.shape[2]
        bounds = self.scope.enclose(
            [self.node], cells, np.pad(corners, ((0, 0),) * 2 + ((0, missing),))
        )
        return np.broadcast_to((bounds[0].low <= 0) & (bounds[0].high > 0), len(cells))

    def slope(self) -> Floats | None:
        """(3,): its gradient, if it is linear in the coordinates."""
        return _slopes(self.node).get(self.node)

    def direction(self) -> Floats | None:
        """(3,): the one unit vector along which it varies, if it has one, as layers do."""
        if not self.names_only(*AXES):
            return None
        slopes = _slopes(self.node)
        others = [node for node in in_order([self.node]) if node not in slopes]
        parts = [self.node, *(operand for node in others for operand in node.operands)]
        varying = np.array(
            [slopes[part] for part in parts if part in slopes and slopes[part].any()]
        )
        if not len(varying) or not np.isfinite(varying).all():
            return None
        directions: Floats = varying / lengths(varying)[:, None]
        is_parallel = lengths(np.cross(directions, directions[0])) < 1e-12
        return directions[0] if is_parallel.all() else None

    @property
    def is_in_plan(self) -> bool:
        """Whether it is the same at all heights."""
        return self.names_only("x", "y")

    def names_only(self, *axes: str) -> bool:
        return all(name in axes for name in names_in([self.node]))

    @property
    def calls_python(self) -> bool:
        return any(isinstance(name, PythonFunction) for name in names_in([self.node]))


def levels_of(condition: Formula) -> list[Formula]:
    """Each is smooth where it can be, so that corners are where two of them cross."""
    levels: list[Node] = []
    if condition.calls_python:
        return [condition]
    for node in in_order([condition.node]):
        first = node.operands[0] if node.operands else node
        if node.operation in ("<", "<=", ">", ">="):
            levels += _branches(first - node.operands[1])
        elif node.operation == "sign":
            levels += _branches(first)
        elif node.operation in ("floor", "ceil", "mod"):
            steps = first / node.operands[1] if node.operation == "mod" else first
            levels.append(apply("sin", steps * np.pi))
    varying = [level for level in dict.fromkeys(levels) if _varies_in_cells(level)]
    return [Formula(condition.scope, level) for level in varying]


def _slopes(root: Node) -> dict[Node, Floats]:
    """The gradient (3,) of each part of a formula that is linear in the coordinates."""
    slopes: dict[Node, Floats] = {}
    for node in in_order([root]):
        if not node.operands:
            slope = np.array([node.value == axis for axis in AXES], float)
            if node.operation == "number" or slope.any():
                slopes[node] = slope
        elif all(operand in slopes for operand in node.operands):
            a, b = node.operands[0], node.operands[-1]
            if node.operation in ("+", "-"):
                slopes[node] = OPERATORS[node.operation](slopes[a], slopes[b])
            elif node.operation == "*" and a.operation == "number":
                slopes[node] = a.value * slopes[b]
            elif node.operation in ("*", "/") and b.operation == "number" and b.value != 0:
                slopes[node] = OPERATORS[node.operation](slopes[a], b.value)
    return slopes


def _varies_in_cells(node: Node) -> bool:
    return any(not isinstance(name, CellArray) for name in names_in([node]))


def _branches(root: Node) -> list[Node]:
    """The formulas that `abs`, `min`, `max` and `where` choose among."""
    options: dict[Node, list[Node]] = {}
    for node in in_order([root]):
        of_operands = [options[operand] for operand in node.operands]
        if not of_operands:
            own = [node]
        elif node.operation == "abs":
            own = [*of_operands[0], *(-branch for branch in of_operands[0])]
        elif node.operation in ("min", "max", "where"):
            own = [*of_operands[-2], *of_operands[-1]]
        elif all(operand is node.operands[0] for operand in node.operands):  # a square, mostly
            own = [apply(node.operation, *[one] * len(of_operands)) for one in of_operands[0]]
        else:
            own = [apply(node.operation, *choice) for choice in product(*of_operands)]
        if len(own) > _MOST_BRANCHES:
            return [root]
        options[node] = list(dict.fromkeys(own))
    return options[root]


def switching_points(holds: Callable[[Floats], Bools], inside: Floats, outside: Floats) -> Floats:
    """Where a test stops holding, between points at which it does and does not (n, dim)."""
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        is_inside = holds(middle)[:, None]
        inside, outside = np.where(is_inside, middle, inside), np.where(is_inside, outside, middle)
    return outside
