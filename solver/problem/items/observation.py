"""Observations: points at which the pressure is reported, and perhaps was measured."""

from dataclasses import dataclass

from solver.problem.item_keys import KeySpec, KeyType, declare
from solver.problem.item_kind import ItemKind, ListedItem, PointItem, Support
from solver.problem.measured import Measured, is_series
from solver.problem.placed import Gauge
from solver.problem.placer import Placer


@dataclass(frozen=True, kw_only=True, eq=False)
class Observation(PointItem):
    """A point whose pressure is reported. It does not change the flow.

    Parameters
    ----------
    name : str, optional
        For reports and plots.
    at : sequence of float
        Its coordinates.
    measured : float, path, sequence of pairs or mapping, optional
        The pressure that was measured there; in time, a file of times and values, or (time, value)
        pairs. A mapping has either as `file` or `readings`, and may say that the times are to be
        multiplied by `time_scale`, and that the values are a `drawdown`. Result files keep it, and
        the window and `mvvm solve` compare it with the solution.
    file, layer, select, join, label, z : optional
        As in `Well`. Text for `measured` is then an expression in the layer's columns, and a
        mapping's `file` has a column for each point, under its name.

    Examples
    --------
    >>> import solver
    >>> gauge = solver.Observation(name="OB1", at=(0.25, 0.5))
    >>> problem = solver.Problem(exact_pressure="4*x", observations=[gauge])
    >>> round(solver.solve(solver.generate_mesh("grid", 9), problem).observations["OB1"], 9)
    1.0
    """

    measured: Measured | None = declare(
        KeySpec(KeyType.MEASURED, "Measured", "The pressure that was measured.", hint="nothing")
    )


def _place(placer: Placer, listed: ListedItem[Observation]) -> Gauge:
    if is_series(listed.item.measured) and placer.scope.time is None:
        cause = "is a series in time, which a steady flow is not compared with"
        placer.warnings.append(f"{listed.key / 'measured'}: {cause}")
    shares = placer.point_sources(listed.key, listed.item.at, None)
    return Gauge(shares.cells, shares.points, shares.rates)


OBSERVATION = ItemKind(
    Observation,
    table="observation",
    title="Observations",
    support=Support.POINTS,
    place=_place,
    starting_keys=lambda problem: {},
    carries_flow=False,
)
