"""The bound's first half: how far the velocity is from one that conserves mass exactly."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from solver.analysis.bound_samples import Samples
from solver.analysis.conservative import equilibrate
from solver.analysis.draining import Drains
from solver.analysis.face_fluxes import FaceFluxes
from solver.analysis.places import is_shared, marked
from solver.analysis.point_errors import resistance
from solver.analysis.reference import project
from solver.analysis.submesh import SimplexBatch, submesh
from solver.arrays import Bools, Floats, Ints
from solver.method.quadrature import rule_on, simplex_rule
from solver.method.solution import Solution, side_outflow
from solver.method.traces import sides_of
from solver.problem.item_kind import Support
from solver.problem.model import Model


@dataclass(frozen=True, eq=False)
class ExactBalance:
    """Face fluxes that balance the source as a finer rule integrates it."""

    solution: Solution
    degree: int
    fluxes: FaceFluxes
    condition_of: Ints  # (faces,): the number of the condition that gives its flux, or -1

    def on_sides(self, sides: Ints, x: Floats) -> Floats:
        """u·n on sides of faces: the given flux itself where there is one."""
        model, faces = self.solution.model, sides // 2
        values = np.empty(x.shape[1:])
        for number in np.unique(self.condition_of[faces]):
            some = self.condition_of[faces] == number
            if number >= 0 and (given := model.conditions[number].flux):
                cells = model.mesh.face_cells[faces[some], 0]
                values[some] = model.values(given, cells, x[:, some])[0]
            else:
                values[some] = self.fluxes.polynomials.on(sides[some], x[:, some])
        return values


def cells_with_wells(model: Model) -> Bools:
    """Or with a condition on the cell, which is treated alike; in time, storage is one."""
    if model.time is not None:
        return np.ones(model.mesh.cell_count, bool)
    lists = [well.cells for well in model.wells.values()]
    lists += [condition.members for condition in model.conditions if condition.is_on_cells]
    return marked(model.mesh.cell_count, lists)


def exact_balance(solution: Solution, degree: int, supply: Floats, drains: Drains) -> ExactBalance:
    """The solver's quadrature and its residual leave each cell a tiny defect; send it outside.

    `supply` (cells,) is the integral of the source, by the rule of `degree`.
    """
    mesh, model = solution.mesh, solution.model
    supply = np.where(cells_with_wells(model), solution.cell_source, supply)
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
    added += drains.flows(supply - outflow)
    return ExactBalance(solution, degree, FaceFluxes(solution, added), condition_of)


def typical_conductivity(model: Model) -> Floats:
    """(cells,): the mean of K's diagonal at one point of each."""
    split = model.mesh.simplices
    corners = split.points.take(split.corners[split.offsets[:-1]], axis=0)  # of its first simplex
    weights = np.arange(1, split.corners.shape[1] + 1)  # unequal, to keep off lines of symmetry
    x = np.einsum("k,ckd->dc", weights, corners)[..., None] / weights.sum()
    K = model.conductivity(np.arange(model.mesh.cell_count), x)
    return np.asarray(np.einsum("iic->c", K[..., 0]) / len(K))


def balanced_flux(balance: ExactBalance, samples: Samples, K: Floats) -> tuple[Floats, Floats]:
    """A balanced σ near the velocity, as w, and each simplex's data oscillation."""
    mesh, k, batch = balance.solution.mesh, balance.solution.order, samples.batch
    dim, degree = mesh.dimension, balance.degree
    traces = balance.fluxes.traces(batch)

    # Poincaré's constant of a convex set is its diameter over π, measured here by K⁻¹.
    reach = _diameters(batch, K)
    oscillation = reach / np.pi * np.sqrt(batch.measures * samples.unresolved)
    faces = submesh(mesh).face.take(batch.simplices, axis=0)
    given = (faces >= 0) & (balance.condition_of[faces] >= 0)
    for side in range(dim + 1):
        if len(some := np.flatnonzero(given[:, side])):
            x = batch.side_points(side, some, simplex_rule(dim - 1, degree)[0])
            flux = balance.on_sides(2 * faces[some, side], x)
            traces[side][:, some], unresolved = project(flux, dim - 1, k, degree)
            constant = (1 / np.pi**2 + 2 / (dim * np.pi)) / batch.measures[some]
            missed = np.sqrt(constant * unresolved)
            oscillation[some] += reach[some] * batch.side_measures()[side, some] * missed
    return equilibrate(mesh, batch, k, samples.velocity, samples.source, traces), oscillation


def _diameters(batch: SimplexBatch, K: Floats) -> Floats:
    from_first = batch.edges.transpose(1, 0, 2)
    edges = np.stack([*from_first, *(a - b for a, b in combinations(from_first, 2))], axis=1)
    if K.shape[2] == 1:
        return np.sqrt(resistance(K, edges).max(axis=0))
    # K varies, so take the most that K⁻¹ stretches anything: at most its trace.
    if len(K) == 1:
        stretch = 1 / K[0, 0].min(axis=0)
    else:
        units = np.eye(len(K))[..., None, None] * np.ones(K.shape[2:])
        stretch = np.max(sum(resistance(K, unit) for unit in units), axis=0)
    return np.sqrt((edges**2).sum(axis=0).max(axis=0) * stretch)
