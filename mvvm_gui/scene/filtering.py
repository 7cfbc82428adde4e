"""Which cells of a solid pass the view's filter."""

import numpy as np

from solver.arrays import Bools, Floats
from solver.facade.cases import CellFilter
from solver.facade.meshes import INDICES, is_grid
from solver.facade.results import Subject, VelocityKind, quantity_named

_ROUNDING = 1e-7  # relative; a grid's files hold single precision, in which 0.2 is over 0.2


def cell_values(subject: Subject, word: str, velocity: VelocityKind) -> Floats | None:
    """Of a quantity, at the centroids. None if the subject lacks it."""
    quantity, mesh = quantity_named(word), subject.mesh
    if not quantity.is_available(subject):
        return None
    sample = quantity.sampler(subject, velocity)
    return sample(np.arange(mesh.cell_count), mesh.geometry.cell_centroids)


def passing_cells(subject: Subject, chosen: CellFilter, values: Floats | None) -> Bools | None:
    """None if all pass. A range of something that the subject lacks holds none back."""
    mesh = subject.mesh
    passes = np.ones(mesh.cell_count, bool)
    for name in INDICES if is_grid(mesh) else ():
        if (span := getattr(chosen, name)) is not None:
            passes &= (mesh.fields[name] >= span[0]) & (mesh.fields[name] <= span[1])
    if values is not None and chosen.min is not None:
        passes &= values >= chosen.min - _ROUNDING * abs(chosen.min)
    if values is not None and chosen.max is not None:
        passes &= values <= chosen.max + _ROUNDING * abs(chosen.max)
    return None if passes.all() else passes
