"""MODFLOW 6's files as people write them, and as they break."""

import numpy as np
import pytest

from solver import InputError
from solver.errors import Unsupported
from solver.facade.cases import import_model
from solver.formats.modflow.simulation import read_flow_model
from tests.modflow.models import ENDS, array, arrayed, binary, block, data, dis, listed, tdis, write

K = np.arange(1.0, 13)
TWO_LAYERS = dis((2, 2, 3), botm=np.repeat([-1, -2], 6))
FILES = {
    "Arrays/k one.txt": "1,2,3\r\n4 5 6\r\n",
    "k.bin": binary(K[:6]) + binary(K[6:], layer=2),
    "half.bin": binary(K[6:] / 2),
    "whole.txt": array("K", K),
}


@pytest.mark.parametrize(
    "text",
    [
        "k\n internal factor 0.5 iprn -1\n2 4 6 8 10 12\n14 16 18 20 22 24",
        "K\nINTERNAL FACTOR 0\n1D0 +2. .3E1 row one\n40.0-001, 5, 6 # 7\n! 0\n1*7 8 9 10 11 12",
        "k Layered\nopen/close 'arrays\\K ONE.txt'\nOPEN/CLOSE half.bin FACTOR 2 (BINARY)",
        "k LAYERED\nOPEN/CLOSE 'C:\\work\\Arrays\\k one.txt'\nINTERNAL\n// note\n7 8 9 10 11 12",
        "k\nOPEN/CLOSE \\\\server\\share\\k.bin (binary)",
        "OPEN/CLOSE whole.txt",
    ],
)
def test_the_forms_of_an_array(tmp_path, text):
    path = write(tmp_path, FILES, dis=TWO_LAYERS, npf=block("griddata", text))
    assert np.array_equal(read_flow_model(path).conduction.k, K)


def test_lists_carry_over_change_and_empty(tmp_path):
    entry = np.array([((1, 1, 7), (-4.0, 0.25))], [("cell", "<i4", 3), ("values", "<f8", 2)])
    files = {"w.txt": "1,1,3,-1.5d0,2 'deep well'\n", "w.bin": entry.tobytes(), "none.txt": ""}
    periods = {
        2: ["OPEN/CLOSE w.txt"],
        4: ["open/close w.bin (BINARY)"],
        5: ["OPEN/CLOSE none.txt"],
    }
    wel = listed(periods, "AUXILIARY share", "AUXMULTNAME Share", "BOUNDNAMES")
    (stress,) = read_flow_model(write(tmp_path, files, wel=wel, tdis=tdis(*["2 1 1"] * 5))).stresses
    found = [(own.start, own.nodes.tolist(), own.columns["Q"].tolist()) for own in stress.history]
    assert found == [(0, [], []), (2, [2], [-3]), (6, [6], [-1]), (8, [], [])]
    assert stress.named_nodes["deep well"].tolist() == [2]


@pytest.mark.parametrize(
    ("method", "rates"), [("linear", [4, 8]), ("stepwise", [3, 4]), ("linearend", [6, 10])]
)
def test_a_series_has_one_value_in_each_step(tmp_path, method, rates):
    attributes = block("ATTRIBUTES", "NAME q", f"METHOD {method}", "SFAC 2")
    arrays = (block(f"TIME {t}", f"CONSTANT {x}") for t, x in ((0, 1), (0.5, 2), (2, 5)))
    files = {
        "ts": attributes + block("TIMESERIES", "0 1", "0.5 2", "1.2 3e30", "2 5"),
        "tas": attributes + "".join(arrays),
    }
    wel = listed(["1 1 2 Q"], "TS6 FILEIN ts")
    rch = arrayed({1: ["RECHARGE TIMEARRAYSERIES q"]}, "TAS6 FILEIN tas")
    for stress in read_flow_model(
        write(tmp_path, files, wel=wel, rch=rch, tdis=tdis("2 2 1"))
    ).stresses:
        found = [values[0] for own in stress.history for values in own.columns.values()]
        assert found == pytest.approx(rates)


def test_arrays_of_recharge_stay_until_they_are_given_again(tmp_path):
    periods = {1: [array("irch", 2), array("recharge", 3)], 2: [array("m", 2)], 3: []}
    rch = arrayed(periods, "AUXILIARY m", "AUXMULTNAME m")
    grid = dis((2, 1, 2), botm=[-1, -1, -2, -2], idomain=[1, 1, 0, 1])
    (stress,) = read_flow_model(
        write(tmp_path, dis=grid, rch=rch, tdis=tdis(*["1 1 1"] * 3))
    ).stresses
    assert [own.nodes.tolist() for own in stress.history] == [[3]] * 3
    assert [own.columns["RECHARGE"][0] for own in stress.history] == [0, 6, 6]


def test_the_grid_is_turned_and_moved_and_keeps_its_order(tmp_path):
    options = "XORIGIN 5e5", "YORIGIN 8e6", "ANGROT 90", "CRS 'epsg:32718'"
    grid = dis((1, 2, 2), *options, delr=[2, 4], delc=[10, 20], idomain=[1, 1, 0, 1])
    imported = import_model(write(tmp_path, dis=grid))
    assert np.allclose(imported.mesh.cell_centroids - [5e5, 8e6], [[-25, 1], [-25, 4], [-10, 4]])
    assert imported.case.problem.crs == "EPSG:32718"


@pytest.mark.parametrize(
    ("packages", "message"),
    [
        ({"chd": listed(["1 1 1 8", "1 1 11 0"])}, r"m.chd: line 8: .* no cell \(1,1,11\)"),
        ({"chd": listed(["1 1 1"])}, "m.chd: line 7: HEAD is missing"),
        ({"chd": listed(["1 1 1 nan"])}, "m.chd: line 7: HEAD must be a number, not 'nan'"),
        ({"chd": listed({2: [], 1: []})}, "m.chd: line 8: period 1 follows period 2"),
        ({"chd": ENDS.replace("BEGIN PERIOD", "BEGN PERIOD")}, "line 9: this END has no BEGIN"),
        ({"chd": listed(["OPEN/CLOSE gone"])}, "line 7: the file 'gone' is missing"),
        ({"riv": listed(["1 1 1 2 1 3"])}, "m.riv: line 7: STAGE is below RBOT"),
        ({"ghb": listed(["1 1 1 2 -1"])}, "m.ghb: line 7: COND is negative"),
        ({"hfb": listed(["1 1 1 1 1 3 1"])}, r"\(1,1,1\) and \(1,1,3\) .* not neighbours"),
        ({"npf": data(k=[1] * 9)}, "m.npf: line 6: K ends after 9 of the 10 values"),
        ({"npf": data(k=[1] * 11)}, "m.npf: line 6: K has more than the 10 values"),
        ({"npf": data(k=[1, "2x", *[1] * 8])}, "m.npf: line 6: '2x' stands among the values of K"),
        ({"npf": data(k=[1, 0] * 5)}, r"m.npf: line 4: K is not positive in cell \(1,1,2\)"),
        ({"npf": data(kk=1)}, "m.npf: line 4: 'kk' stands where an array's name should"),
        ({"dis": dis(botm=0)}, "BOTM is not below the top"),
        ({"dis": dis((10**6,) * 3)}, "GB of memory"),
        ({"ic": None}, "no IC6 package"),
        ({"disu": ""}, "DISU grids are not supported"),
        ({"files": {"mfsim.nam": "LIST 2 a.lst\nBAS6 3 a.bas\n"}}, "an older MODFLOW"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, packages, message):
    with pytest.raises(InputError, match=message):
        import_model(write(tmp_path, **packages))


def test_a_file_that_is_cut_inside_a_block_is_refused(tmp_path):
    path = write(tmp_path, chd=ENDS)
    for file in sorted(tmp_path.iterdir()):
        text = file.read_text()
        for length in range(text.rindex("BEGIN") + 1, len(text) - 1, 3):
            file.write_text(text[:length])
            with pytest.raises(InputError, match=rf"{file.name}: line \d+"):
                read_flow_model(path)
        file.write_text(text)


def test_all_that_is_unsupported_is_listed_and_can_be_skipped(tmp_path):
    npf = data(
        "TVK6 FILEIN k.tvk", "PERCHED", "XT3D", "SAVE_FLOWS", icelltype=1, k=1, k33=2, angle2=9
    )
    drn = listed([], "AUXILIARY d", "AUXDEPTHNAME d", "OBS6 FILEIN gone", "PRINT_INPUT")
    path = write(tmp_path, dis=TWO_LAYERS, npf=npf, drn=drn, lak="", sfr="", obs="", gnc="")
    with pytest.raises(Unsupported) as refusal:
        import_model(path)
    names = ["LAK", "SFR", "TVK6", "ANGLE2", "AUXDEPTHNAME", "PERCHED"]
    assert len(refusal.value.parts) == len(names)
    assert all(name in refusal.value.cause for name in names)
    assert "LAK" in import_model(path, skip_unsupported=True).warning


def test_one_model_of_several_is_opened_by_its_name_file(tmp_path):
    models = block("MODELS", "GWF6 m.nam a", "GWF6 sub/n.nam b", "GWT6 salt.nam salt")
    files = {"mfsim.nam": block("TIMING", "TDIS6 m.tdis") + models}
    files["sub/n.nam"] = block("PACKAGES", "DIS6 n.dis", "NPF6 m.npf", "IC6 m.ic")
    write(tmp_path, files | {"n.dis": dis((1, 1, 3))})
    with pytest.raises(Unsupported, match="a further model of flow, b"):
        import_model(tmp_path)
    imported = import_model(tmp_path / "sub" / "n.nam")
    assert (imported.name, imported.mesh.cell_count) == ("b", 3)
    assert "GWT model salt" in imported.notes[0]


def test_stored_heads_are_the_last_and_a_bad_file_only_gets_a_note(tmp_path):
    last = binary([1e30, -1e30, *range(8)], time=2)
    files = {"out/h": binary(np.ones(10)) + last, "m.hds": last[:-8]}
    path = write(tmp_path, files, oc=block("OPTIONS", "HEAD FILEOUT out\\h"))
    heads = import_model(path).mesh.fields["stored_head"]
    assert np.array_equal(heads, [np.nan, np.nan, *range(8)], equal_nan=True)
    (tmp_path / "out" / "h").unlink()
    imported = import_model(path)
    assert "stored_head" not in imported.mesh.fields
    assert "m.hds: it is cut short" in imported.notes[0]
