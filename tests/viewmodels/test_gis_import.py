"""Say what a layer or a raster is, and get a case that solves."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import shapely

from mvvm_gui.bundled import example_path
from mvvm_gui.viewmodels import file_io
from mvvm_gui.viewmodels.gis_files import in_working_order, read_datasets
from mvvm_gui.viewmodels.gis_import import GisImport
from mvvm_gui.viewmodels.map_setup import case_crs_field, map_notes
from mvvm_gui.viewmodels.notices import Notices
from solver import InputError, read_case
from tests.viewmodels.cases import type_in
from tests.viewmodels.maps import SITE, drafted, layer_file, raster_file, strips

EXAMPLE = example_path("catchment").with_suffix("")


@pytest.fixture
def session(start):
    return start(SITE)


def test_the_parts_of_a_shapefile_give_it_once_and_the_outline_comes_first():
    names = "wells.dbf", "rivers.prj", "geology.shp", "dem.tif", "wells.shp", "outline.cpg"
    datasets, errors = read_datasets([EXAMPLE / name for name in names])
    titles = [dataset.title for dataset in in_working_order(datasets)]
    assert titles == ["outline.shp", "dem.tif", "geology.shp", "rivers.shp", "wells.shp"]
    assert not errors


def test_bad_files_are_named_and_the_others_still_wait(session, wait, failures, tmp_path):
    shutil.copy(EXAMPLE / "wells.dbf", tmp_path)
    (tmp_path / "cut.tif").write_bytes((EXAMPLE / "dem.tif").read_bytes()[:40])
    imports = GisImport(session)
    imports.read([tmp_path / "wells.dbf", tmp_path / "cut.tif", strips(tmp_path)])
    wait(session)
    message = str(failures.pop())
    assert "wells.shp is missing" in message and "cut.tif: it is cut short" in message
    assert [own.title for own in imports.waiting] == ["zones.geojson"] and session.case == SITE


@pytest.mark.parametrize(
    ("shape", "roles"),
    [
        (shapely.Point(400, 400), {"Wells", "Observations"}),
        (
            shapely.LineString([(0, 300), (0, 600), (600, 500)]),
            {"River", "Drain", "Barrier", "Fracture", "Boundary"},
        ),
        (
            shapely.box(-100, 300, 400, 600),
            {"Outline", "Regions", "Recharge", "Leakage", "Drained area", "Boundary", "Barrier"},
        ),
    ],
)
def test_each_role_on_offer_solves_as_it_starts_and_can_be_undone(
    session, wait, tmp_path, shape, roles
):
    file = layer_file(tmp_path / "some.geojson", [shape])
    assert {role.title for role in drafted(session, file).roles} == roles
    for role in sorted(roles - {"Outline"}):
        drafted(session, file, role).apply()
        wait(session)
        assert session.is_current and session.solution.mass_balance < 1e-9, (role, session.error)
        assert session.document.undo_label == "Add some.geojson"
        session.document.undo()
        wait(session)
        assert session.case == SITE


def test_a_column_gives_K_and_a_drain_keeps_its_floor(session, wait, tmp_path):
    drafted(session, strips(tmp_path), "Regions").apply()
    wait(session)
    assert session.case.problem.regions[0].K == "kh"
    assert session.solution.outflow["xmax"] == pytest.approx(1e4 / (250 / 4 + 500 / 1 + 250 / 2))
    assert map_notes(session)["Region “zones”"] == ["Left out 1 polygon outside the domain."]
    line = layer_file(tmp_path / "ditch.geojson", [shapely.LineString([(500, 0), (500, 1e3)])])
    (drain,) = drafted(session, line, Pressure="3").case.problem.rivers
    assert drain.floor == drain.pressure == 3


def test_a_layer_off_the_mesh_is_an_outline_or_else_gets_a_warning(session):
    assert drafted(session, EXAMPLE / "geology.shp").role.title == "Outline"
    assert "outside the mesh" in drafted(session, EXAMPLE / "wells.shp").warning


def test_an_outline_in_degrees_states_its_system(session, wait, tmp_path):
    assert not case_crs_field(session).applies()
    file = layer_file(tmp_path / "site.geojson", [shapely.box(15, 48, 15.01, 48.01)])
    drafted(session, file, Cells="20").apply()
    wait(session)
    assert session.case.problem.crs == "EPSG:32633" and session.is_current
    assert session.mesh.cell_measures.sum() == pytest.approx(746 * 1112, rel=2e-3)
    assert 0.3 < session.solution.cell_pressure.max() < 3 and "site.geojson" in map_notes(session)

    file_io.choose_setup(session, "Flow Across")
    wait(session)
    file_io.save_case(session, tmp_path / "site.toml", None)
    assert read_case(tmp_path / "site.toml").solve().outflow == pytest.approx(
        session.solution.outflow
    )

    with pytest.raises(InputError, match="degrees"):
        type_in(session, case_crs_field(session), "4326")
    file_io.choose_setup(session, "Uniform Source")
    type_in(session, case_crs_field(session), "32632")
    wait(session)
    assert session.is_current and session.mesh.bounds[0, 0] > 900_000


def test_some_features_make_the_outline(session, wait, tmp_path):
    draft = drafted(
        session, strips(tmp_path), "Outline", Features='UNIT = "clay, stiff"', Cells="9"
    )
    draft.apply()
    wait(session)
    assert session.is_current and session.mesh.bounds.tolist() == [[250, 0], [750, 1000]]


def test_a_raster_gives_an_aquifer_of_a_thickness(session, wait, tmp_path):
    file = raster_file(tmp_path / "ground.asc", "40 50\n60 70\n")
    draft = drafted(session, file, Thickness="30", Name="dem")
    assert draft.role.title == "Aquifer's top" and draft.case.problem.fields["dem"].interpolate
    draft.apply()
    wait(session)
    assert session.solution.outflow["xmax"] == pytest.approx(10 * 30)
    with pytest.raises(InputError, match="used twice"):
        drafted(session, file, "K", Name="dem")


def test_the_banner_fills_no_data_from_the_nearest(session, wait, tmp_path):
    notices = Notices(session, lambda _: [])
    drafted(session, raster_file(tmp_path / "k.asc", "3 3\n3 -9999\n")).apply()
    wait(session)
    (notice,) = notices.current()
    assert "no data" in notice.text and notice.buttons[0].label == "Fill from Nearest"
    notice.buttons[0].run()
    wait(session)
    assert not notices.current() and session.solution.outflow["xmax"] == pytest.approx(30)
    assert map_notes(session) == {"k.asc": ["Filled 4 cells from the nearest data."]}


def test_points_in_a_solid_take_heights_from_a_column(start, wait, tmp_path):
    session = start(replace(SITE, mesh=replace(SITE.mesh, heights=(0, 20))))
    file = layer_file(tmp_path / "obs.geojson", shapely.points([[300, 400]]), up=[15], head=[7.5])
    drafted(session, file, Height="up").apply()
    wait(session)
    (gauge,) = session.model.gauges.values()
    assert np.allclose(gauge.points[0] + session.mesh.origin, [300, 400, 15])
    assert session.result.observations.rms == pytest.approx(0.5)
