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
_SAMPLES = 2**16  # of a condition on t, between which its switches are sought


@dataclass(frozen=True, eq=False)
class Timing:
    changes: Floats  # ascending: the times at which some datum jumps
    is_gradual: bool  # whether data also vary in between


def _stated(problem: Problem) -> Iterator[tuple[FieldKey, Any, KeyType, bool]]:
    """Each value, with its key, its type, and whether it must be fixed in time."""
    for name in PROBLEM_KEYS:
        yield field_key(name), getattr(problem, name), KeyType.VALUE, name in _FIXED_AT_THE_TOP
    for name in ("bottom", "top") if problem.aquifer else ():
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
    switches = [
        node for node in formula.switches_in(formulas) if formula.names_in([node]) == [TIME]
    ]
    times = np.unique(np.concatenate([*changes, *(_jumps(node, end) for node in switches)]))
    return Timing(times[(times > 0) & (times <= end)], bool(formulas))


def _jumps(switch: Node, end: float) -> Floats:
    def values(times: Floats) -> Floats:
        return np.nan_to_num(formula.evaluate([switch], lambda _: times)[0])

    samples = np.linspace(0, end * (1 + 1e-9), _SAMPLES)
    at = np.flatnonzero(np.diff(values(samples)))
    before, after = samples[at], samples[at + 1]
    earlier = values(before)
    for _ in range(60):
        middle = (before + after) / 2
        is_before = values(middle) == earlier
        before, after = np.where(is_before, middle, before), np.where(is_before, after, middle)
    return np.asarray(after[after > 1e-15 * end])
