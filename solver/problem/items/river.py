"""Rivers: a pressure, or a conductance to one, on faces inside the mesh or on its boundary."""

from dataclasses import dataclass

from solver.errors import FieldKey
from solver.problem.item_kind import ItemKind, Support, require_selection
from solver.problem.items.exchange import ExchangingItem, check_exchange, place_exchange


@dataclass(frozen=True, kw_only=True, eq=False)
class River(ExchangingItem):
    """Faces that exchange water with a given pressure, inside the mesh or on its boundary.

    Parameters
    ----------
    name : str, optional
        For outflows, budgets and messages. The default is its group's.
    line : sequence of points, optional
        A polyline in plan, which the mesh is cut to follow. In 3D it is a vertical curtain.
    polygon : sequence of points, optional
        Its outline. With `group` or `picked`, the area in plan that the faces lie in. With
        three coordinates a point, a flat surface.
    file, layer, select, join : optional
        As in `Region`, for the lines or polygons of a GIS layer.
    group, where, picked : optional
        As in `Boundary`. One key at least must choose the faces, and all that are given hold
        together.
    pressure : value
        Held on the faces; or the river's own, if there is a `conductance`.
    conductance : value, optional
        Per unit length, or area in 3D: the outflow is conductance (p - pressure).
    floor : value, optional
        With a `conductance`, the outflow is conductance (max(p, floor) - pressure). A river
        perches when the pressure falls below its bed, and a drain has `floor` = `pressure`.

    Examples
    --------
    >>> import solver
    >>> avon = solver.River(name="Avon", line=[[0.3, 0], [0.3, 1]], pressure=10, conductance=2)
    >>> problem = solver.Problem(source=1, rivers=[avon])
    >>> solution = solver.solve(solver.generate_mesh("voronoi", 16), problem)
    >>> round(solution.outflow["Avon"], 9), round(float(solution.pressure([0.3, 0.5])), 9)
    (1.0, 10.5)
    """


def _check(key: FieldKey, river: River) -> None:
    require_selection(key, river, "a line, a polygon", "faces")
    check_exchange(key, river)


RIVER = ItemKind(
    River,
    table="river",
    title="Rivers",
    support=Support.ANY_FACES,
    place=place_exchange,
    starting_keys=lambda problem: {"pressure": 0},
    check=_check,
)
