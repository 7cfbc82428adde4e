"""Error plots and profiles."""

from functools import partial

import numpy as np
import pytest
from shapely import LineString, Polygon

import solver
from mvvm_gui.scene.error_plot import plot_errors
from mvvm_gui.scene.plot_figure import plot_figure
from mvvm_gui.scene.plots import plot_profile
from solver.facade.cases import Figure
from solver.facade.results import Abscissa, ErrorQuantity, ProfileQuantity

PROBLEM = solver.Problem(exact_pressure="sin(x + 2*y)")


def plotted(plot, **what):
    return plot_figure(partial(plot, **what), Figure(), "convergence").axes[0]


@pytest.fixture(scope="module")
def study():
    meshes = [solver.generate_mesh("grid", cells) for cells in (16, 64, 256)]
    return solver.study(meshes, PROBLEM, (1, 2), methods=("mvvm", "mvvm-bdm", "mvem"))


@pytest.mark.parametrize(
    ("against", "slopes"), [(Abscissa.MESH_SIZE, [2, 3]), (Abscissa.UNKNOWNS, [-1, -1.5])]
)
def test_triangles_have_the_slopes_of_theory(study, against, slopes):
    axes = plotted(plot_errors, study=study, quantity=ErrorQuantity.VELOCITY, against=against)
    sides = [np.diff(np.log(patch.get_xy()[[0, 2]]), axis=0)[0] for patch in axes.patches]
    assert [rise / run for run, rise in sides] == pytest.approx(slopes)
    assert [float(text.get_text().replace("−", "-")) for text in axes.texts] == slopes


@pytest.mark.parametrize("against", [Abscissa.MESH_SIZE, Abscissa.UNKNOWNS])
def test_triangles_keep_off_the_lines(study, against):
    axes = plotted(plot_errors, study=study, quantity=ErrorQuantity.PRESSURE, against=against)
    lines = [LineString(np.log(line.get_xydata())) for line in axes.lines]
    assert axes.patches
    for patch in axes.patches:
        assert not Polygon(np.log(patch.get_xy())).intersects(lines).any()


def test_lines_differ_without_their_colours(study):
    axes = plotted(plot_errors, study=study, quantity=ErrorQuantity.PRESSURE, against=Abscissa("h"))
    assert len({(line.get_marker(), line.get_fillstyle()) for line in axes.lines}) == 6


def test_one_mesh_is_plotted_over_its_orders():
    study = solver.study([solver.generate_mesh("grid", 16)], PROBLEM)
    against = study.natural_abscissa
    axes = plotted(plot_errors, study=study, quantity=ErrorQuantity.PRESSURE, against=against)
    assert [list(line.get_xdata()) for line in axes.lines] == [[0, 1, 2]]
    assert (axes.get_xscale(), axes.get_yscale()) == ("linear", "log")


def test_a_profile_overlays_the_compared_and_the_exact_solution():
    mesh = solver.generate_mesh("grid", 4)
    profiles = [
        (f"k = {k}", solver.profile(solver.solve(mesh, PROBLEM, k), (0, 0.2), (1, 0.7)))
        for k in (0, 1)
    ]
    axes = plotted(plot_profile, profiles=profiles, quantity=ProfileQuantity.SPEED)
    assert [line.get_label() for line in axes.lines] == ["k = 0", "k = 1", "Exact"]
