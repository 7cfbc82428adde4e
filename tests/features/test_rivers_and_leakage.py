"""Rivers, leakage and barriers against closed forms, and their rows in the budget."""

import numpy as np
import pytest

import solver
from solver import Barrier, Boundary, Leakage, Problem, Region, River, Well
from tests.problems import ends

LINE = [[400, 0], [400, 100]]
EAST = [[400, 0], [1000, 0], [1000, 100], [400, 100]]


def strip(dim=2):
    """1000 long, with a cross-section of 100."""
    return solver.generate_mesh("voronoi", 24, box=[[0, 0, 0][:dim], [1000, 100, 1][:dim]])


def heads(left, right):
    return [Boundary(group="xmin", pressure=left), Boundary(group="xmax", pressure=right)]


def solved(problem, order=1, dim=2, **options):
    solution = solver.solve(strip(dim), problem, order, **options)
    flows = solver.budget(solution)
    assert solution.mass_balance < 1e-9
    for inflow, outflow in (flows.total, *flows.regions.values()):
        assert inflow == pytest.approx(outflow, rel=1e-8, abs=1e-10)
    return solution


def head(solution, *x):
    return solution.pressure([[at, 37, 0.5][: solution.mesh.dimension] for at in x])


@pytest.mark.parametrize(("order", "dim"), [(0, 2), (2, 2), (1, 3)])
def test_the_leaky_wall_is_exact(order, dim):
    wall = Barrier(name="wall", line=LINE, conductance=0.05)
    solution = solved(Problem(100, boundaries=heads(12, 10), barriers=[wall]), order, dim)
    assert solution.outflow["xmax"] == pytest.approx(100 / 15)
    assert head(solution, 399.9999, 400.0001) == pytest.approx([11.733333, 10.4])


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        ({"line": LINE}, (0, 1)),
        ({"line": LINE[::-1]}, (1, 0)),
        ({"polygon": [[400, -9], [1009, -9], [1009, 109], [400, 109]]}, (1, 0)),
        ({"where": "x == 400"}, (1, 0)),
    ],
)
def test_a_barriers_row_has_what_crosses_it_each_way(choice, expected):
    mesh = solver.generate_mesh("grid", shape=(5, 3), box=[[0, 0], [1000, 100]])
    wall = Barrier(name="wall", conductance=0.05, **choice)
    flows = solver.budget(
        solver.solve(mesh, Problem(100, boundaries=ends(drop=0.3), barriers=[wall]))
    )
    assert flows.features["barrier", "wall"] == pytest.approx(expected)
    assert flows.total == pytest.approx((1, 1))
    assert [row[0] for row in flows.table().rows][-2:] == ["total", "barrier"]


@pytest.mark.parametrize(("method", "dim"), [("mvvm", 2), ("mvvm-bdm", 2), ("mvvm", 3)])
def test_the_river_strip_is_exact(method, dim):
    river = River(name="Avon", line=LINE, pressure=10, conductance=2)
    problem = Problem(100, source=0.001, boundaries=heads(12, 11), rivers=[river])
    solution = solved(problem, 1, dim, method=method)
    assert head(solution, 400) == pytest.approx([10.482759])
    assert solution.outflow["Avon"] == pytest.approx(96.5517)
    assert solver.budget(solution).features["river", "Avon"] == pytest.approx((0, 96.5517))


def test_a_river_without_a_conductance_holds_the_pressure():
    rivers = [River(name="Avon", line=LINE, pressure=10)]
    solution = solved(Problem(100, boundaries=heads(12, 11), rivers=rivers))
    assert solution.outflow["Avon"] == pytest.approx(1e4 * (2 / 400 + 1 / 600))


def test_leakage_converges_to_the_exponential():
    cover = Leakage(name="cover", pressure=0, conductance=100 / 300**2)
    problem = Problem(100, boundaries=ends()[:1], leakages=[cover])
    exact = 1e4 / 300 * np.tanh(1000 / 300)
    errors = [abs(solved(problem, order).outflow["cover"] / exact - 1) for order in (0, 1, 2)]
    assert errors[0] < 2e-2 and errors[1] < 1e-4 and errors[2] < 1e-7


@pytest.mark.parametrize("kind", ["rivers", "leakages"])
def test_overlapping_conductances_add(kind):
    make, place, size = (River, {"line": LINE}, 100) if kind == "rivers" else (Leakage, {}, 1e5)
    items = [
        make(name="high", pressure=4, conductance=3 / size, **place),
        make(name="low", pressure=0, conductance=1 / size, **place),
    ]
    solution = solved(Problem(**{kind: items}))
    assert solution.cell_pressure == pytest.approx(3)
    assert (solution.outflow["high"], solution.outflow["low"]) == pytest.approx((-3, 3))


def test_a_river_on_the_boundary_adds_to_a_flux():
    river = River(name="R", group="xmin", pressure=1, conductance=4)
    rain = Boundary(name="rain", group="xmin", flux=-2)
    solution = solved(Problem(boundaries=[rain], rivers=[river]))
    assert solution.cell_pressure == pytest.approx(1.5)
    assert (solution.outflow["rain"], solution.outflow["R"]) == pytest.approx((-200, 200))


@pytest.mark.parametrize("order", [1, 2])
def test_held_cells_take_their_own_sources(order):
    lake = Leakage(name="lake", polygon=EAST, pressure=5)
    regions = [Region(name="east", polygon=EAST)]
    solution = solved(Problem(100, source=0.001, leakages=[lake], regions=regions), order)
    assert solution.outflow["lake"] == pytest.approx(100)
    assert head(solution, 1e-6, 700) == pytest.approx([5.8, 5])
    assert solver.budget(solution).exchange["elsewhere", "east"] == pytest.approx(40)


def test_a_cover_acts_only_beside_held_cells():
    leakages = [
        Leakage(name="lake", polygon=EAST, pressure=5),
        Leakage(name="cover", pressure=6, conductance=1e-5),
    ]
    solution = solved(Problem(1e9, leakages=leakages))
    assert (solution.outflow["cover"], solution.outflow["lake"]) == pytest.approx((-0.4, 0.4))


def test_a_part_that_a_barrier_seals_off_floats():
    wells = [Well(at=(600, 50), rate=1), Well(at=(900, 50), rate=-1)]
    items = {"boundaries": heads(7, 0)[:1], "barriers": [Barrier(line=LINE)]}
    with pytest.warns(UserWarning, match="shuts off"):
        solution = solved(Problem(wells=wells, **items))
    is_east = solution.mesh.cell_centroids[:, 0] > 400
    assert solution.cell_pressure[~is_east] == pytest.approx(7)
    assert solution.cell_pressure[is_east] @ solution.mesh.cell_measures[is_east] == pytest.approx(
        0, abs=1e-6
    )
    refused = pytest.raises(solver.InputError, match="component at .* imbalance of 1 ")
    with pytest.warns(UserWarning, match="shuts off"), refused:
        solved(Problem(wells=wells[:1], **items))


def test_a_well_at_a_pressure_has_its_row():
    well = Well(name="W", at=(500, 50), radius=0.1, pressure=-1)
    regions = [Region(name="east", polygon=EAST)]
    solution = solved(Problem(boundaries=heads(0, 0), wells=[well], regions=regions))
    flows = solver.budget(solution)
    assert flows.wells["W"] == pytest.approx((0, -solution.wells["W"]["rate"]))
    assert flows.wells["W"].outflow == pytest.approx(flows.total.inflow)


@pytest.mark.parametrize("conductance", [-1, "y - 50"])
@pytest.mark.parametrize(
    ("kind", "make", "keys"),
    [
        ("river", River, {"line": LINE, "pressure": 0}),
        ("leakage", Leakage, {"pressure": 0}),
        ("barrier", Barrier, {"line": LINE}),
    ],
)
def test_a_negative_conductance_is_named(kind, make, keys, conductance):
    with pytest.raises(solver.InputError, match=rf"{kind}\[1\].conductance: is negative"):
        solved(Problem(**{f"{kind}s": [make(conductance=conductance, **keys)]}))


def test_a_sealed_enclosure_warns_unless_something_in_it_gives_a_pressure():
    ring = [[300, 20], [600, 20], [600, 80], [300, 80]]
    items = {"boundaries": heads(20, 10), "barriers": [Barrier(name="cell", polygon=ring)]}
    with pytest.warns(UserWarning, match=r"barrier 'cell' shuts off \d+ cells near"):
        solved(Problem(**items))
    pond = Leakage(polygon=ring, pressure=15, conductance=1)
    assert not solved(Problem(leakages=[pond], **items)).model.warnings
    leaky = Barrier(polygon=ring, conductance=1)
    assert not solved(Problem(boundaries=heads(20, 10), barriers=[leaky])).model.warnings
