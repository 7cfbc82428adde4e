"""Make up the GIS files of the catchment example: .venv/bin/python docs/catchment_data.py

They are untidy on purpose: the geology overhangs the outline, the streams stop short of the river,
and the piezometers are in longitudes and latitudes.
"""

import json
from dataclasses import replace

import numpy as np
import rasterio
import shapely
import shapely.ops
from pyogrio import raw
from rasterio.warp import transform

import solver
from mvvm_gui.bundled import example_path

FOLDER = example_path("catchment").with_suffix("")
CRS, CORNER = "EPSG:32633", np.array([412_000, 5_310_000])
WIDTH, HEIGHT, PIXEL = 7000, 5000, 50


def write_layer(name: str, shapes: list, **columns: list) -> None:
    placed = shapely.transform(shapes, lambda points: (points + CORNER).round(1))
    values = [
        np.array(own, object if isinstance(own[0], str) else float) for own in columns.values()
    ]
    kind = placed[0].geom_type
    raw.write(
        FOLDER / name, shapely.to_wkb(placed), values, list(columns), geometry_type=kind, crs=CRS
    )


def outline() -> shapely.Polygon:
    angle = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    reach = 1 + 0.07 * np.sin(3 * angle + 1) + 0.04 * np.sin(7 * angle) + 0.012 * np.sin(19 * angle)
    x, y = 3000 * reach * np.cos(angle), 1950 * reach * np.sin(angle) * (1 + 0.2 * np.cos(angle))
    return shapely.Polygon(np.column_stack([3500 + x, 2500 + y]))


def rivers() -> list[shapely.LineString]:
    def main(x: np.ndarray) -> np.ndarray:
        return np.stack([x, 2450 + 260 * np.sin(x / 620) + 60 * np.sin(x / 170)], axis=-1)

    lines, along = [main(np.linspace(200, 5900, 200))], np.linspace(0.004, 1, 70)[:, None]
    for mouth, span in ((2300, (1700, 1450)), (3300, (1700, -1250))):
        bends = 70 * np.sin(9 * along) * [1, 0]
        lines.append(main(np.array(float(mouth))) + along * span + bends)
    return [shapely.LineString(line) for line in lines]


def geology(river: shapely.LineString) -> tuple[list[shapely.Polygon], list[str]]:
    sheet, y = shapely.box(0, 0, WIDTH, HEIGHT), np.linspace(-100, HEIGHT + 100, 120)
    band = shapely.LineString(np.column_stack([3700 + 0.3 * y + 140 * np.sin(y / 450), y]))
    alluvium = shapely.ops.substring(river, 0, 0.55, normalized=True).buffer(280) & sheet
    mudstone = (band.buffer(420) & sheet) - alluvium
    units = {"sandstone": sheet - mudstone - alluvium, "mudstone": mudstone, "alluvium": alluvium}
    parts = [(part, unit) for unit, area in units.items() for part in shapely.get_parts(area)]
    return [part for part, _ in parts], [unit for _, unit in parts]


def write_elevations(streams: list[shapely.LineString]) -> None:
    x, y = np.meshgrid(np.arange(0, WIDTH, PIXEL), np.arange(HEIGHT, 0, -PIXEL))
    centres = shapely.points(x + PIXEL / 2, y - PIXEL / 2)
    from_water = shapely.distance(centres, shapely.union_all(streams))
    ground = 300 + 0.004 * x + 45 * (1 - np.exp(-((from_water / 700) ** 2)))
    place = rasterio.Affine(PIXEL, 0, CORNER[0], 0, -PIXEL, CORNER[1] + HEIGHT)
    layout = {"dtype": "int16", "compress": "deflate", "predictor": 2, "transform": place}
    with rasterio.open(FOLDER / "dem.tif", "w", "GTiff", *x.shape[::-1], 1, CRS, **layout) as file:
        file.write((10 * ground).round().astype("int16"), 1)
        file.scales = [0.1]


def write_piezometers() -> None:
    """Their heads are the example's own, with some noise."""
    spots = [(1300, 1900), (1700, 3100), (2200, 1600), (2900, 3700), (3800, 3000), (4300, 1100)]
    points = np.array([*spots, (4900, 3800), (5700, 1700), (5900, 3200)]) + CORNER
    case = solver.read_case(example_path("catchment"))
    solution = replace(case, problem=replace(case.problem, observations=[])).solve()
    heads = solution.pressure(points) + np.random.default_rng(1).normal(0, 0.3, len(points))
    degrees = np.column_stack(transform(CRS, "EPSG:4326", *points.T)).round(7).tolist()
    features = [
        {
            "type": "Feature",
            "properties": {"name": f"P{number}", "head": round(float(head), 2)},
            "geometry": {"type": "Point", "coordinates": at},
        }
        for number, (at, head) in enumerate(zip(degrees, heads, strict=True), 1)
    ]
    listed = ",\n".join(map(json.dumps, features))
    text = f'{{"type": "FeatureCollection", "features": [\n{listed}\n]}}\n'
    (FOLDER / "piezometers.geojson").write_text(text, "utf-8")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    streams = rivers()
    areas, units = geology(streams[0])
    write_layer("outline.shp", [outline()], NAME=["Upper valley"])
    write_layer("geology.shp", areas, UNIT=units)
    write_layer("rivers.shp", streams, NAME=["Main river", "North brook", "South brook"])
    wells = list(shapely.points([(1500, 2450), (3000, 1100), (5400, 3500)]))
    write_layer("wells.shp", wells, NAME=["Town", "Farm", "Quarry"], Q=[1500, 300, 400])
    write_elevations(streams)
    write_piezometers()
