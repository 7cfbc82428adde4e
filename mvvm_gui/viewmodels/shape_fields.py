"""The part of an item's form that states its line, polygon or circle."""

from dataclasses import replace
from typing import Any

import numpy as np

from mvvm_gui.viewmodels.edits import Address, value_at
from mvvm_gui.viewmodels.fields import ComboBox, Field, LineEdit, field_at, list_text
from mvvm_gui.viewmodels.item_edits import middle_box, with_keys
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.shapes import LINE, POLYGON, Box, Circle, Shape, cleaned, shapes_of
from solver import Case, InputError
from solver.facade.problems import ItemKind, checked_point, checked_positive

_NONE, _CIRCLE = "none", "circle"
_TIP = "The mesh is cut to follow it. Group and Where, if they are given, narrow it down."


def _word_for(item: object) -> str:
    shapes = shapes_of(item)
    if not shapes:
        return _NONE
    return _CIRCLE if isinstance(shapes[0], Circle) else shapes[0].key


def _converted(shape: Shape, word: str) -> Shape:
    """A line and a polygon share their vertices where they can; else the size is kept."""
    has_vertices = shape.is_in_plan and not isinstance(shape, Circle)
    if word != _CIRCLE and has_vertices and len(shape.rings[0]) > 2:
        return Shape(word, shape.rings[:1])
    centre = cleaned(shape.bounds.mean(axis=0))
    reach = float(f"{np.ptp(shape.bounds, axis=0).max() / 2:.2g}")
    if word == _CIRCLE:
        return Circle.around(centre, reach)
    if word == LINE:
        return Shape(LINE, (cleaned(centre + np.array([[0, -reach], [0, reach]])),))
    return Box.between(cleaned(centre - reach), cleaned(centre + reach))


def shape_fields(session: Session, kind: ItemKind[Any], row: int, item: Address) -> list[Field]:
    key = kind.key_of(row)
    words = [_NONE, *([LINE] if kind.support.is_faces else []), POLYGON, _CIRCLE]

    def word(case: Case) -> str:
        return _word_for(value_at(case, item))

    def put_shape(case: Case, shape: Shape | None) -> Case:
        keys: dict[str, Any] = {LINE: None, POLYGON: None}
        return with_keys(case, kind, row, keys | ({shape.key: shape.value} if shape else {}))

    def put_word(case: Case, new: str) -> Case:
        shapes = shapes_of(value_at(case, item))
        if new == _NONE or session.mesh is None:
            return put_shape(case, None)
        return put_shape(case, _converted(shapes[0] if shapes else middle_box(session.mesh), new))

    def circle(case: Case) -> Circle:
        shape = shapes_of(value_at(case, item))[0]
        assert isinstance(shape, Circle)
        return shape

    def put_centre(case: Case, value: object) -> Case:
        centre = np.array(checked_point(key / "centre", value), float)
        if len(centre) != 2:
            raise InputError(key / "centre", "is in plan, so it takes only x and y")
        return put_shape(case, Circle.around(centre, circle(case).radius))

    def put_radius(case: Case, value: object) -> Case:
        radius = checked_positive(key / "radius", value)
        return put_shape(case, Circle.around(circle(case).centre, radius))

    def is_circle() -> bool:
        return word(session.case) == _CIRCLE

    def points_field(name: str) -> Field:
        def applies() -> bool:
            return value_at(session.case, (*item, name)) is not None and not is_circle()

        spec = kind.keys[name]
        return field_at(spec.label, (*item, name), list_text(), spec.tip, applies, key=key / name)

    centre = Field(
        "Centre",
        key / "centre",
        list_text(),
        lambda case: tuple(circle(case).centre.tolist()),
        put_centre,
        "In plan. The circle is stored as a polygon with the same area.",
        is_circle,
    )
    radius = replace(
        centre,
        label="Radius",
        key=key / "radius",
        kind=LineEdit(),
        get=lambda case: circle(case).radius,
        put=put_radius,
    )
    choices = ComboBox({word: word.capitalize() for word in words})
    return [
        Field("Shape", key / "shape", choices, word, put_word, _TIP),
        points_field(LINE),
        points_field(POLYGON),
        centre,
        radius,
    ]
