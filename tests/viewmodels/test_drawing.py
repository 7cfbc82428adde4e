"""Drawing shapes, making items of them, and changing them afterwards."""

from dataclasses import replace

import numpy as np
import pytest

from mvvm_gui.viewmodels.highlights import Pen, strokes
from mvvm_gui.viewmodels.shapes import Box, Circle, Shape, shape_from, shapes_of
from mvvm_gui.viewmodels.tool_kinds import Tool
from solver import Barrier, Boundary, Problem, Region, River
from solver.case.mesh_source import MeshSource
from tests.viewmodels.cases import SQUARE, with_problem
from tests.viewmodels.mouse import Mouse

TRIANGLE = (0.2, 0.2), (0.8, 0.3), (0.4, 0.7)
BOX = (0.2, 0.2), (0.6, 0.2), (0.6, 0.6), (0.2, 0.6)


@pytest.fixture
def mouse_on(start, wait):
    def started(case=SQUARE, **changes):
        session = start(with_problem(case, **changes))
        return session, Mouse(session, wait)

    return started


def region_area(session):
    return session.mesh.cell_measures[session.model.region_of == 0].sum()


def test_a_polygon_is_closed_at_its_first_corner_and_cut_out_of_the_mesh(session, mouse):
    mouse.click(Tool.POLYGON, *TRIANGLE, (0.9, 0.9))
    mouse.tools.take_back_point()
    mouse.tools.click(mouse.picker, mouse.pixel(TRIANGLE[0]) + 3)
    assert list(mouse.tools.assignments()) == [
        "Region",
        "Recharge",
        "Leakage",
        "River",
        "Barrier",
        "Fracture",
    ]
    mouse.make("Region")
    assert session.case.problem.regions[0].polygon == TRIANGLE
    assert region_area(session) == pytest.approx(0.14)
    assert session.input_mesh.cell_count == 16 < session.mesh.cell_count
    assert mouse.display.scene.subject.mesh is session.solution.mesh is session.mesh


def test_a_polygon_that_crosses_itself_keeps_its_points(mouse):
    mouse.click(Tool.POLYGON, (0.2, 0.2), (0.8, 0.8), (0.8, 0.2), (0.2, 0.8))
    mouse.tools.finish_sketch()
    sketch = mouse.tools.sketch
    assert sketch.refusal == "The polygon crosses itself at (0.5, 0.5)." and not sketch.finished
    mouse.tools.take_back_point()
    mouse.tools.finish_sketch()
    assert len(sketch.finished.vertices) == 3 and not sketch.refusal


def test_points_are_tidy_and_snap_to_the_boundary_and_to_other_shapes(mouse_on):
    outline = (0, 0), (1, 0), (1, 0.4321), (0, 1)
    case = replace(SQUARE, mesh=MeshSource(outline=outline, cells=20))
    _, mouse = mouse_on(case, barriers=[Barrier(line=((0.3217, 0.1234), (0.3217, 0.5)))])
    clicks = (
        (0.6012, 0.2489),
        (0.326, 0.127),
        (0.327, 0.3),
        (0.7, 0.006),
        (0.994, 0.43),
        (0.5, 0.71),
    )
    mouse.click(Tool.POLYLINE, *clicks)
    *exact, slanted = (tuple(point) for point in mouse.tools.sketch.points)
    assert exact == [(0.6, 0.25), (0.3217, 0.1234), (0.3217, 0.3), (0.7, 0), (1, 0.4321)]
    assert slanted[1] == pytest.approx(1 - 0.5679 * slanted[0], abs=1e-10)


def test_new_items_take_the_scales_of_the_case(mouse_on):
    box = (500_000, 4_000_000), (502_000, 4_002_000)
    ends = [Boundary(group="xmin", pressure=120), Boundary(group="xmax", pressure=100)]
    case = replace(SQUARE, mesh=MeshSource(generate="grid", cells=16, box=box))
    session, mouse = mouse_on(case, K=3e-5, boundaries=ends)
    mouse.sketch(Tool.POLYLINE, (500_750, 4_000_400), (500_750, 4_001_600))
    assert list(mouse.tools.assignments()) == ["River", "Barrier", "Fracture"]
    mouse.make("River")
    mouse.sketch(Tool.POLYLINE, (501_000, 4_000_300), (501_800, 4_000_500))
    mouse.make("Fracture")
    mouse.click(Tool.WELL, (501_500, 4_001_500))
    problem = session.case.problem
    assert problem.rivers[0].pressure == pytest.approx(112.5, abs=0.5)
    assert (problem.fractures[0].aperture, problem.fractures[0].K) == (0.2, 0.3)
    assert (problem.wells[0].at, problem.wells[0].radius) == ((501_500, 4_001_500), 0.2)
    assert 80 < session.solution.wells["well 1"]["pressure"] < 100


def test_a_box_stays_a_box_and_each_drag_is_one_step(mouse_on):
    session, mouse = mouse_on(regions=[Region(polygon=BOX, K=2)])
    before = session.case
    mouse.reshape((0.6, 0.6), (0.9, 0.7))
    assert session.case.problem.regions[0].polygon == (
        (0.2, 0.2),
        (0.9, 0.2),
        (0.9, 0.7),
        (0.2, 0.7),
    )
    assert session.document.undo_label == "Reshape region"
    mouse.reshape((0.5, 0.2), (0.4, 0.3))
    assert session.case.problem.regions[0].polygon[0] == (0.1, 0.3)
    assert session.document.undo_label == "Move region"
    assert region_area(session) == pytest.approx(0.35)
    session.document.undo()
    session.document.undo()
    assert session.case == before


def test_an_edge_is_dragged_only_once_its_shape_is_chosen(mouse_on):
    _, mouse = mouse_on(regions=[Region(name="clay", polygon=BOX, K=2)])
    reshaping = mouse.tools.reshaping
    mouse.tools.hover(mouse.plan, mouse.pixel((0.4, 0.2)))
    assert not reshaping.can_drag and reshaping.hint == "clay: click to choose it"
    mouse.click(Tool.INSPECT, (0.4, 0.2))
    assert reshaping.can_drag and mouse.tools.cell == -1


def test_a_circle_stays_a_circle(session, mouse):
    mouse.sketch(Tool.CIRCLE, (0.5, 0.5), (0.62, 0.66))
    mouse.make("Region")
    assert region_area(session) == pytest.approx(np.pi * 0.2**2, rel=1e-6)
    mouse.reshape((0.7, 0.5), (0.8, 0.5))
    mouse.reshape((0.5, 0.5), (0.45, 0.6))
    [circle] = shapes_of(session.case.problem.regions[0])
    assert isinstance(circle, Circle) and (*circle.centre, circle.radius) == (0.45, 0.6, 0.3)


@pytest.mark.parametrize(
    ("centre", "radius"), [((0, 0), 1), ((512_345.5, 4_100_000), 0.35), ((-3e-6, 1e-6), 1e-7)]
)
def test_a_circle_is_known_by_its_corners(centre, radius):
    value = Circle.around(np.array(centre), radius).value
    circle = shape_from("polygon", value)
    assert (tuple(circle.centre), circle.radius) == (centre, radius)
    dented = ((value[0][0] - radius / 100, value[0][1]), *value[1:])
    assert type(shape_from("polygon", dented)) is Shape
    assert type(shape_from("polygon", BOX)) is Box


def test_vertices_are_added_and_removed_but_a_crossing_is_refused(mouse_on, failures):
    session, mouse = mouse_on(regions=[Region(polygon=TRIANGLE, K=2)])
    mouse.double_click((0.5, 0.25))
    assert session.case.problem.regions[0].polygon[1] == (0.5, 0.25)
    before = session.case
    mouse.reshape((0.5, 0.25), (0.8, 0.8))
    assert "crosses itself" in str(failures.pop()) and session.case is before
    mouse.double_click((0.5, 0.25))
    assert session.case.problem.regions[0].polygon == TRIANGLE
    mouse.double_click(TRIANGLE[0])
    assert "three or more" in str(failures.pop())


def test_a_line_outside_the_domain_is_shown_and_can_be_dragged_in(mouse_on):
    session, mouse = mouse_on(rivers=[River(line=((1.1, 0.2), (1.1, 0.8)), pressure=0)])
    assert "outside the domain" in str(session.error)
    assert [s.pen for s in strokes(mouse.tools, session.case, mouse.display.scene)] == [Pen.DASHES]
    mouse.reshape((1.1, 0.2), (0.5, 0.2))
    assert session.is_current
    pens = [s.pen for s in strokes(mouse.tools, session.case, mouse.display.scene)]
    assert pens == [Pen.HALO, Pen.HANDLES]


def test_a_solid_is_drawn_on_in_plan(mouse_on):
    case = replace(SQUARE, mesh=MeshSource(generate="grid", cells=9, heights=(0, 0.5)))
    session, mouse = mouse_on(case)
    mouse.sketch(Tool.BOX, BOX[0], BOX[2])
    mouse.make("Region")
    assert region_area(session) == pytest.approx(0.08)
    mouse.tools.choose(Tool.INSPECT)
    mouse.display.look(None)  # from an angle
    mouse.reshape(BOX[2], (0.7, 0.8))
    assert region_area(session) == pytest.approx(0.15)


def test_a_drawing_outlives_a_new_cut(session, mouse):
    mouse.click(Tool.POLYLINE, (0.1, 0.1))
    session.edit("Add region", replace(SQUARE, problem=Problem(regions=[Region(polygon=BOX)])))
    mouse.wait()
    assert len(mouse.tools.sketch.points) == 1
