"""Layers between uneven surfaces, which may thin to nothing."""

import os
import runpy
from pathlib import Path

import numpy as np
import pytest
import shapely

import solver
from solver import Barrier, Boundary, Problem, Region, River, Well
from solver.arrays import Ragged
from solver.case.script import case_script
from solver.case.writing import write_case
from solver.errors import NoDataError
from solver.mesh import triangulation
from solver.mesh.draft import Labels
from solver.mesh.generate import patterns
from solver.mesh.layered.recognising import layering_of
from solver.mesh.polygons import build_polygons

GROUND = "0.2*sin(7*x)*cos(5*y)"
LENSES = [
    f"{GROUND} - 0.5",
    f"{GROUND} - 0.1",
    f"{GROUND} - 0.1 + 0.08*max(0, sin(8*x + 5*y))",
    GROUND,
]
LINEAR = Problem(exact_pressure="1 + x - 2*y + 3*z")
DOWNWARD = [Boundary(group="zmax", pressure=1), Boundary(group="zmin", pressure=0)]


def assert_linear_is_exact(mesh, problem=LINEAR, order=0):
    solution = solver.solve(mesh, problem, order)
    assert np.abs(solution.cell_velocity - [-1, 2, -3]).max() < 1e-7
    return solution


def plan_areas(mesh, faces):
    return mesh.face_measures[faces] * mesh.face_normals[faces, 2]


@pytest.mark.parametrize("kind", ["voronoi", "triangles", "nonconvex"])
def test_pinched_layers_conform_and_need_no_repair(kind, monkeypatch):
    plan = solver.generate_mesh(kind, 24, lloyd=2)
    monkeypatch.delattr(patterns, "build_polyhedra")
    monkeypatch.delattr(triangulation, "convex_pieces")
    mesh = solver.extrude(plan, LENSES)
    assert mesh.cell_measures.sum() == pytest.approx(0.5, rel=1e-12)
    # A hole would add to the floors and roofs on the boundary.
    assert np.abs(plan_areas(mesh, mesh.boundary_faces)).sum() == pytest.approx(2)
    assert plan_areas(mesh, mesh.face_groups["zmax"]).sum() == pytest.approx(1)
    assert plan_areas(mesh, mesh.face_groups["zmin"]).sum() == pytest.approx(-1)
    assert layering_of(mesh) is not None
    assert_linear_is_exact(mesh, order=1)


def test_a_wedge_has_its_volume_and_its_numbers():
    plan = solver.generate_mesh("grid", shape=(4, 1))
    mesh = solver.extrude(plan, [0, "max(0, x - 0.5)", 1], layers=2)
    assert mesh.kept_cells.tolist() == [False, False, True, True] * 2 + [True] * 8
    assert mesh.fields["layer"].tolist() == [0, 0, 1, 1, *[2] * 4, *[3] * 4]
    assert mesh.cell_measures[:4] == pytest.approx(np.array([1, 3, 1, 3]) / 64)
    for values, expected in [(np.arange(16), [2, 3, 6, 7, 8]), (np.arange(4), [2, 3, 2, 3, 0])]:
        solution = solver.solve(mesh, Problem(source=values), 0)
        assert (solution.cell_source / mesh.cell_measures)[:5] == pytest.approx(expected)


def test_heights_may_be_arrays_functions_and_cell_values():
    points = [[0, 0], [1, 0], [1, 1], [0, 1], [4, 0], [4, 1]]
    plan = solver.polygon_mesh(points, [[0, 1, 2, 3], [1, 4, 5, 2]], fields={"Top": [10, 14]})
    mesh = solver.extrude(plan, [-plan.points[:, 0], lambda x, y: y + 1, "top"])
    assert mesh.cell_measures[:2] == pytest.approx([2, 12])
    assert set(mesh.points[mesh.points[:, 0] == 1, 2]) == {-1, 1, 2, 13}  # the mean by area


def test_crossing_surfaces_stay_between_the_first_and_the_last():
    mesh = solver.extrude(solver.generate_mesh("grid", shape=(4, 1)), [0, "1.5 - 2*x", 1])
    assert np.bincount(mesh.fields["layer"].astype(int), mesh.cell_measures) == pytest.approx(
        [0.5] * 2
    )
    lowered, raised, _ = mesh.repairs
    assert lowered.startswith("Lowered height 2 ('1.5 - 2*x')") and "up to 0.5 at (0, " in lowered
    assert raised.startswith("Raised height 2") and "2 points" in raised


@pytest.mark.parametrize(
    ("heights", "cause"),
    [
        (["x", "x - 1"], r"height 2 \('x - 1'\) is nowhere above height 1"),
        ([0, "x", "x"], "height 3 .* is nowhere above height 2"),
        ([0, "1/x"], r"heights\[2\]: is not finite at \(0, "),
        ([0, "dem"], "unknown name 'dem'"),
        ([0, [1, 2]], "each of the plan's 9 points"),
        ([0, np.full(9, np.nan)], "is not finite"),
        ([1, 0], "ascend"),
    ],
)
def test_bad_heights(heights, cause):
    with pytest.raises(solver.InputError, match=cause):
        solver.extrude(solver.generate_mesh("grid", 4), heights)


def test_a_crack_in_the_plan_stays_open():
    points = [[0, 0], [1, 0], [1, 1], [0, 1], [1, 0], [2, 0], [2, 1], [1, 1]]
    plan = build_polygons(
        np.array(points, float), Ragged.from_matrix(np.arange(8).reshape(2, 4)), Labels(weld=False)
    )
    ends = [Boundary(group="xmin", pressure=1), Boundary(group="xmax", pressure=0)]
    lens = Region(polygon=[[0.5, 0.2], [1.5, 0.2], [1.5, 0.7]], K=5)
    mesh = solver.extrude(plan, [0, "1 + x*y"])
    assert solver.solve(mesh, Problem(boundaries=ends, regions=[lens]), 0).outflow[
        "xmax"
    ] == pytest.approx(0, abs=1e-10)


def test_a_thin_aquitard_under_rough_ground_has_its_resistance():
    plan = solver.generate_mesh("voronoi", 12, box=[[0, 0], [3000, 3000]], lloyd=3)
    ground = 5 * np.random.default_rng(0).normal(size=len(plan.points))
    mesh = solver.extrude(plan, [-200, ground, ground + 1, 200])
    problem = Problem(K="where(layer == 1, 1e-4, 10)", boundaries=DOWNWARD)
    assert solver.solve(mesh, problem, 0).outflow["zmin"] == pytest.approx(
        9e6 / (1e4 + 39.9), rel=2e-3
    )


@pytest.fixture(scope="module")
def lenses():
    return solver.extrude(solver.generate_mesh("voronoi", 30, lloyd=3), LENSES)


def test_polygons_are_cut_in_plan(lenses, tmp_path):
    zone = [[0.13, 0.2], [0.8, 0.27], [0.5, 0.5], [0.6, 0.9]]
    problem = Problem(exact_pressure=LINEAR.exact_pressure, regions=[Region(polygon=zone, K=1)])
    solution = assert_linear_is_exact(lenses, problem)
    cut = solution.mesh
    inside = shapely.contains_xy(shapely.Polygon(zone), *cut.cell_centroids.T[:2])
    assert cut.cell_measures[inside].sum() == pytest.approx(0.5 * shapely.Polygon(zone).area)
    layer_volumes = [
        np.bincount(own.fields["layer"].astype(int), own.cell_measures) for own in (lenses, cut)
    ]
    assert layer_volumes[1] == pytest.approx(layer_volumes[0], rel=1e-10)
    pond = River(name="pond", polygon=zone, group="zmax", pressure=0, conductance=1)
    rain = Boundary(name="rain", group="zmin", flux=-1)
    outflow = solver.solve(lenses, Problem(rivers=[pond], boundaries=[rain]), 0).outflow
    assert outflow["pond"] == pytest.approx(-outflow["rain"]) and outflow["pond"] > 1
    solver.write_solution(solution, tmp_path / "result.vtu")
    again = solver.read_solution(tmp_path / "result.vtu").mesh
    assert layering_of(again) is not None
    assert assert_linear_is_exact(again, problem).mesh.cell_count == cut.cell_count


def test_a_barrier_seals_every_layer(lenses):
    ends = [Boundary(group="xmin", pressure=1), Boundary(group="xmax", pressure=0)]
    wall = Barrier(line=[[0.3, -1], [0.45, 0.5], [0.7, 2]])
    flow = solver.solve(lenses, Problem(boundaries=ends, barriers=[wall]), 0).outflow["xmax"]
    assert flow == pytest.approx(0, abs=1e-9)


def test_paths_cross_folded_cells(lenses):
    solution = solver.solve(lenses, LINEAR, 0)
    start = np.array([0.8, 0.1, 0.2 * np.sin(5.6) * np.cos(0.5) - 0.1])
    end = solver.trace(solution, [start]).ends[0]
    assert np.cross(end - start, [-1, 2, -3]) == pytest.approx(0, abs=1e-6)
    assert lenses.locate([end + 1e-4 * np.array([-1, 2, -3])]) == -1


def test_thiem_in_an_aquifer_that_undulates():
    plan = solver.generate_mesh("voronoi", 20, box=[[-500, -500], [500, 500]], lloyd=3)
    mesh = solver.extrude(plan, ["sin(x/200)*cos(y/300)", "10 + sin(x/200)*cos(y/300)"])
    thiem = "log(sqrt(x^2 + y^2))/(2*pi)"
    sides = [Boundary(group=side, pressure=thiem) for side in ("xmin", "xmax", "ymin", "ymax")]
    well = Well(name="P", at=(0, 0), radius=0.2, rate=-10)
    solution = solver.solve(mesh, Problem(boundaries=sides, wells=[well]), 1)
    assert solution.wells["P"]["pressure"] == pytest.approx(np.log(0.2) / (2 * np.pi), abs=5e-3)


CASE = """
order = 0
exact_pressure = "1 + x - 2*y + 3*z"
[mesh]
generate = "grid"
cells = 4
box = [[1, 1], [3, 3]]
heights = [-5, "DEM - depth", "dem"]
[fields]
dem = { raster = "dem.asc" }
depth = "depth.txt"
[study]
"""


@pytest.fixture
def case_file(tmp_path):
    rows = "\n".join(" ".join(str(x + 2 * y + 1.5) for x in range(4)) for y in (3, 2, 1, 0))
    (tmp_path / "dem.asc").write_text(
        f"ncols 4\nnrows 4\nxllcorner 0\nyllcorner 0\ncellsize 1\n{rows}\n"
    )
    (tmp_path / "depth.txt").write_text("2\n2\n2\n2\n")
    (tmp_path / "case.toml").write_text(CASE)
    return tmp_path / "case.toml"


def test_a_case_takes_its_surfaces_from_its_fields(case_file, monkeypatch):
    case = solver.read_case(case_file)
    mesh = case.mesh.build()  # the raster is x + 2y, and interpolated although it does not ask
    assert np.bincount(mesh.fields["layer"].astype(int), mesh.cell_measures) == pytest.approx(
        [36, 8]
    )
    assert_linear_is_exact(mesh, case.problem)
    write_case(case, case_file.with_name("saved.toml"))
    assert solver.read_case(case_file.with_name("saved.toml")) == case
    monkeypatch.chdir(case_file.parent)
    Path("script.py").write_text(case_script(case))
    assert np.array_equal(runpy.run_path("script.py")["mesh"].points, mesh.points)


@pytest.mark.parametrize("study", ["cells = [8, 64]", "refinements = [0, 1]"])
def test_a_study_refines_the_layers(case_file, study):
    text = CASE.replace("DEM - depth", "x*y/3").replace('depth = "depth.txt"', "")
    case_file.write_text(text.replace("1 + x - 2*y + 3*z", "x^2 - z^2") + study)
    *_, finished = solver.read_case(case_file).run_study()
    coarse, fine = (run["errors"]["velocity"] for run in finished.runs)
    assert fine < 0.7 * coarse


def test_a_surface_needs_data_at_every_point(case_file):
    raster = case_file.with_name("dem.asc")
    raster.write_text(raster.read_text().replace("cellsize 1", "cellsize 1\nNODATA_value 4.5"))
    case_file.write_text(CASE.replace("cells = 4", "cells = 16").replace("DEM - depth", "-4"))
    with pytest.raises(NoDataError, match=r"mesh.heights\[3\] needs") as refusal:
        solver.read_case(case_file).mesh.build()
    assert refusal.value.path == ("fields", "dem")


REAL_GROUND = """
K = 5
water_table = true
order = 0
[mesh]
outline = "{0}/ModelLimit1.shp"
cells = 60
heights = ["base", "min(dem - 20, 200 - 1.7*dem)", "dem"]
[fields]
dem = {{ raster = "{0}/ModeloDem1.tif" }}
base = {{ raster = "{0}/botLay2.tif" }}
[[boundary]]
name = "rain"
group = "zmax"
flux = -3e-4
[[river]]
name = "river"
file = "{0}/ModelRiver2.shp"
group = "zmax"
pressure = "z"
conductance = 1
"""


@pytest.mark.slow
@pytest.mark.skipif("MVVM_SHARED" not in os.environ, reason="needs the shared rasters")
def test_a_water_table_under_real_ground(tmp_path):
    folder = Path(os.environ["MVVM_SHARED"], "groundwater", "gis-river-aquifer")
    (tmp_path / "case.toml").write_text(REAL_GROUND.format(folder.as_posix()))
    solution = solver.read_case(tmp_path / "case.toml").solve()
    assert solution.mesh.crs == "EPSG:32718"
    assert solution.outflow["rain"] == pytest.approx(-3e-4 * 5_270_000, rel=2e-3)
    assert solution.outflow["river"] == pytest.approx(-solution.outflow["rain"], rel=1e-6)
