"""What needs no MPI: the partition, the advice, and the refusals."""

import shlex
import subprocess
import sys

import numpy as np
import pytest

from mvvm_gui.commands.main import main
from solver import InputError, generate_mesh
from solver.cluster.advice import cluster_command, slurm_script
from solver.cluster.partition import partition

AWKWARD = "my case; $(echo no) 'x'\n.toml"


@pytest.mark.parametrize("ranks", [1, 2, 3, 7])
def test_the_shares_are_even_and_compact(ranks):
    mesh = generate_mesh("grid", shape=(42, 42))
    rank_of = partition(mesh, ranks)
    assert np.ptp(np.bincount(rank_of, minlength=ranks)) <= 1
    first, second = rank_of[mesh.face_cells[mesh.face_cells[:, 1] >= 0]].T
    assert (first != second).sum() <= 2 * 43 * (np.sqrt(ranks) - 1) * 1.3


def test_thin_cells_are_cut_where_the_faces_are_fewest():
    mesh = generate_mesh("grid", shape=(4, 40), box=[[0, 0], [100, 1]])
    assert np.array_equal(partition(mesh, 2), mesh.cell_centroids[:, 1] > 0.5)


def test_every_rank_gets_a_cell():
    mesh = generate_mesh("voronoi", cells=7, lloyd=0)
    assert sorted(partition(mesh, 7)) == list(range(7))
    with pytest.raises(InputError, match="8 ranks are too many for 7 cells"):
        partition(mesh, 8)


def test_the_command_is_quoted():
    words = shlex.split(cluster_command(AWKWARD, 100e9))
    out = AWKWARD.replace(".toml", ".pvtu")
    assert words == ["mpiexec", "-n", "64", "mvvm", "solve", AWKWARD, "--petsc", "--out", out]
    assert "./-a.toml" in shlex.split(cluster_command("-a.toml", 1))


@pytest.mark.skipif(sys.platform == "win32", reason="needs bash")
def test_the_slurm_script_passes_the_name_on_as_it_is(tmp_path):
    script = slurm_script(tmp_path / AWKWARD, 100e9)
    assert "#SBATCH --ntasks=64\n" in script and str(tmp_path) not in script
    stand_ins = "SLURM_NTASKS=64; mpiexec() { printf '%s\\0' \"$@\"; }\n"
    shown = subprocess.check_output(["bash", "-c", stand_ins + script], text=True)
    assert shown.split("\0")[:5] == ["-n", "64", "mvvm", "solve", AWKWARD]


@pytest.fixture
def case(tmp_path):
    (tmp_path / "case.toml").write_text("[mesh]\ncells = 16")
    return str(tmp_path / "case.toml")


def test_a_case_too_large_is_offered_the_cluster(case, monkeypatch, capsys):
    monkeypatch.setattr("solver.limits.free_memory", lambda: 1000)
    assert main(["solve", case, "--order", "3"]) == 2
    assert cluster_command(case, 0, ["--order=3"]) in capsys.readouterr().err


def test_without_the_extra_petsc_says_how_to_get_it(case, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "petsc4py", None)
    assert main(["solve", case, "--petsc"]) == 2
    assert "pip install '.[cluster]'" in capsys.readouterr().err
