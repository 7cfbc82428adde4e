"""Problems that suit a mesh which has just been opened, for a first picture with a meaning."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mvvm_gui.viewmodels.edits import fills_same_box
from mvvm_gui.viewmodels.starting_values import one_digit
from solver import Boundary, Case, InputError, Mesh, Problem
from solver.facade.cases import MeshSource, View, first_view, mesh_case

ACROSS, SOURCE, MANUFACTURED = "Flow Across", "Uniform Source", "Manufactured Solution"
PREVIOUS = "Previous Set-up"

_QUICK_SOLVE = 500e6  # bytes: a solve that needs more starts at order 0
_WHOLE_SIDE = 0.25  # of the bounding box's side, which an inlet must cover to be that side
_END = 0.1  # of the length: otherwise the inlet is this much of the boundary
_FLATTEST = 20  # length over height, beyond which a section is exaggerated
_FLOW_GROUPS = (("inlet", "outlet"), ("inflow", "outflow"))


@dataclass(frozen=True, eq=False)
class FirstSetups:
    """The choices for one mesh, by their titles. The first is the one to start with."""

    mesh_name: str
    cases: dict[str, Case]

    def title_of(self, case: Case) -> str | None:
        """None once the user has gone on to another mesh, or to a problem of their own."""
        for title, own in self.cases.items():
            if (own.mesh, own.problem) == (case.mesh, case.problem):
                return title
        return None


def first_setups(
    name: str, source: MeshSource, mesh: Mesh, old: Case, old_mesh: Mesh | None, is_own: bool
) -> FirstSetups:
    """The `old` case carries on if it fits the same domain, or if it `is_own` work that fits."""
    fresh = Case(replace(source, fit=mesh.dimension == 2), view=_view_for(mesh, old.view))
    if mesh_case(fresh, mesh).memory_needed > _QUICK_SOLVE:
        fresh = replace(fresh, order=0)
    problems = {ACROSS: flow_across, SOURCE: uniform_source, MANUFACTURED: manufactured}
    if _is_from_a_map(source, mesh) and not _named_ends(mesh):
        # Recharge suits a catchment, and leaves no made-up inlet to remove once it has rivers.
        problems = {SOURCE: uniform_source} | problems
    # Stated, it cannot change as the case comes to use coordinates, or other files.
    crs = mesh.crs if source.outline is not None else None
    cases = {
        title: replace(
            fresh, problem=replace(make(mesh), crs=crs, fields=dict(source.named_fields))
        )
        for title, make in problems.items()
    }

    is_placed = source.outline is not None or mesh.crs is not None
    kept_problem = replace(old.problem, crs=crs) if is_placed else old.problem
    kept = replace(old, mesh=source, problem=kept_problem)
    is_wanted = is_own and old.problem.exact_pressure is None
    is_same_domain = old_mesh is not None and fills_same_box(mesh, old_mesh)
    if (is_wanted or is_same_domain) and _fits(kept, mesh):
        title = next((t for t, own in cases.items() if own.problem == kept.problem), PREVIOUS)
        cases.pop(title, None)
        cases = {title: kept} | cases
    elif is_own:  # its faults then show, and can be mended
        cases[PREVIOUS] = kept
    return FirstSetups(name, cases)


def _is_from_a_map(source: MeshSource, mesh: Mesh) -> bool:
    if not isinstance(source.outline, Path):
        return False
    return mesh.crs is not None or source.outline.suffix.lower() in (".shp", ".gpkg", ".zip")


def _fits(case: Case, mesh: Mesh) -> bool:
    try:
        mesh_case(case, replace(mesh, fit=case.mesh.fit)).set_up()
    except InputError:
        return False
    return True


def _rounded(value: float, scale: float) -> float:
    """To about a hundredth of `scale`."""
    return round(float(value), 2 - int(np.floor(np.log10(scale)))) + 0.0


def _view_for(mesh: Mesh, old: View) -> View:
    if mesh.dimension == 3:
        return replace(first_view(mesh), colour_map=old.colour_map)
    length, height = np.ptp(mesh.bounds, axis=0)
    flatness = length / height
    exaggeration = min(one_digit(flatness / 5), 1000) if flatness > _FLATTEST else 1
    return View(colour_map=old.colour_map, exaggeration=exaggeration)


def flow_across(mesh: Mesh) -> Problem:
    """From the mesh's own inlet to its outlet, or else along its greatest length."""
    inlet, outlet = _named_ends(mesh) or _far_ends(mesh)
    return Problem(boundaries=[replace(inlet, pressure=1), replace(outlet, pressure=0)])


def _named_ends(mesh: Mesh) -> list[Boundary]:
    outer = {
        name.lower(): name
        for name, faces in mesh.face_groups.items()
        if len(faces) and (mesh.face_cells[faces, 1] < 0).all()
    }
    for pair in _FLOW_GROUPS:
        if set(pair) <= set(outer):
            return [Boundary(group=outer[name]) for name in pair]
    return []


def _far_ends(mesh: Mesh) -> list[Boundary]:
    sizes = np.ptp(mesh.bounds, axis=0)
    along = int(np.argmax(sizes >= 0.99 * sizes.max()))  # the first of equals
    axis, places = "xyz"[along], mesh.face_centroids[mesh.boundary_faces, along]
    reach = _END * np.ptp(places)
    ends = []
    for name, side, condition in (
        ("inlet", "min", f"< {_rounded(places.min() + reach, reach):.12g}"),
        ("outlet", "max", f"> {_rounded(places.max() - reach, reach):.12g}"),
    ):
        covered = mesh.face_measures[mesh.face_groups[axis + side]].sum()
        if covered >= _WHOLE_SIDE * sizes.prod() / sizes[along]:
            ends.append(Boundary(name=name, group=axis + side))
        else:
            ends.append(Boundary(name=name, where=f"{axis} {condition}"))
    return ends


def uniform_source(mesh: Mesh) -> Problem:
    """With p = 0 all round, and as strong as makes the pressure rise to about 1."""
    depth = mesh.cell_measures.sum() / mesh.face_measures[mesh.boundary_faces].sum()
    return Problem(source=one_digit(1 / depth**2))


def manufactured(mesh: Mesh) -> Problem:
    """One arch of a sine along each side of the bounding box."""
    factors = []
    for axis, low, size in zip("xyz", mesh.bounds[0], np.ptp(mesh.bounds, axis=0), strict=False):
        start, length = _rounded(low, size), _rounded(size, size)
        place = f"({axis} {'-' if start > 0 else '+'} {abs(start):.12g})" if start else axis
        factors.append(f"sin(pi*{place}{'' if length == 1 else f'/{length:.12g}'})")
    return Problem(exact_pressure="*".join(factors))
