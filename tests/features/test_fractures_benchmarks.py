"""The benchmarks of Flemisch et al. (2018) and Berre et al. (2021), against computed curves."""

import numpy as np
import pytest

import solver
from tests.fracture_benchmarks import BENCHMARKS


def assert_near_its_curves(benchmark, solution, median):
    assert solution.mass_balance < 1e-9
    for distances in benchmark.distances(solution).values():
        assert np.median(distances) < median


@pytest.fixture(scope="module")
def square():
    return solver.generate_mesh("voronoi", 1000)


@pytest.mark.parametrize("name", ["Regular, conductive", "Regular, blocking"])
def test_the_regular_network(shared, square, name):
    benchmark = BENCHMARKS[name](shared)
    solution = solver.solve(square, benchmark.problem, 2)
    assert solution.outflow["xmax"] == pytest.approx(benchmark.outflow, abs=1e-9)
    assert_near_its_curves(benchmark, solution, 2e-3)


@pytest.mark.parametrize("name", ["Complex, top to bottom", "Complex, left to right"])
def test_the_complex_network(shared, square, name):
    benchmark = BENCHMARKS[name](shared)
    assert_near_its_curves(benchmark, solver.solve(square, benchmark.problem, 2), 1e-2)


def test_the_outcrop(shared):
    benchmark = BENCHMARKS["Outcrop"](shared)
    solution = solver.solve(benchmark.mesh("voronoi", 1000), benchmark.problem, 2)
    assert solution.outflow["xmax"] == pytest.approx(benchmark.outflow, rel=5e-3, abs=0)
    assert_near_its_curves(benchmark, solution, 500)


def test_the_single_fracture_in_3d(shared):
    benchmark = BENCHMARKS["3D single"](shared)
    solution = solver.solve(benchmark.mesh("grid", 1000), benchmark.problem, 1)
    assert_near_its_curves(benchmark, solution, 0.05)
