"""Wells in 3D that are given only x and y."""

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


@pytest.mark.parametrize(("twist", "at"), [(0, (250, 150)), (1, (230, 160))])
def test_a_bore_has_one_pressure_across_a_gap(twist, at):
    """So it draws what a well held at that pressure does, however the layers would share it."""
    mesh = dome(inactive=[(3, 2, 2)], twist=twist)
    rim = [Boundary(group=side.group, pressure="k") for side in RIM]

    def with_well(**drive):
        problem = Problem(
            "PERMX", boundaries=rim, wells=[Well(name="W", at=at, radius=0.1, **drive)]
        )
        return solver.solve(mesh, problem, 0)

    pumped = with_well(rate=-1000)
    held = with_well(pressure=pumped.wells["W"]["pressure"])
    assert held.wells["W"]["rate"] == pytest.approx(-1000, rel=1e-4)
    assert pumped.mass_balance < 1e-9


def test_layers_that_cannot_have_one_pressure_are_warned_of():
    mesh = dome(inactive=[(3, 2, 2)])
    rim = [Boundary(group=side.group, pressure="k") for side in RIM]
    with pytest.warns(solver.DoubtfulResult, match="differs by .* along well 'well 1'"):
        solver.solve(
            mesh, Problem([1, 1, 1e-6], boundaries=rim, wells=[Well(at=(250, 150), rate=-1)]), 0
        )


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
