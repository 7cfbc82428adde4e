"""Results that hold their case, and open again without solving."""

import re
from dataclasses import Field, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from solver.analysis.staircases import staircase_caveats
from solver.case.case import Case
from solver.case.measurements import with_readings_inside
from solver.case.mesh_source import MeshSource
from solver.case.reading import parse_case
from solver.case.series_file import SeriesWriter, StoredSimulation, naming_frame, require_time
from solver.case.writing import case_text
from solver.errors import InputError, warn_of
from solver.formats.files import PathLike, check_writable
from solver.formats.maps.cells import write_cell_layer
from solver.formats.maps.features import LAYER_SUFFIXES
from solver.formats.maps.geotiff import RASTER_SUFFIXES, write_raster
from solver.formats.result_layout import stated_format
from solver.formats.result_reading import read_stored, require_result
from solver.formats.result_series import SERIES_SUFFIX, is_series_file, read_collection
from solver.formats.result_writing import input_names, write_whole
from solver.method.solution import Solution
from solver.method.stepping.plan import TimePlan
from solver.method.stepping.simulation import Simulation
from solver.problem.anchoring import anchored
from solver.problem.fields import scalar_fields
from solver.problem.item_keys import KeyType
from solver.problem.model import Model
from solver.problem.problem import Problem
from solver.problem.stepped import is_stepped

RESULT_SUFFIXES = (".vtu", ".pvtu", SERIES_SUFFIX)
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_NO_PROBLEM = (
    "The result was saved without its problem: the flow is as solved, but K, sources, wells "
    "and boundaries are the defaults."
)


def is_result(path: PathLike) -> bool:
    """From the file's first bytes. One piece of a result is not a result."""
    return Path(path).suffix.lower() in RESULT_SUFFIXES and stated_format(path) is not None


def write_result(
    solved: Solution | Simulation,
    path: PathLike,
    case: Case | None = None,
    text: str | None = None,
) -> None:
    """A simulation's outputs go to a .pvd, or a .tif, and its last one to any other file.

    A VTK file holds the `text` of a case; or else the solution's own problem, unless that calls
    Python, with the view of `case`.
    """
    case, suffix = case or Case(), Path(path).suffix.lower()
    if suffix in RASTER_SUFFIXES:
        write_raster(solved, path)
        return
    if suffix in LAYER_SUFFIXES:
        write_cell_layer([solved if isinstance(solved, Solution) else solved[-1]], path)
        return
    if isinstance(solved, Solution):
        _FrameWriter(case, text)(solved, path)
        return
    if case.time is None:
        case = replace(case, time=TimePlan(solved.history.times[-1] or 1.0, solved.times))
    target = check_writable(path, (SERIES_SUFFIX, ".vtu"))
    if not is_series_file(target):
        _FrameWriter(case, text)(solved[-1], path)
        return
    # A result that is saved over itself is still being read, so its frames keep their names.
    run_name = solved.run_name_at(target) if isinstance(solved, StoredSimulation) else None
    SeriesWriter(target, _FrameWriter(case, text), run_name).write(solved)


def series_writer(path: PathLike, case: Case) -> SeriesWriter:
    """For a run of the case that is still to come."""
    return SeriesWriter(check_writable(path, (SERIES_SUFFIX,)), _FrameWriter(case))


class _FrameWriter:
    """Writes solutions of one problem, whose text it makes only once."""

    def __init__(self, case: Case, text: str | None = None) -> None:
        self._case, self._text = case, text

    def __call__(self, solution: Solution, path: PathLike) -> None:
        text = self._text = self._text or stored_case_text(solution, self._case)
        if text is None:  # arrays can move into the mesh
            model = solution.model
            moved = replace(
                solution, model=Model(*anchored(model), staircase_caveats(model), model.time)
            )
            text = stored_case_text(moved, self._case)
            solution = solution if text is None else moved
        write_whole(solution, path, text)


def write_solution(
    solution: Solution | Simulation, path: PathLike, *, case_text: str | None = None
) -> None:
    """Write a result file, which ParaView, the window and `read_solution` open.

    It holds the mesh, the cell means of the results, the solution at its full order, and the
    problem unless that calls Python functions.

    Parameters
    ----------
    solution : Solution or Simulation
    path : str or path
        A .vtu file; or for all the outputs of a simulation a .pvd file, which lists them in a
        folder beside it. For a GIS, a .gpkg or .geojson file gets the cells with their values, and
        a .tif file the pressure; those do not open as results. It is replaced only once the new
        one is whole.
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
    write_result(solution, path, text=case_text)


def stored_case_text(solution: Solution, case: Case) -> str | None:
    """The case, naming no other file; None if its problem holds arrays or functions."""
    problem = _renamed(replace(solution.model.standalone_problem, fields={}), _new_names(solution))
    problem = with_readings_inside(problem, solution.mesh, solution.time is not None)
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
    plain = (KeyType.NAME, KeyType.GROUP, KeyType.MEASURED, KeyType.WORD)
    return entry.name == "crs" or (key is not None and key.type in plain)


def read_result(path: PathLike) -> tuple[Case, Solution]:
    """The case needs no file but this one, which is its mesh. In time, the solution is the last."""
    if is_series_file(path):
        case, simulation = read_series(path)
        return case, simulation[-1]
    return _read_frame(path)


def read_series(path: PathLike) -> tuple[Case, Simulation]:
    """Only the last output is read now."""
    collection, file = read_collection(path), Path(path).absolute()
    frames = [file.parent / name for name in collection.files]
    for when, frame in zip(collection.times, frames, strict=True):
        with naming_frame(file, when):
            require_result(frame)
    with naming_frame(file, collection.times[-1]):
        case, last = _read_frame(frames[-1])
        require_time(frames[-1], last, collection.times[-1])
    source = MeshSource(file=file, part=collection.files[-1] if len(frames) > 1 else None)
    plan = case.time or TimePlan(collection.history.times[-1] or 1.0, collection.times)
    return replace(case, mesh=source, time=plan), StoredSimulation(file, collection, last)


def _read_frame(path: PathLike) -> tuple[Case, Solution]:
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
        A .vtu, .pvtu or .pvd file from `write_solution`, `mvvm solve --out` or the window. Of a
        .pvd, the last output is read.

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
