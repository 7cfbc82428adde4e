"""The forms in which a problem's data may be given, and their checks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from solver import checks
from solver.errors import InputError
from solver.problem.equality import EqualByValue
from solver.problem.formula import names_in, number, substitute
from solver.problem.parser import parse
from solver.problem.stepped import NO_TIME, TIME, Stepped, check_steps, is_stepped, value_at

# A number, an expression, a function of the coordinate arrays, one number per cell,
# or such values that follow each other in time.
Value = float | str | Callable[..., Any] | np.ndarray | Stepped


@dataclass(frozen=True, eq=False)
class RotatedK(EqualByValue):
    """A conductivity tensor, by its principal values and the turn of its axes.

    Parameters
    ----------
    principal : sequence of values
        One for each axis of the mesh.
    angle : value or sequence of values, optional
        Degrees anticlockwise about z, from x to the first principal axis. In 3D it may be
        three: that angle, the dip that raises the first axis, and the roll about it.

    Examples
    --------
    >>> import solver
    >>> K = solver.RotatedK([4, 1], angle=90)
    >>> problem = solver.Problem(K, exact_pressure="-y")
    >>> solution = solver.solve(solver.generate_mesh("grid", 4), problem)
    >>> round(solution.outflow["ymax"], 9)
    4.0
    """

    principal: Sequence[Value]
    angle: Value | Sequence[Value] = 0.0


Conductivity = Value | Sequence[Value] | Sequence[Sequence[Value]] | RotatedK


def check_value(key: str, value: object) -> None:
    if isinstance(value, str):
        parse(value, key)
    elif is_stepped(value):
        check_steps(key, value, check_value)
    elif isinstance(value, list | tuple | dict | bool):
        raise InputError(key, f"must be a number or an expression, not {checks.shown(value)}")
    elif not callable(value) and not isinstance(value, np.ndarray):
        checks.number(key, value)


def check_conductivity(key: str, K: object) -> None:
    forms = "a value, [kx, ky] or [[a, b], [b, c]] (three of each in 3D)"
    if is_stepped(K):
        check_steps(key, K, check_conductivity)
        return
    if isinstance(K, RotatedK):
        values = checks.items(key, K.principal, (2, 3), "two or three principal values")
        if isinstance(K.angle, list | tuple):
            values += checks.items(key, K.angle, (1, 2, 3), "turned by up to three angles")
        else:
            values += (K.angle,)
    elif isinstance(K, list | tuple):
        values = checks.items(key, K, (2, 3), forms)
        if any(isinstance(row, list | tuple) for row in values):
            rows = [checks.items(key, row, (len(K),), forms) for row in values]
            values = tuple(entry for row in rows for entry in row)
    else:
        values = (K,)
    for value in values:
        check_value(key, value)


def constant(key: str, value: object) -> float:
    """A number, or an expression that names nothing."""
    if not isinstance(value, str):
        return checks.number(key, value)
    node = parse(value, key)
    if node.operation != "number":
        raise InputError(key, "must be a constant")
    return float(node.value)


def check_uniform(key: str, value: object) -> None:
    """Of a value that is the same everywhere, though not at all times."""
    if is_stepped(value):
        check_steps(key, value, check_uniform)
    elif not isinstance(value, str) or names_in([parse(value, key)]) != [TIME]:
        constant(key, value)


def uniform_at(key: str, value: object, time: float | None) -> float:
    value = value_at(key, value, time)
    if not isinstance(value, str) or (node := parse(value, key)).operation == "number":
        return constant(key, value)
    if time is None:
        raise InputError(key, f"uses the time t, {NO_TIME}")
    result = float(substitute(node, {TIME: number(time)}).value)
    if not np.isfinite(result):
        raise InputError(key, f"is not finite at t = {time:g}")
    return result


def refuse_negative(key: str, value: object) -> None:
    """A quick check of a constant. What varies is checked where it is used."""
    for step in value["values"] if is_stepped(value) else ():
        refuse_negative(key, step)
    node = parse(value, key) if isinstance(value, str) else None
    if node is not None and node.operation == "number":
        value = node.value
    if isinstance(value, Real) and float(value) < 0:
        raise InputError(key, f"is negative: {float(value):g}")
