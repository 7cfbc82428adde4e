"""Fractures against closed forms, in two and three dimensions."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import solver
from solver import Boundary, Fracture, Problem
from solver.method.discretisation import Discretisation
from solver.method.faces import face_polynomials
from solver.method.schemes import Method
from solver.problem.fitting import laid_out
from tests.problems import ends

MIDDLE = [[0, 0], [1, 0]]
BOXES = {2: [[0, -1], [1, 1]], 3: [[0, -1, 0], [1, 1, 1]]}


def on_middle(T, R):
    return Fracture(line=MIDDLE, aperture=np.sqrt(T * R), K=np.sqrt(T / R))


def wave(form, T, R, dim):
    """The problem, and the fracture's pressure over the wave's."""
    along, w = ("cos(pi*x)", np.pi) if dim == 2 else ("cos(pi*x)*cos(pi*z)", np.pi * np.sqrt(2))
    if form == "even":
        g = 1 / (1 + w**2 * T * R / 4)
        pressure = f"{along}*(cosh({w}*y) + {w * T * g / 2}*sinh({w}*abs(y)))"
    else:
        g, pressure = 0, f"{along}*(sinh({w}*y) + sign(y)*{w * R / 2}*cosh({w}*y))"
    sides = [Boundary(group=side, pressure=pressure) for side in ("ymin", "ymax")]
    fractures = [on_middle(T, R)]
    return Problem(source=0, exact_pressure=pressure, boundaries=sides, fractures=fractures), g


def fracture_pressure(solution):
    """Some points (dim, faces) off the faces' centres, and the fracture's pressure there."""
    mesh, flow = solution.mesh, solution.fracture_flow
    moments = np.zeros_like(solution.face_pressure)
    moments[flow.faces] = flow.pressure
    points = (
        0.3 * mesh.face_centroids[flow.faces]
        + 0.7 * mesh.points[mesh.face_points.firsts[flow.faces]]
    )
    return points.T, face_polynomials(mesh, solution.order, moments).at(flow.faces, points)[:, 0]


def fitted_rates(meshes, problem, g, order, method="mvvm"):
    """Of the errors in the pressure, the velocity and the fracture's pressure."""
    errors = []
    for mesh in meshes:
        solution = solver.solve(mesh, problem, order, method=method)
        assert solution.mass_balance < 1e-9
        x, pressure = fracture_pressure(solution)
        miss = pressure - g * np.cos(np.pi * x[::2]).prod(axis=0)
        weights = solution.mesh.face_measures[solution.fracture_flow.faces]
        norms = solver.error_norms(solution)
        errors.append([norms["pressure"], norms["velocity"], np.sqrt(miss**2 @ weights)])
    sizes = [mesh.cell_count ** (-1 / mesh.dimension) for mesh in meshes]
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


@pytest.fixture(scope="module")
def polygons():
    return [solver.generate_mesh("voronoi", cells, box=BOXES[2]) for cells in (50, 200, 800)]


@pytest.mark.parametrize(
    ("form", "R", "order", "method"),
    [
        *(("even", 1, order, "mvvm") for order in (0, 1, 3)),
        ("even", 1e-8, 2, "mvvm"),
        ("even", 1, 1, "mvem"),
        ("even", 1e-8, 1, "mvvm-bdm"),
        ("odd", 1, 1, "mvvm"),
    ],
)
def test_full_order_on_cut_polygons(polygons, form, R, order, method):
    rates = fitted_rates(polygons, *wave(form, 1, R, 2), order, method)
    assert rates[0] > order + (0.7 if method == "mvem" else 1.7)
    assert rates[1] > order + 0.8 and rates[2] > order + 0.6


@pytest.mark.parametrize(("R", "order"), [(1, 0), (1e-8, 1), (1, 2)])
def test_full_order_on_cut_hexahedra(R, order):
    meshes = [solver.generate_mesh("grid", shape=(n, 2 * n + 1, n), box=BOXES[3]) for n in (3, 5)]
    rates = fitted_rates(meshes, *wave("even", 1, R, 3), order)
    assert (rates > order + np.array([1.6, 0.7, 0.7])).all()


def with_a_hanging_node():
    """Two tall boxes beside four short ones, which split the fracture's edge between them."""
    spans = [((0, 0.5), (0, 1)), ((0.5, 1), (0, 0.4)), ((0.5, 1), (0.4, 1))]
    boxes = [list(product(x, y, z)) for x, z in spans for y in ((-1, 0), (0, 1))]
    points, corners = np.unique(np.concatenate(boxes), axis=0, return_inverse=True)
    faces = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
    return solver.polyhedron_mesh(points, corners.reshape(-1, 8)[:, faces].tolist())


@pytest.mark.parametrize(
    "mesh", [solver.generate_mesh("voronoi", 30, box=BOXES[3]), with_a_hanging_node()]
)
def test_a_quadratic_is_exact_with_fluxes_at_the_ends(mesh):
    pressure = "x^2 + x*z + 2*z^2 - 3*y^2 - 1.5*abs(y)"
    fluxes = {"xmin": "2*x + z", "xmax": "-2*x - z", "zmin": "x + 4*z", "zmax": "-x - 4*z"}
    sides = [Boundary(group=side, flux=flux) for side, flux in fluxes.items()]
    sides += [Boundary(group=side, pressure=pressure) for side in ("ymin", "ymax")]
    fractures = [Fracture(line=MIDDLE, aperture=0.5, K=1)]
    problem = Problem(source=0, exact_pressure=pressure, boundaries=sides, fractures=fractures)
    solution = solver.solve(mesh, problem, 1)
    assert solver.error_norms(solution)["velocity"] < 1e-8
    assert solution.outflow["xmax"] == pytest.approx(-2.5 * (2 + 0.5))
    assert solution.fracture_flow.exchange.sum(axis=0) == pytest.approx([-1.5, -1.5])


@pytest.mark.parametrize("order", [0, 2])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_default_boundary_holds_a_slanted_fractures_ends(dim, order):
    mesh = solver.generate_mesh("voronoi", 20, box=[[0] * dim, [1] * dim])
    # With the rock's own K it passes the flow across with a jump of only 1e-9.
    crack = Fracture(line=[[0, 0.2], [1, 0.7]], aperture=1e-9, K=1e9)
    solution = solver.solve(mesh, Problem(exact_pressure="2*x + y", fractures=[crack]), order)
    assert solver.error_norms(solution)["velocity"] < 1e-7
    assert solution.outflow["xmin"] == pytest.approx(2 + np.sqrt(5))


def test_a_leaky_boundary_acts_on_the_aperture():
    sides = [Boundary(group="xmin", pressure=3), Boundary(group="xmax", pressure=0, conductance=2)]
    problem = Problem(boundaries=sides, fractures=[Fracture(line=MIDDLE, aperture=0.25, K=1)])
    solution = solver.solve(solver.generate_mesh("voronoi", 20, box=BOXES[2]), problem)
    assert solution.outflow["xmax"] == pytest.approx(2 * 2.25)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_aperture_and_K_may_vary(dim):
    crack = Fracture(line=MIDDLE, aperture="0.01*(1 + x)", K="100*(1 + x)")
    mesh = solver.generate_mesh("grid", shape=(4, 2, 1)[:dim], box=BOXES[dim])
    solution = solver.solve(mesh, Problem(1e-9, boundaries=ends(), fractures=[crack]), 3)
    assert solution.outflow["xmax"] == pytest.approx(2, rel=1e-7)
    x = solution.mesh.face_centroids[solution.fracture_flow.faces, 0]
    assert solution.fracture_flow.aperture == pytest.approx(0.01 * (1 + x))


def test_closed_tips():
    """So conductive a fracture has one pressure, which is that of a slit in the plane."""

    def slit(x, y):
        z = x + 1j * y
        return (np.sqrt(z - 0.5) * np.sqrt(z + 0.5)).real

    crack = Fracture(line=[[-0.5, 0], [0.5, 0]], aperture=1, K=1e8)
    problem = Problem(boundaries=[Boundary(pressure=slit)], fractures=[crack])
    solution = solver.solve(
        solver.generate_mesh("voronoi", 100, box=[[-1, -1], [1, 1]]), problem, 2
    )
    points = np.array([[0.2, 0.1], [0.7, 0.05], [-0.4, -0.3]])
    assert solution.pressure(points) == pytest.approx(slit(*points.T), abs=1e-3)
    flows = solver.budget(solution).features["fracture", "fracture 1"]
    assert flows.inflow == pytest.approx(1, rel=0.01)
    assert flows.outflow == pytest.approx(flows.inflow, rel=1e-9)


@pytest.mark.parametrize("length", [1e-5, 1e-8])
def test_a_very_short_face_does_no_harm(length):
    x = np.array([0, 0.25, 0.5, 0.5 + length, 0.75, 1])
    points = [*([at, 0] for at in x), [1, 1], [0, 1], [0, -1], [1, -1]]
    mesh = solver.polygon_mesh(points, [[0, 1, 2, 3, 4, 5, 6, 7], [5, 4, 3, 2, 1, 0, 8, 9]])
    crack = Fracture(where="y == 0 and abs(x - 0.5) < 0.25", aperture=1, K=1e8)
    solution = solver.solve(mesh, Problem(boundaries=ends(), fractures=[crack]), 2)
    assert solution.mass_balance < 1e-9
    assert solution.fracture_flow.joint_pressure == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_system_is_symmetric_and_positive_definite(dim):
    cracks = [on_middle(2, 0.1), Fracture(line=[[0.5, -1], [0.6, 1]], aperture=0.1, K=0.01)]
    mesh = solver.generate_mesh("grid", shape=(2, 2, 1)[:dim], box=BOXES[dim])
    model = laid_out(mesh, Problem(boundaries=ends(), fractures=cracks), 1)
    discretisation = Discretisation(model.mesh, 1, Method.MVVM)
    discretisation.solve(model)
    matrix = discretisation.system.matrix.to_scipy().toarray()
    assert np.abs(matrix - matrix.T).max() < 1e-12 * np.abs(matrix).max()
    assert np.linalg.eigvalsh(matrix).min() > 0


@pytest.mark.parametrize(("aperture", "K"), [(1e-4, 1e4), (1, 1e8), (1e-4, 1e-8)])
def test_the_multigrid_solves_many_separate_fractures(monkeypatch, aperture, K):
    spots = (np.array(list(product(range(6), repeat=2))) + 0.5) / 6
    fractures = [
        Fracture(where=f"abs(x - {x}) < 0.05 and abs(y - {y}) < 1e-9", aperture=aperture, K=K)
        for x, y in spots
    ]
    mesh = solver.generate_mesh("grid", shape=(36, 36))
    problem = Problem(boundaries=ends("x" if K > 1 else "y"), fractures=fractures)
    direct = solver.solve(mesh, problem)
    monkeypatch.setattr("solver.method.linear._DIRECT_UP_TO", {2: 0})
    iterated = solver.solve(mesh, problem)
    assert 0 < iterated.iterations < 45 and iterated.mass_balance < 1e-9
    assert iterated.cell_pressure == pytest.approx(direct.cell_pressure, abs=1e-8)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"aperture": -1}, r"fracture\[1\].aperture: is negative"),
        ({"aperture": 0}, r"fracture\[1\].aperture: must be"),
        ({"K": "-2"}, r"fracture\[1\].K: is negative"),
        ({"aperture": "x - 0.5"}, r"fracture\[1\].aperture: is not positive at"),
        ({"K": "0"}, r"fracture\[1\].K: is not positive at"),
        ({"line": None}, "needs a line"),
    ],
)
def test_bad_values_are_named(values, message):
    with pytest.raises(solver.InputError, match=message):
        crack = Fracture(**{"line": MIDDLE, "aperture": 1, "K": 1} | values)
        solver.solve(solver.generate_mesh("grid", 4, box=BOXES[2]), Problem(fractures=[crack]))


@pytest.mark.parametrize("dim", [2, 3])
def test_a_fracture_adds_to_the_effective_permeability_along_it_and_resists_across(dim):
    mesh = solver.generate_mesh("voronoi", 20, box=[[0] * dim, [1] * dim])
    crack = Fracture(line=[[0, 0.4], [1, 0.4]], aperture=0.5, K=4)
    result = solver.effective_permeability(mesh, Problem(fractures=[crack]))
    assert result.along_axes == pytest.approx([3, 1 / 1.125, 3][:dim])
    assert result.tensor == pytest.approx(np.diag(result.along_axes), abs=1e-9)


@pytest.mark.parametrize("order", [0, 2])
def test_the_effective_permeability_of_fractured_rock_is_what_a_permeameter_reads(order):
    mesh = solver.generate_mesh("voronoi", 50)
    problem = Problem(fractures=[Fracture(line=[[0, 0.2], [0.7, 0.6]], aperture=0.01, K=1e3)])
    flow = solver.solve(mesh, replace(problem, boundaries=ends()), order).outflow["xmax"]
    assert solver.effective_permeability(mesh, problem, order).along_axes[0] == pytest.approx(flow)
