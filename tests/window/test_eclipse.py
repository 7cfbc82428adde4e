"""Open an Eclipse model in the window."""

import pytest

import solver
from tests.eclipse.decks import grdecl, write

ROCK = "PERMX\n16*100 /\nFAULTS\nF 2 2 1 2 1 2 X /\n/\nMULTFLT\nF 0.01 /\n/\n"


@pytest.mark.slow
def test_a_fault_is_opened_by_its_multiplier_and_saved(start_on, tmp_path):
    write(tmp_path, grdecl(4, 2, 2) + ROCK, "field.grdecl")
    user = start_on("field.grdecl")
    pressures = user.session.solution.cell_pressure
    user.select("barrier", 0)
    user.type("barrier[1].multiplier", "1")
    assert user.session.solution.cell_pressure.std() < pressures.std() / 10
    user.name_file(tmp_path / "field.toml")
    user.press("save")
    assert solver.read_case(tmp_path / "field.toml").problem.barriers[0].multiplier == 1
