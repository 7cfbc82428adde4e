"""Geometry that is refused, or solved with a warning."""

import numpy as np
import pytest

import solver
from solver import Barrier, Boundary, InputError, Problem, Region, River, Well
from tests.cut_meshes import SQUARE
from tests.problems import ends, generated


def well(name, at, radius=0.01):
    return Well(name=name, at=at, radius=radius, rate=1)


@pytest.mark.parametrize(
    ("items", "message"),
    [
        (
            {"rivers": [River(name="Avon", line=[[2, 0], [2, 1]], pressure=0)]},
            r"'Avon'.line: it lies outside the domain",
        ),
        ({"barriers": [Barrier(line=[[1e9, 0], [1e9, 1]])]}, "line: it lies outside the domain"),
        ({"barriers": [Barrier(line=[[1, 0], [1, 1]])]}, "line: it lies on the boundary"),
        ({"regions": [Region(polygon=2 + SQUARE)]}, "polygon: it lies outside the domain"),
        ({"regions": [Region(polygon=0.3 + SQUARE * [0.3, 1e-8])]}, "polygon: it is thinner than"),
        ({"regions": [Region(polygon=SQUARE[[0, 2, 1, 3]])]}, r"crosses itself at \(0.5, 0.5\)"),
        ({"regions": [Region(polygon=[SQUARE, SQUARE + 0.5])]}, "its rings cross each other"),
        ({"regions": [Region(polygon=[[0, 0], [1, 1], [2, 2]])]}, "has no area"),
        ({"regions": [Region(polygon=[[0, 0], [1, 1], [0, 0]])]}, "three or more different"),
        ({"regions": [Region(polygon=[0, 1, 2])]}, "polygon: must be a list of points"),
        ({"regions": [Region(line=[[0, 0], [1, 1]])]}, "a line holds no cells"),
        ({"barriers": [Barrier()]}, "needs a line, a polygon, a file, a group or"),
        ({"barriers": [Barrier(line=[[0.5, 0.5]] * 2)]}, "two or more different points"),
        ({"barriers": [Barrier(line=[[0, 0, 0], [1, 1, 1]])]}, "is in plan"),
        ({"barriers": [Barrier(polygon=np.eye(3))]}, "needs 2 coordinates"),
        ({"barriers": [Barrier(polygon=[[0, 0, 0], *np.eye(3)])]}, "is not flat"),
        ({"barriers": [Barrier(line=SQUARE[::2], conductance=-1)]}, "conductance: is negative"),
        ({"barriers": [Barrier(line=SQUARE[::2], conductance="x - 0.5")]}, "is negative at"),
        ({"boundaries": [Boundary(line=[[0.2, 0.5], [0.8, 0.5]], flux=1)]}, "no part of the bound"),
        (
            {"wells": [well("A", (0.995, 0.5))]},
            r"'A'.radius: the bore meets the boundary at \(1, 0.5\)",
        ),
        ({"wells": [well("A", (0, 0))]}, "the bore meets the boundary"),
        ({"wells": [well("A", (0.5, 0.5), 3)]}, "the bore meets the boundary"),
        (
            {"wells": [well("A", (0.5, 0.5)), well("B", (0.515, 0.5))]},
            r"'B'.radius: .* of well\[1\] 'A'",
        ),
        ({"wells": [well("A", (1.5, 0.5))]}, "is outside the domain"),
        ({"wells": [well("A", (0.5, 0.5), 0)]}, "radius: must be positive"),
        ({"wells": [well("A", (0.5, 0.5), 1e-9)]}, "too small for a mesh this large"),
        ({"wells": [Well(at=(0.5, 0.5), pressure=1)]}, "radius: is needed"),
        ({"wells": [Well(at=(0.5, 0.5), radius=0.1, rate=1, pressure=1)]}, "and not both"),
    ],
)
def test_bad_geometry_is_named(items, message):
    with pytest.raises(InputError, match=message):
        solver.solve(generated("voronoi", 16), Problem(**items))


MIDDLE = [[0.5, 0], [0.5, 1]]
NEEDLE = [[0.5, 0], [0.5000004, 0], [0.5000004, 0.8], [0.7, 0.8], [0.7, 1], [0.5, 1]]


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ({"barriers": [Barrier(name="B", line=MIDDLE)]}, "'P' makes an opening in barrier 'B'"),
        ({"rivers": [River(name="R", line=MIDDLE, pressure=1)]}, "held pressure of river 'R'"),
        ({"regions": [Region(name="Z", polygon=NEEDLE)]}, "'Z': its polygon is lost near .0.5"),
    ],
)
def test_doubtful_geometry_is_named(items, message):
    problem = Problem(boundaries=ends(), wells=[well("P", (0.5, 0.5))], **items)
    with pytest.warns(solver.DoubtfulResult, match=message):
        solver.solve(generated("voronoi", 25), problem)


def test_a_conductance_that_is_negative_only_at_an_end_is_refused():
    river = River(line=MIDDLE, pressure=1, conductance="y - 0.003")
    with pytest.raises(solver.InputError, match="conductance: is negative at"):
        solver.solve(generated("voronoi", 25), Problem(rivers=[river]), 0)
