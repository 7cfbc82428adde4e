"""A solved problem: the pressure, and the conservative velocity recovered from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import Floats, Ints
from solver.errors import InputError
from solver.mesh.mesh import Mesh
from solver.method.fracture_flow import FractureFlow
from solver.method.interior_moments import interior_moments
from solver.method.laws import cell_law_outflow, face_law_outflow
from solver.method.polynomials import PiecewisePolynomial
from solver.method.schemes import SCHEMES, Method
from solver.method.traces import sides_of
from solver.method.wetness import SolvedWetness
from solver.problem.model import Model
from solver.problem.placed import Condition
from solver.problem.problem import Problem

NEGLIGIBLE_FLUX = 1e-4  # of the largest source in a cell
_STILL = 1e-13


@dataclass(frozen=True, eq=False)
class SecondSides:
    """The inner faces whose second side differs from their first, as at a wall or a river."""

    faces: Ints  # ascending
    moments: Floats  # (those faces, moments): as `Solution.face_moments`
    pressure: Floats  # as `Solution.face_pressure`


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The pressure and the conservative velocity, as `solve` or `read_solution` gives them.

    On a face, ψ is its orthonormal basis of degree k, which starts with 1, and n is the mesh's
    face normal.

    Attributes
    ----------
    order : int
    method : str
    cell_pressure : ndarray, shape (cells,)
        The mean in each cell.
    cell_velocity : ndarray, shape (cells, dimension)
        The mean in each cell.
    cell_source : ndarray, shape (cells,)
        The integral of f over each cell, wells included.
    face_pressure : ndarray, shape (faces, moments)
        The means of p_h ψ.
    face_moments : ndarray, shape (faces, moments)
        The means of u_h·n ψ.
    unknowns : int
        The size of the global system.
    iterations : int
        Of conjugate gradients; 0 for a direct solve.
    seconds : mapping
        The time taken to "assemble", "solve" and "recover".
    fracture_flow : FractureFlow or None
        The pressure and the flow inside the fractures, if there are any.
    time : float or None
        None if the flow is steady.

    Examples
    --------
    >>> import solver
    >>> solution = solver.solve(solver.generate_mesh("grid", 4), solver.Problem(source=1))
    >>> round(solution.outflow["xmax"], 9), solution.mass_balance < 1e-12
    (0.25, True)
    """

    model: Model
    order: int
    method: str  # not a `Method`: libraries such as h5py refuse subclasses of str
    pressure_field: PiecewisePolynomial  # Π_{k+1} p_h
    velocity_field: PiecewisePolynomial  # Π_k u_h
    divergence_field: PiecewisePolynomial  # div u_h
    cell_pressure: Floats
    cell_velocity: Floats
    cell_source: Floats
    face_pressure: Floats  # on each face's first side
    face_moments: Floats  # likewise
    unknowns: int
    iterations: int
    seconds: Mapping[str, float]
    second_sides: SecondSides
    cell_withdrawal: Floats | None  # (cells,): what terms on cells have taken from `cell_source`
    fracture_flow: FractureFlow | None = None
    time: float | None = None
    cell_storing: Floats | None = None  # (cells,): what goes into storage from `cell_source`
    fringe: Floats | None = None  # (cells,): over how much pressure each runs dry, if it can

    def __post_init__(self) -> None:
        if self.fringe is not None and self.model.can_dry:
            wetness = SolvedWetness(self.model, self.pressure_field, self.fringe)
            object.__setattr__(self, "model", self.model.wetted(wetness))

    def __repr__(self) -> str:
        return f"<Solution: {self.method} of order {self.order} on {self.mesh.cell_count} cells>"

    @property
    def mesh(self) -> Mesh:
        """The mesh that it was solved on."""
        return self.model.mesh

    @property
    def problem(self) -> Problem:
        """The problem that it solves."""
        return self.model.problem

    def pressure(self, points: ArrayLike) -> Floats:
        """The projection Π_{k+1} p_h at some points.

        Parameters
        ----------
        points : array_like, shape (..., dimension)

        Returns
        -------
        ndarray, shape (...)
            NaN outside the mesh.
        """
        return self._sample(self.pressure_field, points)[..., 0]

    def velocity(self, points: ArrayLike) -> Floats:
        """The projection Π_k u_h at some points.

        Parameters
        ----------
        points : array_like, shape (..., dimension)

        Returns
        -------
        ndarray, shape (..., dimension)
            NaN outside the mesh.
        """
        return self._sample(self.velocity_field, points)

    def velocity_rt(self, points: ArrayLike) -> Floats:
        """The paper's Raviart-Thomas type field at some points. It exists at order 0 only.

        Parameters
        ----------
        points : array_like, shape (..., dimension)

        Returns
        -------
        ndarray, shape (..., dimension)
            NaN outside the mesh.
        """
        return self._sample(self.rt_field, points)

    def divergence(self, points: ArrayLike) -> Floats:
        """div u_h, which is Π_k f, at some points.

        Parameters
        ----------
        points : array_like, shape (..., dimension)

        Returns
        -------
        ndarray, shape (...)
            NaN outside the mesh.
        """
        return self._sample(self.divergence_field, points)[..., 0]

    def _sample(self, field: PiecewisePolynomial, points: ArrayLike) -> Floats:
        points = np.asarray(points, float)
        if points.shape[-1:] != (self.mesh.dimension,):
            raise InputError("points", f"each needs {self.mesh.dimension} coordinates")
        flat = points.reshape(-1, self.mesh.dimension)
        cells = self.mesh.locate(flat)
        values = np.full((len(flat), field.coefficients.shape[1]), np.nan)
        values[cells >= 0] = field.at(cells[cells >= 0], flat[cells >= 0] - self.mesh.origin)
        return values.reshape(*points.shape[:-1], values.shape[1])

    @cached_property
    def rt_field(self) -> PiecewisePolynomial:
        """ũ_h = Π_0 u_h + f̄ (x - centroid) / dim."""
        if self.order != 0:
            raise InputError("order", "the Raviart-Thomas type field exists at order 0 only")
        frames = self.velocity_field.frames
        slope = (
            np.linalg.inv(frames.axes) * self.divergence_field.coefficients / self.mesh.dimension
        )
        coefficients = np.concatenate([self.velocity_field.coefficients, slope], axis=2)
        return PiecewisePolynomial(frames, 1, coefficients)

    @cached_property
    def face_flux(self) -> Floats:
        """(faces,): the flow through each face along its normal, outward on the boundary."""
        return self.face_moments[:, 0] * self.mesh.face_measures

    @cached_property
    def cell_imbalance(self) -> Floats:
        """(cells,): the outflow through each cell's faces, less its source."""
        faces = self.mesh.cell_faces
        outflow = side_outflow(self).ravel()[sides_of(self.mesh, faces.values, faces.rows)]
        return np.bincount(faces.rows, outflow) - self.cell_source

    @property
    def mass_balance(self) -> float:
        """The largest imbalance, in a cell or in a fracture, over the largest flux."""
        scale, imbalances = flux_scale(self), [self.cell_imbalance]
        if (fractures := self.fracture_flow) is not None:
            imbalances += [fractures.face_imbalance, fractures.joint_imbalance]
        return float(np.abs(np.concatenate(imbalances)).max() / scale) if scale > 0 else 0.0

    @cached_property
    def face_withdrawal(self) -> Floats:
        """(faces,): what leaves the domain at each face, from its cells and by fractures' ends."""
        withdrawal = side_outflow(self).sum(axis=1)
        if (fractures := self.fracture_flow) is not None:
            withdrawal[fractures.faces] -= fractures.exchange.sum(axis=1)
            withdrawal += fractures.outflow_by_face(self.mesh.face_count)
        return np.asarray(withdrawal)

    @cached_property
    def outflow(self) -> dict[str, float]:
        """The net outward flux through each boundary group, boundary, river and leakage."""
        mesh, outflow = self.mesh, {}
        for name, faces in mesh.face_groups.items():
            outer = faces[mesh.face_cells[faces, 1] < 0]
            if len(outer) or name not in mesh.named_faces:
                outflow[name] = float(self.face_withdrawal[outer].sum())
        for condition in self.model.stated_conditions:
            if not condition.is_wall and not condition.is_of_well:
                outflow[condition.name] = float(condition_outflow(self, condition).sum())
        return outflow

    @cached_property
    def wells(self) -> dict[str, dict[str, float]]:
        """By name, each well's "rate", and its "pressure" if it has a radius."""
        wells = {}
        for name, well in self.model.wells.items():
            wells[name] = {"rate": float(well_inflow(self, name).sum())}
            if well.pressure is not None:
                wells[name]["pressure"] = well.pressure
            elif well.bore is not None and len(well.cells):
                measures = self.mesh.cell_measures[well.cells]
                mean = np.average(self.cell_pressure[well.cells], weights=measures)
                wells[name]["pressure"] = float(mean)
        return wells

    @cached_property
    def observations(self) -> dict[str, float]:
        """By name, the pressure at each `Observation`."""
        return {
            name: float(gauge.shares @ self.pressure_field.at(gauge.cells, gauge.points)[:, 0])
            for name, gauge in self.model.gauges.items()
        }

    def interior_moments(self) -> tuple[Floats, Floats]:
        """u_h's other degrees of freedom, as in the paper's section 4.1.

        Returns
        -------
        along : ndarray, shape (cells, moments)
            The means of u_h·∇φ_j, for the cell's orthonormal φ_j of degree 1 to k.
        across : ndarray, shape (cells, moments)
            The means of u_h·g, for an orthonormal basis g of the complement of ∇P_{k+1}.
            That basis is arbitrary, so only each cell's norm compares between machines.
        """
        outward = np.stack([side_moments(self, 0), -side_moments(self, 1)], axis=1)
        return interior_moments(self.mesh, outward, self.velocity_field, self.divergence_field)


def flux_scale(solution: Solution) -> float:
    """The largest flux, unless sources cancel within cells and leave mere rounding."""
    sources = np.abs(solution.divergence_field.coefficients).max(axis=(1, 2))
    floor = NEGLIGIBLE_FLUX * (sources * solution.mesh.cell_measures).max()
    for condition in solution.model.conditions:
        if condition.flux and len(solution.model.sharing.among(condition)) > 1:
            given = np.abs(condition_outflow(solution, condition)).max(initial=0)
            floor = max(floor, NEGLIGIBLE_FLUX * given)  # a river there may take it all
    if solution.fracture_flow is not None:
        floor = max(floor, np.abs(solution.fracture_flow.end_flow).max(initial=0))
    largest = float(max(np.abs(solution.face_flux).max(), floor))
    if solution.model.is_nonlinear or solution.time is not None:
        return max(largest, _still_water_scale(solution, largest))
    return largest


def _still_water_scale(solution: Solution, largest: float) -> float:
    """What the pressure's own size would drive, if the `largest` flux is only that's rounding."""
    mesh = solution.mesh
    cells = np.arange(0, mesh.cell_count, 1 + mesh.cell_count // 1000)
    conductances = solution.model.largest_conductivity(cells) * mesh.cell_measures[cells] ** (
        1 - 2 / mesh.dimension
    )
    driven = float(conductances.max() * np.abs(solution.cell_pressure).max())
    return driven if largest < _STILL * driven else 0.0


def side_moments(solution: Solution, side: int) -> Floats:
    """(faces, moments): the means of u_h·n ψ on that side, with n the face's own normal."""
    second = solution.second_sides
    if side == 0 or not len(second.faces):
        return solution.face_moments
    moments = solution.face_moments.copy()
    moments[second.faces] = second.moments
    return moments


def side_outflow(solution: Solution, faces: Ints | slice = slice(None)) -> Floats:
    """(faces, 2): what leaves the cell on each side, and zero where there is none."""
    mesh = solution.mesh
    second = -side_moments(solution, 1)[faces, 0] * mesh.face_measures[faces]
    second[mesh.face_cells[faces, 1] < 0] = 0
    return np.column_stack([solution.face_flux[faces], second])


def condition_outflow(solution: Solution, condition: Condition) -> Floats:
    """What leaves the domain at each of its faces or cells; then in each cell that it holds."""
    if condition.is_wall:
        return np.zeros(0)
    members, taken = _members_and_taken(solution, condition)
    # Where conditions share a member, the last takes what the laws of the others leave.
    is_earlier = True
    for other in solution.model.sharing.among(condition):
        if other is condition:
            is_earlier = False
        elif is_earlier:
            is_shared = np.isin(members, other.members)
            taken[is_shared] -= _outflow_by_law(solution, other, members[is_shared])
        else:
            is_shared = np.isin(members, other.members)
            taken[is_shared] = _outflow_by_law(solution, condition, members[is_shared])
    if condition.held_cells is not None and solution.cell_withdrawal is not None:
        return np.concatenate([taken, solution.cell_withdrawal[condition.held_cells.cells]])
    return taken


def _members_and_taken(solution: Solution, condition: Condition) -> tuple[Ints, Floats]:
    """Its members on this rank, and what all the conditions together take at each."""
    if not condition.is_on_cells:
        faces = solution.model.owned(condition.faces)
        return faces, solution.face_withdrawal[faces]
    cells, withdrawal = condition.members, solution.cell_withdrawal
    return cells, np.zeros(len(cells)) if withdrawal is None else withdrawal[cells]


def _outflow_by_law(solution: Solution, condition: Condition, members: Ints) -> Floats:
    if condition.is_on_cells:
        degree = solution.order - SCHEMES[Method(solution.method)].divergence_lag
        return cell_law_outflow(solution.model, condition, members, solution.pressure_field, degree)
    second, pressure = solution.second_sides, solution.face_pressure.copy()
    pressure[second.faces] = (pressure[second.faces] + second.pressure) / 2
    return face_law_outflow(solution.model, condition, members, pressure, solution.order)


def well_inflow(solution: Solution, name: str) -> Floats:
    """What a well brings into the domain, in shares that add up to its rate."""
    well = solution.model.wells[name]
    if well.pressure is None:
        return well.rates
    held = next(c for c in solution.model.conditions if c.is_of_well and c.name == name)
    return np.array([-condition_outflow(solution, held).sum()])
