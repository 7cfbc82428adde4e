"""Leakage: a pressure, or a conductance to one, over cells."""

from dataclasses import dataclass, replace

from solver.errors import FieldKey, InputError
from solver.problem.formula import apply, names_in
from solver.problem.item_keys import KeySpec, KeyType, declare
from solver.problem.item_kind import ItemKind, ListedItem, Support
from solver.problem.items.exchange import ExchangingItem, check_exchange, place_exchange
from solver.problem.placed import Condition, Expression, HeldCells
from solver.problem.placer import Placer
from solver.problem.stepped import TIME, is_stepped, value_at
from solver.problem.values import Value


@dataclass(frozen=True, kw_only=True, eq=False)
class Leakage(ExchangingItem):
    """Cells that exchange water with a given pressure: a lake, a leaky cover, or a fixed head.

    Parameters
    ----------
    name : str, optional
        For outflows, budgets and messages. The default is its group's.
    polygon, group, where, picked, line, file, layer, select, join : optional
        As in `Region`. With none of them, it covers all cells.
    pressure : value
        Held in the cells; or the one beyond the leaky layer, if there is a `conductance`.
    conductance : value, optional
        Per unit area, or volume in 3D: the outflow is conductance (p - pressure).
    floor : value, optional
        With a `conductance`, the outflow is conductance (max(p, floor) - pressure). A drain
        has `floor` = `pressure`.
    ceiling : value, optional
        With a `floor`, the outflow stops growing once p is above this, as evapotranspiration does.
    active : value, optional
        It acts only in the cells where this is not zero. It may step in time, so that cells are
        held for a while and then let go.

    Examples
    --------
    >>> import solver
    >>> cover = solver.Leakage(name="cover", pressure=12, conductance=0.5)
    >>> problem = solver.Problem(source=1, leakages=[cover])
    >>> solution = solver.solve(solver.generate_mesh("voronoi", 16), problem)
    >>> round(solution.outflow["cover"], 9), round(float(solution.pressure([0.5, 0.5])), 9)
    (1.0, 14.0)
    """

    ceiling: Value | None = declare(
        KeySpec(
            KeyType.VALUE,
            "Ceiling",
            "Above it, the outflow grows no further. For evapotranspiration it is the ground's "
            "surface, and the pressure and the floor are the level at which that ends.",
            hint="none",
        )
    )
    active: Value | None = declare(
        KeySpec(
            KeyType.VALUE,
            "Active",
            "It acts only where and while this is not zero.",
            hint="always",
        )
    )


def _check(key: FieldKey, leakage: Leakage) -> None:
    check_exchange(key, leakage)
    if leakage.ceiling is not None and leakage.floor is None:
        raise InputError(key / "floor", "is needed with a `ceiling`")


def _place(placer: Placer, listed: ListedItem[Leakage]) -> Condition:
    condition = place_exchange(placer, listed)
    condition = replace(condition, ceiling=placer.expression(listed, "ceiling"))
    if (active := placer.expression(listed, "active")) is None:
        return condition
    if (conductance := condition.conductance) is not None:
        switched = apply("where", active.nodes[0], conductance.nodes[0], 0)
        return replace(condition, conductance=Expression(conductance.key, (switched,)))
    held = _held_now(placer, listed)
    return replace(condition, members=held.faces, held_cells=held)


def _held_now(placer: Placer, listed: ListedItem[Leakage]) -> HeldCells:
    """The cells of all steps are found at once, as a rank of a cluster cannot find them itself."""
    key, active, scope = listed.key / "active", listed.item.active, placer.scope_of(listed)
    assert active is not None
    steps = list(active["values"]) if is_stepped(active) else [active]
    if (key / 0).path not in placer.held:
        cells = placer.select(listed)
        for number, value in enumerate(steps):
            if TIME in names_in([scope.compile_in_time(key, value)]):
                raise InputError(key, "cannot use t where cells are held: let it step in time")
            is_active = scope.at_points(key, value, cells, placer.inner_points[cells]) != 0
            placer.held_cells(key / number, cells[is_active])
    numbered = {**active, "values": range(len(steps))} if is_stepped(active) else 0
    return placer.held[(key / int(value_at(key, numbered, scope.time))).path]


LEAKAGE = ItemKind(
    Leakage,
    table="leakage",
    title="Leakage",
    support=Support.CELLS,
    place=_place,
    starting_keys=lambda problem: {"pressure": 0, "conductance": 1},
    check=_check,
)
