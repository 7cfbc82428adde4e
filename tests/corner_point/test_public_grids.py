"""Other people's grids, against what other programs make of them."""

import json

import numpy as np
import pytest
from pytest import approx

import solver
from solver.formats.meshes import read_reservoir
from solver.formats.meshes.eclipse.meshing import mesh_reservoir
from tests.corner_point.test_cells import assert_exact

REEK = "corner-point/reek/model/2_R001_REEK-0"


@pytest.mark.parametrize("is_large", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_each_has_opms_cells_and_a_linear_pressure(shared, is_large):
    folder, opened = shared / "corner-point", 0
    for entry in json.loads((folder / "manifest.json").read_text())["files"]:
        facts = entry.get("facts", {})
        if "opm" not in facts or (facts["opm"]["cells"] > 2000) != is_large:
            continue
        if "EGRID" in entry["path"] and is_large:  # the same grids as their decks'
            continue
        mesh, opened = solver.read_mesh(folder / entry["path"]), opened + 1
        assert mesh.cell_count == facts["opm"]["cells"], entry["path"]
        assert mesh.cell_measures.sum() == approx(facts["bulk_volume_trilinear"], rel=1e-4)
        assert_exact(mesh)
    assert opened >= 3


@pytest.mark.slow
def test_reek_has_each_connection_that_its_egrid_lists(shared):
    reservoir = read_reservoir(shared / f"{REEK}.EGRID.gz")
    found = set(map(tuple, np.sort(mesh_reservoir(reservoir).face_sources).tolist()))
    listed = set(map(tuple, np.sort(reservoir.rock.connections).tolist()))
    assert len(listed) == 3286 and listed <= found


@pytest.mark.parametrize(
    ("path", "published", "tolerance"),
    [
        ("corner-point/sbed/benchmark_tiny_grid", [95.2109, 87.4497, 0.6032], 0.02),
        ("problems/opm_upscaling/EightCells", [8.96511, 8.80634, 6.52958], 0.01),
        ("problems/opm_upscaling/PeriodicTilted", [409.268, 549.996, 238.516], 0.002),
    ],
)
def test_effective_permeability_is_opms(shared, path, published, tolerance):
    mesh = solver.read_mesh(shared / f"{path}.grdecl")
    found = solver.effective_permeability(mesh, solver.Problem(K="PERMX"), 0)
    assert found.along_axes == approx(published, rel=tolerance)
