"""Streamlines that cross fractures or run along them."""

import numpy as np
import pytest

import solver
from solver import Barrier, Boundary, Fracture, Problem, Well
from solver.analysis.seeds import even_seeds, inflow_seeds, well_seeds
from solver.analysis.tracing import destinations
from tests.problems import ends, generated

ALONG_X, ALONG_Y = [[0, 0.45], [1, 0.45]], [[0.55, 0], [0.55, 1]]


def mesh_of(dim):
    return generated("voronoi", 36 if dim == 2 else 20, dim)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_path_in_a_fracture_moves_with_its_flow(dim):
    """Its porosity is 1, so the velocity is K times the gradient."""
    crack = Fracture(line=ALONG_X, aperture=1e-3, K=3000)
    solution = solver.solve(
        mesh_of(dim), Problem(porosity=0.2, boundaries=ends(), fractures=[crack])
    )
    starts = np.array([[0.1, 0.45, 0.3], [0.1, 0.46, 0.3]])[:, :dim]
    paths = solver.trace(solution, starts)
    assert paths.ends_at == ["xmax"] * 2
    assert paths.travel_times == pytest.approx([0.9 / 3000, 0.9 * 0.2])
    assert paths.ends[:, 1:] == pytest.approx(starts[:, 1:])
    assert solver.trace(solution, starts, direction="backward").ends_at == ["xmin"] * 2
    # Three quarters of the inflow enter by its end.
    times = solver.trace(solution, inflow_seeds(solution, 44)).travel_times
    assert (times < 1e-3).sum() == 33


@pytest.mark.parametrize(("dim", "order"), [(2, 0), (2, 2), (3, 1)])
def test_a_fracture_refracts_a_uniform_flow(dim, order):
    """A path crosses it in the time a / u_y, in which the flow along it goes T u_x / u_y."""
    aperture, K = 1e-4, 2000
    pressure = f"-x - 2*y - {2 * aperture / K}*((y > 0.45) + (y >= 0.45))/2" + " - 0.5*z" * (
        dim == 3
    )
    crack = Fracture(line=ALONG_X, aperture=aperture, K=K)
    problem = Problem(porosity=1e-3, boundaries=[Boundary(pressure=pressure)], fractures=[crack])
    solution = solver.solve(mesh_of(dim), problem, order)
    starts = np.array([[0.1, 0, 0.2], [0.23, 0, 0.41]])[:, :dim]
    paths = solver.trace(solution, starts)
    assert paths.ends == pytest.approx(starts + [0.6, 1, 0.3][:dim], abs=1e-5)
    assert paths.travel_times == pytest.approx(0.5e-3 + aperture / 2, rel=1e-4)
    back = solver.trace(solution, paths.ends, direction="backward")
    assert back.ends == pytest.approx(starts, abs=1e-5)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_path_crosses_a_blocking_fracture(dim):
    seal = Fracture(line=ALONG_Y, aperture=0.01, K=0.01)
    solution = solver.solve(mesh_of(dim), Problem(boundaries=ends(), fractures=[seal]))
    paths = solver.trace(solution, [[0, 0.3, 0.6][:dim]])
    assert paths.ends_at == ["xmax"] and paths.travel_times == pytest.approx(2 * 1.01)


def network(**more):
    lines = [ALONG_X, ALONG_Y, [[0.15, 0.2], [0.8, 0.85]], [[0.7, 0.1], [0.9, 0.6]]]
    sides = [Boundary(group="xmin", pressure=1)]
    sides += [Boundary(group=side, pressure=0) for side in ("xmax", "ymax")]
    sides[2] = Boundary(group="ymax", where="x > 0.3", pressure=0)
    cracks = [Fracture(line=line, aperture=1e-3, K=1e3 * (1 + i)) for i, line in enumerate(lines)]
    return Problem(boundaries=sides, fractures=cracks, **more)


@pytest.mark.parametrize(("dim", "order"), [(2, 0), (2, 2), (3, 0)])
def test_paths_share_themselves_out_as_the_flow_does(dim, order):
    mesh = mesh_of(2) if dim == 2 else solver.extrude(generated("grid", 9), [0, 1])
    solution = solver.solve(mesh, network(), order)
    paths = solver.trace(solution, inflow_seeds(solution, 500))
    flow = -solution.outflow["xmin"]
    for side in ("xmax", "ymax"):
        share = solution.outflow[side] / flow
        assert paths.ends_at.count(side) / 500 == pytest.approx(share, abs=0.01 * (dim - 1))
    # The mean age of the water that leaves is the pore volume over the flow.
    assert np.mean(paths.travel_times) == pytest.approx(1 / flow, rel=0.1)
    assert set(destinations(solution, even_seeds(solution, 200))) == {"xmax", "ymax"}


def test_a_fracture_feeds_a_well_and_stops_at_a_sealed_wall():
    well = Well(name="P", at=(0.3, 0.45), radius=0.002, pressure=0)
    wall = Barrier(line=[[0.95, 0], [0.95, 1]])
    solution = solver.solve(mesh_of(2), network(wells=[well], barriers=[wall]), 1)
    paths = solver.trace(solution, inflow_seeds(solution, 300))
    assert set(paths.ends_at) == {"P", "ymax"} and paths.points[:, 0].max() <= 0.95 + 1e-9
    share = solution.wells["P"]["rate"] / solution.outflow["xmin"]
    assert paths.ends_at.count("P") == pytest.approx(300 * share, abs=2)
    back = solver.trace(solution, well_seeds(solution, "P", 20), direction="backward")
    assert set(back.ends_at) == {"xmin"}
