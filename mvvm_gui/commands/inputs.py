"""From a command's arguments to the case, the result or the solution that it works on."""

import math
from argparse import Namespace
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import solver
from mvvm_gui.commands.importing import BUILT_MESHES, case_of_model
from mvvm_gui.commands.terminal import note
from solver import Case, InputError, Simulation, Solution, TooLarge
from solver.facade.cases import (
    RESULT_SUFFIXES,
    MeshedCase,
    MeshSource,
    Result,
    is_model,
    load_result,
    mesh_case,
    series_writer,
)
from solver.facade.cluster import cluster_command
from solver.facade.files import (
    check_writable,
)


def _overrides(arguments: Namespace) -> dict[str, Any]:
    """The options that were given in place of the case's own settings."""
    given = vars(arguments)
    names = ("order", "method", "mesh", "part")
    return {name: given[name] for name in names if given.get(name) is not None}


def load_case(arguments: Namespace) -> Case:
    """The case file or the model, with what the command line changes in it."""
    case = (
        case_of_model(arguments) if is_model(arguments.case) else solver.read_case(arguments.case)
    )
    changes = _overrides(arguments)
    mesh_file = changes.pop("mesh", None)
    part = changes.pop("part", None)
    if mesh_file:
        if case.mesh.is_extruded:
            note("--mesh replaces the whole [mesh] table, its layers too")
        changes["mesh"] = MeshSource(file=Path(mesh_file), part=part, weld=case.mesh.weld)
    elif part:
        changes["mesh"] = replace(case.mesh, part=part)
    return replace(case, **changes)


def meshed_case(case: Case) -> MeshedCase:
    meshed = mesh_case(case, BUILT_MESHES.get(case.mesh) if case.mesh.file else None)
    note_repairs(meshed.mesh.repairs)
    return meshed


def note_repairs(repairs: Iterable[str]) -> None:
    for repair in repairs:
        note(repair)


@contextmanager
def offering_cluster(arguments: Namespace) -> Iterator[None]:
    """To a refusal for want of memory, add the line that solves on a cluster."""
    try:
        yield
    except TooLarge as error:
        options = [f"--{name}={value}" for name, value in _overrides(arguments).items()]
        options += ["--skip-unsupported"] if getattr(arguments, "skip_unsupported", False) else []
        line = cluster_command(arguments.case, error.needed, options)
        raise InputError(error.key, f"{error.cause}. On a cluster, run: {line}") from None


def check_destination(
    path: str | None, suffixes: tuple[str, ...], *inputs: Path | str | None
) -> None:
    if path is not None:
        target = check_writable(path, suffixes)
        if any(source and Path(source).resolve() == target.resolve() for source in inputs):
            raise InputError(path, "it is also an input; choose another name")


def simulated(meshed: MeshedCase, series: Path | None = None) -> Simulation:
    """With a `series`, each output is written there as it comes."""
    runs = meshed.simulate()
    if series is None:
        return deque(runs, maxlen=1)[0]
    return series_writer(series, meshed.case).follow(runs, note)


def result_of(
    arguments: Namespace, case: Case, series: Path | None = None, bound: bool = False
) -> Result:
    """In time, at the last output."""
    with offering_cluster(arguments):
        meshed = meshed_case(case)
        simulation = None if case.time is None else simulated(meshed, series)
        solution = meshed.solve() if simulation is None else simulation[-1]
    return meshed.result(solution, bound=bound, simulation=simulation)


def case_or_result(arguments: Namespace) -> tuple[Case, Result | None]:
    """The case of a case file, which is still to be solved; or that of a result, with it."""
    if Path(arguments.case).suffix.lower() not in RESULT_SUFFIXES:
        return load_case(arguments), None
    if overridden := list(_overrides(arguments)):
        cause = "does not apply to a result, which is drawn as solved"
        raise InputError(f"--{overridden[0]}", cause)
    result = load_result(arguments.case)
    note_repairs(result.solution.mesh.repairs)
    return result.case, result


def output_times(case: Case, result: Result | None) -> list[float]:
    if result is not None:
        return result.report.get("times", [])
    return case.time.times if case.time else []


def chosen_output(case: Case, times: Sequence[float], wanted: float | None) -> int:
    """The number of the output at the time wanted, or else of the last."""
    if wanted is None:
        return len(times) - 1
    if case.time is None:
        raise InputError("--time", "the case has no [time]")
    frame = min(range(len(times)), key=lambda number: abs(times[number] - wanted))
    if not math.isclose(times[frame], wanted, rel_tol=1e-5):
        raise InputError(
            "--time", f"no output is at {wanted:g}; the nearest is at {times[frame]:g}"
        )
    return frame


def solved(arguments: Namespace) -> tuple[Case, Solution]:
    """A result is read, and a case is solved. In time it is at `--time`, or the last output."""
    case, result = case_or_result(arguments)
    run = result.simulation if result else None
    times = output_times(case, result)
    frame = chosen_output(case, times, arguments.time)
    if result is not None:
        return case, result.solution if run is None else run[frame]
    with offering_cluster(arguments):
        return case, meshed_case(case).solve_until(frame)
