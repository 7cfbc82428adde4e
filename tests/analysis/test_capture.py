"""Capture zones, against volume balances and Bear and Jacobs' isochrones."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import solver
from solver import Aquifer, Barrier, Boundary, DoubtfulResult, InputError, Problem, River, Well

YEAR = 365.25
REACHES = {1: (204.6139, 108.1918), 5: (617.5369, 153.0232), 10: (1053.7236, 158.5582)}
BOX = ((-2000, -1500), (1000, 1500))
SLOPE = Boundary(pressure="20 - x/500")


def plan(*wells, boundaries=(SLOPE,), cells=150, **more):
    """T is 500, and the porosity times the thickness is 5."""
    problem = Problem(500, porosity=5, wells=wells, boundaries=boundaries, **more)
    return solver.solve(solver.generate_mesh("voronoi", cells, box=BOX), problem)


def pumping(at=(0, 0), rate=1000, radius=0.15, name="P"):
    return Well(name=name, at=at, rate=-rate, radius=radius)


def agrees_with_forward_paths(solution, zone):
    """Of points strewn over and round the zone, those inside are those that arrive in time."""
    corners = np.reshape(zone.polygon.buffer(200).bounds, (2, 2))
    points = np.random.default_rng(0).uniform(*corners, (300, 2))
    paths = solver.trace(solution, points)
    arrives = (np.array(paths.ends_at) == zone.well) & (paths.travel_times <= zone.time)
    is_clear = zone.polygon.boundary.distance(shapely.points(points)) > 3
    is_inside = shapely.contains_xy(zone.polygon, *points.T)
    wrong = (is_inside != arrives)[is_clear].sum()  # one may lie in the hairline wake of a barrier
    return zone.polygon.is_valid and arrives.sum() > 20 and wrong <= 1


@pytest.mark.parametrize("radius", [0.15, None])
def test_bear_and_jacobs(radius):
    rim = Boundary(pressure="20 - x/500 + 1000 * log(sqrt(x^2 + y^2)/1000) / (2*pi*500)")
    problem = Problem(
        25, porosity=0.25, aquifer=Aquifer(top=20), boundaries=[rim], wells=[pumping(radius=radius)]
    )
    solution = solver.solve(solver.generate_mesh("voronoi", 200, box=BOX), problem)
    zones = solver.capture_zones(solution, [years * YEAR for years in REACHES])
    for zone, reaches in zip(zones, REACHES.values(), strict=True):
        left, _, right, _ = zone.polygon.bounds
        assert zone.area == pytest.approx(1000 * zone.time / 5, rel=0.005)
        assert (-left, right) == pytest.approx(reaches, rel=0.02)
        assert zone.polygon.is_valid and zone.polygon.geom_type == "Polygon" and not zone.reaches


def test_a_weak_well_with_no_radius_in_a_curved_flow():
    solution = plan(
        pumping(rate=20, radius=None), boundaries=[Boundary(pressure="x*(y - 900)/1e6")]
    )
    (zone,) = solver.capture_zones(solution, 10 * YEAR)
    assert zone.area == pytest.approx(20 * zone.time / 5, rel=0.01)


def test_a_well_with_no_radius_beside_a_barrier():
    wall = Barrier(line=[(-30, -200), (-30, 200)])
    solution = plan(pumping(radius=None), barriers=[wall], cells=60, source=np.zeros(60))
    assert solver.capture_zones(solution, [YEAR])[0].area == pytest.approx(73_050, rel=0.01)
    with pytest.warns(DoubtfulResult) as caught:
        solver.capture_zones(replace(solution, time=1.0), [30])  # which cannot be solved again
    assert "do not resolve the flow round well 'P'" in str(caught[-1].message)


def test_recharge_bounds_a_zone():
    """dA/dt = (Q - N A) / nb."""
    solution = plan(pumping(), boundaries=[Boundary(pressure=0)], source=2e-3)
    for zone in solver.capture_zones(solution, [2000, 1e5]):
        assert zone.area == pytest.approx(5e5 * -np.expm1(-2e-3 * zone.time / 5), rel=0.01)


def test_a_zone_goes_round_another_and_round_a_barrier():
    wall = Barrier(line=[(-150, 100), (-200, 300)])
    solution = plan(pumping(), pumping((-450, -60), 200, name="Q"), barriers=[wall])
    first, second = solver.capture_zones(solution, [10 * YEAR])
    assert (first.area, second.area) == pytest.approx((730_500, 146_100), rel=0.01)
    assert first.polygon.intersection(second.polygon).area < 1e-3 * second.area
    assert agrees_with_forward_paths(solution, first)


def test_zones_end_at_the_boundary_a_river_and_an_injecting_well():
    river = River(name="Avon", line=[(-900, 150), (300, 400)], pressure="21 - x/500")
    solution = plan(pumping(), pumping((-400, -150), -300, name="I"), rivers=[river])
    (zone,) = solver.capture_zones(solution, [1e5])
    assert {"Avon", "I"} <= set(zone.reaches) and agrees_with_forward_paths(solution, zone)
    solution = plan(pumping())
    (zone,) = solver.capture_zones(solution, [1e9])
    assert zone.polygon.bounds[0] == pytest.approx(-2000, abs=0.1)
    assert len(zone.reaches) == 1 and agrees_with_forward_paths(solution, zone)


def test_a_well_in_a_corner_drains_the_whole_five_spot():
    wells = [Well(at=(0, 0), rate=1), Well(at=(1, 1), rate=-1)]
    problem = Problem(wells=wells, boundaries=[Boundary(flux=0)])
    solution = solver.solve(solver.generate_mesh("grid", 100), problem)
    areas = [zone.area for zone in solver.capture_zones(solution, [0.3, 1e3])]
    assert areas == pytest.approx([0.3, 1], rel=0.01)


def test_an_unconfined_zone_holds_the_water_that_is_pumped():
    problem = Problem(
        25,
        porosity=0.25,
        aquifer=Aquifer(bottom="y/200", unconfined=True),
        boundaries=[SLOPE],
        wells=[pumping()],
    )
    solution = solver.solve(solver.generate_mesh("voronoi", 100, box=BOX), problem)
    (zone,) = solver.capture_zones(solution, [5 * YEAR])
    points = np.mgrid[-1000:400:7, -600:600:7].reshape(2, -1).T + 0.5
    points = points[shapely.contains_xy(zone.polygon, *points.T)]
    volume = 0.25 * 7**2 * (solution.pressure(points) - points[:, 1] / 200).sum()
    assert volume == pytest.approx(1000 * zone.time, rel=0.01)


@pytest.mark.parametrize("radius", [0.15, None])
def test_in_3d_a_zone_is_its_outline_in_plan(radius):
    mesh = solver.extrude(solver.generate_mesh("voronoi", 60, box=BOX), [0, 20])
    well = Well(at=(0, 0, 0), to=(0, 0, 20), rate=-1000, radius=radius)
    sides = [Boundary(group=group, pressure="-x/500") for group in ("xmin", "xmax")]
    solution = solver.solve(mesh, Problem(25, porosity=0.25, wells=[well], boundaries=sides), 0)
    with pytest.warns(DoubtfulResult, match="outline in plan"):
        (zone,) = solver.capture_zones(solution, [YEAR])
    assert zone.polygon.is_valid and zone.area == pytest.approx(73_050, rel=0.03)


def test_a_flow_in_time_is_frozen_with_a_warning():
    well = Well(at=(0.5, 0.5), radius=0.001, rate={"times": [0, 1], "values": [-1, 0]})
    problem = Problem(storage=1e-3, wells=[well])
    run = solver.simulate(solver.generate_mesh("grid", 9), problem, 0, end=2, outputs=[0.5, 2])
    with pytest.warns(DoubtfulResult, match="flow at t = 0.5"):
        assert solver.capture_zones(run[0], [0.1])[0].area == pytest.approx(0.1, rel=0.01)
    with pytest.raises(InputError, match="no well pumps at t = 2"):
        solver.capture_zones(run[1], [0.1])


@pytest.mark.parametrize("times", [[], [0], [-1], [np.nan], [np.inf], ["soon"], [[1, 2]], None])
def test_bad_times_are_refused(times):
    solution = solver.solve(solver.generate_mesh("grid", 4), Problem(source=1), 0)
    with pytest.raises(InputError, match="^times"):
        solver.capture_zones(solution, times)
