"""The surfaces between a mesh's layers, from values on its plan."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from solver import checks
from solver.arrays import Floats, sum_by
from solver.errors import FieldKey, InputError, counted, field_key, point_text
from solver.mesh.layered.films import settled, without_feather_edges
from solver.mesh.mesh import Mesh
from solver.problem.formula import names_in
from solver.problem.map_system import crs_in_force
from solver.problem.parser import parse
from solver.problem.problem import Problem
from solver.problem.scope import Scope

HEIGHTS = field_key("mesh", "heights")
_NOTICEABLE = 1e-5  # of the range of the heights
Source = TypeVar("Source")


def height_key(index: int) -> FieldKey:
    """Its text names one of the heights, and its path leads to their one field."""
    return FieldKey(HEIGHTS / index, HEIGHTS.path)


def fields_used(heights: Sequence[object], fields: Mapping[str, Source]) -> dict[str, Source]:
    """Those that the heights name, in any letter case or by a component."""
    nodes = [parse(own, height_key(i)) for i, own in enumerate(heights) if isinstance(own, str)]
    words = {word.lower().strip("_") for word in names_in(nodes)}
    words |= {re.sub(r"_\d+$", "", word) for word in words}
    return {
        name: source
        for name, source in fields.items()
        if re.sub(r"\W+", "_", name).lower().strip("_") in words
    }


def surfaces_of(
    plan: Mesh, heights: Sequence[Any], fields: Mapping[str, Any]
) -> tuple[Floats, list[str]]:
    """(points, surfaces), which do not cross; and a note on each that had to be cut off."""
    used = {name: _interpolated(own) for name, own in fields_used(heights, fields).items()}
    scope = Scope(plan, used, crs=crs_in_force(plan, Problem(fields=used)))
    given = np.column_stack(
        [_at_points(scope, height_key(i), own) for i, own in enumerate(heights)]
    )
    for lower in range(len(heights) - 1):
        if not np.diff(settled(plan, given[:, lower : lower + 2])).any():
            raise _not_ascending(heights, lower, lower + 1)
    # The first and the last bound the ground. Between them, each surface cuts off those below.
    surfaces = settled(plan, np.maximum(given, given[:, [0, -1]].min(axis=1, keepdims=True)))
    if not np.diff(surfaces).any():
        raise _not_ascending(heights, 0, len(heights) - 1)
    notes = []
    for index, moves in enumerate((surfaces - given).T):
        for sign, verb, limit in ((-1, "Lowered", "surface above it"), (1, "Raised", "bottom")):
            if count := np.count_nonzero(sign * moves > _NOTICEABLE * np.ptp(given)):
                furthest = (sign * moves).argmax()
                notes.append(
                    f"{verb} {_name(heights, index)} to the {limit} at "
                    f"{counted(int(count), 'point')} of the plan, by up to "
                    f"{abs(moves[furthest]):.3g} at {point_text(plan.points[furthest])}."
                )
    return without_feather_edges(plan, surfaces), notes


def _not_ascending(heights: Sequence[object], lower: int, upper: int) -> InputError:
    cause = f"must ascend, but {_name(heights, upper)} is nowhere above {_name(heights, lower)}"
    return InputError(HEIGHTS, cause)


def _name(heights: Sequence[object], index: int) -> str:
    value = heights[index]
    is_short = isinstance(value, str | int | float)
    return f"height {index + 1}" + (f" ({checks.shown(value)})" if is_short else "")


def _interpolated(source: Any) -> Any:
    """A grid's steps would show in a surface, so it is always taken between its centres."""
    has_choice = is_dataclass(source) and hasattr(source, "interpolate")
    return replace(source, interpolate=True) if has_choice else source


def _at_points(scope: Scope, key: FieldKey, value: Any) -> Floats:
    """Where cells disagree at a point, as on a cell array, it gets their mean by area."""
    plan, count = scope.mesh, len(scope.mesh.points)
    if isinstance(value, list | tuple | np.ndarray) and np.ndim(value) > 0:
        return _per_point(key, value, plan)
    corners = plan.polygons()
    values = scope.at_points(key, value, corners.rows, plan.geometry.points[corners.values])
    some = np.zeros(count)  # so that a value on which they agree is not rounded
    some[corners.values] = values
    weights = corners.spread(plan.cell_measures)
    excess = sum_by(corners.values, weights * (values - some[corners.values]), count)
    return some + excess / sum_by(corners.values, weights, count)


def _per_point(key: FieldKey, value: Any, plan: Mesh) -> Floats:
    try:
        values = np.array(value, float)
    except (TypeError, ValueError):
        raise InputError(key, "must hold numbers") from None
    if values.shape != (len(plan.points),):
        cause = f"needs one number for each of the plan's {len(plan.points):,} points"
        raise InputError(key, f"{cause}, not shape {values.shape}")
    if not (is_finite := np.isfinite(values)).all():
        raise InputError(key, f"is not finite at {point_text(plan.points[is_finite.argmin()])}")
    return values
