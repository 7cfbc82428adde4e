"""Exports for a GIS, read back by GDAL."""

import json
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
from rasterio.crs import CRS

import solver
from mvvm_gui.commands.main import main
from solver import Aquifer, Barrier, Boundary, Problem

UTM = "EPSG:32718"
LOCAL = "+proj=tmerc +lat_0=0 +lon_0=13.37 +k=1 +x_0=500000 +y_0=0 +ellps=GRS80 +units=m"
CORNER = np.array([500_000, 8_000_000])
SITE = [
    CORNER + ring
    for ring in ([[0, 0], [100, 0], [100, 40], [0, 80]], [[20, 20], [30, 20], [30, 30]])
]
SADDLE = "(x - 500000)^2 - (y - 8000000)^2"
SUFFIXES = [".gpkg", ".geojson"]
ENDS = [Boundary(group="xmin", pressure=1), Boundary(group="xmax", pressure=0)]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def saddle():
    return solver.solve(
        solver.mesh_outline(SITE, 30, lloyd=3), Problem(exact_pressure=SADDLE, crs=UTM)
    )


def read_layer(path):
    meta, _, geometries, values = pyogrio.raw.read(path)
    return shapely.from_wkb(geometries), dict(zip(meta["fields"], values, strict=True)), meta["crs"]


def read_raster(path):
    """Its bands, the x and y of its pixels, and the closed file."""
    with rasterio.open(path) as raster:
        rows, columns = np.indices(raster.shape) + 0.5
        a, _, c, _, e, f = raster.transform[:6]
        facts = {"crs": raster.crs, "names": raster.descriptions, "pixel": raster.res}
        return raster.read(masked=True), c + a * columns, f + e * rows, facts


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_cells_have_their_place_and_values(saddle, suffix):
    solver.write_solution(saddle, f"cells{suffix}")
    polygons, columns, crs = read_layer(f"cells{suffix}")
    assert crs == UTM and columns["cell"].tolist() == list(range(30))
    assert shapely.area(polygons) == pytest.approx(saddle.mesh.cell_measures)
    x, y = (shapely.get_coordinates(shapely.centroid(polygons)) - CORNER).T
    assert np.array([columns["velocity_x"], columns["velocity_y"]]) == pytest.approx(
        np.array([-2 * x, 2 * y])
    )
    assert np.array_equal(columns["pressure"], saddle.cell_pressure)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_awkward_names_and_values(suffix):
    names = ["fid", "GEOM", "k", "K", "K_input", "Pressure", 'a "b"; ñ', "rowid", ""]
    arrays = {name: np.arange(4.0) + number for number, name in enumerate(names)}
    arrays |= {"gaps": np.array([1, np.nan, np.inf, -np.inf]), "v": np.eye(4, 2)}
    mesh = replace(
        solver.generate_mesh("grid", 4), fields=arrays, cell_groups={"clay": np.array([2])}
    )
    folder = Path("a!b?c")
    folder.mkdir()
    solver.write_solution(solver.solve(mesh, Problem(source=1)), folder / f"cells{suffix}")
    path = (folder / f"cells{suffix}").rename(f"cells{suffix}")
    _, columns, crs = read_layer(path)
    written = [
        "fid_input",
        "GEOM_input",
        "k",
        "K_input2",
        "K_input",
        "Pressure_input",
        names[6],
        "rowid_input",
        "array",
    ]
    assert [columns[name][0] for name in written] == list(range(len(names)))
    assert np.array_equal(columns["gaps"], [1, np.nan, np.nan, np.nan], equal_nan=True)
    assert columns["v_1"].tolist() == [0, 1, 0, 0] and columns["group_clay"].tolist() == [
        0,
        0,
        1,
        0,
    ]
    if suffix == ".gpkg":
        assert crs is None
    else:
        assert "crs" not in json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".tif"])
def test_a_system_with_no_code(suffix):
    solver.write_solution(
        solver.solve(solver.generate_mesh("grid", 4), Problem(crs=LOCAL)), f"map{suffix}"
    )
    crs = (
        read_raster("map.tif")[3]["crs"]
        if suffix == ".tif"
        else CRS.from_wkt(read_layer(f"map{suffix}")[2])
    )
    assert crs.to_dict()["lon_0"] == 13.37


def test_a_raster_is_at_full_order_and_has_no_data_outside(saddle):
    solver.write_raster(saddle, "p.tif", pixel=0.7)
    (band,), x, y, facts = read_raster("p.tif")
    assert facts == {"crs": CRS.from_string(UTM), "names": ("pressure",), "pixel": (0.7, 0.7)}
    site = shapely.Polygon(SITE[0], SITE[1:])
    is_clear = shapely.distance(site.boundary, shapely.points(x, y)) > 1e-6
    assert np.array_equal(~band.mask[is_clear], shapely.contains_xy(site, x, y)[is_clear])
    assert np.abs(band - ((x - CORNER[0]) ** 2 - (y - CORNER[1]) ** 2)).max() < 1e-5
    solver.write_raster(saddle, "u.tif", "uy")
    (band,), _, y, facts = read_raster("u.tif")
    assert facts["pixel"] == (0.5, 0.5) and np.abs(band - 2 * (y - CORNER[1])).max() < 1e-6


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_contours_are_whole_lines_on_their_levels(saddle, suffix):
    solver.write_contours(saddle, f"lines{suffix}", [2500, -3000, 1e9])
    lines, columns, crs = read_layer(f"lines{suffix}")
    assert crs == UTM and columns["level"].tolist() == [-3000, 2500]
    for line, level in zip(lines, columns["level"], strict=True):
        x, y = (shapely.get_coordinates(line) - CORNER).T
        assert x**2 - y**2 == pytest.approx(level, rel=5e-3)
        assert (
            shapely.distance(shapely.get_parts(line.boundary), shapely.LinearRing(SITE[0])).max()
            < 1e-6
        )


@pytest.mark.parametrize("heights", [None, [0, "1 + x*y/1000"]])
def test_contours_stop_at_a_wall(heights):
    mesh = solver.generate_mesh("voronoi", 12, lloyd=2)
    wall = Barrier(line=[[0.5, -1], [0.5, 2]], conductance=1)
    solution = solver.solve(
        solver.extrude(mesh, heights) if heights else mesh,
        Problem(boundaries=ENDS, barriers=[wall]),
        0,
    )
    solver.write_contours(solution, "lines.gpkg")
    lines, columns, _ = read_layer("lines.gpkg")
    assert columns["level"].tolist() == [0.1, 0.2, 0.8, 0.9]
    assert shapely.get_x(shapely.centroid(lines)) == pytest.approx([0.8, 0.6, 0.4, 0.2], abs=1e-3)


def test_dry_ground_has_no_values():
    aquifer = Aquifer(bottom="2*x", unconfined=True)
    problem = Problem(aquifer=aquifer, boundaries=ENDS[:1])
    solution = solver.solve(solver.generate_mesh("grid", shape=(8, 1)), problem)
    solver.write_solution(solution, "cells.gpkg")
    columns = read_layer("cells.gpkg")[1]
    assert columns["dry"].tolist() == [0] * 4 + [1] * 4
    assert np.array_equal(np.isnan(columns["pressure"]), columns["dry"])
    assert columns["saturated_thickness"][[0, 7]] == pytest.approx([0.875, 0])
    solver.write_raster(solution, "p.tif", pixel=0.1)
    (band,), x, _, facts = read_raster("p.tif")
    assert np.array_equal(band.mask, x > 0.5) and facts["crs"] is None


def test_each_layer_has_its_cells_and_its_band():
    mesh = solver.extrude(solver.generate_mesh("grid", shape=(4, 2)), [0, "max(0, x - 0.5)", 2])
    solution = solver.solve(mesh, Problem(exact_pressure="z + y"), 0)
    solver.write_solution(solution, "cells.gpkg")
    polygons, columns, _ = read_layer("cells.gpkg")
    assert columns["layer"].tolist() == [0] * 4 + [1] * 8
    assert (columns["top"] - columns["bottom"]) * shapely.area(polygons) == pytest.approx(
        mesh.cell_measures
    )
    assert columns["top"][:2] == pytest.approx([0.125, 0.375])
    solver.write_raster(solution, "p.tif", pixel=0.1)
    (lower, upper), x, y, facts = read_raster("p.tif")
    assert facts["names"] == ("pressure, layer 0", "pressure, layer 1")
    assert np.array_equal(lower.mask, x < 0.5) and not upper.mask.any()
    between = np.maximum(0, x - 0.5)
    assert np.abs(lower - between / 2 - y).max() + np.abs(upper - between / 2 - 1 - y).max() < 1e-9


@pytest.mark.parametrize(
    ("kind", "middles"), [("grid", [0.25, 0.75]), ("voronoi", [0.5]), ("distorted", [0.5])]
)
def test_any_solid_has_a_plan(kind, middles):
    mesh = solver.generate_mesh(kind, 8, box=[[0, 0, 0], [1, 1, 1]], lloyd=1)
    solution = solver.solve(mesh, Problem(exact_pressure="z + x"), 0)
    solver.write_raster(solution, "p.tif", pixel=0.2)
    bands, x, _, _ = read_raster("p.tif")
    assert (bands - x).filled(np.nan) == pytest.approx(np.multiply.outer(middles, np.ones_like(x)))
    solver.write_solution(solution, "cells.gpkg")
    polygons = read_layer("cells.gpkg")[0]
    assert shapely.is_valid(polygons).all() and shapely.union_all(polygons).area == pytest.approx(1)


def test_a_layer_shows_its_wet_part():
    mesh = solver.extrude(solver.generate_mesh("grid", 4), [0, 4, 8])
    solver.write_raster(
        solver.solve(mesh, Problem(water_table=True, boundaries=ENDS[:1]), 0), "p.tif", pixel=0.5
    )
    lower, upper = read_raster("p.tif")[0]
    assert lower.filled(np.nan) == pytest.approx(np.ones((2, 2))) and upper.mask.all()


def test_a_cancelled_or_refused_export_leaves_the_old_file(saddle):
    stop = threading.Event()
    for name in ("map.gpkg", "map.geojson", "map.tif"):
        Path(name).write_text("old")
        stop.clear()
        with pytest.raises(solver.Cancelled), solver.watch(lambda *_: stop.set(), stop):
            solver.write_solution(saddle, name)
    Path("map.gpkg-wal").write_text("changes")
    with pytest.raises(solver.InputError, match="another program"):
        solver.write_solution(saddle, "map.gpkg")
    assert sorted(own.read_text() for own in Path().iterdir()) == ["changes", "old", "old", "old"]


RISING = f"""
crs = "{UTM}"
storage = 1
exact_pressure = "t + x"
[mesh]
generate = "grid"
cells = 4
[time]
end = 2
outputs = 2
"""


def test_commands_in_time(capsys):
    Path("case.toml").write_text(RISING)
    assert main("solve case.toml --out last.gpkg".split()) == 0
    assert "only the last output" in capsys.readouterr().err
    assert read_layer("last.gpkg")[1]["time"].tolist() == [2] * 4
    assert main("solve case.toml --out run.pvd".split()) == 0
    assert main("export run.pvd --out all.gpkg --time all".split()) == 0
    _, columns, crs = read_layer("all.gpkg")
    assert crs == UTM and columns["time"].tolist() == [1] * 4 + [2] * 4
    assert columns["pressure"] - columns["time"] == pytest.approx([0.25, 0.75] * 4)
    assert main("export run.pvd --out fall.tif --field drawdown --pixel 0.5".split()) == 0
    bands, _, _, facts = read_raster("fall.tif")
    assert facts["names"] == ("drawdown, time 1", "drawdown, time 2")
    assert bands.mean(axis=(1, 2)).tolist() == pytest.approx([-1, -2], abs=1e-3)
    assert main("export case.toml --out lines.geojson --levels 1.25,2.25 --time 1".split()) == 0
    lines, columns, _ = read_layer("lines.geojson")
    assert columns["time"].tolist() == [1] and lines[0].bounds == pytest.approx((0.25, 0, 0.25, 1))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_paths_and_zones(suffix, capsys):
    well = '[[well]]\nname = "Pozo ñ"\nat = [0.4, 0.4]\nradius = 0.001\nrate = -1'
    Path("case.toml").write_text(
        f'crs = "{UTM}"\n[mesh]\ngenerate = "grid"\ncells = 9\n{well}', "utf-8"
    )
    Path("starts.csv").write_text("x,y\n0.2,0.4\n5,5\n")
    assert main(f"trace case.toml --from starts.csv --out paths{suffix} --json".split()) == 0
    lines, columns, crs = read_layer(f"paths{suffix}")
    assert crs == UTM and columns["ends_at"].tolist() == ["Pozo ñ", "outside the domain"]
    assert columns["travel_time"][0] == json.loads(capsys.readouterr().out)["paths"][0]["time"]
    assert lines[0].coords[0] == (0.2, 0.4) and lines[0].length == pytest.approx(0.2, abs=3e-3)
    assert main(f"capture case.toml --times 0.01 --out zones{suffix}".split()) == 0
    (zone,), columns, crs = read_layer(f"zones{suffix}")
    assert crs == UTM and columns["well"].tolist() == ["Pozo ñ"]
    assert [zone.area, columns["area"][0]] == pytest.approx([0.01] * 2, rel=0.02)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("map.shp", "must end in .gpkg or .geojson or .tif"),
        ("map.tif --field sped", "--field: this case has no 'sped'; did you mean 'speed'?"),
        ("map.tif --pixel 0", "--pixel"),
        ("map.tif --pixel 1e-320", "--pixel"),
        ("map.tif --contours 5", "contours are lines"),
        ("map.gpkg --pixel 1", "is for a raster"),
        ("map.gpkg --field speed", "is for contours"),
        ("map.gpkg --levels nan", "--levels"),
        ("map.gpkg --time all", "has no [time]"),
    ],
)
def test_bad_options(options, cause, capsys):
    Path("case.toml").write_text('[mesh]\ngenerate = "grid"\ncells = 4')
    assert main(f"export case.toml --out {options}".split()) == 2
    assert cause in capsys.readouterr().err and not list(Path().glob("*map*"))
