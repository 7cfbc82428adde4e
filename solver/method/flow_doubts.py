"""What a solution's flow gives reason to doubt."""

import numpy as np

from solver.checks import shown
from solver.method.solution import Solution

_WELL_ABOVE = 5  # fringes
_UNEVEN = 0.5  # of the range of all pressures: a difference along a well that is worth a word
_MOST_WELLS = 3


def flow_doubts(solution: Solution) -> list[str]:
    return _of_dry_ground(solution) + _of_shared_rates(solution)


def _of_shared_rates(solution: Solution) -> list[str]:
    """A well through all layers with no bore shares its rate as if they had one pressure."""
    wells = {name: own for name, own in solution.model.wells.items() if own.is_shared_by_K}
    if not wells:
        return []
    pressure = solution.cell_pressure
    return [
        f"the pressure differs by {spread:.3g} along well {shown(name)}, whose layers share its "
        "rate by K and thickness alone: give it a `radius`, and the ground will decide"
        for name, well in wells.items()
        if len(well.cells) and (spread := np.ptp(pressure[well.cells])) > _UNEVEN * np.ptp(pressure)
    ][:_MOST_WELLS]


def _of_dry_ground(solution: Solution) -> list[str]:
    model, mesh = solution.model, solution.mesh
    if model.strata is None or solution.fringe is None:
        return []
    lowest, highest = model.strata.base_ranges(model.scope)
    is_dry = (solution.cell_pressure < lowest) & ~model.strata.is_confined
    held = [own.faces for own in model.conditions if own.holds_pressure or own.is_seepage]
    faces = np.concatenate([np.zeros(0, np.int64), *held])
    faces = faces[mesh.face_cells[faces, 0] < mesh.cell_count]
    faces = faces[~np.isin(faces, model.wall_faces) | (not model.held_apart)]
    cells = mesh.face_cells[faces, 0]
    depths = solution.face_pressure[faces, 0] - highest[cells]
    flooded = cells[is_dry[cells] & (depths > _WELL_ABOVE * solution.fringe[cells])]
    if len(flooded):
        place = model.scope.rounded(mesh.geometry.cell_centroids[flooded[0]], 4)
        return [
            f"water enters dry ground at {place} in a front that is thinner than the cells, so "
            "its flow may be far off: use smaller ones there"
        ]
    return ["all the ground is dry"] if is_dry.all() else []
