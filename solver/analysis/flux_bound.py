"""The bound's first half: how far the velocity is from one that conserves mass exactly."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from solver.analysis.conservative import equilibrate
from solver.analysis.draining import draining_flows
from solver.analysis.places import is_shared
from solver.analysis.point_errors import resistance
from solver.analysis.reference import fit, on_face, reference_monomials
from solver.analysis.submesh import SimplexBatch, submesh
from solver.arrays import Bools, Floats, Ints
from solver.method.faces import face_polynomials
from solver.method.normal_velocity import NormalVelocity
from solver.method.polynomials import PiecewisePolynomial
from solver.method.quadrature import batches, rule_on, simplex_rule
from solver.method.solution import Solution, side_moments, side_outflow
from solver.method.traces import sides_of
from solver.problem.item_kind import Support
from solver.problem.model import Model
from solver.progress import in_threads


@dataclass(frozen=True, eq=False)
class ExactBalance:
    """Face fluxes that balance the source as a finer rule integrates it."""

    solution: Solution
    degree: int
    flux: NormalVelocity
    condition_of: Ints  # (faces,): the number of the condition that gives its flux, or -1
    has_well: Bools  # (cells,): or a condition on the cell, which is treated alike
    typical_K: Floats  # (cells,)

    def source(self, cells: Ints, x: Floats) -> Floats:
        """A well has no values at points, so in its cell the solution's own source stands in."""
        values = self.solution.model.source(cells, x)
        if (some := self.has_well[cells]).any():
            values = np.broadcast_to(values, x.shape[1:]).copy()
            values[some] = self.solution.divergence_field.on(cells[some], x[:, some])[0]
        return values

    def on_sides(self, sides: Ints, x: Floats) -> Floats:
        """u·n on sides of faces: the given flux itself where there is one."""
        model = self.solution.model
        values = self.flux.on(sides, x)
        faces = sides // 2
        for number in np.unique(self.condition_of[faces]):
            if number >= 0 and (given := model.conditions[number].flux):
                some = self.condition_of[faces] == number
                cells = model.mesh.face_cells[faces[some], 0]
                values[some] = model.values(given, cells, x[:, some])[0]
        return values


def exact_balance(solution: Solution, degree: int) -> ExactBalance:
    """The solver's quadrature and its residual leave each cell a tiny defect; send it outside."""
    mesh, model = solution.mesh, solution.model
    supply = np.zeros(mesh.cell_count)
    has_well = np.zeros(mesh.cell_count, bool)
    for well in model.wells.values():
        has_well[well.cells] = True
    for condition in model.conditions:
        if condition.is_on_cells:
            has_well[condition.members] = True

    def integrate(cells: Ints) -> None:
        rule = rule_on(mesh.simplices, cells, degree)
        supply[cells] = rule.mean(model.source(cells, rule.x)) * mesh.cell_measures[cells]

    in_threads(integrate, batches(mesh.simplices, np.arange(mesh.cell_count), degree, 8))
    supply[has_well] = solution.cell_source[has_well]
    added = np.zeros((mesh.face_count, 2))  # flows along each face's normal, on its two sides
    condition_of, shared = np.full(mesh.face_count, -1), is_shared(model)
    for number, condition in enumerate(model.conditions):
        if condition.flux and condition.kind.support is Support.OUTER_FACES:
            faces = condition.faces[~shared[condition.faces]]
            if not len(faces):
                continue
            condition_of[faces] = number
            rule = rule_on(mesh.geometry.face_simplices, faces, degree)
            given = model.values(condition.flux, mesh.face_cells[faces, 0], rule.x)[0]
            flows = rule.mean(given) * mesh.face_measures[faces]
            added[faces, 0] = flows - solution.face_flux[faces]
    by_side = side_outflow(solution) + added * [1, -1]
    sides = sides_of(mesh, mesh.cell_faces.values, mesh.cell_faces.rows)
    outflow = np.bincount(mesh.cell_faces.rows, by_side.ravel()[sides])
    typical_K = _typical_conductivity(model)
    added += draining_flows(solution, supply - outflow, typical_K)
    flux = _with_flows(solution, added)
    return ExactBalance(solution, degree, flux, condition_of, has_well, typical_K)


def _with_flows(solution: Solution, added: Floats) -> NormalVelocity:
    """The solution's u·n, with the flows `added` (faces, 2) on the two sides."""
    mesh = solution.mesh

    def on_side(side: int) -> PiecewisePolynomial:
        moments = side_moments(solution, side).copy()
        moments[:, 0] += added[:, side] / mesh.face_measures
        return face_polynomials(mesh, solution.order, moments)

    first = on_side(0)
    return NormalVelocity(first, on_side(1) if len(solution.second_sides.faces) else first)


def _typical_conductivity(model: Model) -> Floats:
    """(cells,): the mean of K's diagonal at one point of each."""
    split = model.mesh.simplices
    corners = split.points[split.corners[split.offsets[:-1]]]  # of each cell's first simplex
    weights = np.arange(1, split.corners.shape[1] + 1)  # unequal, to keep off lines of symmetry
    x = (weights @ corners).T[..., None] / weights.sum()
    K = model.conductivity(np.arange(model.mesh.cell_count), x)
    return np.asarray(np.einsum("iic->c", K[..., 0]) / len(K))


def balanced_flux(
    balance: ExactBalance, batch: SimplexBatch, x: Floats, velocity: Floats, K: Floats
) -> tuple[Floats, Floats]:
    """A balanced σ near the velocity, as w, and each simplex's data oscillation."""
    solution, degree = balance.solution, balance.degree
    mesh, k = solution.mesh, solution.order
    points, weights = simplex_rule(mesh.dimension, degree)
    source = batch.by_simplex(balance.source(batch.cells, x))
    w = equilibrate(mesh, batch, k, degree, velocity, source, balance.on_sides)

    # Poincaré's constant of a convex set is its diameter over π, measured here by K⁻¹.
    reach = _diameters(batch, K)
    oscillation = reach / np.pi * np.sqrt(batch.measures * _unresolved(source, points, weights, k))
    dim = mesh.dimension
    faces = submesh(mesh).face[batch.simplices]
    face_points, face_weights = simplex_rule(dim - 1, degree)
    given = (faces >= 0) & (balance.condition_of[faces] >= 0)
    for side in np.flatnonzero(given.any(axis=0)).tolist():
        some = np.flatnonzero(given[:, side])
        data = balance.on_sides(
            2 * faces[some, side], batch.corners[:, some] @ on_face(face_points, side)
        )
        trace = (1 / np.pi**2 + 2 / (dim * np.pi)) / batch.measures[some]
        missed = np.sqrt(trace * _unresolved(data, face_points, face_weights, k))
        oscillation[some] += reach[some] * batch.side_measures()[some, side] * missed
    return w, oscillation


def _unresolved(values: Floats, points: Floats, weights: Floats, order: int) -> Floats:
    """The mean square of what polynomials of the order miss."""
    if values.shape[1] == 1:
        return np.zeros(len(values))
    projected = values @ fit(points, weights, order) @ reference_monomials(points, order)
    return (values - projected) ** 2 @ weights


def _diameters(batch: SimplexBatch, K: Floats) -> Floats:
    pairs = np.array(list(combinations(range(batch.corners.shape[2]), 2)))
    edges = batch.corners[..., pairs[:, 0]] - batch.corners[..., pairs[:, 1]]
    if K.shape[3] == 1:
        return np.sqrt(resistance(K, edges).max(axis=1))
    # K varies, so take the most that K⁻¹ stretches anything: at most its trace.
    units = np.eye(len(K))[..., None, None] * np.ones(K.shape[2:])
    stretch = sum(resistance(K, unit) for unit in units)
    return np.sqrt((edges**2).sum(axis=0).max(axis=1) * np.max(stretch, axis=1))
