"""How water tables and dry ground are drawn, probed and traced."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.primitives import LayerName
from mvvm_gui.viewmodels.picking import Hit, cell_facts, pointer_text
from solver import Aquifer, Boundary, Problem, Well
from solver.analysis.quantities import Subject, available_quantities
from solver.analysis.sampling import VelocityKind
from solver.case.view import Streamlines, View
from tests.groundwater import DAMS, dam

(WIDTH, UPSTREAM, DOWNSTREAM), _, SURFACE = DAMS[1]
QUARTERS = WIDTH * np.array([0.25, 0.5, 0.75])


def subject_of(solution):
    return Subject(solution.mesh, solution.model, solution)


@pytest.fixture(scope="module")
def section():
    mesh = solver.generate_mesh("grid", shape=(20, 28), box=((0, 0), (WIDTH, 14)))
    problem = dam(UPSTREAM, DOWNSTREAM)
    reservoir = replace(problem.boundaries[0], where=f"y < {UPSTREAM}")
    return solver.solve(mesh, replace(problem, boundaries=[reservoir, problem.boundaries[1]]), 0)


@pytest.fixture(scope="module")
def shore():
    """Still water at 5 on a bottom that rises through that level at x = 50."""
    aquifer = Aquifer(bottom="x/10", top=20, unconfined=True)
    problem = Problem(aquifer=aquifer, boundaries=[Boundary(group="xmin", pressure=5)])
    return solver.solve(
        solver.generate_mesh("grid", shape=(9, 2), box=((0, 0), (100, 20))), problem
    )


def drawn(picture, name):
    """The points that a layer uses, in the mesh's coordinates."""
    used = [own.points[own.simplices.ravel()] for own in picture.layers[name].primitives]
    return picture.placement.to_local(np.concatenate(used))


def test_a_dam_has_its_water_table_and_nothing_above_it(section):
    view = View(flow_net=True, streamlines=Streamlines(seeds="even", count=20))
    picture = PictureBuilder().build(subject_of(section), view)
    line = drawn(picture, LayerName.WATER_TABLE)
    line = line[np.argsort(line[:, 0])]
    assert np.interp(QUARTERS, *line.T) == pytest.approx(SURFACE, rel=0.03)
    assert {"water table", "dry ground"} <= {entry.text for entry in picture.legend}
    scale = picture.surface_scale
    assert (scale.low, scale.high) == pytest.approx((DOWNSTREAM, UPSTREAM), abs=0.2)
    for name in (LayerName.CONTOURS, LayerName.FLOW_NET, LayerName.STREAMLINES, LayerName.ARROWS):
        x, y = drawn(picture, name).T
        assert (y < section.pressure(np.column_stack([x.clip(0, WIDTH), y.clip(0)])) + 0.5).all()
    assert len(view.streamlines.paths(section)) == 20


def test_data_are_drawn_in_dry_ground_too(section):
    picture = PictureBuilder().build(subject_of(section), View(colour="K"))
    assert np.ptp(picture.layers[LayerName.SURFACE].primitives[0].shades) == 0
    assert drawn(picture, LayerName.SURFACE)[:, 1].max() == pytest.approx(14)
    assert "dry ground" not in {entry.text for entry in picture.legend}


def test_paths_in_a_dam(section):
    """The mean travel time is the wet pore volume over the discharge."""
    paths = Streamlines(seeds="inflow", count=100, direction="forward").paths(section)
    assert len(paths) > 95 and len(set(paths.ends_at)) == 1
    grid = np.mgrid[0.05:WIDTH:0.1, 0.05:14:0.1].reshape(2, -1).T
    volume = 0.01 * (section.pressure(grid) > grid[:, 1]).sum()
    assert paths.travel_times.mean() == pytest.approx(volume / 4.8, rel=0.05)
    stranded = solver.trace(section, [[8, 13]], direction="both")
    assert (stranded.ends_at, stranded.travel_times.tolist()) == (["dry ground"], [0])


def test_probes_say_where_it_is_dry(section):
    subject = subject_of(section)
    for point, is_dry in ((np.array([8.1, 12.5]), True), (np.array([2.1, 2.5]), False)):
        cell = int(section.mesh.locate(point[None])[0])
        text = pointer_text(subject, Hit(point, cell), VelocityKind.PROJECTION)
        assert text.endswith("dry") == is_dry == (("Ground", "dry") in cell_facts(subject, cell))
    line = solver.profile(section, (5.1, 0), (5.1, 14))
    assert line.distance[line.is_dry].min() == pytest.approx(SURFACE[1], rel=0.03)
    assert (np.isnan(line.values["pressure"]) == line.is_dry).all()
    assert line.flux == pytest.approx(4.8, rel=0.01)
    assert line.table().rows[-1][-2:] == [None, "dry"]


def test_a_plan_has_a_dry_edge_and_a_saturated_thickness(shore):
    subject = subject_of(shore)
    picture = PictureBuilder().build(subject, View(colour="thickness"))
    assert drawn(picture, LayerName.WATER_TABLE)[:, 0] == pytest.approx(50, abs=0.01)
    assert (picture.surface_scale.low, picture.surface_scale.high) == pytest.approx(
        (0, 5), abs=1e-3
    )
    assert "pressure_head" not in available_quantities(subject)


def test_recharge_starts_and_ends_at_the_water_table():
    sides = [Boundary(group="ymax", flux=-0.02), Boundary(group="xmax", pressure=4, seepage=True)]
    mesh = solver.generate_mesh("grid", shape=(10, 10), box=((0, 0), (20, 10)))
    solution = solver.solve(mesh, Problem(water_table=True, boundaries=sides), 0)
    paths = Streamlines(seeds="inflow", count=6, direction="forward").paths(solution)
    back = solver.trace(solution, [[15, 3]], direction="backward")
    assert len(paths) == 6 and back.ends_at == ["dry ground"]
    points = np.vstack([paths.points[paths.rows.offsets[:-1]], back.ends])
    assert solution.pressure(points) == pytest.approx(points[:, 1], abs=0.3)


@pytest.mark.parametrize("cut", ["clip", "slice", "slices", "cells", "none"])
def test_in_3d_the_water_table_is_a_surface(cut):
    mesh = solver.generate_mesh("grid", shape=(2, 2, 4), box=((0, 0, 0), (8, 8, 4)))
    problem = Problem(water_table=True, boundaries=[Boundary(where="z < 2", pressure=2.5)])
    picture = PictureBuilder().build(subject_of(solver.solve(mesh, problem, 0)), View(cut=cut))
    assert drawn(picture, LayerName.WATER_TABLE)[:, 2] == pytest.approx(2.5, abs=1e-4)
    wet = picture.layers[LayerName.SURFACE].primitives[0]
    heights = picture.placement.to_local(wet.points)[wet.simplices, 2]
    assert heights.max() == pytest.approx(2.5, abs=1e-4)
    assert (heights > 2.499).all(axis=1).any() == (cut in ("clip", "cells", "none"))


def test_capture_zones_are_outlined_with_their_areas():
    well = Well(name="P", at=(0.5, 0.5), radius=0.001, rate=-1)
    solution = solver.solve(solver.generate_mesh("grid", 9), Problem(wells=[well]), 0)
    picture = PictureBuilder().build(subject_of(solution), View(capture_times=(0.1,)))
    assert "P within 0.1: area 0.1" in {entry.text for entry in picture.legend}
    radii = np.hypot(*(drawn(picture, LayerName.CAPTURE_ZONES) - 0.5).T)
    assert radii == pytest.approx(np.sqrt(0.1 / np.pi), rel=0.05)
