"""Levels of equal pressure, and the streamlines that make a flow net with them."""

import numpy as np

from solver.analysis.dry_ground import dry_cells, dry_faces
from solver.analysis.paths import Paths
from solver.analysis.places import is_ground
from solver.analysis.seeds import inflow_seeds
from solver.analysis.tracing import trace
from solver.arrays import Floats, lengths
from solver.method.solution import Solution


def mean_pressures(solution: Solution) -> Floats:
    """Of all the wet cells and faces. Together they span the pressure's range."""
    means = np.concatenate([solution.cell_pressure, solution.face_pressure[:, 0]])
    is_wet = ~np.concatenate([dry_cells(solution), dry_faces(solution)])
    return means[is_wet] if is_wet.any() else means


def contour_levels(solution: Solution, count: int) -> Floats:
    """`count` levels that cut the range of the pressure into equal drops; none if it is flat."""
    values = mean_pressures(solution)
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return values[:0]
    return np.linspace(values.min(), values.max(), count + 2)[1:-1]


def flow_net_paths(solution: Solution, contour_count: int) -> Paths:
    """Each tube carries K times one drop in pressure, so a uniform K gives squares."""
    mesh = solution.mesh
    levels = contour_levels(solution, contour_count)
    gradient = solution.pressure_field.gradient().at(
        np.arange(mesh.cell_count), mesh.geometry.cell_centroids
    )
    measures = mesh.cell_measures * (is_ground(solution.model) & ~dry_cells(solution))
    total_speed = measures @ lengths(solution.cell_velocity)
    total_slope = measures @ lengths(gradient)
    inflow = np.maximum(-solution.face_withdrawal, 0).sum()
    inflow += np.maximum(solution.cell_source, 0).sum()
    flow_per_tube = np.inf
    if len(levels) > 1 and total_slope > 0:
        flow_per_tube = total_speed / total_slope * (levels[1] - levels[0])
    tubes = int(np.clip(np.round(inflow / flow_per_tube), 2, 200))
    return trace(solution, inflow_seeds(solution, tubes, dividing=True))
