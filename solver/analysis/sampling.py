"""Sample a solution and its data at points whose cells are known, as drawing does."""

from collections.abc import Callable

import numpy as np

from solver.analysis.conservative import conservative_field
from solver.analysis.dry_ground import aquifer_heights, is_dry, water_depth
from solver.arrays import Floats, Ints, lengths
from solver.choices import Choice
from solver.errors import InputError
from solver.mesh.mesh import Mesh
from solver.method.solution import Solution
from solver.problem.model import Model

# From cells (n,) and a point in each (n, dim), relative to the mesh's origin, to values there.
Sampler = Callable[[Ints, Floats], Floats]


class VelocityKind(Choice):
    """The forms in which a solution's velocity can be sampled."""

    PROJECTION = "projection"
    RAVIART_THOMAS = "rt"  # at order 0 only; the projection stands in at the others
    CONSERVATIVE = "conservative"


def per_cell(values: Floats) -> Sampler:
    return lambda cells, _: values[cells]


def pressure(solution: Solution) -> Sampler:
    return lambda cells, points: solution.pressure_field.at(cells, points)[:, 0]


def pressure_gradient(solution: Solution) -> Sampler:
    """Its magnitude."""
    gradient = solution.pressure_field.gradient()
    return lambda cells, points: lengths(gradient.at(cells, points))


def pressure_head(solution: Solution) -> Sampler:
    """Where the pressure stands for a head: that, less the height along the last axis."""
    head, datum = pressure(solution), solution.mesh.origin[-1]
    return lambda cells, points: head(cells, points) - (points[:, -1] + datum)


def saturated_thickness(solution: Solution) -> Sampler:
    """Of an aquifer in plan."""

    def thickness(cells: Ints, points: Floats) -> Floats:
        most = aquifer_heights(solution, cells, points)[1]
        if not solution.model.can_dry:
            return most
        return np.clip(water_depth(solution, cells, points), 0, most)

    return thickness


def wet_only(solution: Solution | None, sample: Sampler) -> Sampler:
    """A scalar that is NaN in dry ground."""
    if solution is None or not solution.model.can_dry:
        return sample
    return lambda cells, points: np.where(
        is_dry(solution, cells, points), np.nan, sample(cells, points)
    )


def velocity_sampler(solution: Solution, kind: VelocityKind) -> Sampler:
    """Its values are (n, dim)."""
    if kind is VelocityKind.CONSERVATIVE:
        return conservative_field(solution).at
    if kind is VelocityKind.RAVIART_THOMAS and solution.order == 0:
        return solution.rt_field.at
    return solution.velocity_field.at


def speed(solution: Solution, kind: VelocityKind) -> Sampler:
    velocity = velocity_sampler(solution, kind)
    return lambda cells, points: lengths(velocity(cells, points))


def pressure_error(solution: Solution) -> Sampler:
    model = solution.model

    def error(cells: Ints, x: Floats) -> Floats:
        assert model.exact_pressure is not None
        exact = model.values(model.exact_pressure, cells, x)[0, :, 0]
        return np.abs(solution.pressure_field.at(cells, x[..., 0].T)[:, 0] - exact)

    return just_inside(solution.mesh, error)


def velocity_error(solution: Solution, kind: VelocityKind) -> Sampler:
    velocity = velocity_sampler(solution, kind)

    def error(cells: Ints, x: Floats) -> Floats:
        exact = solution.model.exact_velocity(cells, x)[..., 0].T
        return lengths(velocity(cells, x[..., 0].T) - exact)

    return just_inside(solution.mesh, error)


def conductivity(model: Model) -> Sampler:
    """K, or the geometric mean of a tensor's principal values, however wet the ground is."""
    model = model.wetted(None)

    def geometric_mean(cells: Ints, x: Floats) -> Floats:
        K = model.conductivity(cells, x, strict=False)
        K = K[:2, :2] if model.is_layered else K
        if len(K) == 1:
            return K[0, 0, :, 0]
        _, log_determinant = np.linalg.slogdet(K[..., 0].transpose(2, 0, 1))
        return np.asarray(np.exp(log_determinant / len(K)))

    return just_inside(model.mesh, geometric_mean)


def just_inside(mesh: Mesh, compute: Callable[[Ints, Floats], Floats]) -> Sampler:
    """Expressions may jump or be singular on a cell's boundary, where drawn points lie.

    `compute` takes its points as a `Model` does: (dim, cells, 1).
    """

    def sample(cells: Ints, points: Floats) -> Floats:
        inward = mesh.geometry.cell_centroids[cells] - points
        try:
            with np.errstate(all="ignore"):
                return compute(cells, (points + 1e-3 * inward).T[..., None])
        except InputError:
            inside = mesh.simplices.points[mesh.simplices.corners[mesh.simplices.offsets[cells]]]
            return compute(cells, inside.mean(axis=1).T[..., None])

    return sample
