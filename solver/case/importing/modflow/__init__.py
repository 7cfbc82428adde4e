"""A MODFLOW 6 simulation as a case. docs/modflow.md says what becomes of each package."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from solver.analysis.stored_heads import STORED_HEAD, STORED_TIME
from solver.case.case import Case
from solver.case.importing.imported import Imported
from solver.case.importing.modflow.barriers import barriers_of
from solver.case.importing.modflow.cells import Cells, mesh_grid
from solver.case.importing.modflow.ground import ground_of
from solver.case.importing.modflow.stresses import Stresses
from solver.case.importing.modflow.terms import Arrays
from solver.case.view import View, view_of_ground
from solver.errors import InputError, counted
from solver.formats.modflow.simulation import FlowModel, is_simulation, read_flow_model
from solver.gis.systems import require_projected, stated_system
from solver.method.stepping.plan import TimePlan
from solver.problem.item_kind import Item
from solver.problem.items.boundary import Boundary
from solver.problem.items.leakage import Leakage
from solver.problem.problem import Problem, item_kinds
from solver.problem.stepped import is_stepped

__all__ = ["import_simulation", "is_simulation"]

_OUTPUTS = 20  # about so many, unless there are more periods
# The tolerance is relative to the change since the last jump, which is small if they are many.
_MANY_JUMPS, _LOOSE_TOLERANCE = 50, 0.03
_MANY_CELLS = 20_000  # with more, order 1 takes minutes if they can run dry


def import_simulation(path: Path) -> Imported:
    model = read_flow_model(path)
    cells = mesh_grid(model.grid, model.remarks)
    arrays = Arrays(cells.mesh.cell_count)
    _add_indices(cells, arrays)
    keywords = ground_of(model, cells, arrays)
    items = list(Stresses(model, cells, arrays).items())
    for stress in model.stresses:
        items += barriers_of(stress, model, cells, arrays) if stress.kind == "HFB" else []
    items += _lone_cells(model, cells, arrays, items)
    if not any(isinstance(item, Leakage) for item in items):
        items.append(Boundary(name="closed", flux=0))  # with none of either, it would be open
    for attribute, kind in item_kinds().items():
        keywords[attribute] = [item for item in items if type(item) is kind.item_class]

    plan = _time_plan(model, items)
    if plan is not None:
        keywords["initial_pressure"] = _initial_pressure(model, cells, arrays)
    _add_stored_heads(model, cells, arrays, plan)
    mesh = replace(
        cells.mesh,
        fields=arrays.fields,
        cell_groups=arrays.groups,
        named_faces=arrays.face_groups,
        repairs=(),
    )
    case = Case(problem=Problem(**keywords, crs=_crs(model)), view=_view(cells), time=plan)
    if mesh.cell_count > _MANY_CELLS and case.problem.aquifer and case.problem.aquifer.unconfined:
        case = replace(case, order=0)
        model.remarks.notes.append("The model is large and can run dry, so it starts at order 0.")
    notes, unsupported = tuple(model.remarks.notes), tuple(model.remarks.unsupported)
    return Imported(model.name, case, mesh, notes, unsupported, _about(model))


def _view(cells: Cells) -> View:
    if not cells.is_layered:
        return View()
    grid, width = cells.grid, np.ptp(cells.mesh.bounds, axis=0)[:2].max()
    height = grid.top[grid.is_active].max() - grid.bottom[grid.is_active].min()
    return view_of_ground(width, height)


def _crs(model: FlowModel) -> str | None:
    """MODFLOW only passes it on, so one that cannot be used stops nothing."""
    try:
        crs = stated_system(str(model.grid.path), model.grid.crs)
        return crs and require_projected(crs)
    except InputError as error:
        model.remarks.note(f"Left out the grid's CRS: {error.cause}.")
        return None


def _add_indices(cells: Cells, arrays: Arrays) -> None:
    shape = cells.grid.shape
    names = ("layer", "row", "column") if len(shape) == 3 else ("layer", "cell2d")
    for name, index, size in zip(names, np.unravel_index(cells.nodes, shape), shape, strict=True):
        if size > 1:
            arrays.add(name, index + 1.0)


def _steady_periods(model: FlowModel) -> list[bool]:
    return model.storage.is_steady.tolist() if model.storage else [True] * len(model.periods)


def _lone_cells(model: FlowModel, cells: Cells, arrays: Arrays, items: list[Item]) -> list[Item]:
    """With no neighbour and no leakage, a cell has no steady head. MODFLOW leaves it at STRT."""
    pairs, is_lone = cells.mesh.face_cells, np.ones(cells.mesh.cell_count, bool)
    is_lone[pairs[pairs[:, 1] >= 0]] = False
    for item in items:
        if isinstance(item, Leakage) and item.group:
            is_lone[arrays.groups[item.group]] = False
    if not is_lone.any() or not any(_steady_periods(model)):
        return []
    lone = arrays.groups["lone cells"] = np.flatnonzero(is_lone)
    model.remarks.note(f"Held {counted(len(lone), 'cell')} with no active neighbour at STRT.")
    heads = arrays.term("lone_strt", model.starting_heads[cells.nodes[lone]], lone)
    return [Leakage(group="lone cells", pressure=heads)]


def _time_plan(model: FlowModel, items: list[Item]) -> TimePlan | None:
    """None if there is only one steady flow."""
    periods, is_steady = model.periods, _steady_periods(model)
    values = [value for item in items for value in vars(item).values()]
    jumps = {time for value in values if is_stepped(value) for time in value["times"]}
    if all(is_steady) and not jumps:
        return None
    spans: list[tuple[float, float]] = []
    for period in np.flatnonzero(is_steady).tolist():
        is_continued = spans and spans[-1][1] == periods.start(period)
        spans.append(
            (spans.pop()[0] if is_continued else periods.start(period), periods.end(period))
        )
    outputs = {periods.end(period) for period in range(len(periods))}
    changing = [steps for steps, own in zip(periods.steps, is_steady, strict=True) if not own]
    for steps in changing:  # their ends come first, and then as many steps as there is room for
        stride = math.ceil((len(steps) - 1) * len(changing) / _OUTPUTS)
        outputs.update(steps[:0:-stride].tolist())
    if model.stored and not any(math.isclose(model.stored.time, time) for time in outputs):
        outputs.update([model.stored.time] if 0 < model.stored.time < periods.end() else [])
    tolerance = _LOOSE_TOLERANCE if len(jumps) > _MANY_JUMPS else TimePlan.tolerance
    return TimePlan(periods.end(), tuple(sorted(outputs)), tolerance, steady=tuple(spans))


def _initial_pressure(model: FlowModel, cells: Cells, arrays: Arrays) -> Any:
    if _steady_periods(model)[0]:
        return "steady"
    nodes, heads = cells.nodes.copy(), model.starting_heads
    while (is_passing := ~model.grid.is_active[nodes]).any():
        nodes[is_passing] -= model.grid.per_layer  # its own value means nothing
    return arrays.term("strt", heads[nodes])


def _add_stored_heads(
    model: FlowModel, cells: Cells, arrays: Arrays, plan: TimePlan | None
) -> None:
    if (stored := model.stored) is None:
        return
    grid = model.grid
    # With NEWTON a dry cell keeps a head, below its bottom.
    is_wet = grid.is_active & ~(model.conduction.is_convertible & (stored.values < grid.bottom))
    heads = np.where(is_wet, stored.values, np.nan)[cells.nodes]
    if np.isnan(heads).all() or (plan and not 0 < stored.time <= plan.end * (1 + 1e-6)):
        model.remarks.note(
            f"Left out the stored heads of {stored.path.name}: they are not of this run."
        )
        return
    arrays.add(STORED_HEAD, heads)
    if plan is not None:
        arrays.add(STORED_TIME, np.full(len(heads), stored.time))


def _about(model: FlowModel) -> str:
    units = [unit for unit in (model.grid.length_unit, model.periods.unit) if unit]
    stated = " and ".join(unit for unit in units if unit not in ("unknown", "undefined"))
    return f"From the MODFLOW 6 model {model.name}" + (f", in {stated}." if stated else ".")
