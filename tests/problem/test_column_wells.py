"""Wells in 3D that are given only x and y, and no radius."""

import numpy as np
import pytest

import solver
from solver import Boundary, InputError, Problem, Well
from tests.dome import dome

RIM = [Boundary(group=side, pressure=0) for side in ("xmin", "xmax", "ymin", "ymax")]


def solved(mesh, at, K="PERMX"):
    return solver.solve(mesh, Problem(K=K, boundaries=RIM, wells=[Well(at=at, rate=-1)]), 0)


def test_layers_share_the_rate_by_their_K_and_so_have_one_pressure():
    mesh = dome(twist=0)
    solution = solved(mesh, (250, 150))
    by_layer = np.bincount(mesh.fields["k"].astype(int), solution.cell_source)[1:]
    assert by_layer == pytest.approx(-np.array([10, 100, 1000]) / 1110)
    assert np.abs(solution.cell_velocity[:, 2]).max() < 1e-8 * np.abs(solution.cell_velocity).max()


@pytest.mark.parametrize("at", [(250, 150), (230, 160)])
def test_it_passes_a_gap_in_a_warped_column(at):
    mesh = dome(inactive=[(3, 2, 2)])
    solution = solved(mesh, at, K=1)
    (cells,) = np.nonzero(solution.cell_source)
    assert [[mesh.fields[name][cell] for name in "ijk"] for cell in cells] == [[3, 2, 1], [3, 2, 3]]
    assert solution.cell_source[cells] == pytest.approx(-0.5)


def test_a_bore_is_told_of_the_gap():
    well = Well(at=(250, 150), radius=0.1, rate=-1)
    with pytest.raises(InputError, match="radius: a bore cannot cross the gap at .250, 150, -1006"):
        solver.solve(dome(inactive=[(3, 2, 2)], twist=0), Problem(wells=[well]), 0)


def test_a_column_with_no_cell_is_refused():
    with pytest.raises(InputError, match=r"at: \(250, 150\) is outside the domain"):
        solved(dome(inactive=[(3, 2, k) for k in (1, 2, 3)]), (250, 150))


def test_a_result_file_keeps_the_shares(tmp_path):
    solution = solved(dome(inactive=[(3, 2, 2)]), (250, 150))
    solver.write_solution(solution, tmp_path / "result.vtu")
    (old,), (new,) = (
        own.model.wells.values()
        for own in (solution, solver.read_solution(tmp_path / "result.vtu"))
    )
    assert new.rates == pytest.approx(old.rates)
