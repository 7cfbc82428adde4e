"""Write the view of a solution, or of each output of a run, for `mvvm figure`."""

from pathlib import Path

from matplotlib.figure import Figure as Page

from mvvm_gui.commands.terminal import tell
from mvvm_gui.scene.animation import ANIMATION_SUFFIXES, save_animation, save_frames
from mvvm_gui.scene.captions import time_caption
from mvvm_gui.scene.figure import field_figure
from mvvm_gui.scene.page import save_page
from mvvm_gui.scene.primitives import Picture
from mvvm_gui.scene.run_builder import RunBuilder
from solver import InputError, Simulation, Solution
from solver.facade.cases import View
from solver.facade.results import Subject, available_quantities


def is_animation(path: Path) -> bool:
    return path.suffix.lower() in ANIMATION_SUFFIXES


def write_view(view: View, solution: Solution, run: Simulation | None, path: Path) -> str:
    """An output of a run has the scales of all its times, as in the window."""
    picture = _picture(RunBuilder(), view, solution, run)
    if picture.contour_warning:
        tell(f"mvvm: warning: view.contour_values: {picture.contour_warning}")
    page = field_figure([picture], view, [time_caption(solution)])
    save_page(page, path, view.figure.transparent)
    return f"Wrote {path.absolute()}"


def write_all_times(view: View, run: Simulation, path: Path) -> str:
    """As an animation, or else as numbered files."""
    builder = RunBuilder()

    def page_at(frame: int) -> Page:
        solution = run[frame]
        return field_figure(
            [_picture(builder, view, solution, run)], view, [time_caption(solution)]
        )

    save = save_animation if is_animation(path) else save_frames
    return save(run.times, page_at, path.absolute(), view.figure.transparent)


def _picture(
    builder: RunBuilder, view: View, solution: Solution, run: Simulation | None
) -> Picture:
    subject = Subject(solution.mesh, solution.model, solution)
    if view.colour not in (known := available_quantities(subject)):
        raise InputError(
            "view.colour", f"this case has no {view.colour!r}; choose from {', '.join(known)}"
        )
    return builder.build_in(run, subject, view)
