import numpy as np
import pytest

import solver
from solver import Boundary, Problem, Well
from solver.analysis.conservative import conservative_field
from solver.analysis.seeds import even_seeds, inflow_seeds, well_seeds
from solver.analysis.submesh import submesh
from solver.analysis.tracing import destinations
from solver.method.faces import face_polynomials
from tests.problems import awkward_polygons, ends, generated, spe10


@pytest.mark.parametrize("order", [0, 1, 3])
@pytest.mark.parametrize("kind", ["voronoi", "awkward", "voronoi 3D", "distorted 3D"])
def test_the_conservative_field(kind, order):
    dim = 3 if "3D" in kind else 2
    mesh = awkward_polygons() if kind == "awkward" else generated(kind.split()[0], 12, dim, lloyd=1)
    solution = solver.solve(mesh, Problem("1 + x*y", source="sin(5*x)", boundaries=ends()), order)
    field, links, split = conservative_field(solution), submesh(mesh), mesh.simplices
    flux, rng = face_polynomials(mesh, order, solution.face_moments), np.random.default_rng(0)
    corners, own = split.points[split.corners], np.arange(len(split.corners))
    for side in range(dim + 1):
        rim = np.delete(corners, side, axis=1)
        points = rng.dirichlet(np.ones(dim)) @ rim
        normals = np.linalg.svd(rim[:, 1:] - rim[:, :1])[2][:, -1]
        here, other, face = (
            field.in_simplices(own, points),
            links.neighbour[:, side],
            links.face[:, side],
        )
        there = field.in_simplices(other[other >= 0], points[other >= 0])
        assert np.abs(((here[other >= 0] - there) * normals[other >= 0]).sum(axis=1)).max() < 1e-7
        if (outer := face >= 0).any():
            across = (here[outer] * mesh.face_normals[face[outer]]).sum(axis=1)
            assert across == pytest.approx(flux.at(face[outer], points[outer])[:, 0], abs=1e-7)
    stout = own[split.measures > 0.2 * split.measures.mean()]
    middles = corners[stout].mean(axis=1)
    divergence = (
        sum(
            (field.in_simplices(stout, middles + s) - field.in_simplices(stout, middles - s)) @ s
            for s in 1e-5 * np.eye(dim)
        )
        / 2e-10
    )
    assert divergence == pytest.approx(
        solution.divergence_field.at(links.cell[stout], middles)[:, 0], abs=1e-5
    )


@pytest.mark.parametrize(("dim", "cells"), [(2, 256), (3, 64)])
def test_paths_in_a_corner_flow(dim, cells):
    solution = solver.solve(
        generated("voronoi", cells, dim), Problem(exact_pressure="x^2 - y^2", porosity=0.25), 1
    )
    starts = np.random.default_rng(1).uniform(0.05, 0.95, (100, dim))
    x, y = starts.T[:2]
    ahead, back = (solver.trace(solution, starts, direction=way) for way in ("forward", "backward"))
    assert ahead.ends == pytest.approx(
        np.column_stack([x * y, np.ones(100), starts[:, 2:]]), abs=1e-5
    )
    assert ahead.travel_times == pytest.approx(-np.log(y) / 8, abs=1e-5)
    assert back.travel_times == pytest.approx(-np.log(x) / 8, abs=1e-5)
    assert set(ahead.ends_at) == {"ymax"} and set(back.ends_at) == {"xmax"}
    whole = solver.trace(solution, starts, direction="both")
    assert whole.travel_times == pytest.approx(ahead.travel_times + back.travel_times)
    assert whole.points[whole.rows.offsets[:-1]] == pytest.approx(back.ends)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_radial_flow_converges_to_its_travel_time(order):
    head = Boundary(pressure="log(sqrt((x - 0.51)^2 + (y - 0.48)^2))/(2*pi)")
    problem = Problem(
        boundaries=[head], wells=[Well(name="P", at=(0.51, 0.48), rate=-1)], porosity=0.3
    )
    turns = np.arange(24) * np.pi / 12
    starts = [0.51, 0.48] + 0.4 * np.column_stack([np.cos(turns), np.sin(turns)])
    misses = []
    for cells in (64, 4096):
        paths = solver.trace(solver.solve(generated("voronoi", cells), problem, order), starts)
        assert set(paths.ends_at) == {"P"} and paths.ends == pytest.approx(
            np.tile([0.51, 0.48], (24, 1))
        )
        misses.append(np.abs(paths.travel_times / (0.3 * np.pi * 0.16) - 1).mean())
    assert misses[1] < min(misses[0] / 4, 0.02 if order == 0 else 0.002)


def test_every_path_through_spe10_leaves_by_the_outlet(shared):
    solution = solver.solve(*spe10(shared), 0)
    assert solver.trace(solution, inflow_seeds(solution, 1000)).ends_at == ["ymax"] * 1000


@pytest.mark.parametrize(
    ("kind", "dim"),
    [("grid", 2), ("triangles", 2), ("nonconvex", 2), ("grid", 3), ("tetrahedra", 3)],
)
@pytest.mark.parametrize("order", [0, 1])
def test_paths_along_faces_and_walls_and_through_vertices(kind, dim, order):
    solution = solver.solve(
        generated(kind, 48 if dim == 3 else 32, dim), Problem(boundaries=ends()), order
    )
    starts = solution.mesh.points
    paths = solver.trace(solution, starts)
    assert set(paths.ends_at) == {"xmax"}
    assert paths.travel_times == pytest.approx(1 - starts[:, 0], abs=1e-4)
    assert paths.ends[:, 1:] == pytest.approx(starts[:, 1:], abs=1e-4)


@pytest.mark.parametrize(("dim", "order"), [(2, 0), (2, 2), (3, 0), (3, 1)])
def test_no_path_stalls_or_crosses_a_wall_in_a_rough_field(dim, order):
    mesh = generated("voronoi", 200, dim, lloyd=0)
    K = 10 ** np.random.default_rng(0).uniform(-2, 2, 200)
    solution = solver.solve(mesh, Problem(K, boundaries=ends()), order)
    paths = solver.trace(solution, inflow_seeds(solution, 300))
    assert set(paths.ends_at) <= {"xmax", "xmin"} and paths.ends_at.count("xmax") > 290
    assert (np.abs(paths.points - 0.5) <= 0.5 + 1e-12).all()


def test_a_well_captures_its_share_of_the_inflow():
    boundaries = [Boundary(group="xmin", flux=-1), Boundary(group="xmax", pressure=0)]
    problem = Problem(boundaries=boundaries, wells=[Well(name="P", at=(0.5, 0.52), rate=-0.2)])
    solution = solver.solve(generated("voronoi", 256), problem, 1)
    assert solver.trace(solution, inflow_seeds(solution, 200)).ends_at.count("P") == pytest.approx(
        40, abs=1
    )
    assert set(
        solver.trace(solution, well_seeds(solution, "P", 12), direction="backward").ends_at
    ) == {"xmin"}


def test_why_paths_stop():
    solution = solver.solve(generated("voronoi", 64), Problem(source=-1), 1)
    paths = solver.trace(solution, [[2, 2], [0.2, 0.3]])
    assert paths.ends_at == ["outside the domain", "stagnation point"]
    assert paths.ends == pytest.approx(np.array([[2, 2], [0.5, 0.5]]), abs=0.02)


def test_seeds():
    solution = solver.solve(
        generated("voronoi", 64),
        Problem(boundaries=[Boundary(group="xmin", flux="-2*y"), ends()[1]]),
        1,
    )
    assert np.sort(inflow_seeds(solution, 10)[:, 1]) ** 2 == pytest.approx(
        np.arange(10) / 10 + 0.05, abs=1e-4
    )
    assert np.histogram2d(*even_seeds(solution, 400).T, 4)[0] == pytest.approx(25, abs=4)


@pytest.mark.parametrize("order", [0, 2])
def test_the_flux_through_a_line_is_conservative(order):
    solution = solver.solve(
        generated("voronoi", 64), Problem("exp(2*x*y)", boundaries=ends()), order
    )
    for line in (((0.2, -1), (0.7, 2)), ((1, 0), (1, 1))):
        assert solver.profile(solution, *line).flux == pytest.approx(
            solution.outflow["xmax"], rel=1e-7
        )


def test_a_profile_has_gaps_outside_the_mesh():
    mesh = solver.polygon_mesh(
        [[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]], [range(8)]
    )
    profile = solver.profile(solver.solve(mesh, Problem(exact_pressure="x*y"), 1), (0, 2), (3, 2))
    known = np.isfinite(profile.values["pressure"])
    assert profile.values["pressure"][known] == pytest.approx(2 * profile.distance[known], abs=1e-7)
    assert not known[np.abs(profile.distance - 1.5) < 0.49].any()
    assert profile.flux == pytest.approx(3)


@pytest.mark.parametrize(
    ("dim", "cells", "rate"), [(2, 64, 0.18), (2, 64, 0.04), (2, 1024, 0.05), (3, 64, 0.05)]
)
@pytest.mark.parametrize("order", [0, 1])
def test_a_weak_well_captures_about_its_share(dim, cells, rate, order):
    well = Well(name="P", at=(0.5, 0.52, 0.45)[:dim], rate=-rate)
    problem = Problem(boundaries=[Boundary(group="xmin", flux=-1), ends()[1]], wells=[well])
    solution = solver.solve(generated("voronoi", cells, dim), problem, order)
    seeds = inflow_seeds(solution, 1000)
    for ends_at in (solver.trace(solution, seeds).ends_at, destinations(solution, seeds)):
        assert ends_at.count("P") == pytest.approx(1000 * rate, rel=0.3)


def test_a_well_takes_over_at_the_rim_of_its_cell():
    problem = solver.Problem(wells=[solver.Well(at=(0.5, 0.5), rate=-1)])
    solution = solver.solve(solver.generate_mesh("grid", 25), problem)
    turns = np.linspace(0, 6, 15)
    paths = solver.trace(solution, 0.5 + 0.45 * np.column_stack([np.cos(turns), np.sin(turns)]))
    last_but_one = np.array([paths.points[paths.rows[i]][-2] for i in range(15)])
    assert np.abs(last_but_one - 0.5).max(axis=1) == pytest.approx(0.1)
