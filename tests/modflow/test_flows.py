"""Each package's law, on models whose flows are known. The strip is 100 by 5, with T = 12."""

import numpy as np
import pytest
from pytest import approx

from solver.case.importing.modflow.terms import Arrays
from solver.problem.formula import evaluate
from solver.problem.parser import parse
from tests.modflow.models import (
    ENDS,
    array,
    arrayed,
    block,
    data,
    dis,
    listed,
    simulated,
    solved,
    tdis,
)

SIDES = {"chd_in": listed(["1 1 1 8"]), "chd_out": listed(["1 1 10 0"])}
ONE_CELL = dis((1, 1, 1))


def test_fixed_cells_are_fixed_all_over_and_take_no_other_stress(tmp_path):
    wel, rch = listed(["1 1 1 -7"]), arrayed({1: [array("recharge", 0.01)]})
    flow = solved(tmp_path, **SIDES, wel=wel, rch=rch, riv=listed(["1 1 10 5 9 1"])).outflow
    assert (flow["RCH"], flow["WEL"], flow["RIV"]) == approx((-4, 0, 0))
    assert (flow["CHD_IN"], flow["CHD_OUT"]) == approx((-6 + 2, 6 + 2))


def test_entries_in_one_cell_add_up(tmp_path):
    """The first river has perched, and the second drain is dry."""
    solution = solved(
        tmp_path,
        dis=ONE_CELL,
        riv=listed(["1 1 1 20 2 15", "1 1 1 4 1 0", "1 1 1 8 3 0"]),
        drn=listed(["1 1 1 1 2", "1 1 1 30 5"]),
        ghb=listed(["1 1 1 0 1", "1 1 1 6 2"]),
        wel=listed(["1 1 1 -10", "1 1 1 3"]),
    )
    assert solution.cell_pressure == approx([(10 + 4 + 24 + 2 + 12 - 7) / 9])
    assert solution.wells["WEL 1,1,1"]["rate"] == -7


@pytest.mark.parametrize("head", [11, 9, 6, 2.5, -1])
def test_evaporation_follows_its_segments(tmp_path, head):
    evt = listed(["1 1 1 10 0.02 10 0.2 0.6 0.3 0.1 0.9"], "SURF_RATE_SPECIFIED", sizes=["NSEG 3"])
    flow = solved(tmp_path, dis=ONE_CELL, ghb=listed([f"1 1 1 {head} 1e6"]), evt=evt).outflow
    expected = np.interp(10 - head, [0, 2, 6, 10], [0.9, 0.3, 0.1, 0])
    assert sum(q for name, q in flow.items() if "EVT" in name) == approx(expected, abs=1e-5)


def test_a_well_pumps_less_near_the_bottom(tmp_path):
    wel = listed(["1 1 1 -100"], "AUTO_FLOW_REDUCE 0.5")
    npf, ghb = data(icelltype=1, k=3), listed(["1 1 1 0 10"])
    solution = solved(tmp_path, dis=ONE_CELL, npf=npf, ghb=ghb, wel=wel)
    assert solution.cell_pressure == approx([-200 / 60])  # -10 h = 100 (h + 4) / 2


def test_resistances_of_barriers_add(tmp_path):
    """A factor of 0.2 on the conductance between two cells adds four cells' resistance."""
    walls = [f"1 1 {n} 1 1 {n + 1} {0.1 * n}" for n in range(1, 9)]
    hfb = listed([*walls, "1 1 5 1 1 4 0.5", "1 1 9 1 1 10 -0.2"])
    resistance = (80 + 40) / 3 + sum(10 / n for n in range(1, 9)) + 2
    assert solved(tmp_path, **SIDES, hfb=hfb).outflow["CHD_OUT"] == approx(8 * 20 / resistance)


def test_anisotropy_turns_with_the_grid(tmp_path):
    npf = data("K22OVERK", "THICKSTRT", icelltype=-1, k=6, k22=0.5, angle1=90)
    flow = solved(tmp_path, **SIDES, dis=dis((1, 1, 10), "ANGROT 30"), npf=npf, ic=data(strt=-2))
    assert flow.outflow["CHD_OUT"] == approx(3 * 2 * 5 * 8 / 80)


def test_water_passes_through_a_missing_layer(tmp_path):
    grid = dis((3, 1, 1), botm=[-4, -50, -56], idomain=[1, -1, 1])
    npf, rch = data("K33OVERK", k=[2, 0, 6], k33=0.1), listed(["1 1 1 0.5"])
    heads = solved(tmp_path, dis=grid, npf=npf, rch=rch, chd=listed(["3 1 1 1"])).cell_pressure
    assert heads[:2] == approx([1 + 0.5 * (2 / 0.2 + 3 / 0.6), 1], rel=1e-3)


def test_a_cell_with_no_neighbour_keeps_its_head(tmp_path):
    grid, rch = dis((1, 1, 4), idomain=[1, 1, 0, 1]), arrayed({1: [array("recharge", 0.36)]})
    solution = solved(tmp_path, dis=grid, ic=data(strt=5), chd=listed(["1 1 1 8"]), rch=rch)
    assert solution.cell_pressure == approx([8, 9, 5])


def test_a_vertex_grid_with_a_hanging_node(tmp_path):
    corners = [(0, 0), (0, 2), (1, 2), (1, 0), (1, 1), (3, 2), (3, 1), (3, 0), (4, 2), (4, 0)]
    rings = ["4 1 2 3 4", "5 5 3 6 7 5", "4 4 5 7 8", "5 8 7 6 9 10"]
    disv = data(top=0, botm=[-4] * 4 + [-5] * 4) + block(
        "DIMENSIONS", "NLAY 2", "NCPL 4", "NVERT 10"
    )
    disv += block("VERTICES", *(f"{n} {x} {y}" for n, (x, y) in enumerate(corners, 1)))
    disv += block("CELL2D", *(f"{n} 0 0 {ring}" for n, ring in enumerate(rings, 1)))
    ends = {"chd_in": listed(["1 1 8", "2 1 8"]), "chd_out": listed(["1 4 0", "2 4 0"])}
    solution = solved(tmp_path, dis=None, disv=disv, **ends)
    assert solution.cell_pressure == approx([8, 4, 4, 0] * 2)
    assert solution.outflow["CHD_OUT"] == approx(3 * 5 * 2 * 8 / 2)


@pytest.mark.parametrize(
    ("sto", "icelltype", "storativity"),
    [
        (data(iconvert=0, ss=0.01, sy=0.3), 0, 0.04),
        (data("STORAGECOEFFICIENT", iconvert=0, ss=0.01), 0, 0.01),
        (data("SS_CONFINED_ONLY", iconvert=1, ss=0.01, sy=0.3), 0, 0.3),
        (data("SS_CONFINED_ONLY", iconvert=1, ss=0.01, sy=0.3), 1, 0.3),
    ],
)
def test_a_closed_cell_stores_what_it_is_given(tmp_path, sto, icelltype, storativity):
    npf, rch = data(icelltype=icelltype, k=3), listed(["1 1 1 0.004"])
    solution = solved(tmp_path, dis=ONE_CELL, npf=npf, ic=data(strt=-2), sto=sto, rch=rch)
    assert solution.cell_pressure + 2 == approx([0.004 / storativity], rel=2e-3)


def test_periods_switch_between_steady_and_transient(tmp_path):
    states = {1: "STEADY-STATE", 2: "TRANSIENT", 3: "STEADY-STATE"}
    sto = data(ss=0.01) + "".join(block(f"PERIOD {n}", state) for n, state in states.items())
    ghb = listed({1: ["1 1 1 5 1"], 2: ["1 1 1 7 1"]})
    run = simulated(tmp_path, dis=ONE_CELL, sto=sto, ghb=ghb, tdis=tdis("0 1 1", "2 1 1", "1 1 1"))
    heads = [solution.cell_pressure[0] for solution in run.values()]
    assert heads == approx([5, 7 - 2 / np.e, 7], abs=5e-3)


def test_fixed_heads_and_barriers_come_and_go(tmp_path):
    chd = ENDS + block("PERIOD 2", "1 1 1 8", "1 1 6 0")
    hfb = listed({3: ["1 1 2 1 1 3 0.075"], 4: []})
    run = simulated(tmp_path, chd=chd, hfb=hfb, tdis=tdis(*["1 1 1"] * 4))
    heads = [run[time].cell_pressure[1] for time in (1, 2, 3, 4)]
    assert heads == approx([7.5, 7, 7.5, 7])


@pytest.mark.parametrize(("sets", "arrays"), [(1, 1), (100, 2), (150, 7)])
def test_values_in_time_take_few_arrays(sets, arrays):
    random = np.random.default_rng(0)
    table = random.normal(size=(7, sets))[:, np.arange(200) % sets] * random.normal(size=200)
    table[:, 5] = 0
    collected = Arrays(200)
    terms = collected.terms("q", table, np.arange(200))
    found = [evaluate([parse(term, "q")], collected.fields.get)[0] for term in terms]
    assert np.allclose(found, table, rtol=1e-11, atol=0)
    assert len(collected.fields) == arrays
