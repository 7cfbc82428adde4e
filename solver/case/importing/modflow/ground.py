"""NPF, STO and IC as the aquifer and the data at the top of a case."""

from typing import Any

import numpy as np

from solver.arrays import Bools, Floats, Ints
from solver.case.importing.modflow.cells import Cells
from solver.case.importing.modflow.terms import Arrays, Term, written
from solver.errors import InputError, counted
from solver.formats.modflow.simulation import FlowModel
from solver.problem.aquifer import Aquifer
from solver.problem.values import Conductivity, RotatedK

_THIN = 1e-4  # a passing cell's thickness, beside the thinnest active one of its column
_SLIGHT = 0.02  # a share of the resistance between two layers that VARIABLECV may change unheeded


def ground_of(model: FlowModel, cells: Cells, arrays: Arrays) -> dict[str, Any]:
    """Keywords of `Problem`."""
    grid, conduction, nodes = model.grid, model.conduction, cells.nodes
    top = np.where(conduction.has_starting_thickness, model.starting_heads, np.inf)
    top = np.minimum(top, grid.top)
    if (is_empty := grid.is_active & (top <= grid.bottom)).any():
        cause = f"THICKSTRT leaves cell ({grid.label(int(is_empty.argmax()))}) no thickness"
        raise InputError(str(conduction.path), cause)
    top = np.where(grid.is_active, top, grid.bottom + _THIN * _least(model, top - grid.bottom))
    is_convertible = (conduction.is_convertible & grid.is_active)[nodes]
    aquifer = Aquifer(
        bottom=arrays.term("botm", grid.bottom[nodes]),
        top=arrays.term("top", top[nodes]),
        unconfined=(
            bool(is_convertible[0])
            if (is_convertible == is_convertible[0]).all()
            else arrays.add("convertible", 1.0 * is_convertible)
        ),
    )
    _check_vertical_options(model)
    keywords = {"K": _conductivity(model, cells, arrays), "aquifer": aquifer}
    if model.storage is None or model.storage.is_steady.all():
        return keywords
    return keywords | _storage(model, cells, arrays, aquifer)


def _least(model: FlowModel, values: Floats) -> Floats:
    """For each node, the least of the active cells in its column."""
    grid = model.grid
    least = np.where(grid.is_active, values, np.inf).reshape(-1, grid.per_layer).min(axis=0)
    return np.tile(least, grid.shape[0])


def _conductivity(model: FlowModel, cells: Cells, arrays: Arrays) -> Conductivity:
    ground, is_active = model.conduction, model.grid.is_active
    given = {"k": ground.k, "k22": ground.k22} | (
        {"k33": _vertical(model)} if cells.is_layered else {}
    )
    principal: list[Term] = []
    for name, values in given.items():
        own = np.where(is_active, values, _least(model, values))[cells.nodes]
        is_same = principal and (values == ground.k)[is_active].all()
        principal.append(principal[0] if is_same else arrays.term(name, own))
    if len(set(principal)) == 1:
        return principal[0]
    angles = np.where(is_active, ground.angle, 0)[cells.nodes] + model.grid.angle
    if principal[0] == principal[1] or not angles.any():
        return tuple(principal)
    return RotatedK(tuple(principal), arrays.term("angle", angles))


def _stacked(model: FlowModel) -> tuple[Ints, Ints]:
    """Each active node that has another somewhere below it, and the next such."""
    per_layer, active = model.grid.per_layer, np.flatnonzero(model.grid.is_active)
    active = active[np.argsort(active % per_layer, kind="stable")]
    is_stacked = np.diff(active % per_layer) == 0
    return active[:-1][is_stacked], active[1:][is_stacked]


def _vertical(model: FlowModel) -> Floats:
    """K33, but for values such as 1e20, which mean no resistance and would only bring rounding."""
    ground, (upper, lower) = model.conduction, _stacked(model)
    thickness, beside = model.grid.top - model.grid.bottom, np.full(len(ground.k), np.inf)
    for own, other in ((upper, lower), (lower, upper)):
        beside[own] = np.minimum(beside[own], thickness[other] / ground.k33[other])
    most = np.maximum(thickness / beside / _THIN, ground.k)
    is_lowered = model.grid.is_active & (ground.k33 > most) & (_THIN * ground.k33 > ground.k)
    if is_lowered.any():
        model.remarks.note(
            f"Lowered a huge K33 in {counted(int(is_lowered.sum()), 'cell')}, which changes the "
            f"resistance between layers by at most {_THIN:.2%}."
        )
    return np.where(is_lowered, most, ground.k33)


def _storage(model: FlowModel, cells: Cells, arrays: Arrays, aquifer: Aquifer) -> dict[str, Any]:
    grid, storage, nodes = model.grid, model.storage, cells.nodes
    assert storage is not None and aquifer.top is not None
    is_specific = "STORAGECOEFFICIENT" not in storage.options
    ss = np.where(grid.is_active, storage.ss, 0)
    storativity = ss * (grid.top - grid.bottom) if is_specific else ss
    sy = np.where(grid.is_active & storage.is_convertible, storage.sy, 0)
    is_unconfined = model.conduction.is_convertible

    # Where the thickness is held, the solver knows no water table. The start then decides.
    is_held = (sy > 0) & ~is_unconfined
    is_drained = is_held & (model.starting_heads < grid.top)
    for is_own, clause in (
        (is_drained, "start with a head below their top, so SY always acts there"),
        (is_held & ~is_drained, "start full, so SY never acts there"),
    ):
        if is_own.any():
            share = f"{int(is_own.sum()):,} of the cells that have ICONVERT but a fixed thickness"
            model.remarks.note(f"{share} {clause}.")
    if "SS_CONFINED_ONLY" in storage.options:  # here the two add up below the top
        sy = np.where(sy > 0, np.maximum(sy - storativity, 0), 0)
    is_plain = not (is_drained | model.conduction.has_starting_thickness)[nodes].any()
    if is_specific and is_plain:
        heights: Any = aquifer.top, aquifer.bottom
        value = written("{}*({} - {})", arrays.term("ss", ss[nodes]), *heights)
    else:
        value = arrays.term("storativity", (storativity + sy * is_drained)[nodes])
    yields = sy[nodes][is_unconfined[nodes]]
    specific_yield: Term = float(yields[0]) if len(yields) else 0.0
    if (yields != specific_yield).any():
        specific_yield = arrays.add("sy", (sy * is_unconfined)[nodes])
    return {"storage": value, "specific_yield": specific_yield}


def _check_vertical_options(model: FlowModel) -> None:
    """VARIABLECV and PERCHED are refused only where they could matter."""
    grid, ground = model.grid, model.conduction
    upper, lower = _stacked(model)
    may_drain: Bools = ground.is_convertible
    if model.stored is not None and len(model.periods) == 1:
        may_drain = may_drain & ~(model.stored.values >= grid.top)
    if "PERCHED" in ground.options and may_drain[lower].any():
        model.remarks.refuse("the option PERCHED", ground.path)
    if line := ground.options.get("VARIABLECV"):
        above, below = ((grid.top - grid.bottom)[n] / ground.k33[n] for n in (upper, lower))
        variable = above * may_drain[upper] + below * may_drain[lower] * line.has("DEWATERED")
        if (variable > _SLIGHT * (above + below)).any():
            model.remarks.refuse("the option VARIABLECV", ground.path)
