"""Lists and forms come from the declaration of a kind, so the extra kinds have them too."""

from dataclasses import replace

import numpy as np
import pytest

from mvvm_gui.viewmodels.listings import FieldListing, item_listings, row_at_fault
from mvvm_gui.viewmodels.picking import face_table
from solver import InputError, RandomField, RotatedK, generate_mesh, solve
from solver.analysis.quantities import Subject
from tests.problem.extra_kinds import RicherProblem, Stream
from tests.viewmodels.cases import ENDS, SQUARE, choose, shown, type_in, with_problem


@pytest.fixture
def session(start):
    return start(replace(SQUARE, problem=RicherProblem(boundaries=ENDS)))


def listing_of(session, noun):
    return next(listing for listing in item_listings(session) if listing.noun == noun)


def test_each_kind_has_a_list(session):
    titles = [listing.title for listing in item_listings(session)]
    assert titles == ["Boundaries", *sorted(titles[1:])]
    assert {"Boundaries", "Ponds", "Regions", "Streams", "Walls", "Wells"} <= set(titles)


@pytest.mark.parametrize("noun", ["boundary", "region", "well", "stream", "pond", "wall"])
def test_an_item_is_added_renamed_and_removed(session, wait, noun):
    listing, before = listing_of(session, noun), session.case
    row = len(listing.names())
    listing.add()
    wait(session)
    assert listing.names()[row:] == [f"{noun} 1"]
    assert session.is_current
    type_in(session, shown(listing.form(row))["Name"], " mine ")
    assert listing.names()[row] == "mine"
    listing.remove(row)
    assert session.case == before
    assert session.document.undo_label == f"Remove {noun}"


def test_a_wall_is_set_up_in_its_form(session, wait):
    walls = listing_of(session, "wall")
    walls.add()
    form = shown(walls.form(0))
    assert list(form) == ["Name", "Where", "Shape", "Line", "Conductance"]  # it has no inner groups
    type_in(session, form["Conductance"], "1")
    type_in(session, form["Line"], "[0.4, 0], [0.4, 1]")
    wait(session)
    assert session.solution.outflow["xmax"] == pytest.approx(0.5)  # two unit resistances in a row


@pytest.mark.parametrize("noun", ["stream", "pond"])
def test_a_bad_value_of_an_extra_kind_is_refused_at_its_own_field(session, wait, noun):
    listing = listing_of(session, noun)
    listing.add()
    wait(session)
    form = shown(listing.form(0))
    with pytest.raises(InputError, match="unknown name 'q'") as refusal:
        type_in(session, form["Conductance"], "2*q")
    assert [label for label, field in form.items() if field.owns(refusal.value)] == ["Conductance"]
    assert row_at_fault(listing, refusal.value.path) == 0


def test_a_boundary_shows_only_the_keys_of_its_variant(session, wait):
    fields = listing_of(session, "boundary").form(0)
    assert list(shown(fields)) == ["Name", "Group", "Where", "Shape", "Kind", "Pressure"]
    choose(session, shown(fields)["Kind"], "Leaky")
    assert list(shown(fields))[-2:] == ["Pressure", "Conductance"]
    assert session.case.problem.boundaries[0].pressure == 1
    wait(session)
    assert session.solution.outflow["xmax"] == pytest.approx(0.5)


def test_principal_values_can_be_given_an_angle(session):
    regions = listing_of(session, "region")
    regions.add()
    fields = regions.form(0)
    assert "Angle" not in shown(fields)
    type_in(session, shown(fields)["K"], "[2, 1]")
    type_in(session, shown(fields)["Angle"], "30")
    assert RotatedK((2, 1), 30) == session.case.problem.regions[0].K


def test_cell_values_are_renamed_but_never_to_a_name_in_use(start):
    fields = {"a": RandomField(lengths=0.2), "b": RandomField(lengths=0.3)}
    session = start(with_problem(SQUARE, fields=fields))
    listing = FieldListing(session)
    name = shown(listing.form(0))["Name"]
    with pytest.raises(InputError, match="is used twice"):
        type_in(session, name, "b")
    type_in(session, name, "clay")
    assert listing.names() == ["clay", "b"]


def test_a_new_stream_leaves_the_boundaries_alone(session, wait):
    listing_of(session, "stream").add()
    wait(session)
    faces = session.model.placed["stream", 0].faces
    assert not np.isin(faces, session.mesh.boundary_faces).any() and not session.model.warnings


def test_a_picked_cell_lists_the_flow_on_its_own_side():
    streams = [Stream(where="abs(x - 0.5) < 1e-9", pressure=-1)]
    problem = RicherProblem(boundaries=ENDS, streams=streams)
    solution = solve(generate_mesh("grid", 4), problem)
    for cell in range(4):
        rows = face_table(Subject(solution.mesh, solution.model, solution), cell).rows
        assert sum(row[2] for row in rows) == pytest.approx(0, abs=1e-12)
