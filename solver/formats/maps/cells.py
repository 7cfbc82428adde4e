"""Write a solution's cells, with their values, as a GIS layer."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from solver.analysis import sampling
from solver.analysis.dry_ground import aquifer_heights, dry_cells
from solver.analysis.plan.outlines import cell_outlines, mean_heights
from solver.analysis.plan.sheets import layer_numbers
from solver.analysis.quantities import conductivity_name
from solver.arrays import lengths
from solver.formats.files import PathLike
from solver.formats.maps.features import Features, with_inputs, write_features
from solver.formats.result_writing import cell_results
from solver.mesh.mesh import AXES, INPUT_CELL, LAYER
from solver.method.solution import Solution

Columns = dict[str, np.ndarray]


def write_cell_layer(outputs: Sequence[Solution], path: PathLike) -> None:
    """A feature for each cell of each of the `outputs`, which share their mesh."""
    first = outputs[0]
    outlines, shapes = cell_outlines(first.mesh), _shapes(first)
    is_whole = (shapely.get_type_id(outlines) == shapely.GeometryType.POLYGON).all()
    parts = (
        Features(outlines, with_inputs(shapes | _results(own), _inputs(own, shapes)))
        for own in outputs
    )
    write_features(parts, path, "cells", "Polygon" if is_whole else "MultiPolygon", first.model.crs)


def _shapes(solution: Solution) -> Columns:
    """Where each cell is. An aquifer's heights are its own, whatever z its mesh has."""
    mesh, cells = solution.mesh, np.arange(solution.mesh.cell_count)
    columns: Columns = {"cell": cells}
    if mesh.uncut is not None or INPUT_CELL in mesh.fields and _is_whole(mesh.fields[INPUT_CELL]):
        columns[INPUT_CELL] = mesh.fields[INPUT_CELL].astype(np.int64)
    if (layers := layer_numbers(mesh)) is not None:
        columns[LAYER] = layers
    if solution.problem.aquifer is not None:
        base, most = aquifer_heights(solution, cells, solution.model.placer.inner_points)
        columns |= {"top": base + most, "bottom": base}
    elif mesh.dimension == 3:
        columns |= {"top": mean_heights(mesh, True), "bottom": mean_heights(mesh, False)}
        columns["volume"] = mesh.cell_measures
    return columns


def _is_whole(values: np.ndarray) -> bool:
    return values.ndim == 1 and bool(np.isfinite(values).all() and (values % 1 == 0).all())


def _results(solution: Solution) -> Columns:
    mesh, model, results = solution.mesh, solution.model, cell_results(solution)
    cells, points = np.arange(mesh.cell_count), model.placer.inner_points
    velocity = results.pop("velocity")
    flow = {"pressure": results.pop("pressure")}
    flow |= {f"velocity_{axis}": velocity[:, i] for i, axis in enumerate(AXES[: mesh.dimension])}
    flow["speed"] = lengths(velocity)
    columns: Columns = (
        {} if solution.time is None else {"time": np.full(len(cells), float(solution.time))}
    )
    is_dry = dry_cells(solution)
    columns |= {name: np.where(is_dry, np.nan, values) for name, values in flow.items()}
    if model.can_dry:
        columns["dry"] = is_dry.astype(np.int32)
    if solution.problem.aquifer is not None:
        columns["saturated_thickness"] = sampling.saturated_thickness(solution)(cells, points)
    name = "conductivity" if conductivity_name(model) == "K" else "transmissivity"
    return columns | {name: sampling.conductivity(model)(cells, points)} | results


def _inputs(solution: Solution, shapes: Columns) -> Iterator[tuple[str, np.ndarray]]:
    """The cell arrays, component by component, and the groups; but none that `shapes` repeat."""
    mesh = solution.mesh
    for name, values in {**mesh.fields, **solution.model.field_values}.items():
        if name in shapes and np.array_equal(values, shapes[name]):
            continue
        values = np.asarray(values, float)
        if values.ndim == 1:
            yield name, values
        else:
            components = values.reshape(mesh.cell_count, -1).T
            yield from ((f"{name}_{i}", own) for i, own in enumerate(components))
    for name, members in mesh.cell_groups.items():
        yield f"group_{name}", np.isin(np.arange(mesh.cell_count), members).astype(np.int32)
