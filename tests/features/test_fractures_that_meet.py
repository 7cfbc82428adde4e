"""Fractures that meet each other, barriers, rivers, held cells and bores.

The rock is mostly so tight that the flow is that of resistances in series.
"""

from dataclasses import replace

import numpy as np
import pytest

import solver
from solver import Barrier, Boundary, Fracture, Leakage, Problem, Region, River, Well
from tests.problems import ends

TIGHT = 1e-10
ALONG = Fracture(name="along", line=[[0, 0.4], [1, 0.4]], aperture=0.01, K=100)  # T = 1
ACROSS = [[0.6, 0], [0.6, 1]]


def solved(K=TIGHT, dim=2, order=1, **items):
    mesh = solver.generate_mesh("grid", shape=(3, 3, 1)[:dim])
    solution = solver.solve(mesh, Problem(K, **{"fractures": [ALONG]} | items), order)
    assert solution.mass_balance < 1e-9
    flows = solver.budget(solution)
    for inflow, outflow in (flows.total, *flows.regions.values()):
        assert inflow == pytest.approx(outflow, rel=1e-8)
    return solution


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("K", [100, 0.5])
def test_a_crossing_resists_by_the_harmonic_mean(dim, K):
    other = Fracture(line=ACROSS, aperture=0.01, K=K)
    solution = solved(dim=dim, boundaries=ends(), fractures=[ALONG, other])
    assert solution.outflow["xmax"] == pytest.approx(1 / (1 + (1 / 100 + 1 / K) / 2))


def test_fractures_end_to_end_are_one():
    halves = [
        Fracture(line=[[0, 0.4], [0.5, 0.4]], aperture=1, K=1),
        Fracture(line=[[0.5, 0.4], [1, 0.4]], aperture=1, K=0.25),
    ]
    assert solved(boundaries=ends(), fractures=halves).outflow["xmax"] == pytest.approx(1 / 2.5)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("conductance", "flow"), [(0, 0), (50, 1 / 3)])
def test_a_barrier_cuts_a_fracture(dim, conductance, flow):
    wall = Barrier(line=ACROSS, conductance=conductance)
    solution = solved(dim=dim, boundaries=ends(), barriers=[wall])
    assert solution.outflow["xmax"] == pytest.approx(flow, abs=1e-7)


def test_a_barrier_that_only_touches_a_fracture_leaves_it_whole():
    wall = Barrier(line=[[0.6, 0], [0.6, 0.4]])
    assert solved(boundaries=ends(), barriers=[wall]).outflow["xmax"] == pytest.approx(1)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_river_holds_a_fracture_that_it_crosses(dim):
    solution = solved(dim=dim, boundaries=ends(), rivers=[River(name="R", line=ACROSS, pressure=2)])
    assert solution.outflow["R"] == pytest.approx(-1 / 0.6 - 2 / 0.4)


def test_held_cells_hold_the_fracture_inside_them():
    lake = Leakage(name="lake", polygon=[[0.6, 0], [1, 0], [1, 1], [0.6, 1]], pressure=0)
    solution = solved(boundaries=ends()[:1], leakages=[lake])
    assert solution.outflow["lake"] == pytest.approx(1 / 0.6)


def test_a_fracture_along_held_cells_keeps_its_resistance():
    lake = Leakage(name="lake", polygon=[[0.6, 0], [1, 0], [1, 1], [0.6, 1]], pressure=0)
    crack = Fracture(line=[[0.6, 0.0], [0.6, 1]], aperture=2, K=1)
    solution = solved(1, boundaries=ends()[:1], leakages=[lake], fractures=[crack])
    assert solution.outflow["lake"] == pytest.approx(1 / 2.6)


@pytest.mark.parametrize("conductance", [None, 4])
def test_a_river_may_lie_on_a_fracture(conductance):
    river = River(name="R", line=ALONG.line, pressure=1, conductance=conductance)
    solution = solved(1, source=2, rivers=[river])
    assert solution.outflow["R"] == pytest.approx(2)
    assert solution.fracture_flow.pressure[:, 0] == pytest.approx(1.5 if conductance else 1)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("drive", ["rate", "pressure"])
@pytest.mark.parametrize("K", [1e-7, 1e-12])
def test_a_fracture_feeds_a_bore(dim, drive, K):
    pressure = -(0.5 - 0.01) / 2
    well = Well(
        name="W", at=(0.5, 0.4), radius=0.01, **{drive: -1 if drive == "rate" else pressure}
    )
    solution = solved(K, dim, boundaries=ends(drop=0), wells=[well])
    assert solution.wells["W"] == pytest.approx({"rate": -1, "pressure": pressure}, rel=1e-3)


def test_a_floating_domain_counts_the_fractures_ends_in_its_balance():
    sides = [Boundary(group="xmin", flux=-1), Boundary(group="xmax", flux=1)]
    solution = solved(100, boundaries=sides)
    assert solution.outflow["xmax"] == pytest.approx(1.01)
    assert solution.fracture_flow.joint_pressure.max() == pytest.approx(0.005)
    with pytest.raises(solver.InputError, match="imbalance of 0.01 "):
        solved(100, boundaries=sides, fractures=[replace(ALONG, line=[[0, 0.4], [0.5, 0.4]])])


def test_regions_exchange_the_flow_in_fractures():
    east = Region(name="east", polygon=[[0.6, 0], [1, 0], [1, 1], [0.6, 1]])
    flows = solver.budget(solved(1, boundaries=ends(), regions=[east]))
    assert flows.exchange["elsewhere", "east"] == pytest.approx(2)
    assert flows.regions["east"] == pytest.approx((2, 2))
    assert flows.boundaries["xmin"] == pytest.approx((2, 0))


def test_the_mass_balance_covers_the_fractures():
    solution = solved(boundaries=ends())
    flow = solution.fracture_flow
    for name in ("end_flow", "exchange", "joint_outflow"):
        spoilt = replace(flow, **{name: getattr(flow, name) + 0.01})
        assert replace(solution, fracture_flow=spoilt).mass_balance > 0.005


def test_the_record_leads_along_the_fracture():
    solution = solved(boundaries=ends())
    flow, mesh = solution.fracture_flow, solution.mesh
    x = flow.joint_corners[:, 0, 0]
    downstream = np.sign(
        x[flow.joints.values] - mesh.face_centroids[flow.faces[flow.joints.rows], 0]
    )
    assert flow.end_flow == pytest.approx(downstream)
    assert flow.joint_pressure == pytest.approx(1 - x)
    assert flow.joint_faces[x.argmax()] in mesh.face_groups["xmax"]
    assert (flow.joint_faces >= 0).sum() == 2
    assert solver.solve(mesh, Problem()).fracture_flow is None


def test_the_mesh_is_graded_where_a_fracture_crosses_a_leaky_river():
    def flow(cells):
        problem = Problem(
            boundaries=ends()[:1],
            rivers=[River(name="R", line=[[0.5, 0], [0.5, 1]], pressure=0, conductance=1000)],
            fractures=[replace(ALONG, aperture=1e-4, K=1e6)],
        )
        return solver.solve(solver.generate_mesh("voronoi", cells), problem, 2).outflow["R"]

    assert flow(100) == pytest.approx(flow(900), rel=5e-3)


@pytest.mark.parametrize("x", [0, 1 / 3, 0.5, 1])
def test_a_profile_counts_the_flow_in_fractures(x):
    slanted = Fracture(line=[[0.1, 0.5], [0.8, 0.9]], aperture=0.01, K=300)
    solution = solved(1, order=2, boundaries=ends(), fractures=[ALONG, slanted])
    flow = solution.outflow["xmax"]
    assert solver.profile(solution, (x, 0), (x, 1)).flux == pytest.approx(flow)
    assert solver.profile(solution, (x, 1), (x, 0)).flux == pytest.approx(-flow)
    assert abs(solver.profile(solution, (x, 0), (x, 0.3)).flux) < 0.5
