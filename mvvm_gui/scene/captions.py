"""Short titles for two solutions that are compared, which say what differs between them."""

from collections.abc import Iterator
from dataclasses import fields
from numbers import Real
from typing import Any

import numpy as np

from mvvm_gui.scene.scale import short_number
from solver import Mesh, Problem, Solution
from solver.facade.cases import Method
from solver.facade.problems import are_equal, listed_items

Pair = tuple[str, str]  # of the kept solution, and of the current one

_MOST_DIFFERENCES = 3
_LONGEST_FORMULA = 14
_LONGEST_NAME = 20
_DATA = {
    "K": "K",
    "source": "source",
    "exact_pressure": "reference p",
    "exact_velocity": "reference u",
    "porosity": "porosity",
    "storage": "storage",
    "specific_yield": "specific yield",
    "initial_pressure": "initial p",
    "aquifer": "aquifer",
    "fields": "arrays",
}


def captions(kept: Solution, current: Solution) -> Pair:
    pairs = list(_differences(kept, current)) or [("Kept", "Current")]
    if len(pairs) > _MOST_DIFFERENCES:
        pairs[_MOST_DIFFERENCES - 1 :] = [("…", "…")]
    old, new = zip(*pairs, strict=True)
    return ", ".join(old), ", ".join(new)


def difference_caption(kept: Solution, current: Solution) -> str:
    old, new = captions(kept, current)
    return f"({new}) − ({old})"


def time_text(time: float) -> str:
    return f"t = {time:.6g}"


def time_caption(solution: Solution | None) -> str:
    """Nothing, for a steady flow."""
    return "" if solution is None or solution.time is None else time_text(solution.time)


def _differences(kept: Solution, current: Solution) -> Iterator[Pair]:
    if kept.time is not None or current.time is not None:
        yield time_caption(kept) or "steady", time_caption(current) or "steady"
    if kept.method != current.method:
        yield Method(kept.method).label, Method(current.method).label
    if kept.order != current.order:
        yield f"k = {kept.order}", f"k = {current.order}"
    problems = [*_data(kept.problem, current.problem), *_items(kept.problem, current.problem)]
    # Another item cuts the same mesh in another way, which is not worth saying.
    is_another_mesh = not _are_alike(
        kept.mesh.uncut or kept.mesh, current.mesh.uncut or current.mesh
    )
    if is_another_mesh or not (problems or _are_alike(kept.mesh, current.mesh)):
        old, new = (f"{solution.mesh.cell_count:,} cells" for solution in (kept, current))
        yield (old, new) if old != new else ("old mesh", "new mesh")
    yield from problems


def _are_alike(a: Mesh, b: Mesh) -> bool:
    return a is b or (a.cell_count == b.cell_count and np.array_equal(a.points, b.points))


def _data(old: Problem, new: Problem) -> Iterator[Pair]:
    if old.water_table != new.water_table:
        yield ("water table", "all wet") if old.water_table else ("all wet", "water table")
    for key, name in _DATA.items():
        if not are_equal(getattr(old, key), getattr(new, key)):
            yield _changed(name, getattr(old, key), getattr(new, key))


def _items(old: Problem, new: Problem) -> Iterator[Pair]:
    before, after = (
        {(listed.kind.table, listed.name): listed.item for listed in listed_items(problem)}
        for problem in (old, new)
    )
    for key in before | after:
        name = key[1] if len(key[1]) <= _LONGEST_NAME else key[1][: _LONGEST_NAME - 1] + "…"
        if key not in before:
            yield f"without {name}", f"with {name}"
        elif key not in after:
            yield f"with {name}", f"without {name}"
        elif before[key] != after[key]:
            a, b = before[key], after[key]
            keys = [
                e.name for e in fields(a) if not are_equal(getattr(a, e.name), getattr(b, e.name))
            ]
            if len(keys) == 1:
                yield _changed(f"{name} {keys[0]}", getattr(a, keys[0]), getattr(b, keys[0]), name)
            else:
                yield f"old {name}", f"new {name}"


def _changed(name: str, old: Any, new: Any, owner: str = "") -> Pair:
    """With both values, if they are short and can be told apart."""
    before, after = _short(old), _short(new)
    if before and after and before != after:
        return f"{name} = {before}", f"{name} = {after}"
    return f"old {owner or name}", f"new {owner or name}"


def _short(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, Real):
        return short_number(float(value))
    if isinstance(value, str) and len(value) <= _LONGEST_FORMULA:
        return " ".join(value.split())
    return "none" if value is None else ""
