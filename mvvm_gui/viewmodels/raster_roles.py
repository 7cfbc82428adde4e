"""A raster as cell values, which may at once give K, the recharge, or a surface of the aquifer."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from mvvm_gui.viewmodels.edits import field_name_for, unused_name, with_problem
from mvvm_gui.viewmodels.fields import CheckBox, Field, LineEdit, SpinBox, field_at, words_text
from mvvm_gui.viewmodels.gis_files import Dataset
from mvvm_gui.viewmodels.gis_roles import Role
from mvvm_gui.viewmodels.map_setup import GROUND
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.setup_fields import SMOOTH_TIP
from mvvm_gui.viewmodels.starting_values import one_digit
from mvvm_gui.viewmodels.value_text import format_value
from mvvm_gui.viewmodels.water_setup import with_fitting_yield
from solver import Aquifer, Case, InputError, RasterFile
from solver.facade.gis import RasterHeader
from solver.facade.problems import checked_positive

_SURFACES = ("top", "bottom")
_THICKNESS = 0.005  # of the domain's width, to start with


def _with_raster(case: Case, key: str, name: str, source: RasterFile, thickness: float) -> Case:
    """A new aquifer has its other surface at that `thickness` from the raster."""
    if name in case.problem.fields:
        raise InputError("name", "is used twice")
    changes: dict[str, Any] = {"fields": {**case.problem.fields, name: source}}
    if key in _SURFACES and case.problem.aquifer is not None:
        surface: dict[str, Any] = {key: name}
        changes["aquifer"] = replace(case.problem.aquifer, **surface)
    elif key == "top":
        changes["aquifer"] = Aquifer(top=name, bottom=f"{name} - {format_value(thickness)}")
    elif key == "bottom":
        changes["aquifer"] = Aquifer(top=f"{name} + {format_value(thickness)}", bottom=name)
    elif key:
        changes[key] = name
    return with_problem(case, **changes)


def _draft(key: str, session: Session, dataset: Dataset) -> Case:
    assert session.mesh is not None
    name = field_name_for(dataset.file, "raster")
    if name in (taken := [*session.case.problem.fields, *session.mesh.fields]):
        name = unused_name(name, taken, "_")
    is_height = key in _SURFACES or (not key and re.search(GROUND, name, re.IGNORECASE) is not None)
    width = float((session.mesh.bounds[1] - session.mesh.bounds[0]).max())
    source = RasterFile(dataset.file, interpolate=is_height)
    return _with_raster(session.case, key, name, source, one_digit(_THICKNESS * width))


def _state(key: str, case: Case) -> dict[str, Any]:
    """What `_with_raster` made the draft from."""
    name, source = list(case.problem.fields.items())[-1]
    other = getattr(case.problem.aquifer, "bottom" if key == "top" else "top", None)
    apart = re.fullmatch(rf"{name} [-+] ([\d.e+-]+)", str(other))
    return {"name": name, "source": source, "thickness": float(apart[1]) if apart else 1.0}


def _fields(key: str, session: Session, dataset: Dataset, _: Callable[[], Case]) -> list[Field]:
    assert isinstance(header := dataset.contents, RasterHeader)
    is_new_aquifer = key in _SURFACES and session.case.problem.aquifer is None

    def put(entry: str, case: Case, value: Any) -> Case:
        state = _state(key, case)
        if entry in state:
            state[entry] = checked_positive(entry, value) if entry == "thickness" else value
        else:
            state["source"] = replace(state["source"], **{entry: value})
        changed = _with_raster(session.case, key, **state)
        if is_new_aquifer and case.problem.aquifer:
            return unconfined.put(changed, case.problem.aquifer.unconfined)
        return changed

    def get(entry: str, case: Case) -> Any:
        state = _state(key, case)
        return state[entry] if entry in state else getattr(state["source"], entry)

    def field(label: str, entry: str, kind: Any, tip: str, applies: bool = True) -> Field:
        own = partial(get, entry), partial(put, entry)
        return Field(label, entry, kind, *own, tip, lambda: applies)

    unconfined = field_at(
        "Unconfined",
        ("problem", "aquifer", "unconfined"),
        CheckBox(),
        "The water stands only as high as the pressure, and the ground may run dry.",
        lambda: is_new_aquifer,
    )
    return [
        field("Name", "name", words_text(), "Expressions know it by this name."),
        field("Band", "band", SpinBox(1, header.bands), "", header.bands > 1),
        field("Thickness", "thickness", LineEdit(), "Of the aquifer.", is_new_aquifer),
        field("Smooth", "interpolate", CheckBox(), SMOOTH_TIP),
        replace(unconfined, put=lambda case, on: with_fitting_yield(unconfined.put(case, on))),
    ]


def _role(title: str, key: str, called: str, explanation: str) -> Role:
    return Role(title, explanation, called, partial(_draft, key), partial(_fields, key))


_IN_PLAN = "K is multiplied by the aquifer's thickness."
_VALUES = [
    _role("Cell values only", "", "", "Any value can then use it by name, as a river's stage may."),
    _role("K", "K", r"^h?k([hx\d_]|$)|conductiv|perm", "Regions still override it."),
    _role("Recharge", "source", "recharge|rch|rain", "The source f, per unit of area and time."),
]
_OF_AN_AQUIFER = [
    _role("Aquifer's top", "top", f"top|{GROUND}", _IN_PLAN),
    _role("Aquifer's bottom", "bottom", "bot|base|bedrock", _IN_PLAN),
]


def raster_roles(session: Session) -> list[Role]:
    if (mesh := session.mesh) is None:
        return []
    is_plan = mesh.dimension == 2 and not session.case.problem.water_table
    return [*_VALUES, *(_OF_AN_AQUIFER if is_plan else ())]
