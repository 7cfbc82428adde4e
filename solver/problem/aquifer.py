"""An aquifer in plan, between a bottom and a top."""

from dataclasses import dataclass

from solver import checks
from solver.errors import InputError, field_key
from solver.problem.equality import EqualByValue
from solver.problem.values import Value, check_value


@dataclass(frozen=True, kw_only=True, eq=False)
class Aquifer(EqualByValue):
    """Makes a 2D mesh the plan of an aquifer, in which the pressure is the head.

    K and the porosity are multiplied by the saturated thickness. So the velocity is a flow per
    unit of width, and the source is a recharge per unit of area.

    Parameters
    ----------
    bottom : value, optional
        The height of its base.
    top : value, optional
        The height of its top. Only an unconfined aquifer can do without.
    unconfined : bool, optional
        The thickness is then min(p, top) - bottom, and cells may run dry.

    Examples
    --------
    >>> import solver
    >>> heads = [solver.Boundary(group=side, pressure=p) for side, p in (("xmin", 3), ("xmax", 1))]
    >>> problem = solver.Problem(aquifer=solver.Aquifer(unconfined=True), boundaries=heads)
    >>> round(solver.solve(solver.generate_mesh("grid", 64), problem, 2).outflow["xmax"], 4)
    4.0
    """

    bottom: Value = 0.0
    top: Value | None = None
    unconfined: bool = False

    def __post_init__(self) -> None:
        key = field_key("aquifer")
        check_value(key / "bottom", self.bottom)
        checks.flag(key / "unconfined", self.unconfined)
        if self.top is not None:
            check_value(key / "top", self.top)
        elif not self.unconfined:
            raise InputError(key / "top", "is needed, unless the aquifer is `unconfined`")
