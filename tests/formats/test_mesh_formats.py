import bz2
import gzip
import json
import re
import subprocess
import sys
import threading
import time

import h5py
import meshio
import numpy as np
import pytest

from solver.errors import Cancelled, ChoiceNeeded, InputError, MeshError
from solver.formats.meshes import read_cell_arrays, read_field_data, read_mesh
from solver.progress import watch
from tests.formats import mesh_samples as samples
from tests.formats.mesh_samples import SAMPLES, TEXT, as_bytes, write
from tests.mesh.shapes import boundary_measure, check


def figures(mesh):
    return pytest.approx((mesh.cell_count, mesh.cell_measures.sum(), boundary_measure(mesh)))


def read_sample(name, folder):
    return read_mesh(write(folder, SAMPLES[name][1]))


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format(name, tmp_path):
    mesh = read_sample(name, tmp_path / "un dossier accentué")
    check(mesh, *SAMPLES[name][0])
    if name.startswith(("vtu", "legacy", "gmsh", "ply")):
        assert mesh.fields["K"].tolist() == [100, 1]
        assert mesh.cell_measures == pytest.approx([2, 0.5])
    if name.startswith(("gmsh", "obj")):
        assert {n: c.tolist() for n, c in mesh.cell_groups.items()} == {"sand": [0], "all": [0, 1]}
    if name.startswith("gmsh"):
        assert mesh.named_faces["inlet"].tolist() == mesh.face_groups["xmin"].tolist()
        assert mesh.repairs == ()
    if name.startswith("openfoam"):
        assert mesh.face_measures[mesh.named_faces["left"]].sum() == pytest.approx(9)
        assert mesh.cell_groups["wedge"].tolist() == [1]


def test_groups_and_field_data_of_a_result_file(tmp_path):
    mesh = read_sample("vtu", tmp_path)
    assert list(mesh.fields) == ["K"]
    assert mesh.cell_groups["sand"].tolist() == [0]
    assert mesh.named_faces["left"].tolist() == mesh.face_groups["xmin"].tolist()
    assert read_field_data(tmp_path / "m.vtu")["order"].tolist() == [3]
    piece = '<Piece Source="m.vtu"/>'
    whole = f'<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>{piece * 2}</PUnstructuredGrid>'
    arrays = read_cell_arrays(write(tmp_path, {"m.pvtu": whole + "</VTKFile>"}))
    assert arrays["K"].tolist() == [100, 1, 100, 1]


def test_modflow_arrays_and_placement(tmp_path):
    mesh = read_sample("disv", tmp_path)
    fields = {name: values.tolist() for name, values in mesh.fields.items()}
    assert fields == {"top": [3, 3], "botm1": [0, 0], "botm2": [-4, -5]}
    assert mesh.cell_centroids[0] == pytest.approx([500001, 0.5], abs=1e-9)
    assert read_sample("grb", tmp_path).cell_centroids[0] == pytest.approx([-0.5, 1])


def test_triangle_attributes_and_markers(tmp_path):
    mesh = read_sample("triangle", tmp_path)
    assert mesh.fields["attribute"].tolist() == [7, 7, 8]
    assert mesh.named_faces["marker6"].tolist() == mesh.face_groups["xmin"].tolist()


def test_two_meshes_in_one_matlab_file_need_a_choice(tmp_path):
    cells = samples.matlab_cells(samples.POLYGONS)
    coarse, large = ({"node": samples.POINTS * scale, "elem": cells} for scale in (1, 2))
    path = write(tmp_path, {"m.mat": samples.matlab(coarse=coarse, large=large)})
    with pytest.raises(ChoiceNeeded) as caught:
        read_mesh(path)
    assert (caught.value.key, caught.value.options) == (str(path), ("coarse.elem", "large.elem"))
    assert read_mesh(path, part="large.elem").cell_measures.sum() == pytest.approx(10)


def test_matlab_7_3(tmp_path):
    with h5py.File(tmp_path / "m.mat", "w", userblock_size=512) as file:
        file["vertices"] = samples.POINTS.T
        for at, polygon in enumerate(samples.POLYGONS):
            file[f"#refs#/{at}"] = np.array([polygon]) + 1.0
        file["elements"] = np.array([[file[f"#refs#/{at}"].ref for at in (0, 1)]], h5py.ref_dtype)
    with (tmp_path / "m.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert figures(read_mesh(tmp_path / "m.mat")) == samples.FLAT


@pytest.mark.parametrize("name", ["m.xdmf", "m.inp"])
def test_files_that_meshio_wrote(name, tmp_path, capfd):
    blocks = [("quad", [samples.POLYGONS[0]]), ("triangle", [samples.POLYGONS[1]])]
    sets = {"sand": [np.array([], int), np.array([0])]} if name == "m.inp" else {}
    meshio.Mesh(samples.PLANE, blocks, cell_sets=sets).write(tmp_path / name)
    capfd.readouterr()
    mesh = read_mesh(tmp_path / name)
    assert figures(mesh) == samples.FLAT
    if sets:
        assert mesh.cell_measures[mesh.cell_groups["sand"]].tolist() == [0.5]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "text"),
    [("m.mesh", "MeshVersionFormatted 2\nDimension 2\nVertices\n5\n0 0 1"), ("m.dat", "ZONE N=4")],
)
def test_a_file_that_ends_early_is_refused_at_once(name, text, tmp_path):
    started = time.monotonic()
    with pytest.raises(InputError, match="cut short or damaged"):
        read_mesh(write(tmp_path, {name: text}))
    assert time.monotonic() - started < 15


def test_an_abaqus_set_stays_on_its_own_block(tmp_path):
    nodes = "*NODE\n" + samples.rows(samples.PLANE, first=1).replace(" ", ",")
    cells = "*ELEMENT, TYPE=S4\n1,1,2,3,4\n*ELEMENT, TYPE=S3, ELSET=sand\n2,2,5,3\n"
    mesh = read_mesh(write(tmp_path, {"m.inp": nodes + cells}))
    assert mesh.cell_groups["sand"].tolist() == [1]
    assert figures(read_mesh(write(tmp_path, {"m.inp": nodes + cells + nodes}))) == samples.FLAT


def _fortran(text):
    return re.sub(r"(?<=\d)e(?=[-+\d])", "D", text)


def _commented(text):
    if text.startswith(("/*", "ply")):
        return text.replace("\n(\n", "\n(\n// note\n\n").replace(
            "\nelement", "\ncomment x\nelement"
        )
    if text.startswith("<"):
        return text.replace("<Piece", "<!-- note -->\n\n<Piece")
    return text.replace("\n", "\n\n") + "\n# the end\n"


VARIANTS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "padded": lambda text: text.replace("\n", " \t\n "),
    "upper": lambda text: text if text.startswith(("<", "/*")) else text.upper(),
    "lower": lambda text: text if text.startswith(("<", "/*")) else text.lower(),
    "fortran": _fortran,
    "comments": _commented,
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
}


@pytest.mark.parametrize("name", TEXT)
def test_text_reads_the_same_however_it_was_saved(name, tmp_path):
    expected, files = TEXT[name]
    plain = read_sample(name, tmp_path)
    for variant, change in VARIANTS.items():
        suffix = {"gzip": ".gz", "bzip2": ".bz2"}.get(variant, "")
        changed = {
            file + suffix * bool(data): change(data.decode()) if data else data
            for file, data in as_bytes(files).items()
        }
        mesh = read_mesh(write(tmp_path / variant, changed))
        assert figures(mesh) == expected, variant
        assert np.array_equal(mesh.points, plain.points), variant
        assert np.array_equal(list(mesh.fields.values()), list(plain.fields.values())), variant
        assert len(mesh.cell_groups) == len(plain.cell_groups), variant


@pytest.mark.parametrize("name", [name for name, (_, files) in SAMPLES.items() if len(files) == 1])
def test_a_format_is_known_by_its_content(name, tmp_path):
    expected, files = SAMPLES[name]
    assert figures(read_mesh(write(tmp_path, {"mesh.dat": [*files.values()][0]}))) == expected


def damaged(data, random, count):
    for _ in range(count):
        at, copy = int(random.integers(len(data))), bytearray(data)
        yield data[:at]
        copy[at] = random.choice([random.integers(256), random.choice(list(b"0123456789- \n"))])
        yield bytes(copy)
        word = random.choice([b"", b" -1 ", b"999999999999", b"1e400", b"nan", b"\xff\xff\xff\x7f"])
        yield data[:at] + word + data[at + int(random.integers(5)) :]


def survives_damage(folder, files, count, seed=0):
    path, random, refused = write(folder, files), np.random.default_rng(seed), 0
    for file, data in as_bytes(files).items():
        for broken in damaged(data, random, count // len(files) if data else 0):
            (folder / file).write_bytes(broken)
            try:
                assert (read_mesh(path).cell_measures > 0).all()
            except InputError as error:
                assert error.key == str(path)
                refused += 1
        (folder / file).write_bytes(data)
    assert refused


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_a_mesh_or_an_error_that_names_the_file(name, tmp_path, capfd):
    survives_damage(tmp_path, SAMPLES[name][1], 18)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("vtu", 'Cells="2'),
        ("legacy polyhedra", "CELLS 2"),
        ("gmsh 2.2", "Elements\n4"),
        ("off", "5 2"),
        ("ply", "face 2"),
        ("typ2", "cells\n2"),
        ("fvca6", "faces 2"),
        ("disv", "NCPL 2"),
    ],
)
def test_a_billion_cells_are_refused_at_once(name, count, tmp_path):
    file, data = next(iter(as_bytes(SAMPLES[name][1]).items()))
    path = write(tmp_path, {file: data.decode().replace(count, count[:-1] + "1000000000")})
    with pytest.raises(InputError, match="claims 1,000,000,000"):
        read_mesh(path)


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("m.txt", "-- grid\nSPECGRID\n1 1 1 1 F /\n", "neither COORD and ZCORN"),
        ("m.msh", '(0 "grid")\n(2 2)\n', "Fluent"),
        ("m.mesh", "MFEM mesh v1.0\n", "MFEM"),
        ("m.dis", "BEGIN DIMENSIONS\nNROW 1\nEND DIMENSIONS\n", "only DISV"),
        ("m.vtu", "", "empty"),
        ("m.vtu", "hello", "not a mesh"),
        ("m.ele", "1 3 0\n1 1 2 3\n", "'m.node' that belongs to it is missing"),
        ("m.off", "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1,5 0\n3 0 1 2\n", "'1,5' stands among"),
        ("m.off", "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 3\n", "cell 0 refers to point 3"),
    ],
)
def test_refusals_name_the_cause(name, data, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_mesh(write(tmp_path, {name: data}))


def test_a_mesh_error_keeps_its_outlines_and_names_the_file(tmp_path):
    path = write(tmp_path, {"m.off": "OFF 4 1 0\n0 0 0\n1 1 0\n1 0 0\n0 1 0\n4 0 1 2 3\n"})
    with pytest.raises(MeshError) as caught:
        read_mesh(path)
    assert (caught.value.key, caught.value.culprit.shape) == (str(path), (4, 2, 2))


def test_reading_can_be_cancelled(tmp_path):
    cancel = threading.Event()
    with pytest.raises(Cancelled), watch(lambda *_: cancel.set(), cancel):
        read_sample("vtu", tmp_path)


def test_importing_loads_no_heavy_reader(pytestconfig):
    heavy = "{'meshio', 'h5py', 'vtkmodules', 'PySide6'}"
    code = f"import sys, solver.formats.meshes; sys.exit(len({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], cwd=pytestconfig.rootpath).returncode == 0


@pytest.mark.parametrize("kind", ["meshes", "traps"])
def test_public_meshes_and_traps(kind, shared):
    for entry in json.loads((shared / kind / "manifest.json").read_text())[kind]:
        path, right = shared / kind / entry["path"], entry.get("expected", entry)
        if right["cells"] is None:
            with pytest.raises(MeshError, match="cell 1 "):
                read_mesh(path)
        elif entry.get("must_open", True) or path.suffix == ".med":
            keys = ("outline_length", "unshared_face_area", "boundary_length")
            boundary = next((right[key] for key in keys if key in right), None)
            if "RandMesh" in path.name:  # the manifest measures its warped boundary in projection
                boundary = None
            mesh, within = read_mesh(path), right.get("relative_tolerance", 1e-8)
            check(mesh, right["cells"], right["measure"], boundary, within)
            for value, measure in right.get("measure_by_K", []):
                assert mesh.cell_measures[mesh.fields["K"] == value].sum() == pytest.approx(measure)
            for name, count in right.get("groups", {}).items():
                assert len(mesh.cell_groups[name]) == count
        else:  # corner-point grids
            mesh = read_mesh(path)
            assert mesh.cell_count == right["cells"]
            assert mesh.cell_measures.sum() == pytest.approx(right["measure"], rel=1e-3)
