"""Gather what a case's observations have measured."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from solver.analysis.observed import Observations, Readings
from solver.errors import InputError, counted
from solver.formats.readings import read_readings
from solver.mesh.mesh import Mesh
from solver.method.stepping.plan import TimePlan
from solver.problem.item_kind import ListedItem
from solver.problem.items.observation import OBSERVATION, Observation
from solver.problem.layer_items import resolved_items
from solver.problem.measured import is_series, measured_file, series_of
from solver.problem.model import Model
from solver.problem.problem import Problem


def readings_of(
    problem: Problem, plan: TimePlan | None, mesh: Mesh | None = None
) -> dict[str, Readings]:
    """By name. A lone number belongs to the end of the run, and a steady flow has no series.

    A layer of observations needs the `mesh`.
    """
    found, items = {}, OBSERVATION.listed(problem.observations)
    for listed in items if mesh is None else resolved_items(mesh, problem, OBSERVATION).items:
        measured: Any = listed.item.measured
        if is_series(measured):
            if plan is not None:
                found[listed.name] = _series(listed, plan.end)
        elif measured is not None:
            time = plan.end if plan else 0.0
            found[listed.name] = Readings(np.array([time]), np.array([measured], float))
    return found


def warnings_of(readings: dict[str, Readings]) -> list[str]:
    return [warning for own in readings.values() for warning in own.warnings]


def dry_levels(model: Model) -> dict[str, tuple[str, float]]:
    """By name: each observation's key, and the pressure below which its ground is dry."""
    if model.strata is None or not model.can_dry:
        return {}
    levels = {}
    for listed in (own for own in model.items if own.kind is OBSERVATION):
        gauge = model.gauges[listed.name]
        base = model.values(model.strata.base, gauge.cells, gauge.points.T[..., None])
        if not model.strata.is_confined[gauge.cells].all():
            levels[listed.name] = str(listed.key), float(base.mean())
    return levels


def dry_warnings(levels: dict[str, tuple[str, float]], observations: Observations) -> list[str]:
    """In dry ground the pressure is only an extension of that in the wet."""
    warnings = []
    for own in observations.each:
        if own.name in levels:
            key, level = levels[own.name]
            times = np.array([*(observations.times or [0.0]), *own.times])
            if (is_dry := np.concatenate([own.pressures, own.computed]) < level).any():
                when = f", first at t = {times[is_dry].min():g}" if observations.times else ""
                warnings.append(
                    f"{key}: lies in dry ground{when}, so its pressure is not a water level"
                )
    return warnings


def _series(listed: ListedItem[Observation], end: float) -> Readings:
    key = listed.key / "measured"
    series = series_of(key, listed.item.measured)
    try:
        readings = read_readings(series)
    except InputError as error:
        raise InputError(key, str(error).replace("in [fields] set", "in `measured` set")) from None
    warnings = list(readings.warnings)
    if outside := np.count_nonzero(~readings.within(end)):
        times = readings.times
        warnings.append(
            f"left out {outside:,} of its {counted(len(times), 'reading')}: they go from t = "
            f"{times[0]:g} to {times[-1]:g}, and the run from 0 to {end:g}. If their times are in "
            "another unit, set `time_scale`"
        )
    return replace(readings, warnings=tuple(f"{key}: {warning}" for warning in warnings))


def with_readings_inside(problem: Problem, mesh: Mesh, is_in_time: bool) -> Problem:
    """With each file of readings replaced by what it holds, or by nothing in a steady flow."""

    def inside(listed: ListedItem[Observation]) -> Observation:
        item = listed.item
        if item.file is not None or not is_series(item.measured):
            return item
        if measured_file(item.measured) and not is_in_time:
            return replace(item, measured=None)
        readings = read_readings(series_of(listed.key / "measured", item.measured))
        pairs = np.column_stack([readings.times, readings.values]).tolist()
        as_drawdowns = {"readings": pairs, "drawdown": True}
        return replace(item, measured=as_drawdowns if readings.are_drawdowns else pairs)

    items = OBSERVATION.listed(problem.observations)
    if any(own.file is not None and measured_file_of(own) for own in problem.observations):
        items = resolved_items(mesh, problem, OBSERVATION).items  # each has readings of its own
    return replace(problem, observations=[*map(inside, items)])


def measured_file_of(observation: Observation) -> Path | None:
    """For a layer, plain text is an expression in its columns."""
    is_expression = observation.file is not None and isinstance(observation.measured, str)
    return None if is_expression else measured_file(observation.measured)
