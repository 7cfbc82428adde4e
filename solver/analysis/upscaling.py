"""The effective permeability of a sample."""

from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from solver import checks
from solver.analysis.table import Column, Entry, Table
from solver.arrays import Floats
from solver.choices import Choice
from solver.errors import InputError, warn_of
from solver.mesh.mesh import AXES, Mesh
from solver.method.conditions import face_samplings
from solver.method.discretisation import Discretisation
from solver.method.size import checked_order_and_method
from solver.method.solution import Solution, side_moments
from solver.problem.fitting import fitted
from solver.problem.items.boundary import Boundary
from solver.problem.model import Model
from solver.problem.problem import Problem


class Sides(Choice):
    """The conditions round the sample."""

    SEALED = "sealed"  # no flow, between two ends at fixed pressures
    LINEAR = "linear"  # a linear pressure all round


class UpscaleReport(TypedDict):
    tensor: list[list[float]]
    along_axes: list[float]
    sides: str


@dataclass(frozen=True, eq=False)
class EffectivePermeability:
    """The uniform K that stands for a sample, as `effective_permeability` gives it.

    Only the attributes below are public.

    Attributes
    ----------
    tensor : ndarray, shape (dimension, dimension)
        Takes mean pressure gradients to mean velocities. It is made symmetric.
    along_axes : ndarray, shape (dimension,)
        Flow x length / (area x pressure drop) along each axis, as a permeameter reads.
    sides : {"sealed", "linear"}
        The conditions that were used.

    Examples
    --------
    >>> import solver
    >>> problem = solver.Problem(K=[[3, 1], [1, 2]])
    >>> mesh = solver.generate_mesh("grid", 4)
    >>> solver.effective_permeability(mesh, problem, sides="linear").tensor.round(9).tolist()
    [[3.0, 1.0], [1.0, 2.0]]
    """

    tensor: Floats
    along_axes: Floats
    sides: str

    def table(self) -> Table:
        axes = AXES[: len(self.tensor)]
        columns = [Column("flow along"), Column("permeameter", ".6g")]
        rows: list[list[Entry]] = [
            [axis, float(k), *row.tolist()]
            for axis, k, row in zip(axes, self.along_axes, self.tensor, strict=True)
        ]
        return Table(columns + [Column(f"tensor {axis}", ".6g") for axis in axes], rows)

    def report(self) -> UpscaleReport:
        """Internal.

        Returns
        -------
        dict
            What `mvvm upscale --json` prints.
        """
        return {
            "tensor": self.tensor.tolist(),
            "along_axes": self.along_axes.tolist(),
            "sides": self.sides,
        }


def effective_permeability(
    mesh: Mesh, problem: Problem, order: int = 1, *, method: str = "mvvm", sides: str | None = None
) -> EffectivePermeability:
    """Upscale K: drive a flow along each axis through it, with no sources or wells.

    Parameters
    ----------
    mesh : Mesh
    problem : Problem
        Only its K, regions, barriers, fractures and fields are used.
    order : int, optional
    method : str, optional
        As in `solve`.
    sides : {"sealed", "linear"}, optional
        Sealed between two ends at fixed pressures, or at a linear pressure all round. The default
        is sealed for a box, and linear for any other shape.

    Returns
    -------
    EffectivePermeability

    Raises
    ------
    InputError
        If a sealed sample does not reach each side of its bounding box, and as `solve` does.

    Examples
    --------
    Layers give the arithmetic mean along them, and the harmonic mean across.

    >>> import solver
    >>> problem = solver.Problem(K=1, regions=[solver.Region(where="y > 0.5", K=3)])
    >>> result = solver.effective_permeability(solver.generate_mesh("grid", 16), problem)
    >>> result.along_axes.round(9).tolist(), result.sides
    ([2.0, 1.5], 'sealed')
    """
    order, chosen_method = checked_order_and_method(order, method, mesh.dimension)
    axes = AXES[: mesh.dimension]
    size = mesh.bounds[1] - mesh.bounds[0]
    ends = [mesh.face_groups[axis + end] for axis in axes for end in ("min", "max")]
    end_measures = [mesh.face_measures[faces].sum() for faces in ends]
    is_box = np.allclose(end_measures, np.repeat(size.prod() / size, 2), rtol=1e-4, atol=0)
    default = Sides.SEALED if is_box else Sides.LINEAR
    chosen = Sides(checks.choice("sides", sides or default, Sides))
    if chosen is Sides.SEALED and not all(end_measures):
        raise InputError("sides", "a sealed sample needs faces on each side of its bounding box")
    volume = size.prod() if chosen is Sides.SEALED else mesh.cell_measures.sum()
    regions = [replace(region, source=None) for region in problem.regions]
    medium = Problem(
        problem.K,
        regions=regions,
        barriers=problem.barriers,
        fractures=problem.fractures,
        fields=problem.fields,
        crs=problem.crs,
    )
    mesh = fitted(mesh, medium, order)
    # A box's holes belong to the sample, so only its outside counts.
    ends = [mesh.face_groups[axis + end] for axis in axes for end in ("min", "max")]
    outer = np.concatenate(ends) if is_box else mesh.boundary_faces
    velocities, gradients = [], []
    for axis, low, length in zip(axes, mesh.bounds[0].tolist(), size.tolist(), strict=True):
        boundaries = _unit_gradient(chosen, axis, low, length)
        test = replace(medium, boundaries=boundaries)
        model = Model(mesh, test)
        warn_of(model.warnings)
        solution = Discretisation(mesh, order, chosen_method).solve(model)
        velocities.append(_velocity_integral(solution) / volume)
        pressure_integrals = mesh.face_measures[outer] * solution.face_pressure[outer, 0]
        gradients.append(pressure_integrals @ mesh.face_normals[outer] / volume)
    tensor = -np.linalg.solve(np.array(gradients), np.array(velocities))
    return EffectivePermeability((tensor + tensor.T) / 2, np.diag(velocities).copy(), chosen.value)


def _velocity_integral(solution: Solution) -> Floats:
    """A fracture's share is the first moment of what leaves it, at its ends and by its sides."""
    mesh, flow = solution.mesh, solution.fracture_flow
    total: Floats = mesh.cell_measures @ solution.cell_velocity
    if flow is None:
        return total
    centre = mesh.geometry.face_centroids[flow.faces].mean(axis=0)
    total += flow.joint_outflow @ (flow.joint_corners.mean(axis=1) - centre)
    entering = side_moments(solution, 0) - side_moments(solution, 1)
    for faces, on in face_samplings(solution.model, flow.faces, solution.order):
        density = np.einsum("ni,niq->nq", entering[faces], on.basis) * on.weights
        total -= np.einsum("n,nq,dnq->d", on.measures, density, on.x - centre[:, None, None])
    return total


def _unit_gradient(sides: Sides, axis: str, low: float, length: float) -> list[Boundary]:
    """The conditions under which the pressure falls by one per unit length along `axis`."""
    if sides is Sides.LINEAR:
        return [Boundary(pressure=f"{low!r} - {axis}")]
    return [Boundary(group=f"{axis}min", pressure=length), Boundary(group=f"{axis}max", pressure=0)]
