from dataclasses import replace

import numpy as np
import pytest

from mvvm_gui.viewmodels.additions import Submenu, additions
from mvvm_gui.viewmodels.highlights import Pen, strokes
from mvvm_gui.viewmodels.outline import BOUNDARIES, COEFFICIENT, MESH, Outline, Place
from mvvm_gui.viewmodels.placed_items import border_of
from mvvm_gui.viewmodels.setup_fields import arrays_as_K
from mvvm_gui.viewmodels.tool_kinds import Tool
from solver import Boundary, Case, Problem, RandomField, Region, Well, generate_mesh, write_mesh
from solver.facade.cases import MeshSource
from solver.facade.problems import BOUNDARY, REGION, Model
from tests.viewmodels.cases import SQUARE, choose, shown, type_in, with_problem


@pytest.fixture
def outline(session, mouse):
    return Outline(session, mouse.tools.reshaping)


def titles(outline):
    return [entry.title for entry in outline.entries()]


def offers(session):
    """By title, with a dictionary for each submenu."""
    return {
        entry.title: {own.title: own.add for own in entry.additions}
        if isinstance(entry, Submenu)
        else entry.add
        for entry in additions(session, lambda: None)
    }


def state(session, wait, **changes):
    session.document.edit("Change", with_problem(SQUARE, **changes))
    wait(session)


def test_it_lists_only_what_the_case_has(session, outline, wait):
    state(session, wait, boundaries=[], exact_pressure="x")
    assert titles(outline) == ["Mesh", "Coefficient", "Sources", "Boundaries"]
    details = [entry.detail for entry in outline.entries()]
    assert details[1:] == ["K = 1", "p = x", "exact p all round"]
    assert "River" not in offers(session) and "River" in offers(session)["Feature"]


def test_a_new_item_is_chosen_and_then_its_neighbour(session, outline, wait):
    for _ in range(3):
        offers(session)["Region"]()
        wait(session)
    assert outline.chosen == ("region", 2) and "K" in shown(outline.form())
    outline.choose(Place("region", 1))
    outline.remove_chosen()
    assert titles(outline)[-2:] == ["region 1", "region 3"] and outline.chosen == ("region", 1)
    outline.choose(MESH)
    session.document.undo()
    assert outline.chosen == ("region", 1)
    for _ in range(3):
        outline.remove_chosen()
    assert outline.chosen == MESH and "Regions" not in titles(outline)


def test_renamed_cell_values_stay_chosen(session, outline, wait):
    state(session, wait, fields={"a": RandomField(lengths=0.2)})
    type_in(session, shown(outline.form())["Name"], "clay")
    assert outline.chosen == outline.place_of(("fields", "clay", "sigma")) == ("fields", 0)


def test_the_entry_at_fault_is_marked(session, outline, wait):
    state(session, wait, regions=[Region(name="lens", where="x > 9", K=2)])
    assert [entry.title for entry in outline.entries() if entry.is_at_fault] == ["lens"]
    assert outline.place_of(("porosity",)) == COEFFICIENT and outline.place_of(("order",)) is None
    assert outline.place_of(("boundary",)) == BOUNDARIES


def test_a_click_chooses_an_item_and_a_choice_highlights_it(session, mouse, outline, wait):
    well = Well(at=(0.75, 0.75), rate=1)
    state(session, wait, regions=[Region(where="y < 0.5", K=2)], wells=[well])

    def halo():
        drawn = strokes(mouse.tools, session.case, mouse.display.scene)
        return [stroke for stroke in drawn if stroke.pen is Pen.HALO]

    for point, place in (
        ((0.998, 0.2), ("boundary", 1)),
        ((0.4, 0.2), ("region", 0)),
        ((0.75, 0.75), ("well", 0)),
    ):
        mouse.click(Tool.INSPECT, point)
        assert outline.chosen == place and halo() and mouse.tools.cell >= 0
    mouse.click(Tool.INSPECT, (0.3, 0.8))
    assert not halo()
    outline.choose(Place("boundary", 0))
    assert halo() and (border_of(session.model, (BOUNDARY, 0))[..., 0] == 0).all()
    outline.choose(MESH)
    assert not halo()


def test_a_solid_item_is_highlighted_by_its_edges():
    problem = Problem(
        boundaries=[Boundary(group="xmin", pressure=1)], regions=[Region(where="z < 0.5", K=2)]
    )
    model = Model(MeshSource(generate="grid", shape=(2, 2, 2)).build(), problem)
    for kind, length in ((BOUNDARY, 4), (REGION, 10)):
        segments = border_of(model, (kind, 0))
        assert np.abs(np.diff(segments, axis=1)).sum() == pytest.approx(length)


def test_a_meshs_groups_and_arrays_are_offered(session, outline, wait, tmp_path):
    mesh = generate_mesh("grid", 4)
    fields = {"perm": np.full(4, 3.0), "k": np.tile([2.0, 5.0], (4, 1)), "depth": -np.ones(4)}
    fields["material"] = np.array([1.0, 1, 1, 7])
    write_mesh(replace(mesh, fields=fields, cell_groups={"clay": np.arange(2)}), tmp_path / "m.vtu")
    session.document.edit("Open", Case(MeshSource(file=tmp_path / "m.vtu"), SQUARE.problem))
    wait(session)
    groups = offers(session)["Boundary from Group"]
    assert "ymin" in groups and "xmin" not in groups
    offers(session)["Region from Group"]["clay"]()
    wait(session)
    assert titles(outline)[-1] == "clay" and "Region from Group" not in offers(session)
    assert session.model.region_of.tolist() == [0, 0, -1, -1]

    assert "depth" not in arrays_as_K(session)
    choose(session, shown(outline.form())["K from"], "perm")
    outline.choose(COEFFICIENT)
    field = shown(outline.form())["K from"]
    choose(session, field, ("k_0", "k_1"))
    wait(session)
    assert session.case.problem.regions[0].K == "perm" and field.get(session.case) == ("k_0", "k_1")
    assert session.solution.outflow["xmax"] == pytest.approx(2.5)

    offers(session)["Region from Array"]["material 7"]()
    wait(session)
    assert session.model.region_of.tolist() == [0, 0, -1, 1]
    assert "material 7" not in offers(session)["Region from Array"]
