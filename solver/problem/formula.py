"""Formulas as graphs of array operations. Equal subexpressions are one node, computed once."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from solver.arrays import Floats
from solver.forking import hold_while_forking


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    """A comparison gives 0 or 1, and is undefined where an operand is."""

    def apply(*values: Any) -> Any:
        undefined = np.isnan(values[0]) | np.isnan(values[-1])
        return np.where(undefined, np.nan, test(*values))

    return apply


def _where(condition: Any, chosen: Any, other: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, chosen, other))


def _guarded(decides: float) -> Callable[..., Any]:
    """`and` and `or` ignore their right side where the left settles the answer."""

    def apply(left: Any, right: Any) -> Any:
        right = np.abs(np.sign(right))
        return _where(left, decides, right) if decides else _where(left, right, decides)

    return apply


OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": _truth(np.less),
    "<=": _truth(np.less_equal),
    ">": _truth(np.greater),
    ">=": _truth(np.greater_equal),
    "==": _truth(np.equal),
    "!=": _truth(np.not_equal),
    "and": _guarded(0.0),
    "or": _guarded(1.0),
    "not": _truth(np.logical_not),
}
_PLAIN = [
    "abs",
    "sign",
    "sqrt",
    "exp",
    "log",
    "log10",
    "floor",
    "ceil",
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
]
FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, getattr(np, name)) for name in _PLAIN},
    **{f"a{name}": (1, getattr(np, f"arc{name}")) for name in _PLAIN[-6:]},
    "atan2": (2, np.arctan2),
    "min": (2, np.minimum),
    "max": (2, np.maximum),
    "mod": (2, np.mod),
    "where": (3, _where),
}
OPERATIONS = OPERATORS | {name: function for name, (_, function) in FUNCTIONS.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """An operation on `operands`, or a leaf: a "number", or a "name" to look up."""

    operation: str
    operands: tuple[Node, ...] = ()
    value: Any = None

    def __add__(self, other: Node | float) -> Node:
        return apply("+", self, other)

    def __sub__(self, other: Node | float) -> Node:
        return apply("-", self, other)

    def __mul__(self, other: Node | float) -> Node:
        return apply("*", self, other)

    def __truediv__(self, other: Node | float) -> Node:
        return apply("/", self, other)

    def __pow__(self, other: Node | float) -> Node:
        return apply("^", self, other)

    def __neg__(self) -> Node:
        return apply("*", -1.0, self)

    def equals(self, constant: float) -> bool:
        return self.operation == "number" and bool(self.value == constant)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a flat list of steps: pickle recurses, and a long sum is a deep graph."""
        places = {node: place for place, node in enumerate(in_order([self]))}
        steps = [(n.operation, [places[x] for x in n.operands], n.value) for n in places]
        return _unpickled, (steps,)


Known = dict[Node, Any]

_nodes: WeakValueDictionary[Hashable, Node] = WeakValueDictionary()
_lock = threading.Lock()
hold_while_forking(_lock)


def _node(operation: str, operands: tuple[Node, ...] = (), value: Hashable = None) -> Node:
    with _lock:
        key = operation, tuple(map(id, operands)), value
        return _nodes.setdefault(key, Node(operation, operands, value))


def _unpickled(steps: list[tuple[str, list[int], Hashable]]) -> Node:
    nodes: list[Node] = []
    for operation, places, value in steps:
        nodes.append(_node(operation, tuple(nodes[place] for place in places), value))
    return nodes[-1]


def number(value: float) -> Node:
    return _node("number", value=float(value))


def name(key: Hashable) -> Node:
    return _node("name", value=key)


ZERO, ONE = number(0), number(1)


def apply(operation: str, *arguments: Node | float) -> Node:
    """Build a node, folding constants and dropping the zeros and ones that derivatives leave."""
    operands = tuple(x if isinstance(x, Node) else number(x) for x in arguments)
    if all(x.operation == "number" for x in operands):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[operation](*(np.float64(x.value) for x in operands)))
    a, b = operands[0], operands[-1]
    if operation in "+-" and b.equals(0) or operation in "*/^" and b.equals(1):
        return a
    if operation == "+" and a.equals(0) or operation == "*" and a.equals(1):
        return b
    if operation == "^" and any(b.equals(n) for n in (2, 3, 4, 5, 6)):
        return a ** (b.value // 2) * a ** (b.value - b.value // 2)  # far quicker than pow
    if operation == "where" and operands[1] is b:
        return b
    return _node(operation, operands)


def in_order(roots: Sequence[Node]) -> list[Node]:
    """Every node after its operands. No recursion: a long sum is a deep graph."""
    done: dict[Node, None] = {}
    stack = list(roots)
    while stack:
        waiting = [x for x in stack[-1].operands if x not in done]
        if waiting:
            stack.extend(waiting)
        else:
            done[stack.pop()] = None
    return list(done)


def names_in(roots: Sequence[Node]) -> list[Any]:
    return [node.value for node in in_order(roots) if node.operation == "name"]


def switches_in(roots: Sequence[Node]) -> list[Node]:
    """The nodes whose values are whole numbers. The formulas can jump only where these do."""
    nodes, steps = in_order(roots), ("<", "<=", ">", ">=", "floor", "ceil", "sign")
    wraps = [apply("floor", n.operands[0] / n.operands[1]) for n in nodes if n.operation == "mod"]
    return [node for node in nodes if node.operation in steps] + wraps


def level_functions(roots: Sequence[Node]) -> list[Node]:
    """Formulas that change sign where a comparison, `abs`, `sign`, `min` or `max` switches."""
    levels = []
    for node in in_order(roots):
        if node.operation in ("<", "<=", ">", ">=", "min", "max"):
            levels.append(node.operands[0] - node.operands[1])
        elif node.operation in ("abs", "sign"):
            levels.append(node.operands[0])
    return list(dict.fromkeys(levels))


def substitute(root: Node, replacements: Mapping[Any, Node]) -> Node:
    new: dict[Node, Node] = {}
    for node in in_order([root]):
        if node.operands:
            new[node] = apply(node.operation, *(new[x] for x in node.operands))
        else:
            new[node] = replacements.get(node.value, node) if node.operation == "name" else node
    return new[root]


def evaluate(
    roots: Sequence[Node], look_up: Callable[[Any], Floats], known: Known | None = None
) -> list[Floats]:
    """`known` carries the values of functions from one call to the next at the same points."""
    nodes = in_order(roots)
    last_use = {x: node for node in nodes for x in node.operands}
    values: dict[Node, Any] = {}
    with np.errstate(all="ignore"):
        for node in nodes:
            if known is not None and node in known:
                values[node] = known[node]
            elif node.operands:
                values[node] = OPERATIONS[node.operation](*(values[x] for x in node.operands))
                if known is not None and node.operation in _PLAIN:
                    known[node] = values[node]
            else:
                values[node] = look_up(node.value) if node.operation == "name" else node.value
            for operand in node.operands:
                if last_use[operand] is node and operand not in roots:
                    values.pop(operand, None)
    return [np.asarray(values[root], float) for root in roots]
