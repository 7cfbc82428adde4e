"""The flow that fractures carry across a line, in 2D."""

import numpy as np

from solver.arrays import Floats, cross_2d, lengths
from solver.mesh.cut.shapes import rounding_distance
from solver.method.normal_velocity import NormalVelocity
from solver.method.solution import Solution


def fracture_flux(solution: Solution, start: Floats, span: Floats) -> float:
    """From the line's left to its right. `start` is relative to the mesh's origin."""
    mesh, flow = solution.mesh, solution.fracture_flow
    if flow is None:
        return 0.0
    joints = flow.joints.values.reshape(-1, 2)
    ends = flow.joint_corners[joints, 0]
    heights = cross_2d(span / lengths(span), ends - start)
    heights[np.abs(heights) <= rounding_distance(mesh)] = 0
    is_left = heights > 0
    # A line along the boundary is crossed by what leaves there, on whichever side the mesh is.
    outlets = flow.joint_faces[joints]
    is_outlet = (heights == 0) & (outlets >= 0) & (mesh.face_cells[outlets, 1] < 0)
    is_left |= is_outlet & (heights[:, ::-1] < 0)
    rows = np.flatnonzero(is_left[:, 0] != is_left[:, 1])

    shares = heights[rows, :1] / (heights[rows, :1] - heights[rows, 1:])
    first, reach = ends[rows, 0], shares * (ends[rows, 1] - ends[rows, 0])
    is_on_line = np.abs((first + reach - start) @ span / (span @ span) - 0.5) <= 0.5
    rows, first, reach = rows[is_on_line], first[is_on_line], reach[is_on_line]
    if not len(rows):
        return 0.0
    nodes, weights = np.polynomial.legendre.leggauss(solution.order + 1)
    x = first.T[..., None] + reach.T[..., None] * (1 + nodes) / 2
    velocity, sides = NormalVelocity.of(solution), 2 * flow.faces[rows]
    gained = (velocity.on(sides, x) - velocity.on(sides + 1, x)) @ weights * lengths(reach) / 2
    onward = gained - flow.end_flow.reshape(-1, 2)[rows, 0]
    return float(np.where(is_left[rows, 0], onward, -onward).sum())
