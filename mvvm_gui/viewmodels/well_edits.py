"""Keep a well's keys in step as its form changes them."""

from dataclasses import replace

from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.starting_values import bore_radius
from solver import Mesh, Well
from solver.facade.problems import WELL, Variant


def driven_as(session: Session, row: int, variant: Variant) -> Well:
    """By its rate or its pressure, starting from the value that it has reached."""
    problem, mesh = session.case.problem, session.mesh
    well = WELL.as_variant(problem.wells[row], variant)
    reached = session.solution.wells.get(problem.well_names[row], {}) if session.solution else {}
    for key in variant.defaults.keys() & reached.keys():
        well = replace(well, **{key: float(f"{reached[key]:.4g}")})  # type: ignore[arg-type]
    if mesh and well.pressure is not None and well.radius is None:
        return with_whole_screen(replace(well, radius=bore_radius(mesh)), "radius", mesh)
    return well


def with_whole_screen(well: Well, changed_key: str, mesh: Mesh) -> Well:
    """In 3D `at`, `to` and `radius` bear on each other, and a form changes one at a time.

    A bore needs a screen, or else x and y alone.
    """
    if mesh.dimension == 2 or not well.at:
        return well
    top = (*well.at[:2], float(mesh.bounds[1, 2]))
    if len(well.at) == 2:
        if changed_key == "at":
            return replace(well, to=None)
        if well.to is not None:
            return replace(well, at=top)
    elif well.radius is not None and well.to is None:
        return replace(well, to=top) if changed_key == "at" else replace(well, at=well.at[:2])
    return well
