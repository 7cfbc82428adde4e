"""Published models, against MODFLOW's own solutions on finer grids."""

import json

import numpy as np
import pytest
from pytest import approx

import solver
from solver.facade.cases import import_model
from tests.modflow.models import case_of


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.fixture
def solve(shared, tmp_path):
    """Gives a solution, and the model's folder."""

    def run(name):
        folder = shared / "groundwater" / f"mf6-{name}"
        solution = case_of(folder / "mfsim.nam", tmp_path).solve()
        assert solution.order == 1 and solution.mass_balance < 1e-7
        return solution, folder

    return run


def pumped(solution):
    return -sum(well["rate"] for well in solution.wells.values())


def test_freyberg(solve):
    solution, folder = solve("freyberg-dis")
    refined = np.loadtxt(folder / "refined_heads.txt")
    assert rms(solution.mesh.fields["stored_head"] - refined) == approx(0.335, abs=1e-3)
    assert rms(solution.cell_pressure - refined) < 0.05
    assert (solution.outflow["RCH"], pumped(solution)) == approx((-0.0695, 0.02205))


def test_twri(solve):
    solution, folder = solve("twri-dis")
    refined = np.loadtxt(folder / "refined_heads.txt")
    modflows = rms(solution.mesh.fields["stored_head"] - refined)
    assert modflows == approx(5.37, abs=0.01)
    assert rms(solution.cell_pressure - refined) < modflows / 8
    assert (solution.outflow["RCH"], pumped(solution)) == approx((-157.5, 75))


def test_three_periods(solve):
    solution, folder = solve("transient-dis")
    assert solution.time == 31
    assert rms(solution.cell_pressure - np.loadtxt(folder / "refined_heads.txt")) < 0.015
    fixed = json.loads((folder / "expected.json").read_text())["refined_budget"]["CHD"]
    assert solution.outflow["CHD"] == approx(fixed["out"] - fixed["in"], rel=0.01)


def test_twri_with_barriers(solve):
    """The stored heads are off by about as much as TWRI's, as the fixed cells are as wide."""
    solution, _ = solve("twri-hfb-dis")
    assert rms(solution.cell_pressure - solution.mesh.fields["stored_head"]) < 7
    assert sum(len(faces) for faces in solution.mesh.named_faces.values()) == 8


def test_squares(solve):
    solution, _ = solve("squares-disv")
    assert solution.mesh.cell_count == 392
    assert solution.cell_pressure.mean() == approx(7.5)  # by symmetry
    assert rms(solution.cell_pressure - solution.mesh.fields["stored_head"]) < 0.12


@pytest.mark.slow
def test_the_regional_model_is_read(shared):
    imported = import_model(shared / "groundwater" / "mf6-regional-disv")
    arrays, drains = imported.mesh.fields, imported.mesh.cell_groups["DRN"]
    assert imported.mesh.cell_count == 39_925 and imported.case.order == 0
    assert isinstance(imported.case.problem.aquifer, solver.Aquifer)
    above = np.nan_to_num(arrays["stored_head"] - arrays["drn_elev"])[drains].clip(0)
    assert 0.01 * above.sum() == approx(1.2430931)  # as in MODFLOW's listing
