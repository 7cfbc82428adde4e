import numpy as np
import pytest

import solver
from solver import Boundary, Problem, Region, Well
from tests.problems import ends, generated, tensor


@pytest.mark.parametrize("dim", [2, 3])
def test_a_budget_with_known_flows(dim):
    problem = Problem(
        regions=[Region(name="left", where="x < 0.5", source=2)],
        boundaries=[
            Boundary(name="inlet", group="xmin", flux=-3),
            Boundary(group="xmax", pressure=0),
        ],
        wells=[Well(name="pump", at=(0.8, 0.4, 0.4)[:dim], rate=-0.5)],
    )
    budget = solver.budget(solver.solve(generated("grid", 4**dim, dim), problem, 1))
    assert budget.boundaries["inlet"] == pytest.approx((3, 0))
    assert budget.boundaries["xmax"] == pytest.approx((0, 3.5))
    assert budget.wells["pump"] == pytest.approx((0, 0.5))
    assert budget.source == pytest.approx((1, 0))
    assert budget.total == pytest.approx((4, 4))
    assert [*budget.regions["left"], *budget.regions["elsewhere"]] == pytest.approx([4] * 4)
    assert budget.exchange == pytest.approx({("left", "elsewhere"): 4, ("elsewhere", "left"): 0})


def test_exchange_both_ways():
    problem = Problem(regions=[Region(name="lens", where="0.25 < x < 0.75")], boundaries=ends())
    budget = solver.budget(solver.solve(generated("grid", 16), problem, 0))
    assert list(budget.exchange.values()) == pytest.approx([1, 1])
    assert budget.table().rows[-1][2:] == pytest.approx([1, 1, 0])


def test_effective_permeability_of_layers():
    mesh = solver.generate_mesh("grid", shape=(3, 4), box=((10, 0), (13, 2)))
    problem = Problem("where(y < 1, 1, 9)", source=5, wells=[Well(at=(11, 1), rate=1)])
    result = solver.effective_permeability(mesh, problem)
    assert result.along_axes == pytest.approx([5, 1.8])
    assert result.tensor == pytest.approx(np.diag([5, 1.8]), abs=1e-10)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("sides", ["sealed", "linear"])
def test_a_uniform_tensor_is_its_own_effective_permeability(dim, sides):
    result = solver.effective_permeability(
        generated("voronoi", 20, dim), Problem(tensor(dim)), sides=sides
    )
    assert result.tensor == pytest.approx(np.array(tensor(dim)), abs=1e-9)
