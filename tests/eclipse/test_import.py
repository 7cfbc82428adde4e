"""An imported reservoir flows as two-point fluxes say, where those are exact."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from mvvm_gui.commands.main import main
from solver import Barrier, Boundary, InputError, Problem
from solver.case.importing import import_model
from solver.formats.meshes.eclipse.meshing import mesh_reservoir
from solver.formats.meshes.eclipse.models import is_bare_grid
from solver.formats.meshes.eclipse.reservoir import Reservoir, Rock
from solver.problem.model import Model
from tests.corner_point.grids import rough_grid
from tests.eclipse.decks import egrid_records, grdecl, init_head, keyword, write, write_records

ROW = grdecl(4, 1, 1) + "PERMX\n1 2 4 8 /\nFAULTS\nF 2 2 1 1 1 1 X /\nG 3 3 1 1 1 1 X- /\n/\n"
ROW_HALVES = 5 / np.array([1, 2, 4, 8])


def imported(folder, text):
    return import_model(write(folder, text), skip_unsupported=True)


def flow(model, axis="x", mesh=None, **changes):
    """Under a unit drop in pressure, for each unit of area."""
    ends = [Boundary(group=f"{axis}min", pressure=1), Boundary(group=f"{axis}max", pressure=0)]
    problem = replace(model.case.problem, **{"boundaries": ends, "wells": [], **changes})
    area = model.mesh.face_measures[model.mesh.face_groups[f"{axis}max"]].sum()
    return solver.solve(mesh or model.mesh, problem, order=0).outflow[f"{axis}max"] / area


def in_series(halves, multipliers):
    """`halves` are the resistances of half of each cell."""
    return 1 / (halves[0] + ((halves[:-1] + halves[1:]) / multipliers).sum() + halves[-1])


@pytest.mark.parametrize(
    ("text", "multipliers"),
    [
        ("", [1, 1, 1]),
        ("MULTFLT\nF 0.01 /\n/", [1, 0.01, 1]),
        ("MULTFLT\nF 0.1 /\nG 0.5 /\n/\nMULTX\n0.5 4 1 0 /", [0.5, 0.2, 1]),
        ("MULTX-\n0 0.5 1 0.25 /\nMULTY\n4*0 /", [0.5, 1, 0.25]),
        ("MULTFLT\nF 0 /\nG 0.5 /\n/", [1, 1e-300, 1]),
        ("MULTX\n4*0.5 /\nEDIT\nMULTIPLY\nTRANX 0.1 3 3 /\n/", [0.5, 0.5, 0.05]),
        ("MULTNUM\n1 2 2 3 /\nMULTREGT\n2 -1 0.5 /\n3 2 0.1 X /\n1 2 0 Z /\n/", [0.5, 1, 0.1]),
    ],
)
def test_multipliers_scale_the_transmissibility(text, multipliers, tmp_path):
    assert flow(imported(tmp_path, ROW + text)) == pytest.approx(in_series(ROW_HALVES, multipliers))


@pytest.mark.parametrize("name", ["MULTZ", "MULTZ-"])
def test_a_multiplier_for_each_layer_and_net_to_gross(name, tmp_path):
    kz, m = np.arange(1.0, 13), np.linspace(0.1, 0.9, 12)
    text = grdecl(1, 1, 12) + "PERMX\n12*50 /\nNTG\n12*0.5 /\nPORO\n12*0.2 /\n"
    model = imported(tmp_path, text + keyword("PERMZ", kz) + keyword(name, m))
    assert len(model.case.problem.barriers) == 1 and "missing PERMY" in " ".join(model.notes)
    assert flow(model, "z") == pytest.approx(
        in_series(1 / kz, m[:-1] if name == "MULTZ" else m[1:])
    )
    assert flow(model, "y") == pytest.approx(25 / 20)
    assert model.case.problem.porosity == "PORO * NTG"


@pytest.mark.parametrize(("option", "m"), [("TOP", 0.5), ("ALL", 0.1)])
def test_multz_across_a_pinch_out(option, m, tmp_path):
    zcorn = keyword("ZCORN", np.repeat([0, 2, 2, 2, 2, 4], 4))
    text = f"PERMX\n3*1 /\nMULTZ\n0.5 0.1 1 /\nPINCH\n4* {option} /\n"
    model = imported(tmp_path, grdecl(1, 1, 3) + zcorn + text)
    assert flow(model, "z") == pytest.approx(in_series(np.ones(2), m))


def test_editnnc_acts_between_cells_of_different_layers(tmp_path):
    text = grdecl(2, 1, 2, throw=2) + "PERMX\n4*1 /\nACTNUM\n0 1 1 0 /\n"
    model = imported(tmp_path, text + "EDIT\nEDITNNC\n1 1 2 2 1 1 0.25 /\n/\n")
    assert flow(model) == pytest.approx(in_series(np.full(2, 5), 0.25))


def test_a_multiplier_follows_k_but_not_the_cells_that_are_cut(tmp_path):
    model = imported(tmp_path, ROW + "MULTFLT\nF 0.01 /\n/")
    right = in_series(ROW_HALVES, [1, 0.01, 1])
    assert flow(model, K="3 * PERMX") == pytest.approx(3 * right)
    sliver = solver.Region(polygon=[[18, -1], [23, -1], [23, 21], [18, 21]], porosity=0.5)
    assert flow(model, regions=[sliver]) == pytest.approx(right)


def test_k_follows_the_layers_and_their_i(tmp_path):
    axes = "MAPAXES\n4 -3 0 0 3 4 /\n"  # turned and mirrored
    text = axes + grdecl(2, 2, 2, slope=(0.3, -0.2)) + "PERMX\n8*9 /\nPERMY\n8*4 /\nPERMZ\n8*1 /"
    model = imported(tmp_path, text)
    K = Model(model.mesh, model.case.problem).conductivity(np.arange(1), np.zeros((3, 1, 1)))
    along_i, along_j = np.array([0.6, 0.8, -0.3]), np.array([0.8, -0.6, 0.2])
    normal = np.cross(along_i, along_j)
    for value, axis in ((9, along_i), (4, np.cross(normal, along_i)), (1, normal)):
        assert K[..., 0, 0] @ axis == pytest.approx(value * axis)


def test_zeros_do_not_stop_a_solve(tmp_path):
    rock = "PERMX\n0 23*100 /\nPERMZ\n8*10 8*0 8*10 /\nPORO\n23*0.2 0 /\n"
    model = imported(tmp_path, grdecl() + rock)
    assert model.mesh.cell_count == 23
    assert 0 < flow(model, "z") < 1e-7
    solution = solver.solve(model.mesh, model.case.problem, order=0)
    assert solution.wells["trial producer"]["rate"] == pytest.approx(-1)


def test_the_trial_wells_share_a_compartment(tmp_path):
    text = grdecl(8, 1, 1) + "PERMX\n8*1 /\nMULTX\n1 1 0 5*1 /"
    problem = imported(tmp_path, text).case.problem
    assert [well.at[0] for well in problem.wells] == [35, 75]
    layers = imported(tmp_path, grdecl(4, 1, 2) + "PERMX\n8*1 /\nMULTZ\n8*0 /").case.problem
    assert layers.wells[0].at[2] == layers.wells[1].at[2]


def test_what_would_change_the_flow_is_named(tmp_path):
    text = ROW + "NNC\n1 1 1 4 1 1 5 /\n/\nMULTX\n4*2 /\nEDIT\nEQUALS\nTRANY 2 /\n/\n"
    with pytest.raises(InputError, match="not supported: NNC; TRANY; MULTX over 1"):
        import_model(write(tmp_path, text))


def test_a_grid_with_no_permeability_is_only_a_mesh(tmp_path):
    assert is_bare_grid(write(tmp_path, grdecl() + "-- PERMX is to come\n"))
    assert "K is 1" in " ".join(imported(tmp_path, grdecl()).notes)
    assert not is_bare_grid(write(tmp_path, ROW))


def test_a_multiplier_needs_a_grid_and_no_conductance():
    with pytest.raises(InputError, match="cannot be given with a conductance"):
        Problem(barriers=[Barrier(group="F", multiplier=0.1, conductance=2)])
    problem = Problem(barriers=[Barrier(where="x > 0", multiplier=0.1)])
    with pytest.raises(InputError, match="needs a corner-point grid"):
        solver.solve(solver.generate_mesh("grid", 4), problem)


def test_a_rough_grid_is_read_back_as_it_was_written(tmp_path):
    mesh = mesh_reservoir(Reservoir(rough_grid(2), Rock(), "")).mesh
    solver.write_mesh(mesh, tmp_path / "mesh.vtu")
    again = solver.read_mesh(tmp_path / "mesh.vtu")
    assert np.array_equal(again.face_cells, mesh.face_cells) and not again.repairs
    assert np.array_equal(again.face_groups["zmax"], mesh.face_groups["zmax"])
    assert again.cell_measures == pytest.approx(mesh.cell_measures, rel=1e-12)


def test_the_written_case_and_its_result_mean_the_same(tmp_path):
    deck, out = write(tmp_path, ROW + "MULTFLT\nF 0.01 /\n/"), tmp_path / "case.toml"
    assert main(["import", str(deck), "--out", str(out)]) == 0
    assert '[[barrier]]\ngroup = "F"\nmultiplier = 0.01\n' in out.read_text()
    assert main(["solve", str(out), "--out", str(tmp_path / "result.vtu")]) == 0
    model = import_model(deck)
    direct = solver.solve(model.mesh, model.case.problem, order=0)
    stored = solver.read_solution(tmp_path / "result.vtu")
    assert stored.cell_pressure == pytest.approx(direct.cell_pressure)


def test_net_thickness_stands_for_net_to_gross(tmp_path):
    assert flow(imported(tmp_path, ROW + "DZNET\n4*0.5 /")) == pytest.approx(
        in_series(4 * ROW_HALVES, 1)
    )


def test_a_turned_grid_has_its_own_sides(tmp_path):
    model = imported(tmp_path, ROW + "MAPAXES\n-3 4 0 0 4 3 /")
    ends = [Boundary(group="imin", pressure=1), Boundary(group="imax", pressure=0)]
    solution = solver.solve(model.mesh, replace(model.case.problem, boundaries=ends, wells=[]), 0)
    assert solution.outflow["imax"] == pytest.approx(40 * in_series(ROW_HALVES, 1))
    assert model.mesh.face_normals[model.mesh.face_groups["jmax"]] @ [
        -0.6,
        0.8,
        0,
    ] == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("PORO\n0.1 3*0.2 /\nMINPV\n50 /", "Kept 1 cell under MINPV"),
        ("PORO\n4*20 /", "PORO reaches 20"),
        ("MAPAXES\n1 1 0 0 1 0 /", "not at right angles"),
        ("MULTREGT\n1 2 0 XYZ ALL O /\n/", "MULTREGT on OPERNUM"),
    ],
)
def test_what_may_mislead_is_said(text, said, tmp_path):
    model = imported(tmp_path, ROW + text)
    assert said in " ".join([*model.notes, model.warning])


def test_an_init_seals_where_its_transmissibility_is_zero(tmp_path):
    arrays = [("PERMX", [1.0, 2, 4, 8]), ("TRANX", [3.0, 0, 3, 0])]
    write_records(tmp_path / "m.INIT", [init_head(4, 1, 1, 4), *arrays])
    model = import_model(write_records(tmp_path / "m.EGRID", egrid_records(4, 1, 1, [1] * 4)))
    assert flow(model) == pytest.approx(0, abs=1e-14)
    assert model.mesh.face_centroids[model.mesh.face_groups["TRANX"], 0] == pytest.approx([20])


def test_compartments_of_a_closed_reservoir_are_told_of(tmp_path):
    model = imported(tmp_path, ROW + "MULTFLT\nF 0 /\n/")
    with pytest.warns(solver.DoubtfulResult, match="'F' shuts off parts .* from each other"):
        assert solver.solve(model.mesh, model.case.problem, 0).mass_balance < 1e-12
