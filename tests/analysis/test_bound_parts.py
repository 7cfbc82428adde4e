from dataclasses import replace

import numpy as np
import pytest

import solver
from solver.analysis import bound_samples, continuous, subdivision
from solver.analysis.bound_terms import bound_terms
from solver.mesh import large
from solver.problem.model import Model
from tests.problems import FVCA5, generated


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
@pytest.mark.parametrize("dim", [2, 3])
def test_nodes_share_a_number_just_when_they_share_a_place(dim, degree):
    mesh = generated("voronoi", 4, dim)
    space, split = continuous.continuous_space(mesh, degree), mesh.simplices
    places = (space.element.nodes.T @ split.points[split.corners]).reshape(-1, dim)
    numbers = space.nodes.ravel()
    place_of = np.zeros((space.size, dim))
    place_of[numbers] = places
    assert np.abs(place_of[numbers] - places).max() < 1e-14
    assert len(np.unique(places.round(9), axis=0)) == len(np.unique(numbers))


def test_the_bound_is_the_same_when_it_works_as_on_a_large_mesh(monkeypatch):
    solution = solver.solve(generated("voronoi", 64), FVCA5["5"], 1)
    squares = bound_terms(solution).squares
    monkeypatch.setattr(bound_samples, "_MOST_KEPT", 0)
    monkeypatch.setattr(continuous, "_SIMPLICES_AT_ONCE", 150)
    monkeypatch.setattr(continuous, "_NODES_AT_ONCE", 300)
    assert bound_terms(solution).squares == pytest.approx(squares, rel=1e-8)
    monkeypatch.setattr(continuous, "_COMPILED_FROM", 0)
    monkeypatch.setattr(large, "_COMPILED_FROM", 0)
    again = solver.solve(replace(solution.mesh), FVCA5["5"], 1)
    assert bound_terms(again).squares == pytest.approx(squares, rel=1e-8)


@pytest.mark.parametrize("source", ["exp(-1e7*((x - 0.3)^2 + (y - 0.7)^2))", "abs(x - 0.51)"])
def test_looking_at_cells_in_groups_misses_no_rough_one(source, monkeypatch):
    model = Model(generated("grid", 1600), solver.Problem(source=source))
    cells, tolerances = np.arange(1600), [(model.materials[0].source.nodes[0], 1e-9)]
    assert len(subdivision._in_rough_groups(model, tolerances, cells)) < 1600
    found = subdivision.rough_cells(model, tolerances, cells)
    monkeypatch.setattr(subdivision, "_IN_A_GROUP", 1)
    assert len(found) and np.array_equal(found, subdivision.rough_cells(model, tolerances, cells))


def test_smooth_data_leave_no_cell_to_look_at():
    model = Model(generated("grid", 1600), solver.Problem(source="sin(x)"))
    tolerances = [(model.materials[0].source.nodes[0], 1e-9)]
    assert not len(subdivision.rough_cells(model, tolerances, np.arange(1600)))
