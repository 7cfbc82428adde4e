"""Walls, rivers, wells and fractures in 3D against closed forms, and the tools on their meshes."""

from itertools import islice

import numpy as np
import pytest
from scipy.special import ellipk

import solver
from solver import Barrier, Boundary, Fracture, Leakage, Problem, River, Well
from tests.fracture_benchmarks import BENCHMARKS
from tests.problems import CUBE, ends

SIDES = ("xmin", "xmax", "ymin", "ymax")
# A plane that dips across the unit cube, and the height above it.
NORMAL = np.array([2, 3, 6]) / 7
HEIGHT = "((2*x + 3*y + 6*z - 5.3)/7)"
DIPPING = [[x, y, (5.3 - 2 * x - 3 * y) / 6] for x, y in [(-1, -1), (2, -1), (2, 2), (-1, 2)]]
POINTS = np.random.default_rng(0).random((40, 3))


def cube(kind, cells=27):
    return solver.generate_mesh(kind, cells, box=CUBE)


@pytest.mark.parametrize(("kind", "order"), [("voronoi", 0), ("tetrahedra", 1), ("prisms", 2)])
def test_a_leaky_wall_is_exact(kind, order):
    exact = f"x - 2*y/3 + {HEIGHT} + where({HEIGHT} > 0, 4, 0)"
    problem = Problem(
        boundaries=[Boundary(pressure=exact)], barriers=[Barrier(polygon=DIPPING, conductance=0.25)]
    )
    solution = solver.solve(cube(kind), problem, order)
    assert np.abs(solution.velocity(POINTS) + [1, -2 / 3, 0] + NORMAL).max() < 1e-9


@pytest.mark.parametrize("kind", ["voronoi", "prisms"])
def test_a_river_strip_is_exact(kind):
    river = River(name="Avon", line=[[0.3, 0], [0.3, 1]], pressure=10, conductance=2)
    solution = solver.solve(cube(kind), Problem(source=1, rivers=[river]), 1)
    x = POINTS[:, 0]
    exact = 10.5 + np.where(x < 0.3, 0.09 - x**2, 0.49 - (1 - x) ** 2) / 2
    assert solution.pressure(POINTS) == pytest.approx(exact, abs=1e-9)
    assert solution.outflow["Avon"] == pytest.approx(1, abs=1e-9)


def test_a_leaky_cover():
    """Above z = 0.6, p'' = 4 p. The flow is 1 upwards below that."""
    mesh = solver.generate_mesh("voronoi", 27, box=CUBE, fit=True)
    problem = Problem(
        boundaries=[Boundary(group="zmin", flux=-1)],
        leakages=[Leakage(name="cover", where="z > 0.6", pressure=0, conductance=4)],
    )
    solution, z = solver.solve(mesh, problem, 2), POINTS[:, 2]
    exact = np.cosh(2 * (1 - z.clip(0.6))) / (2 * np.sinh(0.8)) + (0.6 - z).clip(0)
    assert solution.pressure(POINTS) == pytest.approx(exact, abs=1e-3)
    assert solution.outflow["cover"] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("kind", ["prisms", "voronoi"])
def test_flow_under_a_sheet_pile(kind):
    """Pavlovsky's, for a wall 4.3 deep in a layer 10 thick."""
    upstream = np.array([[-50, -1], [0, -1], [0, 7], [-50, 7]])
    problem = Problem(
        boundaries=[
            Boundary(group="zmax", polygon=upstream, pressure=1),
            Boundary(name="tail", group="zmax", polygon=upstream * [-1, 1], pressure=0),
        ],
        barriers=[Barrier(line=[[0, 0], [0, 6]], where="z > 5.7")],
    )
    mesh = solver.generate_mesh(kind, 60, box=[[-40, 0, 0], [40, 6, 10]])
    m = np.sin(np.pi * 4.3 / 20) ** 2
    flow = 6 * ellipk(1 - m) / (2 * ellipk(m))
    assert solver.solve(mesh, problem, 2).outflow["tail"] == pytest.approx(flow, rel=2e-3)


@pytest.mark.parametrize(("kind", "drive"), [("prisms", "rate"), ("voronoi", "pressure")])
def test_thiem_in_a_slab(kind, drive):
    """On the map: 200 thick, with a head of 15 in the bore and a rate of -1000."""
    mesh = solver.generate_mesh(kind, 25, box=[[500_000, 4e6, 0], [501_000, 4e6 + 1000, 200]])
    slope = 1000 / (2 * np.pi * 25 * 200)
    exact = f"15 + {slope}*log(sqrt((x - 500470)^2 + (y - 4000560)^2)/0.15)"
    given = {drive: {"rate": -1000, "pressure": 15}[drive]}
    problem = Problem(
        25,
        boundaries=[Boundary(group=side, pressure=exact) for side in SIDES],
        wells=[Well(name="P", at=(500_470, 4_000_560), radius=0.15, **given)],
    )
    well = solver.solve(mesh, problem, 1).wells["P"]
    assert well["rate"] == pytest.approx(-1000, rel=1e-3)
    assert well["pressure"] == pytest.approx(15, abs=1e-3 * slope * np.log(500 / 0.15))


@pytest.mark.parametrize("span", [(0, 0, 1), NORMAL], ids=["upright", "slanted"])
def test_a_short_screen(span):
    """By Smythe's capacitance of a cylinder. The boundary has the far field of a point source."""
    radius, length = 0.02, 0.2
    capacity = 4 * np.pi * radius * (2 / np.pi) * (1 + 0.869 * (length / 2 / radius) ** 0.76)
    at, to = 0.52 + np.outer([-0.5, 0.5], span) * length
    far = "-1/(4*pi*sqrt((x - 0.52)^2 + (y - 0.52)^2 + (z - 0.52)^2))"
    well = Well(name="P", at=at, to=to, radius=radius, rate=-1)
    problem = Problem(boundaries=[Boundary(pressure=far)], wells=[well])
    pressure = solver.solve(cube("grid"), problem, 1).wells["P"]["pressure"]
    assert pressure == pytest.approx(-1 / capacity, rel=0.02)


@pytest.mark.parametrize(("kind", "order"), [("voronoi", 0), ("tetrahedra", 1)])
def test_flow_along_and_across_a_dipping_fracture_is_exact(kind, order):
    """Its resistance is 0.5, and it ends on the boundary at the mean of its sides' pressures."""
    exact = f"x - 2*y/3 + {HEIGHT} + 0.25*sign({HEIGHT})*(abs({HEIGHT}) > 1e-12)"
    fracture = Fracture(polygon=DIPPING, aperture=0.5, K=1)
    problem = Problem(boundaries=[Boundary(pressure=exact)], fractures=[fracture])
    solution = solver.solve(cube(kind), problem, order)
    assert np.abs(solution.velocity(POINTS) + [1, -2 / 3, 0] + NORMAL).max() < 1e-8


@pytest.mark.parametrize("name", ["3D regular, conductive", "3D regular, blocking"])
def test_the_regular_network(shared, name):
    benchmark = BENCHMARKS[name](shared)
    solution = solver.solve(benchmark.mesh("grid", 64), benchmark.problem, 1)
    assert solution.mass_balance < 1e-9
    assert solution.outflow["outlet"] == pytest.approx(benchmark.outflow, rel=1e-9)
    (distances,) = benchmark.distances(solution).values()
    assert np.median(distances) < 0.01


EVERYTHING = Problem(
    boundaries=ends(),
    rivers=[River(name="R", line=[[0.8, 0], [0.9, 1]], where="z > 0.8", pressure=0, conductance=1)],
    barriers=[Barrier(name="B", line=[[0.2, 0], [0.25, 1]], where="z > 0.45")],
    fractures=[Fracture(name="F", polygon=DIPPING, aperture=1e-3, K=100)],
    wells=[Well(name="P", at=(0.55, 0.52), radius=0.02, rate=-1)],
)


def test_the_tools_work_on_a_cut_mesh(tmp_path):
    solution = solver.solve(cube("voronoi", 12), EVERYTHING, 0)
    assert solution.mass_balance < 1e-9
    assert solver.budget(solution).wells["P"].outflow == pytest.approx(1)
    assert sum(solution.outflow[name] for name in ("xmin", "xmax", "R")) == pytest.approx(-1)

    paths = solver.trace(solution, POINTS * [0.01, 1, 1])
    assert "P" in paths.ends_at and set(paths.ends_at) <= {"P", "R", "xmax"}
    line = solver.profile(solution, (0, 0.1, 0.9), (1, 0.1, 0.9))
    at_wall = np.abs(line.distance - 0.205) < 1e-6
    assert np.ptp(line.values["pressure"][at_wall]) > 0.05

    solver.write_solution(solution, tmp_path / "result.vtu")
    saved = solver.read_solution(tmp_path / "result.vtu")
    assert saved.pressure(POINTS) == pytest.approx(solution.pressure(POINTS), abs=1e-12)
    assert saved.wells["P"] == pytest.approx(solution.wells["P"])


def test_refinement_and_studies_keep_the_geometry():
    problem = Problem(boundaries=ends(), barriers=EVERYTHING.barriers)
    for step in islice(solver.adapt(cube("voronoi", 12), problem, 0, tolerance=1e-3), 3):
        (wall,) = (own for own in step.solution.model.conditions if own.is_wall)
        area = step.solution.mesh.face_measures[wall.members].sum()
        assert area == pytest.approx(0.55 * np.hypot(0.05, 1), rel=1e-9)
    assert step.solution.mesh.cell_count > 40

    exact = f"x + where({HEIGHT} > 0, 4*2/7, 0)"
    leaky = Problem(exact_pressure=exact, barriers=[Barrier(polygon=DIPPING, conductance=0.25)])
    runs = solver.study([cube("grid", 8), cube("grid", 27)], leaky, [0]).runs
    assert max(run["errors"]["velocity"] for run in runs) < 1e-9
