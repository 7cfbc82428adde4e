"""Recharge: a given flow over cells, with a name of its own."""

from dataclasses import dataclass

from solver.problem.item_keys import KeySpec, KeyType, declare_required
from solver.problem.item_kind import ItemKind, ListedItem, SelectingItem, Support
from solver.problem.placed import Condition, Expression
from solver.problem.placer import Placer
from solver.problem.values import Value


@dataclass(frozen=True, kw_only=True, eq=False)
class Recharge(SelectingItem):
    """A given flow into some cells, with its own row in the budget.

    It adds to the source, to leakage and to other recharge. Cells of a held pressure take none.

    Parameters
    ----------
    name : str, optional
        For outflows, budgets and messages. The default is its group's.
    polygon, group, where, picked, line, file, layer, select, join : optional
        As in `Region`. With none of them, it covers all cells.
    rate : value
        Per unit area, or volume in 3D. A negative one takes water out.

    Examples
    --------
    >>> import solver
    >>> rain = solver.Recharge(name="rain", where="x < 0.5", rate=3)
    >>> sea = solver.Boundary(name="sea", group="xmax", pressure=0)
    >>> problem = solver.Problem(recharges=[rain], boundaries=[sea])
    >>> outflow = solver.solve(solver.generate_mesh("grid", 16), problem).outflow
    >>> round(outflow["rain"], 9), round(outflow["sea"], 9)
    (-1.5, 1.5)
    """

    rate: Value = declare_required(
        KeySpec(
            KeyType.VALUE,
            "Rate",
            "The inflow per unit of area, or of volume in 3D. A negative one takes water out.",
            if_cleared=0,
        )
    )


def _place(placer: Placer, listed: ListedItem[Recharge]) -> Condition:
    rate = placer.expression(listed, "rate")
    assert rate is not None
    outflow = Expression(rate.key, (-rate.nodes[0],))
    return Condition(listed.name, listed.kind, placer.select(listed), flux=outflow, is_added=True)


RECHARGE = ItemKind(
    Recharge,
    table="recharge",
    title="Recharge",
    support=Support.CELLS,
    place=_place,
    starting_keys=lambda problem: {"rate": 1},
)
