from math import factorial, prod

import numpy as np
import pytest

import solver
from solver import Boundary, Problem
from solver.mesh.generate.recipe import DIMENSIONS
from solver.method.quadrature import simplex_rule
from tests.problems import awkward_polygons, generated, polynomial, tensor


def assert_exact(mesh, order, tolerance, method="mvvm"):
    dim = mesh.dimension
    problem = Problem(tensor(dim), exact_pressure=polynomial(order + 1, dim))
    solution = solver.solve(mesh, problem, order, method=method)
    errors = solver.error_norms(solution)
    if method == "mvem":  # its pressure has one degree less
        del errors["pressure"]
    assert max(errors.values()) < tolerance, errors
    assert solution.mass_balance < 1e-9


@pytest.mark.parametrize("kind", [kind for kind, dims in DIMENSIONS.items() if 2 in dims])
@pytest.mark.parametrize("order", [0, 1, 2, 3, 5, 8, 10])
def test_polynomial_pressures_are_exact_on_polygons(kind, order):
    assert_exact(generated(kind, 24), order, 1e-8)


@pytest.mark.parametrize("kind", [kind for kind, dims in DIMENSIONS.items() if 3 in dims])
@pytest.mark.parametrize("order", [0, 1, 2, 4])
def test_polynomial_pressures_are_exact_on_polyhedra(kind, order):
    assert_exact(generated(kind, 12, 3), order, 1e-8)


def test_the_highest_order_in_3d():
    assert_exact(generated("voronoi", 4, 3), 6, 1e-8)


@pytest.mark.parametrize("order", [0, 1, 2, 4, 8])
def test_cells_that_are_not_star_shaped(order):
    assert_exact(awkward_polygons(), order, 1e-8)


@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_polyhedra_that_are_not_star_shaped(order):
    assert_exact(solver.extrude(awkward_polygons(), [0, 0.4, 1]), order, 1e-7)


@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_voronoi_cells_with_tiny_faces(shared, order):
    assert_exact(solver.read_mesh(shared / "meshes/vtk/derived_voro-4_vtk97.vtu"), order, 1e-7)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("method", ["mvvm-bdm", "mvem"])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_other_methods_are_exact_too(dim, method, order):
    assert_exact(generated("voronoi", 12, dim, lloyd=0), order, 1e-8, method)


@pytest.mark.parametrize("method", ["mvvm", "mvem"])
@pytest.mark.parametrize("dim", [2, 3])
def test_every_kind_of_boundary_is_exact(dim, method):
    p = "x^2 + x*y - 2*y^2 + 3"
    boundaries = [
        Boundary(pressure=p),
        Boundary(group="xmin", flux="2*(2*x + y)"),
        Boundary(group="ymax", conductance="1 + x", pressure=f"{p} + 2*(x - 4*y)/(1 + x)"),
    ]
    problem = Problem(2, exact_pressure=p, boundaries=boundaries)
    solution = solver.solve(generated("voronoi", 12, dim), problem, 2, method=method)
    assert solver.error_norms(solution)["velocity"] < 1e-10


def test_k_is_evaluated_inside_cells_only():
    """In the U's notch this K is undefined, and a signed fan would go there."""
    mesh = solver.polygon_mesh(
        [[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]], [range(8)]
    )
    problem = Problem("where(1 < x < 2 and y > 1, sqrt(-y), 1)", exact_pressure="x*y")
    assert solver.error_norms(solver.solve(mesh, problem, 2))["velocity"] < 1e-10


@pytest.mark.parametrize("box", [((5e5, 5e6), (5e5 + 1, 5e6 + 1)), ((0, 0), (1, 1e-3))])
def test_map_coordinates_and_thin_domains_lose_nothing(box):
    (x, y), (_, top) = box
    mesh = solver.generate_mesh("distorted", shape=(6, 6), box=box)
    boundaries = [Boundary(group="xmin", pressure=1001), Boundary(group="xmax", pressure=1000)]
    solution = solver.solve(mesh, Problem(boundaries=boundaries), 2)
    assert solution.outflow["xmax"] == pytest.approx(top - y, rel=1e-8)
    assert solution.cell_pressure == pytest.approx(1001 - (mesh.cell_centroids[:, 0] - x), abs=1e-8)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("degree", range(1, 11))
def test_quadrature_rules(dim, degree):
    points, weights = simplex_rule(dim, degree)
    assert (weights > 0).all() and (points > 0).all()
    for powers in np.random.default_rng(0).multinomial(degree, np.ones(dim + 1) / (dim + 1), 30):
        exact = factorial(dim) * prod(map(factorial, powers)) / factorial(degree + dim)
        assert weights @ np.prod(points.T**powers, axis=1) == pytest.approx(exact, rel=1e-13)
