"""An aquifer in plan or in layers, between a bottom and a top."""

from dataclasses import dataclass

import numpy as np

from solver import checks
from solver.errors import InputError, field_key
from solver.problem.equality import EqualByValue
from solver.problem.values import Value, check_value


@dataclass(frozen=True, kw_only=True, eq=False)
class Aquifer(EqualByValue):
    """Makes a 2D mesh the plan of an aquifer, in which the pressure is the head.

    K and the porosity are multiplied by the saturated thickness. So the velocity is a flow per
    unit of width, and the source is a recharge per unit of area.

    A 3D mesh of upright prisms becomes a stack of such plans, each between two whole numbers of z.
    Each layer has one head through its thickness, and K's last entry joins it to the next.

    Parameters
    ----------
    bottom : value, optional
        The height of its base.
    top : value, optional
        The height of its top. Only an unconfined aquifer can do without.
    unconfined : bool or value, optional
        The thickness is then min(p, top) - bottom, and cells may run dry. A value chooses the
        cells in which it is not zero.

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
    unconfined: bool | Value = False

    def __post_init__(self) -> None:
        key = field_key("aquifer")
        check_value(key / "bottom", self.bottom)
        if isinstance(self.unconfined, str | np.ndarray) or callable(self.unconfined):
            check_value(key / "unconfined", self.unconfined)
        else:
            object.__setattr__(self, "unconfined", checks.flag(key / "unconfined", self.unconfined))
        if self.top is not None:
            check_value(key / "top", self.top)
        elif self.unconfined is not True:
            raise InputError(key / "top", "is needed, unless all the aquifer is `unconfined`")
