import runpy
from dataclasses import replace

import numpy as np
import pytest

import solver
from mvvm_gui.bundled import EXAMPLES, example_path
from solver import InputError
from solver.case.script import case_script
from solver.case.writing import write_case

EVERYTHING = """\
format = 1
order = 2  # the paper's k
method = "mvem"
K = { principal = ["perm", 2.5e-1], angle = 30 }
porosity = 0.25

[mesh]
generate = "grid"
shape = [3, 2]
box = [[0, 0], [3, 2]]

[fields]
perm = "données/perm.txt"
map = { grid = "données/perm.txt", top_down = true }
noise = { random = "lognormal", sigma = 0.5, lengths = [1, 2], seed = 7 }

[[region]]
name = "lens \\"1\\""
picked = { inside = [[0.5, 0.5]], outside = [[1.5, 0.5], [0.5, 1.5]] }
K = [["map", 0.1], [0.1, "1 + noise"]]

# The river.
[[boundary]]
group = "xmin"
pressure = 1
conductance = 2

[[well]]
name = "P1"
at = [2.5, 0.5]
rate = -1.5e-3

[study]
orders = [0, 1]

[view]
colour = "field:perm"
range = [1, 6]

[view.camera]
size = [1.5, 1.25]

[view.figure]
title = "$5 <b>"
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "un dossier" / "données").mkdir(parents=True)
    (tmp_path / "un dossier" / "données" / "perm.txt").write_text("1 2 3\n4 5 6\n")
    return tmp_path / "un dossier"


def read(folder, text, encoding="utf-8"):
    (folder / "case.toml").write_bytes(text.encode(encoding))
    return solver.read_case(folder / "case.toml")


def test_a_case_survives_saving_elsewhere(folder):
    case = read(folder, EVERYTHING)
    write_case(case, folder / "copy.toml")
    assert solver.read_case(folder / "copy.toml") == case
    write_case(case, folder.parent / "moved.toml")
    assert '"un dossier/données/perm.txt"' in (folder.parent / "moved.toml").read_text("utf-8")
    assert solver.read_case(folder.parent / "moved.toml").solve().outflow == case.solve().outflow


def test_a_long_polygon_is_saved_over_several_lines(folder):
    corners = [[round(np.cos(turn / 5), 6), round(np.sin(turn / 5), 6)] for turn in range(31)]
    case = read(
        folder, f"[[region]]\npolygon = {np.array(corners).tolist()}\n[[boundary]]\npressure = 1"
    )
    write_case(case, folder / "copy.toml")
    text = (folder / "copy.toml").read_text("utf-8")
    assert max(map(len, text.splitlines())) < 100
    assert solver.read_case(folder / "copy.toml") == case


def test_saving_keeps_the_comments(folder):
    case = read(folder, EVERYTHING)
    boundaries = [replace(case.problem.boundaries[0], pressure=3)]
    changed = replace(
        case, order=1, problem=replace(case.problem, source="x", wells=(), boundaries=boundaries)
    )
    write_case(changed, folder / "case.toml")
    text = (folder / "case.toml").read_text("utf-8")
    assert "order = 1  # the paper's k" in text and "# The river." in text
    assert solver.read_case(folder / "case.toml") == changed


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (str, "utf-8-sig"),
        (str, "utf-16"),
        (str, "utf-16-be"),
        (lambda text: text.replace("\n", "\r\n\r\n"), "utf-8"),
        (
            lambda text: (
                text.replace("e-3", "D-03").replace("2.5e-1", ".25d0").replace("true", "True")
            ),
            "utf-8",
        ),
        (
            lambda text: (
                text.replace("K =", "k =").replace("[mesh]", "[MESH]").replace('"grid"', '"Grid"')
            ),
            "utf-8",
        ),
        (lambda text: text.replace('"données/perm.txt"', "'données\\perm.txt'"), "utf-8"),
    ],
)
def test_other_spellings_mean_the_same(folder, change, encoding):
    assert read(folder, change(EVERYTHING), encoding) == read(folder, EVERYTHING)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ordr = 1", "ordr: unknown key; did you mean 'order'"),
        ("[mesh]\ncell = 4", "mesh.cell: unknown key; did you mean 'cells'"),
        ("[mesh]\norder = 4", "belongs at the top"),
        ("[view]\ncolor = 'speed'", "did you mean 'colour'"),
        ("[view.figure]\ndpi = 1e9", "view.figure.dpi: must be from"),
        ("format = 2\nfuture = 1", "format: 2 is newer"),
        ("order = 1\nOrder = 2", "given twice"),
        ("order = 99", "order: must be from 0 to 10"),
        ("method = 'mvvm-bdm'\norder = 0", "needs order 1"),
        ("method = 'fem'", "method: unknown value"),
        ("K = nan", "K: must be finite"),
        ("K = true", "K: must be a number"),
        ("K = [[1, 0], [0]]", "K: must be a value"),
        ("K = 2024-01-01", "K: must be a number"),
        ("K = " + "[" * 3000 + "]" * 3000, "nested too deep"),
        ("K = 1 + x", "not valid TOML.*line 1"),
        ("# nothing", "sets nothing"),
        ("mesh = 3", "mesh: must be a table"),
        ("[mesh]\ncells = 1e12", "mesh.cells: must be from 1 to"),
        ("[mesh]\ncells = 0", "mesh.cells"),
        ("[mesh]\nbox = [[0, 0], [0, 1]]", "mesh.box"),
        ("[mesh]\nfile = 'a.vtu'\ncells = 3", "does not apply"),
        ("[mesh]\ngenerate = 'grid'\nshape = [100000, 100000]", "mesh.shape"),
        ("[mesh]\noutline = [[0, 0], [1, 1], [1, 0], [0, 1]]", "mesh.outline"),
        ("[well]\nrate = 1", "double brackets"),
        ("[[well]]\nrate = 1", r"well\[1\].at: is missing"),
        ("[[boundary]]\ngroup = 'xmin'", "needs either a pressure or a flux"),
        ("[fields]\nx = 'a.txt'", "fields.x"),
        ("[fields]\na = { random = 'lognormal', sigma = -1 }", "fields.a.sigma"),
    ],
    ids=lambda entry: entry[:30],
)
def test_bad_cases(folder, text, message):
    with pytest.raises(InputError, match=message):
        read(folder, text)


@pytest.mark.parametrize("name", [*EXAMPLES, None])
def test_the_exported_script_gives_the_same_solution(name, folder, monkeypatch):
    case = solver.read_case(example_path(name)) if name else read(folder, EVERYTHING)
    if name not in (None, "layered-block", "faulted-reservoir"):
        case = replace(case, mesh=case.mesh.with_cells(90))
    (folder / "script.py").write_text(case_script(case), "utf-8")
    monkeypatch.chdir(folder)
    scripted = runpy.run_path("script.py")["solution"]
    assert np.array_equal(scripted.face_flux, case.solve().face_flux)
    result = folder / ("result.vtu" if case.time is None else "result.pvd")
    assert scripted.mass_balance < 1e-9 and result.exists()


def test_adding_and_removing_a_well_keeps_the_others_comments(folder):
    case = read(
        folder, "".join(f"[[well]]\nat = [0.5, 0.5]\nrate = {n}  # note {n}\n" for n in (1, 2))
    )
    first, second = case.problem.wells
    for wells, notes in (((first, second, replace(first, rate=3)), 2), ((second,), 1)):
        write_case(replace(case, problem=replace(case.problem, wells=wells)), folder / "case.toml")
        assert solver.read_case(folder / "case.toml").problem.wells == wells
        assert (folder / "case.toml").read_text().count("# note") == notes


def test_saving_into_a_linked_folder(folder):
    case = read(folder, EVERYTHING)
    (folder / "deep" / "down").mkdir(parents=True)
    (folder / "link").symlink_to(folder / "deep" / "down")
    write_case(case, folder / "link" / "copy.toml")
    assert solver.read_case(folder / "link" / "copy.toml").solve().outflow == case.solve().outflow
