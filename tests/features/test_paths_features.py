"""Streamlines with bores, walls, rivers and leakage."""

import numpy as np
import pytest

import solver
from solver import Barrier, Boundary, Leakage, Problem, River, Well
from solver.analysis.flow_net import flow_net_paths
from solver.analysis.seeds import inflow_seeds, well_seeds
from solver.analysis.tracing import destinations
from solver.arrays import lengths
from tests.problems import ends, generated

AT, RADIUS = np.array([0.52, 0.47]), 2e-3
HEAD = f"log(sqrt((x - 0.52)^2 + (y - 0.47)^2)/{RADIUS})/(2*pi)"  # of a unit rate and thickness
MIDDLE = [[0.4, 0], [0.4, 1]]


def plan_or_layer(dim, cells=36):
    return generated("voronoi", cells) if dim == 2 else solver.extrude(generated("grid", 9), [0, 1])


def in_space(points, dim, height=0.3):
    return np.column_stack([points, np.full(len(points), height)])[:, :dim]


@pytest.mark.parametrize(
    ("dim", "drive"), [(2, {"rate": -1}), (2, {"pressure": 0}), (3, {"rate": -1})]
)
def test_radial_flow_reaches_the_wall_of_a_bore_on_time(dim, drive):
    sides = Boundary(where="abs(z - 0.5) < 0.4999" if dim == 3 else None, name="rim", pressure=HEAD)
    well = Well(name="P", at=tuple(AT), radius=RADIUS, **drive)
    problem = Problem(boundaries=[sides], wells=[well], porosity=0.3)
    solution = solver.solve(plan_or_layer(dim), problem, 2 if dim == 2 else 1)
    turns, radii = np.arange(12) * 0.53, np.geomspace(0.005, 0.4, 12)
    starts = in_space(AT + radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns)]), dim)
    paths = solver.trace(solution, starts)
    assert paths.ends_at == ["P"] * 12
    assert lengths(paths.ends[:, :2] - AT) == pytest.approx(RADIUS, rel=0.006)
    exact = np.pi * 0.3 * (radii**2 - RADIUS**2)
    assert paths.travel_times == pytest.approx(exact, rel=3e-3 if dim == 2 else 0.02)
    assert paths.points[:, 2:] == pytest.approx(0.3, abs=0.01)

    seeds = np.concatenate([well_seeds(solution, "P", 8), in_space([AT], dim)])
    back = solver.trace(solution, seeds, direction="backward")
    assert back.ends_at == ["rim"] * 9 and destinations(solution, seeds) == ["P"] * 9
    firsts = back.points[back.rows.offsets[:-1], :2]
    assert lengths(firsts - AT) == pytest.approx(RADIUS, rel=0.006)


def test_the_isochrones_of_bear_and_jacobs():
    head = "20 - x/500 + 1000*log(sqrt(x^2 + y^2)/1000)/(2*pi*500)"
    well = Well(name="P", at=(0, 0), radius=0.15, rate=-1000)
    problem = Problem(500, porosity=5, boundaries=[Boundary(pressure=head)], wells=[well])
    mesh = solver.generate_mesh("voronoi", 200, box=((-1300, -800), (700, 800)))
    solution = solver.solve(mesh, problem, 2)
    x = [-204.6139, -617.5369, -1053.7236, 108.1918, 153.0232]
    paths = solver.trace(solution, np.column_stack([x, np.zeros(5)]))
    assert paths.ends_at == ["P"] * 5
    assert paths.travel_times / 365.25 == pytest.approx([1, 5, 10, 1, 5], rel=5e-3)
    # The zone of five years holds the water that the well takes meanwhile.
    back = solver.trace(solution, well_seeds(solution, "P", 200), direction="backward")
    rows = (back.rows[path] for path in range(200))
    x, y = np.transpose(
        [[np.interp(1826.25, back.times[at], x) for x in back.points[at].T] for at in rows]
    )
    assert abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 == pytest.approx(365_250, rel=0.01)


def test_wells_with_a_radius_give_and_take_their_shares():
    wells = [
        Well(name="P", at=(0.6, 0.3), radius=0.002, rate=-0.2),
        Well(name="I", at=(0.3, 0.8), radius=0.002, pressure=1),
    ]
    sides = [Boundary(group="xmin", flux=-1), ends()[1]]
    solution = solver.solve(generated("voronoi", 36), Problem(boundaries=sides, wells=wells), 1)
    injected, seeds = solution.wells["I"]["rate"], inflow_seeds(solution, 400)
    assert destinations(solution, seeds).count("P") == pytest.approx(80 / (1 + injected), abs=2)
    origins = solver.trace(solution, seeds, direction="backward").ends_at
    assert origins.count("I") == pytest.approx(400 * injected / (1 + injected), abs=1)


def test_paths_go_under_a_sheet_pile():
    """The flow is symmetric about the pile, and each streamline passes below its tip."""
    beds = [
        Boundary(name="up", group="ymax", where="x < 0", pressure=1),
        Boundary(name="down", group="ymax", where="x > 0", pressure=0),
    ]
    problem = Problem(boundaries=beds, barriers=[Barrier(line=[[0, 10], [0, 5]])])
    mesh = solver.generate_mesh("voronoi", 150, box=((-30, 0), (30, 10)))
    paths = flow_net_paths(solution := solver.solve(mesh, problem, 2), 19)
    starts = paths.points[paths.rows.offsets[:-1]]
    assert paths.ends_at == ["down"] * 9  # q = KH/2, so there are half as many tubes as drops
    assert paths.ends[:, 0] == pytest.approx(-starts[:, 0], rel=5e-3)
    hugging = solver.trace(solution, [[-1e-6, 9.9], [-0.01, 9.9]])
    assert hugging.ends_at == ["down"] * 2
    for own in (paths, hugging):
        crossings = np.flatnonzero(np.diff(own.points[:, 0] > 1e-9) & ~np.diff(own.rows.rows != 0))
        assert (own.points[crossings[own.points[crossings, 0] <= 1e-9], 1] < 5 + 1e-6).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_paths_cross_a_leaky_wall(dim):
    problem = Problem(boundaries=ends(), barriers=[Barrier(line=MIDDLE, conductance=0.25)])
    paths = solver.trace(solver.solve(plan_or_layer(dim), problem), in_space([[0, 0.3]], dim))
    assert paths.ends_at == ["xmax"] and paths.travel_times == pytest.approx(5)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("level", "west", "east"), [(-1, "Avon", "Avon"), (0.2, "Avon", "xmax"), (0.5, "xmax", "xmax")]
)
def test_a_path_ends_in_a_river_that_takes_most_of_the_water(dim, level, west, east):
    problem = Problem(boundaries=ends(), rivers=[River(name="Avon", line=MIDDLE, pressure=level)])
    solution = solver.solve(plan_or_layer(dim), problem)
    paths = solver.trace(solution, in_space([[0.1, 0.3], [0.9, 0.6]], dim))
    assert paths.ends_at == [west, east]
    time = 0.3 * 0.4 / (1 - level) + (0.6**2 / level if west == "xmax" else 0)
    assert paths.travel_times[0] == pytest.approx(time)


def test_no_path_stalls_at_a_river_that_gains_and_loses():
    river = River(name="Avon", line=[[0.2, 0.1], [0.5, 0.6], [0.8, 0.7]], pressure=0.5)
    solution = solver.solve(generated("voronoi", 64), Problem(boundaries=ends(), rivers=[river]), 2)
    assert set(destinations(solution, inflow_seeds(solution, 300))) == {"Avon", "xmax"}


@pytest.mark.parametrize("dim", [2, 3])
def test_paths_end_in_held_cells_and_start_from_them(dim):
    lake = Leakage(name="lake", polygon=[[0.4, -1], [0.6, -1], [0.6, 2], [0.4, 2]], pressure=0.2)
    solution = solver.solve(plan_or_layer(dim), Problem(boundaries=ends(), leakages=[lake]))
    paths = solver.trace(solution, in_space([[0, 0.3], [0.5, 0.3], [0.6, 0.3]], dim))
    assert paths.ends_at == ["lake", "lake", "xmax"]
    assert paths.travel_times == pytest.approx([0.2, 0, 0.8])
    assert destinations(solution, inflow_seeds(solution, 10)) == ["lake"] * 8 + ["xmax"] * 2


def test_leakage_ends_the_paths_whose_water_it_takes():
    cover = Leakage(name="cover", pressure=0, conductance=4)
    mesh, inlet = generated("voronoi", 36), ends()[:1]
    closed = solver.solve(mesh, Problem(boundaries=inlet, leakages=[cover]), 2)
    assert solver.trace(closed, [[0.1, 0.3]]).ends_at == ["cover"]
    passing = solver.solve(mesh, Problem(boundaries=ends(), leakages=[cover]), 2)
    assert solver.trace(passing, [[0.1, 0.3]]).ends_at == ["xmax"]
    well = Well(name="P", at=tuple(AT), radius=RADIUS, rate=-1)
    fed = solver.solve(mesh, Problem(wells=[well], leakages=[cover]), 1)
    assert set(destinations(fed, inflow_seeds(fed, 20))) == {"P"}
    assert set(solver.trace(fed, well_seeds(fed, "P", 9), direction="backward").ends_at) == {
        "cover"
    }
