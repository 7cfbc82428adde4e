"""Seeded lines through 2D meshes: what a cut must keep, wherever the lines fall."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import shapely

import solver
from solver import Barrier, Boundary, InputError, Problem, Region, River, Well
from solver.problem.fitting import fitted, laid_out
from tests.cut_meshes import KINDS_2D, LINEAR, SQUARE, area_of, assert_measure_is_kept, input_cells
from tests.problems import ends, generated


def awkward_lines(mesh, rng, count=5):
    """Through open space, through vertices, along faces and along each other, or just beside."""
    low, high = mesh.bounds
    size, ends = (high - low).max(), mesh.points[mesh.face_points.values.reshape(-1, 2)]
    anchors, lines = mesh.points, []
    for _ in range(count):
        free = low + (high - low) * rng.uniform(-0.1, 1.1, (rng.integers(2, 5), 2))
        first, second = ends[rng.integers(len(ends))]
        line = [
            free,
            anchors[rng.choice(len(anchors), len(free), replace=False)],
            first
            + np.outer(rng.choice([-3, -0.5, 0, 0.3, 1, 2.5], 2, replace=False), second - first),
            free[0] + 0.02 * size * rng.normal(size=(3, 2)),
            lines[-1][::-1] if lines else free,
        ][rng.integers(5)]
        line = line + rng.choice([0, 0, 1e-13, 1e-10, 1e-8, 1e-6, 1e-4]) * size * rng.normal(
            size=line.shape
        )
        lines.append(line)
        anchors = np.concatenate([anchors, np.repeat(line, 1 + len(mesh.points) // 20, axis=0)])
    return [line for line in lines if np.ptp(line, axis=0).max() > 1e-3 * size]


def inside_length(mesh, line):
    return shapely.intersection(shapely.box(*mesh.bounds.ravel()), shapely.LineString(line)).length


def check_lines(mesh, lines, order):
    lines = [line for line in lines if inside_length(mesh, line) > 1e-3]
    rivers = [River(line=line, pressure=0, conductance=0) for line in lines]
    problem = Problem(exact_pressure=LINEAR, boundaries=[Boundary(pressure=LINEAR)], rivers=rivers)
    cut = fitted(mesh, problem, order)
    assert_measure_is_kept(mesh, cut)
    plain = solver.solve(cut, Problem(exact_pressure=LINEAR), order)
    assert solver.error_norms(plain)["velocity"] < 1e-8
    assert plain.mass_balance < 1e-9
    model = solver.problem.model.Model(cut, problem)
    for line, faces in zip(lines, list(model.placer.selections.values())[1:], strict=True):
        drawn = shapely.LineString(line)
        centroids = shapely.points(cut.face_centroids[faces])
        assert shapely.distance(centroids, drawn).max() < 3e-6
        chosen = shapely.MultiLineString(
            list(cut.points[cut.face_points.values.reshape(-1, 2)[faces]])
        )
        within = shapely.intersection(drawn, shapely.box(*mesh.bounds.ravel()).buffer(-2e-6))
        assert shapely.difference(within, chosen.buffer(5e-6)).length == 0
    return plain


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS_2D)
def test_random_lines_keep_measure_exactness_and_balance(kind, seed):
    mesh = generated(kind, 64)
    check_lines(mesh, awkward_lines(mesh, np.random.default_rng(seed)), seed % 3)


@pytest.mark.parametrize("offset", [0, 1e-12, 1e-9, 1e-7, 1e-5, 1e-3])
@pytest.mark.parametrize("kind", KINDS_2D)
@pytest.mark.parametrize("by", ["polygon", "where"])
def test_a_straight_interface_is_exact(kind, offset, by):
    """It passes that far from an inner vertex, or along the faces of a grid."""
    mesh = solver.generate_mesh(kind, 36, fit=True)
    x, y = mesh.points[np.abs(mesh.points - 0.5).max(axis=1).argmin()].tolist()
    slope = 0 if kind == "grid" else 0.37
    height = f"(y - {y + offset!r} - {slope}*(x - {x!r}))"
    above = [[x + t, y + offset + slope * t] for t in (-2, 2)] + [[x, 9]]
    region = Region(K=100, **{by: above if by == "polygon" else f"{height} > 0"})
    exact = f"x + {slope}*y + where({height} > 0, 0.01, 1)*{height}"
    solution = solver.solve(mesh, Problem(exact_pressure=exact, regions=[region]), 1)
    assert solver.error_norms(solution)["velocity"] < 1e-7  # of a velocity of 100


def test_arrays_files_and_groups_follow_their_cells(tmp_path):
    plain = generated("voronoi", 40)
    values = np.random.default_rng(0).uniform(1, 2, 40)
    np.savetxt(tmp_path / "k.txt", values)
    fault = np.flatnonzero(np.abs(plain.face_centroids - 0.5).max(axis=1) < 0.2)
    mesh = replace(
        plain,
        fields={"own": values},
        cell_groups={"west": np.flatnonzero(plain.cell_centroids[:, 0] < 0.5)},
        named_faces={"fault": fault},
    )
    problem = Problem(
        K=values,
        source="own + file + given",
        fields={"file": solver.ValueFile(tmp_path / "k.txt"), "given": values},
        regions=[Region(group="west")],
        barriers=[Barrier(line=[[0.1, 0.2], [0.8, 0.7]])],
        wells=[Well(at=(0.4, 0.6), radius=0.001, rate=1)],
    )
    solution = solver.solve(mesh, problem)
    cut = solution.mesh
    assert np.bincount(input_cells(cut), cut.cell_measures) == pytest.approx(mesh.cell_measures)
    assert (cut.fields["own"] == values[input_cells(cut)]).all()
    assert solution.cell_source.sum() == pytest.approx(1 + 3 * values @ mesh.cell_measures)
    assert area_of(solution) == pytest.approx(mesh.cell_measures[mesh.cell_groups["west"]].sum())
    length = cut.face_measures[cut.face_groups["fault"]].sum()
    assert length == pytest.approx(mesh.face_measures[fault].sum())
    with pytest.raises(InputError, match="has 39 values, but the mesh has 40 cells"):
        solver.solve(mesh, replace(problem, K=values[1:]))


def test_a_later_cut_may_end_where_a_needle_is_thinner_than_rounding():
    mesh = generated("nonconvex", 9)
    lines = awkward_lines(mesh, np.random.default_rng(31), 12)
    rivers = [River(line=line, pressure=0) for line in lines if inside_length(mesh, line) > 1e-3]
    assert_measure_is_kept(mesh, fitted(mesh, Problem(rivers=rivers), 1))


def test_spokes_follow_a_line_that_snapping_has_turned():
    wall = Barrier(line=[[5e-7, 0.31], [0.53, 0.62]])
    assert fitted(generated("grid", 64), Problem(barriers=[wall]), 2).face_measures.min() > 1e-5


def test_tips_that_cannot_all_have_two_rings_get_none():
    starts = np.mgrid[0.05:0.9:13j, 0.05:0.9:13j].reshape(2, -1).T
    walls = [Barrier(line=[start, start + [0.03, 0.01]]) for start in starts]
    mesh = generated("grid", 64)
    cut = fitted(mesh, Problem(barriers=walls), 1)
    assert_measure_is_kept(mesh, cut)
    assert cut.cell_count < 6 * len(walls)


def test_each_of_many_lines_gets_its_own_faces():
    """Though they coincide, cross, or begin far outside."""
    lines = [[[-9, -9], [-9, 0.3], [1, 0.3]], [[0.2, 0.3], [0.7, 0.3]], [[0.4, 0.1], [0.4, 0.9]]]
    problem = Problem(rivers=[River(line=line, pressure=0, conductance=1) for line in lines])
    for mesh in generated("voronoi", 16), generated("tetrahedra", 6):
        model = laid_out(mesh, problem, 0)
        found = [model.mesh.face_measures[river.faces].sum() for river in model.conditions]
        assert found == pytest.approx([1, 0.5, 0.8])


def test_slivers_are_merged():
    mesh = generated("grid", 100)
    cut = fitted(mesh, Problem(barriers=[Barrier(line=[[0, 0.5001], [1, 0.5002]])]), 1)
    assert cut.cell_count == 100 and cut.cell_measures.min() > 0.0099


def test_a_crack_stays_open(tmp_path):
    """Two squares that share no node, though they touch."""
    corners = [*SQUARE.tolist(), *(SQUARE + [1, 0]).tolist()]
    lines = ["OFF", "8 2 0", *(f"{x} {y} 0" for x, y in corners), "4 0 1 2 3", "4 4 5 6 7"]
    (tmp_path / "two.off").write_text("\n".join(lines))
    mesh = solver.read_mesh(tmp_path / "two.off", weld=False)
    regions = [
        Region(polygon=[[0.5, 0.3], [1.5, 0.4], [1, 1]]),
        Region(polygon=[[1, 0], [2, 0], [1, 0.2]]),
    ]
    sides = [Boundary(group="xmin", pressure=1), Boundary(group="xmax", pressure=0)]
    solution = solver.solve(mesh, Problem(regions=regions, boundaries=sides))
    assert_measure_is_kept(mesh, solution.mesh)
    assert solution.outflow["xmax"] == pytest.approx(0, abs=1e-12)


def test_map_coordinates_give_the_same_answer():
    def rate(corner):
        mesh = solver.generate_mesh("voronoi", 64, box=[corner, corner + 100], fit=True)
        problem = Problem(
            regions=[
                Region(where=f"(x - {corner[0] + 30})^2 + (y - {corner[1] + 70})^2 < 200", K=5)
            ],
            rivers=[River(line=corner + [[-5, 10], [50, 22], [80, 15]], pressure=1)],
            barriers=[Barrier(line=corner + [[20, 40], [100, 45]])],
            wells=[Well(name="P", at=corner + [60, 60], radius=0.1, pressure=0)],
        )
        return solver.solve(mesh, problem, 2).wells["P"]["rate"]

    assert rate(np.array([512_345.6, 6_123_456.7])) == pytest.approx(rate(np.zeros(2)), rel=1e-5)


def test_real_meshes_are_cut(shared):
    rng = np.random.default_rng(0)
    manifest = json.loads((shared / "meshes" / "manifest.json").read_text())
    entries = [e for e in manifest["meshes"] if e.get("dimension") == 2 and e["cells"] <= 5000]
    assert len(entries) > 10
    for entry in entries:
        mesh = solver.read_mesh(shared / "meshes" / entry["path"])
        lines = [
            mesh.cell_centroids[rng.choice(mesh.cell_count, 3, replace=False)] for _ in range(3)
        ]
        cut = fitted(mesh, Problem(barriers=[Barrier(line=line) for line in lines]), 1)
        assert_measure_is_kept(mesh, cut)
        assert cut.face_count > mesh.face_count


@pytest.mark.filterwarnings("ignore:barrier .* shuts off")
@pytest.mark.parametrize("kind", ["barriers", "fractures"])
def test_many_lines_at_most_double_the_iterations(kind):
    rng, mesh = np.random.default_rng(0), solver.generate_mesh("voronoi", 4096)
    starts, turns = rng.uniform(0.15, 0.85, (60, 2)), rng.uniform(0, np.pi, 60)
    lines = np.stack([starts, starts + 0.15 * np.column_stack([np.cos(turns), np.sin(turns)])], 1)
    item = Barrier if kind == "barriers" else partial(solver.Fracture, aperture=1e-4, K=1e4)
    plain = Problem(boundaries=ends())
    cut = replace(plain, **{kind: [item(line=line) for line in lines]})
    before, after = (solver.solve(mesh, problem, 1).iterations for problem in (plain, cut))
    assert 0 < after <= 2 * before
