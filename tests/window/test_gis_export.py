"""File > Export > For GIS, and the field for a mesh's heights."""

import pyogrio.raw
import pytest
import rasterio

from mvvm_gui.views.dialogs import GenerateDialog
from mvvm_gui.views.gis_exports import RasterDialog

CASE = """
crs = "EPSG:32718"
exact_pressure = "-x"
[mesh]
generate = "grid"
cells = 4
[fields]
dem = { raster = "dem.asc" }
[view]
contours = 2
colour = "speed"
[view.streamlines]
seeds = "points"
points = [[0.5, 0.3]]
"""


def test_exports_and_heights(start_on, tmp_path):
    (tmp_path / "dem.asc").write_text("ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n3\n")
    user = start_on("site.toml", CASE)
    for name, column, values in [
        ("cells", "dem", [3] * 4),
        ("contours", "level", [-2 / 3, -1 / 3]),
        ("streamlines", "travel_time", [1]),
    ]:
        user.name_file(tmp_path / name)
        user.press(f"map {name}")
        meta, _, _, (found,) = pyogrio.raw.read(tmp_path / f"{name}.gpkg", columns=[column])
        assert meta["crs"] == "EPSG:32718" and found == pytest.approx(values)
    assert not user.window.commands["map zones"].isEnabled()

    user.press("generate")
    dialog = user.window.findChild(GenerateDialog)
    user.type("mesh.heights", "0, dem -", dialog)
    assert user.editor("mesh.heights", dialog).error.text()
    user.type("mesh.heights", "0, max(0, x - 0.5), dem", dialog)
    user.click(dialog.generate)
    user.wait()
    assert user.session.solution.mesh.cell_measures.sum() == pytest.approx(3)

    user.press("map raster")
    dialog = user.window.findChild(RasterDialog)
    dialog.pixel.setText("-1")
    assert dialog.field.currentText() == "Speed" and not dialog.save.isEnabled()
    dialog.pixel.setText("0.25")
    user.name_file(tmp_path / "speed")
    user.click(dialog.save)
    user.wait()
    with rasterio.open(tmp_path / "speed.tif") as raster:
        assert raster.count == 2 and raster.read(2).ravel() == pytest.approx([1] * 16)
