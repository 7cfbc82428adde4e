"""Results that hold their case, and open again without solving."""

import re
from dataclasses import Field, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from solver.analysis.staircases import staircase_caveats
from solver.case.case import Case
from solver.case.mesh_source import MeshSource
from solver.case.reading import parse_case
from solver.case.writing import case_text
from solver.errors import InputError, warn_of
from solver.formats.files import PathLike
from solver.formats.result_layout import stated_format
from solver.formats.result_reading import read_stored
from solver.formats.result_writing import input_names, write_whole
from solver.method.solution import Solution
from solver.method.stepping.plan import TimePlan
from solver.problem.anchoring import anchored
from solver.problem.fields import scalar_fields
from solver.problem.item_keys import KeyType
from solver.problem.model import Model
from solver.problem.problem import Problem
from solver.problem.stepped import is_stepped

_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_NO_PROBLEM = (
    "The result was saved without its problem: the flow is as solved, but K, sources, wells "
    "and boundaries are the defaults."
)


def is_result(path: PathLike) -> bool:
    """From the file's first bytes. One piece of a result is not a result."""
    return Path(path).suffix.lower() in (".vtu", ".pvtu") and stated_format(path) is not None


def write_result(solution: Solution, path: PathLike, case: Case | None = None) -> None:
    """With the solution's own problem, unless that calls Python, and the view of `case`."""
    case = case or Case()
    text = stored_case_text(solution, case)
    if text is None:  # arrays can move into the mesh
        moved = replace(
            solution,
            model=Model(
                *anchored(solution.model), staircase_caveats(solution.model), solution.model.time
            ),
        )
        text = stored_case_text(moved, case)
        solution = solution if text is None else moved
    write_whole(solution, path, text)


def write_solution(solution: Solution, path: PathLike, *, case_text: str | None = None) -> None:
    """Write a result file, which ParaView, the window and `read_solution` open.

    It holds the mesh, the cell means of the results, the solution at its full order, and the
    problem unless that calls Python functions.

    Parameters
    ----------
    solution : Solution
    path : str or path
        A .vtu file. It is replaced only once the new one is whole.
    case_text : str, optional
        The text of a case file, to store in place of the solution's own problem.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import solver
    >>> solution = solver.solve(solver.generate_mesh("grid", 4), solver.Problem(K=3, source=1))
    >>> solver.write_solution(solution, "result.vtu")
    >>> solver.read_solution("result.vtu").problem.K
    3
    """
    if case_text is None:
        write_result(solution, path)
    else:
        write_whole(solution, path, case_text)


def stored_case_text(solution: Solution, case: Case) -> str | None:
    """The case, naming no other file; None if its problem holds arrays or functions."""
    problem = _renamed(replace(solution.problem, fields={}), _new_names(solution))
    study, time = replace(case.study, cells=(), meshes=()), None
    if solution.time is not None:
        time = case.time or TimePlan(solution.time or 1.0, (solution.time,))
    try:
        return case_text(
            Case(MeshSource(), problem, solution.order, solution.method, study, case.view, time),
            None,
        )
    except InputError:
        return None


def _new_names(solution: Solution) -> dict[str, str]:
    """The word for each input array in the file, where results take names such as `pressure`."""
    arrays = {**solution.mesh.fields, **solution.model.field_values}
    names, new_names = input_names(solution), dict[str, str]()
    for name, values in arrays.items():
        old, new = (scalar_fields({n: values[:1]}) for n in (name, names[name]))
        new_names |= zip(old, new, strict=True)
    return new_names


def _renamed(problem: Problem, new_names: dict[str, str]) -> Problem:
    """With other names for some arrays in all its expressions."""
    in_any_case = {old.lower(): new for old, new in new_names.items() if old != new}

    def rename(word: re.Match[str]) -> str:
        return new_names.get(word[0]) or in_any_case.get(word[0].lower(), word[0])

    def rename_in(value: Any) -> Any:
        if isinstance(value, str):
            return _WORD.sub(rename, value)
        if isinstance(value, list | tuple):
            return tuple(map(rename_in, value))
        if is_stepped(value):
            return {**value, "values": rename_in(value["values"])}
        if is_dataclass(value) and not isinstance(value, type):
            names = [entry.name for entry in fields(value) if not _is_plain_text(entry)]
            return replace(value, **{name: rename_in(getattr(value, name)) for name in names})
        return value

    renamed: Problem = rename_in(problem) if in_any_case else problem
    return renamed


def _is_plain_text(entry: Field[Any]) -> bool:
    key = entry.metadata.get("key")
    return key is not None and key.type in (KeyType.NAME, KeyType.GROUP)


def read_result(path: PathLike) -> tuple[Case, Solution]:
    """The case needs no file but this one, which is its mesh."""
    result, file = read_stored(path), Path(path).absolute()
    try:
        if result.case_text is None:
            case, mesh = Case(), replace(result.mesh, repairs=(_NO_PROBLEM,))
        else:
            case, mesh = parse_case(result.case_text, file.parent, "case"), result.mesh
        problem = replace(case.problem, fields={})
        solution = result.solution(Model(mesh, problem, result.staircases, result.data_time))
    except InputError as error:
        raise InputError(str(path), f"the case that it stores is damaged: {error}") from None
    source = MeshSource(file=file)
    return Case(
        source, problem, solution.order, solution.method, case.study, case.view, case.time
    ), solution


def read_solution(path: PathLike) -> Solution:
    """Read the solution in a result file, at its full order and without solving again.

    Parameters
    ----------
    path : str or path
        A .vtu or .pvtu file from `write_solution`, `mvvm solve --out` or the window.

    Returns
    -------
    Solution
        With its mesh, and its problem if the file holds that. Otherwise the problem is the
        default one, and a `DoubtfulResult` warns of it.

    Raises
    ------
    InputError
        If the file is no result, is damaged, or comes from a later version.

    Examples
    --------
    >>> import solver
    >>> mesh = solver.generate_mesh("voronoi", 16)
    >>> solution = solver.solve(mesh, solver.Problem(exact_pressure="x*y"))
    >>> solver.write_solution(solution, "result.vtu")
    >>> again = solver.read_solution("result.vtu")
    >>> again.velocity([0.25, 0.5]).round(9).tolist()
    [-0.5, -0.25]
    """
    solution = read_result(path)[1]
    warn_of(solution.mesh.repairs)
    return solution
