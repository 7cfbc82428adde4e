"""A first look at a model's data, for what is wrong or doubtful in them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from solver.checks import shown
from solver.errors import InputError
from solver.problem.items.boundary import BOUNDARY
from solver.problem.placed import Condition

if TYPE_CHECKING:
    from solver.problem.model import Model

_MOST_LISTED = 5


def check_values(model: Model) -> None:
    """A quick look before any long work. The solver checks every point that it uses."""
    mesh, simplices = model.mesh, model.mesh.simplices
    cells = np.arange(0, mesh.cell_count, max(1, mesh.cell_count // 4096))
    # Off the simplex's centre, which singularities placed on purpose tend to hit.
    mix = np.array(
        [0.2618, 0.3127, 0.4255] if mesh.dimension == 2 else [0.19, 0.2318, 0.2727, 0.3055]
    )
    x = (mix @ simplices.points[simplices.corners[simplices.offsets[cells]]]).T[..., None]
    if model.strata is not None:
        model.strata.heights(
            model.scope, np.arange(mesh.cell_count), model.placer.inner_points.T[..., None]
        )
    model.conductivity(cells, x)
    model.source(cells, x)
    model.porosity(cells, x)
    model.capacities(cells, x)
    if model.exact_pressure is not None:
        model.values(model.exact_pressure, cells, x)

    # Quadrature points keep off the boundary, where a smooth K is often lowest.
    loops = mesh.face_points.take(mesh.boundary_faces)
    cells = mesh.face_cells[mesh.boundary_faces, 0][loops.rows]
    x = mesh.geometry.points[loops.values]
    x = (x + 1e-6 * (mesh.geometry.cell_centroids[cells] - x)).T[..., None]
    model.conductivity(cells, x, strict=False)
    for condition in model.conditions:
        if condition.kind is not BOUNDARY and not condition.filling:
            _check_conductance(model, condition)


def _check_conductance(model: Model, condition: Condition) -> None:
    """At the ends of its faces, which quadrature points keep off too."""
    mesh, law = model.mesh, condition.conductance
    if law is None or law.nodes[0].operation == "number" or not len(condition.faces):
        return
    loops = mesh.face_points.take(condition.faces)
    faces, x = condition.faces[loops.rows], mesh.geometry.points[loops.values]
    x = (x + 1e-3 * (mesh.geometry.face_centroids[faces] - x)).T[..., None]
    if (is_negative := model.values(law, mesh.face_cells[faces, 0], x)[0] < 0).any():
        raise InputError(law.key, f"is negative at {model.scope.place(x, is_negative)}")


def storage_warnings(model: Model) -> list[str]:
    if model.time is None:
        return []
    has_yield = not all(own.specific_yield.nodes[0].equals(0) for own in model.materials)
    if has_yield and not model.can_dry:
        return ["specific_yield: has no effect without `water_table` or an unconfined aquifer"]
    if not has_yield and all(own.storage.nodes[0].equals(0) for own in model.materials):
        return ["storage: is 0 everywhere, so the flow at each time is steady"]
    return []


def unresolved_observations(model: Model) -> list[str]:
    """Those in or beside the cell of a well with no radius, where the cells miss its cone."""
    if not model.gauges:
        return []
    warnings, mesh = [], model.mesh
    points = np.concatenate([gauge.points for gauge in model.gauges.values()])
    owners = np.repeat(list(model.gauges), [len(gauge.points) for gauge in model.gauges.values()])
    for name, well in model.wells.items():
        if well.bore is not None or not len(well.cells):
            continue
        width = mesh.cell_measures[well.cells].max() ** (1 / mesh.dimension)
        near = list(dict.fromkeys(owners[well.distance(points) < width].tolist()))
        if near:
            others = f" and {len(near) - 1:,} more are" if len(near) > 1 else " is"
            warnings.append(
                f"observation {shown(near[0])}{others} within a cell's width of well "
                f"{shown(name)}, whose cone the cells do not resolve: give the well a `radius`"
            )
    if len(warnings) > _MOST_LISTED:
        more = len(warnings) - _MOST_LISTED + 1
        warnings[_MOST_LISTED - 1 :] = [f"{more:,} more wells need a `radius` in the same way"]
    return warnings
