"""The snippets of the README and the manual work as they are printed.

A snippet that names a new file needs that file in `readers_files`.
"""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely

import solver
from mvvm_gui.bundled import example_path
from mvvm_gui.commands.main import main
from tests.docs.manual import snippets
from tests.gis.files import SQUARE, write_layer, write_raster
from tests.modflow import models


@pytest.fixture(autouse=True)
def readers_files(tmp_path, monkeypatch):
    """A folder with the files that the manual supposes its reader to have."""
    monkeypatch.chdir(tmp_path)
    site = [[0, 0], [1000, 0], [1000, 700], [400, 900], [0, 700], [0, 0]]
    Path("site.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [site]}))

    values = np.random.default_rng(0).uniform(1, 2, 1024)  # for the default mesh
    np.savetxt("layer85.txt", values)
    np.savetxt("cells.csv", values, header="clay", comments="")
    np.savetxt("surface.txt", values[:24].reshape(4, 6))

    for name in ("case.toml", "flow.toml"):
        shutil.copyfile(example_path("paper-2"), name)
    solver.write_solution(solver.read_case("case.toml").solve(), "result.vtu")


def write_gis_files():
    halves = [shapely.box(0, 0, 500, 1000), shapely.box(500, 0, 1000, 1000)]
    stream = [shapely.LineString([(0, 400), (1000, 600)])]
    write_layer(Path("basin.shp"), [SQUARE])
    write_layer(Path("geology.shp"), halves, UNIT=["alluvium", "andesite"])
    write_layer(Path("water.gpkg"), stream, layer="streams", KIND=["perennial"], WIDTH=[3])
    write_layer(Path("piezometers.geojson"), [shapely.Point(200, 200)], HEAD=[301])
    write_raster(Path("dem.tif"), np.array([[300.0, 310.0]]))
    write_raster(Path("perm.asc"), np.ones((2, 2)))


def command_lines(snippet):
    """The words of each line that starts with `mvvm`.

    A snippet that uses `mpiexec` is left to tests/cluster, and `mvvm` alone opens the window.
    """
    if "mpiexec" in snippet.text:
        return []
    lines = [shlex.split(line, comments=True) for line in snippet.text.splitlines()]
    return [words for words in lines if words[:1] == ["mvvm"] and not opens_the_window(words)]


def opens_the_window(words):
    return len(words) == 1 or (len(words) == 2 and "." in words[1])


def is_for_users(snippet):
    """The developers' page quotes pieces of the source, which do not stand alone."""
    return snippet.page.name != "development.md"


PROGRAMS = [snippet for snippet in snippets("python") if is_for_users(snippet)]
CASES = [snippet for snippet in snippets("toml") if is_for_users(snippet)]
SHELL_SCRIPTS = [snippet for snippet in snippets("sh") if command_lines(snippet)]


def test_snippets_of_every_kind_are_found():
    assert PROGRAMS and CASES and SHELL_SCRIPTS and snippets("csv")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("snippet", PROGRAMS, ids=str)
def test_a_program_runs(snippet, capsys):
    at_its_line = "\n" * (snippet.line - 1) + snippet.text  # so that a traceback finds it
    exec(compile(at_its_line, snippet.page, "exec"), {"__name__": "__main__"})
    assert not re.search(r"\bnan\b", capsys.readouterr().out)


@pytest.mark.parametrize("snippet", CASES, ids=str)
def test_a_case_solves(snippet):
    """Every key has a default, so a fragment is a case too."""
    if snippet.page.name == "gis.md":
        write_gis_files()
    Path("snippet.toml").write_text(snippet.text, "utf-8")
    assert solver.read_case("snippet.toml").solve().mass_balance < 1e-9


@pytest.mark.parametrize("snippet", SHELL_SCRIPTS, ids=str)
def test_commands_succeed_in_turn(snippet):
    if snippet.page.name == "modflow.md":
        models.write(Path("model"), chd=models.ENDS)
    if snippet.page.name == "corner-point.md":
        shutil.copyfile(
            example_path("faulted-reservoir").with_suffix("") / "grid.grdecl", "FIELD.GRDECL"
        )
    for words in command_lines(snippet):
        assert main(words[1:]) == 0, shlex.join(words)
        if "--out" in words:
            assert Path(words[words.index("--out") + 1]).stat().st_size > 0


@pytest.mark.parametrize("snippet", snippets("csv"), ids=str)
def test_an_outline_is_meshed_with_its_names(snippet):
    Path("outline.csv").write_text(snippet.text, "utf-8")
    names = {row.split(",")[-1] for row in snippet.text.splitlines()[1:]}
    assert names <= set(solver.mesh_outline("outline.csv", 20).face_groups)
