"""Decks, GRDECL and EGRID, as programs and people write them."""

import gzip
import json

import numpy as np
import pytest

from solver import InputError, read_mesh
from solver.formats.meshes import read_reservoir
from solver.formats.meshes.eclipse import numbers
from tests.eclipse.decks import (
    corners,
    egrid_records,
    grdecl,
    init_head,
    keyword,
    write,
    write_records,
)

GRID = grdecl()
K, J, I = np.indices((3, 2, 4)) + 1  # noqa: E741


def arrays(folder, text):
    return read_reservoir(write(folder, GRID + text)).rock.arrays


def test_a_grid_has_its_arrays_indices_and_heights(tmp_path):
    text = GRID + keyword("PORO", np.arange(24) / 100) + "ACTNUM\n0 23*1 /\nFacies\n12*1 12*2 /\n"
    mesh = read_mesh(write(tmp_path, text))
    i, j, k = (mesh.fields[name] for name in "ijk")
    centres = np.column_stack([10 * i - 5, 20 * j - 10, -99 - 2 * k])
    assert mesh.cell_centroids == pytest.approx(centres)
    assert mesh.fields["PORO"] == pytest.approx(np.arange(1, 24) / 100)
    assert mesh.fields["FACIES"].tolist() == [1] * 11 + [2] * 12
    assert [mesh.fields[name][0] for name in ("di", "dj", "dk")] == pytest.approx([10, 20, 2])


@pytest.mark.parametrize(
    "text",
    [
        "PORO\n12*0.25 12*.5/\n",
        "PORO 12*0.25 12*0.5 /",
        "poro   -- Petrel\r\n-- a/b 'x\r\n 12*2.5D-1 -- 1/2\r\n\t11*5E-01,+.5\r\n/ \xe6 1\r\n",
        "PORO  porosity from logs\n12*0.25 12*0.5\n/\n/\n=========\n",
        "End of the grid\nEQUALS by layer\nPORO .5 /\nPORO .25 4* 1 2 /\nPORO .5 1 4 2 2 2 2 /\n/\n"
        "MULTIPLY\nPORV 2 /\n/",
        "PORO\n24*0.25 /\nPORO\n12* 12*0.5 /\n",
        "RPTGRID\nPORO\nPERMX /\nGDORIENT\nINC\nINC INC DOWN LEFT\n/\nPORO\n12*0.25 12*0.5 /\n",
        "PORO\n12*0.25 12*0.5 /\nSKIP\nPORO\n24*1 /\nENDSKIP\nEND\nPORO\n1 /",
        "PORO\n12*0.25 12*0.5 /\nCARFIN\nL1 1 1 1 1 1 1 2 2 2 /\nPORO\n8*1 /\nENDFIN\n",
    ],
)
def test_spellings(text, tmp_path):
    assert arrays(tmp_path, text)["PORO"].ravel().tolist() == [0.25] * 12 + [0.5] * 12


def test_long_arrays_are_read_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(numbers, "_CHUNK", 7)
    text = "PORO\n" + "\n".join(f"2*{n}.125 {n}" for n in range(8))
    assert arrays(tmp_path, text + "/")["PORO"].ravel()[-4:].tolist() == [6, 7.125, 7.125, 7]
    with pytest.raises(InputError, match="line 14: PORO has '6.1.25' where"):
        arrays(tmp_path, text.replace("2*6.125", "6.1.25") + "/")


def test_edits_apply_in_order_and_in_their_boxes(tmp_path):
    found = arrays(
        tmp_path,
        """
        EQUALS
          PERMX 100 /
          'PERMX' 7 1 2 1 2 3 3 / the box goes on to the next record
          PORO 0.5 /
          PORO 0.25 4* 1 1 /
        /
        COPY
          PERMX PERMY / remark
          PERMX PERMZ /
        /
        BOX
          4 4 1 2 1 3 /
        NTG
          1 2 3 4 5 6 /
        MULTIPLY
          PERMZ 0.1 /
        /
        ADD
          PERMY 1 2* 2 2 /
        /
        ENDBOX
        MAXVALUE
          NTG 5 /
        /
        OPERATE
          MULTX 6* MULTA PERMX 2 1 /
        /
        FLUXNUM
          8*1 16*2 /
        MULTIREG
          PERMX 3 1 /
        /
        COPYBOX
          FLUXNUM 1 4 1 2 1 1  1 4 1 2 3 3 /
        /
        """,
    )
    corner = (I <= 2) & (K == 3)
    base = np.where(corner, 7, 100)
    assert found["PERMX"] == pytest.approx(base * np.where(K == 1, 3, 1))
    assert found["PERMY"] == pytest.approx(base + ((I == 4) & (J == 2)))
    assert found["PERMZ"] == pytest.approx(base * np.where(I == 4, 0.1, 1))
    assert found["PORO"] == pytest.approx(np.where(corner, 0.5, 0.25))  # from the layer above
    assert found["NTG"] == pytest.approx(np.where(I == 4, np.minimum(2 * K + J - 2, 5), 1))
    assert found["MULTX"] == pytest.approx(2 * base + 1)
    assert found["FLUXNUM"] == pytest.approx(np.where(K == 2, 2, 1))


def test_a_deck_with_its_includes_and_sections(tmp_path):
    deck = r"""
RUNSPEC
TITLE
 GRID of 3/4 'a field
DIMENS
 4 2 3 /
FIELD
ENDSCALE
 NODIR REVERS /
PATHS
 'UP' '..' /
/
GRID ==========
INCLUDE
 '$UP\GRID.INC' /
INCLUDE
 ../rock.inc /
MINPV
 5 /
NNC
 1 1 1 4 2 3 10 /
/
EDIT
MULTZ
 24*0.5 /
MULTFLT
 'F*' 0.5 /
/
PROPS
INCLUDE
 'missing.inc' /
"""
    rock = "MULTZ\n24*0.2 /\nFAULTS\nF1 2 2 1 2 1 3 X /\n/\nMULTFLT\nF1 0.3 /\nf1 0.1 /\nG 0 /\n/\n"
    path = write(tmp_path, deck, "model/A.DATA", grid=GRID, rock=rock + "ENDINC\nnonsense 1")
    reservoir = read_reservoir(path)
    assert reservoir.unit == "FEET" and reservoir.rock.fault_multipliers == {"F1": 0.05}
    assert reservoir.rock.arrays["MULTZ"] == pytest.approx(0.1)
    notes = " ".join(read_mesh(path).repairs)
    assert all(word in notes for word in ("'MINPV'", "NNC", "PROPS", "'G'"))


def test_faults_are_face_groups_from_either_side(tmp_path):
    faults = "FAULTS\n'A' 3 3 1 2 1 3 I /\n'B' 4 4 1 1 1 3 'X-' /\n'edge' 1 4 2 2 1 1 Y+ /\n/\n"
    mesh = read_mesh(write(tmp_path, grdecl(throw=1.5) + faults))
    areas = {name: mesh.face_measures[mesh.face_groups[name]].sum() for name in ("A", "B", "edge")}
    assert areas == pytest.approx({"A": 40 * 4.5, "B": 20 * 4.5, "edge": 40 * 2})
    assert mesh.face_centroids[mesh.face_groups["A"], 0] == pytest.approx(30)


@pytest.mark.parametrize(
    ("units", "origin", "is_turned"),
    [
        ("", (5e5, 6e6), True),
        ("MAPUNITS\nMETRES /\nGRIDUNIT\n'FEET' ' ' /\n", (5e5 / 0.3048, 6e6 / 0.3048), True),
        ("GRIDUNIT\nMETRES MAP /\n", (0, 0), False),
    ],
)
def test_map_axes(units, origin, is_turned, tmp_path):
    axes = "MAPAXES\n500800 5999400  500000 6000000  500003 6000004 /\n"  # a mirror image
    pillar = read_reservoir(write(tmp_path, units + axes + GRID)).grid.pillars[1, 1, 0, :2]
    assert pillar - origin == pytest.approx([22, -4] if is_turned else [10, 20])


@pytest.mark.parametrize("sizes", ["DX\n8*10 /\nDY\n24*20 /", "DXV\n4*10 /\nDYV\n2*20 /"])
def test_dipping_blocks_become_continuous_layers(sizes, tmp_path):
    text = f"DIMENS\n4 2 3 /\n{sizes}\nDZ\n24*2 /\n" + keyword("TOPS", 97.5 + 5 * I[0])
    grid = read_reservoir(write(tmp_path, text)).grid
    assert grid.depths.ravel() == pytest.approx(corners(4, 2, 3, slope=(0.5, 0))[1])
    assert grid.pillars[-1, -1, 0, :2].tolist() == [40, 40]
    stepped = read_reservoir(write(tmp_path, text + "NEWTRAN\n")).grid
    assert np.ptp(stepped.depths, axis=(3, 5)).max() == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("INCLUDE\n'gone.inc' /", "line 8: the file 'gone.inc' that it includes is missing"),
        ("INCLUDE\nm.grdecl /", "line 8: 'm.grdecl' includes itself"),
        ("INCLUDE\nloop.inc/", "line 1 of 'loop.inc': 'm.grdecl' includes itself"),
        ("INCLUDE\nshort.inc /", "line 2 of 'short.inc': PORO needs 24 values, but has 23"),
        ("PORO\n24*1\n1 /", "line 9: PORO needs 24 values, but has more"),
        ("PORO\n9000000000*1 /", "line 8: PORO needs 24 values, but has more, from '9000000000"),
        ("BOX\n9000000000*1 /", "line 8: a record of BOX has too many items"),
        ("PORO\n12*1\n3*1", "line 9: the file is cut short: PORO, from line 7"),
        ("RHO\n12*1\n3*1", "line 9: the file is cut short: RHO"),
        ("FAULTS\nF 1 1 1 1 1 1 X /\n", "line 8: the file is cut short: FAULTS"),
        ("PERM", "line 7: the file is cut short"),
        ("PORO\n24*1\nNTG\n24*1 /", "line 9: PORO has 'NTG' where a number should be; is its"),
        ("PORO\n24*1 /\n1 /", "line 9: there are numbers after the end of PORO"),
        *[
            (f"PORO\n{bad} /", "line 8: PORO has")
            for bad in ("*2", "2*3*4", "1.5*2", "1_0", "1e999")
        ],
        ("BOX\n1 5 1 1 1 1 /", "line 8: BOX has i from 1 to 5, not within 1 to 4"),
        ("MULTIPLY\nPERMZ 0.1 /\n/", "line 8: MULTIPLY uses 'PERMZ' before it is given"),
        ("ADD\nZCORN 5 /\n/", "line 8: ADD of ZCORN is not supported"),
        ("DUALPORO\n", "line 7: DUALPORO: models of dual porosity"),
        ("DIMENS\n9000 9000 9000 /", "line 8: a grid of 9,000 x 9,000 x 9,000 cells is past"),
        ("DIMENS\n4 3 2 /", "line 8: the grid has 4 x 3 x 2 cells here, but 4 x 2 x 3 before"),
    ],
)
def test_refusals_name_the_file_and_the_line(text, message, tmp_path):
    others = {"loop": "INCLUDE 'm.grdecl' /", "short": "\nPORO\n23*1 /"}
    with pytest.raises(InputError, match="m.grdecl: " + message):
        read_mesh(write(tmp_path, GRID + text, **others))


@pytest.mark.parametrize(("grid", "init"), [("EGRID", "INIT"), ("FEGRID", "FINIT")])
def test_an_egrid_takes_the_active_cells_values_from_its_init(grid, init, tmp_path):
    local = [("LGR", ["FINE    "]), *egrid_records(1, 1, 1, [1])[2:]]
    path = write_records(tmp_path / f"A.{grid}", egrid_records(2, 1, 2, [1, 0, 1, 1]) + local)
    values = [("PORV", [4.0, 0, 5, 6]), ("PERMX", [1.0, 2, 3])]
    beside = write_records(tmp_path / f"A.{init}", [init_head(2, 1, 2, 3), *values])
    (tmp_path / f"a.{init}.gz").write_bytes(gzip.compress(beside.read_bytes()))
    beside.unlink()
    mesh = read_mesh(path)
    assert [mesh.fields[name].tolist() for name in ("PERMX", "PORV")] == [[1, 2, 3], [4, 5, 6]]
    assert "local grid 'FINE'" in " ".join(mesh.repairs)
    write_records(beside, [init_head(2, 2, 1, 3), *values])
    with pytest.raises(InputError, match=f"in 'A.{init}', the grid has 2 x 2 x 1 cells"):
        read_mesh(path)


@pytest.mark.parametrize("suffix", ["EGRID", "FEGRID"])
def test_an_egrid_that_is_cut_short_or_claims_billions(suffix, tmp_path):
    path = write_records(tmp_path / f"A.{suffix}", egrid_records(2, 1, 2, [1] * 4))
    data = path.read_bytes()
    at = data.index(b"ZCORN") + 8
    huge = (2 * 10**9).to_bytes(4, "big") if suffix == "EGRID" else b"' 2000000000"
    length = 4 if suffix == "EGRID" else data.index(b" 'REAL'", at) - at
    path.write_bytes(data[:at] + huge + data[at + length :])
    with pytest.raises(InputError, match=r"(byte|line) [\d,]+: ZCORN claims 2,000,000,000"):
        read_mesh(path)
    for end in range(10, len(data) - 2, 53):
        path.write_bytes(data[:end])
        with pytest.raises(InputError):
            read_reservoir(path)


def test_an_egrid_closes_the_gaps_that_it_lists_connections_across(tmp_path):
    connection = [("NNCHEAD", [1] + [0] * 9), ("NNC1", [1]), ("NNC2", [3])]
    records = egrid_records(1, 1, 6, [1, 0, 1, 0, 0, 1]) + connection
    assert read_reservoir(write_records(tmp_path / "A.EGRID", records)).grid.widest_pinch == (
        pytest.approx(2)
    )


def test_a_deck_takes_binary_files(tmp_path):
    write_records(tmp_path / "A.EGRID", egrid_records(2, 1, 2, [1, 0, 1, 1]))
    write_records(tmp_path / "rock.bin", [("PORO", [0.5, 0, 0.25, 0.125])])
    text = "RUNSPEC\nDIMENS\n2 1 2 /\nGRID\nGDFILE\nA /\nIMPORT\n'rock.bin' /\n"
    assert read_mesh(write(tmp_path, text, "B.DATA")).fields["PORO"].tolist() == [0.5, 0.25, 0.125]


def test_the_shared_grids_have_their_manifests_cells_and_volumes(shared):
    folder = shared / "corner-point"
    for entry in json.loads((folder / "manifest.json").read_text())["files"]:
        facts = entry.get("facts", {})
        if "bulk_volume_trilinear" in facts and not entry["path"].endswith("reek.grid"):
            grid = read_reservoir(folder / entry["path"]).grid
            assert grid.is_active.sum() == facts["actnum_active"]
            volume = grid.volumes()[grid.is_active].sum()
            assert volume == pytest.approx(facts["bulk_volume_trilinear"], rel=1e-5)


def test_a_deck_agrees_with_what_a_simulator_made_of_it(shared):
    folder = shared / "corner-point"
    for text, binary in [
        ("spe9/SPE9_CP.DATA", "spe9/BENCH_SPE9.EGRID.gz"),
        ("simpleb8/simpleb8.grdecl", "simpleb8/E300_BO.EGRID"),
    ]:
        ours, theirs = read_reservoir(folder / text), read_reservoir(folder / binary)
        is_active = theirs.grid.is_active
        for name in ("PERMX", "PERMY", "PERMZ", "PORO"):
            values = (own.rock.arrays[name][is_active] for own in (ours, theirs))
            np.testing.assert_allclose(*values, rtol=1e-6)
    reek = read_reservoir(folder / "reek/model/2_R001_REEK-0.DATA")
    pore_volume = (reek.grid.volumes() * reek.rock.arrays["PORO"])[reek.grid.is_active].sum()
    assert pore_volume == pytest.approx(399_077_425, rel=1e-6)
