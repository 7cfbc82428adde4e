"""Exported at each column width, no figure has text outside its page or on other text."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

import solver
from mvvm_gui.bundled import EXAMPLES, example_path
from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.camera import PRESETS
from mvvm_gui.scene.captions import captions as captions_of
from mvvm_gui.scene.captions import difference_caption
from mvvm_gui.scene.comparison import side_by_side
from mvvm_gui.scene.error_plot import plot_errors
from mvvm_gui.scene.figure import field_figure
from mvvm_gui.scene.page import save_page
from mvvm_gui.scene.plot_figure import plot_figure
from mvvm_gui.scene.plots import plot_profile
from mvvm_gui.scene.vtk_renderer import render_image
from mvvm_gui.viewmodels.figure_fields import COLUMN_WIDTHS
from solver.facade.cases import Camera, Figure, Method, View
from solver.facade.results import Abscissa, ProfileQuantity, Subject
from tests.scene.overprints import faults_among, read_svg, text_faults, written

PROBLEM = solver.Problem(exact_pressure="sin(3*x + 2*y)")
CAPTIONS = ["MVVM-BDM, k = 1, 1,024 cells", "MVEM, k = 2, 16,384 cells, without deep well"]
WORDY = Figure(
    title=r"The pressure of $-\nabla\cdot(K\nabla p) = f$, under a title too long for a column",
    x_label="Easting $x$ (m)",
    y_label="Northing $y$ from the river's mouth (m)",
    z_label="Elevation $z$ (m)",
    colour_label=r"Head $h = \frac{p}{\rho g} + z$ above the datum of the survey (m)",
    font="serif",
    math=True,
)


@cache
def solved(example):
    case = solver.read_case(example_path(example))
    mesh = case.mesh
    if mesh.cells:
        mesh = replace(mesh, cells=min(mesh.cells, 64))
    elif mesh.shape:
        mesh = replace(mesh, shape=tuple(min(count, 15) for count in mesh.shape))
    solution = replace(case, mesh=mesh, order=0).solve()
    return Subject(solution.mesh, solution.model, solution), case.view


def blank(*_):
    """In place of a solid's image, which is slow to render and moves no text."""
    return np.zeros((2, 2, 4))


def rendering_once():
    """A solid's image has the same shape at every width."""
    images = []

    def render(*arguments):
        if not images:
            images.append(render_image(*arguments))
        return images[0]

    return render


def field(example, captions=(), render=blank, **changes):
    subject, view = solved(example)
    view = replace(view, streamlines=replace(view.streamlines, count=2), **changes)
    pictures = [PictureBuilder().build(subject, view)] * max(1, len(captions))
    return pages_of(pictures, view, captions, render)


def pages_of(pictures, view, captions, render=blank):
    """A function from the settings to the page."""
    return lambda settings: field_figure(pictures, replace(view, figure=settings), captions, render)


@pytest.fixture
def check_columns(tmp_path):
    """Export at each width, and read the files. Returns the text of the last."""

    def check(page_for, settings=None):
        for width in COLUMN_WIDTHS:
            page = page_for(replace(settings or Figure(), width=width, dpi=72))
            save_page(page, tmp_path / "figure.svg")
            lines, sheet = read_svg(tmp_path / "figure.svg")
            assert len(lines) > 5 and faults_among(lines, sheet) == [], width
            assert sheet.bounds[2] / 72 * 25.4 == pytest.approx(width)
        return " ".join(text for text, _ in lines)

    return check


@pytest.mark.parametrize("example", EXAMPLES)
def test_examples(check_columns, example):
    check_columns(field(example, render=rendering_once()))


@pytest.mark.parametrize(
    ("example", "changes"),
    [
        ("aquifer", {"lift": True}),
        ("layered-block", {"captions": CAPTIONS}),
    ],
)
def test_lifted_and_compared_views(check_columns, example, changes):
    check_columns(field(example, **changes))


@pytest.mark.parametrize(
    ("example", "changes"),
    [
        ("aquifer", {}),
        ("dam", {"captions": CAPTIONS}),
        ("layered-block", {"exaggeration": 1}),
        ("cube", {"cut": "slice", "camera": PRESETS["Front"]}),
    ],
)
def test_long_labels_in_the_narrowest_column(example, changes):
    assert text_faults(field(example, **changes)(replace(WORDY, width=82.55, dpi=72))) == []


@pytest.mark.parametrize("example", ["five-spot", "layered-block"])
def test_a_given_height_is_kept(example):
    page = field(example)(Figure(width=90, dpi=72, height=60))
    assert text_faults(page) == [] and page.get_figheight() * 25.4 == pytest.approx(60)


@pytest.mark.slow
def test_a_comparison_and_its_difference_on_a_log_scale(check_columns, meshes):
    old = solver.solve(meshes[0], PROBLEM, 1, method="mvvm-bdm")
    new = solver.solve(meshes[1], PROBLEM, 2, method="mvem")
    kept, current = (Subject(solution.mesh, solution.model, solution) for solution in (old, new))
    view, builders = View(colour="ux", log=True), (PictureBuilder(), PictureBuilder())
    pair = pages_of(side_by_side(builders, kept, current, view), view, captions_of(old, new))
    texts = check_columns(pair)
    assert "zero or negative" in texts and "Speed" in texts
    difference = builders[1].build_difference(current, kept, view)
    check_columns(pages_of([difference], view, [difference_caption(old, new)]))


@pytest.mark.slow
def test_solid_axes_from_any_side():
    cameras = [
        Camera(direction=d, up=(0, 0, 1))
        for d in np.random.default_rng(1).normal(size=(5, 3)).tolist()
    ]
    close_up = replace(PRESETS["Oblique"], focus=(0.3, -0.3, 0), size=(0.5, 0.4))
    for camera in (*cameras, close_up, PRESETS["Top"]):
        page = field("layered-block", camera=camera, arrows=False)(Figure(width=82.55, dpi=72))
        assert text_faults(page) == [], camera
        assert bool(page.artists) == (camera is close_up)  # the triad


def test_solid_axes_have_their_ends_and_their_names_apart():
    texts = [text for text, _ in written(field("layered-block")(Figure(dpi=72)))]
    assert {"x", "y", "z", "600", "400", "200", "60"} <= set(texts) and texts.count("0") == 3


def test_the_height_of_a_lifted_view_is_its_pressure():
    subject, view = solved("dam")
    picture = PictureBuilder().build(subject, replace(view, lift=True))
    pressures = subject.solution.pressure_field.at(picture.surface.cells, picture.surface.points)
    assert picture.heights == pytest.approx((pressures.min(), pressures.max()))


@pytest.fixture(scope="module")
def meshes():
    return [solver.generate_mesh("grid", cells) for cells in (4, 16, 64)]


@pytest.fixture(scope="module")
def three_methods(meshes):
    return solver.study(meshes, PROBLEM, (0, 1, 2), methods=tuple(Method), bound=True)


def plotted(plot, kind, **what):
    return lambda settings: plot_figure(partial(plot, **what), settings, kind)


@pytest.mark.slow
def test_each_error_of_three_methods(check_columns, three_methods):
    for quantity in three_methods.quantities():
        against = Abscissa.MESH_SIZE
        check_columns(
            plotted(
                plot_errors, "convergence", study=three_methods, quantity=quantity, against=against
            )
        )


@pytest.mark.parametrize("against", [a for a in Abscissa if a is not Abscissa.MESH_SIZE])
def test_errors_against_the_other_abscissas(check_columns, meshes, against):
    study = solver.study(meshes, PROBLEM, (0, 1))
    quantity, low = study.quantities()[0], Figure(height=55)
    pages = plotted(plot_errors, "convergence", study=study, quantity=quantity, against=against)
    check_columns(pages, low)


def test_profiles(check_columns, meshes):
    profiles = [
        (caption, solver.profile(solver.solve(meshes[0], PROBLEM, k), (0, 0.2), (1, 0.7)))
        for k, caption in enumerate(CAPTIONS)
    ]
    for quantity in (ProfileQuantity.PRESSURE, ProfileQuantity.SPEED):
        check_columns(plotted(plot_profile, "profile", profiles=profiles, quantity=quantity))


def test_the_checks_find_faults(tmp_path):
    page = field("paper-1")(Figure(dpi=72))
    page.text(0.99, 0.5, "outside")
    page.text(0.3, 0.5, "under")
    page.text(0.3, 0.5, "over", rotation=30)
    page.text(0.6, 0.5, "two\nlines", rotation=60, ha="right")
    save_page(page, tmp_path / "figure.svg")
    lines, sheet = read_svg(tmp_path / "figure.svg")
    for faults in (text_faults(page), faults_among(lines, sheet)):
        assert set(faults) == {"'outside' is cut off", "'under' is on 'over'"}
    for (text, in_file), (_, drawn) in zip(lines, written(page), strict=True):
        left, top, right, bottom = in_file.bounds
        flipped = left, sheet.bounds[3] - bottom, right, sheet.bounds[3] - top
        assert flipped == pytest.approx(drawn.bounds, abs=0.5), text
