"""The multifrontal solve, against SuperLU."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from solver import Barrier, Boundary, Fracture, Problem
from solver.method import linear
from solver.method.frontal.dissection import common_ancestors, face_nodes

ENDS = [Boundary(group="xmin", pressure=1), Boundary(group="xmax", pressure=0)]
ACROSS = [(0.5, 0, 0), (0.5, 1, 0), (0.5, 1, 1), (0.5, 0, 1)]
ALONG = [(0, 0.5, 0), (1, 0.5, 0), (1, 0.5, 1), (0, 0.5, 1)]


@pytest.mark.parametrize(
    ("order", "items"),
    [
        (0, {}),
        (1, {"barriers": [Barrier(polygon=ACROSS, conductance=0.1)]}),
        (0, {"barriers": [Barrier(polygon=ALONG)]}),
        (1, {"fractures": [Fracture(polygon=ALONG, aperture=0.01, K=1e4)]}),
    ],
)
def test_a_stalled_iteration_in_3d_ends_in_the_same_flow(monkeypatch, order, items):
    mesh = solver.generate_mesh("grid", shape=(4, 6, 5))
    problem = Problem("1 + 9*y*z", source="x", boundaries=ENDS, **items)
    expected = solver.solve(mesh, problem, order)
    monkeypatch.setitem(linear._DIRECT_UP_TO, 3, 0)
    monkeypatch.setattr(linear.LinearSolver, "_iterations_worth_a_direct_solve", lambda *_: 1)
    monkeypatch.setattr(linear, "factorised", None)
    found = solver.solve(mesh, problem, order)
    assert expected.iterations == 0 and found.iterations == 1
    assert found.face_moments == pytest.approx(expected.face_moments, abs=1e-11)


def test_common_ancestors():
    one, other = np.array([[4, 5], [4, 7], [9, 2], [6, 6], [1, 13], [2**48 + 1, 2**47 + 1]]).T
    assert common_ancestors(one, other).tolist() == [2, 1, 2, 6, 1, 2**46]


def test_a_grid_is_first_cut_straight_across_its_length():
    mesh = solver.generate_mesh("grid", shape=(8, 3, 2))
    i = np.floor(8 * mesh.cell_centroids[:, 0])
    nodes = face_nodes(replace(mesh, fields={"i": i}), 4)
    assert mesh.face_centroids[nodes == 1, 0] == pytest.approx([0.5] * 6)
