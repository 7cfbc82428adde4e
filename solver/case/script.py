"""A case as a short Python script that uses the public API."""

from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from solver.case.case import Case
from solver.case.extrusion import divided_levels
from solver.case.mesh_source import MeshSource
from solver.errors import InputError
from solver.formats.gis_outlines import OutlineRequest, placed_outline

_WIDTH = 92


def case_script(case: Case) -> str:
    method = "" if case.method == Case.method else f", method={case.method!r}"
    has_errors = case.problem.exact_pressure is not None
    errors = ['print("errors:", solver.error_norms(solution))'] if has_errors else []
    lines = [
        "import solver",
        "",
        *_mesh_lines(case.mesh),
        f"problem = {_code(case.problem)}",
        *_solving_lines(case, f"mesh, problem, order={case.order}{method}"),
        "",
        'print("mass balance:", solution.mass_balance)',
        'print("outflow:", solution.outflow)',
        *errors,
        *(['print("observations:", solution.observations)'] if case.problem.observations else []),
        'solver.write_solution(solution, "result.vtu")'
        if case.time is None
        else 'solver.write_solution(simulation, "result.pvd")',
    ]
    return "\n".join(lines) + "\n"


def _solving_lines(case: Case, arguments: str) -> list[str]:
    if case.time is None:
        return [f"solution = solver.solve({arguments})"]
    call = _call("simulate", [arguments], _changed(case.time), 0)
    return [f"simulation = {call}", "solution = simulation[-1]"]


def _mesh_lines(source: MeshSource) -> list[str]:
    given = _changed(source)
    given.pop("keeps_degrees", None)
    heights, named = given.pop("heights", (0, 1)), dict(given.pop("named_fields", ()))
    layered = {"layers": given.pop("layers", None), "fields": named}
    if not isinstance(source.outline, Path):
        layered["crs"] = given.pop("crs", None)
    if source.file is not None:
        call = _call("read_mesh", [_code(given.pop("file"))], given, 0)
    elif source.outline is not None:
        given.pop("generate")
        if isinstance(source.outline, Path) and not source.keeps_degrees and not source.crs:
            given |= _projection_of(source)
        call = _call("mesh_outline", [_code(given.pop("outline"))], given, 0)
    else:
        call = _call("generate_mesh", [_code(given.pop("generate"))], given, 0)
    lines = [f"mesh = {call}"]
    if source.is_extruded:
        if not any(isinstance(own, str) for own in heights):
            heights = divided_levels(np.array(heights), layered.pop("layers") or 1).tolist()
        keywords = {key: value for key, value in layered.items() if value}
        lines.append(f"mesh = {_call('extrude', ['mesh', _code(heights)], keywords, 0)}")
    return lines


def _projection_of(source: MeshSource) -> dict[str, str]:
    """A program's text outline is projected only if it asks."""
    try:
        placed = placed_outline(OutlineRequest(source.outline, source.layer, source.select))
    except InputError:  # which the script will raise in its turn
        return {}
    return {"crs": placed.crs} if placed.crs else {}


def _changed(settings: Any) -> dict[str, Any]:
    """The entries of a dataclass that differ from their defaults."""
    values = {
        entry.name: (getattr(settings, entry.name), entry.default) for entry in fields(settings)
    }
    return {name: value for name, (value, default) in values.items() if value not in (default, {})}


def _code(value: Any, indent: int = 0) -> str:
    """Text is always written by `repr`, so it stays a string whatever it holds."""
    if is_dataclass(value):
        return _call(type(value).__name__, [], _changed(value), indent)
    if isinstance(value, dict):
        return _bracketed(
            "{", [f"{k!r}: {_code(v, indent + 4)}" for k, v in value.items()], "}", indent
        )
    if isinstance(value, list | tuple):
        return _bracketed("[", [_code(entry, indent + 4) for entry in value], "]", indent)
    return repr(value.absolute().as_posix() if isinstance(value, Path) else value)


def _call(name: str, positional: list[str], keywords: dict[str, Any], indent: int) -> str:
    arguments = positional + [
        f"{key}={_code(value, indent + 4)}" for key, value in keywords.items()
    ]
    return _bracketed(f"solver.{name}(", arguments, ")", indent)


def _bracketed(opening: str, entries: list[str], closing: str, indent: int) -> str:
    line = opening + ", ".join(entries) + closing
    if len(line) + indent <= _WIDTH - 10 and "\n" not in line:
        return line
    return (
        opening
        + "".join(f"\n{' ' * (indent + 4)}{entry}," for entry in entries)
        + f"\n{' ' * indent}{closing}"
    )
