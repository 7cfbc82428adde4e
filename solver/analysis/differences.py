"""The difference between two solutions, which may lie on different meshes."""

import numpy as np

from solver.analysis.quantities import Numbers, Quantity, Subject
from solver.analysis.sampling import Sampler, VelocityKind, wet_only
from solver.arrays import Floats, Ints
from solver.mesh.mesh import Mesh

_INWARD = 1e-4  # of the way to the centroid: a point on a face finds the cell on its own side


def difference_sampler(own: Sampler, mesh: Mesh, other: Sampler, other_mesh: Mesh) -> Sampler:
    """`own` less `other`, at points of `mesh`. It is NaN outside the other mesh."""
    if other_mesh is mesh:
        return lambda cells, points: own(cells, points) - other(cells, points)
    shift = mesh.origin - other_mesh.origin

    def sample(cells: Ints, points: Floats) -> Floats:
        inside = points + _INWARD * (mesh.geometry.cell_centroids[cells] - points)
        other_cells = other_mesh.locator.cells_at(inside + shift)
        is_shared = other_cells >= 0
        values = np.array(own(cells, points), float)
        values[~is_shared] = np.nan
        if is_shared.any():
            values[is_shared] -= other(other_cells[is_shared], points[is_shared] + shift)
        return values

    return sample


def difference_quantity(quantity: Quantity, baseline: Subject, is_absolute: bool) -> Quantity:
    """A subject's `quantity`, less that of the baseline."""

    def sampler(subject: Subject, kind: VelocityKind) -> Sampler:
        own, other = quantity.sampler(subject, kind), quantity.sampler(baseline, kind)
        if quantity.needs_water:
            other = wet_only(baseline.solution, other)
        signed = difference_sampler(own, subject.mesh, other, baseline.mesh)
        return (lambda cells, points: np.abs(signed(cells, points))) if is_absolute else signed

    def title(subject: Subject) -> str:
        return f"{quantity.title_for(subject)}, {'absolute ' if is_absolute else ''}difference"

    return Quantity(
        quantity.word,
        title,
        Numbers(sampler),
        is_slow=quantity.is_slow,
        needs_water=quantity.needs_water,
    )
