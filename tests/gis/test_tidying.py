"""Untidy layers: what is clipped, closed and simplified, and what must stay."""

import numpy as np
import pytest
import shapely

import solver
from solver import Problem, Region, River
from solver.problem.fitting import laid_out
from tests.gis.files import SQUARE, write_layer


def wavy_ring(rng, radius, centre=(500, 500), corners=3000):
    angles, waves = np.linspace(0, 2 * np.pi, corners, endpoint=False), np.arange(2, 60)[:, None]
    phases = rng.uniform(0, 7, waves.shape)
    radii = radius * (1 + (0.12 * waves**-1.3 * np.sin(waves * angles + phases)).sum(axis=0))
    return shapely.Polygon(np.transpose(radii * [np.cos(angles), np.sin(angles)]) + centre)


def zone_areas(mesh, file, count):
    model = laid_out(mesh, Problem(K=1, regions=[Region(file=file, source="feature")]), 1)
    cells = np.arange(model.mesh.cell_count)
    numbers = model.source(cells, model.placer.inner_points.T[..., None])[:, 0].round().astype(int)
    return np.bincount(numbers, model.mesh.cell_measures, count + 1), model


def wavy_map(rng, outline):
    """Zones that fill the outline."""
    rings = [wavy_ring(rng, rng.uniform(40, 300), rng.uniform(100, 900, 2), 1500) for _ in range(4)]
    lines = shapely.union_all(shapely.boundary([outline, *rings]))
    zones = shapely.get_parts(shapely.polygonize([lines]))
    return zones[shapely.contains(outline, shapely.point_on_surface(zones))]


@pytest.mark.parametrize("seed", range(3))
def test_zones_keep_their_areas_and_fill_a_simplified_outline(tmp_path, seed):
    rng = np.random.default_rng(seed)
    outline = wavy_ring(rng, 500)
    zones = wavy_map(rng, outline)
    mesh = solver.mesh_outline(write_layer(tmp_path / "o.shp", [outline]), 150, lloyd=3)
    assert mesh.cell_measures.sum() == pytest.approx(outline.area, rel=1e-6)
    assert len(mesh.boundary_faces) < 500 and "Simplified 3,000 vertices" in mesh.repairs[0]
    areas, model = zone_areas(mesh, write_layer(tmp_path / "z.shp", zones), len(zones))
    assert areas[0] == 0
    assert areas[1:] == pytest.approx(shapely.area(zones), rel=1e-3, abs=1e-5 * outline.area)
    assert model.mesh.face_count < 2000


def test_slivers_close_but_thin_zones_and_real_gaps_stay(site, tmp_path):
    zones = [
        shapely.box(0.5, -5, 300, 1005),
        shapely.box(300.4, 0, 600, 1000),
        shapely.box(599.7, 0, 800, 1000),
        shapely.box(820, 0, 1000, 1000),
        shapely.box(100, 100, 100.5, 900),
    ]
    areas, model = zone_areas(site, write_layer(tmp_path / "z.shp", zones), 5)
    expected = [20_000, 300_000 - 400, 299_700, 200_300, 180_000, 400]
    assert areas == pytest.approx(expected, rel=1e-5)
    assert "Closed 2 gaps" in " ".join(model.notes) and "overlap" in " ".join(model.notes)


def test_a_polygon_that_crosses_itself_is_mended(site, tmp_path):
    bow = shapely.Polygon([(100, 100), (500, 500), (500, 100), (100, 500)])
    areas, model = zone_areas(site, write_layer(tmp_path / "z.gpkg", [bow]), 1)
    assert areas[1] == pytest.approx(80_000) and "Mended 1 polygon" in model.notes[0]


def river_length(mesh, file):
    model = laid_out(mesh, Problem(rivers=[River(file=file, pressure=0)]), 0)
    return model.mesh.face_measures[model.conditions[0].faces].sum(), model


def test_a_river_along_the_outline_is_whole(tmp_path):
    outline = wavy_ring(np.random.default_rng(5), 500)
    mesh = solver.mesh_outline(write_layer(tmp_path / "o.shp", [outline]), 150, lloyd=3)
    corners = shapely.get_coordinates(outline)
    river = shapely.LineString([(500, 500), *corners[2500:-1], *corners[:400]])
    length, model = river_length(mesh, write_layer(tmp_path / "r.shp", [river]))
    assert length == pytest.approx(river.length, rel=0.01)
    assert "onto it" in " ".join(model.notes)


def test_tributaries_stay_joined_when_lines_are_simplified(site, tmp_path):
    y = np.linspace(-20, 1020, 2000)
    main = np.column_stack([500 + 60 * np.sin(y / 90), y])
    branches = [np.linspace(main[n] + (300, 50), main[n], 200) for n in (333, 777, 1234)]
    lines = [*map(shapely.LineString, [main, *branches])]
    length, model = river_length(site, write_layer(tmp_path / "r.shp", lines))
    assert length == pytest.approx(
        shapely.length(shapely.intersection(lines, SQUARE)).sum(), rel=0.005
    )
    fitted = model.items[0].features.layer.geometries
    assert shapely.get_num_coordinates(fitted).sum() < 100
    assert shapely.distance(fitted[0], fitted[1:]).max() < 1e-6


def test_an_outline_is_merged_from_polygons_or_lines(tmp_path):
    halves = [shapely.box(0, 0, 500, 1000), shapely.box(500.1, 0, 1000, 1000)]
    sides = [shapely.LineString(SQUARE.exterior.coords[n : n + 2]) for n in range(4)]
    for name, shapes in [("halves", halves), ("sides", sides)]:
        mesh = solver.mesh_outline(write_layer(tmp_path / f"{name}.shp", shapes), 20, lloyd=2)
        assert mesh.face_measures[mesh.boundary_faces].sum() == pytest.approx(4000)


GEOLOGY = {
    "Laguna": 2553495.5,
    "Laguna seca": 82472.1,
    "Nm-and": 1241265.0,
    "Qh-al": 6535997.4,
    "Qh-co": 5748013.1,
    "Qpl-fg": 19777807.5,
    "PN-ta": 149043404.8,
}


def test_the_areas_of_a_real_geological_map(shared):
    folder = shared / "groundwater/gis-catchment"
    mesh = solver.mesh_outline(folder / "catchment.shp", 300, lloyd=2)
    units = [Region(file=folder / "geology.shp", select={"NAME": unit}) for unit in GEOLOGY]
    model = laid_out(mesh, Problem(regions=units), 0)
    areas = [model.mesh.cell_measures[zone.cells].sum() for zone in model.zones]
    assert areas == pytest.approx(list(GEOLOGY.values()), rel=1e-3)
