"""The quantities that a view can be coloured by, each declared once.

To add one, put a `Quantity` in `QUANTITIES`. The case file, the window's Colour by list and the
`figure` command all take it from there.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from solver.analysis import sampling
from solver.analysis.bound import error_bound
from solver.analysis.classification import Classes, Surface, regions_and_boundaries, well_catchments
from solver.analysis.drawdown import drawdown
from solver.analysis.sampling import Sampler, VelocityKind, per_cell
from solver.analysis.stored_heads import has_stored_heads, head_differences, stored_time
from solver.arrays import Floats
from solver.mesh.grid_indices import is_grid
from solver.mesh.mesh import Mesh
from solver.mesh.quality import cell_quality
from solver.method.solution import Solution
from solver.problem.fields import scalar_fields
from solver.problem.model import Model

FIELD_PREFIX = "field:"  # before the name of a cell array


@dataclass(frozen=True)
class Subject:
    """As much of a case as has been computed."""

    mesh: Mesh
    model: Model | None = None
    solution: Solution | None = None

    @property
    def solved(self) -> Solution:
        """The solution, for a quantity that is available only when there is one."""
        assert self.solution is not None
        return self.solution

    @property
    def cell_arrays(self) -> dict[str, Floats]:
        return self.model.cell_arrays if self.model else scalar_fields(self.mesh.fields)


def _is_solved(subject: Subject) -> bool:
    return subject.solution is not None


def _is_solved_in_3d(subject: Subject) -> bool:
    return _is_solved(subject) and subject.mesh.dimension == 3


def _is_solved_aquifer(subject: Subject) -> bool:
    return _is_solved(subject) and subject.solved.problem.aquifer is not None


def _has_exact_pressure(subject: Subject) -> bool:
    return _is_solved(subject) and subject.solved.model.exact_pressure is not None


def _has_exact_velocity(subject: Subject) -> bool:
    return _has_exact_pressure(subject) and subject.solved.model.has_exact_velocity


@dataclass(frozen=True, eq=False)
class Numbers:
    """Values on a colour scale."""

    sampler: Callable[[Subject, VelocityKind], Sampler]


@dataclass(frozen=True, eq=False)
class Categories:
    """Classes, each with a colour and an entry in the legend."""

    classify: Callable[[Subject, Surface], Classes]
    splits_cells: bool = False  # the class changes inside a cell, so triangles may share no points
    shows_regions: bool = False  # which then need no outlines


@dataclass(frozen=True, eq=False)
class Quantity:
    """All that the case file, the window and the figures need to know of a quantity."""

    word: str  # `colour` in a case file's [view]
    title: str | Callable[[Subject], str]
    values: Numbers | Categories
    is_available: Callable[[Subject], bool] = _is_solved
    # From the solution's order: the polynomial degree that the drawn surface should follow.
    degree: Callable[[int], int] = lambda order: order + 1
    is_slow: bool = False  # it gives way to the pressure when drawing is cancelled
    needs_water: bool = True  # so it has no value in dry ground

    def title_for(self, subject: Subject) -> str:
        return self.title if isinstance(self.title, str) else self.title(subject)

    def degree_for(self, subject: Subject) -> int:
        return self.degree(subject.solution.order if subject.solution else 0)

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.values, Numbers)

    def sampler(self, subject: Subject, velocity: VelocityKind) -> Sampler:
        """Of a numeric quantity."""
        assert isinstance(self.values, Numbers)
        return self.values.sampler(subject, velocity)


def _velocity_component(axis: int, subject: Subject, kind: VelocityKind) -> Sampler:
    velocity = sampling.velocity_sampler(subject.solved, kind)
    return lambda cells, points: velocity(cells, points)[:, axis]


def _conductivity(subject: Subject, _: VelocityKind) -> Sampler:
    assert subject.model is not None
    return sampling.conductivity(subject.model)


def conductivity_name(model: Model) -> str:
    """A confined aquifer's K includes its thickness."""
    is_confined = model.problem.aquifer is not None and not model.can_dry
    return "Transmissivity" if is_confined else "K"


def _conductivity_title(subject: Subject) -> str:
    assert subject.model is not None
    is_isotropic = all(len(material.K.entries) == 1 for material in subject.model.materials)
    name = conductivity_name(subject.model)
    if subject.model.is_layered:
        return f"{name} in plan"
    return name if is_isotropic else f"{name}, geometric mean"


def _head_difference_title(subject: Subject) -> str:
    time = stored_time(subject.solved)
    return "p − stored head" + ("" if time is None else f" of t = {time:g}")


PRESSURE = Quantity(
    "pressure", "Pressure", Numbers(lambda subject, _: sampling.pressure(subject.solved))
)
DRAWDOWN = Quantity(
    "drawdown",
    "Drawdown",
    Numbers(lambda subject, _: drawdown(subject.solved)),
    is_available=lambda subject: _is_solved(subject) and subject.solved.time is not None,
    is_slow=True,
)
CONDUCTIVITY = Quantity(
    "K",
    _conductivity_title,
    Numbers(_conductivity),
    is_available=lambda subject: subject.model is not None,
    degree=lambda order: max(order + 1, 2),
    needs_water=False,
)
SETUP = Quantity(
    "setup",
    "Regions and boundaries",
    Categories(
        lambda subject, surface: regions_and_boundaries(subject.model, surface), shows_regions=True
    ),
    is_available=lambda _: True,
    needs_water=False,
)

# In the order of the Colour by list.
QUANTITIES = [
    PRESSURE,
    DRAWDOWN,
    Quantity(
        "head_difference",
        _head_difference_title,
        Numbers(lambda subject, _: per_cell(head_differences(subject.solved))),
        is_available=lambda subject: _is_solved(subject) and has_stored_heads(subject.solved),
    ),
    Quantity("speed", "Speed", Numbers(lambda subject, kind: sampling.speed(subject.solved, kind))),
    Quantity("ux", "Velocity x", Numbers(partial(_velocity_component, 0))),
    Quantity("uy", "Velocity y", Numbers(partial(_velocity_component, 1))),
    Quantity(
        "uz", "Velocity z", Numbers(partial(_velocity_component, 2)), is_available=_is_solved_in_3d
    ),
    Quantity(
        "gradient",
        "Pressure gradient",
        Numbers(lambda subject, _: sampling.pressure_gradient(subject.solved)),
    ),
    Quantity(
        "pressure_head",
        lambda subject: f"Pressure head, p − {'xyz'[subject.mesh.dimension - 1]}",
        Numbers(lambda subject, _: sampling.pressure_head(subject.solved)),
        # No axis of a plan is a height.
        is_available=lambda subject: _is_solved(subject) and not _is_solved_aquifer(subject),
    ),
    Quantity(
        "thickness",
        "Saturated thickness",
        Numbers(lambda subject, _: sampling.saturated_thickness(subject.solved)),
        is_available=_is_solved_aquifer,
    ),
    CONDUCTIVITY,
    Quantity(
        "error",
        "Velocity error",
        Numbers(lambda subject, kind: sampling.velocity_error(subject.solved, kind)),
        is_available=_has_exact_velocity,
        degree=lambda order: order + 3,
    ),
    Quantity(
        "pressure_error",
        "Pressure error",
        Numbers(lambda subject, _: sampling.pressure_error(subject.solved)),
        is_available=_has_exact_pressure,
        degree=lambda order: order + 3,
    ),
    Quantity(
        "bound",
        "Share of error bound",
        Numbers(lambda subject, _: per_cell(error_bound(subject.solved).shares)),
        is_slow=True,
        needs_water=False,
    ),
    Quantity(
        "imbalance",
        "Cell imbalance",
        Numbers(lambda subject, _: per_cell(np.abs(subject.solved.cell_imbalance))),
        needs_water=False,
    ),
    Quantity(
        "capture",
        "Capture zones",
        Categories(
            lambda subject, surface: well_catchments(subject.solved, surface), splits_cells=True
        ),
        is_available=lambda subject: _is_solved(subject) and bool(subject.solved.model.wells),
        degree=lambda order: order + 3,
        is_slow=True,
    ),
    Quantity(
        "quality",
        "Cell quality",
        Numbers(lambda subject, _: per_cell(cell_quality(subject.mesh))),
        is_available=lambda _: True,
        needs_water=False,
    ),
    SETUP,
]


@cache  # the same record each time, so that a picture of it is not drawn again
def _cell_array(name: str) -> Quantity:
    return Quantity(
        FIELD_PREFIX + name,
        name,
        Numbers(lambda subject, _: per_cell(subject.cell_arrays[name])),
        is_available=lambda subject: name in subject.cell_arrays,
        needs_water=False,
    )


PERMEABILITY = _cell_array("PERMX")  # of a corner-point grid


def quantity_named(word: str) -> Quantity:
    """For any word that `View.colour` accepts."""
    if word.startswith(FIELD_PREFIX):
        return _cell_array(word.removeprefix(FIELD_PREFIX))
    return next(quantity for quantity in QUANTITIES if quantity.word == word)


def _can_show(quantity: Quantity, subject: Subject, baseline: Subject | None) -> bool:
    has_difference = baseline is None or (quantity.is_numeric and quantity.is_available(baseline))
    return has_difference and quantity.is_available(subject)


def available_quantities(subject: Subject, baseline: Subject | None = None) -> dict[str, Quantity]:
    """Those that can be shown now, by their words. The cell arrays come last.

    With a `baseline`, only those whose difference from it can be taken.
    """
    candidates = [*QUANTITIES, *map(_cell_array, subject.cell_arrays)]
    return {each.word: each for each in candidates if _can_show(each, subject, baseline)}


def shown_quantity(subject: Subject, word: str, baseline: Subject | None = None) -> Quantity:
    """The one asked for if it is available, or else the pressure, or else the set-up.

    A grid that is not solved yet shows its permeability.
    """
    rock = [PERMEABILITY] if is_grid(subject.mesh) else []
    candidates = quantity_named(word), PRESSURE, *rock, SETUP
    return next(quantity for quantity in candidates if _can_show(quantity, subject, baseline))
