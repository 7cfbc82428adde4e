"""A flow problem as its author states it, with no mesh yet."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

import numpy as np

from solver import checks
from solver.errors import InputError, field_key
from solver.gis.systems import checked_crs
from solver.problem.aquifer import Aquifer
from solver.problem.equality import EqualByValue
from solver.problem.fields import FieldSource
from solver.problem.item_kind import ItemKind, ListedItem, items_of
from solver.problem.items.barrier import BARRIER, Barrier
from solver.problem.items.boundary import BOUNDARY, Boundary
from solver.problem.items.fracture import FRACTURE, Fracture
from solver.problem.items.leakage import LEAKAGE, Leakage
from solver.problem.items.observation import OBSERVATION, Observation
from solver.problem.items.recharge import RECHARGE, Recharge
from solver.problem.items.region import REGION, Region
from solver.problem.items.river import RIVER, River
from solver.problem.items.well import WELL, Well
from solver.problem.parser import RESERVED
from solver.problem.values import (
    Conductivity,
    Value,
    check_conductivity,
    check_value,
    refuse_negative,
)


@dataclass(frozen=True, eq=False)
class Problem(EqualByValue):
    """The data of -div(K grad p) = f, for any mesh.

    A *value* is a number, an expression such as "1 + 0.5*sin(x)", a function of the coordinate
    arrays, or an array with one number for each cell. For `simulate`, an expression may use the
    time `t`, and a value may step: `{"times": [0, 10], "values": [-500, 0]}`.

    Parameters
    ----------
    K : value, sequence or RotatedK, optional
        The conductivity: one value, `[kx, ky]`, or `[[a, b], [b, c]]`; three of each in 3D.
    source : value, optional
        f. The default is derived from `exact_pressure`, or else 0.
    exact_pressure : value, optional
        Turns on error reports.
    exact_velocity : sequence of values, optional
        Needed only where it cannot be derived, as from a Python function.
    porosity : value, optional
        Used for travel times only.
    storage : value, optional
        S in S ∂p/∂t + div u = f. Like the next two, it is used by `simulate` only.
    specific_yield : value, optional
        The share of the ground's volume that a falling water table releases.
    initial_pressure : value or "steady", optional
        "steady" is the steady flow of the data at t = 0. The default is `exact_pressure`, or 0.
    water_table : bool, optional
        For a section or 3D: p is the head, the last axis is up, and nothing flows where p is less
        than the height.
    aquifer : Aquifer, optional
        For a 2D plan, or a 3D stack of them.
    regions : sequence of Region, optional
    boundaries : sequence of Boundary, optional
        With none, the whole boundary has `exact_pressure`, or else p = 0. With any, or
        with a river, leakage or a well at a given pressure, the other faces are closed.
    wells : sequence of Well, optional
    rivers : sequence of River, optional
    recharges : sequence of Recharge, optional
    leakages : sequence of Leakage, optional
    barriers : sequence of Barrier, optional
    fractures : sequence of Fracture, optional
    observations : sequence of Observation, optional
    fields : mapping, optional
        Names for use in expressions, each with an array, a `ValueFile`, a `GriddedTable`, a
        `RasterFile` or a `RandomField`.
    crs : str, optional
        The mesh's coordinate system, such as "EPSG:32718", which layers and rasters are projected
        to. The default is its outline's.

    Raises
    ------
    InputError
        If a value cannot be parsed, or an item lacks a key or repeats a name.

    Examples
    --------
    >>> import solver
    >>> problem = solver.Problem(K="1 + x", exact_pressure="x*y")
    >>> solution = solver.solve(solver.generate_mesh("voronoi", 16), problem, order=2)
    >>> solution.velocity([0.5, 0.2]).round(9).tolist()
    [-0.3, -0.75]
    """

    K: Conductivity = 1.0
    _: KW_ONLY
    source: Value | None = None
    exact_pressure: Value | None = None
    exact_velocity: Sequence[Value] | None = None
    porosity: Value = 1.0
    storage: Value = 0.0
    specific_yield: Value = 0.0
    initial_pressure: Value | None = None
    water_table: bool = False
    aquifer: Aquifer | None = None
    regions: Sequence[Region] = items_of(REGION)
    boundaries: Sequence[Boundary] = items_of(BOUNDARY)
    wells: Sequence[Well] = items_of(WELL)
    rivers: Sequence[River] = items_of(RIVER)
    recharges: Sequence[Recharge] = items_of(RECHARGE)
    leakages: Sequence[Leakage] = items_of(LEAKAGE)
    barriers: Sequence[Barrier] = items_of(BARRIER)
    fractures: Sequence[Fracture] = items_of(FRACTURE)
    observations: Sequence[Observation] = items_of(OBSERVATION)
    fields: Mapping[str, np.ndarray | FieldSource] = field(default_factory=dict)
    crs: str | None = None

    def __post_init__(self) -> None:
        for attribute in item_kinds(self):
            object.__setattr__(self, attribute, tuple(getattr(self, attribute)))
        if self.crs is not None:
            object.__setattr__(self, "crs", checked_crs("crs", self.crs))
        check_conductivity("K", self.K)
        for name in (
            "source",
            "exact_pressure",
            "porosity",
            "storage",
            "specific_yield",
            "initial_pressure",
        ):
            if (value := getattr(self, name)) is not None:
                check_value(name, value)
        refuse_negative("storage", self.storage)
        refuse_negative("specific_yield", self.specific_yield)
        _check_water_table(self)
        for name in self.fields:
            if not name.isidentifier() or name.lower() in RESERVED:
                raise InputError(
                    field_key("fields", name), "this name cannot be used in expressions"
                )
        for listed in listed_items(self):
            listed.kind.check_item(listed.key, listed.item)
        for kind in item_kinds(self).values():
            _check_distinct(namesakes(self, kind))

    @property
    def region_names(self) -> list[str]:
        """The name of each region, its own or its default."""
        return [listed.name for listed in REGION.listed(self.regions)]

    @property
    def well_names(self) -> list[str]:
        """The name of each well, its own or its default."""
        return [listed.name for listed in WELL.listed(self.wells)]


def item_kinds(problem: Problem | type[Problem] = Problem) -> dict[str, ItemKind[Any]]:
    """The registered kinds, by the attribute of a problem that lists their items."""
    return {entry.name: entry.metadata["kind"] for entry in fields(problem) if entry.metadata}


def attribute_of(problem: Problem, kind: ItemKind[Any]) -> str:
    """The attribute that lists the items of a kind, such as "wells"."""
    return next(name for name, known in item_kinds(problem).items() if known is kind)


def listed_items(problem: Problem, kind: ItemKind[Any] | None = None) -> list[ListedItem[Any]]:
    """All its items, kind by kind, or those of one kind."""
    return [
        listed
        for attribute, own in item_kinds(problem).items()
        if kind in (None, own)
        for listed in own.listed(getattr(problem, attribute))
    ]


def namesakes(problem: Problem, kind: ItemKind[Any]) -> list[ListedItem[Any]]:
    """The items whose names one of this kind must differ from."""
    return [
        listed
        for listed in listed_items(problem)
        if listed.kind is kind or (listed.kind.carries_flow and kind.carries_flow)
    ]


def starts_steady(problem: Problem) -> bool:
    initial = problem.initial_pressure
    return isinstance(initial, str) and initial.strip().lower() == "steady"


def _check_water_table(problem: Problem) -> None:
    has_table = checks.flag("water_table", problem.water_table)
    if problem.aquifer is None:
        for wall in BARRIER.listed(problem.barriers):
            if wall.item.per_thickness:
                raise InputError(wall.key / "per_thickness", "needs an [aquifer]")
        return
    if not isinstance(problem.aquifer, Aquifer):
        raise InputError("aquifer", f"must be an Aquifer, not {checks.shown(problem.aquifer)}")
    if has_table:
        raise InputError("water_table", "is for a section or 3D; make the aquifer `unconfined`")
    for listed in BOUNDARY.listed(problem.boundaries):
        if listed.item.seepage:
            raise InputError(listed.key / "seepage", "is for a section or 3D; in plan, use a drain")


def _check_distinct(items: Iterable[ListedItem[Any]]) -> None:
    seen = set()
    for listed in items:
        if checks.text(listed.key / "name", listed.name) in seen:
            raise InputError(listed.key / "name", f"{checks.shown(listed.name)} is used twice")
        seen.add(listed.name)
