"""Where and why a nonlinear problem has no solution, or none that was found."""

import numpy as np

from solver import checks
from solver.arrays import Floats
from solver.errors import SolveError, point_text
from solver.method.newton.balance import Balance, Misfit
from solver.method.newton.equations import Equations
from solver.problem.wells import WellPoints

_FAR_BELOW = 1e3  # times the thickness of the ground or of the water


def require_water(equations: Equations, balance: Balance) -> None:
    """Dry ground keeps a trace of K, through which a sink could draw by an absurd suction."""
    if cause := _dry_well(equations, balance) or _dry_sink(equations, balance, _FAR_BELOW):
        raise SolveError(cause)


def failure(equations: Equations, misfit: Misfit) -> str:
    """Why Newton's method has ended there."""
    balance = misfit.balance
    if cause := _dry_well(equations, balance) or _dry_sink(equations, balance, 0.1):
        return cause
    if _has_lost_its_anchors(equations, balance):
        return (
            "more water is taken than can arrive: the pressure falls below the `floor` of every "
            "river and drain, and nothing else holds it"
        )
    sides = equations.mesh.cell_faces
    at_faces = np.abs(balance.trace_residual[equations.traces.of_cell_faces()]).max(axis=1)
    worst = np.maximum(sides.reduce(np.maximum, at_faces), np.abs(misfit.cell_residual).max(axis=1))
    place = _place_of_largest(equations, np.nan_to_num(worst, nan=np.inf, posinf=1e308))
    advice = (
        "Ground runs dry there more abruptly than the cells can follow: use smaller ones there, "
        "or a lower order"
        if equations.model.can_dry
        else "K or a conductance may vary too much, or some cells be too thin"
    )
    return (
        f"the flow did not converge: near {place} the fluxes disagree by {misfit.mismatch:.1e} "
        f"of the largest. {advice}"
    )


def _place_of_largest(equations: Equations, values: Floats) -> str:
    """Of one for each cell, on any rank."""
    over_ranks = equations.backend.over_ranks
    has_it = values.max() == over_ranks(values.max(), np.maximum)
    centroid = equations.mesh.cell_centroids[values.argmax()]
    point = over_ranks(np.where(has_it, centroid, -np.inf), np.maximum)
    return equations.model.scope.rounded(point - equations.mesh.origin, 4)


def _dry_well(equations: Equations, balance: Balance) -> str:
    model = equations.model
    if not model.can_dry or not model.wells:
        return ""
    shortfalls = np.array([_shortfall(equations, well, balance) for well in model.wells.values()])
    is_pumping, is_wet, has_dry_part = equations.backend.over_ranks(shortfalls, np.logical_or).T
    for name, well, pumps, wet, partly_dry in zip(
        model.wells, model.wells.values(), is_pumping, is_wet, has_dry_part, strict=True
    ):
        if pumps and (not wet if well.bore is not None else partly_dry):
            place = point_text(well.ends[0] + model.mesh.origin)
            advice = (
                "lower its rate, or give it a `pressure`"
                if well.bore
                else "lower its rate, or give it a `radius`"
            )
            return f"well {checks.shown(name)} at {place} pumps its cell dry: {advice}"
    return ""


def _shortfall(equations: Equations, well: WellPoints, balance: Balance) -> tuple[bool, bool, bool]:
    """Whether it pumps, whether any of its cells holds water, and whether any holds none."""
    if not len(well.cells):
        return False, False, False
    is_wet = balance.pressure[well.cells, 0] > equations.base_ranges[0][well.cells]
    assert equations.model.strata is not None
    is_wet |= equations.model.strata.is_confined[well.cells]
    return bool(well.rates.sum() < 0), bool(is_wet.any()), not is_wet.all()


def _dry_sink(equations: Equations, balance: Balance, least_suction: float) -> str:
    if (drying := equations.drying) is None:
        return ""
    over_ranks, (lowest, highest) = equations.backend.over_ranks, equations.base_ranges
    relief = over_ranks(highest.max(), np.maximum) - over_ranks(lowest.min(), np.minimum)
    is_plan = equations.model.problem.aquifer is not None
    suction = np.nan_to_num(lowest - balance.pressure[:, 0]) / (relief + is_plan * drying.in_bores)
    supply = equations.forcing.source[:, 0].copy()
    for term in equations.forcing.terms:
        if term.is_on_cells and term.load is not None:
            cells = term.places[:, 0]
            supply[cells] += term.load[:, 0] / equations.mesh.cell_measures[cells]
    supply = supply.clip(max=0)
    faces = equations.traces.of_cell_faces()
    supply += equations.mesh.cell_faces.reduce(np.minimum, equations.forcing.load[faces, 0]).clip(
        max=0
    )
    assert equations.model.strata is not None
    suction[(supply == 0) | equations.model.strata.is_confined] = 0
    if over_ranks(suction.max(), np.maximum) < least_suction:
        return ""
    return (
        f"more water is taken near {_place_of_largest(equations, suction)} than can arrive, as the "
        "ground there is dry: lower the sink or the flux, or make it a drain"
    )


def _has_lost_its_anchors(equations: Equations, balance: Balance) -> bool:
    forcing = equations.forcing
    holds = forcing.is_held.any() or balance.stored.any()
    for term in forcing.terms:
        if term.reference is not None and not any(
            type(term) is type(own) for own in forcing.floors
        ):
            holds |= bool(len(term.places))
    for floor in forcing.floors:
        pressure = balance.pressure if floor.is_on_cells else balance.iterate.traces
        holds |= bool((pressure[floor.places[:, 0], 0] >= floor.floor.min(axis=1)).any())
    return not equations.backend.over_ranks(bool(holds), np.logical_or)
