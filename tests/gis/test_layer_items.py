"""Items on the features of a layer, against the same items written out."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box

import solver
from solver import Barrier, Boundary, InputError, Observation, Problem, Region, River, Well
from solver.case.running import mesh_case
from solver.case.script import case_script
from solver.case.writing import write_case
from solver.problem.fitting import laid_out
from tests.gis.files import CORNER, SQUARE, UTM, write_layer

ENDS = [Boundary(group="xmin", pressure=1), Boundary(group="xmax", pressure=0)]
STRIPS = [box(-50, -50, 300, 1050), box(300, -50, 1050, 1050), box(2000, 0, 2100, 100)]


def flow(mesh, order=1, **items):
    return solver.solve(mesh, Problem(boundaries=ENDS, **items), order)


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
def test_zones_in_series(site, tmp_path, suffix, crs):
    file = write_layer(tmp_path / f"zones{suffix}", STRIPS, crs, Kh=[3.0, 14.0, np.nan])
    solution = flow(site, regions=[Region(file=file, K="kh")])
    assert solution.outflow["xmax"] == pytest.approx(1000 / (300 / 3 + 700 / 14), rel=1e-5)
    notes = " ".join(solution.model.notes)
    assert "Clipped 2 polygons" in notes and "left out 1 polygon outside" in notes
    assert ("Projected it from WGS 84" in notes) == (crs != UTM)


@pytest.mark.parametrize(
    "keys",
    [
        {"select": {"unit": "clay"}, "K": 0.5},
        {"select": {"CODE": ["7", 9]}, "K": 0.5},
        {"where": "code > 5", "K": 0.5},
        {"join": {"UNIT": ["sand", "clay"], "k": [1, 0.5]}, "K": "k"},
        {"join": {"feature": [2], "CODE": [0.5]}, "K": "CODE"},
    ],
)
def test_features_are_chosen_and_given_values(site, tmp_path, keys):
    file = write_layer(tmp_path / "z.shp", STRIPS, UNIT=["sand", "clay", "peat"], CODE=[1, 7, 9])
    solution = flow(site, regions=[Region(file=file, **keys)])
    assert solution.outflow["xmax"] == pytest.approx(1000 / (300 + 1400))


def test_the_later_of_two_features_wins_but_each_can_be_chosen_whole(site, tmp_path):
    file = write_layer(tmp_path / "z.gpkg", [box(0, 0, 600, 500), box(400, 0, 900, 500)], f=[1, 2])
    for keys, total in [({}, 400 * 500 + 2 * 500 * 500), ({"select": {"f": 1}}, 600 * 500)]:
        solution = flow(site, 0, regions=[Region(file=file, source="f", **keys)])
        assert solution.cell_source.sum() == pytest.approx(total)


def test_reaches_have_values_of_their_own(site, tmp_path):
    lines = [[(300, -10), (350, 500)], [(350, 500), (700, 800)], [(350, 500), (200, 900)]]
    stages, conductances = [2, 3, 4], [0.01, 0.02, 0.005]
    file = write_layer(tmp_path / "r.shp", [*map(LineString, lines)], stage=stages, c=conductances)
    layer = flow(site, rivers=[River(name="all", file=file, pressure="stage", conductance="c")])
    each = zip(lines, stages, conductances, strict=True)
    plain = flow(
        site, rivers=[River(line=a + CORNER, pressure=p, conductance=c) for a, p, c in each]
    )
    assert layer.outflow["all"] == pytest.approx(sum(plain.outflow[f"river {n}"] for n in "123"))


def test_a_wall_that_stops_short_is_closed(site, tmp_path):
    walls = [LineString([(500, 2), (520, 498)]), LineString([(520, 500), (480, 997)])]
    solution = flow(site, barriers=[Barrier(file=write_layer(tmp_path / "w.shp", walls))])
    assert abs(solution.outflow["xmax"]) < 1e-10
    assert "Snapped 3 ends" in " ".join(solution.model.notes)


def test_lines_near_the_outline_are_boundaries(site, tmp_path):
    lines = [LineString([(15, 1000), (15, 0)]), LineString([(1020, 0), (1020, 1000)])]
    file = write_layer(tmp_path / "b.shp", lines, head=[5, 3])
    solution = solver.solve(site, Problem(boundaries=[Boundary(file=file, pressure="head")]))
    assert solution.pressure(CORNER + [250, 500]) == pytest.approx(4.5, abs=0.02)


def test_wells_and_observations(site, tmp_path):
    places = [(200, 300), (700, 600), (5000, 0), (400, 800)]
    columns = {"Name": ["A", "B", "far", "A"], "Q": [1, 2, 3, 4], "h": [0.5, np.nan, 1, 2]}
    file = write_layer(tmp_path / "w.gpkg", [*map(Point, places)], **columns)
    problem = Problem(wells=[Well(file=file, rate="-Q", radius="Q/10")], boundaries=ENDS)
    with pytest.warns(solver.DoubtfulResult, match="left out 1 point outside"):
        solution = solver.solve(site, problem)
    plain = [Well(at=CORNER + places[q - 1], rate=-q, radius=q / 10) for q in (1, 2, 4)]
    assert list(solution.wells) == ["A", "B", "A (2)"]
    assert list(solution.wells.values()) == list(flow(site, wells=plain).wells.values())

    gauges = Problem(boundaries=ENDS, observations=[Observation(file=file, measured="h")])
    meshed = mesh_case(solver.Case(problem=gauges), site)
    with pytest.warns(solver.DoubtfulResult):
        observed = meshed.result(meshed.solve()).observations
    assert {own.name: own.residuals.tolist() for own in observed.each} == {
        "A": [pytest.approx(0.3)],
        "B": [],
        "A (2)": [pytest.approx(-1.4)],
    }


def test_layers_in_3d_and_in_time(site, tmp_path):
    mesh = solver.extrude(site, [0, 10, 20])
    zones = write_layer(tmp_path / "z.shp", STRIPS[:2], k=[3, 14])
    solution = flow(mesh, 0, regions=[Region(file=zones, K="k")])
    assert solution.outflow["xmax"] == pytest.approx(20 * 1000 / 150)
    wells = write_layer(tmp_path / "w.shp", [Point(400, 400)], low=[2], Q=[3])
    well = Well(file=wells, z=("low", "low + 5"), rate="-Q*t")
    model = laid_out(mesh, Problem(wells=[well]), 0, time=2.0)
    assert model.wells["well 1"].rates.sum() == pytest.approx(-6)
    assert model.wells["well 1"].ends[:, 2].tolist() == [2, 7]
    with pytest.raises(InputError, match="z: is needed in 3D"):
        laid_out(mesh, Problem(observations=[Observation(file=wells)]), 0)


CASE = """
source = 1e-6
mesh = { outline = "site.gpkg", layer = "limit", cells = 30 }
region = [{ file = "site.gpkg", layer = "zones", K = "k", join = { u = ["a", "b"], k = [2, 5] } }]
river = [{ file = "river.geojson", pressure = "stage", conductance = 1 }]
well = [{ file = "points.shp", rate = "-h/100" }]
observation = [{ file = "gauges.shp", measured = "h", label = "id" }]
"""


@pytest.fixture
def case(tmp_path):
    write_layer(tmp_path / "site.gpkg", [SQUARE], layer="limit")
    write_layer(tmp_path / "site.gpkg", STRIPS[:2], layer="zones", u=["a", "b"])
    write_layer(tmp_path / "river.geojson", [LineString([(0, 0), (900, 700)])], stage=[4])
    write_layer(tmp_path / "points.shp", [Point(100, 800)], h=[2.5])
    write_layer(tmp_path / "gauges.shp", [Point(800, 100)], h=[2.5], id=[17])
    (tmp_path / "case.toml").write_text(CASE)
    return solver.read_case(tmp_path / "case.toml")


def test_a_case_is_saved_and_scripted(case, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    write_case(case, tmp_path / "elsewhere/copy.toml")
    expected = case.solve().observations
    assert solver.read_case(tmp_path / "elsewhere/copy.toml").solve().observations == expected
    monkeypatch.chdir(tmp_path)
    exec(case_script(case), names := {})
    assert names["solution"].observations == expected


def test_a_result_needs_no_layer_files(case, tmp_path_factory, tmp_path):
    solution, result = case.solve(), tmp_path_factory.mktemp("out") / "result.vtu"
    solver.write_solution(solution, result)
    for file in tmp_path.iterdir():
        file.unlink()
    again = solver.read_solution(result)
    assert again.problem.crs == UTM and again.outflow == pytest.approx(solution.outflow)
    solved_again = solver.solve(again.mesh, again.problem)
    assert solved_again.observations == pytest.approx(solution.observations)
    assert solved_again.mesh.cell_count == solution.mesh.cell_count


def test_a_study_refines_a_case_with_layers(case):
    study = replace(case, study=replace(case.study, refinements=(0, 1), orders=(0,)))
    first, second = list(study.run_study())[-1].runs
    assert second["cells"] > 2 * first["cells"] and second["mass_balance"] < 1e-9


@pytest.mark.parametrize(
    ("items", "message"),
    [
        (lambda f: {"wells": [Well(file=f, rate=1)]}, "holds polygons, but wells need points"),
        (lambda f: {"regions": [Region(file=f, select={"u": "c"})]}, "has u = 'c'; there are 'a'"),
        (lambda f: {"regions": [Region(file=f, select={"v": 1})]}, "select: .* has no column 'v'"),
        (lambda f: {"regions": [Region(file=f, select={"u": "far"})]}, "lies outside the domain"),
        (lambda f: {"regions": [Region(file=f, where="feature > 9")]}, "holds for no feature"),
        (lambda f: {"regions": [Region(file=f, K="k")]}, "K: feature 2 of .* has no value of k"),
        (lambda f: {"regions": [Region(file=f, K="u")]}, "column 'u' .* holds text"),
        (lambda f: {"regions": [Region(file=f, K="kk")]}, "K: unknown name 'kk'"),
        (lambda f: {"regions": [Region(file=f, layer="b")]}, "it has no layer 'b'"),
        (
            lambda f: {"regions": [Region(file=f, join={"u": ["a"], "k": [1, 2]})]},
            "join: must be 1",
        ),
        (
            lambda f: {"regions": [Region(file=f, polygon=SQUARE.exterior.coords[:])]},
            "with a `file`",
        ),
        (lambda f: {"regions": [Region(where="x > 0", select={"u": "a"})]}, "applies only to"),
        (lambda f: {"regions": [Region(file=f)], "crs": "EPSG:32719"}, "but the mesh's is"),
        (lambda f: {"crs": "http://localhost/crs"}, "crs: must be a code such as"),
    ],
)
def test_faults_are_named(site, tmp_path, items, message):
    file = write_layer(tmp_path / "z.shp", STRIPS, u=["a", "b", "far"], k=[1, np.nan, 1])
    with pytest.raises(InputError, match=message):
        solver.solve(site, Problem(**items(file)))


def test_a_layer_that_misses_the_mesh(site, tmp_path):
    file = write_layer(tmp_path / "r.shp", [shapely.LineString([(5e3, 0), (6e3, 0)])])
    with pytest.raises(InputError, match=r"r.shp: no line of it lies in the domain. It reaches"):
        solver.solve(site, Problem(rivers=[River(file=file, pressure=0)]))


@pytest.mark.parametrize(
    ("K", "warning"),
    [("abs(kh)", "kh is -9999 in 1 feature of"), ("1 + 0*x", "x is the coordinate, and not")],
)
def test_a_column_that_may_mislead_is_warned_of(site, tmp_path, K, warning):
    file = write_layer(tmp_path / "zones.shp", STRIPS[:2], kh=[3.0, -9999.0], x=[1.0, 2.0])
    (found,) = laid_out(site, Problem(regions=[Region(file=file, K=K)]), 1).warnings
    assert warning in found
