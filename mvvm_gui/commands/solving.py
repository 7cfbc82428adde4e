"""`mvvm solve`, and what its run on a cluster shares with it."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from mvvm_gui.commands.inputs import (
    check_destination,
    load_case,
    note_repairs,
    result_of,
)
from mvvm_gui.commands.terminal import as_json, as_lines, note
from mvvm_gui.summary import observation_tables, solve_facts
from solver import Case, InputError
from solver.errors import warn_of
from solver.facade.cases import (
    Result,
    write_result,
)
from solver.facade.cluster import TeamResult
from solver.facade.files import (
    LAYER_SUFFIXES,
    RASTER_SUFFIXES,
    SERIES_SUFFIX,
    TABLE_SUFFIXES,
    as_text,
    is_series_file,
    write_table,
)


def solve(arguments: Namespace) -> str:
    case = load_case(arguments)
    series = check_result_destination(
        arguments.out, case, ".vtu", *LAYER_SUFFIXES, *RASTER_SUFFIXES
    )
    check_destination(arguments.budget, TABLE_SUFFIXES, *case.files)
    check_observations_destination(arguments.observations, case)
    result = result_of(arguments, case, series, arguments.bound)
    note_repairs(result.solution.model.notes)
    warn_of([*result.report["warnings"], *result.report.get("error_caveats", ())])
    if arguments.out and Path(arguments.out).suffix.lower() in RASTER_SUFFIXES:
        write_result(result.simulation or result.solution, arguments.out)
    elif arguments.out and series is None:
        write_result(result.solution, arguments.out, case)
        note_last_output(arguments.out, result.report.get("times", ()))
    write_tables(arguments, result)
    return solve_text(result, arguments.json)


def check_result_destination(
    path: str | None, case: Case, suffix: str, *others: str
) -> Path | None:
    """`suffix` is that of one solution's file. Returns the path if it is for a series."""
    is_series = path is not None and is_series_file(path)
    if is_series and case.time is None:
        cause = f"a {SERIES_SUFFIX} file is for a case with a [time]; name a {suffix} file"
        raise InputError(str(path), cause)
    check_destination(path, (suffix, *([SERIES_SUFFIX] if case.time else []), *others), *case.files)
    return Path(path) if path and is_series else None


def check_observations_destination(path: str | None, case: Case) -> None:
    check_destination(path, TABLE_SUFFIXES, *case.files)
    if path and not case.problem.observations:
        raise InputError("--observations", "the case has no [[observation]]")


def note_last_output(path: str, times: Sequence[float]) -> None:
    if len(times) > 1:
        advice = f"name a {SERIES_SUFFIX} file for all {len(times):,}"
        if Path(path).suffix.lower() in LAYER_SUFFIXES:
            advice = f"`mvvm export --time all` writes all {len(times):,}"
        note(f"{path} holds only the last output, at t = {times[-1]:g}; {advice}")


def write_tables(arguments: Namespace, result: Result | TeamResult) -> None:
    if arguments.budget:
        write_table(result.budget.table(), arguments.budget)
    if arguments.observations:
        write_table(result.observations.table(), arguments.observations)


def solve_text(result: Result | TeamResult, in_json: bool) -> str:
    report, flows = result.report, result.budget
    if in_json:
        return as_json({**report, "budget": flows.report()})
    tables = [flows.table(), *observation_tables(result.observations)]
    facts = solve_facts(report, flows, result.solution.model)
    return "\n\n".join([as_lines(facts), *map(as_text, tables)])
