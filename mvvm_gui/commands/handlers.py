"""What each command does. Each returns the text for standard output."""

import json
import math
import shutil
from argparse import Namespace
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import solver
from mvvm_gui.bundled import EXAMPLES, example_path
from mvvm_gui.commands.terminal import note, tell
from mvvm_gui.summary import Facts, adapt_table, mesh_facts, observation_tables, solve_facts
from solver import Case, InputError, Simulation, Solution, TooLarge
from solver.errors import warn_of
from solver.facade.cases import (
    RESULT_SUFFIXES,
    MeshedCase,
    MeshSource,
    Result,
    describe_mesh,
    load_result,
    mesh_case,
    series_writer,
    write_result,
)
from solver.facade.cluster import TeamResult, cluster_command
from solver.facade.files import (
    PATH_SUFFIXES,
    SERIES_SUFFIX,
    TABLE_SUFFIXES,
    ZONE_SUFFIXES,
    as_text,
    atomic_write,
    check_writable,
    is_series_file,
    make_folder,
    printable,
    write_table,
    write_zones,
)
from solver.facade.results import (
    Direction,
    ObservationPlot,
    adapt_report,
    error_caveats,
    travel_times,
    zone_caveats,
    zone_report,
    zone_table,
)

_NEEDS_OF_PLOTS = {
    ObservationPlot.FIT: "a measured value within the run",
    ObservationPlot.PRESSURE: "a case in time, or its .pvd result",
    ObservationPlot.DRAWDOWN: "a pressure that falls, in a case in time or its .pvd result",
}


def _overrides(arguments: Namespace) -> dict[str, Any]:
    """The options that were given in place of the case's own settings."""
    given = vars(arguments)
    names = ("order", "method", "mesh", "part")
    return {name: given[name] for name in names if given.get(name) is not None}


def load_case(arguments: Namespace) -> Case:
    """The case file, with what the command line changes in it."""
    case = solver.read_case(arguments.case)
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


def _meshed(case: Case) -> MeshedCase:
    meshed = mesh_case(case)
    note_repairs(meshed.mesh.repairs)
    return meshed


def note_repairs(repairs: Iterable[str]) -> None:
    for repair in repairs:
        note(repair)


@contextmanager
def _offering_cluster(arguments: Namespace) -> Iterator[None]:
    """To a refusal for want of memory, add the line that solves on a cluster."""
    try:
        yield
    except TooLarge as error:
        options = [f"--{name}={value}" for name, value in _overrides(arguments).items()]
        line = cluster_command(arguments.case, error.needed, options)
        raise InputError(error.key, f"{error.cause}. On a cluster, run: {line}") from None


def check_destination(
    path: str | None, suffixes: tuple[str, ...], *inputs: Path | str | None
) -> None:
    if path is not None:
        target = check_writable(path, suffixes)
        if any(source and Path(source).resolve() == target.resolve() for source in inputs):
            raise InputError(path, "it is also an input; choose another name")


def as_json(report: Mapping[str, object]) -> str:
    return json.dumps(report, indent=1, allow_nan=False)


def as_lines(facts: Facts) -> str:
    width = max(len(name) for name, _ in facts)
    return "\n".join(printable(f"{name:{width}}  {text}") for name, text in facts)


def info(arguments: Namespace) -> str:
    report = describe_mesh(Path(arguments.mesh), arguments.part)
    return as_json(report) if arguments.json else as_lines(mesh_facts(report))


def mesh(arguments: Namespace) -> str:
    case = load_case(arguments)
    check_destination(arguments.out, (".vtu",), *case.files)
    built = case.mesh.build()
    note_repairs(built.repairs)
    solver.write_mesh(built, arguments.out)
    return printable(f"Wrote {built.cell_count:,} cells to {arguments.out}")


def check_result_destination(path: str | None, case: Case, suffix: str) -> Path | None:
    """`suffix` is that of one solution's file. Returns the path if it is for all the outputs."""
    is_series = path is not None and is_series_file(path)
    if is_series and case.time is None:
        cause = f"a {SERIES_SUFFIX} file is for a case with a [time]; name a {suffix} file"
        raise InputError(str(path), cause)
    check_destination(path, (suffix, SERIES_SUFFIX) if case.time else (suffix,), *case.files)
    return Path(path) if path and is_series else None


def note_last_output(path: str, times: Sequence[float]) -> None:
    if len(times) > 1:
        advice = f"name a {SERIES_SUFFIX} file for all {len(times):,}"
        note(f"{path} holds only the last output, at t = {times[-1]:g}; {advice}")


def _simulated(meshed: MeshedCase, series: Path | None = None) -> Simulation:
    """With a `series`, each output is written there as it comes."""
    runs = meshed.simulate()
    if series is None:
        return deque(runs, maxlen=1)[0]
    return series_writer(series, meshed.case).follow(runs, note)


def result_of(
    arguments: Namespace, case: Case, series: Path | None = None, bound: bool = False
) -> Result:
    """In time, at the last output."""
    with _offering_cluster(arguments):
        meshed = _meshed(case)
        simulation = None if case.time is None else _simulated(meshed, series)
        solution = meshed.solve() if simulation is None else simulation[-1]
    return meshed.result(solution, bound=bound, simulation=simulation)


def solve(arguments: Namespace) -> str:
    case = load_case(arguments)
    series = check_result_destination(arguments.out, case, ".vtu")
    check_destination(arguments.budget, TABLE_SUFFIXES, *case.files)
    check_observations_destination(arguments.observations, case)
    result = result_of(arguments, case, series, arguments.bound)
    warn_of(result.report.get("error_caveats", ()))
    if arguments.out and series is None:
        write_result(result.solution, arguments.out, case)
        note_last_output(arguments.out, result.report.get("times", ()))
    write_tables(arguments, result)
    return solve_text(result, arguments.json)


def check_observations_destination(path: str | None, case: Case) -> None:
    check_destination(path, TABLE_SUFFIXES, *case.files)
    if path and not case.problem.observations:
        raise InputError("--observations", "the case has no [[observation]]")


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


def study(arguments: Namespace) -> str:
    case = load_case(arguments)
    check_destination(arguments.out, TABLE_SUFFIXES, *case.files)
    plan = replace(case.study, bound=case.study.bound or arguments.bound)
    sizes: dict[str, Any] = {
        name: getattr(arguments, name) or () for name in ("cells", "meshes", "refinements")
    }
    if any(sizes.values()):
        plan = replace(plan, **sizes)
    for name in ("orders", "methods", "h", "columns"):
        plan = replace(plan, **{name: getattr(arguments, name) or getattr(plan, name)})
    if arguments.plot:
        from mvvm_gui.scene import error_plot, page, plot_figure

        check_destination(arguments.plot, page.FIGURE_SUFFIXES)
    *_, result = replace(case, study=plan).run_study()
    warn_of(result.error_caveats)
    if case.time is not None:
        at, tolerance = case.time.times[-1], case.time.tolerance
        note(f"each run is measured at t = {at:g}, with time.tolerance = {tolerance:g}")
    if arguments.out:
        is_typeset = Path(arguments.out).suffix.lower() == ".tex"
        write_table(result.table(plan.columns, labelled=is_typeset), arguments.out)
    if arguments.plot:
        quantity = result.quantities()[0]
        plot = partial(
            error_plot.plot_errors, study=result, quantity=quantity, against=result.natural_abscissa
        )
        settings = case.view.figure
        drawn = plot_figure.plot_figure(plot, settings, "convergence")
        page.save_page(drawn, arguments.plot, settings.transparent)
    if arguments.json:
        return as_json(result.report())
    text = as_text(result.table(plan.columns))
    if all(len(runs) == 1 for runs in result.series().values()):
        return text
    return f"{text}\n\nFitted rates\n{as_text(result.rate_table())}"


def _case_or_result(arguments: Namespace) -> tuple[Case, Result | None]:
    """The case of a case file, which is still to be solved; or that of a result, with it."""
    if Path(arguments.case).suffix.lower() not in RESULT_SUFFIXES:
        return load_case(arguments), None
    if overridden := list(_overrides(arguments)):
        cause = "does not apply to a result, which is drawn as solved"
        raise InputError(f"--{overridden[0]}", cause)
    result = load_result(arguments.case)
    note_repairs(result.solution.mesh.repairs)
    return result.case, result


def _chosen_output(case: Case, times: Sequence[float], wanted: float | None) -> int:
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


def _note_frozen_flow(time: float) -> None:
    note(f"the paths follow the flow at t = {time:g}, as if that were steady")


def _output_times(case: Case, result: Result | None) -> list[float]:
    if result is not None:
        return result.report.get("times", [])
    return case.time.times if case.time else []


def _solved(arguments: Namespace) -> tuple[Case, Solution]:
    """A result is read, and a case is solved. In time it is at `--time`, or the last output."""
    case, result = _case_or_result(arguments)
    run = result.simulation if result else None
    times = _output_times(case, result)
    frame = _chosen_output(case, times, arguments.time)
    if result is not None:
        return case, result.solution if run is None else run[frame]
    with _offering_cluster(arguments):
        return case, _meshed(case).solve_until(frame)


def _observations_figure(arguments: Namespace) -> str:
    from mvvm_gui.scene.observation_plots import plot_observations
    from mvvm_gui.scene.page import save_page
    from mvvm_gui.scene.plot_figure import plot_figure

    if arguments.time is not None:
        raise InputError("--time", "does not go with --plot, which shows the whole run")
    kind, (case, result) = ObservationPlot(arguments.plot), _case_or_result(arguments)
    if not case.problem.observations:
        raise InputError("--plot", "the case has no [[observation]]")
    observations = (result or result_of(arguments, case)).observations
    if kind not in observations.plots:
        others = f"; choose from {', '.join(observations.plots)}" if observations.plots else ""
        raise InputError("--plot", f"{kind} needs {_NEEDS_OF_PLOTS[kind]}{others}")
    plot = partial(plot_observations, observations=observations, kind=kind)
    settings = case.view.figure
    save_page(plot_figure(plot, settings, "observations"), arguments.out, settings.transparent)
    return printable(f"Wrote {Path(arguments.out).absolute()}")


def figure(arguments: Namespace) -> str:
    from mvvm_gui.commands import figures
    from mvvm_gui.scene.animation import ANIMATION_SUFFIXES
    from mvvm_gui.scene.page import FIGURE_SUFFIXES

    if arguments.plot:
        check_destination(arguments.out, FIGURE_SUFFIXES)
        return _observations_figure(arguments)
    check_destination(arguments.out, (*FIGURE_SUFFIXES, *ANIMATION_SUFFIXES))
    path, (case, result) = Path(arguments.out), _case_or_result(arguments)
    times = _output_times(case, result)
    wants_all = arguments.time == "all" or figures.is_animation(path)
    if wants_all:
        _check_all_times(arguments, case, result)
    frame = _chosen_output(case, times, None if wants_all else arguments.time)
    if result is not None:
        run, solution = result.simulation, result.solution
    else:
        with _offering_cluster(arguments):
            meshed = _meshed(case)
            run = None if case.time is None else _simulated(meshed)
            solution = meshed.solve() if run is None else run[-1]
    if run is not None and wants_all:
        return printable(figures.write_all_times(case.view, run, path))
    if run is not None:
        solution = run[case.view.frame_among(times) if arguments.time is None else frame]
    return printable(figures.write_view(case.view, solution, run, path))


def _check_all_times(arguments: Namespace, case: Case, result: Result | None) -> None:
    key = "--time" if arguments.time == "all" else arguments.out
    if arguments.time not in (None, "all"):
        raise InputError("--time", "does not go with an animation, which shows all the outputs")
    if case.time is None:
        raise InputError(key, "the case has no [time]")
    if result is not None and result.simulation is None:
        raise InputError(key, f"this result holds one output; a {SERIES_SUFFIX} file holds all")


def trace(arguments: Namespace) -> str:
    case = load_case(arguments)
    check_destination(arguments.out, PATH_SUFFIXES, arguments.points, *case.files)
    direction = Direction.BACKWARD if arguments.backward else Direction.FORWARD
    meshed, times = _meshed(case), case.time.times if case.time else []
    frame = _chosen_output(case, times, arguments.time)
    if times:
        _note_frozen_flow(times[frame])
    paths = meshed.trace(arguments.points, direction, frame)
    if arguments.out:
        solver.write_paths(paths, arguments.out)
    return as_json(paths.report()) if arguments.json else as_text(paths.table())


def capture(arguments: Namespace) -> str:
    times = travel_times("--times", arguments.times)
    check_destination(arguments.out, ZONE_SUFFIXES)
    case, solution = _solved(arguments)
    check_destination(arguments.out, ZONE_SUFFIXES, *case.files)  # an outline may be GeoJSON
    zones = solver.capture_zones(solution, times)
    if arguments.out:
        write_zones(zones, arguments.out)
    if arguments.json:
        return as_json({"zones": list(map(zone_report, zones)), "warnings": zone_caveats(solution)})
    return as_text(zone_table(zones))


def adapt(arguments: Namespace) -> str:
    case = load_case(arguments)
    check_destination(arguments.out, (".vtu",), *case.files)
    reports = []
    for step in _meshed(case).adapt(arguments.tolerance, arguments.max_unknowns):
        reports.append(step.report)
    warn_of(error_caveats(reports))
    for caveat in step.report["bound_caveats"]:
        note(f"the bound is an estimate, as {caveat}")
    if not step.has_reached_tolerance:
        tell(f"mvvm: warning: the tolerance was not reached: {step.stopped}")
    if arguments.out:
        write_result(step.solution, arguments.out, case)
    if arguments.json:
        return as_json(adapt_report(reports, step))
    return f"{as_text(adapt_table(reports))}\n\nStopped: {step.stopped}."


def upscale(arguments: Namespace) -> str:
    case = load_case(arguments)
    result = _meshed(case).upscale(arguments.sides)
    if case.problem.aquifer or case.problem.water_table:
        note("this is the K of saturated ground; no thickness or water table enters it")
    return as_json(result.report()) if arguments.json else as_text(result.table())


def examples(arguments: Namespace) -> str:
    folder = Path(arguments.folder)
    make_folder(folder)
    facts = []
    for name, title in EXAMPLES.items():
        target = folder / example_path(name).name
        if target.exists():
            facts.append((str(target), "already there, so left as it is"))
            continue
        with atomic_write(target) as draft:
            shutil.copyfile(example_path(name), draft)
        facts.append((str(target), title))
    return as_lines(facts)


COMMANDS: dict[str, Callable[[Namespace], str]] = {
    "info": info,
    "mesh": mesh,
    "solve": solve,
    "study": study,
    "figure": figure,
    "trace": trace,
    "capture": capture,
    "adapt": adapt,
    "upscale": upscale,
    "examples": examples,
}
