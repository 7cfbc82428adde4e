"""Find and move wells in the view, and keep a well's keys in step as its form changes them."""

from dataclasses import replace

import numpy as np

from mvvm_gui.scene.camera import camera_axes
from mvvm_gui.scene.markers import well_heads
from mvvm_gui.viewmodels.item_edits import with_item_moved
from mvvm_gui.viewmodels.picking import REACH, Picker, distances_to_segments
from mvvm_gui.viewmodels.plan import Plan, in_scene
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.starting_values import bore_radius
from solver import Case, InputError, Mesh, Well
from solver.arrays import Floats
from solver.facade.problems import WELL, Variant


def well_near(case: Case, picker: Picker, pixel: Floats) -> int | None:
    """The row of the well that a drag from this pixel would move."""
    picture, wells = picker.scene.picture, case.problem.wells
    placement = picture.placement
    rows = [row for row, well in enumerate(wells) if len(well.at) <= placement.dimension]
    if picture.is_lifted or not case.view.markers or not rows:
        return None
    feet = np.array([in_scene(placement, np.array(wells[row].at, float)) for row in rows])
    heads = feet if picture.flat else well_heads(feet, placement)
    to_pixels = picker.projection.to_pixels
    gaps = distances_to_segments(pixel, to_pixels(feet), to_pixels(heads))
    return rows[gaps.argmin()] if gaps.min() <= REACH else None


def drag_well(
    session: Session, plan: Plan, row: int, origin: Case, step: Floats, ongoing: bool
) -> None:
    """Move it from where it is in `origin`, at constant depth, by a step in pixels."""
    projection = plan.projection
    on_screen = camera_axes(projection.camera)[:2, :2] / projection.pixel * [[1], [-1]]
    shift = np.linalg.lstsq(on_screen, step, rcond=0.1)[0] / plan.picture.placement.scale[:2]
    at = np.array(origin.problem.wells[row].at, float)
    at[:2] = plan.rounded(at[:2] + shift)
    try:
        moved = with_item_moved(session.case, WELL, row, tuple(at.tolist()))
        session.edit("Move well", moved, ongoing)
    except InputError:  # outside the domain: it waits at its last good place
        session.edit("Move well", session.case, ongoing)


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

    A bore needs a screen, or else x and y alone; a well with no bore needs its depth.
    """
    if mesh.dimension == 2 or not well.at:
        return well
    bottom, top = ((*well.at[:2], z) for z in mesh.bounds[:, 2].tolist())
    if len(well.at) == 2:
        if changed_key == "at":
            return replace(well, to=None) if well.radius is not None else well
        if well.to is not None:
            return replace(well, at=top)
        if well.radius is None:
            return replace(well, at=bottom, to=top)
    elif well.radius is not None and well.to is None:
        return replace(well, to=top) if changed_key == "at" else replace(well, at=well.at[:2])
    return well
