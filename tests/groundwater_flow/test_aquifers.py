"""Aquifers in plan, rivers that perch and drains, against their exact solutions."""

from dataclasses import replace

import numpy as np
import pytest

import solver
from solver import (
    Aquifer,
    Boundary,
    Fracture,
    InputError,
    Leakage,
    Problem,
    River,
    SolveError,
    Well,
)
from tests.groundwater import box, dupuit_strip, heads

UNCONFINED = Aquifer(unconfined=True)


def test_dupuits_strip():
    solution = solver.solve(box(200, 1000, 1000), dupuit_strip(), 2)
    computed = solution.pressure([[250, 500], [500, 500], [750, 500]])
    assert computed == pytest.approx([19.364917, 18.371173, 16.955825], abs=1e-5)
    assert [solution.outflow[side] for side in ("xmin", "xmax")] == pytest.approx([-375, 1375])
    assert solution.mass_balance < 1e-9
    assert "water table" in " ".join(solver.error_bound(solution).caveats)


def test_a_well_in_an_unconfined_aquifer():
    head = "sqrt(400 - 500*log(500/sqrt((x - 500)^2 + (y - 500)^2))/(10*pi))"
    well = Well(name="P", at=(500, 500), radius=0.15, rate=-500)
    problem = Problem(10, aquifer=UNCONFINED, boundaries=[Boundary(pressure=head)], wells=[well])
    solution = solver.solve(box(60, 1000, 1000), problem)
    assert solution.wells["P"]["pressure"] == pytest.approx(16.458974, rel=1e-3)
    assert solution.pressure([[510, 500], [500, 600]]) == pytest.approx(
        [18.377656, 19.349031], rel=1e-4
    )


def test_a_confined_aquifer_multiplies_conductivities_and_porosity_by_its_thickness():
    def solved(scale, **more):
        fracture = Fracture(line=[[0.2, 0.3], [0.8, 0.6]], aperture=0.01, K=100 * scale)
        problem = Problem(
            2 * scale, porosity=0.2 * scale, boundaries=heads(1, 0), fractures=[fracture], **more
        )
        solution = solver.solve(box(30, 1, 1), problem)
        return solution.outflow["xmax"], solver.trace(solution, [[0, 0.95]]).times[-1]

    assert solved(1, aquifer=Aquifer(bottom=-3, top=4)) == pytest.approx(solved(7), rel=1e-6)


def test_an_aquifer_that_is_confined_upstream():
    """The discharge potential is h²/2 below the top, and top (h - top/2) above it."""
    problem = Problem(
        aquifer=Aquifer(top=10, unconfined=True), boundaries=heads(14, 6), porosity=0.5
    )
    solution = solver.solve(box(60, 100, 20), problem, 2)
    assert solution.outflow["xmax"] == pytest.approx(20 * (90 - 18) / 100, rel=1e-4)
    pore_water = 0.5 * (10 * 40 / 0.72 + (10**3 - 6**3) / 3 / 0.72)
    assert solver.trace(solution, [[0, 10]]).times[-1] == pytest.approx(pore_water / 0.72, rel=3e-3)


@pytest.mark.parametrize(
    ("order", "method"),
    [(0, "mvvm"), (1, "mvvm"), (2, "mvvm"), (3, "mvvm"), (2, "mvvm-bdm"), (1, "mvem")],
)
def test_the_velocity_converges_on_a_sloping_bottom(order, method):
    aquifer = Aquifer(bottom="0.3*x*y - 1", unconfined=True)
    problem = Problem([[2, 0.5], [0.5, 1]], exact_pressure="1 + sin(2*x)*y", aquifer=aquifer)
    errors = [
        solver.error_norms(solver.solve(box(n, 1, 1, kind="grid"), problem, order, method=method))[
            "velocity"
        ]
        for n in (16, 64)
    ]
    assert np.log2(errors[0] / errors[1]) > order + 0.85


def test_water_flows_round_a_dry_hill():
    hill = replace(UNCONFINED, bottom="where((x - 500)^2 + (y - 500)^2 < 200^2, 40, 0)")
    mesh = box(100, 1000, 1000, kind="grid")
    dry = solver.solve(
        mesh,
        Problem(
            10,
            aquifer=replace(hill, bottom=40.0 * (np.hypot(*(mesh.cell_centroids - 500).T) < 200)),
            boundaries=heads(15, 10),
        ),
    )
    sealed = solver.Region(where="(x - 500)^2 + (y - 500)^2 < 200^2", K=1e-9)
    blocked = solver.solve(
        mesh, Problem(10, aquifer=UNCONFINED, regions=[sealed], boundaries=heads(15, 10))
    )
    assert dry.outflow["xmax"] == pytest.approx(blocked.outflow["xmax"], rel=0.02)


def test_recharge_runs_down_a_slope_that_is_nearly_dry():
    aquifer = replace(UNCONFINED, bottom="x/10 + 10*sin(y/100)")
    problem = Problem(
        10, source=1e-3, aquifer=aquifer, boundaries=[Boundary(group="xmin", pressure=20)]
    )
    solution = solver.solve(box(100, 1000, 1000), problem)
    assert solution.outflow["xmin"] == pytest.approx(1000, rel=1e-8)
    assert solution.pressure([900, 470]) == pytest.approx(80, abs=3)


@pytest.mark.parametrize(
    ("ends", "recharge", "floor", "head", "gain"),
    [
        ((12, 11), 0.001, 9, 10.482759, -0.965517),
        ((12, 11), 0.001, 10, 10.482759, -0.965517),
        ((4, 3), 0, 9, 8.4, 2),
        ((4, 3), 0, 10, 3.6, 0),
    ],
)
@pytest.mark.parametrize("dim", [2, 3])
def test_a_river_that_perches_and_a_drain_that_dries(ends, recharge, floor, head, gain, dim):
    river = River(name="r", line=[[400, 0], [400, 1]], pressure=10, conductance=2, floor=floor)
    mesh = solver.generate_mesh("grid", shape=(7, 1, 1)[:dim], box=((0,) * dim, (1000, 1, 1)[:dim]))
    solution = solver.solve(
        mesh, Problem(100, source=recharge, boundaries=heads(*ends), rivers=[river])
    )
    assert solution.pressure([400, 0.5, 0.5][:dim]) == pytest.approx(head, abs=1e-6)
    assert solution.outflow["r"] == pytest.approx(-gain, abs=1e-6)


def test_a_drain_over_cells_takes_water_only_where_the_head_is_above_it():
    """p'' = 4 max(p, 0), so p = sinh(2(1 - x)) / sinh 2 up to x = 1, and then a straight line."""
    drain = Leakage(name="d", pressure=0, floor=0, conductance=4)
    problem = Problem(boundaries=heads(1, -2 / np.sinh(2)), leakages=[drain])
    solution = solver.solve(
        solver.generate_mesh("grid", shape=(15, 1), box=((0, 0), (2, 1))), problem, 2
    )
    assert solution.outflow["d"] == pytest.approx(2 * (np.cosh(2) - 1) / np.sinh(2), rel=1e-4)


def test_drains_that_share_faces_each_report_their_own_flow():
    drains = [
        River(name=name, line=[[0.5, 0], [0.5, 1]], pressure=level, floor=level, conductance=1)
        for name, level in (("low", 0), ("middle", 1), ("high", 5))
    ]
    solution = solver.solve(box(16, 1, 1, kind="grid"), Problem(source=3, rivers=drains))
    assert [solution.outflow[drain.name] for drain in drains] == pytest.approx([2, 1, 0], abs=1e-8)


@pytest.mark.parametrize("aquifer", [None, Aquifer(bottom=-3, unconfined=True)])
def test_a_well_connected_river_alone_feeds_a_well(aquifer):
    river = River(name="r", line=[[0.2, 0], [0.2, 1]], pressure=1, floor=0.99, conductance=1e4)
    problem = Problem(rivers=[river], wells=[Well(at=(0.5, 0.5), rate=-5)], aquifer=aquifer)
    solution = solver.solve(box(25, 1, 1, kind="grid"), problem)
    assert solution.outflow["r"] == pytest.approx(-5)
    assert solution.pressure([0.1, 0.5]) == pytest.approx(1, abs=0.01)


def test_a_pressure_that_runs_away_behind_a_wall_is_no_result():
    wall, river = (
        solver.Barrier(line=[[0.2, 0], [0.2, 1]]),
        River(line=[[0.8, 0], [0.8, 1]], pressure=1, floor=0, conductance=1),
    )
    problem = Problem(
        boundaries=heads(1, 1)[:1],
        barriers=[wall],
        rivers=[river],
        wells=[Well(at=(0.5, 0.5), rate=-3)],
    )
    with pytest.raises(SolveError):
        solver.solve(box(25, 1, 1, kind="grid"), problem)


def test_still_water_needs_no_flow():
    problem = Problem(
        aquifer=replace(UNCONFINED, bottom="3000 + 4*x"),
        leakages=[Leakage(pressure=3010, floor=3010, conductance=1)],
        boundaries=[Boundary(group="xmin", pressure=3002.1)],
    )
    solution = solver.solve(box(30, 1, 1), problem)
    assert solution.cell_pressure == pytest.approx(3002.1, abs=1e-9)
    assert np.abs(solution.face_flux).max() < 1e-9 and solution.mass_balance < 1e-9


def test_a_mound_far_higher_than_the_given_head():
    problem = Problem(
        0.01, source=2e-3, aquifer=UNCONFINED, boundaries=[Boundary(group="xmin", pressure=1)]
    )
    solution = solver.solve(box(60, 1000, 1000), problem)
    assert solution.pressure([999, 500]) == pytest.approx(np.sqrt(0.2e6), rel=0.01)


def test_progress_shows_the_residual():
    stages = []
    solver.solve(
        box(16, 1000, 1000), dupuit_strip(), progress=lambda stage, _: stages.append(stage)
    )
    assert any(stage.startswith("Iterating, residual") for stage in stages)


PUMP = Well(name="P", at=(0.5, 0.5), rate=-30)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"aquifer": UNCONFINED, "boundaries": heads(1, 1), "wells": [PUMP]},
            r"well 'P' at \(0.5, 0.5\) pumps its cell dry",
        ),
        (
            {
                "aquifer": UNCONFINED,
                "boundaries": heads(1, 1),
                "wells": [replace(PUMP, radius=0.01)],
            },
            "pumps its cell dry",
        ),
        (
            {"aquifer": UNCONFINED, "boundaries": heads(1, 1), "source": -30},
            "more water is taken near",
        ),
        (
            {
                "rivers": [River(line=[[0.2, 0], [0.2, 1]], pressure=1, floor=0, conductance=1)],
                "wells": [PUMP],
            },
            "below the `floor` of every river",
        ),
    ],
)
def test_a_flow_that_cannot_exist_says_why(keys, message):
    with pytest.raises(SolveError, match=message):
        solver.solve(box(25, 1, 1, kind="grid"), Problem(**keys), 0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            lambda: {"aquifer": Aquifer(bottom="10*x", top=5)},
            "aquifer.bottom: must be below the top, but at",
        ),
        (lambda: {"aquifer": Aquifer(bottom=1)}, "aquifer.top: is needed"),
        (lambda: {"aquifer": UNCONFINED, "water_table": True}, "water_table: is for a section"),
        (
            lambda: {"aquifer": UNCONFINED, "boundaries": [Boundary(flux=0)]},
            "nothing sets the level",
        ),
        (
            lambda: {"leakages": [Leakage(pressure=1, floor=0)]},
            "conductance: is needed with a `floor`",
        ),
        (
            lambda: {"leakages": [Leakage(pressure=1, floor="2*x", conductance=1)]},
            "floor: is above the `pressure` at",
        ),
        (
            lambda: {"boundaries": [Boundary(flux=1, seepage=True)]},
            "seepage: cannot be given with a flux",
        ),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        solver.solve(box(9, 1, 1, kind="grid"), Problem(**keys()))


@pytest.mark.slow
def test_a_trickle_beside_a_larger_flow():
    """It hides in the residual of the gentler problems, unless those are solved closely."""
    bottom = "3000 + 0.1*x"
    river = River(
        line=[[100, 400], [900, 600]],
        pressure=f"{bottom} + 6",
        floor=f"{bottom} + 5",
        conductance=0.0269,
    )
    problem = Problem(
        11.45,
        source=1e-4,
        aquifer=replace(UNCONFINED, bottom=bottom),
        rivers=[river],
        boundaries=heads(3017, 0)[:1],
    )
    solution = solver.solve(box(198, 1000, 1000), problem)
    assert solution.outflow["xmin"] + solution.outflow["river 1"] == pytest.approx(100)
