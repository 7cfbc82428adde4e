"""Pictures of rivers, barriers, fractures and bores."""

import numpy as np
import pytest

import solver
from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.item_colours import FEATURE_COLOURS
from solver import Barrier, Boundary, Fracture, Leakage, Problem, River, Well
from solver.analysis.quantities import Subject
from solver.arrays import lengths
from solver.case.view import View

ENDS = [Boundary(group="xmin", pressure=1), Boundary(group="xmax", pressure=0)]
WALL = Barrier(name="wall", line=[[0.4, 0], [0.4, 1]], conductance=1)  # p jumps from 0.8 to 0.3


def solved(mesh, **items):
    solution = solver.solve(mesh, Problem(boundaries=ENDS, **items))
    return Subject(solution.mesh, solution.model, solution)


def marker_lines(picture, table="barrier"):
    """(segments, 2, 3), in the scene."""
    [lines] = [
        primitive.points[primitive.simplices]
        for primitive in picture.layers["markers"].primitives
        if primitive.colour in FEATURE_COLOURS[table] and primitive.simplices.shape[1] == 2
    ]
    return lines


def test_the_jump_at_a_wall_is_sharp_in_contours_and_when_lifted():
    subject = solved(solver.generate_mesh("voronoi", 30), barriers=[WALL])
    flat = PictureBuilder().build(subject, View(contours=3))
    contours = flat.placement.to_world(flat.layers["contours"].primitives[0].points)
    assert contours[:, 0] == pytest.approx(0.5)  # 0.25; the levels 0.5 and 0.75 lie in the jump
    heights = marker_lines(PictureBuilder().build(subject, View(lift=True)))[..., 2]
    assert np.unique(heights.round(6)) == pytest.approx(0.45 * np.array([-0.2, 0.3]))


def test_a_slice_of_a_solid_shows_only_where_a_wall_crosses_it():
    subject = solved(solver.generate_mesh("grid", shape=(3, 3, 2)), barriers=[WALL])
    for cut, length in (("slice", 1), ("none", 4), ("clip", 5)):
        lines = marker_lines(PictureBuilder().build(subject, View(cut=cut, arrows=False)))
        assert lengths(lines[:, 1] - lines[:, 0]).sum() == pytest.approx(length)


def test_a_network_of_fractures_has_one_entry_in_the_legend():
    levels = np.linspace(0.1, 0.9, 12)
    fractures = [Fracture(line=[[0, y], [1, y]], aperture=1e-4, K=1e3) for y in levels]
    subject = solved(solver.generate_mesh("grid", 9), fractures=fractures, barriers=[WALL])
    legend = [entry.text for entry in PictureBuilder().build(subject, View()).legend]
    assert legend == ["xmin (pressure)", "xmax (pressure)", "wall (barrier)", "12 fractures"]


def test_rivers_and_leakages_are_told_apart_and_keep_their_colours():
    def legend(count):
        rows = [(row + 0.5) / 12 for row in range(count)]
        rivers = [River(line=[[0.5, y], [1, y]], pressure=0, conductance=1) for y in rows]
        lakes = [Leakage(where=f"abs(y - {y}) < 0.01", pressure=0, conductance=1) for y in rows]
        subject = solved(solver.generate_mesh("grid", shape=(2, 12)), rivers=rivers, leakages=lakes)
        picture = PictureBuilder().build(subject, View(arrows=False))
        return {entry.text: entry.colour for entry in picture.legend}

    few, many = legend(3), legend(11)
    assert few.items() < many.items() and len(set(many.values())) == len(many)
    assert {"river 8", "3 other rivers", "leakage 8", "3 other leakages"} <= many.keys()


def test_the_speed_at_a_bore_is_marked_and_sets_no_scale():
    well = Well(at=(0.5, 0.5), radius=1e-4, rate=-1)  # 1,600 at its wall
    subject = solved(solver.generate_mesh("grid", 100), wells=[well])
    picture = PictureBuilder().build(subject, View(colour="speed", face_fluxes=True))
    [scale] = picture.scales
    assert scale.high < 30 and scale.is_exceeded[1]
    arrows = picture.layers["face fluxes"].primitives[0].points.reshape(-1, 7, 3)
    assert np.median(np.ptp(arrows, axis=1).max(axis=1)) > 0.003


def test_the_drawdown_under_the_marker_of_a_well_is_marked_and_sets_no_scale():
    well = Well(name="P1", at=(0.5, 0.5), radius=1e-4, rate=-1)
    subject = solved(solver.generate_mesh("grid", 100), wells=[well])
    [scale] = PictureBuilder().build(subject, View()).scales
    assert subject.solution.wells["P1"]["pressure"] < scale.low - 0.5 and scale.low < 0.1
    assert scale.high == pytest.approx(1, abs=1e-3) and scale.is_exceeded == (True, False)


def test_a_clip_leaves_a_drawn_area_in_sight():
    near_half = [[0.2, 0.1], [0.4, 0.1], [0.4, 0.3], [0.2, 0.3]]
    lake = Leakage(polygon=near_half, pressure=1, conductance=1)
    subject = solved(solver.generate_mesh("grid", shape=(3, 3, 2)), leakages=[lake])
    picture = PictureBuilder().build(subject, View(cut="clip", arrows=False))
    lines = marker_lines(picture, "leakage")
    assert lengths(lines[:, 1] - lines[:, 0]).sum() == pytest.approx(1.6)  # its top and its bottom
