"""From GIS files to a budget and residuals, by clicks. docs/redraw.py takes pictures from this."""

import os
import runpy
from pathlib import Path

import numpy as np
import pytest

from mvvm_gui.commands.main import main
from mvvm_gui.viewmodels.highlights import Pen
from solver import read_case

PAGE = (Path(__file__).parents[2] / "docs" / "catchment.md").read_text("utf-8")


def picture(user, name, widget=None):
    assert f"(images/{name}.png)" in PAGE
    assert user.window.setup.scroller.verticalScrollBar().maximum() == 0
    if folder := os.environ.get("MVVM_PICTURES"):
        user.wait()
        user.bot.wait(500)  # for the plots, which are drawn when the window is idle
        (widget or user.window).grab().save(str(Path(folder) / f"{name}.png"))


def asked(user, file, role):
    """The role must be the one that is suggested."""
    dialog = user.gis_dialog()
    assert (dialog.dataset.currentText(), dialog.role.currentText()) == (file, role)
    return dialog


def table_in(user, tab):
    user.window.tabs.setCurrentWidget(tab)
    return tab.table.table.rows


def budget_of(user):
    return {(kind, name): flows for kind, name, *flows in table_in(user, user.window.budget)}


def say_what_each_file_is(user):
    assert main(["examples", str(user.folder)]) == 0
    user.drop(*(user.folder / "catchment").iterdir())
    dialog = asked(user, "outline.shp", "Outline")
    user.type("mesh.cells", "400", dialog)
    user.click(dialog.add)
    dialog = asked(user, "dem.tif", "Aquifer's top")
    assert "uniform source" in user.window.banner.text() and user.session.is_current
    user.type("thickness", "50", dialog)
    user.click(dialog.add)
    dialog = asked(user, "geology.shp", "Regions")
    user.wait()
    assert user.window.field.bars.scales[0].title == "dem"
    user.click(dialog.add)
    dialog = asked(user, "rivers.shp", "River")
    user.type("river[1].conductance", "2", dialog)
    picture(user, "catchment-dialog", dialog)
    user.click(dialog.add)
    user.click(asked(user, "piezometers.geojson", "Observations").add)
    dialog = asked(user, "wells.shp", "Wells")
    user.pick("well[1].rate", "Positive Pumps", "Q", within=dialog)
    user.click(dialog.add)


def give_the_recharge_and_K(user):
    user.type("source", "0.0005", wait=False)
    user.select("region", 0)
    for unit, K in (("sandstone", "2"), ("mudstone", "0.4"), ("alluvium", "20")):
        user.type_in_table(unit, "K", K, wait=False)
    user.wait()
    assert Pen.FILL in [stroke.pen for stroke in user.view.strokes]
    results = user.window.results
    results.tabs.setCurrentIndex(2)
    notes = {file: " ".join(own) for file, own in results.notes.notes.items()}
    assert "Clipped" in notes["geology.shp"] and "projected" in notes["piezometers.geojson"]
    assert results.notes.isVisible() and not user.window.banner.isVisible()
    picture(user, "catchment-geology")


def test_the_how_to_page(quick_user):
    user = quick_user
    say_what_each_file_is(user)
    give_the_recharge_and_K(user)
    flows, area = budget_of(user), user.session.mesh.cell_measures.sum()
    assert flows["source", "f"][0] == pytest.approx(0.0005 * area)
    assert flows["well", "Town"][1] == pytest.approx(1500)
    assert flows["river", "rivers"][2] == pytest.approx(2200 - 0.0005 * area)
    assert len(table_in(user, user.window.observations)) == 9
    assert user.session.result.observations.rms == pytest.approx(0.2, abs=0.05) and "0.2 m" in PAGE
    picture(user, "catchment-residuals")

    user.name_file(user.folder / "mine.toml")
    user.press("save")
    saved, example = (
        read_case(p) for p in (user.folder / "mine.toml", user.folder / "catchment.toml")
    )
    assert saved.problem == user.session.case.problem and saved.mesh == user.session.case.mesh
    assert example.solve().observations == pytest.approx(user.session.solution.observations)


@pytest.mark.slow
def test_a_real_catchment_by_clicks_alone(quick_user, shared, capsys, monkeypatch):
    user, folder = quick_user, shared / "groundwater" / "gis-catchment"
    user.drop(*(file for file in folder.iterdir() if file.stem != "main_river"))
    dialog = asked(user, "catchment.shp", "Outline")
    user.type("mesh.cells", "600", dialog)
    user.click(dialog.add)
    user.click(asked(user, "asterDem18S.tif", "Aquifer's top").add)
    user.click(asked(user, "geology.shp", "Regions").add)
    user.click(asked(user, "river_basin.shp", "River").add)
    user.click(asked(user, "piezometers.shp", "Observations").add)
    user.type("source", "0.0003", wait=False)
    user.select("region", 0)
    user.type_in_table("PN-ta", "K", "0.05", wait=False)
    user.type_in_table("Qpl-ya/an", "K", "0.2")
    session = user.session
    assert session.is_current and not user.window.banner.isVisible()

    mesh, model = session.mesh, session.model
    T = model.largest_conductivity(np.arange(mesh.cell_count))
    for K, area in ((0.05, 149043404.8), (0.2, 73575398.1)):  # the aquifer is 100 thick
        assert mesh.cell_measures[np.isclose(T, 100 * K)].sum() == pytest.approx(area, rel=1e-3)
    flows = budget_of(user)
    assert flows["source", "f"][0] == pytest.approx(0.0003 * 288066804.86, rel=1e-4)
    assert abs(flows["total", "domain"][2]) < 1e-9 * flows["total", "domain"][0]
    rows = {name: values for name, *values in table_in(user, user.window.observations)}
    computed, measured, residual = rows["Obs-4"]
    assert len(rows) == 10 and measured == 4002.6 and residual == computed - measured
    assert abs(residual) < 20  # it stands by the river

    user.name_file(user.folder / "script.py")
    user.press("export script")
    monkeypatch.chdir(user.folder)  # where it writes its result
    script = runpy.run_path(str(user.folder / "script.py"))
    assert script["solution"].observations == pytest.approx(session.solution.observations)
