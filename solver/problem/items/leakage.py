"""Leakage: a pressure, or a conductance to one, over cells."""

from dataclasses import dataclass

from solver.problem.item_kind import ItemKind, Support
from solver.problem.items.exchange import ExchangingItem, check_exchange, place_exchange


@dataclass(frozen=True, kw_only=True, eq=False)
class Leakage(ExchangingItem):
    """Cells that exchange water with a given pressure: a lake, a leaky cover, or a fixed head.

    Parameters
    ----------
    name : str, optional
        For outflows, budgets and messages. The default is its group's.
    polygon, group, where, picked, line, file, layer, select, join : optional
        As in `Region`. With none of them, it covers all cells.
    pressure : value
        Held in the cells; or the one beyond the leaky layer, if there is a `conductance`.
    conductance : value, optional
        Per unit area, or volume in 3D: the outflow is conductance (p - pressure).
    floor : value, optional
        With a `conductance`, the outflow is conductance (max(p, floor) - pressure). A drain
        has `floor` = `pressure`.

    Examples
    --------
    >>> import solver
    >>> cover = solver.Leakage(name="cover", pressure=12, conductance=0.5)
    >>> problem = solver.Problem(source=1, leakages=[cover])
    >>> solution = solver.solve(solver.generate_mesh("voronoi", 16), problem)
    >>> round(solution.outflow["cover"], 9), round(float(solution.pressure([0.5, 0.5])), 9)
    (1.0, 14.0)
    """


LEAKAGE = ItemKind(
    Leakage,
    table="leakage",
    title="Leakage",
    support=Support.CELLS,
    place=place_exchange,
    starting_keys=lambda problem: {"pressure": 0, "conductance": 1},
    check=check_exchange,
)
