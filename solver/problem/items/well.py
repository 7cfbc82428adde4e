"""Wells: sources at a point or along a screen, or bores with a pressure of their own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from solver import checks
from solver.errors import FieldKey, InputError
from solver.mesh.cut.shapes import Bore
from solver.mesh.mesh import Mesh
from solver.problem.bores import bore_of
from solver.problem.item_keys import KeySpec, KeyType, declare
from solver.problem.item_kind import ItemKind, ListedItem, PointItem, Support, Variant
from solver.problem.placer import Placer
from solver.problem.stepped import Stepped
from solver.problem.values import constant, uniform_at
from solver.problem.wells import WellPoints


@dataclass(frozen=True, kw_only=True, eq=False)
class Well(PointItem):
    """A well, driven by its rate or by its pressure.

    With a `radius` the mesh is cut into rings round its bore, which has one pressure. Without one
    it is a source at a point, or spread evenly along a screen.

    Parameters
    ----------
    name : str, optional
        For budgets, paths and messages.
    at : sequence of float
        Its coordinates. In 3D, x and y alone mean a vertical well through all layers. With no
        radius, its cells then share the rate in proportion to K in plan times their thickness.
    to : sequence of float, optional
        The other end of its screen.
    radius : float or str, optional
        Of its bore. An expression must be a constant.
    rate : float, str or mapping, optional
        Positive injects, and negative pumps. It may vary in time, but not in space.
    pressure : float, str or mapping, optional
        In the bore, instead of a rate.
    file, layer, select, join : optional
        As in `Region`, instead of `at`: a well at each point of a GIS layer. `rate`, `pressure`
        and `radius` may then be expressions in its columns.
    label : str, optional
        The layer's column that names the wells. The default is one called "name" or the like.
    z : value or pair of values, optional
        In 3D: the height of the layer's points, or of the two ends of their screens.

    Examples
    --------
    >>> import solver
    >>> well = solver.Well(name="P1", at=(0.5, 0.5), radius=0.001, rate=-2)
    >>> solution = solver.solve(solver.generate_mesh("grid", 81), solver.Problem(wells=[well]))
    >>> round(solution.outflow["xmin"], 3), round(solution.wells["P1"]["pressure"], 2)
    (-0.5, -2.0)
    """

    to: Sequence[float] | None = declare(
        KeySpec(KeyType.POINT, "To", "The other end of a screen.", hint="a point", is_for_3d=True)
    )
    radius: float | str | None = declare(
        KeySpec(
            KeyType.CONSTANT,
            "Radius",
            "Of its bore. With one, the well has a pressure of its own.",
            hint="a point source",
        )
    )
    rate: float | str | Stepped | None = declare(
        KeySpec(KeyType.UNIFORM, "Rate", "Positive injects; negative pumps.", if_cleared=0)
    )
    pressure: float | str | Stepped | None = declare(
        KeySpec(KeyType.UNIFORM, "Pressure", "In the bore.", if_cleared=0)
    )


def _check(key: FieldKey, well: Well) -> None:
    if well.to is not None and len(well.to) != len(well.at):
        raise InputError(key / "to", "must have as many coordinates as `at`")
    if well.rate is None and well.pressure is None:
        raise InputError(key / "rate", "is missing")
    if well.rate is not None and well.pressure is not None:
        raise InputError(key, "needs either a rate or a pressure, and not both")
    if well.radius is not None and well.file is None:
        checks.positive(key / "radius", constant(key / "radius", well.radius))
    elif well.radius is None and well.pressure is not None:
        raise InputError(key / "radius", "is needed by a well at a given pressure")


def bore_of_well(mesh: Mesh, listed: ListedItem[Well]) -> Bore | None:
    well, key = listed.item, listed.key
    if well.radius is None:
        return None
    return bore_of(mesh, key, well.at, well.to, constant(key / "radius", well.radius))


def _place(placer: Placer, listed: ListedItem[Well]) -> WellPoints:
    well, key, time = listed.item, listed.key, placer.scope.time
    if well.radius is None:
        shares = placer.point_sources(key, well.at, well.to)
    else:
        shares = placer.bore_sources(key, partial(bore_of_well, listed=listed))
    if well.pressure is not None:
        pressure = uniform_at(key / "pressure", well.pressure, time)
        return replace(shares, rates=0 * shares.rates, pressure=pressure)
    return replace(shares, rates=uniform_at(key / "rate", well.rate, time) * shares.rates)


WELL = ItemKind(
    Well,
    table="well",
    title="Wells",
    support=Support.POINTS,
    place=_place,
    starting_keys=lambda problem: {"rate": -1},
    check=_check,
    variants=(Variant("Rate", {"rate": -1}), Variant("Pressure", {"pressure": 0})),
    variant_tip="A well at a given pressure needs a radius.",
)
