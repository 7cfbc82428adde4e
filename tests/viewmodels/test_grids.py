"""Opening a corner-point grid, filtering its cells, and placing wells in it."""

import numpy as np
import pytest

from mvvm_gui.commands.main import main
from mvvm_gui.viewmodels import file_io
from mvvm_gui.viewmodels.closed_wells import rate_of_next_well, with_balanced_rates
from mvvm_gui.viewmodels.filter_fields import filter_fields, filter_notice
from mvvm_gui.viewmodels.view_fields import ViewFields
from solver import Boundary, InputError, Well, read_case, write_mesh
from solver.case.view import CellFilter
from tests.dome import dome
from tests.viewmodels.cases import SQUARE, choose, shown, type_in, with_problem

CASE = 'order = 0\nK = "PERMX"\nsource = 1\n[mesh]\nfile = "dome.vtu"\n'


@pytest.fixture
def open_text(session, mouse, wait, tmp_path):
    write_mesh(dome(), tmp_path / "dome.vtu")

    def open_it(text=CASE):
        (tmp_path / "case.toml").write_text(text)
        file_io.open_case(session, tmp_path / "case.toml")
        wait(session)

    return open_it


def test_only_a_case_that_states_no_view_is_exaggerated(session, open_text):
    open_text()
    assert session.case.view.exaggeration == 5 and not session.document.is_modified
    open_text(CASE + "[view]\nedges = false")
    assert session.case.view.exaggeration == 1


def test_a_filter_is_typed_picked_through_and_saved(session, mouse, open_text, tmp_path):
    fields = filter_fields(session)
    assert "k" not in shown(fields)
    open_text()
    type_in(session, shown(fields)["i"], "2-3")
    choose(session, shown(fields)["Value"], "field:PERMX")
    type_in(session, shown(fields)["At most"], "10")
    mouse.wait()
    assert len(mouse.picker.cells_in_box(np.zeros(2), np.full(2, 1000))) == 2 * 4
    for label, text in (("j", "3-1"), ("j", "top"), ("At least", "11")):
        with pytest.raises(InputError):
            type_in(session, shown(fields)[label], text)
    assert file_io.save_case(session, tmp_path / "saved.toml", None)
    saved = read_case(tmp_path / "saved.toml").view.filter
    assert saved == CellFilter(i=(2, 3), value="field:PERMX", max=10)

    type_in(session, shown(fields)["k"], "3")
    mouse.wait()
    (notice,) = filter_notice(session, mouse.display)
    notice.buttons[0].run()
    mouse.wait()
    assert mouse.display.scene.picture.shown_cells is None


def test_permeability_brings_its_log_scale_and_takes_it_away(session, mouse, open_text):
    open_text()
    fields = shown(ViewFields(session, mouse.display).colouring())
    for word, is_log in (("field:PERMX", True), ("K", True), ("pressure", False)):
        choose(session, fields["Colour by"], word)
        assert session.case.view.log == is_log
    assert fields["Faults"].get(session.case)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[view.filter]\nvalue = "field:PORO"', "view.filter.value: this case has no 'field:PORO'"),
        ("[view.filter]\nmin = 1", "view.filter.value: is missing"),
        ("[view.filter]\nk = [1, 2, 3]", "view.filter.k"),
    ],
)
def test_a_figure_refuses_a_filter_that_it_cannot_honour(open_text, tmp_path, capsys, text, cause):
    (tmp_path / "case.toml").write_text(CASE + text)
    assert main(["figure", str(tmp_path / "case.toml"), "--out", str(tmp_path / "a.png")]) != 0
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("rates", "following", "balanced"),
    [
        ((), None, None),
        ((-3,), 3, None),
        ((2, -2), -2, None),
        ((1, 3, -2, -4), 2, (1.5, 4.5, -2, -4)),
    ],
)
def test_wells_in_a_closed_domain_are_helped_to_balance(rates, following, balanced):
    wells = [Well(at=(0.5, 0.5), rate=rate) for rate in rates]
    closed = with_problem(SQUARE, wells=wells, boundaries=[Boundary(flux=0)])
    assert rate_of_next_well(closed) == following
    mended = with_balanced_rates(closed)
    assert (mended and tuple(well.rate for well in mended.problem.wells)) == balanced
    assert with_balanced_rates(with_problem(SQUARE, wells=wells)) is None
