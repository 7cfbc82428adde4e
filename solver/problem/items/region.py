"""Regions: cells with a conductivity, a source or a porosity of their own."""

from dataclasses import dataclass

from solver.errors import FieldKey
from solver.problem.item_keys import EXPRESSION_TIP, KeySpec, KeyType, declare
from solver.problem.item_kind import ItemKind, ListedItem, SelectingItem, Support, require_selection
from solver.problem.placed import Zone
from solver.problem.placer import Placer
from solver.problem.values import Conductivity, Value


@dataclass(frozen=True, kw_only=True, eq=False)
class Region(SelectingItem):
    """Cells whose data differ from the problem's. Where two regions overlap, the later wins.

    Parameters
    ----------
    name : str, optional
        For budgets and messages. The default is its group's.
    group : str, optional
        A cell group of the mesh.
    where : value, optional
        A condition that the cells' centroids meet.
    picked : Picked, optional
        Cells chosen by points.
    polygon : sequence of points, optional
        An area in plan, or a list of rings for one with holes. The mesh is cut to follow it. Of
        these four keys at least one is needed, and all that are given hold together.
    line : None
        A line holds no cells, so it is refused.
    K, source, porosity : optional
        As in `Problem`. The region overrides only what it sets.

    Examples
    --------
    >>> import solver
    >>> clay = solver.Region(name="clay", where="x > 0.5", K=0.25)
    >>> inlet = solver.Boundary(group="xmin", pressure=1)
    >>> outlet = solver.Boundary(group="xmax", pressure=0)
    >>> problem = solver.Problem(regions=[clay], boundaries=[inlet, outlet])
    >>> round(solver.solve(solver.generate_mesh("grid", 4), problem).outflow["xmax"], 9)
    0.4
    """

    K: Conductivity | None = declare(KeySpec(KeyType.CONDUCTIVITY, "K", hint="as outside"))
    source: Value | None = declare(KeySpec(KeyType.VALUE, "f", EXPRESSION_TIP, "as outside"))
    porosity: Value | None = declare(
        KeySpec(KeyType.VALUE, "Porosity", EXPRESSION_TIP, "as outside")
    )


def _check(key: FieldKey, region: Region) -> None:
    require_selection(key, region, "a polygon", "cells")


def _place(placer: Placer, listed: ListedItem[Region]) -> Zone:
    return Zone(
        listed.name,
        placer.select(listed),
        placer.conductivity(listed, "K"),
        placer.expression(listed, "source"),
        placer.expression(listed, "porosity"),
    )


REGION = ItemKind(
    Region,
    table="region",
    title="Regions",
    support=Support.CELLS,
    place=_place,
    starting_keys=lambda problem: {"K": problem.K},
    check=_check,
    carries_flow=False,
)
