"""Rasters as fields."""

import tracemalloc

import numpy as np
import pytest
import rasterio
from rasterio.warp import transform

import solver
from solver import InputError, Problem, RasterFile, Region
from solver.errors import NoDataError
from solver.problem.fitting import laid_out
from tests.gis.files import CORNER, UTM, write_raster

Affine = rasterio.Affine


def plane(x, y):
    return 3 + (x - CORNER[0]) / 100 - (y - CORNER[1]) / 250


def plane_raster(path, placement, crs=UTM, shape=(40, 50)):
    rows, columns = np.indices(shape).reshape(2, -1) + 0.5
    a, b, c, d, e, f = placement[:6]
    x, y = transform(crs, UTM, a * columns + b * rows + c, d * columns + e * rows + f)
    return write_raster(path, plane(np.array(x), np.array(y)).reshape(shape), placement, crs)


X, Y = CORNER
(LONGITUDE,), (LATITUDE,) = transform(UTM, "EPSG:4326", [X - 300], [Y + 1300])
PLACEMENTS = {
    "oblong.tif": (Affine(25, 0, X - 100, 0, -31, Y + 1100), UTM),
    "upwards.tif": (Affine(25, 0, X - 100, 0, 31, Y - 100), UTM),
    "turned.tif": (Affine(40, 10, X - 600, 10, -40, Y + 1050), UTM),
    "degrees.tif": (Affine(4e-4, 0, LONGITUDE, 0, -4e-4, LATITUDE), "EPSG:4326"),
    "text.asc": (Affine(30, 0, X - 100, 0, -30, Y + 1100), UTM),
}


@pytest.mark.parametrize("name", PLACEMENTS)
def test_a_raster_is_placed_by_its_header(site, tmp_path, name):
    file = plane_raster(tmp_path / name, *PLACEMENTS[name])
    expected = plane(*site.cell_centroids.T)
    assert RasterFile(file).sample(site) == pytest.approx(expected, abs=0.35)
    fields = {"h": RasterFile(file, interpolate=True)}
    problem = Problem(boundaries=[solver.Boundary(pressure="h")], fields=fields)
    solution = solver.solve(site, problem)
    assert solution.pressure(site.cell_centroids) == pytest.approx(expected, abs=1e-5)
    solver.write_solution(solution, tmp_path / "result.vtu")
    again = solver.read_solution(tmp_path / "result.vtu")
    assert solver.solve(again.mesh, again.problem).outflow == pytest.approx(
        solution.outflow, abs=1e-9
    )


@pytest.mark.parametrize(
    ("name", "dtype", "blank", "stated"),
    [
        ("a.tif", "int16", -32768, -32768),
        ("a.tif", "float32", np.finfo("float32").min, None),
        ("a.tif", "float32", np.nan, None),
        ("a.tif", "float32", -9999, None),
        ("a.tif", "uint8", 0, 0),
        ("a.asc", "float32", -0.1, -0.1),
    ],
)
@pytest.mark.parametrize("interpolate", [False, True])
def test_no_data_is_never_a_number(site, tmp_path, name, dtype, blank, stated, interpolate):
    values = np.full((10, 10), 7, dtype)
    values[:3, :3] = blank
    file = write_raster(tmp_path / name, values, nodata=stated)
    fields = {"k": RasterFile(file, interpolate=interpolate)}
    with pytest.raises(NoDataError, match=r"fields.k: K needs .* at \(600[012].*no data.*`fill`"):
        solver.solve(site, Problem(K="max(k, 1)", fields=fields))
    east = Region(where=f"x > {X + 500}", K="k")
    assert solver.solve(site, Problem(regions=[east], fields=fields)).mass_balance < 1e-9
    assert RasterFile(file, interpolate=interpolate, fill=True).sample(site) == pytest.approx(7)


def test_a_raster_that_covers_a_part_or_nothing(site, tmp_path):
    half = write_raster(tmp_path / "half.tif", np.ones((4, 4)), Affine(125, 0, X, 0, -250, Y + 1e3))
    with pytest.raises(NoDataError, match="it does not reach there"):
        solver.solve(site, Problem(K="k", fields={"k": RasterFile(half)}))
    model = laid_out(site, Problem(K="k", fields={"k": RasterFile(half, fill=True)}), 0)
    assert (model.field_values["k"] == 1).all() and "from the nearest data" in model.notes[0]
    away = write_raster(tmp_path / "away.tif", np.ones((4, 4)), Affine(9, 0, X - 500, 0, -9, Y))
    with pytest.raises(InputError, match="fields.k: .*away.tif: it misses the mesh: it reaches"):
        solver.solve(site, Problem(fields={"k": RasterFile(away, fill=True)}))


def test_a_scale_and_side_files(site, tmp_path):
    with pytest.warns(rasterio.errors.NotGeoreferencedWarning):
        file = write_raster(
            tmp_path / "a.tif", np.array([[1, 2]], "int16"), Affine.identity(), None
        )
        with rasterio.open(file, "r+") as dataset:
            dataset.scales, dataset.offsets = [0.5], [10]
    with pytest.raises(InputError, match="says where it lies"):
        RasterFile(file).sample(site)
    (tmp_path / "a.tfw").write_text(f"500\n0\n0\n-1000\n{X + 250}\n{Y + 500}\n")
    is_east = site.cell_centroids[:, 0] > X + 500
    assert RasterFile(file).sample(site) == pytest.approx(np.where(is_east, 11, 10.5))
    (tmp_path / "a.tif.aux.xml").write_text("<PAMDataset><NoDataValue>2</NoDataValue></PAMDataset>")
    assert RasterFile(file, fill=True).sample(site) == pytest.approx(10.5)


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("a.tif", lambda data: data[: len(data) // 2], "cut short"),
        ("a.tif", lambda data: data[:30], "cut short"),
        ("a.asc", lambda data: data[:-40], "cut short"),
        ("a.asc", lambda data: data + b" 1 2", "has 2,502 values, but its header needs 2,500"),
        ("a.asc", lambda data: data.replace(b" 77 ", b" n/a "), "value 78, 'n/a', is no number"),
        ("a.tif", lambda _: b'<VRTDataset rasterXSize="9" rasterYSize="9"/>', "is not a GeoTIFF"),
    ],
)
def test_a_damaged_raster_is_refused(site, tmp_path, name, spoil, message):
    file = write_raster(tmp_path / name, np.arange(2500, dtype="int32").reshape(50, 50))
    file.write_bytes(spoil(file.read_bytes()))
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        RasterFile(file).sample(site)


@pytest.mark.parametrize("pixel", [1.0, 0.005])
def test_a_huge_raster_is_read_only_where_needed(site, tmp_path, pixel):
    """It has 40,000 million pixels, and the mesh covers a corner of it, or all."""
    profile = {"width": 200_000, "height": 200_000, "count": 1, "dtype": "float32"}
    placement = Affine(pixel, 0, X, 0, -pixel, Y + 1000)
    options = {"crs": UTM, "transform": placement, "tiled": True, "sparse_ok": True}
    column, row = (np.abs(site.cell_centroids[0] - (X, Y + 1000)) / pixel).astype(int)
    with rasterio.open(tmp_path / "huge.tif", "w", "GTiff", **profile, **options) as dataset:
        dataset.write(
            np.full((1, 1), 5, "float32"), 1, window=((row, row + 1), (column, column + 1))
        )
    tracemalloc.start()
    values = RasterFile(tmp_path / "huge.tif").sample(site)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert values.tolist() == [5] + [0] * 99 and peak < 2e7


def test_real_rasters(shared):
    folder = shared / "groundwater"
    mesh = solver.mesh_outline(folder / "derived/river-aquifer.gpkg", 50, layer="ModelLimit1")
    files = ["gis-river-aquifer/ModeloDem1.tif", "derived/dem-lzw.tif", "derived/dem.asc"]
    with rasterio.open(folder / files[0]) as dataset:
        expected = [value for (value,) in dataset.sample(mesh.cell_centroids)]
    assert all(RasterFile(folder / file).sample(mesh).tolist() == expected for file in files)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: "\ufeff\n " + text,
        lambda text: text.upper().replace("\n", "\r\n").replace(" ", "\t"),
        lambda text: text.replace(".", ","),
        lambda text: text.replace("2.5\n", "2.5 ").rstrip(),
        lambda text: text.replace("xllcorner 0", "xllcenter 0.25").replace(
            "yllcorner 0", "yllcenter 0.25"
        ),
    ],
)
def test_an_ascii_grid_as_people_save_it(tmp_path, change):
    text = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 0.5\n1 2.5\n3e-1 16777217\n"
    (tmp_path / "a.asc").write_bytes(change(text).encode())
    values = RasterFile(tmp_path / "a.asc").sample(solver.generate_mesh("grid", 4))
    assert values.tolist() == [0.3, 16777217, 1, 2.5]
