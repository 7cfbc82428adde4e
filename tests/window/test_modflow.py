"""Open a MODFLOW model in the window."""

import numpy as np
import pytest
from PySide6.QtWidgets import QPushButton

import solver
from tests.modflow.models import ENDS, binary, write


def press(user, label):
    buttons = user.window.banner.findChildren(QPushButton)
    user.click(next(own for own in buttons if own.text() == label and own.isVisible()))
    user.wait()


def test_a_model_is_opened_without_its_lake_compared_and_saved(start_on, tmp_path):
    stored = np.array([8, *np.arange(7.5, 0, -1), 0]) - np.linspace(0, 0.9, 10)
    write(tmp_path / "model", {"m.hds": binary(stored)}, chd=ENDS, lak="")
    user = start_on("model/mfsim.nam")
    assert "LAK" in user.window.notices.current()[0].text
    assert user.session.document.title != "strip"

    press(user, "Open Without It")
    assert user.session.document.title == "strip"
    assert "leaves out the package LAK" in user.window.notices.current()[0].text
    press(user, "Show the Difference")
    assert user.value_at([52, 1]) == pytest.approx(0.5, abs=0.03)
    assert ("largest", "0.9") in user.window.results.results.stored.list.facts

    user.type("K", "6")
    user.name_file(tmp_path / "strip.toml")
    user.press("save")
    case = solver.read_case(tmp_path / "strip.toml")
    assert case.mesh.file == tmp_path / "strip-mesh.vtu"
    assert case.solve().velocity([50, 2])[0] == pytest.approx(6 * 4 * 8 / 80)
