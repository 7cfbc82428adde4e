"""A GIS layer as the outline of the domain, or as an item of the case."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import shapely

from mvvm_gui.viewmodels import file_io
from mvvm_gui.viewmodels.edits import unused_name
from mvvm_gui.viewmodels.fields import Field, count_text, field_at, words_text
from mvvm_gui.viewmodels.gis_files import Dataset
from mvvm_gui.viewmodels.gis_roles import Role
from mvvm_gui.viewmodels.item_edits import with_added_item
from mvvm_gui.viewmodels.layer_columns import column_for, naming_column
from mvvm_gui.viewmodels.layer_fields import LayerForm
from mvvm_gui.viewmodels.map_setup import crs_field, crs_of, ground_field
from mvvm_gui.viewmodels.selection_field import selection_field
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.starting_values import (
    drain_values,
    mean_pressure,
    one_digit,
    starting_values,
)
from solver import Case, Problem
from solver.errors import field_key
from solver.facade.cases import MeshSource
from solver.facade.gis import Layer, Shape
from solver.facade.problems import (
    BARRIER,
    BOUNDARY,
    FRACTURE,
    LEAKAGE,
    OBSERVATION,
    RECHARGE,
    REGION,
    RIVER,
    WELL,
    ItemKind,
    Support,
    listed_items,
    namesakes,
)

_FIRST_CELLS = 1500
_MOST_SIDES = 500  # lines; more are a network, and no outline


def _layer(dataset: Dataset) -> Layer:
    assert isinstance(dataset.contents, Layer)
    return dataset.contents


def _outline_draft(session: Session, dataset: Dataset) -> Case:
    """On the same site the coordinates stay, so that the items keep their places."""
    crs = crs_of(session)
    source = MeshSource(outline=dataset.file, layer=dataset.layer_name, cells=_FIRST_CELLS)
    return Case(source, Problem(crs=crs if dataset.lies_on(session.mesh, crs) else None))


def _outline_fields(_: Session, dataset: Dataset, case: Callable[[], Case]) -> list[Field]:
    key = field_key("mesh", "select")
    tip = "Before the mesh is cut along zones and rivers."
    return [
        selection_field(case, ("mesh", "select"), key, lambda: _layer(dataset)),
        field_at("Cells", ("mesh", "cells"), count_text(), tip, empty=_FIRST_CELLS),
        crs_field(lambda: "the file's, or its zone of UTM"),
    ]


OUTLINE = Role(
    "Outline",
    "A new mesh fills it.",
    "",
    _outline_draft,
    _outline_fields,
    lambda session, _, case: file_io.open_outline(session, case.mesh, case.problem.crs),
)


def _starting_values(session: Session, kind: ItemKind[Any], is_drain: bool) -> dict[str, Any]:
    problem, shown = session.case.problem, session.subject
    assert shown is not None
    values = {**kind.starting_keys(problem), **starting_values(kind, shown, None)}
    if is_drain and kind is RIVER:
        values = drain_values(shown, None)
    if kind is BOUNDARY:
        values["pressure"] = mean_pressure(shown)
    if kind in (RIVER, LEAKAGE, BOUNDARY) and (ground := ground_field(problem)):
        # Held at the ground, a river would pump water from each bump of that to the next hollow.
        values["pressure"] = ground
        if kind is RIVER:
            values["conductance"] = one_digit(10 * drain_values(shown, None)["conductance"])
    return values


def _item_draft(
    kind: ItemKind[Any], keys: tuple[str, ...], is_drain: bool, session: Session, dataset: Dataset
) -> Case:
    layer, values = _layer(dataset), _starting_values(session, kind, is_drain)
    if kind is WELL:  # together they pump what one would; and bores by the hundred are slow to cut
        values = {"rate": one_digit(values["rate"] / len(layer))}
    values |= {key: column for key in keys if (column := column_for(layer, key))}
    if is_drain:
        values["floor"] = values["pressure"]
    elif "floor" in values and "conductance" not in values:
        del values["floor"]
    if kind.support is Support.POINTS:
        values["label"] = naming_column(layer, each_its_own=True)
    taken = [listed.name for listed in namesakes(session.case.problem, kind)]
    name = unused_name(dataset.name, taken) if dataset.name in taken else dataset.name
    item = kind.item_class(name=name, file=dataset.file, layer=dataset.layer_name, **values)
    return with_added_item(session.case, kind, item)


def _item_fields(
    kind: ItemKind[Any],
    keys: tuple[str, ...],
    session: Session,
    dataset: Dataset,
    case: Callable[[], Case],
) -> list[Field]:
    row = len(listed_items(case().problem, kind)) - 1
    form = LayerForm(case, kind, row, lambda: _layer(dataset))
    values = [form.value(key) for key in keys]
    if "floor" in keys:
        values[-1] = replace(values[-1], applies=lambda: form.item.conductance is not None)
    is_solid = session.mesh is not None and session.mesh.dimension == 3
    return [form.field("name", words_text()), form.selection(), *form.of_points(is_solid), *values]


def _item_role(
    title: str, kind: ItemKind[Any], keys: str, called: str, explanation: str, drains: bool = False
) -> Role:
    asked = tuple(keys.split())
    draft, fields = partial(_item_draft, kind, asked, drains), partial(_item_fields, kind, asked)
    return Role(title, explanation, called, draft, fields)


_DRAINS = "Water leaves where the head is above this pressure, and never enters."
_BOUNDARY = _item_role(
    "Boundary",
    BOUNDARY,
    "pressure conductance",
    "ghb|chd|boundary",
    "The part of the domain's outline that it follows or covers.",
)
_BARRIER = _item_role(
    "Barrier", BARRIER, "conductance", "barrier|wall|fault|hfb", "A wall along its lines or rims."
)
_ROLES = {  # the first of each is the likeliest
    Shape.AREAS: [
        _item_role(
            "Regions",
            REGION,
            "K source",
            "geol|zone",
            "Once it is added, its table takes a value for each feature or category.",
        ),
        _item_role(
            "Recharge",
            RECHARGE,
            "rate",
            "recharge|rch",
            "An inflow per unit area, which adds to f.",
        ),
        _item_role(
            "Leakage",
            LEAKAGE,
            "pressure conductance floor",
            "lake|river|pond|leak",
            "A lake, a wide river or a leaky cover. The conductance is per unit area.",
        ),
        _item_role("Drained area", LEAKAGE, "pressure conductance", "drain", _DRAINS, drains=True),
        replace(_BOUNDARY, called="ghb|chd"),
        _BARRIER,
    ],
    Shape.LINES: [
        _item_role(
            "River",
            RIVER,
            "pressure conductance floor",
            "river|stream",
            "The pressure is its stage. A conductance is per unit length.",
        ),
        _item_role("Drain", RIVER, "pressure conductance", "drain|ditch", _DRAINS, drains=True),
        _BARRIER,
        _item_role("Fracture", FRACTURE, "aperture K", "fracture", "Water flows along its lines."),
        _BOUNDARY,
    ],
    Shape.POINTS: [
        _item_role(
            "Observations",
            OBSERVATION,
            "measured",
            "obs|piezo|monitor",
            "The computed pressure is compared with the measured one.",
        ),
        _item_role(
            "Wells", WELL, "rate radius", "well|pump|bore", "A negative rate pumps water out."
        ),
    ],
}


def layer_roles(layer: Layer, has_mesh: bool) -> list[Role]:
    """Those that suit its geometry. Only an outline can do without a mesh."""
    roles = {role.title: role for shape in layer.shapes for role in _ROLES[shape]}
    encloses = Shape.AREAS in layer.shapes or _has_ring(layer)
    return [*([OUTLINE] if encloses else []), *(roles.values() if has_mesh else ())]


def _has_ring(layer: Layer) -> bool:
    """Whether some of its lines close up."""
    lines = shapely.get_parts(layer.only(Shape.LINES).geometries)
    return len(lines) <= _MOST_SIDES and not shapely.polygonize(lines).is_empty
