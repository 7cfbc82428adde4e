"""Pictures of corner-point grids: their edges, their faults and the filter of their cells."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from mvvm_gui.scene.builder import PictureBuilder
from solver import Barrier, Problem, Well
from solver.analysis.quantities import Subject
from solver.arrays import lengths
from solver.case.view import CellFilter, View, first_view
from solver.problem.model import Model
from tests.dome import dome
from tests.problems import ends
from tests.scene.test_pictures import area, drawn, lines

WHOLE = View(cut="none", exaggeration=5)


@pytest.fixture(scope="module")
def flow():
    barrier = Barrier(group="F1", conductance=0.01)
    solution = solver.solve(dome(), Problem(boundaries=ends(), barriers=[barrier]), 0)
    return Subject(solution.mesh, solution.model, solution)


def picture_of(subject, **view):
    return PictureBuilder().build(subject, replace(WHOLE, **view))


@pytest.mark.parametrize(("chosen", "shape"), [({}, (6, 4, 3)), ({"i": (2, 4), "k": 2}, (3, 4, 1))])
def test_edges_are_those_of_the_grid_and_not_of_its_triangles(flow, chosen, shape):
    assert flow.mesh.face_count > 2 * 6 * 4 * 3 * 3
    a, b, c = shape
    edges = lines(picture_of(flow, filter=CellFilter(**chosen)), "edges")
    assert len(edges) == 4 * (a * b + b * c + c * a)


@pytest.mark.parametrize("cut", ["none", "clip", "slice", "slices", "cells"])
@pytest.mark.parametrize("arrows_in", ["surface", "volume"])
def test_nothing_is_drawn_of_cells_that_fail_the_filter(flow, cut, arrows_in):
    chosen = CellFilter(i=(1, 4), value="field:PERMX", min=100)
    picture = picture_of(flow, filter=chosen, cut=cut, arrows_in=arrows_in, contours=5)
    fields, cells = flow.mesh.fields, picture.surface.cells
    assert fields["i"][cells].max() == 4 and fields["k"][cells].min() == 2
    for layer, reach in (("surface", 400.01), ("edges", 400.01), ("arrows", 440)):
        assert 300 < lines(picture, layer)[..., 0].max() < reach
    assert cut == "slice" or lines(picture, "isosurfaces")[..., 0].max() < 400.01


@pytest.mark.parametrize("cut", ["none", "clip", "slice", "cells"])
@pytest.mark.parametrize("colour", ["pressure", "setup"])
def test_a_filter_may_leave_nothing(flow, cut, colour):
    view = {"cut": cut, "colour": colour, "contours": 3, "face_fluxes": True, "log": True}
    picture = picture_of(flow, filter=CellFilter(k=9), **view)
    assert not picture.shown_cells.any() and not len(picture.surface.simplices)


def test_a_fault_is_traced_and_named_and_stands_where_the_rock_is_gone(flow):
    whole = picture_of(flow)
    trace = drawn(whole, "fault lines")[0]
    assert trace[..., 0] == pytest.approx(300)
    assert lengths(trace[:, 1] - trace[:, 0]).sum() == pytest.approx(2 * (400 + 12), rel=1e-3)
    assert [tag.text for tag in whole.tags] == ["F1"]
    assert [e.text for e in whole.legend if "barrier" in e.text] == ["1 fault (barrier)"]
    for view, share in (({"filter": CellFilter(j=1)}, 0.75), ({"cut": "clip"}, 0.5)):
        picture = picture_of(flow, **view)
        sheet = picture.layers["fault lines"].primitives[-1]
        corners = picture.placement.to_world(sheet.points)[sheet.simplices]
        assert area(corners) == pytest.approx(share * 400 * 12)
    without = picture_of(flow, faults=False)
    assert not without.tags and not any("barrier" in entry.text for entry in without.legend)


def test_other_meshes_show_their_inner_groups_only_when_asked(flow):
    plain = Subject(replace(flow.mesh, fields={}))
    assert "fault lines" not in picture_of(plain).layers
    assert [entry.text for entry in picture_of(plain, faults=True).legend] == ["1 fault (open)"]


@pytest.mark.parametrize(
    ("size", "exaggeration"),
    [((1, 1, 1), 1), ((10, 1, 1), 1), ((5, 5, 1), 1), ((10, 8, 1), 2), ((9e3, 5e3, 45), 40)],
)
def test_only_flat_solids_start_exaggerated(size, exaggeration):
    cube = solver.generate_mesh("grid", shape=(1, 1, 1))
    mesh = replace(cube, points=cube.points * np.array(size))
    assert first_view(mesh).exaggeration == exaggeration


def test_a_grid_that_is_not_solved_shows_its_permeability(flow):
    scale = picture_of(Subject(flow.mesh, flow.model)).surface_scale
    assert scale.title == "PERMX" and scale.log
    assert not picture_of(flow).surface_scale.log


def test_many_wells_share_one_entry_of_the_legend(flow):
    wells = [Well(at=(40 * n, 150), rate=-2) for n in range(1, 14)]
    model = Model(flow.mesh, Problem(wells=wells))
    legend = picture_of(Subject(flow.mesh, model), faults=False).legend
    assert [entry.text for entry in legend] == ["13 wells (rate -26)"]
