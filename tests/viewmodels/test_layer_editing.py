"""A layer is one item: its form, its table of features, and how the view shows and picks it."""

import numpy as np
import pytest
import shapely

from mvvm_gui.summary import outflow_facts
from mvvm_gui.viewmodels import file_io
from mvvm_gui.viewmodels.highlights import Pen, strokes
from mvvm_gui.viewmodels.listings import ItemListing
from mvvm_gui.viewmodels.notices import Notices
from mvvm_gui.viewmodels.outline import Outline, Place
from mvvm_gui.viewmodels.picking import cell_facts
from mvvm_gui.viewmodels.point_edits import point_near
from mvvm_gui.viewmodels.selection_field import read_selection, selection_text
from mvvm_gui.viewmodels.tool_kinds import Tool
from solver import InputError, read_case
from solver.facade.cases import write_result
from solver.facade.problems import WELL
from tests.viewmodels.cases import choose, shown, type_in
from tests.viewmodels.maps import SITE, drafted, layer_file, strips


@pytest.fixture
def session(start):
    return start(SITE)


@pytest.fixture
def outline(session, mouse):
    """Its layer follows the choice, as the editor has it do."""
    outline = Outline(session, mouse.tools.reshaping)
    for signal in (session.changed, outline.choice_changed):
        signal.connect(lambda: outline.layer.follow(outline.chosen_item))
    return outline


def column(layer, title):
    number = [own.title for own in layer.table.columns].index(title)
    return number, [layer.table.text(row, number) for row in range(len(layer.table.rows))]


def flow_through(*K):
    return pytest.approx(1e4 / (250 / K[0] + 500 / K[1] + 250 / K[2]))


def test_values_are_typed_by_category_and_then_by_feature(session, outline, wait, tmp_path):
    drafted(session, strips(tmp_path), "Regions", K="5").apply()
    wait(session)
    layer = outline.layer
    K, texts = column(layer, "K")
    assert column(layer, "UNIT")[1] == ["sand", "clay, stiff", "peat"] and texts == ["5"] * 3
    assert [layer.is_unused(row) for row in range(3)] == [False, False, True]
    layer.enter(1, K, "0.5")
    wait(session)
    assert session.solution.outflow["xmax"] == flow_through(5, 0.5, 5)
    assert list(session.case.problem.regions[0].join) == ["UNIT", "typed_K"]

    layer.group_by("feature")
    layer.enter(2, K, "8")
    layer.group_by("UNIT")
    assert column(layer, "K")[1] == ["various", "0.5", "5"]
    layer.enter(1, K, "0.25")
    wait(session)
    assert session.solution.outflow["xmax"] == flow_through(5, 0.25, 8)
    for bad in ("clay", "", "[1, 2]"):
        with pytest.raises(InputError, match="number"):
            layer.enter(1, K, bad)

    file_io.save_case(session, tmp_path / "zones.toml", None)
    assert read_case(tmp_path / "zones.toml").solve().outflow["xmax"] == flow_through(5, 0.25, 8)
    session.document.undo()
    assert column(layer, "K")[1] == ["various", "0.5", "5"]


def test_a_typed_value_overrides_the_files_until_it_is_cleared(session, outline, wait, tmp_path):
    drafted(session, strips(tmp_path), "Regions").apply()
    wait(session)
    before, layer = session.case, outline.layer
    K, texts = column(layer, "K")
    assert texts == ["various", "1", ""]
    layer.highlight([0, 1])
    layer.enter(0, K, "3")
    wait(session)
    assert session.solution.outflow["xmax"] == flow_through(3, 3, 3)
    layer.enter(0, K, "")
    assert session.case == before


def test_the_form_selects_features_and_the_view_shows_which(session, outline, mouse, tmp_path):
    drafted(session, strips(tmp_path), "Regions").apply()
    mouse.wait()
    fields = shown(outline.form())
    assert list(fields) == ["Name", "File", "Features", "K", "f", "Porosity"]
    outline.layer.highlight([1])
    (fill,) = (
        s for s in strokes(mouse.tools, session.case, mouse.display.scene) if s.pen is Pen.FILL
    )
    corners = mouse.display.scene.picture.placement.to_world(fill.points)
    assert shapely.Polygon(corners[:, :2]).bounds == pytest.approx((250, 0, 750, 1000))
    assert ("UNIT", "clay, stiff") in cell_facts(
        session.subject, session.mesh.locate([[400, 400]])[0]
    )

    features = fields["Features"]
    choose(session, features, next(c.value for c in features.kind.choices() if c.title == "sand"))
    mouse.wait()
    assert session.solution.outflow["xmax"] == flow_through(4, 1, 2)
    assert outline.title == "Regions: 2 of 4 polygons"
    with pytest.raises(InputError, match="no feature"):
        type_in(session, features, "UNIT = gravel")


@pytest.mark.parametrize("select", [{"A b": ("x, y", 'z"', ""), "c=": "1; 2"}, {"N": "Qpl-ya/an"}])
def test_a_selection_reads_as_it_is_written(select):
    assert read_selection(selection_text(select), "select") == select


def test_a_result_keeps_its_layer_editable(session, outline, wait, tmp_path):
    drafted(session, strips(tmp_path), "Regions").apply()
    wait(session)
    write_result(session.solution, tmp_path / "result.vtu", session.case)
    (tmp_path / "zones.geojson").unlink()
    file_io.open_result(session, tmp_path / "result.vtu")
    wait(session)
    outline.choose(Place("region", 0))
    wait(session)
    file = shown(outline.form())["File"]
    assert file.kind.write(file.get(session.case)) == "stored in the result"
    outline.layer.enter(1, column(outline.layer, "K")[0], "7")
    wait(session)
    assert session.solution.outflow["xmax"] == flow_through(4, 7, 2)


def test_many_wells_are_one_item_that_is_chosen_but_not_dragged(session, outline, mouse, tmp_path):
    points = np.reshape(np.meshgrid(*[np.linspace(110, 890, 10)] * 2), (2, -1)).T
    names = [f"W{number}" for number in range(100)]
    wells = layer_file(
        tmp_path / "field.geojson", shapely.points(points), name=names, Q=[0.01] * 100
    )
    drafted(session, wells, "Wells", Rate="-Q").apply()
    drafted(session, wells, "Observations").apply()
    mouse.wait()
    result, scene = session.result, mouse.display.scene
    facts = dict(outflow_facts(result.report, result.budget, session.model))
    assert facts["field: 100 wells"] == "1" and len(facts) == 5
    assert [entry.text for entry in scene.picture.legend if "well" in entry.text] == [
        "field: 100 wells (rate -1)"
    ]
    notices = Notices(session, lambda _: [])
    near, more = notices.current()
    assert "cell's width" in near.text and more.text.startswith("96 more wells")

    outline.choose(Place("mesh"))
    mouse.click(Tool.INSPECT, points[11])
    assert outline.chosen == ("well", 0)
    assert point_near(session.case, mouse.picker, mouse.pixel(points[11])) is None
    assert ("Well", "W11") in cell_facts(session.subject, mouse.tools.cell)

    ItemListing(session, WELL).add()
    outline.choose(Place("well", 0))
    type_in(session, shown(outline.form())["Radius"], "-Q")
    mouse.wait()
    assert notices.current()[0].text.startswith("Well “W0” of “field”, Radius: ")
