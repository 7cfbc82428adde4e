"""Barriers: walls of no thickness, sealed or leaky."""

from dataclasses import dataclass

from solver.errors import FieldKey
from solver.problem.item_keys import KeySpec, KeyType, declare
from solver.problem.item_kind import ItemKind, ListedItem, SelectingItem, Support, require_selection
from solver.problem.placed import Condition, Expression
from solver.problem.placer import Placer
from solver.problem.values import Value, refuse_negative


@dataclass(frozen=True, kw_only=True, eq=False)
class Barrier(SelectingItem):
    """A wall of no thickness on inner faces, across which the pressure jumps.

    Parameters
    ----------
    name : str, optional
        For budgets and messages. The default is its group's.
    line, polygon, group, where, picked, file, layer, select, join : optional
        As in `River`.
    conductance : value, default 0
        u·n is this times the jump in pressure. Zero seals the wall.
    per_thickness : bool, optional
        In an `Aquifer`, the conductance is multiplied by the saturated thickness. The product is
        the mean of those in the cells on its two sides.

    Examples
    --------
    >>> import solver
    >>> wall = solver.Barrier(line=[[0.4, 0], [0.4, 1]], conductance=0.25)
    >>> ends = [solver.Boundary(group=side, pressure="1 - x") for side in ("xmin", "xmax")]
    >>> problem = solver.Problem(boundaries=ends, barriers=[wall])
    >>> round(solver.solve(solver.generate_mesh("voronoi", 16), problem).outflow["xmax"], 9)
    0.2
    """

    conductance: Value = declare(
        KeySpec(
            KeyType.VALUE,
            "Conductance",
            "u·n is this times the jump in pressure. Zero seals the wall.",
            if_cleared=0,
        ),
        default=0,
    )
    per_thickness: bool = declare(
        KeySpec(
            KeyType.FLAG,
            "Times the saturated thickness",
            "The conductance is the wall's K over its width, and only its wet height conducts.",
        ),
        default=False,
    )


def _check(key: FieldKey, barrier: Barrier) -> None:
    require_selection(key, barrier, "a line, a polygon", "faces")
    refuse_negative(key / "conductance", barrier.conductance)


def _place(placer: Placer, listed: ListedItem[Barrier]) -> Condition:
    conductance = placer.expression(listed, "conductance")
    if conductance is not None and conductance.nodes[0].equals(0):
        conductance = None
    if conductance is not None and listed.item.per_thickness:
        conductance = Expression(conductance.key, (conductance.nodes[0] * placer.fixed_thickness,))
    return Condition(
        listed.name,
        listed.kind,
        placer.select(listed),
        conductance=conductance,
        is_wall=True,
        is_per_thickness=listed.item.per_thickness,
    )


BARRIER = ItemKind(
    Barrier,
    table="barrier",
    title="Barriers",
    support=Support.INNER_FACES,
    place=_place,
    starting_keys=lambda problem: {},
    check=_check,
)
