"""Lenses, sheet piles and wells against their closed forms."""

import numpy as np
import pytest
from scipy.special import ellipk, k0

import solver
from solver import Barrier, Boundary, Leakage, Problem, Region, River, Well
from solver.mesh.cut.shapes import regular_polygon
from solver.method.quadrature import rule_on
from tests.problems import ends

AROUND = regular_polygon(37) / np.hypot(*regular_polygon(37)[0])  # unit vectors


def lens_error(cells, order, radius=0.25, K=0.01):
    """Of the velocity, relative, leaving out a band of 0.001 on each side of the circle."""
    b, inside = radius**2 * (1 - K) / (1 + K), 2 * K / (1 + K)
    square = "((x - 0.5)^2 + (y - 0.5)^2)"
    problem = Problem(
        regions=[Region(where=f"{square} < {radius**2}", K=K)],
        boundaries=[Boundary(pressure=f"(x - 0.5)*(1 + {b}/{square})")],
    )
    solution = solver.solve(solver.generate_mesh("voronoi", cells, fit=True), problem, order)
    mesh = solution.mesh
    every = np.arange(mesh.cell_count)
    rule = rule_on(mesh.simplices, every, 8)
    z = (rule.x[0] - 0.5) + 1j * (rule.x[1] - 0.5)
    exact = -np.where(abs(z) < radius, inside, np.conj(1 - b / z**2))
    u, v = solution.velocity_field.on(every, rule.x)
    weights = rule.weights * mesh.cell_measures[:, None] * (abs(abs(z) - radius) > 1e-3)
    return np.sqrt(
        np.sum(abs(u + 1j * v - exact) ** 2 * weights) / np.sum(abs(exact) ** 2 * weights)
    )


@pytest.mark.parametrize(("radius", "K"), [(0.25, 0.01), (0.3, 50)])
@pytest.mark.parametrize(("order", "limit"), [(1, 5e-3), (2, 5e-4)])
def test_a_lens(order, limit, radius, K):
    assert lens_error(1024, order, radius, K) < limit


@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_lens_converges_at_full_order(order):
    rate = np.log(lens_error(100, order) / lens_error(1600, order)) / np.log(4)
    assert rate > order + 0.7


def sheet_pile_error(depth, floor, order=2, shape=None, stretch=1):
    """Pavlovsky's flow under a floor with a wall at its middle, in a layer 10 thick.

    With Kx = stretch², a section that is stretched as much has `stretch` times the flow.
    """
    angle = np.pi / 20
    m = np.cos(angle * depth) * np.hypot(np.tanh(angle * floor), np.tan(angle * depth))
    end, floor = 60 * stretch, floor * stretch
    problem = Problem(
        regions=[Region(where="y > -1", K=[stretch**2, 1])],
        boundaries=[
            Boundary(line=[[-end, 10], [-floor, 10]], pressure=1),
            Boundary(name="tail", line=[[floor, 10], [end, 10]], pressure=0),
        ],
        barriers=[Barrier(line=[[0, 10], [0, 10 - depth]])] if depth else [],
    )
    size = {"kind": "grid", "shape": shape} if shape else {"cells": 1500}
    mesh = solver.generate_mesh(**size, box=[[-end, 0], [end, 10]])
    flow = solver.solve(mesh, problem, order).outflow["tail"] / stretch
    return abs(flow / (ellipk(1 - m**2) / (2 * ellipk(m**2))) - 1)


@pytest.mark.parametrize(("depth", "floor"), [(2.5, 0), (5, 0), (9.7, 0), (0, 10), (5, 10)])
def test_flow_under_a_sheet_pile(depth, floor):
    assert sheet_pile_error(depth, floor) < 2e-3


@pytest.fixture(scope="module")
def island():
    return solver.mesh_outline((1000 * regular_polygon(96)).tolist(), 400)


def thiem_errors(island, order, radius=0.15):
    """Of the head at a given rate, and of the rate at a given head."""
    resistance = np.log(1000 / radius) / (2 * np.pi * 500)

    def solved(**drive):
        well = Well(name="P", at=(0, 0), radius=radius, **drive)
        problem = Problem(500, boundaries=[Boundary(pressure=20)], wells=[well])
        return solver.solve(island, problem, order).wells["P"]

    drawdown, rate = 20 - solved(rate=-1000)["pressure"], -solved(pressure=15)["rate"]
    return abs(drawdown / (1000 * resistance) - 1), abs(rate / (5 / resistance) - 1)


@pytest.mark.parametrize("radius", [0.02, 0.15, 30, 200])
def test_thiem(island, radius):
    assert max(thiem_errors(island, 1, radius)) < 1e-3


def de_glee_error(order):
    problem = Problem(
        500,
        leakages=[Leakage(pressure=0, conductance=1 / 500)],
        wells=[Well(at=(0, 0), radius=0.15, rate=-1000)],
    )
    mesh = solver.generate_mesh("voronoi", 400, box=[[-5000, -5000], [5000, 5000]])
    solution = solver.solve(mesh, problem, order)
    return max(
        np.abs(solution.pressure(r * AROUND) / (-k0(r / 500) / np.pi) - 1).max() for r in (30, 90)
    )


def test_de_glee():
    assert de_glee_error(2) < 2e-3


@pytest.mark.parametrize("gap", [1, 20])
def test_wells_near_each_other_and_a_river(gap):
    """By images. All three lie in one cell of the mesh."""
    places = np.array([[gap, 0], [2 * gap, gap]])
    terms = [
        f"{sign}*log((x - {side * x})^2 + (y - {y})^2)/(4*pi)"
        for x, y in places.tolist()
        for side, sign in ((1, 1), (-1, -1))
    ]
    problem = Problem(
        boundaries=[Boundary(pressure=f"where(x > 0, {' + '.join(terms)}, 0)")],
        rivers=[River(line=[[0, -500], [0, 500]], pressure=0)],
        wells=[Well(name=f"P{n}", at=at, radius=0.01, rate=-1) for n, at in enumerate(places)],
    )
    mesh = solver.generate_mesh("voronoi", 100, box=[[-500, -500], [500, 500]])
    distances = 0.01 * np.sqrt(2) * gap / (2 * gap * np.sqrt(10) * gap)
    pressure = solver.solve(mesh, problem, 2).wells["P0"]["pressure"]
    assert pressure == pytest.approx(np.log(distances) / (2 * np.pi), rel=2e-4)


@pytest.mark.parametrize("setting", [{"shape": (15, 100)}, {"stretch": 10}], ids=str)
def test_a_sheet_pile_in_long_cells_or_anisotropic_ground(setting):
    assert sheet_pile_error(4, 0, **setting) < 2e-3


@pytest.mark.parametrize(("ratio", "angle"), [(20, 0), (100, 35), (1000, 90)])
def test_a_well_in_anisotropic_ground(ratio, angle):
    """Where the ground is made isotropic, the bore is an ellipse."""
    s, cos, sin = ratio**0.25, np.cos(np.radians(angle)), np.sin(np.radians(angle))
    square = f"(({cos}*x + {sin}*y)/{s})^2 + (({cos}*y - {sin}*x)*{s})^2"
    problem = Problem(
        solver.RotatedK([s**2, s**-2], angle),
        boundaries=[Boundary(pressure=f"log(({square})/1000^2)/(4*pi)")],
        wells=[Well(name="P", at=(0, 0), radius=0.15, rate=-1)],
    )
    mesh = solver.generate_mesh("voronoi", 400, box=[[-1000, -1000], [1000, 1000]])
    exact = np.log(0.15 * (s + 1 / s) / 2 / 1000) / (2 * np.pi)
    assert solver.solve(mesh, problem, 1).wells["P"]["pressure"] == pytest.approx(exact, rel=1e-3)


def test_a_wall_that_an_open_one_continues_keeps_its_tip():
    def flow(*others):
        walls = [Barrier(line=[[0.3, 0], [0.3, 0.8]]), *others]
        problem = Problem(boundaries=ends(), barriers=walls)
        return solver.solve(solver.generate_mesh("voronoi", 100), problem, 2).outflow["xmax"]

    open_wall = Barrier(line=[[0.3, 0.8], [0.3, 1]], conductance=1e6)
    assert flow(open_wall) == pytest.approx(flow(), rel=3e-4)
