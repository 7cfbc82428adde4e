"""Find and move wells and observations in the view."""

import numpy as np

from mvvm_gui.scene.camera import camera_axes
from mvvm_gui.scene.markers import well_heads
from mvvm_gui.viewmodels.item_edits import with_item_moved
from mvvm_gui.viewmodels.picking import REACH, Picker, distances_to_segments
from mvvm_gui.viewmodels.plan import Plan, in_scene
from mvvm_gui.viewmodels.reshaping import ItemRow
from mvvm_gui.viewmodels.session import Session
from solver import Case, InputError
from solver.arrays import Floats
from solver.facade.problems import Support, listed_items


def point_near(
    case: Case, picker: Picker, pixel: Floats, chosen: ItemRow | None = None
) -> ItemRow | None:
    """The item that a drag from this pixel would move: the nearest, or of equals the `chosen`."""
    picture = picker.scene.picture
    placement = picture.placement
    items = [
        listed
        for listed in listed_items(case.problem)
        if listed.kind.support is Support.POINTS and len(listed.item.at) <= placement.dimension
    ]
    if picture.is_lifted or not case.view.markers or not items:
        return None
    feet = np.array([in_scene(placement, np.array(listed.item.at, float)) for listed in items])
    heads = feet if picture.flat else well_heads(feet, placement)
    to_pixels = picker.projection.to_pixels
    gaps = distances_to_segments(pixel, to_pixels(feet), to_pixels(heads))
    if gaps.min() > REACH:
        return None
    rows = [(listed.kind, listed.index) for listed in items]
    nearest = [row for row, gap in zip(rows, gaps, strict=True) if gap <= gaps.min() + 1]
    return chosen if chosen in nearest else nearest[0]


def drag_point(
    session: Session, plan: Plan, item: ItemRow, origin: Case, step: Floats, ongoing: bool
) -> None:
    """Move it from where it is in `origin`, at constant depth, by a step in pixels."""
    (kind, row), projection = item, plan.projection
    on_screen = camera_axes(projection.camera)[:2, :2] / projection.pixel * [[1], [-1]]
    shift = np.linalg.lstsq(on_screen, step, rcond=0.1)[0] / plan.picture.placement.scale[:2]
    at = np.array(listed_items(origin.problem, kind)[row].item.at, float)
    at[:2] = plan.rounded(at[:2] + shift)
    label = f"Move {kind.table}"
    try:
        session.edit(label, with_item_moved(session.case, kind, row, tuple(at.tolist())), ongoing)
    except InputError:  # outside the domain: it waits at its last good place
        session.edit(label, session.case, ongoing)
