"""What it adds to the bound that a round bore is meshed as a polygon."""

import numpy as np
from scipy.special import zeta

from solver.analysis.places import bore_wall
from solver.analysis.well_flow import cell_conductivities
from solver.arrays import in_3d, lengths
from solver.mesh.cut.shapes import BORE_SIDES
from solver.method.solution import Solution, side_moments

# The polygon strays from its circle by a row of parabolas, whose Fourier series gives this.
_ENERGY_OF_GAP = 2 * zeta(3) / BORE_SIDES**3
_MARGIN = 1.25  # for the terms of second order in the gap


def polygon_energy(solution: Solution) -> float:
    """The squared energy norm of the difference that it makes, to first order in the gap.

    Across the gap the pressure changes by its slope times the gap. That ripple dies out within
    a side's length of the wall.
    """
    mesh, total = solution.mesh, 0.0
    normal_speeds = np.column_stack([side_moments(solution, side)[:, 0] for side in (0, 1)])
    for well in solution.model.wells.values():
        if well.bore is None:
            continue
        faces, sides = bore_wall(solution.model, well.cells)
        normals = mesh.face_normals[faces]
        axis = np.cross(*in_3d(well.bore.axes))
        round_it = np.cross(axis, in_3d(normals))[:, : mesh.dimension]  # zero on its two ends
        frame = np.stack([normals, round_it], axis=1)
        K = frame @ cell_conductivities(solution, mesh.face_cells[faces, sides]) @ frame.mT
        slopes = normal_speeds[faces, sides] / K[:, 0, 0]
        stiffness = np.sqrt(np.abs(np.linalg.det(K))) * lengths(round_it)
        total += well.bore.radius * (stiffness * slopes**2) @ mesh.face_measures[faces]
    return float(_MARGIN * _ENERGY_OF_GAP * total)
