"""Seepage faces, as drains at each point's own height."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Ints
from solver.problem.formula import apply, name
from solver.problem.placed import Condition, Expression
from solver.problem.scope import CellArray, Scope

# A face conducts this many times as well as the cell behind it. So its pressure is off by as
# small a share of the change across that cell. More would only cost digits.
_OPENNESS = 1e4
_NO_FLOOR = -1e300


def seeping(scope: Scope, condition: Condition, key: str) -> Condition:
    """From a condition whose pressure, if it has one, is the level of the open water."""
    height = scope.height
    outside = floor = height
    if condition.pressure is not None:
        level, key = condition.pressure.nodes[0], condition.pressure.key
        outside = apply("max", level, height)
        floor = apply("where", apply("<", height, level), _NO_FLOOR, height)
    return replace(
        condition,
        pressure=Expression(key, (outside,)),
        floor=Expression(key, (floor,)),
        is_seepage=True,
    )


def with_conductance(
    scope: Scope, condition: Condition, conductivity: Callable[[Ints], Floats]
) -> Condition:
    """A seepage face with none of its own gets one that follows the largest K of its cell."""
    if not condition.is_seepage or condition.conductance is not None:
        return condition
    mesh, faces = scope.mesh, condition.faces
    faces = faces[mesh.face_cells[faces, 0] < mesh.cell_count]
    cells, conductance = mesh.face_cells[faces, 0], np.zeros(mesh.cell_count)
    if len(cells):
        depths = mesh.cell_measures[cells] / mesh.face_measures[faces]
        np.maximum.at(conductance, cells, _OPENNESS * conductivity(cells) / depths)
    return replace(condition, conductance=Expression("K", (name(CellArray.of(conductance)),)))
