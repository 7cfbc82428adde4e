"""What a condition takes by its own law, from a pressure that is known."""

import numpy as np

from solver.arrays import Floats, Ints
from solver.method.basis import orthonormal_basis
from solver.method.conditions import Sampling, condition_term, face_samplings
from solver.method.polynomials import PiecewisePolynomial
from solver.method.quadrature import batches, rule_on
from solver.method.terms import FlooredTerm
from solver.problem.model import Model
from solver.problem.placed import Condition


def _integrals(sampling: Sampling, condition: Condition, moments: Floats) -> Floats:
    if condition.flux:
        return sampling.flux(condition.flux)[:, 0]
    assert condition.pressure and condition.conductance
    if condition.floor:
        term, outflow = (
            condition_term(sampling, condition, np.arange(len(moments))),
            np.zeros(len(moments)),
        )
        assert isinstance(term, FlooredTerm)
        outflow[term.places[:, 0]] = term.outflow(moments[term.places[:, 0]])[:, 0]
        return outflow
    mass, reference = sampling.leak(condition.pressure, condition.conductance)
    return np.asarray(np.einsum("nj,nj->n", mass[:, 0], moments - reference))


def face_law_outflow(
    model: Model, condition: Condition, faces: Ints, pressure: Floats, order: int
) -> Floats:
    """At each of `faces`, for the moments (all faces, moments) of the pressure."""
    outflow = np.zeros(model.mesh.face_count)
    for some, sampling in face_samplings(model, faces, order):
        outflow[some] = _integrals(sampling, condition, pressure[some])
    return outflow[faces]


def cell_law_outflow(
    model: Model, condition: Condition, cells: Ints, pressure: PiecewisePolynomial, degree: int
) -> Floats:
    """In each of `cells`. The law acts on the pressure's projection of that degree."""
    mesh, outflow = model.mesh, np.zeros(model.mesh.cell_count)
    for some in batches(model.cell_simplices, cells, 2 * pressure.degree):
        rule = rule_on(model.cell_simplices, some, 2 * pressure.degree)
        plane = np.tile(np.eye(2, 3), (len(some), 1, 1)) if model.is_layered else None
        basis = orthonormal_basis(rule, mesh.geometry.cell_centroids[some], degree, plane)[0]
        phi = basis.values(rule.x)
        sampling = Sampling(model, some, rule.x, rule.weights, phi, mesh.cell_measures[some])
        moments = np.einsum("ciq,cq->ci", phi, pressure.on(some, rule.x)[0] * rule.weights)
        outflow[some] = _integrals(sampling, condition, moments)
    return outflow[cells]
