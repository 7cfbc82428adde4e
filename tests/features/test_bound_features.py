"""The error bound with bores, walls, held pressures and exchanges."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from solver import Barrier, Boundary, Leakage, Problem, Region, River, RotatedK, Well
from solver.analysis.norms import norms_of_errors
from solver.analysis.places import is_ground
from solver.analysis.point_errors import resistance
from solver.method.discretisation import Discretisation
from solver.method.quadrature import rule_on
from solver.method.schemes import Method
from tests.problems import ends, generated

R = "sqrt((x - 0.52)^2 + (y - 0.47)^2)"
ACROSS = [[0, 0.5], [1, 0.5]]
TRIANGLE = [[0.2, 0.2], [0.7, 0.3], [0.4, 0.8]]


def effectivity(solution):
    return solver.error_bound(solution).value / norms_of_errors(solution)["energy"]


def distance_to_order(solution, order):
    """In energy, from the solution of a higher order on the same cells."""
    mesh, model = solution.mesh, solution.model
    better = Discretisation(mesh, order, Method.MVVM).solve(model)
    cells = np.flatnonzero(is_ground(model))
    rule = rule_on(mesh.simplices, cells, 2 * order)
    miss = solution.velocity_field.on(cells, rule.x) - better.velocity_field.on(cells, rule.x)
    squares = rule.mean(resistance(model.conductivity(cells, rule.x), miss))
    return np.sqrt(squares @ mesh.cell_measures[cells])


def thiem(**drive):
    head = f"log({R}/1e-3)"
    well = Well(at=(0.52, 0.47), radius=1e-3, **drive)
    return Problem(exact_pressure=head, boundaries=[Boundary(pressure=head)], wells=[well])


DRIVES = [{"rate": -2 * np.pi}, {"pressure": 0}]


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("drive", DRIVES)
def test_the_bound_is_sharp_at_a_bore(drive, order):
    solution = solver.solve(generated("voronoi", 36), thiem(**drive), order)
    assert 1 <= effectivity(solution) <= (2 if order < 2 else 3)
    assert not solver.error_bound(solution).shares[solution.model.bore_cells].any()


@pytest.mark.parametrize(("drive", "order"), [(DRIVES[0], 0), (DRIVES[1], 1)])
def test_the_bound_is_sharp_round_a_screen_a_thousand_radii_long(drive, order):
    sides = Boundary(where="abs(z - 0.5) < 0.4999", pressure=f"log({R}/1e-3)")
    problem = replace(thiem(**drive), source=0, boundaries=[sides])
    mesh = solver.extrude(generated("grid", 9), [0, 1])
    assert 1 <= effectivity(solver.solve(mesh, problem, order)) <= 2


def test_refining_never_takes_the_bound_under_the_error_at_a_round_bore():
    """The cells converge to the flow round a polygon, which is not quite Thiem's."""
    problem = thiem(rate=-2 * np.pi)
    mesh = generated("grid", 16)
    for step in solver.adapt(mesh, problem, 3, tolerance=1e-9, max_unknowns=10_000):
        assert step.report["error_bound"] >= step.report["errors"]["energy"]


@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_bound_is_sharp_at_the_tips_of_a_wall(order):
    real, imaginary = "((x - 0.5)^2 - (y - 0.5)^2 - 0.04)", "(2*(x - 0.5)*(y - 0.5))"
    larger = f"sqrt((sqrt({real}^2 + {imaginary}^2) + abs({real}))/2)"  # of the root's two parts
    pressure = f"sign(y - 0.5)*where({real} < 0, {larger}, abs({imaginary})/2/{larger})"
    wall = Barrier(line=[[0.3, 0.5], [0.7, 0.5]])
    problem = Problem(exact_pressure=pressure, source=0, barriers=[wall])
    assert 1 <= effectivity(solver.solve(generated("voronoi", 64), problem, order)) <= 2


GUARANTEED = {
    "wells": {
        "wells": [
            Well(at=(0.3, 0.6), radius=0.004, rate=-1),
            Well(at=(0.7, 0.3), radius=0.01, pressure=2),
        ]
    },
    "walls": {
        "barriers": [
            Barrier(line=[[0.4, 1], [0.45, 0.4], [0.7, 0.3]]),
            Barrier(line=[[0.2, 0.5], [0.8, 0.7]]),
        ]
    },
    "walled in": {"barriers": [Barrier(polygon=TRIANGLE)]},
    "region": {"regions": [Region(polygon=TRIANGLE, K=0.1, source=2)]},
    "held river": {"rivers": [River(line=[[0.3, 0.2], [0.6, 0.7]], pressure="1 + y")]},
    "held cells": {"leakages": [Leakage(polygon=TRIANGLE, pressure="2 - x")], "source": 3},
}


@pytest.mark.filterwarnings("ignore:.*shuts off")  # the case "walled in"
@pytest.mark.parametrize("name", GUARANTEED)
@pytest.mark.parametrize(
    ("order", "K"), [(0, 1), (1, 1), (0, RotatedK([1, 0.1], 30)), (1, RotatedK([1, 0.1], 30))]
)
def test_the_bound_is_guaranteed(name, order, K):
    problem = Problem(K, boundaries=ends(), **GUARANTEED[name])
    solution = solver.solve(generated("voronoi", 36), problem, order)
    bound = solver.error_bound(solution)
    assert not bound.caveats
    assert 1 <= bound.value / distance_to_order(solution, 4) <= 3


def test_a_wall_must_be_gone_round():
    """Were the pressure free at its tip, a flow that ignores the gap would pass for exact."""
    mesh, wall = generated("grid", 16), "abs(x - 0.5) < 1e-9"
    shut = solver.solve(mesh, Problem(boundaries=ends(), barriers=[Barrier(where=wall)]), 1)
    assert solver.error_bound(shut).value < 1e-9
    ajar = Problem(boundaries=ends(), barriers=[Barrier(where=f"{wall} and y < 0.75")])
    solution = solver.solve(mesh, ajar, 0)
    assert solver.error_bound(solution).value >= distance_to_order(solution, 4) > 0.1


WAVE = "cos(pi*x)*(cosh(pi*(y - 0.5)) + {}*sinh(pi*abs(y - 0.5)))"
JUMP = "cos(pi*x)*(sinh(pi*(y - 0.5)) + {}*sign(y - 0.5)*cosh(pi*(y - 0.5)))"
ESTIMATED = {
    "barrier 'a'": (
        JUMP.format("pi/2"),
        {"barriers": [Barrier(name="a", line=ACROSS, conductance=1)]},
    ),
    "barrier 'open'": (
        JUMP.format("pi/2e8"),
        {"barriers": [Barrier(name="open", line=ACROSS, conductance=1e8)]},
    ),
    "river 'a'": (
        WAVE.format(1),
        {"rivers": [River(name="a", line=ACROSS, pressure=0, conductance="2*pi")]},
    ),
    "river 'stiff'": (
        WAVE.format("1"),
        {
            "rivers": [
                River(
                    name="stiff", line=ACROSS, pressure="(1 - 2e-8*pi)*cos(pi*x)", conductance=1e8
                )
            ]
        },
    ),
    "leakage 'a'": ("exp(-5*x)", {"leakages": [Leakage(name="a", pressure=0, conductance=25)]}),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("order", [0, 2])
@pytest.mark.parametrize("item", ESTIMATED)
def test_an_exchange_makes_it_a_sensible_estimate(item, order):
    exact, items = ESTIMATED[item]
    problem = Problem(
        exact_pressure=exact, source=0, boundaries=[Boundary(pressure=exact)], **items
    )
    solution = solver.solve(generated("voronoi", 64), problem, order)
    bound = solver.error_bound(solution)
    assert item in bound.caveats[0]
    assert 1 <= bound.value / solver.error_norms(solution)["energy"] <= 2


def test_a_river_under_recharge_is_no_error():
    """Both act on one face, and the flow is uniform."""
    sides = [Boundary(group="xmin", flux=-1), Boundary(group="xmax", pressure=0)]
    river = River(name="Avon", group="xmin", pressure=3, conductance=2)
    solution = solver.solve(generated("voronoi", 16), Problem(boundaries=sides, rivers=[river]), 1)
    assert solver.error_bound(solution).relative < 1e-8


def test_many_items_share_one_caveat():
    rivers = [
        River(line=[[x, 0], [x, 1]], pressure=0, conductance=1) for x in np.arange(1, 10) / 10
    ]
    solution = solver.solve(generated("grid", 100), Problem(source=1, rivers=rivers), 0)
    (caveat,) = solver.error_bound(solution).caveats
    assert "river 'river 1', 'river 2', 'river 3' and 6 more" in caveat


@pytest.mark.parametrize(
    ("items", "advice"),
    [
        ({"wells": [Well(at=(0.4, 0.4), rate=1)]}, "`radius`"),
        ({"regions": [Region(where="x + y < 0.9", K=3)]}, "`fit`"),
        # The condition's edge crosses cells, but only outside the polygon.
        ({"regions": [Region(polygon=TRIANGLE, where="x + y < 1.7", K=3)]}, None),
    ],
)
def test_a_caveat_says_what_to_do(items, advice):
    solution = solver.solve(generated("voronoi", 36), Problem(boundaries=ends(), **items), 0)
    caveats = solver.error_bound(solution).caveats
    assert advice in caveats[0] if advice else not caveats
