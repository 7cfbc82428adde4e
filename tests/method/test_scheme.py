"""The recovered degrees of freedom against the equations that define each method."""

from types import SimpleNamespace

import numpy as np
import pytest
import skfem
from skfem.helpers import div, dot

import solver
from solver import Problem
from solver.method import mvem, mvvm
from solver.method.cells import cell_batch, cell_batches
from solver.method.faces import face_moments
from solver.method.velocity_space import gradients_and_complement
from tests.problems import generated, tensor

CASES = [(2, 0), (2, 1), (2, 2), (2, 4), (3, 0), (3, 1), (3, 2)]


def batches(dim, order, method):
    """Each batch, with the unknowns of u_h on its cells."""
    mesh = generated("voronoi", 14, dim, lloyd=2)
    K = [[f"{entry}*(1 + x*y)" for entry in row] for row in tensor(dim)]
    solution = solver.solve(
        mesh, Problem(K, source="exp(x - y)", exact_pressure="x*y"), order, method=method
    )
    along, across = solution.interior_moments()
    moments = face_moments(mesh, order)
    for cells in cell_batches(mesh, order):
        batch = cell_batch(mesh, order, moments, cells)
        signs = np.where(mesh.face_cells[batch.faces, 0] == cells[:, None], 1, -1)
        normal = (solution.face_moments[batch.faces] * signs[..., None]).reshape(len(cells), -1)
        flux = normal * batch.per_moment(batch.face_measures / batch.measures[:, None])
        # By parts, the unknowns of u_h give its divergence.
        divergence = np.einsum("cn,cnj->cj", flux, batch.traces)[:, : batch.size(order)]
        divergence[:, 1:] -= along[cells]

        def project(field, batch=batch):
            values = field.on(batch.cells, batch.rule.x)
            return np.concatenate([batch.project(part) for part in values], axis=1)

        yield SimpleNamespace(
            batch=batch,
            K=solution.model.conductivity(cells, batch.rule.x),
            f=batch.project(solution.model.source(cells, batch.rule.x)),
            traces=solution.face_pressure[batch.faces].reshape(len(cells), -1),
            pressure=project(solution.pressure_field),
            velocity=project(solution.velocity_field),
            normal=normal,
            flux=flux,
            divergence=divergence,
            across=across[cells],
        )


def times(matrices, vectors):
    return np.einsum("cij,cj->ci", matrices, vectors)


@pytest.mark.parametrize(("dim", "order"), CASES)
def test_the_three_equations_of_section_4(dim, order):
    for u in batches(dim, order, "mvvm"):
        batch, size = u.batch, u.batch.size(order)
        forms = mvvm.local_forms(batch, u.K)
        p = np.concatenate([u.traces, u.pressure[:, : batch.size(order - 1)]], axis=1)

        # (a): (u_h, ∇χ) + a_h(p_h, χ) = 0 for every basis function χ.
        against_gradients = -times(forms.projection[:, :size].mT, u.divergence)
        against_gradients[:, : u.flux.shape[1]] += u.flux
        residual = against_gradients * batch.measures[:, None] + times(forms.stiffness, p)
        assert np.abs(residual).max() < 1e-10

        # (b): (u_h + K Π∇p_h, v) = 0 on the complement of the gradients.
        gradient = times(forms.gradient, p).reshape(len(p), dim, size) @ batch.phi
        K_gradient = np.einsum("decq,ceq->dcq", u.K, gradient)
        projected = np.concatenate([batch.project(part) for part in K_gradient], axis=1)
        complement = gradients_and_complement(batch.basis)[1]
        assert np.abs(u.across + times(complement, projected)).max(initial=0) < 1e-10

        # (c): div u_h = Π_k f.
        assert u.divergence == pytest.approx(u.f, abs=1e-9)


@pytest.mark.parametrize(("dim", "order"), CASES)
@pytest.mark.parametrize("method", ["mvvm", "mvem"])
def test_the_projection_follows_from_the_unknowns_of_u_h(dim, order, method):
    for u in batches(dim, order, method):
        unknowns = np.concatenate([u.normal, u.divergence[:, 1:], u.across], axis=1)
        projection = times(mvem.mixed_forms(u.batch, u.K).projection, unknowns)
        assert projection == pytest.approx(u.velocity, abs=1e-9)


@pytest.mark.parametrize(("dim", "order"), CASES)
def test_mixed_virtual_elements_solve_the_saddle_point(dim, order):
    """Summed over a face's two cells, the pressure on it drops out, leaving section 2.1."""
    for u in batches(dim, order, "mvem"):
        forms, batch = mvem.mixed_forms(u.batch, u.K), u.batch
        unknowns = np.concatenate([u.normal, u.divergence[:, 1:], u.across], axis=1)
        residual = times(forms.mass, unknowns) - times(forms.divergence.mT, u.pressure)
        shares = batch.per_moment(batch.face_measures / batch.measures[:, None])
        residual[:, : shares.shape[1]] += shares * u.traces
        assert np.abs(residual).max() < 1e-9
        assert times(forms.divergence, unknowns) == pytest.approx(u.f, abs=1e-9)


@pytest.mark.parametrize("dim", [2, 3])
def test_on_simplices_the_lowest_order_is_raviart_thomas(dim):
    theirs = skfem.MeshTri().refined(3) if dim == 2 else skfem.MeshTet().refined(1)
    inside = ((theirs.p > 0) & (theirs.p < 1)).all(axis=0)
    points = theirs.p + 0.03 * inside * np.random.default_rng(0).uniform(-1, 1, theirs.p.shape)
    theirs = type(theirs)(points, theirs.t)
    elements = (
        (skfem.ElementTriRT0(), skfem.ElementTriP0())
        if dim == 2
        else (skfem.ElementTetRT0(), skfem.ElementTetP0())
    )
    basis = skfem.Basis(theirs, elements[0] * elements[1], intorder=3)
    resistance = np.linalg.inv(tensor(dim))

    @skfem.BilinearForm
    def mixed(u, p, v, q, _):
        return dot(np.einsum("de,e...->d...", resistance, u), v) - p * div(v) + q * div(u)

    load = skfem.LinearForm(lambda v, q, w: (1 + w.x[0] * w.x[1]) * q)
    (velocity, space), _ = basis.split(skfem.solve(mixed.assemble(basis), load.assemble(basis)))
    facets = skfem.FacetBasis(theirs, space.elem, facets=np.arange(theirs.nfacets))
    expected = skfem.Functional(lambda w: dot(w.u, w.n)).elemental(
        facets, u=facets.interpolate(velocity)
    )

    cells = theirs.t.T
    if dim == 2:
        mesh = solver.polygon_mesh(points.T, cells)
    else:
        mesh = solver.polyhedron_mesh(
            points.T, cells[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]]
        )
    solution = solver.solve(mesh, Problem(tensor(dim), source="1 + x*y"), 0)
    middles = points[:, theirs.facets].mean(axis=1).T
    face = np.linalg.norm(middles[:, None] - mesh.face_centroids, axis=2).argmin(axis=1)
    signs = np.einsum("fd,df->f", mesh.face_normals[face], facets.normals[..., 0]).round()
    assert signs * solution.face_flux[face] == pytest.approx(expected, abs=1e-12)
