"""`mvvm solve --petsc`: every rank runs this, and the first speaks for them all."""

import contextlib
import os
import sys
from argparse import Namespace
from pathlib import Path

from mvvm_gui.commands.inputs import check_destination, load_case
from mvvm_gui.commands.solving import (
    check_observations_destination,
    check_result_destination,
    note_last_output,
    solve_text,
    write_tables,
)
from mvvm_gui.commands.terminal import explain, note, print_output, progress_bar, tell, tell_error
from solver import Case, InputError
from solver.facade.cluster import JobFailed, Team, launched_as, run_on_team
from solver.facade.files import TABLE_SUFFIXES, is_series_file


def solve_on_cluster(arguments: Namespace) -> int:
    """Returns the exit status."""
    _keep_output_clean()
    try:
        team = Team()
    except InputError as error:
        return refuse_once(str(error))
    try:
        with progress_bar() if team.leads else contextlib.nullcontext():
            output = _solve(team, arguments)
            team.roll_call()
    except JobFailed as error:
        failure = error
    except (Exception, KeyboardInterrupt) as error:
        failure = team.fail(*explain(error), tell_error)
    else:
        print_output(output if team.leads else "")
        return 0
    if team.leads:
        tell_error(failure.message)
    team.roll_call()  # a launcher may end the job as soon as one rank exits
    return failure.status


def refuse_once(message: str) -> int:
    """For ranks that cannot talk. The others leave quietly, lest the first be cut short."""
    if launched_as()[0] > 0:
        return 0
    tell_error(message)
    return 2


def _keep_output_clean() -> None:
    """PETSc's monitors and views write to descriptor 1, so point that at standard error."""
    original = sys.__stdout__
    if sys.stdout is original and original is not None:
        original.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=original.encoding)
        os.dup2(2, 1)


def _checked_case(arguments: Namespace) -> Case:
    if arguments.bound:
        cause = "needs the whole mesh on one machine, so it does not go with --petsc"
        raise InputError("--bound", cause)
    case = load_case(arguments)
    check_result_destination(arguments.out, case, ".pvtu")
    check_observations_destination(arguments.observations, case)
    check_destination(arguments.budget, TABLE_SUFFIXES, *case.files)
    return case


def _solve(team: Team, arguments: Namespace) -> str:
    case = _checked_case(arguments) if team.leads else None
    series = Path(arguments.out) if arguments.out and is_series_file(arguments.out) else None
    result = run_on_team(team, case, note, series)
    if team.leads:
        for doubt in [*result.report["warnings"], *result.report.get("error_caveats", ())]:
            tell(f"mvvm: warning: {doubt}")
    output = solve_text(result, arguments.json)
    if team.leads:
        write_tables(arguments, result)
    if arguments.out and series is None:
        result.write(Path(arguments.out))
        if team.leads:
            note_last_output(arguments.out, result.report.get("times", ()))
    return output
