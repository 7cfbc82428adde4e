"""The fields that show the inside of a solid: its cut, and its opacity."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mvvm_gui.scene.surfaces import extent_along
from mvvm_gui.viewmodels.fields import (
    ComboBox,
    Field,
    LineEdit,
    Slider,
    view_field,
)
from mvvm_gui.viewmodels.session import Session
from solver import Case, InputError
from solver.arrays import Floats, lengths
from solver.facade.cases import ArrowPlace, Cut, View
from solver.facade.problems import checked_number

_CUTS = {
    Cut.NONE: "None",
    Cut.CLIP: "Clip",
    Cut.SLICE: "Slice",
    Cut.SLICES: "Three slices",
    Cut.CELLS: "Whole cells",
}
_NORMALS = {
    (1, 0, 0): "+x",
    (-1, 0, 0): "−x",
    (0, 1, 0): "+y",
    (0, -1, 0): "−y",
    (0, 0, 1): "+z",
    (0, 0, -1): "−z",
}
_SEE_THROUGH = 0.15


def is_solid(session: Session) -> bool:
    return session.mesh is not None and session.mesh.dimension == 3


def _things_inside(view: View) -> int:
    has_sheets = view.has_contours and view.cut is not Cut.SLICE
    has_arrows = view.arrows and view.arrows_in is ArrowPlace.VOLUME
    return has_sheets + has_arrows + view.streamlines.are_shown


def revealing(session: Session, field: Field) -> Field:
    """What lies inside a solid makes it see-through, or the field would seem to do nothing.

    The solid is opaque again once nothing is inside, unless the user has chosen its opacity.
    """

    def put(case: Case, value: Any) -> Case:
        new = field.put(case, value)
        view = new.view
        if not is_solid(session):
            return new
        before, after = _things_inside(case.view), _things_inside(view)
        if after > before and view.opacity == 1 and view.cut not in (Cut.SLICE, Cut.SLICES):
            view = replace(view, opacity=_SEE_THROUGH)
        elif before and not after and view.opacity == _SEE_THROUGH:
            view = replace(view, opacity=1.0)
        return replace(new, view=view)

    return replace(field, put=put)


def _place_field(session: Session, axis: int | None) -> Field:
    """`cut_position` in the mesh's coordinates: along an axis, or else along an oblique normal."""
    letter = "n" if axis is None else "xyz"[axis]
    key = f"view.cut_{letter}"

    def applies() -> bool:
        view = session.case.view
        if not is_solid(session) or view.cut is Cut.NONE:
            return False
        across = np.flatnonzero(view.cut_normal).tolist()
        if view.cut is Cut.SLICES:  # they share one position, so one field sets it
            return axis == across[0]
        return len(across) > 1 if axis is None else across == [axis]

    def ends(view: View) -> Floats:
        """Where the positions 0 and 1 lie."""
        assert session.mesh is not None
        if axis is None:
            normal = np.array(view.cut_normal)
            return extent_along(session.mesh.bounds, normal / lengths(normal))
        runs_backwards = view.cut is not Cut.SLICES and view.cut_normal[axis] < 0
        return session.mesh.bounds[:: -1 if runs_backwards else 1, axis]

    def get(case: Case) -> float:
        start, stop = ends(case.view)
        digits = 6 - int(np.floor(np.log10(abs(stop - start))))
        return round(float(start + case.view.cut_position * (stop - start)), digits) + 0.0

    def put(case: Case, value: Any) -> Case:
        start, stop = ends(case.view)
        position = 0.5 if value is None else (checked_number(key, value) - start) / (stop - start)
        if not -1e-6 <= position <= 1 + 1e-6:
            low, high = sorted((start, stop))
            raise InputError(key, f"must be within the mesh, from {low:.10g} to {high:.10g}")
        position = round(float(np.clip(position, 0, 1)), 12)
        return replace(case, view=replace(case.view, cut_position=position))

    label = "At n·x =" if axis is None else f"At {letter} ="
    tip = "The cut's place in the mesh's coordinates. Three slices move together."
    if axis is None:
        tip += " n is its unit normal."
    return Field(label, key, LineEdit(hint="the middle"), get, put, tip, applies)


def _runs_backwards(view: View) -> bool:
    return view.cut is not Cut.SLICES and sum(view.cut_normal) < 0


def _keeping_place(field: Field) -> Field:
    """Positions count along the normal, so turning that round must not mirror the cut."""

    def put(case: Case, value: Any) -> Case:
        new = field.put(case, value)
        if _runs_backwards(new.view) == _runs_backwards(case.view):
            return new
        position = round(1 - new.view.cut_position, 12)
        return replace(new, view=replace(new.view, cut_position=position))

    return replace(field, put=put)


def cut_fields(session: Session) -> list[Field]:
    def cut(*kinds: Cut) -> Callable[[], bool]:
        return lambda: session.case.view.cut in kinds

    def normals() -> dict[Any, str]:
        normal = session.case.view.cut_normal
        return _NORMALS | ({} if normal in _NORMALS else {normal: "Oblique"})

    return [
        revealing(session, _keeping_place(view_field("Cut", "cut", ComboBox(_CUTS)))),
        _keeping_place(
            view_field(
                "Normal",
                "cut_normal",
                ComboBox(normals),
                "The side that is cut away. View > Cut Facing the Camera gives any other.",
                cut(Cut.CLIP, Cut.SLICE, Cut.CELLS),
            )
        ),
        view_field(
            "Position",
            "cut_position",
            Slider(),
            "Or drag in the view with Ctrl held.",
            cut(Cut.CLIP, Cut.SLICE, Cut.SLICES, Cut.CELLS),
        ),
        *(_place_field(session, axis) for axis in (0, 1, 2, None)),
        view_field("Opacity", "opacity", Slider()),
    ]
