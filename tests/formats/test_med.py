"""MED files, laid out as Salome's library writes them."""

import gzip

import h5py
import numpy as np
import pytest

from solver import ChoiceNeeded, InputError, read_mesh
from solver.formats.meshes import med
from solver.formats.meshes.building import build_mesh
from solver.formats.meshes.source import Malformed
from tests.mesh.shapes import check

STEP = "-0000000000000000001" * 2
ENDS = [0, 1, 3, 6]
# Three bricks in a row, of volumes 1, 2 and 3. Points 4i + 1 to 4i + 4 are at x = ENDS[i].
POINTS = np.array([[x, y, z] for x in ENDS for y, z in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
BRICK = [[1, 2, 3, 4], [8, 7, 6, 5], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 8, 4], [4, 8, 5, 1]]


def add_mesh(file, name, points, blocks):
    mesh = file.create_group(f"ENS_MAA/{name}")
    mesh.attrs.update(ESP=points.shape[1], DIM=points.shape[1], TYP=0, REP=0)
    mesh[f"{STEP}/NOE/COO"] = points.T.ravel()
    for cell_type, arrays in blocks.items():
        for key, values in arrays.items():
            mesh[f"{STEP}/MAI/{cell_type}/{key}"] = np.ravel(values).astype(np.int32)
    return mesh[STEP]


def add_family(file, kind, number, *groups):
    family = file.create_group(f"FAS/m/{kind}/Family_{number}")
    family.attrs["NUM"] = number
    if groups:
        names = b"".join(name.encode().ljust(80) for name in groups)
        stored = family.create_dataset("GRO/NOM", (len(groups),), np.dtype(("i1", (80,))))
        stored[...] = np.frombuffer(names, "i1").reshape(-1, 80)


def add_field(file, name, by_support, step=0, profile="MED_NO_PROFILE_INTERNAL", mesh="m"):
    field = file.require_group(f"CHA/{name}")
    values = field.require_group(f"{step:020}{0:020}")
    values.attrs.update(NDT=step, NOR=0, PDT=step / 2)
    for support, rows in by_support.items():
        field.attrs.update(MAI=np.bytes_(mesh), NCO=np.shape(rows)[1])
        values[f"{support}/{profile}/CO"] = np.transpose(rows).ravel().astype(float)
        values[f"{support}/{profile}"].attrs.update(NBR=len(rows), NGA=1)


@pytest.fixture
def path(tmp_path):
    """A hexahedron and two polyhedra, with a quadrilateral and a polygon for their ends."""
    faces = np.concatenate([np.add(BRICK, 4), np.add(BRICK, 8)])
    blocks = {
        "HE8": {"NOD": range(1, 9), "FAM": [-1]},
        "POE": {"NOD": faces, "INN": range(1, 50, 4), "IFN": [1, 7, 13], "FAM": [-2, -3]},
        "POG": {"NOD": [13, 14, 15, 16], "INN": [1, 5], "FAM": [-4]},
        "QU4": {"NOD": [1, 2, 3, 4]},
    }
    with h5py.File(tmp_path / "m.med", "w") as file:
        add_mesh(file, "m", POINTS, blocks)["NOE/FAM"] = POINTS[:, 2].astype(np.int32)
        add_family(file, "ELEME", -1, "grès")
        add_family(file, "ELEME", -2, "grès", "clay")
        add_family(file, "ELEME", -3)
        add_family(file, "ELEME", -4, "outlet")
        add_family(file, "NOEUD", 1, "top")
        add_field(file, "K", {"MAI.HE8": [[1, 10]], "MAI.POE": [[2, 20], [3, 30]]})
        for step in (0, 1):
            add_field(file, "p", {"MAI.HE8": [[step]], "MAI.POE": [[5], [6]]}, step)
        file["PROFILS/last/PFL"] = [2]
        add_field(file, "some", {"MAI.POE": [[7]]}, profile="last")
        add_field(file, "head", {"NOE": POINTS})
        add_field(file, "flux", {"MAI.POG": [[1]]})
    return tmp_path / "m.med"


def test_polyhedra_among_other_cells_with_groups_and_fields(path):
    packed = path.with_name("no suffix")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    mesh = read_mesh(packed)
    check(mesh, 3, 6, 26)
    assert mesh.cell_measures == pytest.approx([1, 2, 3])
    assert {name: cells.tolist() for name, cells in mesh.cell_groups.items()} == {
        "grès": [0, 1],
        "clay": [1],
    }
    assert mesh.named_faces["outlet"].tolist() == mesh.face_groups["xmax"].tolist()
    assert mesh.named_faces["top"].tolist() == mesh.face_groups["zmax"].tolist()
    assert mesh.fields["K"].tolist() == [[1, 10], [2, 20], [3, 30]]
    assert mesh.fields["p[1] - 0.5"].tolist() == [1, 5, 6]
    np.testing.assert_equal(mesh.fields["some"], [np.nan, np.nan, 7])
    assert "'flux'" in mesh.repairs[0] and "'head'" in mesh.repairs[1]


def test_polygons_and_a_choice_of_meshes(path):
    points = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [2, 0], [3, 0.5], [2, 1], [0.5, 2], [-1, 0]])
    blocks = {
        "PO2": {"NOD": [4, 3, 8, 9, 9, 9], "INN": [1, 7]},
        "POG": {"NOD": [2, 5, 6, 7, 3, 9, 1, 4], "INN": [1, 6, 9]},
        "QU4": {"NOD": [1, 2, 3, 4]},
    }
    with h5py.File(path, "r+") as file:
        add_mesh(file, "plan", points, blocks)
        add_field(file, "depth", {"MAI.POG": [[4], [5]]}, mesh="plan")
    with pytest.raises(ChoiceNeeded, match="m, plan"):
        read_mesh(path)
    mesh = build_mesh(med._read(path, "plan"))
    assert mesh.cell_measures == pytest.approx([0.5, 1.5, 0.5, 1])
    assert list(mesh.fields) == ["depth"] and mesh.fields["depth"][1:3].tolist() == [4, 5]


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("MAI/POE/IFN", [1, 7, 14], "offsets of the polyhedra"),
        ("MAI/POE/INN", [1, 9, 5, 49], "offsets of the faces"),
        ("MAI/POE/INN", None, "POE/INN' is missing"),
        ("MAI/POE/NOD", [99] * 48, "point 98, which is out of range"),
        ("MAI/POE/FAM", [1], "1 family numbers, not 2"),
        ("MAI/HE8/NOD", [1] * 7, "7 numbers"),
        ("MAI/H64/NOD", [1], "types 'H64'"),
        ("/PROFILS/last/PFL", [3], "profile 'last'"),
        ("/PROFILS/last/PFL", [1, 2], "field 'some' has 1 values for 2 cells"),
    ],
)
def test_damage_is_refused(path, name, values, cause):
    with h5py.File(path, "r+") as file:
        step = file[f"ENS_MAA/m/{STEP}"]
        step.pop(name, None)
        if values is not None:
            step[name] = values
    with pytest.raises((Malformed, InputError), match=cause):
        build_mesh(med._read(path, None))
