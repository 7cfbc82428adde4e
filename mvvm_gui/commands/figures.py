"""`mvvm figure`: the view of a solution or of each output of a run, or its observations."""

from argparse import Namespace
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure as Page

from mvvm_gui.commands.inputs import (
    case_or_result,
    check_destination,
    chosen_output,
    meshed_case,
    offering_cluster,
    output_times,
    result_of,
    simulated,
)
from mvvm_gui.commands.terminal import tell
from mvvm_gui.scene.animation import ANIMATION_SUFFIXES, save_animation, save_frames
from mvvm_gui.scene.captions import time_caption
from mvvm_gui.scene.figure import field_figure
from mvvm_gui.scene.observation_plots import plot_observations
from mvvm_gui.scene.page import FIGURE_SUFFIXES, save_page
from mvvm_gui.scene.plot_figure import plot_figure
from mvvm_gui.scene.primitives import Picture
from mvvm_gui.scene.run_builder import RunBuilder
from solver import Case, InputError, Simulation, Solution
from solver.facade.cases import CellFilter, Result, View
from solver.facade.files import SERIES_SUFFIX, printable
from solver.facade.meshes import INDICES, is_grid
from solver.facade.results import ObservationPlot, Subject, available_quantities

_NEEDS_OF_PLOTS = {
    ObservationPlot.FIT: "a measured value within the run",
    ObservationPlot.PRESSURE: "a case in time, or its .pvd result",
    ObservationPlot.DRAWDOWN: "a pressure that falls, in a case in time or its .pvd result",
}


def figure(arguments: Namespace) -> str:
    if arguments.plot:
        check_destination(arguments.out, FIGURE_SUFFIXES)
        return _observations_figure(arguments)
    check_destination(arguments.out, (*FIGURE_SUFFIXES, *ANIMATION_SUFFIXES))
    path, (case, result) = Path(arguments.out), case_or_result(arguments)
    times = output_times(case, result)
    wants_all = arguments.time == "all" or _is_animation(path)
    if wants_all:
        _check_all_times(arguments, case, result)
    frame = chosen_output(case, times, None if wants_all else arguments.time)
    if result is not None:
        run, solution = result.simulation, result.solution
    else:
        with offering_cluster(arguments):
            meshed = meshed_case(case)
            run = None if case.time is None else simulated(meshed)
            solution = meshed.solve() if run is None else run[-1]
    if run is not None and wants_all:
        return printable(_write_all_times(case.view, run, path))
    if run is not None:
        solution = run[case.view.frame_among(times) if arguments.time is None else frame]
    return printable(_write_view(case.view, solution, run, path))


def _check_all_times(arguments: Namespace, case: Case, result: Result | None) -> None:
    key = "--time" if arguments.time == "all" else arguments.out
    if arguments.time not in (None, "all"):
        raise InputError("--time", "does not go with an animation, which shows all the outputs")
    if case.time is None:
        raise InputError(key, "the case has no [time]")
    if result is not None and result.simulation is None:
        raise InputError(key, f"this result holds one output; a {SERIES_SUFFIX} file holds all")


def _observations_figure(arguments: Namespace) -> str:
    if arguments.time is not None:
        raise InputError("--time", "does not go with --plot, which shows the whole run")
    kind, (case, result) = ObservationPlot(arguments.plot), case_or_result(arguments)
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


def _is_animation(path: Path) -> bool:
    return path.suffix.lower() in ANIMATION_SUFFIXES


def _write_view(view: View, solution: Solution, run: Simulation | None, path: Path) -> str:
    """An output of a run has the scales of all its times, as in the window."""
    picture = _picture(RunBuilder(), view, solution, run)
    if picture.contour_warning:
        tell(f"mvvm: warning: view.contour_values: {picture.contour_warning}")
    if picture.shown_cells is not None and not picture.shown_cells.any():
        tell("mvvm: warning: view.filter: no cell passes it")
    if picture.capture_warning:
        tell(f"mvvm: warning: {picture.capture_warning}")
    page = field_figure([picture], view, [time_caption(solution)])
    save_page(page, path, view.figure.transparent)
    return f"Wrote {path.absolute()}"


def _write_all_times(view: View, run: Simulation, path: Path) -> str:
    """As an animation, or else as numbered files."""
    builder = RunBuilder()

    def page_at(frame: int) -> Page:
        solution = run[frame]
        return field_figure(
            [_picture(builder, view, solution, run)], view, [time_caption(solution)]
        )

    save = save_animation if _is_animation(path) else save_frames
    return save(run.times, page_at, path.absolute(), view.figure.transparent)


def _picture(
    builder: RunBuilder, view: View, solution: Solution, run: Simulation | None
) -> Picture:
    subject = Subject(solution.mesh, solution.model, solution)
    known = available_quantities(subject)
    for key, word in (("view.colour", view.colour), ("view.filter.value", view.filter.value)):
        if word is not None and word not in known:
            raise InputError(key, f"this case has no {word!r}; choose from {', '.join(known)}")
    if view.filter != CellFilter() and solution.mesh.dimension == 2:
        raise InputError("view.filter", "applies only in 3D")
    for name in () if is_grid(solution.mesh) else INDICES:
        if getattr(view.filter, name) is not None:
            raise InputError(f"view.filter.{name}", "the mesh has no arrays i, j and k")
    return builder.build_in(run, subject, view)
