"""Arrows, marks on a scale, isosurfaces, derived quantities and the colours of things."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.patches import Polygon

import solver
from mvvm_gui.scene import arrows
from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.camera import PRESETS
from mvvm_gui.scene.contrast import LIGHT_LINE
from mvvm_gui.scene.figure import field_figure
from mvvm_gui.scene.item_colours import outlet_colours
from mvvm_gui.scene.page import page_pixels
from mvvm_gui.scene.primitives import DARK_LINE, Layer
from mvvm_gui.scene.triad import triad_arms
from solver import Boundary, Problem, Region, Well
from solver.analysis.quantities import Subject
from solver.arrays import lengths
from solver.case.view import Camera, Figure, View
from tests.scene.test_pictures import area, drawn, lines, subject


@pytest.fixture(scope="module")
def square():
    """u = (2x, 0)."""
    return subject(solver.generate_mesh("grid", 16), Problem(exact_pressure="-x^2"))


@pytest.fixture(scope="module")
def cube():
    return subject(solver.generate_mesh("grid", shape=(3, 3, 3)), Problem(exact_pressure="x"), 0)


def build(shown, **view):
    return PictureBuilder().build(shown, View(**view))


def flat_arrows(picture):
    """Their middles in the mesh's coordinates, and their lengths in the scene."""
    outlines = picture.layers["arrows"].primitives[0].points.reshape(-1, 7, 3)
    tails, tips = outlines[:, [0, 6]].mean(axis=1), outlines[:, 3]
    return picture.placement.to_world((tails + tips) / 2), lengths(tips - tails)


@pytest.mark.parametrize("factor", [1, 3])
def test_the_reference_arrow_is_on_the_scale_of_the_others(square, factor):
    picture = build(square, arrow_length=factor)
    middles, sizes = flat_arrows(picture)
    for room in (1, 0.01):
        length, label = picture.arrow_scale.reference(room)
        speed = float(label.removeprefix("Speed "))
        assert length <= room and sizes == pytest.approx(2 * middles[:, 0] * length / speed)
    assert sizes == pytest.approx(factor * flat_arrows(build(square))[1])
    assert build(square, equal_arrows=True).arrow_scale is None


def test_a_figure_draws_the_reference_arrow_to_its_own_scale(square):
    picture = build(square)
    page = field_figure([picture], View(figure=Figure(90)))
    [arrow] = [artist for artist in page.artists if isinstance(artist, Polygon)]
    [label] = [text.get_text() for text in page.texts]
    pixels_per_unit = np.ptp(page.axes[0].transData.transform([[0, 0], [1, 0]])[:, 0])
    length = picture.arrow_scale.lengths(float(label.removeprefix("Speed ")))
    assert np.ptp(arrow.get_verts()[:, 0]) == pytest.approx(length * pixels_per_unit)


@pytest.mark.parametrize("colour", ["#440154", "#fde725"])  # the ends of viridis
@pytest.mark.parametrize(("share", "least"), [(0.2, 15), (0.001, 0)])
def test_a_short_arrow_has_both_light_and_dark_in_a_figure(square, colour, share, least):
    picture = build(square)
    longest = picture.arrow_scale.longest
    short = arrows.flat_arrows(
        np.zeros((1, 3)), np.array([[share * longest, 0, 0]]), longest=longest
    )
    view = View(figure=Figure(90, axes=False))
    page = field_figure([replace(picture, layers={"arrows": Layer(short)})], view)
    page.set_facecolor(colour)
    pixels = page_pixels(page, transparent=False)[..., :3]
    assert (pixels > 240).all(axis=2).sum() > least and (pixels < 60).all(axis=2).sum() > least


def test_arrows_too_fast_for_the_scale_are_marked():
    problem = Problem(exact_pressure="x^40")
    picture = build(subject(solver.generate_mesh("grid", shape=(20, 2)), problem), arrow_count=2000)
    assert [entry.text.endswith("cut short") for entry in picture.legend] == [True]


def test_zooming_places_as_many_arrows_in_what_is_seen(square):
    def seen(x):
        camera = Camera(focus=(x - 0.5, 0.2, 0), size=(0.01, 0.01))
        middles = flat_arrows(build(square, camera=camera))[0]
        assert len(middles) < 800
        return middles[(np.abs(middles - [x, 0.7]) < 0.005).all(axis=1)]

    before, after = seen(0.3), seen(0.302)
    assert 200 < len(before) < 450
    stayed = before[before[:, 0] > 0.2971]  # panning moves none
    assert lengths(stayed[:, None] - after).min(axis=1).max() < 1e-12
    assert "arrows" not in build(square, camera=Camera(focus=(5, 5, 0), size=(0.1, 0.1))).layers


@pytest.mark.parametrize(
    "view",
    [{"cut": "clip"}, {"cut": "slices"}, {"cut": "none"}, {"arrows_in": "volume"}, {"lift": True}],
)
def test_zooming_on_a_solid_view_shortens_the_arrows(square, cube, view):
    shown = square if "lift" in view else cube
    camera = replace(PRESETS["Oblique"], size=(0.1, 0.1))
    far, near = (build(shown, camera=c, arrow_count=60, **view) for c in (None, camera))
    assert near.arrow_scale.longest < 0.3 * far.arrow_scale.longest
    sizes = [len(picture.layers["arrows"].primitives[0].points) for picture in (far, near)]
    assert 0.3 * sizes[0] < sizes[1] < 15 * sizes[0]  # the whole mesh would take 200 times as many


def test_a_log_scale_marks_what_it_cannot_show():
    shown = subject(solver.generate_mesh("grid", 9), Problem(exact_pressure="x - 0.2"), 0)
    picture = build(shown, log=True, range=(0.1, 0.5))
    marks = picture.layers["surface"].primitives[1:]
    assert [entry.text for entry in picture.legend] == [
        "zero or negative",
        "below 0.1",
        "above 0.5",
    ]
    assert [entry.colour for entry in picture.legend] == [mark.colour for mark in marks]
    areas = [area(mark.points[mark.simplices]) for mark in marks]
    assert areas == pytest.approx([0.2, 0.1, 0.3], abs=0.005)
    assert not build(shown, range=(0.1, 0.5)).legend


def test_a_log_scale_with_no_positive_value_says_that_it_is_linear():
    shown = subject(solver.generate_mesh("grid", 4), Problem(exact_pressure="-1 - x"), 0)
    assert "linear" in build(shown, log=True).scales[0].title


@pytest.mark.parametrize(("cut", "kept"), [("none", 1), ("clip", 0.4), ("cells", 1 / 3)])
def test_isosurfaces_take_chosen_values_and_obey_the_cut(cube, cut, kept):
    picture = build(
        cube, contour_values=(0.9, 0.2, 7), cut=cut, cut_position=0.4, isosurface_opacity=0.5
    )
    corners = drawn(picture, "isosurfaces")[0]
    assert np.unique(corners[..., 0].round(6)).tolist() == [0.2, 0.9]
    assert area(corners) == pytest.approx(2 * kept)
    assert corners[..., 1].min() == pytest.approx(1 - kept)
    assert picture.layers["isosurfaces"].primitives[0].opacity == 0.5
    assert picture.contour_warning == "no isosurface at 7: the pressure runs from 0 to 1"


def test_only_contours_that_the_pressure_never_reaches_are_warned_of():
    shown = subject(solver.generate_mesh("grid", 1), Problem(exact_pressure="x*y"))
    assert not build(shown, contour_values=(0, 0.95, 1)).contour_warning  # beyond the means
    warning = build(shown, contour_values=(-1, 0.5, *range(2, 10))).contour_warning
    assert warning.startswith("no contour at -1, 2, 3, 4, 5 or 4 more values: ")
    assert not build(shown, contour_values=(7,), flow_net=True).contour_warning


def test_a_slice_has_contours_and_no_sheets(cube):
    picture = build(cube, contours=3, cut="slice")
    assert "isosurfaces" not in picture.layers
    assert lines(picture, "contours")[..., 1] == pytest.approx(0.5)


def test_the_triad_follows_the_camera():
    tips = {
        arm.letter: np.sign(arm.tip.round(9)).tolist() for arm in triad_arms(PRESETS["Back"], "xyz")
    }
    assert tips == {"x": [-1, 0], "z": [0, 1]}


@pytest.mark.parametrize("dim", [2, 3])
def test_the_gradient_and_the_pressure_head_far_from_the_origin(dim):
    low = np.array([5e5, 4e6, 300][:dim])
    mesh = solver.generate_mesh("grid", shape=(2,) * dim, box=(low, low + 2))
    up = "xyz"[dim - 1]
    problem = Problem(K=7, exact_pressure=f"(x - 5e5)^2 + 3*({up} - {low[-1]})")
    shown = subject(mesh, problem)
    corners, gradient = drawn(build(shown, colour="gradient"))
    assert np.abs(gradient - np.hypot(2 * (corners[..., 0] - 5e5), 3)).max() < 1e-5
    corners, head = drawn(build(shown, colour="pressure_head"))
    x, height = corners[..., 0] - 5e5, corners[..., -1]
    assert np.abs(head - (x**2 + 3 * (height - low[-1]) - height)).max() < 1e-5


def test_edges_are_light_on_dark_colours(square):
    picture = build(square, colour_map="gray")  # black at x = 1
    xs = {
        part.colour: picture.placement.to_world(part.points)[part.simplices][..., 0]
        for part in picture.layers["edges"].primitives
    }
    assert xs[DARK_LINE].max() < 0.85 and xs[LIGHT_LINE].min() > 0.75


def test_an_item_keeps_its_colour_when_one_of_another_kind_is_added():
    mesh = solver.generate_mesh("grid", 16)
    problem = Problem(
        regions=[Region(name="lens", where="x < 0.5", K=2)],
        boundaries=[Boundary(group="xmin", pressure=0)],
        wells=[Well(name="P1", at=(0.6, 0.6), rate=1)],
    )
    more = replace(
        problem,
        boundaries=[*problem.boundaries, Boundary(group="xmax", pressure=1)],
        wells=[*problem.wells, Well(name="P2", at=(0.3, 0.3), rate=1)],
    )
    models = [solver.solve(mesh, each, 0).model for each in (problem, more)]
    before, after = (build(Subject(mesh, model)).legend for model in models)
    assert set(before) < set(after) and len({entry.colour for entry in after}) == 5
    assert outlet_colours(models[0]).items() < outlet_colours(models[1]).items()
