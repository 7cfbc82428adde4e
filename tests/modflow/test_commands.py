"""`mvvm import`, and the other commands on a model."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pytest

import solver
from mvvm_gui.commands.main import main
from tests.modflow.models import ENDS, binary, write

HEADS = np.array([8, *np.arange(7.5, 0, -1), 0])


@pytest.fixture
def mvvm(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        code = main(line.split())
        out, err = capsys.readouterr()
        assert code == status, err
        return json.loads(out) if "--json" in line else out + err

    return run


def test_a_model_is_solved_and_compared_with_its_heads(mvvm, tmp_path, monkeypatch):
    stored = HEADS + [0, 0, 0.4, -0.3, 0, 0, 0, 0, 0, 1e30]
    write(tmp_path / "model", {"m.hds": binary(stored)}, chd=ENDS)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    report = mvvm("solve model/mfsim.nam --json --out result.vtu")
    assert report["stored_heads"] == pytest.approx({"cells": 9, "rms": 0.5 / 3, "largest": -0.4})
    assert solver.read_solution("result.vtu").cell_pressure == pytest.approx(HEADS)
    assert "rms 0.1667, largest -0.4" in mvvm("solve model --order 2")
    assert mvvm("info model/m.nam --json")["groups"]["CHD"] == 2
    assert not list(scratch.iterdir())


def test_an_import_can_be_moved_and_edited_and_loses_no_file(mvvm, tmp_path):
    write(tmp_path / "model", chd=ENDS)
    Path("out").mkdir()
    Path("out/a-mesh.vtu").write_text("another mesh")
    mvvm("import model --out out/a.toml")
    edited = Path("out/a.toml").read_text().replace("K = 3", "K = 6")
    Path("out/a.toml").write_text(edited)
    assert "a-old.toml" in mvvm("import model --out out/a.toml")
    assert "a-old" not in mvvm("import model --out out/a.toml")
    Path("out").rename("moved")
    Path("model").rename("gone")
    assert len(list(Path("moved").iterdir())) == 4
    assert Path("moved/a-mesh.vtu").read_text() == "another mesh"
    for name, flow in (("a", 6), ("a-old", 12)):
        assert mvvm(f"solve moved/{name}.toml --json")["budget"]["total"][
            "inflow"
        ] == pytest.approx(flow)


def test_what_is_unsupported_needs_the_flag(mvvm, tmp_path):
    write(tmp_path, chd=ENDS, uzf="")
    for line in ("solve mfsim.nam", "import mfsim.nam --out a.toml"):
        told = mvvm(line, status=2)
        assert "UZF" in told and "--skip-unsupported" in told
        assert not Path("a.toml").exists()
        assert "warning: the flow is not the model's" in mvvm(f"{line} --skip-unsupported")
    assert "UZF" in Path("a.toml").read_text()
    assert "no model that can be imported" in mvvm("import m.chd --out b.toml", status=2)
