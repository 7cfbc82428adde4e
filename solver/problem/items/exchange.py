"""What rivers and leakage share: a pressure that is held, or reached through a conductance."""

from dataclasses import dataclass
from typing import Any

from solver.errors import FieldKey, InputError
from solver.problem.equality import are_equal
from solver.problem.item_keys import EXPRESSION_TIP, KeySpec, KeyType, declare, declare_required
from solver.problem.item_kind import ListedItem, SelectingItem, Support
from solver.problem.placed import Condition
from solver.problem.placer import Placer
from solver.problem.values import Value, refuse_negative


@dataclass(frozen=True, kw_only=True, eq=False)
class ExchangingItem(SelectingItem):
    pressure: Value = declare_required(
        KeySpec(KeyType.VALUE, "Pressure", EXPRESSION_TIP, if_cleared=0)
    )
    conductance: Value | None = declare(
        KeySpec(
            KeyType.VALUE,
            "Conductance",
            "The outflow is conductance (p - pressure), per unit of length, area or volume.",
            hint="none: p is held",
        )
    )
    floor: Value | None = declare(
        KeySpec(
            KeyType.VALUE,
            "Floor",
            "Below it, the pressure no longer matters: the outflow is conductance "
            "(max(p, floor) - pressure). A drain has its floor at its pressure.",
            hint="none",
        )
    )


def is_drain(item: object) -> bool:
    """Whether its floor is at its pressure, so that water can only leave by it."""
    return isinstance(item, ExchangingItem) and are_equal(item.floor, item.pressure)


def check_exchange(key: FieldKey, item: ExchangingItem) -> None:
    refuse_negative(key / "conductance", item.conductance)
    if item.floor is not None and item.conductance is None:
        raise InputError(key / "conductance", "is needed with a `floor`")


def place_exchange(placer: Placer, listed: ListedItem[Any]) -> Condition:
    members, pressure = placer.select(listed), placer.expression(listed, "pressure")
    if conductance := placer.expression(listed, "conductance"):
        return Condition(
            listed.name,
            listed.kind,
            members,
            pressure,
            conductance=conductance,
            is_added=True,
            floor=placer.expression(listed, "floor"),
        )
    if listed.kind.support is Support.CELLS:
        held = placer.held_cells(listed.key, members)
        return Condition(listed.name, listed.kind, held.faces, pressure, held_cells=held)
    return Condition(listed.name, listed.kind, members, pressure)
