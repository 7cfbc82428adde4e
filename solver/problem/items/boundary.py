"""Boundaries: a pressure, a flux or a leak on outer faces."""

from dataclasses import dataclass

from solver.errors import FieldKey, InputError
from solver.problem.item_keys import EXPRESSION_TIP, KeySpec, KeyType, declare
from solver.problem.item_kind import ItemKind, ListedItem, SelectingItem, Support, Variant
from solver.problem.placed import Condition
from solver.problem.placer import Placer
from solver.problem.seepage import seeping
from solver.problem.values import Value


@dataclass(frozen=True, kw_only=True, eq=False)
class Boundary(SelectingItem):
    """A condition on some outer faces. Where two boundaries overlap, the later wins.

    Parameters
    ----------
    name : str, optional
        For outflows, budgets and messages. The default is its group's.
    group : str, optional
        A face group of the mesh, such as "xmin".
    where : value, optional
        A condition that the faces' centroids meet.
    picked : Picked, optional
        Faces chosen by points.
    line, polygon : sequence of points, optional
        A line in plan that the faces lie along, or an area in plan or a flat surface that they
        lie in.
    file, layer, select, join : optional
        As in `Region`, for the lines or polygons of a GIS layer. With none of all these keys, it
        covers the whole boundary.
    pressure : value, optional
        On the faces; or outside them, if there is a `conductance`.
    flux : value, optional
        The outward u·n, instead of a pressure.
    conductance : value, optional
        Makes it leaky: u·n = conductance (p - pressure).
    seepage : bool, optional
        In a section or in 3D, where the pressure is the head and the last axis is up. `pressure`
        is then the level of any open water. Above that, p is the height where water leaves, and
        the faces are closed elsewhere.

    Examples
    --------
    >>> import solver
    >>> inlet = solver.Boundary(group="xmin", flux=-2)
    >>> river = solver.Boundary(name="river", group="xmax", pressure=10, conductance=4)
    >>> mesh = solver.generate_mesh("grid", 4)
    >>> solution = solver.solve(mesh, solver.Problem(boundaries=[inlet, river]))
    >>> round(float(solution.pressure([1, 0.5])), 9)
    10.5
    """

    pressure: Value | None = declare(
        KeySpec(KeyType.VALUE, "Pressure", EXPRESSION_TIP, if_cleared=0)
    )
    flux: Value | None = declare(
        KeySpec(KeyType.VALUE, "Flux", "The outward u·n: negative flows in.", if_cleared=0)
    )
    conductance: Value | None = declare(
        KeySpec(KeyType.VALUE, "Conductance", EXPRESSION_TIP, if_cleared=0)
    )
    seepage: bool = declare(
        KeySpec(
            KeyType.FLAG,
            "Seepage face",
            "The pressure is the level of the open water. Above that, water can only leave.",
        ),
        default=False,
    )


def _check(key: FieldKey, boundary: Boundary) -> None:
    if boundary.seepage:
        if boundary.flux is not None:
            raise InputError(key / "seepage", "cannot be given with a flux")
        return
    if boundary.conductance is not None and boundary.pressure is None:
        raise InputError(key, "a conductance needs the pressure outside, as `pressure`")
    if (boundary.pressure is None) == (boundary.flux is None):
        raise InputError(key, "needs either a pressure or a flux, and not both")


def _place(placer: Placer, listed: ListedItem[Boundary]) -> Condition:
    condition = Condition(
        listed.name,
        listed.kind,
        placer.select(listed),
        pressure=placer.expression(listed, "pressure"),
        flux=placer.expression(listed, "flux"),
        conductance=placer.expression(listed, "conductance"),
    )
    if listed.item.seepage:
        return seeping(placer.scope, condition, listed.key / "seepage")
    return condition


BOUNDARY = ItemKind(
    Boundary,
    table="boundary",
    title="Boundaries",
    support=Support.OUTER_FACES,
    place=_place,
    starting_keys=lambda problem: {"pressure": 0},
    check=_check,
    variants=(
        Variant("Pressure", {"pressure": 0}),
        Variant("Flux", {"flux": 0}),
        Variant("Leaky", {"pressure": 0, "conductance": 1}),
    ),
    variant_tip="A leaky boundary has u·n = conductance (p - pressure).",
)
