"""What items become on a mesh. The method and the analyses know only these, not the kinds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solver import checks
from solver.arrays import Floats, Ints
from solver.errors import FieldKey, InputError
from solver.problem.conductivity import Tensor
from solver.problem.formula import Node
from solver.problem.item_kind import ItemKind, Support
from solver.problem.scope import Scope
from solver.problem.values import Value
from solver.problem.wells import WellPoints


@dataclass(frozen=True, eq=False)
class Expression:
    """Formulas, one for each component, with the key that errors in their values name."""

    key: str
    nodes: tuple[Node, ...]


def compile_value(scope: Scope, key: str, value: Value | None) -> Expression | None:
    return None if value is None else Expression(key, (scope.compile(key, value),))


@dataclass(frozen=True, eq=False)
class Zone:
    """Cells with material data of their own. None leaves a datum as it is outside."""

    name: str
    cells: Ints
    K: Tensor | None
    source: Expression | None
    porosity: Expression | None
    storage: Expression | None = None
    specific_yield: Expression | None = None


@dataclass(frozen=True, eq=False)
class Gauge:
    """A point whose pressure is reported: the mean of the cells that it touches."""

    cells: Ints  # (n,)
    points: Floats  # (n, dim), relative to the mesh's origin
    shares: Floats  # (n,)


@dataclass(frozen=True, eq=False)
class HeldCells:
    """Cells of a given pressure, which is held on their own sides of their faces."""

    cells: Ints
    sides: Ints  # ascending; 2 x face, plus 1 for its second cell's

    @property
    def faces(self) -> Ints:
        return np.unique(self.sides // 2)


@dataclass(frozen=True, eq=False)
class Filling:
    """What makes a wall a fracture, with a pressure of its own and flow along it."""

    aperture: Expression
    K: Expression


@dataclass(frozen=True, eq=False)
class Condition:
    """A law for what leaves the domain at some faces or cells, per unit of their measure.

    | Given | Law |
    |---|---|
    | `pressure` | p is held; in cells, as `held_cells` with their faces for `members` |
    | `pressure`, `conductance` | the outflow is conductance (p - pressure) |
    | those, and `floor` | the outflow is conductance (max(p, floor) - pressure) |
    | those, and `ceiling` | the same, with min(p, ceiling) for p |
    | `flux` | the outflow is given |

    A wall takes nothing out. Each of its sides has a pressure of its own, and u·n is
    `conductance` times their difference, or zero without one. A wall with a `filling` is a
    fracture: that holds for the mean of its two sides' u·n, and their difference flows along it.
    """

    name: str
    kind: ItemKind[Any]
    members: Ints  # faces or cells, as the kind's support says
    pressure: Expression | None = None
    flux: Expression | None = None
    conductance: Expression | None = None
    is_wall: bool = False
    is_added: bool = False  # to other conditions on its members, rather than replacing them
    held_cells: HeldCells | None = None
    filling: Filling | None = None
    floor: Expression | None = None
    ceiling: Expression | None = None
    is_seepage: bool = False  # with no conductance, the model gives it one
    # Of a wall. Each side gives half its conductance, times its own cell's saturated thickness.
    is_per_thickness: bool = False
    # Of a wall, in place of a conductance. The model then gives it `face_factors`.
    multiplier: Expression | None = None
    face_factors: Floats | None = None  # (faces of the mesh,): they multiply the conductance

    def factors_on(self, faces: Ints) -> Floats | float:
        """(faces, 1), or just 1."""
        return 1.0 if self.face_factors is None else self.face_factors[faces, None]

    def require_whole_law(self, item_key: FieldKey) -> None:
        """Refuse what is no row of the table above, in case the kind's own check let it pass."""
        if self.is_wall:
            return
        if self.flux is not None:
            if self.pressure is not None or self.conductance is not None:
                raise InputError(self.flux.key, "cannot be given with a pressure or a conductance")
        elif self.pressure is None:
            raise InputError(item_key / "pressure", "is missing")
        elif self.is_on_cells and self.conductance is None:
            raise InputError(item_key / "conductance", "is missing")

    @property
    def title(self) -> str:
        return f"{self.kind.table} {checks.shown(self.name)}"

    @property
    def is_on_cells(self) -> bool:
        return self.kind.support is Support.CELLS and self.held_cells is None

    @property
    def is_of_well(self) -> bool:
        return self.kind.support is Support.POINTS

    @property
    def faces(self) -> Ints:
        return self.members[:0] if self.is_on_cells else self.members

    @property
    def holds_pressure(self) -> bool:
        return self.pressure is not None and self.conductance is None and not self.is_seepage

    @property
    def expressions(self) -> list[Expression]:
        return [given for given in (self.pressure, self.flux, self.conductance) if given]


Placed = Zone | Condition | WellPoints | Gauge
