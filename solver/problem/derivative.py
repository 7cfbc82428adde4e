"""Exact derivatives of formulas. Jumps and kinks contribute nothing."""

from collections.abc import Callable
from math import log

from solver.mesh.mesh import AXES
from solver.problem.formula import ONE, ZERO, Node, apply, in_order, name
from solver.problem.raster import RasterValue

_SLOPES: dict[str, Callable[[Node], Node]] = {
    "abs": lambda a: apply("sign", a),
    "sqrt": lambda a: ONE / (apply("sqrt", a) * 2),
    "exp": lambda a: apply("exp", a),
    "log": lambda a: ONE / a,
    "log10": lambda a: ONE / (a * log(10)),
    "sin": lambda a: apply("cos", a),
    "cos": lambda a: -apply("sin", a),
    "tan": lambda a: ONE + apply("tan", a) ** 2,
    "sinh": lambda a: apply("cosh", a),
    "cosh": lambda a: apply("sinh", a),
    "tanh": lambda a: ONE / apply("cosh", a) ** 2,
    "asin": lambda a: ONE / apply("sqrt", ONE - a**2),
    "acos": lambda a: -ONE / apply("sqrt", ONE - a**2),
    "atan": lambda a: ONE / (ONE + a**2),
    "asinh": lambda a: ONE / apply("sqrt", a**2 + 1),
    "acosh": lambda a: ONE / apply("sqrt", a**2 - 1),
    "atanh": lambda a: ONE / (ONE - a**2),
}


def derivative(root: Node, variable: str) -> Node:
    """Cell arrays count as constants."""
    slopes: dict[Node, Node] = {}
    for node in in_order([root]):
        inner = [slopes[x] for x in node.operands]
        if isinstance(node.value, RasterValue) and variable in tuple(AXES):
            axes = (*node.value.derivatives, AXES.index(variable))
            slopes[node] = name(RasterValue(node.value.raster, axes))
        elif all(x.equals(0) for x in inner):
            slopes[node] = ONE if node.operation == "name" and node.value == variable else ZERO
        else:
            slopes[node] = _chain_rule(node, inner)
    return slopes[root]


def times(a: Node, b: Node) -> Node:
    """A product in which a known zero wins, even over an undefined value."""
    return ZERO if a.equals(0) or b.equals(0) else a * b


def _chain_rule(node: Node, inner: list[Node]) -> Node:
    a, b, da, db = node.operands[0], node.operands[-1], inner[0], inner[-1]
    match node.operation:
        case "+" | "-":
            return apply(node.operation, da, db)
        case "*":
            return times(da, b) + times(a, db)
        case "/":
            return (da - times(node, db)) / b
        case "^":
            return times(times(b, a ** (b - 1)), da) + times(node * apply("log", a), db)
        case "atan2":
            return (times(b, da) - times(a, db)) / (a**2 + b**2)
        case "min" | "max":
            return apply("where", apply("==", node, a), da, db)
        case "mod":
            return da - times(apply("floor", a / b), db)
        case "where":
            return apply("where", a, inner[1], db)
        case operation if operation in _SLOPES:
            return _SLOPES[operation](a) * da
    return ZERO  # comparisons, logic, floor, ceil and sign
