import json
from pathlib import Path

import pytest
import shapely

from mvvm_gui.commands.main import main

CASE = """
porosity = 5
[mesh]
generate = "grid"
cells = 16
box = [[500000, 6000000], [501000, 6001000]]
[[well]]
name = "P1"
at = [500400, 6000400]
radius = 0.1
rate = -100
"""


@pytest.fixture(autouse=True)
def case_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(CASE, "utf-8")


def test_zones_are_reported_and_written_in_map_coordinates(capsys):
    assert main("capture case.toml --times 365,1826 --out zones.geojson --json".split()) == 0
    zones = json.loads(capsys.readouterr().out)["zones"]
    assert [(zone["well"], zone["time"]) for zone in zones] == [("P1", 365), ("P1", 1826)]
    assert [zone["area"] for zone in zones] == pytest.approx([7300, 36520], rel=0.01)
    features = json.loads(Path("zones.geojson").read_text("utf-8"))["features"]
    assert len(features) == 2
    for feature in features:
        polygon = shapely.geometry.shape(feature["geometry"])
        assert polygon.is_valid and polygon.contains(shapely.Point(500400, 6000400))
        assert polygon.area == pytest.approx(feature["properties"]["area"])


@pytest.mark.parametrize(
    "options, cause",
    [
        ("--times 1 --out zones.shp", "zones.shp: the name must end in .gpkg or .geojson"),
        ("--times 1,0", "--times"),
        ("--times nan", "--times"),
    ],
)
def test_bad_options_are_refused(capsys, options, cause):
    assert main(f"capture case.toml {options}".split()) == 2
    assert cause in capsys.readouterr().err
