"""Barriers: walls of no thickness, sealed or leaky."""

from dataclasses import dataclass
from numbers import Real

from solver.errors import FieldKey, InputError
from solver.mesh.grid_indices import is_corner_point
from solver.problem.formula import ONE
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
    multiplier : value, optional
        On a corner-point grid, instead of a conductance: a factor from 0 to 1 on the
        transmissibility between the grid's cells, as MULTFLT is. Those that share a face multiply.
        Cell arrays are read in the cell with the lower i, j or k.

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
    multiplier: Value | None = declare(
        KeySpec(
            KeyType.VALUE,
            "Multiplier",
            "On the transmissibility between the grid's cells: 0 seals, and 1 leaves it open.",
            hint="use the conductance",
            is_fixed_in_time=True,
        )
    )


def _check(key: FieldKey, barrier: Barrier) -> None:
    require_selection(key, barrier, "a line, a polygon", "faces")
    refuse_negative(key / "conductance", barrier.conductance)
    if barrier.multiplier is not None:
        refuse_negative(key / "multiplier", barrier.multiplier)
        if not (isinstance(barrier.conductance, Real) and barrier.conductance == 0):
            raise InputError(key / "multiplier", "cannot be given with a conductance")


def _place_multiplier(placer: Placer, listed: ListedItem[Barrier], given: Expression) -> Condition:
    if not is_corner_point(placer.mesh):
        raise InputError(given.key, "needs a corner-point grid; give a `conductance` instead")
    unit = None if given.nodes[0].equals(0) else Expression(given.key, (ONE,))
    faces = placer.select(listed)
    return Condition(
        listed.name, listed.kind, faces, conductance=unit, is_wall=True, multiplier=given
    )


def _place(placer: Placer, listed: ListedItem[Barrier]) -> Condition:
    if (multiplier := placer.expression(listed, "multiplier")) is not None:
        return _place_multiplier(placer, listed, multiplier)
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
