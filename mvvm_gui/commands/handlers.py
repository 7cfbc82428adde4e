"""What each command does. Each returns the text for standard output."""

import shutil
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import solver
from mvvm_gui.bundled import EXAMPLES, example_path
from mvvm_gui.commands.exporting import export
from mvvm_gui.commands.importing import import_case
from mvvm_gui.commands.inputs import (
    check_destination,
    chosen_output,
    load_case,
    meshed_case,
    note_repairs,
    output_times,
    solved,
)
from mvvm_gui.commands.solving import solve
from mvvm_gui.commands.terminal import as_json, as_lines, note, tell
from mvvm_gui.summary import adapt_table, mesh_facts
from solver.errors import warn_of
from solver.facade.cases import (
    describe_mesh,
    write_result,
)
from solver.facade.files import (
    LAYER_SUFFIXES,
    PATH_SUFFIXES,
    TABLE_SUFFIXES,
    as_text,
    atomic_write,
    make_folder,
    printable,
    write_table,
    write_zones,
)
from solver.facade.results import (
    Direction,
    adapt_report,
    error_caveats,
    find_zones,
    require_pumping,
    travel_times,
)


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


def figure(arguments: Namespace) -> str:
    from mvvm_gui.commands import figures  # Matplotlib would slow the other commands

    return figures.figure(arguments)


def trace(arguments: Namespace) -> str:
    case = load_case(arguments)
    check_destination(arguments.out, PATH_SUFFIXES, arguments.points, *case.files)
    direction = Direction.BACKWARD if arguments.backward else Direction.FORWARD
    meshed, times = meshed_case(case), output_times(case, None)
    frame = chosen_output(case, times, arguments.time)
    if times:
        note(f"the paths follow the flow at t = {times[frame]:g}, as if that were steady")
    paths = meshed.trace(arguments.points, direction, frame)
    if arguments.out:
        solver.write_paths(paths, arguments.out)
    return as_json(paths.report()) if arguments.json else as_text(paths.table())


def capture(arguments: Namespace) -> str:
    times = travel_times("--times", arguments.times)
    check_destination(arguments.out, LAYER_SUFFIXES)
    case, solution = solved(arguments)
    check_destination(arguments.out, LAYER_SUFFIXES, *case.files)  # an outline may be GeoJSON
    require_pumping(solution)
    found = find_zones(solution, times)
    warn_of(found.caveats)
    if arguments.out:
        write_zones(found.zones, arguments.out, solution.model.crs)
    return as_json(found.report()) if arguments.json else as_text(found.table())


def adapt(arguments: Namespace) -> str:
    case = load_case(arguments)
    check_destination(arguments.out, (".vtu",), *case.files)
    reports = []
    for step in meshed_case(case).adapt(arguments.tolerance, arguments.max_unknowns):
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
    result = meshed_case(case).upscale(arguments.sides)
    if case.problem.aquifer or case.problem.water_table:
        note("this is the K of saturated ground; no thickness or water table enters it")
    return as_json(result.report()) if arguments.json else as_text(result.table())


def _copy_data(source: Path, folder: Path) -> None:
    """Those of an example's own files that are not there yet."""
    for file in source.glob("*"):
        make_folder(folder)
        if not (folder / file.name).exists():
            with atomic_write(folder / file.name) as draft:
                shutil.copyfile(file, draft)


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
        _copy_data(example_path(name).with_suffix(""), folder / name)
        facts.append((str(target), title))
    return as_lines(facts)


COMMANDS: dict[str, Callable[[Namespace], str]] = {
    "info": info,
    "mesh": mesh,
    "solve": solve,
    "study": study,
    "figure": figure,
    "export": export,
    "trace": trace,
    "capture": capture,
    "adapt": adapt,
    "upscale": upscale,
    "import": import_case,
    "examples": examples,
}
