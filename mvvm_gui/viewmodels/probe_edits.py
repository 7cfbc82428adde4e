"""Say where streamlines start and where the profile runs. Each returns the changed case."""

from dataclasses import replace

from mvvm_gui.viewmodels.edits import point_in, tidy_point
from mvvm_gui.viewmodels.picking import Picker
from solver import Case, Mesh
from solver.arrays import Floats
from solver.facade.results import SeedKind

Ends = tuple[tuple[float, ...], ...]


def dragged_line(picker: Picker, first: Floats, second: Floats) -> Ends | None:
    """Between two pixels, if both are on the picture."""
    mesh = picker.scene.subject.mesh
    start, end = picker.hit(first), picker.hit(second)
    if start is None or end is None:
        return None
    return tuple(tidy_point(mesh, hit.point + mesh.origin) for hit in (start, end))


def with_seed(case: Case, mesh: Mesh, point: Floats) -> Case:
    old = case.view.streamlines
    kept = []
    if old.seeds is SeedKind.POINTS:
        kept = [seed for seed in old.points if len(seed) == mesh.dimension]
    lines = replace(old, seeds=SeedKind.POINTS, points=(*kept, point_in(mesh, point)))
    return replace(case, view=replace(case.view, streamlines=lines))


def with_seed_line(case: Case, line: Ends) -> Case:
    lines = replace(case.view.streamlines, seeds=SeedKind.LINE, line=line)
    return replace(case, view=replace(case.view, streamlines=lines))


def with_profile(case: Case, line: Ends) -> Case:
    return replace(case, view=replace(case.view, profile=line))
