"""The form of an item, made from the keys that its kind declares."""

from dataclasses import replace
from typing import Any

from mvvm_gui.viewmodels.edits import Address, value_at, with_value
from mvvm_gui.viewmodels.fields import (
    CheckBox,
    ComboBox,
    Field,
    LineEdit,
    field_at,
    list_text,
    timed_text,
    timed_tip,
    words_text,
)
from mvvm_gui.viewmodels.item_edits import SEEPAGE, usable_groups, variants_for
from mvvm_gui.viewmodels.measured_fields import measured_fields
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.setup_fields import conductivity_fields
from mvvm_gui.viewmodels.shape_fields import shape_fields
from mvvm_gui.viewmodels.water_setup import can_dry
from mvvm_gui.viewmodels.well_edits import driven_as, with_whole_screen
from solver import Case, InputError
from solver.errors import FieldKey
from solver.facade.problems import (
    BARRIER,
    BOUNDARY,
    LAYER_KEY_TYPES,
    WELL,
    ItemKind,
    KeySpec,
    KeyType,
    attribute_of,
    is_corner_point,
    is_drain,
)

_HINTS_IF_VERTICAL = {"to": "through all layers", "radius": "a line source"}


def item_fields(session: Session, kind: ItemKind[Any], row: int) -> list[Field]:
    """A field for each key. The choice among its variants comes before the first of theirs."""
    item = ("problem", attribute_of(session.case.problem, kind), row)
    first_of_a_variant = next((name for name in kind.keys if name in kind.variant_keys), None)
    fields = []
    for name, spec in kind.keys.items():
        if name == first_of_a_variant:
            fields.append(_variant_field(session, kind, row, item))
        if spec.type is KeyType.POLYGON:
            fields += shape_fields(session, kind, row, item)
        elif spec.type not in (KeyType.LINE, *LAYER_KEY_TYPES) and name not in SEEPAGE.defaults:
            own = _key_fields(session, kind, spec, (*item, name), kind.key_of(row) / name)
            if kind is WELL:
                own = [_well_field(session, own[0], item, name, spec)]
            elif name == "pressure" and kind is BOUNDARY:
                own = _pressure_or_level(session, own[0], item)
            elif name == "pressure" and "floor" in kind.keys:
                own = [with_following_floor(own[0], item)]
            fields += own
    return fields


def _pressure_or_level(session: Session, pressure: Field, item: Address) -> list[Field]:
    """A seepage face's pressure is the level of the open water, which it can do without."""

    def seeps() -> bool:
        return bool(value_at(session.case, item).seepage)

    tip = "Of the open water outside. Above it, water can only leave."
    level = field_at(
        "Water level", (*item, "pressure"), timed_text("none"), timed_tip(session.case, tip), seeps
    )
    return [
        replace(pressure, applies=lambda: pressure.applies() and not seeps()),
        replace(level, key=pressure.key),
    ]


def with_following_floor(pressure: Field, item: Address) -> Field:
    """A drain stays one when its pressure changes."""

    def put(case: Case, value: Any) -> Case:
        changed = pressure.put(case, value)
        if is_drain(value_at(case, item)):
            changed = with_value(changed, (*item, "floor"), pressure.get(changed))
        return changed

    return replace(pressure, put=put)


def _well_field(session: Session, field: Field, item: Address, name: str, spec: KeySpec) -> Field:
    def put(case: Case, value: Any) -> Case:
        well = with_value(
            value_at(case, item), (name,), spec.if_cleared if value is None else value
        )
        if session.mesh is not None and name in ("at", "to", "radius"):
            well = with_whole_screen(well, name, session.mesh)
        changed: Case = with_value(case, item, well)
        return changed

    def hint() -> str:
        is_solid = session.mesh is not None and session.mesh.dimension == 3
        is_vertical = is_solid and len(value_at(session.case, item).at or ()) == 2
        return _HINTS_IF_VERTICAL[name] if is_vertical else spec.hint

    if name in _HINTS_IF_VERTICAL and isinstance(field.kind, LineEdit):
        return replace(field, put=put, kind=replace(field.kind, hint=hint))
    return replace(field, put=put)


def _variant_field(session: Session, kind: ItemKind[Any], row: int, item: Address) -> Field:
    by_title = {variant.title: variant for variant in kind.variants}

    def titles() -> dict[str, str]:
        return {variant.title: variant.title for variant in variants_for(session.case, kind)}

    def get(case: Case) -> str:
        if kind is BOUNDARY and value_at(case, item).seepage:
            return SEEPAGE.title
        variant = kind.variant_of(value_at(case, item))
        return variant.title if variant else ""

    def put(case: Case, title: str) -> Case:
        old = value_at(case, item)
        if kind is WELL:
            new = driven_as(session, row, by_title[title])
        elif title == SEEPAGE.title:
            new = replace(kind.as_variant(old, SEEPAGE), pressure=old.pressure)
        else:
            new = kind.as_variant(old, by_title[title])
            new = replace(new, seepage=False) if kind is BOUNDARY else new
        changed: Case = with_value(case, item, new)
        return changed

    return Field("Kind", kind.key_of(row), ComboBox(titles), get, put, kind.variant_tip)


def _key_fields(
    session: Session, kind: ItemKind[Any], spec: KeySpec, address: Address, error_key: FieldKey
) -> list[Field]:
    def is_set() -> bool:
        return value_at(session.case, address) is not None

    def applies() -> bool:
        if spec.type is KeyType.GROUP:
            return is_set() or len(groups()) > 1
        if address[-1] == "floor":
            return value_at(session.case, address[:-1]).conductance is not None
        if address[-1] == "ceiling":
            return value_at(session.case, address[:-1]).floor is not None
        if address[-1] == "active":
            return is_set() or session.case.time is not None
        if address[-1] == "per_thickness":
            return session.case.problem.aquifer is not None
        if address[-1] == "multiplier":
            return is_set() or (session.mesh is not None and is_corner_point(session.mesh))
        if address[-1] == "conductance" and kind is BARRIER:
            barrier = value_at(session.case, address[:-1])
            return barrier.multiplier is None or barrier.conductance != 0
        if address[-1] in ("storage", "specific_yield"):
            case, error = session.case, session.error
            has_effect = address[-1] == "storage" or can_dry(case.problem) or is_set()
            is_at_fault = isinstance(error, InputError) and error.path == error_key.path
            return is_at_fault or (case.time is not None and has_effect)
        if spec.is_for_3d:
            return is_set() or (session.mesh is not None and session.mesh.dimension == 3)
        return is_set() or address[-1] not in kind.variant_keys

    def groups() -> dict[str | None, str]:
        options: dict[str | None, str] = {None: "Any face" if kind.support.is_faces else "Any cell"}
        if mesh := session.editable_mesh:
            options |= {name: name for name in usable_groups(mesh, kind.support)}
        return options

    if spec.type is KeyType.CONDUCTIVITY:
        return conductivity_fields(session, address, error_key, spec.hint)
    if spec.type is KeyType.MEASURED:
        return measured_fields(session, address, error_key)
    if spec.type is KeyType.PICKED:  # the view sets it, and the form can only take it away
        check_box = field_at(spec.label, address, CheckBox(), applies=is_set, key=error_key)
        return [
            replace(check_box, get=lambda _: True, put=lambda case, _: check_box.put(case, None))
        ]
    editors: dict[KeyType, LineEdit | ComboBox | CheckBox] = {
        KeyType.FLAG: CheckBox(),
        KeyType.NAME: words_text(spec.hint),
        KeyType.GROUP: ComboBox(groups),
        KeyType.VALUE: timed_text(spec.hint),
        KeyType.CONSTANT: LineEdit(hint=spec.hint),
        KeyType.UNIFORM: timed_text(spec.hint),
        KeyType.POINT: list_text(spec.hint),
    }
    may_change = spec.type in (KeyType.VALUE, KeyType.UNIFORM) and not spec.is_fixed_in_time
    tip = timed_tip(session.case, spec.tip) if may_change else spec.tip
    return [
        field_at(spec.label, address, editors[spec.type], tip, applies, spec.if_cleared, error_key)
    ]
