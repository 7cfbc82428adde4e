"""Two solutions side by side, their titles, and their difference."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.captions import captions
from mvvm_gui.scene.comparison import side_by_side
from mvvm_gui.scene.figure import field_figure
from solver import Boundary, Problem, Well
from solver.case.view import View
from tests.scene.test_inspecting import flat_arrows
from tests.scene.test_pictures import area, drawn, lines, subject

WELL = Well(name="P1", at=(0.4, 0.4), rate=-1)
PROBLEM = Problem(boundaries=[Boundary(group="xmin", pressure=0)], wells=[WELL])


def test_both_pictures_have_one_scale_for_colours_arrows_and_contours():
    slow = subject(solver.generate_mesh("grid", 4), Problem(exact_pressure="x"), 0)
    fast = subject(solver.generate_mesh("triangles", 8), Problem(exact_pressure="2*x"), 0)
    builders = PictureBuilder(), PictureBuilder()
    left, right = side_by_side(builders, slow, fast, View(contours=2))
    assert left.scales == right.scales and left.arrow_scale == right.arrow_scale
    assert 2 * flat_arrows(left)[1] == pytest.approx(flat_arrows(right)[1])
    assert lines(left, "contours")[..., 0] == pytest.approx(2 / 3)  # p = 2/3; it never reaches 4/3
    assert lines(right, "contours")[..., 0].min() == pytest.approx(1 / 3)


def pair(box, view):
    """The unit square, kept, beside a mesh of another box with twice its pressures."""
    kept = subject(solver.generate_mesh("grid", 4), Problem(exact_pressure="y"), 0)
    pressure = f"2*(y - {box[0][1]})/{box[1][1] - box[0][1]}"
    current = subject(solver.generate_mesh("grid", 4, box=box), Problem(exact_pressure=pressure), 0)
    return side_by_side((PictureBuilder(), PictureBuilder()), kept, current, view)


@pytest.mark.parametrize(
    ("box", "shares_coordinates"),
    [
        (((0.5, 0), (2, 0.6)), True),
        (((0.2, 0.2), (0.5, 0.6)), True),
        (((0, 0), (300, 50)), False),
        (((5e5, 4e6), (5e5 + 1, 4e6 + 2)), False),
    ],
)
def test_meshes_of_different_domains_both_show_whole(box, shares_coordinates):
    left, right = pair(box, View())
    assert left.box == pytest.approx(right.box)
    assert left.placement.has_frame_of(right.placement) == shares_coordinates
    for picture, bounds in ((left, ((0, 0), (1, 1))), (right, box)):
        points = picture.layers["surface"].primitives[0].points
        assert (np.abs(points) <= picture.box[1] + 1e-9).all() and np.ptp(points) > 0.2
        world = picture.placement.to_world(points)
        assert [world.min(axis=0), world.max(axis=0)] == pytest.approx(np.array(bounds), abs=1e-6)
    page = field_figure([left, right], View(), ["old", "new"])
    numbers = [[label.get_text() for label in axes.get_yticklabels()] for axes in page.axes[:2]]
    assert any(numbers[1]) != shares_coordinates and numbers[0] != numbers[1]


def test_lifted_views_share_their_vertical_scale():
    left, right = pair(((0, 0), (1, 1)), View(lift=True, arrows=False))
    assert left.heights == right.heights == pytest.approx((0, 2))
    low, high = (np.ptp(own.layers["surface"].primitives[0].points[:, 2]) for own in (left, right))
    assert 2 * low == pytest.approx(high) == np.ptp(left.box[:, 2])


@pytest.mark.parametrize(
    ("change", "titles"),
    [
        ({}, ("Kept", "Current")),
        ({"order": 2}, ("k = 1", "k = 2")),
        ({"method": "mvvm-bdm", "cells": 9}, ("MVVM, 4 cells", "MVVM-BDM, 9 cells")),
        ({"K": "1 + x"}, ("K = 1", "K = 1 + x")),
        ({"K": [[2, 0], [0, 1]]}, ("old K", "new K")),
        ({"wells": []}, ("with P1", "without P1")),
        ({"wells": [replace(WELL, rate=-2.5)]}, ("P1 rate = −1", "P1 rate = −2.5")),
        ({"wells": [replace(WELL, at=(0.7, 0.7))]}, ("old P1", "new P1")),
        ({"order": 0, "K": 2, "source": 1, "wells": []}, ("k = 1, K = 1, …", "k = 0, K = 2, …")),
    ],
)
def test_titles_say_what_differs(change, titles):
    def solve(cells=4, order=1, method="mvvm", **data):
        mesh = solver.generate_mesh("grid", cells)
        return solver.solve(mesh, replace(PROBLEM, **data), order, method=method)

    assert captions(solve(), solve(**change)) == titles


@pytest.mark.parametrize("dim", [2, 3])
def test_the_difference_between_solutions_on_different_meshes(dim):
    kept = subject(solver.generate_mesh("grid", shape=(3,) * dim), Problem(exact_pressure="x*y"))
    current = subject(
        solver.generate_mesh("grid", shape=(2,) * dim), Problem(exact_pressure="x*y - x")
    )
    picture = PictureBuilder().build_difference(current, kept, View(range=(5, 6)))
    corners, values = drawn(picture)
    [scale] = picture.scales
    assert np.abs(values + corners[..., 0]).max() < 1e-6
    assert (scale.low, scale.high) == pytest.approx((-1, 1)) and not picture.legend
    assert picture.arrow_scale.reference(1)[1] == "Velocity difference 1"


def test_a_difference_is_marked_where_only_one_mesh_lies():
    half = solver.generate_mesh("grid", 4, box=((1e6, 0), (1e6 + 1, 1)))
    whole = solver.generate_mesh("grid", 4, box=((1e6, 0), (1e6 + 2, 1)))
    kept, current = (
        subject(half, Problem(exact_pressure="3*y")),
        subject(whole, Problem(exact_pressure="y")),
    )
    picture = PictureBuilder().build_difference(current, kept, View(log=True))
    assert picture.legend[0].text == "no value"
    gap = picture.layers["surface"].primitives[1]
    assert area(picture.placement.to_world(gap.points)[gap.simplices]) == pytest.approx(1)
    assert picture.scales[0].high == pytest.approx(2) and "absolute" in picture.scales[0].title
    assert np.isfinite(picture.layers["arrows"].primitives[0].points).all()
