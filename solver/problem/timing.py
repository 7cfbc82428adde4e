"""How a problem's data depend on time, and when they jump."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.case_keys import PROBLEM_KEYS
from solver.errors import FieldKey, InputError, field_key
from solver.problem import formula
from solver.problem.formula import Node
from solver.problem.item_keys import KeyType
from solver.problem.parser import parse
from solver.problem.problem import Problem, listed_items
from solver.problem.scope import Scope
from solver.problem.stepped import TIME, is_stepped
from solver.problem.values import RotatedK

_FIXED_AT_THE_TOP = ("storage", "specific_yield", "initial_pressure")
_VALUE_TYPES = (KeyType.VALUE, KeyType.CONDUCTIVITY, KeyType.UNIFORM)
_SAMPLES = 2**16  # of what depends on t alone


@dataclass(frozen=True, eq=False)
class Timing:
    changes: Floats  # ascending: the times at which some datum jumps, or has a kink
    is_gradual: bool  # whether data also vary in between
    samples: Floats  # (times,), evenly spaced
    curves: Floats  # (curves, times): the values of the largest parts of formulas in t alone


def _stated(problem: Problem) -> Iterator[tuple[FieldKey, Any, KeyType, bool]]:
    """Each value, with its key, its type, and whether it must be fixed in time."""
    for name in PROBLEM_KEYS:
        yield field_key(name), getattr(problem, name), KeyType.VALUE, name in _FIXED_AT_THE_TOP
    for name in ("bottom", "top", "unconfined") if problem.aquifer else ():
        yield field_key("aquifer", name), getattr(problem.aquifer, name), KeyType.VALUE, True
    for listed in listed_items(problem):
        for name, spec in listed.kind.keys.items():
            if spec.type in _VALUE_TYPES and (value := getattr(listed.item, name)) is not None:
                yield listed.key / name, value, spec.type, spec.is_fixed_in_time


def _timed_parts(key: str, value: Any, has_t: bool) -> Iterator[Node | Floats]:
    """The times of its steps, and those of its formulas that use t."""
    if is_stepped(value):
        yield np.array(value["times"], float)
        yield from _timed_parts(key, value["values"], has_t)
    elif isinstance(value, RotatedK):
        yield from _timed_parts(key, (value.principal, value.angle), has_t)
    elif isinstance(value, list | tuple):
        for entry in value:
            yield from _timed_parts(key, entry, has_t)
    elif isinstance(value, str) and has_t and TIME in value:
        node = parse(value, key)
        if TIME in formula.names_in([node]):
            yield node


def require_fixed(scope: Scope, problem: Problem) -> None:
    """Of the values that shape the mesh, or say how much water the ground holds."""
    for key, value, _, is_fixed in _stated(problem):
        has_t = scope.has_time and key != "initial_pressure"  # which is taken at t = 0
        if is_fixed and list(_timed_parts(key, value, has_t)):
            raise InputError(key, "cannot change in time")


def timing_of(scope: Scope, problem: Problem, end: float) -> Timing:
    """Its changes lie after 0, and up to `end`."""
    changes: list[Floats] = [np.zeros(0)]
    formulas: list[Node] = []
    for key, value, key_type, is_fixed in _stated(problem):
        has_t = scope.has_time or key_type is KeyType.UNIFORM
        for part in () if is_fixed else _timed_parts(key, value, has_t):
            if isinstance(part, Node):
                formulas.append(part)
            else:
                changes.append(part)
    curves = _parts_in_time_alone(formulas)
    kinks = [formula.apply("sign", level) for level in formula.level_functions(curves)]
    samples = np.linspace(0, end * (1 + 1e-9), _SAMPLES)
    found: list[Floats] = []
    for _ in range(2):  # the peak of a narrow pulse shows where to look for its ends
        tried = np.unique(np.concatenate([samples, *found]))
        found = [_jumps(node, tried) for node in [*formula.switches_in(curves), *kinks]]
    times = np.unique(np.concatenate([*changes, _felt(curves, found, end)]))
    values = np.reshape([_values(node, samples) for node in curves], (-1, _SAMPLES))
    return Timing(times[(times > 0) & (times <= end)], bool(formulas), samples, values)


def _parts_in_time_alone(formulas: list[Node]) -> list[Node]:
    names: dict[Node, set[object]] = {}
    parts = list(formulas)
    for node in formula.in_order(formulas):
        own = {node.value} if node.operation == "name" else set()
        names[node] = own.union(*(names[operand] for operand in node.operands))
        parts += node.operands if names[node] != {TIME} else ()
    return [node for node in dict.fromkeys(parts) if names[node] == {TIME}]


def _felt(curves: list[Node], found: list[Floats], end: float) -> Floats:
    """Those round which some curve is not constant: a switch may itself be switched off."""
    times = np.unique(np.concatenate([np.zeros(0), *found]))
    bounds = np.concatenate([[0], times, [end * (1 + 1e-9)]])
    middles = (bounds[:-1] + bounds[1:]) / 2
    around = np.array([middles[:-1], np.nextafter(times, 0), times, middles[1:]])
    is_felt = np.zeros(len(times), bool)
    for curve in curves:
        is_felt |= np.ptp(_values(curve, around), axis=0) > 0
    return times[is_felt]


def _values(node: Node, times: Floats) -> Floats:
    values = formula.evaluate([node], lambda _: times)[0]
    return np.where(np.isfinite(values), values, 0.0)


def _jumps(switch: Node, samples: Floats) -> Floats:
    at = np.flatnonzero(np.diff(_values(switch, samples)))
    before, after = samples[at], samples[at + 1]
    earlier = _values(switch, before)
    for _ in range(60):
        middle = (before + after) / 2
        is_before = _values(switch, middle) == earlier
        before, after = np.where(is_before, middle, before), np.where(is_before, after, middle)
    return np.asarray(after[after > 1e-15 * samples[-1]])
