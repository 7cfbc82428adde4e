"""Layers' files as people have them, and coordinate systems."""

import json
import zipfile

import numpy as np
import pytest
import shapely

import solver
from solver import InputError, Problem, Region
from solver.gis.reading import read_layer
from solver.problem.fitting import laid_out
from tests.gis.files import SQUARE, UTM, in_degrees, on_map, write_layer, write_raster

ZONES = [shapely.box(0, 0, 300, 1000), shapely.box(300, 0, 1000, 1000)]


@pytest.fixture
def zones(tmp_path):
    folder = tmp_path / "maps! #1 (río)"
    folder.mkdir()
    write_layer(tmp_path / "z.shp", ZONES, k=[1, 2], unit=["árido", "b"])
    write_layer(tmp_path / "z.gpkg", ZONES, k=[1, 2], unit=["árido", "b"])
    write_layer(tmp_path / "z.geojson", ZONES, k=[1, 2], unit=["árido", "b"])
    for file in tmp_path.glob("z.*"):
        file.rename(folder / file.name)
    return folder / "z.shp"


def is_whole(layer):
    return (layer.crs, len(layer), layer.texts("unit")) == (UTM, 2, ["árido", "b"])


def test_odd_names_and_missing_parts_that_do_not_matter(zones):
    assert all(is_whole(read_layer(zones.with_suffix(s))) for s in (".gpkg", ".geojson", ".dbf"))
    with zipfile.ZipFile(zones.with_name("all.zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        for suffix in (".shp", ".dbf", ".prj"):
            archive.write(zones.with_suffix(suffix), f"data/Z{suffix.upper()}")
    assert is_whole(read_layer(zones.with_name("all.zip")))
    zones.with_suffix(".shx").unlink()
    zones.with_suffix(".cpg").unlink()
    table = zones.with_suffix(".dbf").rename(zones.with_name("Z.DBF"))
    assert is_whole(read_layer(zones))
    table.write_bytes(table.read_bytes().replace("árido".encode(), "árido ".encode("latin-1")))
    assert is_whole(read_layer(zones))


def test_missing_parts_that_matter_are_named(zones, site):
    zones.with_suffix(".prj").unlink()
    notes = " ".join(laid_out(site, Problem(regions=[Region(file=zones, K="k")]), 0).notes)
    assert ".prj file is missing" in notes and "taken to be in WGS 84 / UTM zone 18S" in notes
    zones.with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match=r"no such column. Its .dbf file is missing"):
        laid_out(site, Problem(regions=[Region(file=zones, K="k")]), 0)


@pytest.mark.parametrize("suffix", [".shp", ".dbf", ".gpkg", ".geojson"])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.97])
def test_a_truncated_file_is_refused(zones, suffix, share):
    file = zones.with_suffix(suffix)
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    with pytest.raises(InputError, match=r"z\.\w+: .*cut short"):
        read_layer(file)


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
def test_a_file_cannot_name_another(zones, suffix):
    file = zones.with_name(f"link{suffix}")
    source = f'<SrcDataSource relativeToVRT="1">{zones.name}</SrcDataSource>'
    file.write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="z">{source}</OGRVRTLayer></OGRVRTDataSource>'
    )
    with pytest.raises(InputError, match="it is not a shapefile, a GeoPackage or GeoJSON"):
        read_layer(file)


def test_links_are_not_followed(zones):
    file = zones.with_suffix(".geojson")
    link = {"type": "link", "properties": {"href": zones.with_suffix(".prj").as_uri()}}
    file.write_text(json.dumps(json.loads(file.read_text("utf-8")) | {"crs": link}))
    with pytest.raises(InputError, match="a link, which is not followed"):
        read_layer(file)
    with pytest.raises(InputError, match="there is no such file"):
        read_layer(f"/vsizip/{zones.parent}/all.zip/z.shp")


def test_a_file_with_several_layers_needs_one_named(tmp_path):
    for name in "ab":
        write_layer(tmp_path / "two.gpkg", [SQUARE], layer=name)
    with pytest.raises(InputError, match="set `layer` to one of 'a', 'b'"):
        solver.mesh_outline(tmp_path / "two.gpkg")


def case_of(folder, text):
    (folder / "case.toml").write_text(text)
    return solver.read_case(folder / "case.toml")


@pytest.mark.parametrize("name", ["site.shp", "site.gpkg", "site.geojson", "bare.json"])
def test_an_outline_in_degrees_is_projected(tmp_path, name):
    if name == "bare.json":
        (tmp_path / name).write_text(shapely.to_geojson(in_degrees(on_map([SQUARE]))[0]))
    else:
        write_layer(tmp_path / name, [SQUARE], "EPSG:4326")
    mesh = case_of(tmp_path, f"mesh = {{ outline = '{name}', cells = 9 }}").mesh.build()
    assert mesh.crs == UTM and mesh.cell_measures.sum() == pytest.approx(1e6, rel=1e-4)
    assert "rojected it" in mesh.repairs[0]
    other = case_of(tmp_path, f"crs = 'epsg:3857'\nmesh = {{ outline = '{name}', cells = 9 }}")
    with pytest.warns(solver.DoubtfulResult, match="distorts lengths here by 4%"):
        other.solve()


def test_a_case_that_is_written_in_degrees_keeps_them(tmp_path):
    write_layer(tmp_path / "site.geojson", [SQUARE], "EPSG:4326")
    x, y = in_degrees(on_map([SQUARE]))[0].centroid.coords[0]
    mesh = "mesh = { outline = 'site.geojson', cells = 9 }\n"
    for rest in (f"well = [{{ at = [{x}, {y}], rate = 1 }}]", "source = 'x'"):
        assert case_of(tmp_path, mesh + rest).solve().mesh.cell_measures.sum() < 1e-3
    assert "Setting `crs`" in solver.mesh_outline(tmp_path / "site.geojson", 9).repairs[0]
    with pytest.raises(InputError, match="crs: WGS 84 .* is in degrees"):
        case_of(tmp_path, "crs = 'EPSG:4326'\n" + mesh).solve()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mesh.file = 'a.shp'", "a GIS layer: name it"),
        ("mesh.file = 'a.gpkg'", "a GIS layer: name it"),
        ("mesh.outline = 'a.tif'", "a raster: name it"),
        ("fields.k = { grid = 'a.tif' }", "a raster: name it"),
        ("fields.k = 'a.shp'", "a GIS layer: name it"),
    ],
)
def test_a_gis_file_in_the_wrong_place_is_told_where_to_go(tmp_path, text, message):
    write_layer(tmp_path / "a.shp", [SQUARE])
    write_layer(tmp_path / "a.gpkg", [SQUARE])
    write_raster(tmp_path / "a.tif", np.ones((2, 2)))
    with pytest.raises(InputError, match=message):
        case_of(tmp_path, text).solve()


def test_a_projected_outline_of_many_corners_is_simplified(tmp_path):
    circle = shapely.Point(500, 500).buffer(500, quad_segs=1000)
    file = write_layer(tmp_path / "a.geojson", [circle], "EPSG:4326")
    mesh = solver.mesh_outline(file, 50, lloyd=2, crs=UTM)
    assert len(mesh.boundary_faces) < 200
    assert mesh.cell_measures.sum() == pytest.approx(circle.area, rel=1e-5)
