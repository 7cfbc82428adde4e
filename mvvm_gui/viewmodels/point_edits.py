"""Find and move wells and observations in the view."""

from typing import Any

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
from solver.facade.problems import ListedItem, Support, listed_items


def point_near(
    case: Case, picker: Picker, pixel: Floats, chosen: ItemRow | None = None
) -> ItemRow | None:
    """The item that a drag from this pixel would move: the nearest, or of equals the `chosen`.

    The points of a layer stay where their file has them.
    """
    picture = picker.scene.picture
    placement = picture.placement
    items = [
        listed
        for listed in listed_items(case.problem)
        if 0 < len(getattr(listed.item, "at", None) or ()) <= placement.dimension
    ]
    if picture.is_lifted or not case.view.markers or not items:
        return None
    gaps = _gaps(picker, pixel, items)
    if gaps.min() > REACH:
        return None
    rows = [(listed.kind, listed.index) for listed in items]
    nearest = [row for row, gap in zip(rows, gaps, strict=True) if gap <= gaps.min() + 1]
    return chosen if chosen in nearest else nearest[0]


def _gaps(picker: Picker, pixel: Floats, items: list[ListedItem[Any]]) -> Floats:
    """From a pixel to the marker of each."""
    picture, to_pixels = picker.scene.picture, picker.projection.to_pixels
    feet = np.array([in_scene(picture.placement, np.array(own.item.at, float)) for own in items])
    heads = feet if picture.flat else well_heads(feet, picture.placement)
    return distances_to_segments(pixel, to_pixels(feet), to_pixels(heads))


def layer_point_near(picker: Picker, pixel: Floats) -> ListedItem[Any] | None:
    """The nearest well or observation from a layer, if it is within reach."""
    model = picker.scene.subject.model
    if model is None or picker.scene.picture.is_lifted:
        return None
    stated = model.resolved.stated
    layers = {(own.kind, own.index) for own in stated if own.features}
    points = [
        own
        for own in model.items
        if own.kind.support is Support.POINTS and (own.kind, own.index) in layers
    ]
    if not points or (gaps := _gaps(picker, pixel, points)).min() > REACH / 2:
        return None
    return points[gaps.argmin()]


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
