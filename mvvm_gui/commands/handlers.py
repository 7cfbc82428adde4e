"""What each command does. Each returns the text for standard output."""

import json
import shutil
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import solver
from mvvm_gui.bundled import EXAMPLES, example_path
from mvvm_gui.commands.terminal import tell
from mvvm_gui.summary import Facts, adapt_table, mesh_facts, solve_facts
from solver import Budget, Case, InputError, Solution, TooLarge
from solver.errors import warn_of
from solver.facade.cases import (
    MeshedCase,
    MeshSource,
    describe_mesh,
    mesh_case,
    read_result,
    write_result,
)
from solver.facade.cluster import cluster_command
from solver.facade.files import (
    PATH_SUFFIXES,
    TABLE_SUFFIXES,
    as_text,
    atomic_write,
    check_writable,
    printable,
    write_table,
)
from solver.facade.problems import Model
from solver.facade.results import Direction, SolveReport, adapt_report, error_caveats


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
            tell("mvvm: note: --mesh replaces the whole [mesh] table, its layers too")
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
        tell(f"mvvm: note: {repair}")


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


def solve(arguments: Namespace) -> str:
    case = load_case(arguments)
    check_destination(arguments.out, (".vtu",), *case.files)
    check_destination(arguments.budget, TABLE_SUFFIXES, *case.files)
    with _offering_cluster(arguments):
        meshed = _meshed(case)
        solution = meshed.solve()
    result = meshed.result(solution, bound=arguments.bound)
    report, flows = result.report, result.budget
    warn_of(report.get("error_caveats", ()))
    if arguments.out:
        write_result(solution, arguments.out, case)
    if arguments.budget:
        write_table(flows.table(), arguments.budget)
    return solve_text(report, flows, solution.model, arguments.json)


def solve_text(report: SolveReport, flows: Budget, model: Model, in_json: bool) -> str:
    if in_json:
        return as_json({**report, "budget": flows.report()})
    return as_lines(solve_facts(report, flows, model)) + "\n\n" + as_text(flows.table())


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


def _solved(arguments: Namespace) -> tuple[Case, Solution]:
    """A result is read, and a case is solved."""
    if Path(arguments.case).suffix.lower() not in (".vtu", ".pvtu"):
        case = load_case(arguments)
        with _offering_cluster(arguments):
            return case, _meshed(case).solve()
    if overridden := list(_overrides(arguments)):
        cause = "does not apply to a result, which is drawn as solved"
        raise InputError(f"--{overridden[0]}", cause)
    case, solution = read_result(arguments.case)
    note_repairs(solution.mesh.repairs)
    return case, solution


def figure(arguments: Namespace) -> str:
    from mvvm_gui.scene.builder import PictureBuilder
    from mvvm_gui.scene.figure import field_figure
    from mvvm_gui.scene.page import FIGURE_SUFFIXES, save_page
    from solver.facade.results import Subject, available_quantities

    check_destination(arguments.out, FIGURE_SUFFIXES)
    case, solution = _solved(arguments)
    subject = Subject(solution.mesh, solution.model, solution)
    if case.view.colour not in (known := available_quantities(subject)):
        raise InputError(
            "view.colour", f"this case has no {case.view.colour!r}; choose from {', '.join(known)}"
        )
    picture = PictureBuilder().build(subject, case.view)
    if picture.contour_warning:
        tell(f"mvvm: warning: view.contour_values: {picture.contour_warning}")
    page = field_figure([picture], case.view)
    save_page(page, arguments.out, case.view.figure.transparent)
    return printable(f"Wrote {Path(arguments.out).absolute()}")


def trace(arguments: Namespace) -> str:
    case = load_case(arguments)
    check_destination(arguments.out, PATH_SUFFIXES, arguments.points, *case.files)
    direction = Direction.BACKWARD if arguments.backward else Direction.FORWARD
    paths = _meshed(case).trace(arguments.points, direction)
    if arguments.out:
        solver.write_paths(paths, arguments.out)
    return as_json(paths.report()) if arguments.json else as_text(paths.table())


def adapt(arguments: Namespace) -> str:
    case = load_case(arguments)
    check_destination(arguments.out, (".vtu",), *case.files)
    reports = []
    for step in _meshed(case).adapt(arguments.tolerance, arguments.max_unknowns):
        reports.append(step.report)
    warn_of(error_caveats(reports))
    for caveat in step.report["bound_caveats"]:
        tell(f"mvvm: note: the bound is an estimate, as {caveat}")
    if not step.has_reached_tolerance:
        tell(f"mvvm: warning: the tolerance was not reached: {step.stopped}")
    if arguments.out:
        write_result(step.solution, arguments.out, case)
    if arguments.json:
        return as_json(adapt_report(reports, step))
    return f"{as_text(adapt_table(reports))}\n\nStopped: {step.stopped}."


def upscale(arguments: Namespace) -> str:
    result = _meshed(load_case(arguments)).upscale(arguments.sides)
    return as_json(result.report()) if arguments.json else as_text(result.table())


def examples(arguments: Namespace) -> str:
    folder = Path(arguments.folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(str(folder), f"the folder cannot be made: {error.strerror}") from None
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
    "adapt": adapt,
    "upscale": upscale,
    "examples": examples,
}
