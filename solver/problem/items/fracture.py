"""Fractures: thin layers on inner faces, with flow along them and across them."""

from dataclasses import dataclass
from numbers import Real

from solver import checks
from solver.errors import FieldKey
from solver.problem.item_keys import KeySpec, KeyType, declare_required
from solver.problem.item_kind import ItemKind, ListedItem, SelectingItem, Support, require_selection
from solver.problem.placed import Condition, Expression, Filling
from solver.problem.placer import Placer
from solver.problem.values import Value, refuse_negative

_STARTING_KEYS = {"aperture": 1e-4, "K": 1e4}


@dataclass(frozen=True, kw_only=True, eq=False)
class Fracture(SelectingItem):
    """A thin layer on inner faces, with a pressure of its own.

    Its transmissivity is aperture x K, and the resistance across it is aperture / K. Its tips are
    closed, and an end on the boundary takes the condition there. Fractures that cross exchange
    water, so one of low K cuts another, as a `Barrier` does.

    Parameters
    ----------
    name : str, optional
        For budgets and messages. The default is its group's.
    line, polygon, group, where, picked, file, layer, select, join : optional
        As in `River`.
    aperture : value
        Its width. The mesh leaves no room for it, so it should be small beside the cells.
    K : value
        The conductivity inside it. Both must be positive.

    Examples
    --------
    >>> import solver
    >>> crack = solver.Fracture(line=[[0, 0.5], [1, 0.5]], aperture=1e-4, K=2e4)
    >>> ends = [solver.Boundary(group=side, pressure="1 - x") for side in ("xmin", "xmax")]
    >>> problem = solver.Problem(boundaries=ends, fractures=[crack])
    >>> round(solver.solve(solver.generate_mesh("grid", 16), problem).outflow["xmax"], 6)
    3.0
    """

    aperture: Value = declare_required(
        KeySpec(
            KeyType.VALUE,
            "Aperture",
            "Its width.",
            if_cleared=_STARTING_KEYS["aperture"],
            is_fixed_in_time=True,
        )
    )
    K: Value = declare_required(
        KeySpec(
            KeyType.VALUE,
            "K",
            "Inside it. Aperture × K carries flow along it, and aperture / K resists flow across.",
            if_cleared=_STARTING_KEYS["K"],
            is_fixed_in_time=True,
        )
    )


def _check(key: FieldKey, fracture: Fracture) -> None:
    require_selection(key, fracture, "a line, a polygon", "faces")
    for name, value in (("aperture", fracture.aperture), ("K", fracture.K)):
        refuse_negative(key / name, value)
        if isinstance(value, Real):
            checks.positive(key / name, value)


def _place(placer: Placer, listed: ListedItem[Fracture]) -> Condition:
    aperture, K = placer.expression(listed, "aperture"), placer.expression(listed, "K")
    assert aperture and K
    K = Expression(K.key, (K.nodes[0] * placer.fixed_thickness,))
    return Condition(
        listed.name,
        listed.kind,
        placer.select(listed),
        conductance=Expression(K.key, (K.nodes[0] / aperture.nodes[0],)),
        is_wall=True,
        filling=Filling(aperture, K),
    )


FRACTURE = ItemKind(
    Fracture,
    table="fracture",
    title="Fractures",
    support=Support.INNER_FACES,
    place=_place,
    starting_keys=lambda problem: _STARTING_KEYS,
    check=_check,
)
