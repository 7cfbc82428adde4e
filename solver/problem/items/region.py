"""Regions: cells with material data of their own."""

from dataclasses import dataclass

from solver.errors import FieldKey
from solver.problem.item_keys import EXPRESSION_TIP, KeySpec, KeyType, declare
from solver.problem.item_kind import ItemKind, ListedItem, SelectingItem, Support, require_selection
from solver.problem.placed import Zone
from solver.problem.placer import Placer
from solver.problem.values import Conductivity, Value, refuse_negative

STORAGE_TIP = "S in S ∂p/∂t + div u = f. In the plan of an aquifer, its storativity."
YIELD_TIP = "The share of the ground's volume that a falling water table releases."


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
        An area in plan, or a list of rings for one with holes. The mesh is cut to follow it.
    file : str or path, optional
        Instead of `polygon`: the polygons of a shapefile, a GeoPackage or GeoJSON. Its numeric
        columns are names in this item's expressions. Of these five keys at least one is needed,
        and all that are given hold together.
    layer : str, optional
        Of a file that has several.
    select : mapping, optional
        Only the features with a value, or one of a list, in each of these columns.
    join : mapping, optional
        More columns, such as `{"UNIT": ["sand", "clay"], "k": [10, 0.01]}`. The first matches
        one of the layer's.
    line : None
        A line holds no cells, so it is refused.
    K, source, porosity, storage, specific_yield : optional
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
    storage: Value | None = declare(
        KeySpec(KeyType.VALUE, "Storage", STORAGE_TIP, "as outside", is_fixed_in_time=True)
    )
    specific_yield: Value | None = declare(
        KeySpec(KeyType.VALUE, "Specific yield", YIELD_TIP, "as outside", is_fixed_in_time=True)
    )


def _check(key: FieldKey, region: Region) -> None:
    require_selection(key, region, "a polygon", "cells")
    refuse_negative(key / "storage", region.storage)
    refuse_negative(key / "specific_yield", region.specific_yield)


def _place(placer: Placer, listed: ListedItem[Region]) -> Zone:
    return Zone(
        listed.name,
        placer.select(listed),
        placer.conductivity(listed, "K"),
        placer.expression(listed, "source"),
        placer.expression(listed, "porosity"),
        placer.expression(listed, "storage"),
        placer.expression(listed, "specific_yield"),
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
