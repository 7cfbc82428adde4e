"""What a solution's dry ground gives reason to doubt."""

import numpy as np

from solver.method.solution import Solution

_WELL_ABOVE = 5  # fringes


def dry_doubts(solution: Solution) -> list[str]:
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
