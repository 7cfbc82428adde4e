"""The benchmarks of Flemisch et al. (2018) and Berre et al. (2021), against computed curves."""

import numpy as np
import pytest

import solver
from solver import Boundary, Fracture, Problem, Region


def table(shared, name):
    return np.loadtxt(shared / "fractures" / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2)


def lines(shared, name, column=6):
    rows = table(shared, f"{name}_geometry")
    return [Fracture(line=row[1:5].reshape(2, 2), aperture=row[5], K=row[column]) for row in rows]


def distance(solution, curve):
    """The median."""
    assert solution.mass_balance < 1e-9
    return np.median(np.abs(solution.pressure(curve[:, :-1]) - curve[:, -1]))


def held(**pressures):
    return [Boundary(group=side, pressure=pressure) for side, pressure in pressures.items()]


@pytest.fixture(scope="module")
def square():
    return solver.generate_mesh("voronoi", 1000)


@pytest.mark.parametrize(
    ("column", "curves"), [(6, ["conductive_y0.7", "conductive_x0.5"]), (7, ["blocking"])]
)
def test_the_regular_network(shared, square, column, curves):
    sides = [Boundary(group="xmin", flux=-1), *held(xmax=1)]
    problem = Problem(boundaries=sides, fractures=lines(shared, "regular2d", column))
    solution = solver.solve(square, problem, 2)
    assert solution.outflow["xmax"] == pytest.approx(1.0001, abs=1e-9)
    for name in curves:
        assert distance(solution, table(shared, f"regular2d_{name}")) < 2e-3


@pytest.mark.parametrize(
    ("name", "sides"),
    [("top_to_bottom", held(ymax=4, ymin=1)), ("left_to_right", held(xmin=4, xmax=1))],
)
def test_the_complex_network(shared, square, name, sides):
    problem = Problem(boundaries=sides, fractures=lines(shared, "complex2d"))
    assert distance(solver.solve(square, problem, 2), table(shared, f"complex2d_{name}")) < 1e-2


def test_the_outcrop(shared):
    mesh = solver.generate_mesh("voronoi", 1000, box=[[0, 0], [700, 600]])
    sides = held(xmin=1013250, xmax=0)
    problem = Problem(1e-14, boundaries=sides, fractures=lines(shared, "outcrop2d"))
    solution = solver.solve(mesh, problem, 2)
    assert solution.outflow["xmax"] == pytest.approx(6.313e-8, rel=5e-3, abs=0)
    for name in ("y500", "x625"):
        assert distance(solution, table(shared, f"outcrop2d_{name}")) < 500


def test_the_single_fracture_in_3d(shared):
    mesh = solver.generate_mesh("grid", shape=(10, 10, 10), box=[[0, 0, 0], [100, 100, 100]])
    (row,) = table(shared, "single3d_geometry")
    problem = Problem(
        1e-6,
        regions=[Region(where="z < 10", K=1e-5)],
        boundaries=[
            Boundary(group="xmin", where="z > 90", pressure=4),
            Boundary(group="ymin", where="z < 10", pressure=1),
        ],
        fractures=[Fracture(polygon=row[1:13].reshape(4, 3), aperture=row[13], K=row[14])],
    )
    assert distance(solver.solve(mesh, problem, 1), table(shared, "single3d")) < 0.05
